//! Who a request is from, and whether it asks for anything that the server cannot do.

use pressel_arbiter::UserId;
use pressel_mcptt::Warning;
use pressel_sip::{
    Credentials, Ha1, Header, Incoming, Method, NameAddr, Priorities, Request, ResourcePriority,
    Scheme, ServerId, Status, Verdict,
};

use super::{accept, addressee, answer_statelessly};
use crate::control::Control;
use crate::control::context::{Context, Token};
use crate::control::refusal::Refusal;
use crate::directory::Named;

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
    /// A wrong password and an unknown name look the same.
    False,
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
    let user = match identify(cx, incoming) {
        Identity::User(user) => user,
        Identity::False if super::message::may_be_unverified_alert(cx, incoming) => {
            return super::message::unverified_alert(control, incoming);
        }
        identity => return turn_back(cx, incoming, identity, Status::UNAUTHORIZED),
    };
    let leg = if cx.aside.is_in_use() { cx.arbiter.new_leg_aside() } else { cx.arbiter.new_leg() };
    let token =
        if request.method() == Method::Invite { Token::Answering(leg) } else { Token::Nobody };
    let Some(server) = accept(cx, incoming, token) else { return };
    let served = inspect(incoming)
        .and_then(|priority| serve(control, &Admitted { incoming, server, user, priority, leg }));
    if let Err(refusal) = served {
        control.cx.respond(server, refusal.to(&control.cx, request));
    }
}

/// Challenges a sender with status `challenge`, or refuses one who has failed.
pub(crate) fn turn_back(
    cx: &mut Context,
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
            let algorithm = cx.directory.algorithm_for(&name.unwrap_or_default(), &cx.decoy);
            request
                .reply(challenge)
                .header(header, cx.authenticator.challenge(cx.now, algorithm, stale))
        }
        Identity::Stranger if addressee(cx, incoming) == Some(Named::Service) => {
            Refusal::from(Warning::UnknownUser).to(cx, request)
        }
        Identity::Stranger => {
            Refusal::new(Status::FORBIDDEN, "the asserted user is not in the directory")
                .to(cx, request)
        }
        _ => Refusal::new(Status::FORBIDDEN, "wrong user name or password").quietly_to(cx, request),
    };
    answer_statelessly(cx, incoming, response);
}

pub(super) fn is_trusted(cx: &Context, incoming: &Incoming) -> bool {
    cx.trusts(incoming.flow)
}

pub(crate) fn identify(cx: &mut Context, incoming: &Incoming) -> Identity {
    let request = &incoming.request;
    if is_trusted(cx, incoming) {
        return asserted(cx, request).map_or(Identity::Stranger, Identity::User);
    }
    let Some(credentials) = Credentials::parse(request, cx.directory.domain()) else {
        return Identity::Unproved { stale: false };
    };
    let algorithm = cx.directory.algorithm_for(credentials.user(), &cx.decoy);
    if credentials.algorithm() != algorithm {
        if cx.may_log_stranger() {
            let name: String = credentials.user().chars().take(64).collect();
            tracing::warn!(user = name, from = %incoming.flow, "wrong digest algorithm; check digest-algorithm");
        }
        return Identity::Unproved { stale: false };
    }
    let user = cx.directory.find_user(credentials.user());
    let known = user.and_then(|user| {
        Some((user, cx.directory.user(user).digest?.ha1_by(algorithm, credentials.has_domain())?))
    });
    // An unknown name takes as long to refuse as a wrong password.
    let ha1 = known.map_or(Ha1::by(algorithm, "", "", &cx.decoy), |(_, ha1)| ha1);
    // A device answers in advance with its last nonce, whichever supply that came from.
    let verdict = [&mut cx.authenticator, &mut cx.aside.authenticator]
        .into_iter()
        .map(|it| it.verify(cx.now, request.method(), request.uri(), &credentials, &ha1))
        .find(|verdict| *verdict != Verdict::Stale);
    match (verdict.unwrap_or(Verdict::Stale), known) {
        (Verdict::Accepted, Some((user, _))) => Identity::User(user),
        (Verdict::Stale | Verdict::Replayed, Some(_)) => Identity::Unproved { stale: true },
        _ => {
            if cx.may_log_stranger() {
                let name: String = credentials.user().chars().take(64).collect();
                tracing::warn!(user = name, from = %incoming.flow, "wrong user name or password");
            }
            Identity::False
        }
    }
}

/// A core that registers for a user names them in To, and itself in From.
fn asserted(cx: &Context, request: &Request) -> Option<UserId> {
    let find = |address: NameAddr<'_>| cx.directory.find_user(&address.uri().user()?);
    let mut asserted = request.values(Header::PAssertedIdentity).peekable();
    match request.method() {
        Method::Register => find(request.to()),
        _ if asserted.peek().is_some() => asserted.filter_map(NameAddr::parse).find_map(find),
        _ => find(request.from()),
    }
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
