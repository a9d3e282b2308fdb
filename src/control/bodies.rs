//! How users, calls and conditions are written in headers and bodies.

use pressel_arbiter::{
    AlertTarget, CallId, Class, Condition, GroupId, GroupKind, Mode, Position, Sender, Status,
    UserId,
};
use pressel_mcptt::{FloorState, Info, Location, SessionType, names};
use pressel_sip::{Envelope, Header, Multipart, Part, RequestBuilder, quoted};

use super::context::Context;
use crate::directory::Directory;

pub(super) const SDP: &str = "application/sdp";
pub(super) const TEXT: &str = "text/plain";

/// A content type and its content.
pub(super) type Body = (String, bytes::Bytes);

fn address(directory: &Directory, name: &str, alias: Option<&str>) -> String {
    format!("{} <{}>", quoted(alias.unwrap_or(name)), directory.uri(name))
}

/// A value for From, To or P-Asserted-Identity.
pub(super) fn user_address(directory: &Directory, user: UserId) -> String {
    let user = directory.user(user);
    address(directory, &user.name, user.alias.as_deref())
}

pub(super) fn target_address(directory: &Directory, target: AlertTarget) -> String {
    match target {
        AlertTarget::User(user) => user_address(directory, user),
        AlertTarget::Group(group) => {
            let group = directory.group(group);
            address(directory, &group.name, group.alias.as_deref())
        }
    }
}

pub(super) fn service_address(directory: &Directory) -> String {
    address(directory, crate::directory::SERVICE, Some("Pressel"))
}

/// Whom `user` is talking with in a call: its group, or the other person.
pub(super) fn counterpart(status: &Status, user: UserId) -> AlertTarget {
    let peer = [status.caller, status.callee].into_iter().flatten().find(|&peer| peer != user);
    status.call.group().map_or(AlertTarget::User(peer.unwrap_or(user)), AlertTarget::Group)
}

pub(super) fn user_uri(directory: &Directory, user: UserId) -> String {
    directory.uri(&directory.user(user).name)
}

pub(super) fn group_uri(directory: &Directory, group: GroupId) -> String {
    directory.uri(&directory.group(group).name)
}

/// Who a call is best known by: whoever raised its condition, else its caller.
pub(super) fn originator(status: &Status) -> Option<UserId> {
    let initiator = status.condition().and_then(|it| status.initiators(it).first().copied());
    initiator.or(status.caller)
}

/// The mcptt-info that tells `recipient` of a call, on behalf of `actor`.
pub(super) fn call_info(
    cx: &Context,
    status: &Status,
    recipient: UserId,
    actor: Option<UserId>,
) -> Info {
    let directory = &cx.directory;
    let group = status.call.group().map(|group| directory.group(group));
    Info {
        session_type: Some(match group.map(|group| group.kind) {
            None => SessionType::Private,
            Some(GroupKind::Chat) => SessionType::Chat,
            Some(_) => SessionType::Prearranged,
        }),
        request_uri: Some(user_uri(directory, recipient)),
        calling_user: actor.map(|actor| user_uri(directory, actor)),
        calling_group: group.map(|group| directory.uri(&group.name)),
        organisation: actor.and_then(|actor| directory.user(actor).organisation.clone()),
        broadcast: matches!(status.mode, Mode::Broadcast(_)).then_some(true),
        floor_state: status.burst.map(|_| FloorState::Taken),
        ..Info::default()
    }
}

/// The same, with the indicators for a radio that last knew the call to be in condition `before`.
pub(super) fn condition_info(
    cx: &Context,
    status: &Status,
    (recipient, actor): (UserId, Option<UserId>),
    before: Option<Condition>,
) -> Info {
    let peril_over = before == Some(Condition::ImminentPeril)
        && status.initiators(Condition::ImminentPeril).is_empty();
    let (emergency, imminent_peril) = match status.condition() {
        Some(Condition::Emergency) => (Some(true), peril_over.then_some(false)),
        Some(Condition::ImminentPeril) => {
            ((before == Some(Condition::Emergency)).then_some(false), Some(true))
        }
        None => (before.map(|_| false), peril_over.then_some(false)),
    };
    let alerting = |actor| cx.arbiter.alerts().any(|alert| alert.sender == Sender::User(actor));
    let alert = (emergency == Some(true)).then(|| actor.is_some_and(alerting));
    Info { emergency, imminent_peril, alert, ..call_info(cx, status, recipient, actor) }
}

/// Plain phones get bare SDP: some refuse a multipart body, and one crashes on it.
pub(super) fn session_body(sdp: String, info: Option<&Info>) -> Body {
    match info {
        Some(info) => two_parts((SDP, &sdp), (names::INFO_TYPE, &info.to_xml())),
        None => (SDP.into(), sdp.into()),
    }
}

pub(super) fn two_parts(first: (&str, &str), second: (&str, &str)) -> Body {
    let parts =
        [first, second].map(|(content_type, content)| Part::new(content_type, content.as_bytes()));
    let Multipart { content_type, body } = Multipart::mixed(&parts);
    (content_type, body)
}

/// Marks a request with the priority of the call that it is for. Plain phones ignore the header,
/// but some refuse a request that requires it.
pub(super) fn with_priority(cx: &Context, request: RequestBuilder, class: Class) -> RequestBuilder {
    request.header(Header::ResourcePriority, cx.config.resource_priority.value(class))
}

/// Marks a request as being for an MCPTT client.
pub(super) fn for_radio(request: RequestBuilder) -> RequestBuilder {
    let [tag, service] = names::ACCEPT_CONTACT;
    (request.header(Header::AcceptContact, tag).header(Header::AcceptContact, service))
        .header("P-Asserted-Service", names::ICSI)
}

/// Whether the sender lists plain text by name among what it accepts.
pub(super) fn accepts_text(message: &Envelope) -> bool {
    let mut types = message.values(Header::Accept).map(|value| pressel_sip::Params::split(value).0);
    types.any(|media_type| media_type.trim().eq_ignore_ascii_case(TEXT))
}

/// The position in a message. One that cannot be read is logged, and never stops the request.
pub(super) fn position(message: &Envelope) -> Option<Position> {
    let report = message.part(names::LOCATION_TYPE).map(Location::from_report);
    let read = report.or_else(|| message.part(names::PIDF_TYPE).map(Location::from_pidf))?;
    let warn = |error: &_| tracing::info!(call_id = message.call_id(), "position ignored: {error}");
    position_of(read.inspect_err(warn).ok()??)
}

pub(super) fn position_of(location: Location) -> Option<Position> {
    Position::new(location.latitude(), location.longitude())
}

pub(super) fn location_of(position: Position) -> Option<Location> {
    Location::from_degrees(position.latitude(), position.longitude())
}

/// Where a group's talker is, if a member who comes in now may be told.
pub(super) fn talker_position(cx: &Context, status: &Status) -> Option<Position> {
    let is_shown = cx.config.location.show_talker && status.call.group().is_some();
    cx.arbiter.position(status.burst.filter(|_| is_shown)?.user)
}

/// What a call is called in logs and events.
pub(super) fn call_name(directory: &Directory, call: CallId) -> String {
    match call {
        CallId::Group(group) => directory.group(group).name.clone(),
        CallId::Private(leg) => format!("private call {}", leg.0),
    }
}
