//! What outranks what.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The kind of urgency of a call or a talker, lowest first.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub enum Class {
    /// Everyday traffic.
    #[default]
    Normal,
    /// Someone is about to be in danger.
    ImminentPeril,
    /// Someone is in danger.
    Emergency,
    /// A System Call.
    System,
}

impl Class {
    /// The name used in logs, metrics and the API.
    pub fn name(self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::ImminentPeril => "imminent-peril",
            Self::Emergency => "emergency",
            Self::System => "system",
        }
    }
}

/// What a user can raise on a call. It stands until it is cancelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum Condition {
    /// Someone is about to be in danger.
    ImminentPeril,
    /// Someone is in danger.
    Emergency,
}

impl Condition {
    /// Both conditions, the ruling one first.
    pub const ALL: [Self; 2] = [Self::Emergency, Self::ImminentPeril];

    /// The class that it gives to the call and to whoever raised it.
    pub fn class(self) -> Class {
        match self {
            Self::ImminentPeril => Class::ImminentPeril,
            Self::Emergency => Class::Emergency,
        }
    }
}

/// The place of a call or a talker among the others: by class, then by number.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Rank {
    /// Counts first.
    pub class: Class,
    /// Higher wins. People configure 0 to 255; a broadcast may need more, to stay above the calls
    /// beneath it.
    pub priority: u16,
}

impl Rank {
    /// The rank of a class at a configured priority.
    pub fn new(class: Class, priority: u8) -> Self {
        Self { class, priority: priority.into() }
    }

    /// The higher class with the higher number.
    pub(crate) fn merge(self, other: Self) -> Self {
        Self { class: self.class.max(other.class), priority: self.priority.max(other.priority) }
    }
}

impl fmt::Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.class.name(), self.priority)
    }
}
