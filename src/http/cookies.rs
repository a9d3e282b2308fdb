//! How a session travels: its secret in a cookie that no script can read, and its CSRF token in
//! each request. Neither counts without the other.
//!
//! A browser has a cookie for each user who has logged in, and a tab's token says which is its
//! own. So two tabs can be two users.

use axum::http::{HeaderMap, Uri, header};
use subtle::ConstantTimeEq;

use crate::store::csrf_token;

const TOKEN_HEADER: &str = "x-csrf-token";
/// For a WebSocket or an audio element, which can send no header.
const TOKEN_PARAMETER: &str = "csrf-token";
const PREFIX: &str = "pressel-";
/// More users than share a browser.
const MAX_COOKIES: usize = 32;

pub(super) fn is_from_console(headers: &HeaderMap, uri: &Uri) -> bool {
    token(headers, uri).is_some()
}

/// The secret of the session whose token the request has.
pub(super) fn chosen(headers: &HeaderMap, uri: &Uri) -> Option<String> {
    let token = token(headers, uri)?;
    secrets(headers).find(|it| csrf_token(it).as_bytes().ct_eq(&token).into()).map(Into::into)
}

pub(super) fn secrets(headers: &HeaderMap) -> impl Iterator<Item = &str> {
    let lines = headers.get_all(header::COOKIE).iter().map(|line| line.as_bytes());
    let pairs = lines.flat_map(|line| line.split(|&byte| byte == b';'));
    pairs
        .filter_map(|pair| str::from_utf8(pair).ok()?.trim().split_once('='))
        .filter_map(|(name, secret)| name.starts_with(PREFIX).then_some(secret))
        .take(MAX_COOKIES)
}

/// The `Set-Cookie` that gives `user` this secret, or with none, takes theirs away.
pub(super) fn setting(request: &HeaderMap, user: &str, secret: Option<&str>) -> String {
    let text = |name| request.get(name).and_then(|it| it.to_str().ok()).unwrap_or_default();
    let is_secure = text(header::ORIGIN).starts_with("https:");
    // All of a host's ports share their cookies, and another server may be on one.
    let port = text(header::HOST).rsplit_once(':').and_then(|(_, port)| port.parse::<u16>().ok());
    let port = port.unwrap_or(if is_secure { 443 } else { 80 });
    format!(
        "{PREFIX}{port}-{user}={}; Path=/api/v1; HttpOnly; SameSite=Strict{}{}",
        secret.unwrap_or_default(),
        if is_secure { "; Secure" } else { "" },
        if secret.is_none() { "; Max-Age=0" } else { "" },
    )
}

fn token(headers: &HeaderMap, uri: &Uri) -> Option<Vec<u8>> {
    let in_query = || {
        let mut pairs = form_urlencoded::parse(uri.query()?.as_bytes());
        pairs.find(|(name, _)| name == TOKEN_PARAMETER).map(|(_, it)| it.as_bytes().into())
    };
    headers.get(TOKEN_HEADER).map(|it| it.as_bytes().into()).or_else(in_query)
}
