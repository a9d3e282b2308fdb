//! XCAP (RFC 4825), read-only: the documents that an MCPTT client starts from.

mod documents;

use std::sync::Arc;

use axum::Router;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use pressel_mcptt::documents::{Usage, capabilities};
use pressel_sip::Uri;
use sha2::{Digest, Sha256};

use super::Shared;
use super::caller::{Caller, Reader};
use super::extract::Path;
use super::problem::Problem;
use crate::directory::Denial;

const MISSING: Denial = Denial::NotFound("document");

pub(super) fn routes() -> Router<Arc<Shared>> {
    Router::new().route("/xcap/{*path}", get(document))
}

async fn document(
    Reader(mut caller): Reader,
    Path(path): Path<String>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let steps: Vec<&str> = path.split('/').collect();
    if steps.contains(&"~~") {
        let detail = "parts of documents are not served: ask for the whole";
        return Err(Problem::new(StatusCode::NOT_FOUND, detail));
    }
    let (auid, steps) = steps.split_first().ok_or(MISSING)?;
    let usage = Usage::named(auid).ok_or(MISSING)?;
    let host = headers.get(header::HOST).and_then(|host| host.to_str().ok());
    let xml = write(&mut caller, usage, steps, host).await?;

    let tag = format!("\"{}\"", BASE64_URL_SAFE_NO_PAD.encode(&Sha256::digest(&xml)[..18]));
    let held = headers.get_all(header::IF_NONE_MATCH).iter().filter_map(|it| it.to_str().ok());
    let mut held =
        held.flat_map(|tags| tags.split(',')).map(|it| it.trim().trim_start_matches("W/"));
    let is_held = held.any(|held| held == tag || held == "*");
    let caching = [(header::ETAG, tag), (header::CACHE_CONTROL, "private, no-cache".into())];
    Ok(if is_held {
        (StatusCode::NOT_MODIFIED, caching).into_response()
    } else {
        (caching, [(header::CONTENT_TYPE, usage.content_type())], xml).into_response()
    })
}

/// Releases and clients differ on what a document is called, and there is one of each kind for a
/// user or for the service. So any name will do.
async fn write(
    caller: &mut Caller,
    usage: Usage,
    steps: &[&str],
    host: Option<&str>,
) -> Result<String, Problem> {
    let access = caller.access();
    let user = |id| name(caller, id).and_then(|name| access.user(&name).ok()).ok_or(MISSING);
    match (usage, steps) {
        (Usage::Capabilities, ["global", "index"]) => Ok(capabilities()),
        (Usage::Group, ["global", "byGroupID", id]) => {
            let group = name(caller, id).and_then(|name| access.group(&name).ok());
            documents::group(caller, group.ok_or(MISSING)?).await
        }
        (Usage::Service, ["global", _, ..]) => documents::service(caller).await,
        (Usage::Profile, ["users", id, _]) => {
            let user = user(id)?;
            documents::profile(caller, user).await
        }
        (Usage::Ue, ["users", id, _, ..]) => {
            let user = user(id)?;
            documents::ue(caller, user).await
        }
        // A device that has no user yet asks under an ID of its own.
        (Usage::UeInitial, ["users", id, _, ..]) => {
            let user =
                if name(caller, id).is_some() { Some(user(id)?) } else { caller.actor.user() };
            let host = host.ok_or(Problem::new(StatusCode::BAD_REQUEST, "Host is missing"))?;
            documents::ue_initial(caller, user, host.into()).await
        }
        _ => Err(MISSING.into()),
    }
}

/// `alice`, of `sip:alice@DOMAIN`.
fn name(caller: &Caller, id: &str) -> Option<String> {
    let uri = Uri::parse(id).filter(|it| it.host().eq_ignore_ascii_case(caller.directory.domain()));
    uri?.user().map(String::from)
}
