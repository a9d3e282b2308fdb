//! Who a request is from, and whether it asks for anything that the server cannot do.

use std::time::Duration;

use pressel_arbiter::UserId;
use pressel_mcptt::Warning;
use pressel_sip::{
    Credentials, Header, Incoming, Method, NameAddr, Params, Priorities, Request, ResourcePriority,
    Scheme, ServerId, Status,
};

use super::{accept, access_token, addressee, answer_statelessly, password, third_party};
use crate::control::context::{Context, Token};
use crate::control::ims::identity;
use crate::control::refusal::Refusal;
use crate::control::registrar::Registrar;
use crate::control::{Control, strangers, triage};
use crate::directory::Named;
use crate::guesses;

/// The extensions that a request may require.
pub(super) const SUPPORTED: [&str; 7] =
    ["timer", "resource-priority", "answermode", "100rel", "precondition", "path", "outbound"];

/// A request whose sender is known, in its transaction.
pub(super) struct Admitted<'a> {
    pub(super) incoming: &'a Incoming,
    pub(super) server: ServerId,
    pub(super) user: UserId,
    pub(super) priority: Option<ResourcePriority>,
    /// For the leg that it starts, if it is an INVITE.
    pub(super) leg: pressel_arbiter::LegId,
}

pub(crate) enum Identity {
    User(UserId),
    /// It has yet to be challenged, or its answer was made for an old challenge.
    Unproved {
        stale: bool,
    },
    /// A wrong password and an unknown name look the same. After many, the sender must `wait` seconds.
    False {
        wait: Option<u64>,
    },
    /// The user is sending more requests than they may.
    Hasty,
    /// A trusted peer speaks for someone who is not in the directory.
    Stranger,
}

/// Gives the request to `serve` once its sender has proved who they are.
pub(super) fn authenticated(
    control: &mut Control,
    incoming: &Incoming,
    serve: fn(&mut Control, &Admitted<'_>) -> Result<(), Refusal>,
) {
    let (cx, request) = (&mut control.cx, &incoming.request);
    let sender = identify(cx, &control.registrar, incoming);
    let user = match access_token::weigh(cx, incoming, sender) {
        Err(refusal) => return super::refuse(cx, incoming, refusal),
        Ok(Identity::User(user)) => user,
        Ok(Identity::False { .. }) if super::message::may_be_unverified_alert(cx, incoming) => {
            return super::message::unverified_alert(control, incoming);
        }
        Ok(identity) => {
            return turn_back((cx, &control.registrar), incoming, identity, Status::UNAUTHORIZED);
        }
    };
    let leg = if cx.aside.is_in_use() { cx.arbiter.new_leg_aside() } else { cx.arbiter.new_leg() };
    let token =
        if request.method() == Method::Invite { Token::Answering(leg) } else { Token::Nobody };
    let Some(server) = accept(cx, incoming, token) else { return };
    let served = check_detour(cx, incoming).and(inspect(incoming)).and_then(|priority| {
        let admitted = Admitted { incoming, server, user, priority, leg };
        let adopted = third_party::adopt(control, &admitted);
        let served = serve(control, &admitted);
        // Any sooner, and a device that is dialling a call would be called for it too.
        adopted.inspect(|&device| control.registrar.announce(&mut control.cx, device, true));
        served
    });
    if let Err(refusal) = served {
        control.cx.respond(server, refusal.to(&control.cx, request));
    }
}

/// Challenges a sender with status `challenge`, or refuses one who has failed.
pub(crate) fn turn_back(
    (cx, registrar): (&mut Context, &Registrar),
    incoming: &Incoming,
    identity: Identity,
    challenge: Status,
) {
    let request = &incoming.request;
    let response = match identity {
        Identity::Unproved { stale } => {
            let header = if challenge == Status::UNAUTHORIZED {
                Header::WwwAuthenticate
            } else {
                Header::ProxyAuthenticate
            };
            let answered =
                Credentials::parse(request, cx.directory.domain()).map(|it| it.user().to_owned());
            let name = answered.or_else(|| request.from().uri().user().map(Into::into));
            let (name, flow) = (name.unwrap_or_default(), incoming.flow);
            let algorithm = cx.directory.algorithm_for(&name, &cx.decoy);
            let asker = (cx.now, guesses::source(flow.remote.ip()));
            let value = cx.authenticator.challenge(asker, algorithm, stale);
            // Whoever forges a registered device's address must not silence the device itself.
            let is_own = |cx: &Context| {
                cx.directory.find_user(&name).is_some_and(|it| registrar.is_at(it, flow))
            };
            if strangers::is_spent(cx, flow) && is_own(cx) && !cx.is_mute {
                return cx
                    .transactions
                    .refuse(incoming, request.reply(challenge).header(header, value));
            }
            request.reply(challenge).header(header, value)
        }
        // Someone may yet log on at the device with a token.
        Identity::Stranger if cx.issuer.is_some() && third_party::core(cx, incoming).is_some() => {
            request.reply(Status::OK)
        }
        Identity::Stranger if addressee(cx, incoming) == Some(Named::Service) => {
            Refusal::from(Warning::UnknownUser).to(cx, request)
        }
        Identity::Stranger => {
            let asserted = identity::asserted(request).first().map(ToString::to_string);
            let name: String = asserted.unwrap_or_default().chars().take(128).collect();
            let text = format!("{name} is not a user here, nor among any user's identities");
            Refusal::new(Status::FORBIDDEN, text).to(cx, request)
        }
        Identity::False { wait: Some(seconds) } => Refusal::overloaded(guesses::TOO_MANY)
            .header(Header::RetryAfter, seconds)
            .quietly_to(cx, request),
        Identity::Hasty => {
            let refusal = Refusal::overloaded("the user is over [limits] request-rate");
            refusal.header(Header::RetryAfter, 1).quietly_to(cx, request)
        }
        _ => Refusal::new(Status::FORBIDDEN, "wrong user name or password").quietly_to(cx, request),
    };
    answer_statelessly(cx, incoming, response);
}

pub(super) fn is_trusted(cx: &Context, incoming: &Incoming) -> bool {
    cx.trusts(incoming.flow)
}

pub(crate) fn identify(cx: &mut Context, registrar: &Registrar, incoming: &Incoming) -> Identity {
    if is_trusted(cx, incoming) {
        let sender = identity::sender(cx, &incoming.request);
        return sender.map_or(Identity::Stranger, |(user, _)| Identity::User(user));
    }
    let identity = password::identify(cx, registrar, incoming);
    let Identity::User(user) = identity else { return identity };
    strangers::vouch(cx, incoming.flow);
    if cx.requests.wait(&user, cx.now).is_none() {
        let cost = Duration::from_secs(1) / cx.config.limits.request_rate.get();
        cx.requests.spend(user, cx.now, cost);
    } else if !triage::claims(cx, incoming, Some(user)) {
        return Identity::Hasty;
    }
    identity
}

/// A request that was on its way to a user says nothing of what its sender wants here. It has come
/// by a terminating filter criterion, or because that user registered this server as their Contact.
fn check_detour(cx: &Context, incoming: &Incoming) -> Result<(), Refusal> {
    let request = &incoming.request;
    if !is_trusted(cx, incoming) {
        return Ok(());
    }
    let first_hop = request.values(Header::Via).last().unwrap_or_default();
    let sent_by = Params::split(first_hop).0.rsplit(' ').next();
    if sent_by == Some(&cx.advertised.on(incoming.flow)) {
        return Err(Refusal::new(Status::LOOP_DETECTED, "this server's own request has come back"));
    }
    let called = request.header("P-Called-Party-ID").and_then(NameAddr::parse);
    let mut callees = identity::served_user(request, "term").into_iter().chain(called);
    if callees.any(|callee| identity::owner(cx, callee.uri()).is_some()) {
        let text =
            "terminating filter criteria, or a Contact, must not send a user's requests here";
        return Err(Refusal::new(Status::FORBIDDEN, text));
    }
    Ok(())
}

/// RFC 3261 8.2.2 and RFC 4412 4.6.2. Returns the priority that the request claims.
pub(super) fn inspect(incoming: &Incoming) -> Result<Option<ResourcePriority>, Refusal> {
    let (request, is_secure) = (&incoming.request, incoming.flow.transport.is_secure());
    let scheme = request.uri().scheme();
    if !(matches!(scheme, Scheme::Sip | Scheme::Tel) || (scheme == Scheme::Sips && is_secure)) {
        return Err(Refusal::new(
            Status::UNSUPPORTED_URI_SCHEME,
            "only sip: and tel: addresses are served, and sips: over TLS",
        ));
    }
    let unsupported: Vec<_> = request.unsupported(&SUPPORTED).collect();
    if !unsupported.is_empty() {
        let refusal = Refusal::new(Status::BAD_EXTENSION, "a required extension is not supported");
        return Err(refusal.header(Header::Unsupported, unsupported.join(", ")));
    }
    claimed_priority(request)
}

pub(crate) fn claimed_priority(request: &Request) -> Result<Option<ResourcePriority>, Refusal> {
    let priorities =
        Priorities::parse(request).map_err(|error| Refusal::new(Status::BAD_REQUEST, error))?;
    if request.requires("resource-priority") && !priorities.is_understood() {
        let refusal = Refusal::new(
            Status::UNKNOWN_RESOURCE_PRIORITY,
            "no Resource-Priority value is understood",
        );
        return Err(refusal.header(Header::AcceptResourcePriority, ResourcePriority::accepted()));
    }
    Ok(priorities.highest())
}
