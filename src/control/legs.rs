//! Every leg, found by its number, its dialog, its device or its next timer.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use pressel_arbiter::{CallId, Departure, DeviceId, Input, LegId, UserId};
use pressel_sip::{Request, Tag, Uri};

use super::context::Context;
use super::hashed::HashMap;
use super::leg::Leg;
use super::path::Path;
use super::registrar::Binding;
use super::{aside, bearers};
use crate::deadlines::Deadlines;

#[derive(Default)]
pub(super) struct Legs {
    legs: HashMap<LegId, Box<Leg>>,
    by_tag: HashMap<Tag, LegId>,
    by_device: BTreeSet<(DeviceId, LegId)>,
    /// Those that were dialled with no registration.
    unregistered: BTreeSet<(UserId, LegId)>,
    deadlines: Deadlines<LegId>,
    /// The leg that is being changed, and the last that had to be ended for a panic.
    in_hand: Option<LegId>,
    last_casualty: Option<LegId>,
}

impl Legs {
    pub(super) fn len(&self) -> usize {
        self.legs.len()
    }

    pub(super) fn get(&self, id: LegId) -> Option<&Leg> {
        self.legs.get(&id).map(Box::as_ref)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Leg> {
        self.legs.values().map(Box::as_ref)
    }

    pub(super) fn insert(&mut self, leg: Leg) {
        self.by_tag.insert(leg.session.tag(), leg.id);
        self.by_device.extend(leg.device.map(|device| (device, leg.id)));
        self.unregistered.extend(leg.device.is_none().then_some((leg.user, leg.id)));
        self.deadlines.set(leg.id, leg.next_timeout());
        self.legs.insert(leg.id, Box::new(leg));
    }

    /// Changes a leg, and then keeps its timer, or buries it if that was its end.
    pub(super) fn update<T>(
        &mut self,
        cx: &mut Context,
        id: LegId,
        change: impl FnOnce(&mut Leg, &mut Context) -> T,
    ) -> Option<T> {
        let leg = self.legs.get_mut(&id)?;
        self.in_hand = Some(id);
        let before = aside::set(cx, id.is_aside());
        let result = change(leg, cx);
        aside::set(cx, before);
        self.deadlines.set(id, leg.next_timeout());
        bearers::follow(cx, leg);
        if let Some(departure) = leg.session.departure() {
            leg.close(cx);
            cx.input(leg.user, Input::Left(id, departure));
            self.by_tag.remove(&leg.session.tag());
            leg.device.inspect(|&device| _ = self.by_device.remove(&(device, id)));
            self.unregistered.remove(&(leg.user, id));
            self.deadlines.set(id, None);
            self.legs.remove(&id);
        }
        self.in_hand = None;
        Some(result)
    }

    /// Ends the leg that a panic has left half changed. If even that has panicked, no BYE is sent.
    pub(super) fn recover(&mut self, cx: &mut Context) {
        let Some(id) = self.in_hand.take() else { return };
        let is_hopeless = self.last_casualty.replace(id) == Some(id);
        self.update(cx, id, |leg, cx| {
            if !is_hopeless {
                leg.session.hang_up(cx, Duration::ZERO, None);
            }
            leg.session.fail(Departure::Lost);
        });
    }

    pub(super) fn note_saved(&mut self, id: LegId) {
        self.legs.entry(id).and_modify(|leg| leg.is_saved = true);
    }

    /// The leg whose dialog `request` is in.
    pub(super) fn find(&self, request: &Request) -> Option<LegId> {
        let id = *self.by_tag.get(&request.dialog_id()?)?;
        self.get(id)?.session.owns(request).then_some(id)
    }

    pub(super) fn of(&self, device: DeviceId) -> impl Iterator<Item = &Leg> {
        let all = (device, LegId(0))..=(device, LegId(u64::MAX));
        self.by_device.range(all).filter_map(|&(_, id)| self.get(id))
    }

    /// Gives `device` the legs that it had dialled before it registered with this `binding`.
    pub(super) fn claim(&mut self, cx: &mut Context, device: DeviceId, binding: &Binding) {
        let place = |uri: &str| Uri::parse(uri).map(|it| (it.host().to_owned(), it.port()));
        let is_its = |leg: &&Leg| {
            leg.session.source() == binding.path.source
                && place(leg.session.peer()) == place(&binding.uri)
        };
        let user = binding.user;
        let own = self.unregistered.range((user, LegId(0))..=(user, LegId(u64::MAX)));
        let own = own.filter_map(|&(_, id)| self.get(id)).filter(is_its);
        for id in Vec::from_iter(own.map(|leg| leg.id)) {
            self.unregistered.remove(&(user, id));
            self.by_device.insert((device, id));
            cx.input(user, Input::Identify(id, device));
            cx.unsaved.touch(cx.now, id);
            self.update(cx, id, |leg, _| leg.device = Some(device));
        }
    }

    /// In no order. This looks at every leg of every call.
    pub(super) fn in_call(&self, call: CallId) -> impl Iterator<Item = &Leg> {
        self.legs.values().map(Box::as_ref).filter(move |leg| leg.call() == Some(call))
    }

    /// Asks whether a device still knows of its legs, by way of `path` if it has moved.
    pub(super) fn probe(&mut self, cx: &mut Context, device: DeviceId, path: Option<Path>) {
        for id in self.of(device).map(|leg| leg.id).collect::<Vec<_>>() {
            self.update(cx, id, |leg, cx| {
                path.into_iter().for_each(|path| leg.follow(cx, path));
                leg.session.probe(cx);
                leg.catch_up(cx);
            });
        }
    }

    /// Hangs up all but those that may `stay`.
    pub(super) fn hang_up_all(&mut self, cx: &mut Context, stay: impl Fn(&Leg, &Context) -> bool) {
        for id in Vec::from_iter(self.all().filter(|leg| !stay(leg, cx)).map(|leg| leg.id)) {
            self.update(cx, id, |leg, cx| leg.session.hang_up(cx, Duration::ZERO, None));
        }
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.deadlines.next()
    }

    /// Returns whether a timer was due.
    pub(super) fn run_one_timer(&mut self, cx: &mut Context) -> bool {
        let due = self.deadlines.pop_due(cx.now);
        due.inspect(|&id| _ = self.update(cx, id, Leg::handle_timeout)).is_some()
    }
}
