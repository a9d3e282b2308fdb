//! Who is in a group, and who of them would hear it now.

use axum::Json;
use axum::http::StatusCode;
use pressel_arbiter::{GroupId, GroupView};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::directory::Denial;
use crate::http::caller::Caller;
use crate::http::extract::{Path, Query};
use crate::http::page::{Page, Paging};
use crate::http::problem::Problem;

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_members))
        .routes(routes!(add_member, remove_member))
        .routes(routes!(count_receivers))
}

#[derive(Serialize, ToSchema)]
struct Member {
    name: String,
    alias: Option<String>,
    organisation: Option<String>,
    /// Null for an administrator who is not in this closed group.
    affiliated: Option<bool>,
    /// Whether they have a leg in its call.
    present: Option<bool>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[into_params(parameter_in = Query)]
struct Demand {
    /// How many receivers are wanted. One, unless it is given.
    at_least: Option<usize>,
    /// Members who must be among them, with commas between.
    members: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Receivers {
    /// Whether there are enough, and nobody is missing.
    enough: bool,
    /// How many members are affiliated, and so would be called or hear a burst.
    count: usize,
    /// The named members who are not.
    missing: Vec<String>,
}

async fn view(caller: &mut Caller, group: GroupId) -> Result<GroupView, Problem> {
    Ok(caller
        .ask(move |admin| admin.arbiter().group(group))
        .await?
        .ok_or(Denial::NotFound("group"))?)
}

/// List a group's members, those of the groups beneath it included
#[utoipa::path(get, path = "/groups/{name}/members", params(Paging), responses((status = OK, body = Page<Member>)))]
async fn list_members(
    mut caller: Caller,
    Path(name): Path<String>,
    Query(paging): Query<Paging>,
) -> Reply<Page<Member>> {
    let managed =
        caller.directory.find_group(&name).filter(|&it| caller.access().manages_members(it));
    let (group, view) = match (caller.access().group(&name), managed) {
        (Ok(group), _) => (group, Some(view(&mut caller, group).await?)),
        (Err(_), Some(group)) if caller.directory.regroup(group).is_none() => (group, None),
        (Err(denial), _) => return Err(denial.into()),
    };
    let rest = caller.directory.users_after(&paging.after);
    let rest = rest.filter(|&user| caller.directory.is_member(user, group));
    let page = paging.take(rest, |&user| caller.user_name(user));
    let members = Vec::from_iter(page.items.iter().map(|id| {
        let user = caller.directory.user(*id);
        Member {
            name: user.name.clone(),
            alias: user.alias.clone(),
            organisation: user.organisation.clone(),
            affiliated: view.as_ref().map(|view| view.affiliated.binary_search(id).is_ok()),
            present: view.as_ref().map(|view| view.present.binary_search(id).is_ok()),
        }
    }));
    Ok(Json(page.with(members)))
}

/// Put a user into a group, and into its call if there is one
#[utoipa::path(put, path = "/groups/{name}/members/{user}", responses((status = NO_CONTENT)))]
async fn add_member(
    mut caller: Caller,
    Path((name, user)): Path<(String, String)>,
) -> Result<StatusCode, Problem> {
    caller
        .edit(move |draft| draft.set_members(&name, &[&user], &[]))
        .await
        .map(|()| StatusCode::NO_CONTENT)
}

/// Take a user out of a group, and out of its call
#[utoipa::path(delete, path = "/groups/{name}/members/{user}", responses((status = NO_CONTENT)))]
async fn remove_member(
    mut caller: Caller,
    Path((name, user)): Path<(String, String)>,
) -> Result<StatusCode, Problem> {
    caller
        .edit(move |draft| draft.set_members(&name, &[], &[&user]))
        .await
        .map(|()| StatusCode::NO_CONTENT)
}

/// Learn whether a group has any receiver, enough of them, or certain ones
#[utoipa::path(get, path = "/groups/{name}/receivers", params(Demand), responses((status = OK, body = Receivers)))]
async fn count_receivers(
    mut caller: Caller,
    Path(name): Path<String>,
    Query(demand): Query<Demand>,
) -> Reply<Receivers> {
    let group = caller.access().group(&name)?;
    let affiliated = view(&mut caller, group).await?.affiliated;
    let mut missing = Vec::new();
    for name in demand.members.iter().flat_map(|names| names.split(',')).map(str::trim) {
        let member =
            caller.directory.find_user(name).filter(|&it| caller.directory.is_member(it, group));
        let member = member
            .ok_or_else(|| Denial::invalid("members", format!("{name:?} is not a member")))?;
        missing
            .extend(affiliated.binary_search(&member).is_err().then(|| caller.user_name(member)));
    }
    let count = affiliated.len();
    Ok(Json(Receivers {
        enough: count >= demand.at_least.unwrap_or(1) && missing.is_empty(),
        count,
        missing,
    }))
}
