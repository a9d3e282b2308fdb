//! What a console and the server say to each other, as JSON. `docs/api.md` describes each message.

use pressel_arbiter::Condition;
use serde::{Deserialize, Serialize};

/// From the console.
#[derive(Debug, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum Order {
    /// The first, and only then.
    Offer {
        sdp: String,
    },
    /// The answer to a ping. It shows that the page's script still runs.
    Alive,
    Select {
        group: Option<String>,
    },
    Monitor {
        groups: Vec<String>,
    },
    /// `turn` tells the reports on this press from those on the last.
    Press {
        turn: u32,
    },
    Release,
    Raise {
        condition: Condition,
    },
    Cancel {
        condition: Condition,
        group: Option<String>,
        /// One of the console's calls, in place of a group.
        call: Option<u64>,
    },
    Alert,
    CancelAlert,
    Call {
        user: String,
        duplex: bool,
        emergency: bool,
    },
    Broadcast {
        group: String,
        area: Option<String>,
    },
    Answer {
        id: u64,
    },
    HangUp {
        id: u64,
    },
}

/// To the console.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub(crate) enum Report {
    Answer {
        sdp: String,
    },
    Ping,
    Floor {
        turn: u32,
        group: Option<String>,
        #[serde(flatten)]
        state: Floor,
    },
    /// With no talker, the track has fallen silent.
    Track {
        track: usize,
        group: Option<String>,
        talker: Option<String>,
        class: &'static str,
    },
    /// All that there are now.
    Calls {
        calls: Vec<Call>,
    },
    /// A regroup has formed or gone, so the groups should be read again.
    Regrouped,
    /// Whether the server is cut off from the rest of its cluster.
    Isolated {
        isolated: bool,
    },
    Refused {
        action: &'static str,
        reason: String,
    },
    /// The last.
    Closed {
        reason: String,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "state", rename_all = "kebab-case")]
pub(crate) enum Floor {
    /// With no position, the call itself waits for room.
    Queued {
        position: Option<usize>,
    },
    Talking {
        seconds: u64,
    },
    /// The turn is over, though the key is still down.
    Idle {
        reason: String,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Call {
    pub(crate) id: u64,
    pub(crate) kind: Kind,
    /// The other user, or the group.
    pub(crate) with: String,
    pub(crate) state: Stage,
    pub(crate) duplex: bool,
    pub(crate) class: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Kind {
    Private,
    Broadcast,
    System,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Stage {
    Dialling,
    Ringing,
    Incoming,
    Up,
}
