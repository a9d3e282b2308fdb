//! The access token in a request for service authorisation (TS 24.379 7.3, TS 33.180 annex B).
//!
//! It never stands in for digest. Behind a core it says which user is at a device that the
//! directory gives to nobody. Anywhere else it must agree with who the sender is known to be.

use std::fmt::Display;

use pressel_mcptt::{Warning, names};
use pressel_sip::{Header, Incoming, Method, quoted};

use super::gate::{self, Identity};
use super::third_party;
use crate::control::context::Context;
use crate::control::ims::identity;
use crate::control::refusal::Refusal;
use crate::directory::PublicId;
use crate::oidc::{Fault, Purpose};
use crate::store::records::Warrant;

/// Who the sender is once their token has been read, if there is one and an issuer to check it by.
pub(super) fn weigh(
    cx: &Context,
    incoming: &Incoming,
    sender: Identity,
) -> Result<Identity, Refusal> {
    let request = &incoming.request;
    let is_register = request.method() == Method::Register;
    let asks = (is_register || request.method() == Method::Publish) && !is_leaving(incoming);
    let (Some(issuer), Identity::User(_) | Identity::Stranger, true) = (&cx.issuer, &sender, asks)
    else {
        return Ok(sender);
    };
    let inner = third_party::enclosed(request);
    let info = inner.as_ref().unwrap_or(request).part(names::INFO_TYPE);
    let token = info.map(pressel_mcptt::access_token).transpose().map_err(|it| failed(cx, it))?;
    let Some(token) = token.flatten() else { return Ok(sender) };

    let known = if let Identity::User(user) = sender { Some(user) } else { None };
    let holder = match issuer.verify(&token, Purpose::Service, cx.wall_clock() / 1000) {
        Ok(id) => cx.directory.find_by_uri(&id),
        // A client repeats its first token in every REGISTER. Neither that token's age nor the
        // issuer's absence may take a known user off the air.
        Err(Fault::Expired | Fault::UnknownKey) if is_register && known.is_some() => {
            return Ok(sender);
        }
        Err(fault @ Fault::UnknownKey) => return Err(Refusal::overloaded(fault)),
        Err(fault) => return Err(failed(cx, fault)),
    };
    let holder = holder.ok_or_else(|| failed(cx, "the token's MCPTT ID is not a user here"))?;
    if known == Some(holder) || is_shared(cx, incoming) {
        Ok(Identity::User(holder))
    } else {
        Err(failed(cx, "the token is another user's"))
    }
}

fn is_leaving(Incoming { request, .. }: &Incoming) -> bool {
    match request.contact().filter(|_| request.method() == Method::Register) {
        Some(contact) => super::register::asked(request, &contact).is_zero(),
        None => request.number(Header::Expires) == Some(0),
    }
}

/// Whether the request is from a subscriber of a core, at whose device anyone may log on.
fn is_shared(cx: &Context, incoming: &Incoming) -> bool {
    let request = &incoming.request;
    let is_cores = match request.method() {
        Method::Register => third_party::core(cx, incoming).is_some(),
        _ => gate::is_trusted(cx, incoming),
    };
    is_cores
        && identity::asserted(request).into_iter().any(|uri| PublicId::of(uri).is_some())
        && identity::sender(cx, request).is_none_or(|(_, warrant)| warrant == Warrant::Token)
}

/// The numbered warning is for the client, and the words for whoever is setting it up.
fn failed(cx: &Context, why: impl Display) -> Refusal {
    let why = why.to_string();
    tracing::info!(why, "an access token is not accepted");
    let explanation = format!("399 {} {}", cx.directory.domain(), quoted(&why));
    Refusal::from(Warning::AuthorisationFailed).header(Header::Warning, explanation)
}
