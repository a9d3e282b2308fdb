//! REGISTER (RFC 3261 10.3).

use std::sync::Arc;
use std::time::{Duration, Instant};

use pressel_arbiter::{Client, DeviceId, Right, UserId};
use pressel_mcptt::names;
use pressel_sip::{Envelope, Header, Incoming, NameAddr, Request, ResponseBuilder, Status};

use super::gate::{self, Admitted};
use super::third_party;
use crate::control::cluster;
use crate::control::cluster::wire::{self, Word};
use crate::control::context::Context;
use crate::control::path::Path;
use crate::control::refusal::Refusal;
use crate::control::registrar::{self, Binding};
use crate::control::restart::broken;
use crate::control::{Control, bodies, location};
use crate::store::records::Service;

/// The longest registration, and what a device gets that asks for no length.
pub(crate) const MAX_EXPIRES: Duration = Duration::from_secs(3600);
/// Contacts in one request: a device has one, and removes another at the same time.
const MAX_CONTACTS: usize = 16;
/// Bytes of one that are kept. Push notification parameters make the longest, at about 400.
const MAX_CONTACT: usize = 1024;
/// Bytes of Path. A proxy adds about a hundred, with its flow token.
const MAX_PATH: usize = 2048;

pub(super) fn register(control: &mut Control, admitted: &Admitted<'_>) -> Result<(), Refusal> {
    let Admitted { incoming, server, user, .. } = *admitted;
    let request = &incoming.request;
    if let Some(core) = third_party::core(&control.cx, incoming) {
        return third_party::register(control, admitted, &core);
    }
    require_our_domain(&control.cx, incoming)?;
    let owner = request.to().uri().user().and_then(|name| control.cx.directory.find_user(&name));
    if owner != Some(user) && !gate::is_trusted(&control.cx, incoming) {
        return Err(Refusal::new(Status::FORBIDDEN, "a user can register only their own address"));
    }
    let route = route(request)?;
    super::note_position(&mut control.cx, user, request);
    let values: Vec<&str> = request.values(Header::Contact).collect();
    if values == ["*"] && request.number(Header::Expires) == Some(0) {
        for device in control.registrar.of(user).map(|(device, _)| device).collect::<Vec<_>>() {
            control.registrar.unbind(&mut control.cx, device);
        }
    } else {
        let mut contacts = contacts(control, admitted, &values)?;
        // A device that moves may give its new address ahead of the old one that it removes.
        contacts.sort_by_key(|contact| !asked(request, contact).is_zero());
        for contact in contacts {
            let lifetime = asked(request, &contact).min(MAX_EXPIRES);
            update(control, admitted, (&contact, route.clone()), lifetime);
        }
    }
    let Control { cx, registrar, .. } = control;
    if !values.is_empty() {
        registrar.save(cx, user);
    }
    let own = registrar.of(user).filter(|(_, binding)| binding.subscriber.is_none());
    let ok = own.fold(request.reply(Status::OK), |ok, (_, binding)| {
        let instance =
            binding.instance.as_ref().map(|it| format!(";+sip.instance={it}")).unwrap_or_default();
        let left = registrar::seconds_left(binding, cx.now);
        ok.header(Header::Contact, format_args!("<{}>{instance};expires={left}", binding.uri))
    });
    let may_go_off = cx.directory.access(user).has(Right::OffNetwork);
    let ok = if may_go_off { ok.header(names::RIGHTS_HEADER, names::OFF_NETWORK) } else { ok };
    let ok = route.iter().fold(ok, |ok, route| ok.header(Header::Path, route));
    cx.respond(server, with_outbound(cx, incoming, ok));
    let contacts = values.iter().copied().filter_map(NameAddr::parse);
    let devices = contacts.filter_map(|contact| Some(registrar.find(user, &contact)?.0));
    Vec::from_iter(devices).into_iter().for_each(|device| location::configure(control, device));
    Ok(())
}

/// A device that is set up for another domain would look registered, and then find that nothing it
/// dials is here, `emergency` included (RFC 3261 10.3, step 5). A core has names of its own.
fn require_our_domain(cx: &Context, incoming: &Incoming) -> Result<(), Refusal> {
    let address = incoming.request.to().uri();
    if cx.is_ours(address, incoming.flow.local.ip()) || gate::is_trusted(cx, incoming) {
        return Ok(());
    }
    let domain = cx.directory.domain();
    let hint = address.ip().map(|ip| format!(". If {ip} leads to it, set [advertise] host"));
    let text = format!("this server's domain is {domain}{}", hint.unwrap_or_default());
    Err(Refusal::new(Status::NOT_FOUND, text))
}

/// The proxies that have asked to be on the way to the device (RFC 3327 5.3). Requests still go to
/// the host that the REGISTER came from, whatever the first of them is called.
fn route(request: &Request) -> Result<Option<Arc<str>>, Refusal> {
    let hops = Vec::from_iter(request.values(Header::Path));
    let route = hops.join(",");
    if route.len() > MAX_PATH || hops.iter().any(|hop| NameAddr::parse(hop).is_none()) {
        return Err(Refusal::new(Status::BAD_REQUEST, "Path is malformed or too long"));
    }
    Ok((!route.is_empty()).then(|| route.into()))
}

/// Tells a device which asks that its flow will be reused, so that it keeps the flow alive itself
/// (RFC 5626 6). Behind a proxy, that is for the proxy to promise.
fn with_outbound(cx: &Context, incoming: &Incoming, ok: ResponseBuilder) -> ResponseBuilder {
    let request = &incoming.request;
    let asks = request.supports("outbound")
        && request.contact().is_some_and(|contact| {
            ["reg-id", "+sip.instance"].iter().all(|name| contact.params().contains(name))
        });
    let edge = request.values(Header::Path).last().and_then(NameAddr::parse);
    let is_kept = request.values(Header::Via).nth(1).is_none()
        || edge.is_some_and(|edge| edge.uri().params().contains("ob"));
    if !(asks && is_kept) {
        return ok;
    }
    let pause = Path::of(incoming.flow, request, None).keep_alive(cx);
    let ok = ok.header(Header::Require, "outbound");
    pause.iter().fold(ok, |ok, pause| ok.header("Flow-Timer", pause.as_secs()))
}

/// Either all of a request's contacts are taken, or none.
fn contacts<'a>(
    control: &Control,
    admitted: &Admitted<'_>,
    values: &[&'a str],
) -> Result<Vec<NameAddr<'a>>, Refusal> {
    let request = &admitted.incoming.request;
    let parse = |value: &&'a str| NameAddr::parse(value).filter(|_| value.len() <= MAX_CONTACT);
    let contacts: Option<Vec<_>> = values.iter().map(parse).collect();
    let contacts = contacts.filter(|contacts| contacts.len() <= MAX_CONTACTS);
    let contacts = contacts.ok_or_else(|| {
        Refusal::new(
            Status::BAD_REQUEST,
            "a Contact is malformed or too long, or there are too many",
        )
    })?;
    let known =
        contacts.iter().filter_map(|contact| control.registrar.find(admitted.user, contact));
    let mut earlier = known.filter_map(|(_, binding)| binding.last_request.as_ref());
    if earlier.any(|(call_id, cseq)| **call_id == *request.call_id() && *cseq > request.cseq()) {
        return Err(Refusal::new(
            Status::SERVER_INTERNAL_ERROR,
            "a later REGISTER has overtaken this one",
        ));
    }
    Ok(contacts)
}

/// For how long a REGISTER asks that `contact` be kept.
pub(super) fn asked(request: &Request, contact: &NameAddr<'_>) -> Duration {
    let own = contact.params().get("expires").and_then(|seconds| seconds.parse().ok());
    own.or(request.number(Header::Expires).map(u64::from)).map_or(MAX_EXPIRES, Duration::from_secs)
}

fn update(
    control: &mut Control,
    admitted: &Admitted<'_>,
    (contact, route): (&NameAddr<'_>, Option<Arc<str>>),
    lifetime: Duration,
) {
    let Admitted { incoming, user, .. } = *admitted;
    let (device, known) = control.registrar.find(user, contact).unzip();
    if lifetime.is_zero() {
        // A device that has moved may remove its old address after it has registered the new.
        let device = device.filter(|_| known.is_some_and(|known| known.is_at(contact)));
        return device.into_iter().for_each(|it| _ = control.registrar.unbind(&mut control.cx, it));
    }
    let path = Path::of(incoming.flow, &incoming.request, Some(contact.uri()));
    let expires = control.cx.now + lifetime;
    let binding = binding((user, &incoming.request), (contact, path), known, expires);
    // One that comes back while it is in a call must not be called into that a second time.
    let former = control.registrar.find_former(user, contact, &incoming.request);
    let returned = former.filter(|&device| control.legs.of(device).next().is_some());
    enter(control, device.or(returned), Binding { route, ..binding });
}

/// What a device's own REGISTER says of it, with what lasts of its `known` binding.
pub(super) fn binding(
    (user, request): (UserId, &Envelope),
    (contact, path): (&NameAddr<'_>, Path),
    known: Option<&Binding>,
    expires: Instant,
) -> Binding {
    let params = contact.params();
    // What was read from the store has no Call-ID.
    let lasting = known.filter(|it| it.run().is_none_or(|run| run == request.call_id()));
    // TS 24.379 7.3.2.
    let asks_for_service = request.part(names::INFO_TYPE).is_some();
    let service = match lasting.map(|binding| binding.service).unwrap_or_default() {
        Service::Unasked | Service::LoggedOff if asks_for_service => Service::Authorised,
        service => service,
    };
    let is_radio = params.contains(names::FEATURE_TAG) || service != Service::Unasked;
    Binding {
        user,
        uri: contact.uri().as_str().into(),
        subscriber: None,
        instance: params.get("+sip.instance").map(Into::into),
        path,
        route: None,
        client: if is_radio { Client::Radio } else { Client::Phone },
        max_bursts: params.unquoted("n4").and_then(|n4| n4.parse().ok()).filter(|&n4| n4 > 0),
        accepts_text: bodies::accepts_text(request),
        service,
        reporting: lasting.and_then(|binding| binding.reporting),
        last_request: Some((request.call_id().into(), request.cseq())),
        expires,
    }
}

/// Gives the registrar a new binding, or one that replaces that of `device`.
pub(super) fn enter(control: &mut Control, device: Option<DeviceId>, binding: Binding) -> DeviceId {
    let Control { cx, registrar, legs, broken, .. } = control;
    let (known, path) = (device.and_then(|device| registrar.get(device)), binding.path);
    let fresh = known.and_then(Binding::run).is_none_or(|run| Some(run) != binding.run());
    let moved = device.is_some() && known.is_none_or(|known| known.path != path);
    if fresh || moved {
        binding.log(cx);
    }
    let is_new_here = known.is_none_or(|known| known.run().is_none());
    let has_changed = known.is_some_and(|known| known.client != binding.client);
    let (user, way) = (binding.user, binding.way(cx).flow(cx));
    let left_in = broken.reconnect((cx, registrar), (user, device), way);
    if is_new_here {
        let instance = binding.instance.as_deref().map(Into::into);
        wire::send_to_all(cx, &Word::Registered(user, binding.uri.to_string(), instance));
    }
    let device = device.unwrap_or_else(|| registrar.new_device());
    // A phone that has just been switched on may dial first, and must not be called a second time.
    legs.claim(cx, device, &binding);
    registrar.bind(cx, Some(device), binding, fresh || has_changed);
    if fresh {
        cluster::greet(cx, device);
    }
    left_in.iter().for_each(|record| broken::call_back(cx, (user, device), record));
    if fresh || moved {
        // A phone that has restarted has forgotten its call, and must be called anew.
        legs.probe(cx, device, moved.then_some(path));
    }
    device
}
