//! REGISTER (RFC 3261 10.3).

use std::time::Duration;

use pressel_arbiter::{Client, Right};
use pressel_mcptt::names;
use pressel_sip::{Envelope, Header, Incoming, Message, NameAddr, Request, Status};

use super::gate::{self, Admitted};
use crate::control::context::Context;
use crate::control::path::Path;
use crate::control::refusal::Refusal;
use crate::control::registrar::{self, Binding};
use crate::control::{Control, bodies, location};
use crate::store::records::Service;

/// The longest registration, and what a device gets that asks for no length.
pub(crate) const MAX_EXPIRES: Duration = Duration::from_secs(3600);
/// Contacts in one request: a device has one, and removes another at the same time.
const MAX_CONTACTS: usize = 16;
/// Bytes of one that are kept. Push notification parameters make the longest, at about 400.
const MAX_CONTACT: usize = 1024;

pub(super) fn register(control: &mut Control, admitted: &Admitted<'_>) -> Result<(), Refusal> {
    let Admitted { incoming, server, user, .. } = *admitted;
    let request = &incoming.request;
    require_our_domain(&control.cx, incoming)?;
    if request.to().uri().user().and_then(|name| control.cx.directory.find_user(&name))
        != Some(user)
    {
        return Err(Refusal::new(Status::FORBIDDEN, "a user can register only their own address"));
    }
    super::note_position(&mut control.cx, user, request);
    let values: Vec<&str> = request.values(Header::Contact).collect();
    let expires = request.number(Header::Expires);
    if values == ["*"] && expires == Some(0) {
        for device in control.registrar.of(user).map(|(device, _)| device).collect::<Vec<_>>() {
            control.registrar.unbind(&mut control.cx, device);
        }
    } else {
        for contact in contacts(control, admitted, &values)? {
            let own = contact.params().get("expires").and_then(|seconds| seconds.parse().ok());
            let asked = own.or(expires.map(u64::from)).map_or(MAX_EXPIRES, Duration::from_secs);
            update(control, admitted, &contact, asked.min(MAX_EXPIRES));
        }
    }
    let Control { cx, registrar, .. } = control;
    if !values.is_empty() {
        registrar.save(cx, user);
    }
    let ok = registrar.of(user).fold(request.reply(Status::OK), |ok, (_, binding)| {
        let instance =
            binding.instance.as_ref().map(|it| format!(";+sip.instance={it}")).unwrap_or_default();
        let left = registrar::seconds_left(binding, cx.now);
        ok.header(Header::Contact, format_args!("<{}>{instance};expires={left}", binding.uri))
    });
    let may_go_off = cx.directory.access(user).has(Right::OffNetwork);
    let ok = if may_go_off { ok.header(names::RIGHTS_HEADER, names::OFF_NETWORK) } else { ok };
    cx.respond(server, ok);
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
    Err(Refusal::new(Status::NOT_FOUND, format_args!("this server's domain is {domain}")))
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

/// Whether it has mcptt-info, itself or in the client's REGISTER that a core passes on (TS 24.379
/// 7.3.2). The access token in that proves nothing, and is not read.
fn asks_for_service(request: &Request) -> bool {
    let has_info = |message: &Envelope| message.part(names::INFO_TYPE).is_some();
    let inner = request.part("message/sip").map(|it| Message::parse(it.to_vec().into()));
    has_info(request) || inner.is_some_and(|inner| inner.is_ok_and(|inner| has_info(&inner)))
}

fn update(
    control: &mut Control,
    admitted: &Admitted<'_>,
    contact: &NameAddr<'_>,
    lifetime: Duration,
) {
    let Control { cx, registrar, legs, .. } = control;
    let Admitted { incoming, user, .. } = *admitted;
    let (request, params) = (&incoming.request, contact.params());
    let known = registrar.find(user, contact);
    if lifetime.is_zero() {
        return known
            .map(|(device, _)| device)
            .into_iter()
            .for_each(|device| _ = registrar.unbind(cx, device));
    }
    let path = Path::of(incoming.flow, request, Some(contact.uri()));
    // A device keeps its Call-ID for as long as it runs (RFC 3261 10.2.4).
    let same_run = |binding: &Binding| {
        binding.last_request.as_ref().is_some_and(|(id, _)| **id == *request.call_id())
    };
    let fresh = !known.is_some_and(|(_, binding)| same_run(binding));
    let moved = known.is_some_and(|(_, binding)| binding.path != path);
    // A core that registers for a user gives its own address, and is asked for the user.
    let for_another = gate::is_trusted(cx, incoming) && contact.uri().user().is_none();
    // A core need not keep its Call-ID, and what was read from the store has none.
    let lasting = known.map(|(_, binding)| binding);
    let lasting = lasting.filter(|it| !fresh || for_another || it.last_request.is_none());
    let service = match lasting.map(|binding| binding.service).unwrap_or_default() {
        Service::Unasked | Service::LoggedOff if asks_for_service(request) => Service::Authorised,
        service => service,
    };
    let is_radio = params.contains(names::FEATURE_TAG) || service != Service::Unasked;
    let binding = Binding {
        user,
        uri: contact.uri().as_str().into(),
        for_another,
        instance: params.get("+sip.instance").map(Into::into),
        path,
        client: if is_radio { Client::Radio } else { Client::Phone },
        max_bursts: params.unquoted("n4").and_then(|n4| n4.parse().ok()).filter(|&n4| n4 > 0),
        accepts_text: bodies::accepts_text(request),
        service,
        reporting: lasting.and_then(|binding| binding.reporting),
        last_request: Some((request.call_id().into(), request.cseq())),
        expires: cx.now + lifetime,
    };
    if fresh || moved {
        tracing::info!(user = cx.directory.user(user).name, contact = ?binding.uri, from = %incoming.flow, "registered");
    }
    let has_changed = known.is_some_and(|(_, old)| old.client != binding.client);
    let device = registrar.bind(cx, known.map(|(device, _)| device), binding, fresh || has_changed);
    if fresh || moved {
        // A phone that has restarted has forgotten its call, and must be called anew.
        legs.probe(cx, device, moved.then_some(path));
    }
}
