//! Regroups. Their calls are shown with the groups'.

use axum::Json;
use axum::http::StatusCode;
use pressel_arbiter::GroupId;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::directory::{Denial, RegroupEntry};
use crate::http::caller::Caller;
use crate::http::extract::{Body, Path, Query};
use crate::http::page::{Page, Paging};
use crate::http::problem::Problem;

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_regroups, form_regroup))
        .routes(routes!(change_regroup, remove_regroup))
}

#[derive(Serialize, ToSchema)]
struct Regroup {
    #[serde(flatten)]
    entry: RegroupEntry,
    creator: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RegroupChange {
    priority: u8,
}

fn report(caller: &Caller, id: GroupId) -> Option<Regroup> {
    let (directory, access) = (&caller.directory, caller.access());
    let mut entry = directory.regroup_entry(id)?;
    let is_secret = |it: GroupId| directory.group(it).closed && !access.sees_group(it);
    entry.groups.retain(|name| !directory.find_group(name).is_some_and(is_secret));
    Some(Regroup { entry, creator: caller.user_name(directory.regroup(id)?.creator) })
}

/// List the regroups that the caller is in, supervises or may remove
#[utoipa::path(get, path = "/regroups", params(Paging), responses((status = OK, body = Page<Regroup>)))]
async fn list_regroups(caller: Caller, Query(paging): Query<Paging>) -> Reply<Page<Regroup>> {
    let access = caller.access();
    let visible =
        caller.directory.groups().filter(|&it| access.sees_group(it) || access.may_regroup(it));
    Ok(Json(paging.sort(visible.filter_map(|id| report(&caller, id)), |it| it.entry.name.clone())))
}

/// Form a regroup, of groups or of users
#[utoipa::path(post, path = "/regroups", request_body = RegroupEntry, responses((status = CREATED, body = Regroup)))]
async fn form_regroup(
    mut caller: Caller,
    Body(entry): Body<RegroupEntry>,
) -> Result<(StatusCode, Json<Regroup>), Problem> {
    let creator = caller.user()?;
    let id = caller.ask(move |admin| admin.form_regroup(creator, entry)).await??;
    Ok((StatusCode::CREATED, Json(report(&caller, id).ok_or(Denial::NotFound("regroup"))?)))
}

/// Change a regroup's priority, in mid-call if need be
#[utoipa::path(patch, path = "/regroups/{name}", request_body = RegroupChange, responses((status = OK, body = Regroup)))]
async fn change_regroup(
    mut caller: Caller,
    Path(name): Path<String>,
    Body(change): Body<RegroupChange>,
) -> Reply<Regroup> {
    let actor = caller.actor;
    let id = caller
        .ask(move |admin| admin.reprioritise_regroup(actor, &name, change.priority))
        .await??;
    Ok(Json(report(&caller, id).ok_or(Denial::NotFound("regroup"))?))
}

/// Remove a regroup
///
/// Its call ends. It is refused while a condition or alert stands on it.
#[utoipa::path(delete, path = "/regroups/{name}", responses((status = NO_CONTENT)))]
async fn remove_regroup(
    mut caller: Caller,
    Path(name): Path<String>,
) -> Result<StatusCode, Problem> {
    let actor = caller.actor;
    caller.ask(move |admin| admin.remove_regroup(actor, &name)).await??;
    Ok(StatusCode::NO_CONTENT)
}
