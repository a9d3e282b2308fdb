//! What devices send, on its way to the arbiter.

mod access_token;
mod dial;
mod early;
mod follow_up;
pub(super) mod gate;
mod in_dialog;
mod info;
mod key_text;
mod message;
pub(super) mod monitoring;
mod orders;
pub(super) mod password;
mod publish;
mod push_to_talk;
mod register;
mod regroup;
mod subscribe;
mod third_party;

use pressel_arbiter::{Input, UserId};
use pressel_mcptt::{BodyError, Info, names};
use pressel_sip::{
    Header, Incoming, Method, Request, ResourcePriority, ResponseBuilder, ServerId, Status,
};

pub(super) use self::follow_up::follow_up;
pub(super) use self::message::{deliver_text, may_be_unverified_alert};
pub(super) use self::push_to_talk::media;
pub(super) use self::register::MAX_EXPIRES;
pub(super) use self::third_party::MAX_CORE_EXPIRES;
use super::context::{Context, Token};
use super::refusal::Refusal;
use super::{Control, aside, bodies, proxy, strangers};
use crate::directory::Named;

pub(super) const ALLOW: &str =
    "INVITE, ACK, CANCEL, BYE, OPTIONS, REGISTER, MESSAGE, INFO, PRACK, UPDATE, PUBLISH, SUBSCRIBE";
const ACCEPT: &str = "application/sdp, multipart/mixed, application/vnd.3gpp.mcptt-info+xml, application/dtmf-relay, text/plain";

/// Takes a request that is not a repeat.
pub(super) fn sip(control: &mut Control, incoming: &Incoming) {
    let request = &incoming.request;
    let cx = &mut control.cx;
    let refusal = match request.method() {
        Method::Register => return gate::authenticated(control, incoming, register::register),
        Method::Subscribe if let Some(id) = control.subscriptions.find(request) => {
            return subscribe::refresh(control, id, incoming);
        }
        _ if request.to_tag().is_some() => match control.legs.find(request) {
            Some(leg) => return in_dialog::request(control, leg, incoming),
            None if proxy::in_dialog(cx, incoming) => return,
            None => no_such_dialog(),
        },
        _ if let Some(hop) = proxy::next_hop(cx, incoming) => {
            return proxy::start((cx, &control.registrar), incoming, &hop);
        }
        Method::Invite if monitoring::is_discreet(cx, incoming) => {
            aside::set(cx, true);
            gate::authenticated(control, incoming, dial::dial);
            aside::set(&mut control.cx, false);
            return;
        }
        Method::Invite => return gate::authenticated(control, incoming, dial::dial),
        Method::Message if message::is_unverified_alert(cx, incoming) => {
            return message::unverified_alert(control, incoming);
        }
        Method::Message => return gate::authenticated(control, incoming, message::message),
        Method::Publish | Method::Subscribe if !subscribe::is_served(cx, incoming) => {
            subscribe::bad_event()
        }
        Method::Publish => return gate::authenticated(control, incoming, publish::publish),
        Method::Subscribe => return gate::authenticated(control, incoming, subscribe::subscribe),
        Method::Options => match gate::inspect(incoming) {
            // This is how a load balancer learns to send new devices elsewhere.
            Ok(_)
                if cx.arbiter.is_draining()
                    && cx.cluster.as_ref().is_some_and(|it| it.has_relief()) =>
            {
                Refusal::new(Status::SERVICE_UNAVAILABLE, "this node is being drained")
            }
            Ok(_) if strangers::is_spent(cx, incoming.flow) => {
                return answer_statelessly(cx, incoming, request.reply(Status::OK));
            }
            Ok(_) => return answer_statelessly(cx, incoming, capabilities(request)),
            Err(refusal) => refusal,
        },
        Method::Bye | Method::Info | Method::Update | Method::Prack | Method::Notify => {
            no_such_dialog()
        }
        method => not_served(method),
    };
    answer_statelessly(cx, incoming, refusal.quietly_to(cx, request));
}

pub(super) fn no_such_dialog() -> Refusal {
    Refusal::new(Status::DOES_NOT_EXIST, "there is no such call or subscription")
}

fn not_served(method: Method) -> Refusal {
    let status =
        if method == Method::Other { Status::NOT_IMPLEMENTED } else { Status::METHOD_NOT_ALLOWED };
    Refusal::new(status, "this method is not served").header(Header::Allow, ALLOW)
}

fn capabilities(request: &Request) -> ResponseBuilder {
    (request.reply(Status::OK).header(Header::Allow, ALLOW).header(Header::Accept, ACCEPT))
        .header(Header::AllowEvents, subscribe::EVENTS)
        .header(Header::Supported, gate::SUPPORTED.join(", "))
        .header(Header::AcceptResourcePriority, ResourcePriority::accepted())
}

/// For a sender who has proved nothing, and so gets to leave nothing behind.
pub(super) fn answer_statelessly(cx: &mut Context, incoming: &Incoming, response: ResponseBuilder) {
    if !cx.is_mute {
        cx.metrics.count_response(response.status());
        strangers::answer(cx, incoming.request.size(), incoming.stateless(&response));
    }
}

/// In a transaction, since the sender's credentials are spent.
pub(super) fn refuse(cx: &mut Context, incoming: &Incoming, refusal: Refusal) {
    if let Some(server) = accept(cx, incoming, Token::Nobody) {
        cx.respond(server, refusal.to(cx, &incoming.request));
    }
}

/// Starts a server transaction, or refuses the request if there is no room for one. Whatever may
/// be an emergency pushes out a finished transaction if it must.
pub(super) fn accept(cx: &mut Context, incoming: &Incoming, token: Token) -> Option<ServerId> {
    let accepted = match incoming.request.method() {
        Method::Register | Method::Publish | Method::Subscribe => {
            cx.transactions.accept(cx.now, incoming, token)
        }
        _ => cx.transactions.accept_urgent(cx.now, incoming, token),
    };
    let refuse = |full: &_| {
        answer_statelessly(
            cx,
            incoming,
            Refusal::overloaded(full).quietly_to(cx, &incoming.request),
        )
    };
    accepted.inspect_err(refuse).ok()
}

/// What the Request-URI names, if it is here.
pub(super) fn addressee(cx: &Context, incoming: &Incoming) -> Option<Named> {
    named(cx, incoming, incoming.request.uri())
        .or_else(|| monitoring::prefixed(cx, incoming).map(|(_, user)| Named::User(user)))
}

fn named(cx: &Context, incoming: &Incoming, uri: pressel_sip::Uri<'_>) -> Option<Named> {
    // A number may have its phone-context after it.
    let name = uri.user().filter(|_| cx.is_ours(uri, incoming.flow.local.ip()));
    let named = name.and_then(|name| cx.directory.find(name.split(';').next()?));
    named.or_else(|| cx.directory.find_identity(uri).map(Named::User))
}

/// What a URI in an MCPTT body names.
fn named_in_body(cx: &Context, incoming: &Incoming, uri: Option<&str>) -> Option<Named> {
    named(cx, incoming, pressel_sip::Uri::parse(uri?.trim())?)
}

fn mcptt_info(request: &Request) -> Result<Option<Info>, Refusal> {
    let parsed = request.part(names::INFO_TYPE).map(Info::parse).transpose();
    parsed.map_err(unreadable("mcptt-info"))
}

fn unreadable(body: &'static str) -> impl Fn(BodyError) -> Refusal {
    move |error| Refusal::new(Status::BAD_REQUEST, format_args!("{body}: {error}"))
}

fn note_position(cx: &mut Context, user: UserId, request: &Request) {
    if let Some(position) = bodies::position(request) {
        cx.input(user, Input::Locate(position));
    }
}

fn unsupported_body() -> Refusal {
    Refusal::new(Status::UNSUPPORTED_MEDIA_TYPE, "this kind of body is not served")
        .header(Header::Accept, ACCEPT)
}
