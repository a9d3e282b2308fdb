//! SUBSCRIBE (RFC 6665): what it is to, and whether its sender may know.

use std::time::Duration;

use pressel_arbiter::{CallId, GroupId, Mode};
use pressel_mcptt::{Affiliations, Info, NotAllowed, ResourceList, Warning, names};
use pressel_sip::{Dialog, Header, Incoming, Method, Params, Request, ResponseBuilder, Status};

use super::gate::Admitted;
use crate::control::Control;
use crate::control::context::{Context, Token};
use crate::control::path::{self, Path};
use crate::control::refusal::Refusal;
use crate::control::subscriptions::{self, Subject, Subscription, SubscriptionId, View};
use crate::directory::{Named, SERVICE, SESSION_PREFIX};

pub(super) const EVENTS: &str = "presence, conference, xcap-diff";

/// Subscriptions are not stored, so this is also how long a crash can leave a client unaware.
const MAX_EXPIRES: u32 = 3600;
/// Bytes of the headers that a dialog keeps. An IMS route takes about 500.
const MAX_DIALOG: usize = 4096;
/// Bytes of a client's ID or a publication's. A `urn:uuid:` takes 45.
pub(super) const MAX_ID: usize = 256;
/// Bytes of all the paths in one subscription to documents: some 100 groups.
const MAX_PATHS: usize = 8192;

/// A request's event package, and its parameters.
pub(super) fn event(request: &Request) -> (&str, Params<'_>) {
    let (package, params) = Params::split(request.header(Header::Event).unwrap_or_default());
    (package.trim(), params)
}

/// Whether a SUBSCRIBE or PUBLISH is an MCPTT client's. A plain phone's presence is not.
pub(super) fn is_served(cx: &Context, incoming: &Incoming) -> bool {
    let request = &incoming.request;
    let to_service = super::addressee(cx, incoming) == Some(Named::Service);
    match (request.method(), event(request).0) {
        (_, "presence") if request.part(names::INFO_TYPE).is_some() => true,
        (Method::Publish, "presence") => to_service && request.header("SIP-If-Match").is_some(),
        (Method::Publish, "poc-settings") | (Method::Subscribe, "xcap-diff") => to_service,
        (method, package) => method == Method::Subscribe && package == "conference",
    }
}

/// Phones take this for final, where they would answer a challenge or retry a failure.
pub(super) fn bad_event() -> Refusal {
    Refusal::new(Status::BAD_EVENT, "only the events of MCPTT are served")
        .header(Header::AllowEvents, EVENTS)
}

pub(super) fn subscribe(control: &mut Control, admitted: &Admitted<'_>) -> Result<(), Refusal> {
    let Control { cx, subscriptions, .. } = control;
    let Admitted { incoming, server, .. } = *admitted;
    let (request, (package, params)) = (&incoming.request, event(&incoming.request));
    let (lifetime, path) = terms(incoming)?;
    let info = super::mcptt_info(request)?.unwrap_or_default();
    let mut view = match package {
        "conference" => View::new(admitted.user, Subject::Conference(call(cx, admitted, &info)?)),
        "presence" => presence(cx, admitted, info)?,
        _ => documents(cx, admitted)?,
    };
    // Who is talking changes too often to be followed in this way.
    view.lists_usable = lifetime.is_zero() && params.contains("groups");

    let tag = cx.ids.tag();
    let dialog = Dialog::uas(request, tag);
    subscriptions.add(
        cx,
        Subscription::new(view, dialog, path, params.get("id"), cx.now),
        lifetime,
    )?;
    cx.respond(server, ok(cx, incoming, lifetime).tag(tag));
    Ok(())
}

/// Like any request in a dialog, it is trusted on its tags.
pub(super) fn refresh(control: &mut Control, id: SubscriptionId, incoming: &Incoming) {
    crate::control::strangers::vouch(&mut control.cx, incoming.flow);
    let (Control { cx, subscriptions, .. }, request) = (control, &incoming.request);
    let Some(server) = super::accept(cx, incoming, Token::Nobody) else { return };
    let refreshed = terms(incoming).and_then(|(lifetime, path)| {
        subscriptions.refresh(cx.now, id, (request, path), lifetime)?;
        Ok(ok(cx, incoming, lifetime))
    });
    cx.respond(server, refreshed.unwrap_or_else(|refusal| refusal.to(cx, request)));
}

/// For how long a subscription is granted, and where its NOTIFYs go.
fn terms(Incoming { request, flow, .. }: &Incoming) -> Result<(Duration, Path), Refusal> {
    use Header::{CallId, Contact, Event, From, RecordRoute, To};
    let kept = [CallId, From, To, Contact, RecordRoute, Event].map(|it| request.headers(it));
    if kept.into_iter().flatten().map(str::len).sum::<usize>() > MAX_DIALOG {
        let text = format!("the headers that make a dialog are at most {MAX_DIALOG} bytes");
        return Err(Refusal::new(Status::MESSAGE_TOO_LARGE, text));
    }
    let seconds = expires(request)?.map_or(MAX_EXPIRES, |asked| asked.min(MAX_EXPIRES));
    let contact = request.contact().map(|contact| contact.uri());
    Ok((Duration::from_secs(seconds.into()), Path::of(*flow, request, contact)))
}

pub(super) fn expires(request: &Request) -> Result<Option<u32>, Refusal> {
    let refuse = || Refusal::new(Status::BAD_REQUEST, "Expires is 0 to 4294967295 seconds");
    let given = request.header(Header::Expires);
    given.map(|_| request.number(Header::Expires).ok_or_else(refuse)).transpose()
}

fn ok(cx: &Context, incoming: &Incoming, lifetime: Duration) -> ResponseBuilder {
    (incoming.request.reply(Status::OK).header(Header::Expires, lifetime.as_secs()))
        .header(Header::Contact, path::contact(cx, SERVICE, incoming.flow))
}

/// TS 24.379 9.2.2.2.4 for a user, and 9.2.2.3.9 for a group.
fn presence(cx: &Context, admitted: &Admitted<'_>, info: Info) -> Result<View, Refusal> {
    let Admitted { incoming, user, .. } = *admitted;
    let access = cx.directory.access(user);
    let subject = match super::named_in_body(cx, incoming, info.request_uri.as_deref()) {
        None if info.request_uri.is_none() => Subject::Affiliations(user),
        Some(Named::User(other)) if access.sees_user(other) => Subject::Affiliations(other),
        Some(Named::Group(group)) if access.sees_group(group) => Subject::Members(group),
        _ => return Err(Warning::NotAllowed(NotAllowed::UserAuthorisation).into()),
    };
    let filter = incoming.request.part(names::FILTER_TYPE);
    let own = info.client_id.filter(|_| subject == Subject::Affiliations(user));
    let mut view = View::new(user, subject);
    view.client =
        filter.and_then(Affiliations::client_in_filter).or(own).filter(|id| id.len() <= MAX_ID);
    Ok(view)
}

/// TS 24.379 10.1.3.4.1. Whoever may not see a group does not learn that it has a call.
fn call(cx: &Context, admitted: &Admitted<'_>, info: &Info) -> Result<GroupId, Refusal> {
    let Admitted { incoming, user, .. } = *admitted;
    let name = incoming.request.uri().user().unwrap_or_default();
    let in_body = super::named_in_body(cx, incoming, info.request_uri.as_deref());
    let group = match in_body.or(super::addressee(cx, incoming)) {
        _ if name.starts_with(SESSION_PREFIX) => cx.calls.find(&name).and_then(CallId::group),
        Some(Named::Group(group)) => Some(group),
        _ => None,
    };
    let group = group.filter(|&it| cx.directory.access(user).sees_group(it));
    let call = group.and_then(|group| Some((group, cx.arbiter.group(group)?)));
    match call.filter(|(_, view)| view.status.is_running()) {
        None => Err(Warning::NoSuchCall.into()),
        Some((_, view)) if matches!(view.status.mode, Mode::Broadcast(_)) => {
            Err(Warning::BroadcastNotWatched.into())
        }
        Some((group, view)) if subscriptions::may_watch_call(cx, user, group, &view.present) => {
            Ok(group)
        }
        Some(_) => Err(Warning::ConferenceNotWatched.into()),
    }
}

/// RFC 5875. The paths are only echoed, so nothing is learnt of what is there.
fn documents(cx: &Context, admitted: &Admitted<'_>) -> Result<View, Refusal> {
    let Admitted { incoming, user, .. } = *admitted;
    let list = incoming.request.part(names::RESOURCE_LISTS_TYPE).map(ResourceList::parse);
    let paths = list.transpose().map_err(super::unreadable("resource-lists"))?.unwrap_or_default();
    // An empty path costs its element too.
    if paths.entries.iter().map(|path| path.len().max(64)).sum::<usize>() > MAX_PATHS {
        let text = format!("the paths in a subscription are at most {MAX_PATHS} bytes: split it");
        return Err(Refusal::new(Status::MESSAGE_TOO_LARGE, text));
    }
    let mut view = View::new(user, Subject::Documents(user));
    view.documents = (cx.config.xcap_root(incoming.flow), paths.entries);
    Ok(view)
}
