//! What a radio tells its user. Names and texts are as a peer sent them: see `radio::wording`.

use pressel_mcptt::Location;
use pressel_mcptt::floor::{DenyCause, RevokeCause};
use pressel_sip::{Failure, Header, Response};
use serde::{Serialize, Serializer};

use super::{Condition, Target};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Event {
    #[serde(flatten)]
    pub(crate) news: News,
    /// The group or private call that the news is of.
    #[serde(flatten)]
    pub(crate) about: Option<Target>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub(crate) enum News {
    Registered,
    /// The radio keeps trying.
    RegistrationLost {
        #[serde(flatten)]
        why: Refusal,
    },
    Selected,
    Calling,
    /// 182: the server has no room for the call yet.
    Waiting,
    /// 180: the person called is being rung.
    Ringing,
    /// An invitation that waits for [`Command::Answer`](super::Command::Answer).
    Incoming,
    Joined {
        /// Who called us, if we did not call.
        caller: Option<String>,
        broadcast: bool,
    },
    Left {
        why: Ending,
    },
    Refused {
        request: Asked,
        #[serde(flatten)]
        why: Refusal,
    },
    Granted,
    Queued {
        position: Option<u8>,
    },
    Denied {
        #[serde(serialize_with = "number")]
        cause: DenyCause,
        phrase: Option<String>,
    },
    Revoked {
        #[serde(serialize_with = "number")]
        cause: RevokeCause,
        phrase: Option<String>,
    },
    /// Floor control has stopped answering.
    FloorTimeout,
    Released,
    Taken {
        talker: Option<String>,
        #[serde(serialize_with = "degrees")]
        position: Option<Location>,
    },
    Idle,
    /// The first packet of a burst has come.
    Hearing {
        talker: Option<String>,
    },
    /// One packet of speech, at 8 kHz.
    #[serde(skip)]
    Audio(Vec<i16>),
    Raised {
        condition: Condition,
        by: Option<String>,
    },
    Cleared {
        condition: Condition,
        by: Option<String>,
    },
    /// The server has taken our cancel. Other users' parts in the condition may stand.
    CancelAccepted {
        condition: Condition,
    },
    EmergencyState {
        on: bool,
    },
    Alert {
        from: Option<String>,
        organisation: Option<String>,
        #[serde(serialize_with = "degrees")]
        position: Option<Location>,
    },
    AlertCancelled {
        from: Option<String>,
    },
    /// The server has our alert, or its cancellation.
    Receipt {
        cancelled: bool,
    },
    /// So many [`News::Group`] follow.
    Groups {
        count: usize,
    },
    /// One of the groups that the user may use.
    Group {
        alias: Option<String>,
        affiliated: bool,
        call: bool,
        talker: Option<String>,
    },
    Affiliated {
        on: bool,
    },
    /// The user is in a regroup of these groups, or with none, of chosen users.
    Regrouped {
        groups: Vec<String>,
        by: Option<String>,
    },
    Ungrouped,
    /// 182: the call waits for its required members.
    Awaiting,
    /// It has gone ahead without these.
    Unacknowledged {
        absent: Vec<String>,
    },
    /// Someone is listening through the microphone.
    Overheard {
        by: String,
    },
    /// Someone has the radio make this call.
    RemoteCall {
        by: String,
    },
    /// Whether the call that we asked another device for was made.
    RemoteOutcome {
        of: String,
        success: bool,
    },
    Message {
        body: String,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Ending {
    HungUp,
    /// The other end hung up, or gave up ringing.
    Ended,
    /// The user has finished their broadcast.
    BroadcastOver,
    /// BYE with `Reason: preemption` (RFC 4411).
    Preempted,
    /// The server no longer answers in this call, or has forgotten it.
    Lost,
    /// The two ends have no G.711 stream in common.
    NoMedia,
    /// The server says that the user may not be in an off-network group.
    Barred,
}

/// What a [`Refusal`] is the answer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Asked {
    Registration,
    Call,
    Emergency,
    ImminentPeril,
    Alert,
    Cancel,
    Position,
    Groups,
    Affiliation,
    Regroup,
    Ungroup,
    RemoteCall,
}

impl From<Condition> for Asked {
    fn from(condition: Condition) -> Self {
        match condition {
            Condition::ImminentPeril => Self::ImminentPeril,
            Condition::Emergency => Self::Emergency,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Refusal {
    /// `None` if no response came.
    pub(crate) status: Option<u16>,
    pub(crate) reason: String,
    /// The text of the `Warning` header, which MCPTT starts with a number.
    pub(crate) warning: Option<String>,
}

impl Refusal {
    pub(crate) fn unanswered(reason: impl ToString) -> Self {
        Self { status: None, reason: reason.to_string(), warning: None }
    }

    pub(super) fn warning_number(&self) -> Option<u16> {
        self.warning.as_deref()?.split(' ').next()?.parse().ok()
    }
}

impl From<&Response> for Refusal {
    fn from(response: &Response) -> Self {
        let warning = response.header(Header::Warning).and_then(|value| value.split_once('"'));
        Self {
            status: Some(response.status().code()),
            reason: response.reason().to_owned(),
            warning: warning.map(|(_, text)| text.trim_end_matches('"').replace("\\\"", "\"")),
        }
    }
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        Self::unanswered(failure)
    }
}

fn number<S: Serializer>(cause: &(impl Copy + Into<u16>), to: S) -> Result<S::Ok, S::Error> {
    to.serialize_u16((*cause).into())
}

fn degrees<S: Serializer>(position: &Option<Location>, to: S) -> Result<S::Ok, S::Error> {
    position.map(|point| [point.latitude(), point.longitude()]).serialize(to)
}
