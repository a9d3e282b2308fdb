//! The routes under `/api/v1`. Who may use them is for `control::admin` to say.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::rejection::{JsonRejection, PathRejection, QueryRejection};
use axum::extract::{FromRequestParts, Path, Query};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::routing::{delete, get};
use axum::{Json, Router};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use subtle::ConstantTimeEq;

use super::Shared;
use super::problem::Problem;
use crate::control::COMMIT_PATIENCE;
use crate::control::admin::{Admin, Denial, GroupChange, GroupReport, UserChange, UserReport};
use crate::server::Core;
use crate::store::records::{AlertRecord, Event};

type Name = Result<Path<String>, PathRejection>;
type Body<T> = Result<Json<T>, JsonRejection>;
type Reply<T> = Result<Json<T>, Problem>;

pub(super) fn routes() -> Router<Arc<Shared>> {
    Router::new()
        .route("/groups/{name}", get(group).patch(change_group))
        .route("/users/{name}", get(user).patch(change_user))
        .route("/users/{name}/events", get(events))
        .route("/users/{name}/alerts", delete(cancel_alerts))
        .route("/alerts", get(alerts))
        .route("/alerts/unverified", delete(cancel_unverified_alerts))
}

enum Proof {
    Password {
        name: String,
        password: String,
    },
    /// The token in the data folder, which whoever can read the store itself can read.
    Local,
}

/// Whoever sent the request, before their password is checked.
struct Caller {
    shared: Arc<Shared>,
    proof: Proof,
}

impl FromRequestParts<Arc<Shared>> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, shared: &Arc<Shared>) -> Result<Self, Problem> {
        let value = parts.headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
        let proof = value.and_then(|value| value.split_once(' ')).and_then(|(scheme, rest)| {
            if scheme.eq_ignore_ascii_case("bearer") {
                return bool::from(rest.trim().as_bytes().ct_eq(shared.local_token.as_bytes()))
                    .then_some(Proof::Local);
            }
            let pair = String::from_utf8(BASE64_STANDARD.decode(rest.trim()).ok()?).ok()?;
            let (name, password) =
                pair.split_once(':').filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
            Some(Proof::Password { name: name.into(), password: password.into() })
        });
        Ok(Self { shared: shared.clone(), proof: proof.ok_or(Denial::Unauthenticated)? })
    }
}

impl Caller {
    async fn act<T: Send + 'static>(
        self,
        act: impl FnOnce(&mut Admin<'_>) -> Result<T, Denial> + Send + 'static,
    ) -> Result<T, Problem> {
        let Proof::Password { name, password } = self.proof else {
            return Err(Denial::Unauthenticated.into());
        };
        let job = move |core: &mut Core| {
            let answer =
                act(&mut Admin::log_in(&mut core.control, Instant::now(), &name, &password)?);
            answer.map(|answer| (answer, core.control.last_barrier()))
        };
        let (answer, barrier) = self.shared.ask(job).await??;
        // What the API has shown or accepted is not lost in a crash, unless the disk is sick.
        let mut barriers = self.shared.barriers.clone();
        _ = tokio::time::timeout(COMMIT_PATIENCE, barriers.wait_for(|&passed| passed >= barrier))
            .await;
        Ok(answer)
    }
}

async fn group(caller: Caller, name: Name) -> Reply<GroupReport> {
    let Path(name) = name?;
    caller.act(move |admin| admin.group(&name)).await.map(Json)
}

async fn change_group(caller: Caller, name: Name, change: Body<GroupChange>) -> Reply<GroupReport> {
    let (Path(name), Json(change)) = (name?, change?);
    caller.act(move |admin| admin.change_group(&name, &change)).await.map(Json)
}

async fn user(caller: Caller, name: Name) -> Reply<UserReport> {
    let Path(name) = name?;
    caller.act(move |admin| admin.user(&name)).await.map(Json)
}

async fn change_user(caller: Caller, name: Name, change: Body<UserChange>) -> Reply<UserReport> {
    let (Path(name), Json(change)) = (name?, change?);
    caller.act(move |admin| admin.change_user(&name, change)).await.map(Json)
}

async fn events(
    caller: Caller,
    name: Name,
    query: Result<Query<crate::store::Query>, QueryRejection>,
) -> Reply<Vec<Event>> {
    let (Path(name), Query(query), store) = (name?, query?, caller.shared.store.clone());
    let name = match caller.proof {
        Proof::Local => name,
        Proof::Password { .. } => caller.act(move |admin| admin.subject(&name)).await?,
    };
    let read = tokio::task::spawn_blocking(move || store.events_of(&name, query)).await;
    read.map_err(Problem::internal)?.map(Json).map_err(Problem::internal)
}

async fn alerts(caller: Caller) -> Reply<Vec<AlertRecord>> {
    caller.act(|admin| Ok(admin.alerts())).await.map(Json)
}

async fn cancel_alerts(caller: Caller, name: Name) -> Result<StatusCode, Problem> {
    let Path(name) = name?;
    caller.act(move |admin| admin.cancel_alerts(Some(&name))).await.map(|()| StatusCode::NO_CONTENT)
}

async fn cancel_unverified_alerts(caller: Caller) -> Result<StatusCode, Problem> {
    caller.act(|admin| admin.cancel_alerts(None)).await.map(|()| StatusCode::NO_CONTENT)
}
