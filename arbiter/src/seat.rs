//! Where a leg is, in a form that another process can take up.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Area, CallId, Client, DeviceId, GroupId, LegId, Press, UserId};

/// A connected leg's place, from [`Arbiter::seat`](crate::Arbiter::seat). Numbers mean nothing to
/// the next process, so [`rename`](Self::rename) its groups and users before it is stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Seat<G = GroupId, U = UserId> {
    pub(crate) spot: Spot<G, U>,
    /// Whether the server started the leg, and so ends it after the hang time.
    pub(crate) was_called: bool,
    /// Where it goes after an urgent call, and whether it had been called there.
    pub(crate) home: Option<(G, bool)>,
    pub(crate) is_held: bool,
    /// 0 for the talker, and after that the places in the queue.
    pub(crate) turn: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", rename_all_fields = "kebab-case")]
pub(crate) enum Spot<G, U> {
    Group(G),
    Announcing(G, Option<Arc<Area>>),
    Private { call: u64, other: U, has_floor_control: bool, has_raised: bool },
    Echo,
    Standby,
}

impl<G, U> Seat<G, U> {
    /// The same seat under other names. `None` if its call has none.
    pub fn rename<H, V>(
        self,
        group: impl Fn(G) -> Option<H>,
        user: impl Fn(U) -> Option<V>,
    ) -> Option<Seat<H, V>> {
        let Self { spot, was_called, home, is_held, turn } = self;
        let spot = match spot {
            Spot::Group(it) => Spot::Group(group(it)?),
            Spot::Announcing(it, area) => Spot::Announcing(group(it)?, area),
            Spot::Private { call, other, has_floor_control, has_raised } => {
                Spot::Private { call, other: user(other)?, has_floor_control, has_raised }
            }
            Spot::Echo => Spot::Echo,
            Spot::Standby => Spot::Standby,
        };
        let home = home.and_then(|(it, was_called)| Some((group(it)?, was_called)));
        Some(Seat { spot, was_called, home, is_held, turn })
    }
}

impl<G: Clone, U> Seat<G, U> {
    /// The group that its user chose to be in. Give it to [`Input::Recall`](crate::Input::Recall).
    pub fn chosen_group(&self) -> Option<G> {
        let own = self.group().map(|group| (group, self.was_called));
        self.home.clone().or(own).filter(|&(_, was_called)| !was_called).map(|(group, _)| group)
    }

    pub(crate) fn group(&self) -> Option<G> {
        match &self.spot {
            Spot::Group(group) | Spot::Announcing(group, _) => Some(group.clone()),
            _ => None,
        }
    }
}

impl Seat {
    /// The call that it is in.
    pub fn call(&self) -> Option<CallId> {
        match self.spot {
            Spot::Private { call, .. } => Some(CallId::Private(LegId(call))),
            _ => self.group().map(CallId::Group),
        }
    }
}

/// A leg from before a restart, whose device is still on the line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Survivor {
    /// Its number, which it keeps.
    pub leg: LegId,
    /// Its user.
    pub user: UserId,
    /// The kind of device.
    pub client: Client,
    /// Where it was.
    pub seat: Seat,
    /// The device, if it is a registered one.
    pub device: Option<DeviceId>,
    /// Whether its audio is encrypted, with keys that nobody else has seen.
    pub encrypted: bool,
    /// How it asks for the turn at the floor that it had. With none, that turn is over.
    pub press: Option<Press>,
}

impl Survivor {
    /// That of an unregistered device.
    pub fn new((leg, user): (LegId, UserId), client: Client, seat: Seat) -> Self {
        Self { leg, user, client, seat, device: None, encrypted: false, press: None }
    }
}
