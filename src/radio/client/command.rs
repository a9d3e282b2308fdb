//! What a radio's user can ask of it.

use std::fmt;

use pressel_mcptt::{Location, Regroup};
use serde::Serialize;

use super::Errand;

/// Whom a call or an alert is for, by the user part of their MCPTT ID.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Target {
    Group(String),
    User(String),
}

impl Target {
    pub(crate) fn name(&self) -> &str {
        let (Self::Group(name) | Self::User(name)) = self;
        name
    }

    pub(crate) fn is_group(&self) -> bool {
        matches!(self, Self::Group(_))
    }
}

/// As the name of a call.
impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Group(group) => f.write_str(group),
            Self::User(user) => write!(f, "the call with {user}"),
        }
    }
}

/// What can stand on a call. The greater one rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Condition {
    ImminentPeril,
    Emergency,
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ImminentPeril => "imminent peril",
            Self::Emergency => "emergency",
        })
    }
}

/// A call to make.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Dial {
    pub(crate) target: Target,
    pub(crate) kind: Kind,
    /// Whether to ask for the floor in the INVITE.
    pub(crate) talk: bool,
    pub(crate) raise: Option<Condition>,
}

impl Dial {
    /// The ordinary call to `target`, only to listen.
    pub(crate) fn to(target: Target) -> Self {
        let private = Kind::Private { floor_control: true, answer: None };
        let kind = if target.is_group() { Kind::Prearranged } else { private };
        Self { target, kind, talk: false, raise: None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Prearranged,
    Chat,
    /// `area` is the value of the `area` parameter on the group's URI.
    Broadcast {
        area: Option<String>,
    },
    /// With no `answer`, the callee's own setting decides.
    Private {
        floor_control: bool,
        answer: Option<AnswerMode>,
    },
    Listen(super::Listen),
}

/// RFC 5373.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AnswerMode {
    Auto,
    Manual,
}

/// A name that is left out means the selected group or call.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Command {
    Dial(Dial),
    /// The call of this name if there is one, or else the group.
    Select(String),
    /// Asks for the floor, and makes the call first if need be.
    Talk,
    Release,
    /// Raises a condition, and asks for the floor.
    Raise(Condition, Option<String>),
    Alert(Option<String>),
    Cancel(Cancel),
    Answer,
    /// Leaves a call. With no name, a ringing call is declined first.
    HangUp(Option<String>),
    Locate(Location),
    Groups(Errand),
    /// With names in place of URIs.
    Regroup(Regroup),
    /// Has the device of `user` call `group`, or else us.
    Remote {
        user: String,
        group: Option<String>,
        notify: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Cancel {
    /// The user's emergency state and all that came of it; failing that, their imminent peril;
    /// failing that, the condition on the selected call.
    Mine,
    Condition(Condition, Option<String>),
    /// The alert of this user, or else one's own.
    Alert(Option<String>),
}

/// Why a command changed nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Unable {
    #[error("no group is selected: call one first, or start with --group")]
    NothingSelected,
    #[error("there is no call named {0:?}")]
    NoSuchCall(String),
    #[error("no call is ringing")]
    NotRinging,
    #[error("there is nothing to cancel")]
    NothingToCancel,
    #[error("imminent peril is for groups: select one, or raise an emergency")]
    PerilInPrivate,
    #[error("the radio is in as many calls as it can hold: hang one up")]
    TooManyCalls,
    #[error("that takes a server. With --no-server there are only call, select, talk and release")]
    NoServer,
    #[error("the server has yet to answer the commands before it: wait a moment")]
    Busy,
}
