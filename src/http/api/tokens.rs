//! Bearer tokens.

use axum::Json;
use axum::http::StatusCode;
use pressel_arbiter::{Right, UserId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::config::Seconds;
use crate::directory::{Actor, Denial};
use crate::http::caller::{Caller, now};
use crate::http::extract::{Body, Path, Query};
use crate::http::page::{Page, Paging};
use crate::http::problem::Problem;
use crate::store::records::{Event, TokenRecord};

const MAX_LABEL: usize = 128;
/// Hexadecimal digits of a token's hash that name it.
const ID_LENGTH: usize = 16;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(list_tokens, issue_token)).routes(routes!(revoke_token))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct TokenRequest {
    /// What it is for.
    label: Option<String>,
    /// In seconds, up to a year. With none, it works until it is revoked.
    #[schema(value_type = Option<f64>)]
    lifetime: Option<Seconds>,
}

#[derive(Serialize, ToSchema)]
struct Token {
    id: String,
    label: Option<String>,
    /// In milliseconds since 1970.
    created: u64,
    expires: Option<u64>,
    /// What to send as `Authorization: Bearer`. It is shown only when the token is issued.
    #[serde(skip_serializing_if = "Option::is_none")]
    token: Option<String>,
}

impl From<TokenRecord> for Token {
    fn from(TokenRecord { hash, label, created, expires, .. }: TokenRecord) -> Self {
        Self { id: hash.chars().take(ID_LENGTH).collect(), label, created, expires, token: None }
    }
}

/// A user whose tokens the caller may list and revoke.
fn holder(caller: &Caller, name: &str) -> Result<UserId, Denial> {
    let (user, access) = (caller.access().user(name)?, caller.access());
    let may = access.is(user) || access.has_over(Right::Admin, user);
    may.then_some(user).ok_or(Denial::lacking("seeing another user's tokens", "the admin right"))
}

async fn note(caller: &mut Caller, user: UserId, verdict: &str, id: &str) -> Result<(), Problem> {
    let event = Event::audit(verdict, Some(id.into()), caller.access().name());
    let event = Event { user: Some(caller.user_name(user)), ..event };
    caller.ask(|admin| admin.note(event)).await
}

/// List a user's tokens
#[utoipa::path(get, path = "/users/{name}/tokens", params(Paging), responses((status = OK, body = Page<Token>)))]
async fn list_tokens(
    caller: Caller,
    Path(name): Path<String>,
    Query(paging): Query<Paging>,
) -> Reply<Page<Token>> {
    let tokens = caller.shared.tokens.of(&caller.user_name(holder(&caller, &name)?));
    Ok(Json(paging.sort(tokens.into_iter().map(Token::from), |token| token.id.clone())))
}

/// Issue a token to oneself
#[utoipa::path(post, path = "/users/{name}/tokens", request_body = TokenRequest, responses((status = CREATED, body = Token)))]
async fn issue_token(
    mut caller: Caller,
    Path(name): Path<String>,
    Body(TokenRequest { label, lifetime }): Body<TokenRequest>,
) -> Result<(StatusCode, Json<Token>), Problem> {
    let user = caller.access().user(&name)?;
    if ![Actor::User(user), Actor::Operator].contains(&caller.actor) {
        return Err(Denial::lacking("issuing a token", "its user's own password or token").into());
    }
    if label.as_ref().is_some_and(|label| label.chars().count() > MAX_LABEL) {
        return Err(Denial::invalid("label", format!("keep it to {MAX_LABEL} characters")).into());
    }
    let created = now();
    let expires = lifetime.map(|lifetime| created + lifetime.0.as_millis() as u64);
    let mut record =
        TokenRecord { hash: String::new(), user: caller.user_name(user), label, created, expires };
    let issue = move |caller: &Caller| {
        let token = Some(caller.shared.tokens.issue(&mut record)?);
        Ok(Token { token, ..record.into() })
    };
    let token = caller.block(issue).await?;
    note(&mut caller, user, "token-issued", &token.id).await?;
    Ok((StatusCode::CREATED, Json(token)))
}

/// Revoke a token
///
/// It stops working at once, and an event stream that it opened ends.
#[utoipa::path(delete, path = "/users/{name}/tokens/{id}", responses((status = NO_CONTENT)))]
async fn revoke_token(
    mut caller: Caller,
    Path((name, id)): Path<(String, String)>,
) -> Result<StatusCode, Problem> {
    let user = holder(&caller, &name)?;
    let wanted = (caller.user_name(user), id.clone());
    let is_it =
        move |it: &TokenRecord| it.user == wanted.0 && it.hash.get(..ID_LENGTH) == Some(&wanted.1);
    if caller.block(|caller| Ok(caller.shared.tokens.revoke(is_it)?)).await? == 0 {
        return Err(Denial::NotFound("token").into());
    }
    note(&mut caller, user, "token-revoked", &id).await.map(|()| StatusCode::NO_CONTENT)
}
