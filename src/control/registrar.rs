//! The registrar (RFC 3261 10.3): each user's devices, and until when they can be called.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pressel_arbiter::{Answer, CallId, Class, Client, DeviceId, Input, Recipient, Status, UserId};
use pressel_mcptt::Reporting;
use pressel_sip::{Envelope, Flow, Method, NameAddr, Uri};

use super::bodies;
use super::context::Context;
use super::hashed::{HashMap, HashSet};
use super::ims::{self, Registered, identity};
use super::messenger::{Address, Mailbox};
use super::path::Path;
use super::restart::saved;
use crate::deadlines::Deadlines;
use crate::store::records::{Service, Subscriber};

/// More devices than one person carries. The one that was heard from longest ago makes room.
const MAX_DEVICES: usize = 16;
/// Of one user. A device that comes back to its call does so soon, and few leave meanwhile.
const MAX_FORMER: usize = 2;

/// One device's registration.
pub(super) struct Binding {
    pub(super) user: UserId,
    pub(super) uri: Box<str>,
    /// It has this if a core made it for the user. `uri` is then their public identity.
    pub(super) subscriber: Option<Arc<Subscriber>>,
    /// `+sip.instance`, which stays the same when the address changes (RFC 5626 4.1).
    pub(super) instance: Option<Box<str>>,
    pub(super) path: Path,
    /// The Route of requests to it, nearest hop first: its REGISTER's Path (RFC 3327).
    pub(super) route: Option<Arc<str>>,
    pub(super) client: Client,
    pub(super) max_bursts: Option<usize>,
    pub(super) accepts_text: bool,
    pub(super) service: Service,
    /// The location configuration that it has been sent.
    pub(super) reporting: Option<Reporting>,
    /// Call-ID and CSeq of the last REGISTER. A binding that was read from the store has none.
    pub(super) last_request: Option<(Box<str>, u32)>,
    pub(super) expires: Instant,
}

impl Binding {
    /// The way that a request outside any dialog takes to it.
    pub(super) fn way(&self, cx: &Context) -> Path {
        self.subscriber.as_ref().and_then(|_| ims::core(cx)).unwrap_or(self.path)
    }

    /// The Call-ID that the device keeps for as long as it runs (RFC 3261 10.2.4).
    pub(super) fn run(&self) -> Option<&str> {
        self.last_request.as_ref().map(|(call_id, _)| &**call_id)
    }

    /// How it is asked to answer. Its own setting yields to a private caller's wish, and to a
    /// group call that is urgent.
    pub(super) fn answer(&self, asked: Answer, status: &Status) -> Answer {
        let is_routine =
            matches!(status.call, CallId::Group(_)) && status.rank.class == Class::Normal;
        match self.service {
            Service::Manual if asked == Answer::Usual || is_routine => Answer::Manual,
            Service::Automatic if asked == Answer::Usual => Answer::Automatic,
            _ => asked,
        }
    }

    pub(super) fn log(&self, cx: &Context) {
        let user = &cx.directory.user(self.user).name;
        tracing::info!(user, contact = ?self.uri, from = %self.path.source, "registered");
    }

    /// Tells the arbiter whether, and as what, it can be called.
    fn announce(&self, cx: &mut Context, device: DeviceId, fresh: bool) {
        let &Self { user, client, max_bursts, .. } = self;
        let input = match self.service {
            Service::LoggedOff => Input::Unregister(device),
            _ => Input::Register { device, client, max_bursts, fresh },
        };
        cx.input(user, input);
    }

    fn is(&self, contact: &NameAddr<'_>) -> bool {
        match (&self.instance, contact.params().get("+sip.instance")) {
            _ if self.subscriber.is_some() => false,
            (Some(own), Some(other)) if **own == *other => true,
            _ => self.is_at(contact),
        }
    }

    pub(super) fn is_at(&self, contact: &NameAddr<'_>) -> bool {
        Uri::parse(&self.uri).is_some_and(|uri| uri.equivalent(&contact.uri()))
    }
}

#[derive(Default)]
pub(super) struct Registrar {
    bindings: HashMap<DeviceId, Box<Binding>>,
    /// Each user's devices, the one that was heard from last at the end.
    devices: HashMap<UserId, Vec<DeviceId>>,
    /// The bindings that each user has lost last, the latest at the end.
    former: HashMap<UserId, Vec<(DeviceId, Box<Binding>)>>,
    /// Each binding under its `expires`.
    expiries: BTreeSet<(Instant, DeviceId)>,
    keep_alives: Deadlines<DeviceId>,
    /// Devices that a condition or an alert failed to reach. They start afresh when next heard from.
    behind: HashSet<DeviceId>,
    /// Whether each device's last call was SRTP, and so what it is offered first.
    srtp: HashMap<DeviceId, bool>,
    last_device: u64,
}

impl Registrar {
    pub(super) fn len(&self) -> usize {
        self.bindings.len()
    }

    pub(super) fn devices(&self) -> impl Iterator<Item = DeviceId> {
        self.bindings.keys().copied()
    }

    pub(super) fn get(&self, device: DeviceId) -> Option<&Binding> {
        self.bindings.get(&device).map(Box::as_ref)
    }

    pub(super) fn get_mut(&mut self, device: DeviceId) -> Option<&mut Binding> {
        self.bindings.get_mut(&device).map(Box::as_mut)
    }

    pub(super) fn of(&self, user: UserId) -> impl DoubleEndedIterator<Item = (DeviceId, &Binding)> {
        let devices = self.devices.get(&user).into_iter().flatten();
        devices.filter_map(|&device| Some((device, self.get(device)?)))
    }

    /// Whether one of the user's devices has registered from exactly there.
    pub(super) fn is_at(&self, user: UserId, flow: Flow) -> bool {
        self.of(user).any(|(_, binding)| binding.path.source == flow)
    }

    pub(super) fn find(
        &self,
        user: UserId,
        contact: &NameAddr<'_>,
    ) -> Option<(DeviceId, &Binding)> {
        self.of(user).find(|(_, binding)| binding.is(contact))
    }

    /// The device that `contact` was, before it unregistered or let its registration run out.
    pub(super) fn find_former(
        &self,
        user: UserId,
        contact: &NameAddr<'_>,
        request: &Envelope,
    ) -> Option<DeviceId> {
        let mut former = self.former.get(&user)?.iter().rev();
        let found = former.find(|(device, binding)| {
            let is_same = binding.is(contact) || binding.run() == Some(request.call_id());
            is_same && self.get(*device).is_none()
        });
        found.map(|&(device, _)| device)
    }

    pub(super) fn address(&self, cx: &Context, device: DeviceId) -> Option<Address> {
        let binding @ Binding { user, uri, subscriber, route, client, accepts_text, .. } =
            self.get(device).filter(|it| it.service != Service::LoggedOff)?;
        if subscriber.as_ref().is_some_and(|it| !identity::holds(cx, *user, it)) {
            return None;
        }
        Some(Address {
            mailbox: Mailbox::Known(Recipient::Device(device)),
            user: *user,
            uri: uri.to_string(),
            subscriber: subscriber.clone(),
            flow: binding.way(cx).flow(cx),
            route: route.clone(),
            is_radio: *client == Client::Radio,
            accepts_text: *client == Client::Phone || *accepts_text,
        })
    }

    /// The registered device that sent `request`. A core need not send a user's requests from
    /// where it registered for them.
    pub(super) fn sender(
        &self,
        cx: &Context,
        user: UserId,
        (request, flow): (&Envelope, Flow),
    ) -> Option<DeviceId> {
        let by_contact = request.contact().and_then(|contact| self.find(user, &contact));
        let by_identity = || {
            let asserted = cx.trusts(flow).then(|| identity::asserted(request))?;
            let mut known = asserted.into_iter().filter_map(|uri| cx.subscribers.get(uri));
            known.find(|it| it.user == user).map(|it| it.device)
        };
        let by_flow = || self.of(user).rfind(|(_, binding)| binding.path.source == flow);
        let by_core = || self.of(user).rfind(|(_, it)| it.subscriber.is_some() && cx.trusts(flow));
        let device = |(device, _)| device;
        by_contact
            .map(device)
            .or_else(by_identity)
            .or_else(|| by_flow().or_else(by_core).map(device))
    }

    /// A name for a device. A console has one too, and no binding.
    pub(super) fn new_device(&mut self) -> DeviceId {
        self.last_device += 1;
        DeviceId(self.last_device)
    }

    /// Adds a device, or replaces the binding of `known`.
    pub(super) fn bind(
        &mut self,
        cx: &mut Context,
        known: Option<DeviceId>,
        binding: Binding,
        fresh: bool,
    ) -> DeviceId {
        let device = self.insert(cx, known, binding);
        self.announce(cx, device, fresh);
        device
    }

    /// The same, but the device is neither called nor told anything until it is announced.
    pub(super) fn insert(
        &mut self,
        cx: &mut Context,
        known: Option<DeviceId>,
        binding: Binding,
    ) -> DeviceId {
        let device = known.unwrap_or_else(|| self.new_device());
        let Binding { user, expires, .. } = binding;
        self.keep_alives.set(device, binding.path.keep_alive(cx).map(|pause| cx.now + pause));
        let registered =
            binding.subscriber.clone().map(|subscriber| Registered { user, device, subscriber });
        if let Some(former) = registered.and_then(|it| cx.subscribers.insert(it)) {
            self.unbind(cx, former).inspect(|&user| self.save(cx, user));
        }
        let old = self.bindings.insert(device, Box::new(binding));
        old.inspect(|old| _ = self.expiries.remove(&(old.expires, device)));
        self.expiries.insert((expires, device));
        let devices = self.devices.entry(user).or_default();
        devices.retain(|&other| other != device);
        devices.reserve_exact(1);
        devices.push(device);
        if let Some(&oldest) = devices.first().filter(|_| devices.len() > MAX_DEVICES) {
            self.unbind(cx, oldest);
        }
        device
    }

    pub(super) fn announce(&mut self, cx: &mut Context, device: DeviceId, fresh: bool) {
        if fresh {
            self.srtp.remove(&device);
        }
        let fresh = self.behind.remove(&device) || fresh;
        self.get(device).inspect(|binding| binding.announce(cx, device, fresh));
    }

    /// Whatever a device has published, it has shown itself to be an MCPTT client.
    pub(super) fn set_service(&mut self, cx: &mut Context, device: DeviceId, service: Service) {
        let Some(binding) = self.bindings.get_mut(&device) else { return };
        let fresh = std::mem::replace(&mut binding.client, Client::Radio) != Client::Radio;
        binding.service = service;
        binding.reporting.take_if(|_| service == Service::LoggedOff);
        binding.announce(cx, device, fresh);
        let user = binding.user;
        self.save(cx, user);
    }

    pub(super) fn unbind(&mut self, cx: &mut Context, device: DeviceId) -> Option<UserId> {
        let binding = self.bindings.remove(&device)?;
        let (user, uri) = (binding.user, binding.uri.clone());
        self.expiries.remove(&(binding.expires, device));
        binding.subscriber.as_ref().inspect(|it| cx.subscribers.remove(it, device));
        let former = self.former.entry(user).or_default();
        former.drain(..(former.len() + 1).saturating_sub(MAX_FORMER));
        former.push((device, binding));
        self.keep_alives.set(device, None);
        self.behind.remove(&device);
        self.srtp.remove(&device);
        let devices = self.devices.get_mut(&user)?;
        devices.retain(|&other| other != device);
        if devices.is_empty() {
            self.devices.remove(&user);
        }
        tracing::info!(user = cx.directory.user(user).name, contact = ?uri, "unregistered");
        cx.input(user, Input::Unregister(device));
        Some(user)
    }

    pub(super) fn takes_srtp(&self, device: DeviceId) -> Option<bool> {
        self.srtp.get(&device).copied()
    }

    pub(super) fn note_srtp(&mut self, device: Option<DeviceId>, srtp: bool) {
        self.srtp.extend(device.filter(|it| self.bindings.contains_key(it)).zip(Some(srtp)));
    }

    pub(super) fn note_missed_news(&mut self, device: DeviceId) {
        self.behind.extend(self.bindings.contains_key(&device).then_some(device));
    }

    /// Tells the arbiter that `device` has been heard from.
    pub(super) fn vouch_for(&self, cx: &mut Context, device: DeviceId) {
        self.get(device).inspect(|binding| binding.announce(cx, device, false));
    }

    pub(super) fn save(&self, cx: &mut Context, user: UserId) {
        saved::keep_registrations(cx, user, self.of(user).map(|(_, binding)| binding));
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.expiries.first().map(|&(at, _)| at).into_iter().chain(self.keep_alives.next()).min()
    }

    /// Keeps the way open to one device behind NAT. Returns whether one was due. OPTIONS draws an
    /// answer, and some routers count only what leaves (RFC 4787 4.3).
    pub(super) fn keep_one_alive(&mut self, cx: &mut Context) -> bool {
        let Some(device) = self.keep_alives.pop_due(cx.now) else { return false };
        let pause = self.get(device).and_then(|binding| binding.path.keep_alive(cx));
        self.keep_alives.set(device, pause.map(|pause| cx.now + pause));
        if let Some(address) = self.address(cx, device).filter(|_| pause.is_some()) {
            let from = bodies::service_address(&cx.directory);
            let options = address.request(cx, Method::Options, &from);
            cx.transactions.send_once(address.flow, options);
        }
        true
    }

    pub(super) fn expire_one(&mut self, cx: &mut Context) -> Option<DeviceId> {
        let &(_, device) = self.expiries.first().filter(|(at, _)| *at <= cx.now)?;
        let user = self.unbind(cx, device)?;
        self.save(cx, user);
        Some(device)
    }
}

/// The whole seconds that a binding has left, rounded up.
pub(super) fn seconds_left(binding: &Binding, now: Instant) -> u64 {
    (binding.expires.saturating_duration_since(now) + Duration::from_millis(999)).as_secs()
}
