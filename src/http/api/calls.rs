//! Calls in progress, and the conditions that stand.

use std::sync::Arc;

use axum::Json;
use axum::http::StatusCode;
use pressel_arbiter::{CallId, Cancel, Class, Condition, Input, LegId, Mode, Status};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::directory::Denial;
use crate::http::caller::Caller;
use crate::http::extract::{Path, Query};
use crate::http::page::{Page, Paging};
use crate::http::problem::Problem;

/// Starts the ID of a private call. No group's name has a colon.
const PRIVATE: &str = "private:";

pub(super) fn routes() -> Routes {
    (Routes::new().routes(routes!(list_calls)).routes(routes!(end_call)))
        .routes(routes!(list_conditions))
        .routes(routes!(cancel_condition))
}

/// How a group or a private call stands.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Standing {
    /// Whether a call is in progress.
    in_call: bool,
    /// `normal`, `imminent-peril` or `emergency`.
    condition: &'static str,
    /// Who raised the condition that rules.
    initiators: Vec<String>,
    /// Also while an emergency lies above it.
    peril_initiators: Vec<String>,
    /// Null when the floor is free.
    talker: Option<String>,
}

impl Standing {
    pub(super) fn new(caller: &Caller, status: &Status) -> Self {
        let condition = status.condition();
        Self {
            in_call: status.is_running(),
            condition: condition.map_or(Class::Normal, Condition::class).name(),
            initiators: caller.user_names(condition.map_or(&[], |it| status.initiators(it))),
            peril_initiators: caller.user_names(status.initiators(Condition::ImminentPeril)),
            talker: status.burst.map(|burst| caller.user_name(burst.user)),
        }
    }
}

#[derive(Serialize, ToSchema)]
struct Call {
    /// Its group's name, or `private:` and a number.
    id: String,
    group: Option<String>,
    caller: Option<String>,
    callee: Option<String>,
    /// The class at which it is carried: a condition's, `system` or `normal`.
    class: &'static str,
    priority: u16,
    /// Whether only its caller talks.
    broadcast: bool,
    #[serde(flatten)]
    standing: Standing,
}

fn page(caller: &Caller, paging: &Paging, statuses: &[Arc<Status>]) -> Json<Page<Call>> {
    let calls = statuses.iter().filter(|status| caller.access().sees_call(status)).map(|status| {
        let group = status.call.group().map(|group| caller.directory.group(group).name.clone());
        Call {
            id: match status.call {
                CallId::Group(_) => group.clone().unwrap_or_default(),
                CallId::Private(leg) => format!("{PRIVATE}{}", leg.0),
            },
            group,
            caller: status.caller.map(|user| caller.user_name(user)),
            callee: status.callee.map(|user| caller.user_name(user)),
            class: status.rank.class.name(),
            priority: status.rank.priority,
            broadcast: matches!(status.mode, Mode::Broadcast(_)),
            standing: Standing::new(caller, status),
        }
    });
    Json(paging.sort(calls, |call| call.id.clone()))
}

/// List the group and private calls in progress that the caller may see
#[utoipa::path(get, path = "/calls", params(Paging), responses((status = OK, body = Page<Call>)))]
async fn list_calls(mut caller: Caller, Query(paging): Query<Paging>) -> Reply<Page<Call>> {
    let statuses = caller.ask(|admin| Vec::from_iter(admin.arbiter().running().cloned())).await?;
    Ok(page(&caller, &paging, &statuses))
}

/// The call in progress that has this ID, if the caller may see it.
pub(super) async fn find(caller: &mut Caller, id: &str) -> Result<Arc<Status>, Problem> {
    let private = id.strip_prefix(PRIVATE).and_then(|number| number.parse().ok()).map(LegId);
    let call = private.map(CallId::Private).or(caller.directory.find_group(id).map(CallId::Group));
    let status = caller.ask(move |admin| admin.arbiter().status(call?).cloned()).await?;
    let status = status.filter(|it| it.is_running() && caller.access().sees_call(it));
    Ok(status.ok_or(Denial::NotFound("call"))?)
}

/// End a call, unless it is an emergency call
#[utoipa::path(delete, path = "/calls/{id}", responses((status = NO_CONTENT)))]
async fn end_call(mut caller: Caller, Path(id): Path<String>) -> Result<StatusCode, Problem> {
    let (status, actor) = (find(&mut caller, &id).await?, caller.actor);
    if !caller.access().supervises_call(&status) {
        return Err(Denial::lacking("ending a call", "the dispatch or admin right").into());
    }
    let goes_on = caller.ask(move |admin| {
        admin.end_call(status.call, actor);
        admin
            .arbiter()
            .status(status.call)
            .is_some_and(|it| it.is_running() && it.rank.class == Class::Emergency)
    });
    if goes_on.await? {
        return Err(Denial::InUse(
            "an emergency call is not ended. Cancel the emergency first".into(),
        )
        .into());
    }
    Ok(StatusCode::NO_CONTENT)
}

/// List the groups and private calls on which an emergency or imminent peril stands
#[utoipa::path(get, path = "/conditions", params(Paging), responses((status = OK, body = Page<Call>)))]
async fn list_conditions(mut caller: Caller, Query(paging): Query<Paging>) -> Reply<Page<Call>> {
    let statuses = caller.ask(|admin| Vec::from_iter(admin.arbiter().urgent().cloned())).await?;
    Ok(page(&caller, &paging, &statuses))
}

/// Cancel a condition on a group
///
/// An initiator withdraws their own part. Anyone else needs the cancel-any right, and ends it.
#[utoipa::path(delete, path = "/groups/{name}/conditions/{condition}", responses((status = NO_CONTENT)))]
async fn cancel_condition(
    mut caller: Caller,
    Path((name, condition)): Path<(String, Condition)>,
) -> Result<StatusCode, Problem> {
    let group = caller.directory.find_group(&name).ok_or(Denial::NotFound("group"))?;
    let (sees, user) = (caller.access().sees_group(group), caller.user()?);
    let cancel = if sees { Cancel::Supervised } else { Cancel::OnGroup };
    match caller.ask(move |admin| admin.act(user, Input::Cancel(cancel(group, condition)))).await? {
        Err(_) if !sees => Err(Denial::NotFound("group").into()),
        outcome => Ok(outcome.map(|()| StatusCode::NO_CONTENT)?),
    }
}
