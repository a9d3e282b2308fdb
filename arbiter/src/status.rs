//! What a call tells its members about itself.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::call::Past;
use crate::{Area, CallId, Class, Condition, LegId, Position, Rank, UserId};

/// A call at one moment. The call posts it to its members, who know nothing else about it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// The call.
    pub call: CallId,
    /// Its rank, which a group has even with no call in progress.
    pub rank: Rank,
    /// Who may talk.
    pub mode: Mode,
    /// Who started it, while it is in progress.
    pub caller: Option<UserId>,
    /// Whom they called, if it is a private call.
    pub callee: Option<UserId>,
    /// Who holds the floor.
    pub burst: Option<Burst>,
    /// The leg whose call waits for acknowledgements, while it does.
    pub awaiting: Option<LegId>,
    /// Whether only encrypted legs may be in it, or hear it.
    pub requires_srtp: bool,
    pub(crate) closed: bool,
    pub(crate) emergency: Vec<UserId>,
    pub(crate) peril: Vec<UserId>,
    pub(crate) activity: Activity,
    /// The only place that a broadcast reaches.
    pub(crate) area: Option<Arc<Area>>,
    /// Each node keeps its own.
    #[serde(skip)]
    pub(crate) past: Past,
}

/// Who may talk in a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Mode {
    /// Everyone, in turn.
    Floor,
    /// This leg, unless it is overridden.
    Broadcast(LegId),
    /// Both legs at once, when there are two.
    Duplex(Option<[LegId; 2]>),
}

/// One user's turn on the floor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Burst {
    /// The talker.
    pub user: UserId,
    /// The talker's leg.
    pub leg: LegId,
    /// The talker's own class.
    pub class: Class,
    /// Tells one of a talker's bursts from the next.
    pub(crate) serial: u64,
}

/// Whether a call wants its members on the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Activity {
    /// There is no call.
    Off,
    /// Members dial in if they like.
    Open,
    /// Members are called, each device once for each number.
    Summoning(u64),
    /// Nobody has talked for the hang time: the legs that the server started can go.
    Resting,
}

impl Status {
    pub(crate) fn off(call: CallId, rank: Rank) -> Self {
        Self {
            call,
            rank,
            mode: Mode::Floor,
            caller: None,
            callee: None,
            burst: None,
            awaiting: None,
            requires_srtp: false,
            closed: false,
            emergency: Vec::new(),
            peril: Vec::new(),
            activity: Activity::Off,
            area: None,
            past: Past::default(),
        }
    }

    /// Whether the call is in progress.
    pub fn is_running(&self) -> bool {
        self.activity != Activity::Off
    }

    /// The condition that rules the call, if one stands.
    pub fn condition(&self) -> Option<Condition> {
        Condition::ALL.into_iter().find(|&condition| !self.initiators(condition).is_empty())
    }

    /// Who raised `condition` and has not withdrawn, earliest first.
    pub fn initiators(&self, condition: Condition) -> &[UserId] {
        match condition {
            Condition::Emergency => &self.emergency,
            Condition::ImminentPeril => &self.peril,
        }
    }

    pub(crate) fn has_initiator(&self, user: UserId) -> bool {
        self.emergency.contains(&user) || self.peril.contains(&user)
    }

    pub(crate) fn summons(&self) -> Option<u64> {
        match self.activity {
            Activity::Summoning(number) => Some(number),
            _ => None,
        }
    }

    /// Whether the call is meant for someone at `position`.
    pub(crate) fn reaches(&self, position: Option<Position>) -> bool {
        self.area.as_ref().is_none_or(|area| position.is_some_and(|at| area.contains(at)))
    }
}
