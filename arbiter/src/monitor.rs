//! The terms on which one user listens to another, or makes their device transmit.
//!
//! Who has authority over whom is the directory's to say, so each request carries its word.

use serde::{Deserialize, Serialize};

use crate::{GroupId, LegId, UserId};

/// A request to listen to a user, or to be listened to by them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Listening {
    /// The other user.
    pub user: UserId,
    /// Who hears what.
    pub way: Way,
    /// Whether whoever asks has authority over them.
    pub authorised: bool,
}

/// A way of listening.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Way {
    /// To what the user says and hears in their calls, starting on this side of a full-duplex one.
    Discreet(Side),
    /// To the user's microphone.
    Ambient {
        /// Whether they are told.
        notify: bool,
    },
    /// To the microphone of whoever asks: they call their listener.
    Offered,
}

/// One direction of a full-duplex call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Side {
    /// What the user says.
    Says,
    /// What the user hears.
    Hears,
}

/// A request that a user's device start a call and transmit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RemoteCall {
    /// Whose device.
    pub user: UserId,
    /// The group to call. With none, it calls whoever asks.
    pub group: Option<GroupId>,
    /// Whether its user is told.
    pub notify: bool,
    /// Whether whoever asks has authority over them.
    pub authorised: bool,
}

/// What a user does about monitoring, apart from dialling.
#[derive(Clone, Copy, Debug)]
pub enum Monitor {
    /// They no longer have the authority by which they dialled this leg.
    Revoke(LegId),
    /// They ask for a remotely initiated call.
    Call(RemoteCall),
    /// Their radio says whether it made the call that it was asked to.
    Outcome(bool),
}
