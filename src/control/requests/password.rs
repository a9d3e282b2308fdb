//! Digest: whether a sender knows a user's password, without showing who exists or helping a guesser.

use pressel_arbiter::UserId;
use pressel_sip::{Algorithm, Credentials, Flow, Ha1, Incoming, Verdict};

use super::gate::Identity;
use crate::control::context::Context;
use crate::control::registrar::Registrar;
use crate::control::triage;
use crate::guesses::{self, Attempt, source};

/// Checks the request's credentials, and uses them up.
pub(super) fn identify(cx: &mut Context, registrar: &Registrar, incoming: &Incoming) -> Identity {
    let Incoming { request, flow, .. } = incoming;
    let Some(credentials) = Credentials::parse(request, cx.directory.domain()) else {
        return Identity::Unproved { stale: false };
    };
    if credentials.algorithm() != cx.directory.algorithm_for(credentials.user(), &cx.decoy) {
        complain(cx, &credentials, *flow, "wrong digest algorithm; check digest-algorithm");
        return Identity::Unproved { stale: false };
    }
    let user = cx.directory.find_user(credentials.user());
    let attempt = attempt(cx, registrar, incoming, user);
    let (known, ha1) =
        secret(cx, user.filter(|_| is_heard(registrar, &attempt, user, *flow)), &credentials);
    let (method, from) = (request.method(), source(flow.remote.ip()));
    // A device answers in advance with its last nonce, whichever supply that came from.
    let verdict = [&mut cx.authenticator, &mut cx.aside.authenticator]
        .into_iter()
        .map(|it| it.verify((cx.now, from), method, request.uri(), &credentials, &ha1))
        .find(|verdict| *verdict != Verdict::Stale);
    match (verdict.unwrap_or(Verdict::Stale), known) {
        (Verdict::Accepted, Some(user)) => Identity::User(user),
        (Verdict::Stale, _) | (Verdict::Replayed, Some(_)) => Identity::Unproved { stale: true },
        _ => {
            cx.guesses.note_wrong(&attempt, cx.now);
            let why = attempt.wait.map_or("wrong user name or password", |_| guesses::TOO_MANY);
            complain(cx, &credentials, *flow, why);
            Identity::False { wait: attempt.wait }
        }
    }
}

/// Whether [`identify`] would find that `credentials` are those of `user`. They are not used up.
pub(crate) fn is_right(
    (cx, registrar): (&Context, &Registrar),
    incoming: &Incoming,
    user: Option<UserId>,
    credentials: &Credentials<'_>,
) -> bool {
    let (flow, attempt) = (incoming.flow, attempt(cx, registrar, incoming, user));
    let (known, ha1) =
        secret(cx, user.filter(|_| is_heard(registrar, &attempt, user, flow)), credentials);
    let supplies = [&cx.authenticator, &cx.aside.authenticator];
    supplies.iter().any(|it| it.has_given((cx.now, source(flow.remote.ip())), credentials))
        && credentials.fit(incoming.request.method(), &ha1)
        && known.is_some()
}

/// Favoured are those who are registered from the address, and anyone who calls for help.
fn attempt(
    cx: &Context,
    registrar: &Registrar,
    incoming: &Incoming,
    user: Option<UserId>,
) -> Attempt {
    let from = incoming.flow.remote.ip();
    let is_near = |user| registrar.of(user).any(|(_, it)| it.path.source.remote.ip() == from);
    let favoured = || user.filter(|&it| is_near(it) || triage::claims(cx, incoming, user));
    cx.guesses.attempt(from, cx.now, favoured)
}

/// Nothing that others do keeps a user out at the very place where they are registered.
fn is_heard(registrar: &Registrar, attempt: &Attempt, user: Option<UserId>, flow: Flow) -> bool {
    attempt.is_allowed() || user.is_some_and(|user| registrar.is_at(user, flow))
}

/// The user and their hash, if they have one. Anyone else gets a decoy, so that they take as long
/// to refuse as a wrong password.
fn secret(
    cx: &Context,
    user: Option<UserId>,
    credentials: &Credentials<'_>,
) -> (Option<UserId>, Ha1) {
    let (algorithm, has_domain) = (credentials.algorithm(), credentials.has_domain());
    let own = user.and_then(|user| cx.directory.user(user).digest?.ha1_by(algorithm, has_domain));
    let decoy = match algorithm {
        Algorithm::Md5 => Ha1::Md5(std::array::from_fn(|at| cx.decoy_hash[at])),
        Algorithm::Sha256 => Ha1::Sha256(cx.decoy_hash),
    };
    (user.filter(|_| own.is_some()), own.unwrap_or(decoy))
}

/// A name that is nobody's is not logged: it may be a password, typed into the wrong field.
fn complain(cx: &mut Context, credentials: &Credentials<'_>, from: Flow, why: &str) {
    if cx.may_log_stranger() {
        let user = cx.directory.find_user(credentials.user()).map(|it| &cx.directory.user(it).name);
        tracing::warn!(user = user.map_or("(unknown)", |name| name), %from, "{why}");
    }
}
