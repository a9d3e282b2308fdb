//! Logging a browser in and out.

use std::sync::Arc;

use axum::Json;
use axum::extract::{ConnectInfo, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use pressel_arbiter::UserId;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::directory::Denial;
use crate::http::caller::{Caller, now};
use crate::http::extract::Body;
use crate::http::problem::Problem;
use crate::http::{Shared, cookies};
use crate::porter::Pass;
use crate::store::csrf_token;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(list_sessions, log_in)).routes(routes!(log_out))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Credentials {
    name: String,
    password: String,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
struct Session {
    user: String,
    alias: Option<String>,
    /// To be sent with the cookie, as `X-CSRF-Token` or as the query's `csrf-token`.
    csrf_token: String,
}

impl Session {
    fn new(shared: &Shared, user: UserId, secret: &str) -> Self {
        let directory = shared.core.directory();
        let entry = directory.user(user);
        Self {
            user: entry.name.clone(),
            alias: entry.alias.clone(),
            csrf_token: csrf_token(secret),
        }
    }
}

/// The sessions whose cookies a request has, with their secrets.
fn held<'a>(shared: &Shared, headers: &'a HeaderMap) -> Vec<(UserId, &'a str)> {
    let directory = shared.core.directory();
    let find = |secret| Some((shared.sessions.find(secret, &directory, now())?, secret));
    cookies::secrets(headers).filter_map(find).collect()
}

/// List the sessions whose cookies the browser has
#[utoipa::path(get, path = "/sessions", security(()), responses((status = OK, body = Vec<Session>)))]
async fn list_sessions(
    State(shared): State<Arc<Shared>>,
    headers: HeaderMap,
) -> Reply<Vec<Session>> {
    let sessions = held(&shared, &headers).into_iter();
    Ok(Json(sessions.map(|(user, secret)| Session::new(&shared, user, secret)).collect()))
}

/// Log a browser in, and give it a session cookie
#[utoipa::path(post, path = "/sessions", security(()), request_body = Credentials, responses((status = CREATED, body = Session)))]
async fn log_in(
    State(shared): State<Arc<Shared>>,
    ConnectInfo(pass): ConnectInfo<Pass>,
    headers: HeaderMap,
    Body(Credentials { name, password }): Body<Credentials>,
) -> Result<impl IntoResponse, Problem> {
    let directory = shared.core.directory();
    let user = shared
        .passwords
        .try_one(&directory, pass.peer(), (name.trim(), &password))?
        .ok_or_else(|| Denial::Forbidden("the name or the password is wrong".into()))?;
    // A new secret would log the user's other tabs out.
    let secret = match held(&shared, &headers).into_iter().find(|(holder, _)| *holder == user) {
        Some((_, secret)) => secret.to_owned(),
        None => {
            let shared = shared.clone();
            let begin = move || shared.sessions.begin(user, &directory, now());
            tokio::task::spawn_blocking(begin).await.map_err(Problem::internal)?
        }
    };
    let session = Session::new(&shared, user, &secret);
    let cookie = cookies::setting(&headers, &session.user, Some(&secret));
    Ok((StatusCode::CREATED, [(header::SET_COOKIE, cookie)], Json(session)))
}

/// End the session by which the request is made
#[utoipa::path(delete, path = "/sessions/current", responses((status = NO_CONTENT)))]
async fn log_out(mut caller: Caller, headers: HeaderMap) -> Result<impl IntoResponse, Problem> {
    let secret = caller.session().ok_or(Denial::NotFound("session"))?.to_owned();
    let end = move |caller: &Caller| {
        caller.shared.sessions.end(&secret);
        Ok(())
    };
    caller.block(end).await?;
    let cookie = cookies::setting(&headers, caller.access().name(), None);
    Ok((StatusCode::NO_CONTENT, [(header::SET_COOKIE, cookie)]))
}
