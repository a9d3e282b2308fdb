//! One of a user's legs, and the devices that legs belong to.

use super::replay::Replay;
use super::secrecy::Secrecy;
use crate::post::{About, Post, ToAdmission, ToCall};
use crate::{
    Answer, CallId, Client, Departure, DeviceId, Dial, GroupId, LegId, Rank, Route, Rule, Source,
    Status, UserId,
};

/// Who started a leg.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Dialled,
    Called(Answer),
    /// Called back to where it had dialled. Once it has answered, it counts as having dialled.
    Recalled,
}

/// What a leg is connected to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Call(CallId),
    Echo,
    Standby,
    /// It hears what another user says and hears, or their surroundings.
    Listening,
    /// A radio's, through which its surroundings are heard.
    Overheard,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    /// Neither answered nor rung yet.
    Waiting,
    Ringing,
    Up,
    /// Connected, and on its way to another call by this rule.
    Moving(Rule),
}

/// What a leg was last told of the floor.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shown {
    Nothing,
    Idle,
    Burst(CallId, u64),
}

pub(super) struct Leg {
    pub(super) id: LegId,
    pub(super) client: Client,
    pub(super) device: Option<DeviceId>,
    pub(super) origin: Origin,
    pub(super) place: Place,
    pub(super) phase: Phase,
    /// The rank that it dialled at, which is all that is known of a call that has not begun.
    pub(super) asked: Rank,
    /// Where a phone goes back to after the urgent call that took over its leg.
    pub(super) home: Option<(GroupId, Origin)>,
    /// Whether someone else had the server take it to its call, perhaps unknown to its user.
    pub(super) is_imposed: bool,
    /// Its device has it on hold, and takes no audio on it.
    pub(super) is_held: bool,
    pub(super) hears: Option<Source>,
    pub(super) shown: Shown,
    pub(super) replay: Replay,
    pub(super) secrecy: Secrecy,
}

impl Leg {
    pub(super) fn new(
        id: LegId,
        (client, device): (Client, Option<DeviceId>),
        origin: Origin,
        place: Place,
    ) -> Self {
        let (phase, shown) = (Phase::Waiting, Shown::Nothing);
        Self {
            id,
            client,
            device,
            origin,
            place,
            phase,
            asked: Rank::default(),
            home: None,
            is_imposed: false,
            is_held: false,
            hears: None,
            shown,
            replay: Replay::default(),
            secrecy: Secrecy::default(),
        }
    }

    pub(super) fn dialled(dial: &Dial, place: Place) -> Self {
        let leg = Self::new(dial.leg, (dial.client, dial.device), Origin::Dialled, place);
        Self { secrecy: Secrecy::of(dial.encrypted), ..leg }
    }

    pub(super) fn call(&self) -> Option<CallId> {
        match self.place {
            Place::Call(call) => Some(call),
            Place::Echo | Place::Standby | Place::Listening | Place::Overheard => None,
        }
    }

    pub(super) fn group(&self) -> Option<GroupId> {
        self.call()?.group()
    }

    /// The call that its user takes it to be in, which is where their call for help belongs.
    pub(super) fn chosen_call(&self) -> Option<CallId> {
        if self.is_imposed { self.home.map(|(group, _)| group.into()) } else { self.call() }
    }

    pub(super) fn is_connected(&self) -> bool {
        matches!(self.phase, Phase::Up | Phase::Moving(_))
    }

    /// A connected phone hears whatever is urgent in any of its user's groups.
    pub(super) fn is_live_phone(&self) -> bool {
        self.client == Client::Phone && self.is_connected()
    }

    /// Unless it is in a conversation of its own, it hears their everyday traffic too.
    pub(super) fn scans(&self) -> bool {
        self.is_live_phone() && (self.group().is_some() || self.place == Place::Standby)
    }

    pub(super) fn about(&self, user: UserId) -> About {
        About::leg(user, self.id, self.call())
    }

    /// Gives up whatever the leg holds in its place.
    pub(super) fn vacate(&self, departure: Departure, post: &mut Post) {
        match self.place {
            Place::Call(call) => vacate(self.id, call, departure, post),
            Place::Echo => post.route(Route::Cut(Source::Leg(self.id))),
            Place::Standby | Place::Listening | Place::Overheard => {}
        }
    }
}

pub(super) fn vacate(leg: LegId, call: CallId, departure: Departure, post: &mut Post) {
    post.call(call, ToCall::Leave(leg, departure));
    post.admission(ToAdmission::Release(leg, call));
}

pub(super) struct Device {
    pub(super) id: DeviceId,
    pub(super) client: Client,
    pub(super) max_bursts: Option<usize>,
    /// For each group, the last summons that the device is not to be called for again.
    settled: Vec<Settled>,
}

struct Settled {
    call: CallId,
    summons: u64,
    /// The device did not respond, so it is tried again when it shows a sign of life.
    missed: bool,
}

impl Device {
    pub(super) fn new(id: DeviceId, client: Client, max_bursts: Option<usize>) -> Self {
        Self { id, client, max_bursts, settled: Vec::new() }
    }

    pub(super) fn is_summoned_to(&self, status: &Status) -> bool {
        status.summons().is_some_and(|summons| {
            !self.settled.iter().any(|it| (it.call, it.summons) == (status.call, summons))
        })
    }

    pub(super) fn settle_summons(&mut self, status: &Status, missed: bool) {
        let Some(summons) = status.summons() else { return };
        self.settled.retain(|settled| settled.call != status.call);
        self.settled.push(Settled { call: status.call, summons, missed });
    }

    pub(super) fn forget_missed(&mut self) {
        self.settled.retain(|settled| !settled.missed);
    }
}
