//! Which of their groups a user follows.

use axum::Json;
use axum::http::StatusCode;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::http::caller::Caller;
use crate::http::extract::{Path, Query};
use crate::http::page::{Page, Paging};
use crate::http::problem::Problem;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(list_affiliations)).routes(routes!(affiliate, deaffiliate))
}

#[derive(Serialize, ToSchema)]
struct Affiliation {
    group: String,
    /// Whether the user has not left it.
    following: bool,
    /// Whether they follow it and are registered, in a call or in an emergency.
    affiliated: bool,
}

/// List a user's groups, and whether they are affiliated to each
#[utoipa::path(get, path = "/users/{name}/affiliations", params(Paging), responses((status = OK, body = Page<Affiliation>)))]
async fn list_affiliations(
    mut caller: Caller,
    Path(name): Path<String>,
    Query(paging): Query<Paging>,
) -> Reply<Page<Affiliation>> {
    let user = caller.access().user(&name)?;
    let view = caller.ask(move |admin| admin.arbiter().user(user)).await?;
    let groups = caller.directory.groups_of(user).into_iter();
    let all = groups.filter(|&group| caller.access().sees_group(group)).map(|group| {
        let view = view.as_ref().filter(|view| view.following.contains(&group));
        let group = caller.directory.group(group).name.clone();
        Affiliation {
            group,
            following: view.is_some(),
            affiliated: view.is_some_and(|it| it.is_there),
        }
    });
    Ok(Json(paging.sort(all, |it| it.group.clone())))
}

/// Affiliate a user to one of their groups
#[utoipa::path(put, path = "/users/{name}/affiliations/{group}", responses((status = NO_CONTENT)))]
async fn affiliate(
    caller: Caller,
    Path((name, group)): Path<(String, String)>,
) -> Result<StatusCode, Problem> {
    set(caller, &name, &group, true).await
}

/// Take a user off one of their groups, until they affiliate again or use it
#[utoipa::path(delete, path = "/users/{name}/affiliations/{group}", responses((status = NO_CONTENT)))]
async fn deaffiliate(
    caller: Caller,
    Path((name, group)): Path<(String, String)>,
) -> Result<StatusCode, Problem> {
    set(caller, &name, &group, false).await
}

async fn set(
    mut caller: Caller,
    user: &str,
    group: &str,
    wanted: bool,
) -> Result<StatusCode, Problem> {
    let access = caller.access();
    let (user, group) = (access.user(user)?, access.group(group)?);
    let by = caller.actor;
    caller.ask(move |admin| admin.affiliate(by, (user, group), wanted)).await??;
    Ok(StatusCode::NO_CONTENT)
}
