//! The registrations that an IMS core makes for its subscribers (TS 24.229 5.4.1.7, 5.7.1.1).
//!
//! A public identity is one device here, however many the core forks to.

use std::sync::Arc;
use std::time::Duration;

use pressel_arbiter::{Client, DeviceId};
use pressel_sip::{Header, Incoming, Message, Method, NameAddr, Request, Status, Uri};

use super::gate::{self, Admitted};
use super::register::{self, MAX_EXPIRES};
use crate::control::context::Context;
use crate::control::ims::{charging, identity};
use crate::control::path::Path;
use crate::control::refusal::Refusal;
use crate::control::registrar::Binding;
use crate::control::{Control, location};
use crate::directory::PublicId;
use crate::store::records::{Subscriber, Warrant};

/// Handsets register for 600,000 s, and a core does not come back sooner for being granted less.
pub(crate) const MAX_CORE_EXPIRES: Duration = Duration::from_secs(8 * 86_400);

/// The core's own address, if this is a REGISTER that it sends for a subscriber.
pub(super) fn core<'a>(cx: &Context, incoming: &'a Incoming) -> Option<NameAddr<'a>> {
    let request = &incoming.request;
    let is_cores = |contact: &NameAddr<'_>| {
        let (contact, from) = (contact.uri(), request.from().uri());
        contact.user().is_none()
            || (contact.equivalent(&from) && !from.equivalent(&request.to().uri()))
    };
    let may_be = request.method() == Method::Register && gate::is_trusted(cx, incoming);
    request.contact().filter(|contact| may_be && is_cores(contact))
}

/// The device's own REGISTER, if the core has passed that on.
pub(super) fn enclosed(request: &Request) -> Option<Request> {
    match Message::parse(request.part("message/sip")?.to_vec().into()) {
        Ok(Message::Request(inner)) => Some(inner),
        _ => None,
    }
}

pub(super) fn register(
    control: &mut Control,
    admitted: &Admitted<'_>,
    core: &NameAddr<'_>,
) -> Result<(), Refusal> {
    let Admitted { incoming, server, user, .. } = *admitted;
    let (request, public) = (&incoming.request, incoming.request.to().uri());
    PublicId::of(public)
        .ok_or_else(|| Refusal::new(Status::BAD_REQUEST, "To is not a public identity"))?;
    let lifetime = register::asked(request, core).min(MAX_CORE_EXPIRES);
    let inner = enclosed(request);
    super::note_position(&mut control.cx, user, inner.as_ref().unwrap_or(request));

    // The core reaches the same devices under each of these.
    let aliases = identity::associated(request).into_iter();
    for alias in aliases.filter(|&alias| PublicId::of(alias) != PublicId::of(public)) {
        let device = bound(control, admitted, alias);
        device.and_then(|device| control.registrar.unbind(&mut control.cx, device));
    }
    let mut device = None;
    if lifetime.is_zero() {
        // A subscriber who has moved to another S-CSCF is not the old one's to remove.
        let is_here = |it: &Binding| it.path.source.remote.ip() == incoming.flow.remote.ip();
        let known = bound(control, admitted, public);
        let known = known.filter(|&it| control.registrar.get(it).is_some_and(is_here));
        known.and_then(|device| control.registrar.unbind(&mut control.cx, device));
    } else {
        let (known, binding) = binding(control, admitted, (public, inner.as_ref()), lifetime);
        device = Some(register::enter(control, known, binding));
    }
    control.registrar.save(&mut control.cx, user);

    let ok = request.reply(Status::OK).header(Header::Expires, lifetime.as_secs());
    let contact = format!("<{}>;expires={}", core.uri(), lifetime.as_secs());
    control
        .cx
        .respond(server, device.iter().fold(ok, |ok, _| ok.header(Header::Contact, &contact)));
    device.inspect(|&device| location::configure(control, device));
    Ok(())
}

/// Registers a subscriber whom the core shows to be there, though it has not said so: some cores
/// tell only of re-registrations, and nobody knows whose a device is until it gives a token.
/// The device is left for the caller to announce.
pub(super) fn adopt(control: &mut Control, admitted: &Admitted<'_>) -> Option<DeviceId> {
    let Admitted { incoming, user, .. } = *admitted;
    let (cx, request) = (&control.cx, &incoming.request);
    if request.method() == Method::Register || !gate::is_trusted(cx, incoming) {
        return None;
    }
    let asserted = identity::asserted(request);
    let public = asserted.into_iter().find(|&it| PublicId::of(it).is_some())?;
    let lifetime = if identity::sender(cx, request).is_none_or(|(sender, _)| sender != user) {
        // Only a token can have let this request in.
        MAX_CORE_EXPIRES
    } else {
        let is_registered = match identity::served_user(request, "orig") {
            Some(served) => served.params().get("regstate") != Some("unreg"),
            None => cx.config.ims.is_home(public.host()),
        };
        if !is_registered || control.registrar.of(user).any(|(_, it)| it.subscriber.is_some()) {
            return None;
        }
        MAX_EXPIRES
    };
    let (known, binding) = binding(control, admitted, (public, None), lifetime);
    let Control { cx, registrar, .. } = control;
    binding.log(cx);
    let device = registrar.insert(cx, known, binding);
    registrar.save(cx, user);
    Some(device)
}

/// The device that the sender is registered as under `public`.
fn bound(control: &Control, admitted: &Admitted<'_>, public: Uri<'_>) -> Option<DeviceId> {
    let registered = control.cx.subscribers.get(public)?;
    (registered.user == admitted.user).then_some(registered.device)
}

/// The device that `public` is already, and its new binding. `inner` is its own REGISTER.
fn binding(
    control: &Control,
    admitted: &Admitted<'_>,
    (public, inner): (Uri<'_>, Option<&Request>),
    lifetime: Duration,
) -> (Option<DeviceId>, Binding) {
    let Admitted { incoming, user, .. } = *admitted;
    let (cx, request, device) = (&control.cx, &incoming.request, bound(control, admitted, public));
    let known = device.and_then(|device| control.registrar.get(device));
    let sender = identity::sender(cx, request).filter(|&(sender, _)| sender == user);
    let earlier = known.and_then(|binding| binding.subscriber.as_ref()?.charging.as_deref());
    let subscriber = Subscriber {
        identity: public.as_str().into(),
        warrant: sender.map_or(Warrant::Token, |(_, warrant)| warrant),
        charging: charging::functions(request).or(earlier).map(Into::into),
    };
    let own = inner.unwrap_or(request);
    let (contact, path) =
        (own.contact().unwrap_or(own.to()), Path::to_proxy(incoming.flow, request));
    let mut binding = register::binding((user, own), (&contact, path), known, cx.now + lifetime);
    // Without the device's REGISTER there is no telling whether it has restarted or changed.
    if inner.is_none() {
        binding.last_request = None;
        if let Some(known) = known.filter(|_| binding.client == Client::Phone) {
            (binding.client, binding.accepts_text) = (known.client, known.accepts_text);
            (binding.service, binding.reporting) = (known.service, known.reporting);
        }
    }
    (binding.uri, binding.instance) = (public.as_str().into(), None);
    binding.subscriber = Some(Arc::new(subscriber));
    (device, binding)
}
