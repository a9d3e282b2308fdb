//! What every request and answer goes through, since any of them may be a browser's.

use axum::extract::{ConnectInfo, Request};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::problem::Problem;
use crate::porter::Pass;

const FETCH_SITE: &str = "sec-fetch-site";

/// For an answer that does not say otherwise.
const DEFAULTS: [(header::HeaderName, &str); 3] = [
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::CONTENT_SECURITY_POLICY, "default-src 'none'; frame-ancestors 'none'"),
    (header::CACHE_CONTROL, "no-store"),
];

pub(super) async fn guard(request: Request, next: Next) -> Response {
    request.extensions().get::<ConnectInfo<Pass>>().inspect(|pass| pass.renew());
    let from_console = super::cookies::is_from_console(request.headers(), request.uri());
    let mut response = if is_foreign(request.headers()) {
        let detail = "a page from another origin may not use this server";
        Problem::new(StatusCode::FORBIDDEN, detail).into_response()
    } else {
        next.run(request).await
    };
    let headers = response.headers_mut();
    for (name, value) in DEFAULTS {
        headers.entry(name).or_insert(HeaderValue::from_static(value));
    }
    // A Basic challenge would open the browser's own dialog on top of the console's.
    if let Some(challenge) = headers.get_mut(header::WWW_AUTHENTICATE).filter(|_| from_console) {
        *challenge = HeaderValue::from_static("Bearer realm=\"Pressel\"");
    }
    response
}

/// Whether another origin's page made the request. A browser names the origin in each that can
/// change something or open a WebSocket. Its own verdict holds even if a proxy has changed `Host`.
fn is_foreign(headers: &HeaderMap) -> bool {
    let text = |name: &str| headers.get(name).map(|it| it.to_str().unwrap_or_default());
    let Some(origin) = text("origin") else { return false };
    match text(FETCH_SITE) {
        Some(site) => site != "same-origin",
        None => !origin
            .split_once("://")
            .zip(text("host"))
            .is_some_and(|((_, theirs), ours)| theirs.eq_ignore_ascii_case(ours)),
    }
}
