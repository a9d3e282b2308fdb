//! PUBLISH (RFC 3903): service authorisation and settings (TS 24.379 7.3), and affiliation (9.2.2).

use pressel_arbiter::{DeviceId, GroupId, Input, UserId};
use pressel_mcptt::{Affiliations, AnswerMode, NotAllowed, Warning, names};
use pressel_sip::{Header, Request, Status};

use super::gate::Admitted;
use super::subscribe::{self, MAX_ID};
use crate::control::hashed::HashSet;
use crate::control::publications::{Publication, Published};
use crate::control::refusal::Refusal;
use crate::control::{Control, admin, effects, location, rollout};
use crate::directory::Named;
use crate::store::records::{Service, Warrant};

pub(super) fn publish(control: &mut Control, admitted: &Admitted<'_>) -> Result<(), Refusal> {
    let Admitted { incoming, server, user, .. } = *admitted;
    let request = &incoming.request;
    let is_settings = subscribe::event(request).0 == "poc-settings";
    let earlier = earlier(control, admitted, is_settings)?;
    let lasts = match subscribe::expires(request)? {
        Some(0) => false,
        Some(names::FOR_EVER) => true,
        None if is_settings => true,
        _ => {
            let refusal = Refusal::new(Status::INTERVAL_TOO_BRIEF, "publish for ever, or for 0 s");
            return Err(refusal.header(Header::MinExpires, names::FOR_EVER));
        }
    };
    let what = match earlier {
        Some(earlier) => earlier.what,
        None if is_settings => Published::Settings,
        None => Published::Affiliations(served_user(control, admitted)?),
    };
    let sender = control.registrar.sender(&control.cx, user, (request, incoming.flow));
    let publication = earlier.unwrap_or(Publication { what, device: sender });

    let is_refresh = lasts && earlier.is_some() && request.body().is_empty();
    match what {
        _ if is_refresh => {}
        Published::Settings => {
            let service = if lasts { settings(request)? } else { Service::LoggedOff };
            let own = publication.device.filter(|&it| control.registrar.get(it).is_some());
            own.or(sender).inspect(|&device| authorise(control, device, service));
        }
        Published::Affiliations(served) => affiliate(control, admitted, served, lasts)?,
    }

    let tag = control.cx.ids.tag();
    control.publications.set(user, publication, lasts.then_some(tag));
    let ok = (request.reply(Status::OK).header("SIP-ETag", tag))
        .header(Header::Expires, if lasts { names::FOR_EVER } else { 0 });
    control.cx.respond(server, ok);
    Ok(())
}

/// The publication that the request changes, if it names one.
fn earlier(
    control: &Control,
    admitted: &Admitted<'_>,
    is_settings: bool,
) -> Result<Option<Publication>, Refusal> {
    let Some(tag) = admitted.incoming.request.header("SIP-If-Match") else { return Ok(None) };
    let found = control.publications.find(admitted.user, tag.trim());
    let text = "no publication has that entity tag: publish without SIP-If-Match";
    (found.filter(|it| is_settings == (it.what == Published::Settings)).map(Some))
        .ok_or_else(|| Refusal::new(Status::CONDITIONAL_REQUEST_FAILED, text))
}

fn settings(request: &Request) -> Result<Service, Refusal> {
    let body = request.part(names::SETTINGS_TYPE).ok_or_else(|| lacking(names::SETTINGS_TYPE))?;
    Ok(match AnswerMode::from_settings(body).map_err(super::unreadable("poc-settings"))? {
        Some(AnswerMode::Automatic) => Service::Automatic,
        Some(AnswerMode::Manual) => Service::Manual,
        None => Service::Authorised,
    })
}

fn lacking(body: &str) -> Refusal {
    Refusal::new(Status::BAD_REQUEST, format_args!("the request lacks its {body} body"))
}

fn authorise(control: &mut Control, device: DeviceId, service: Service) {
    let Control { cx, registrar, .. } = control;
    let subscriber = registrar.get(device).and_then(|binding| binding.subscriber.as_ref());
    if service == Service::LoggedOff && subscriber.is_some_and(|it| it.warrant == Warrant::Token) {
        // The device was the user's only by their token.
        registrar.unbind(cx, device).inspect(|&user| registrar.save(cx, user));
        return;
    }
    registrar.set_service(cx, device, service);
    location::configure(control, device);
}

fn served_user(control: &Control, admitted: &Admitted<'_>) -> Result<UserId, Refusal> {
    let uri = super::mcptt_info(&admitted.incoming.request)?.and_then(|info| info.request_uri);
    match super::named_in_body(&control.cx, admitted.incoming, uri.as_deref()) {
        None if uri.is_none() => Ok(admitted.user),
        Some(Named::User(user)) => Ok(user),
        _ => Err(not_allowed()),
    }
}

fn not_allowed() -> Refusal {
    Warning::NotAllowed(NotAllowed::UserAuthorisation).into()
}

/// The body is the whole of what is wanted, as far as its sender can see.
fn affiliate(
    control: &mut Control,
    admitted: &Admitted<'_>,
    served: UserId,
    lasts: bool,
) -> Result<(), Refusal> {
    let Admitted { incoming, user: by, .. } = *admitted;
    let cx = &mut control.cx;
    if !cx.directory.access(by).sees_user(served) {
        return Err(not_allowed());
    }
    let wish = match incoming.request.part(names::PIDF_TYPE) {
        Some(body) => Affiliations::parse(body).map_err(super::unreadable("pidf"))?,
        None if lasts => return Err(lacking(names::PIDF_TYPE)),
        None => Affiliations::default(),
    };
    let group = |uri: &String| match super::named_in_body(cx, incoming, Some(uri)) {
        Some(Named::Group(group)) if lasts => Some(group),
        _ => None,
    };
    let wanted: HashSet<GroupId> = wish.groups.iter().filter_map(group).collect();

    rollout::refresh(cx, served);
    let directory = cx.directory.clone();
    let following = cx.arbiter.user(served).map(|view| view.following).unwrap_or_default();
    let visible = |group: &GroupId| directory.access(by).sees_group(*group);
    // A regroup goes with its groups, so a client that has yet to hear of it stays in it.
    let goes_with_parts = |group: GroupId| {
        let mut parts = directory.regroup(group).into_iter().flat_map(|regroup| &regroup.groups);
        parts.any(|&it| directory.regrouped_into(it).is_some() && directory.is_member(served, it))
    };
    let joins = directory.groups_of(served).into_iter();
    let joins = joins.filter(|it| wanted.contains(it) && !following.contains(it));
    let leaves = following.iter().filter(|&it| !wanted.contains(it) && !goes_with_parts(*it));
    let changes = joins.map(|it| (it, true)).chain(leaves.map(|&it| (it, false)));
    for (group, on) in changes.filter(|(group, _)| visible(group)) {
        control.cx.input(served, Input::Affiliate(group, on));
        if effects::carry_out(control).refused.is_none() {
            admin::audit_affiliation(&mut control.cx, by.into(), (served, group));
        }
    }

    let ids = [Some(&wish.client), wish.publication.as_ref()];
    let [client, publication] =
        ids.map(|id| id.map(String::as_str).filter(|id| (1..=MAX_ID).contains(&id.len())));
    control.subscriptions.published((by, served), client, publication);
    Ok(())
}
