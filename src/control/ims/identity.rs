//! Which user a trusted peer speaks for.

use pressel_arbiter::UserId;
use pressel_sip::{Envelope, Header, Method, NameAddr, Uri};

use crate::control::context::Context;
use crate::store::records::{Subscriber, Warrant};

/// Identities that are read from one header. An implicit registration set has a few.
const MAX_LISTED: usize = 32;

/// Whom the core invoked the server for, and in which session case (RFC 5502).
pub(crate) fn served_user<'a>(request: &'a Envelope, case: &str) -> Option<NameAddr<'a>> {
    let served = NameAddr::parse(request.header("P-Served-User")?)?;
    served.params().get("sescase")?.eq_ignore_ascii_case(case).then_some(served)
}

/// The identities that a trusted peer gives a request's sender, the best first.
pub(crate) fn asserted(request: &Envelope) -> Vec<Uri<'_>> {
    if request.method() == Method::Register {
        // A core that registers for a user names them in To, and itself in From.
        return [request.to().uri()].into_iter().chain(associated(request)).collect();
    }
    let served = served_user(request, "orig");
    if served.is_none() && request.header(Header::PAssertedIdentity).is_none() {
        return vec![request.from().uri()];
    }
    let listed = request.values(Header::PAssertedIdentity).take(MAX_LISTED);
    served.into_iter().chain(listed.filter_map(NameAddr::parse)).map(|it| it.uri()).collect()
}

/// The other identities of the user in a third-party REGISTER (RFC 7315 4.1).
///
/// Kamailio 5.6 puts several inside one pair of brackets. When it cannot find the user it repeats
/// the last user's header, so one that lacks the identity in To is not believed.
pub(crate) fn associated(request: &Envelope) -> Vec<Uri<'_>> {
    let pieces = request.headers("P-Associated-URI").flat_map(|it| it.split([',', '<', '>']));
    let all = pieces.filter_map(|piece| Uri::parse(piece.trim())).take(MAX_LISTED);
    let (own, others): (Vec<_>, Vec<_>) = all.partition(|it| it.equivalent(&request.to().uri()));
    if own.is_empty() { Vec::new() } else { others }
}

/// The user whose identity the directory says that `uri` is.
pub(crate) fn owner(cx: &Context, uri: Uri<'_>) -> Option<UserId> {
    let (directory, ims, host) = (&cx.directory, &cx.config.ims, uri.host());
    let named = uri.user().and_then(|name| directory.find_user(name.split(';').next()?));
    let is_home = host.eq_ignore_ascii_case(directory.domain()) || ims.is_home(host);
    // Once the home domains are known, another network's alice is not ours.
    (named.filter(|_| is_home).or_else(|| directory.find_identity(uri)))
        .or(named.filter(|_| ims.domains.is_empty()))
}

/// Whether `subscriber` is still `user`. The directory may have changed.
pub(crate) fn holds(cx: &Context, user: UserId, subscriber: &Subscriber) -> bool {
    let Subscriber { identity, warrant, .. } = subscriber;
    let owner_of = |text| owner(cx, Uri::parse(text)?);
    match warrant {
        Warrant::Listed(listed) => owner_of(listed) == Some(user),
        Warrant::Token => cx.issuer.is_some() && owner_of(identity).is_none_or(|it| it == user),
    }
}

/// Who a trusted peer's request is from, and why that is so.
pub(crate) fn sender(cx: &Context, request: &Envelope) -> Option<(UserId, Warrant)> {
    asserted(request).into_iter().find_map(|uri| {
        let listed = owner(cx, uri).map(|user| (user, Warrant::Listed(uri.as_str().into())));
        listed.or_else(|| {
            let super::Registered { user, subscriber, .. } = cx.subscribers.get(uri)?;
            let stands = cx.directory.has_user(*user) && holds(cx, *user, subscriber);
            stands.then(|| (*user, subscriber.warrant.clone()))
        })
    })
}
