//! Users and their rights.

use axum::Json;
use axum::http::StatusCode;
use pressel_arbiter::UserId;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::directory::{Denial, Draft, Patch, UserEntry};
use crate::http::caller::Caller;
use crate::http::extract::{Body, Path, Query};
use crate::http::page::{Page, Paging};
use crate::http::problem::Problem;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(list_users, add_user)).routes(routes!(
        get_user,
        change_user,
        remove_user
    ))
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
struct User {
    #[serde(flatten)]
    settings: UserEntry,
    /// The groups that the user may use, as far as the caller may see them.
    groups: Vec<String>,
    /// How many devices are registered.
    devices: usize,
    /// Whether all that the user transmits is an emergency.
    emergency_state: bool,
}

#[derive(Default, Deserialize, IntoParams)]
#[serde(default)]
#[into_params(parameter_in = Query)]
struct Search {
    /// Only those with this in their name, alias or organisation, in any case.
    #[param(required = false)]
    search: String,
}

async fn reports(caller: &mut Caller, users: Vec<UserId>) -> Result<Vec<User>, Problem> {
    let live = caller.ask(|admin| {
        Vec::from_iter(
            users.into_iter().map(|it| (it, admin.devices(it), admin.arbiter().in_emergency(it))),
        )
    });
    let live = live.await?;
    let (directory, access) = (&caller.directory, caller.access());
    let report = |(id, devices, emergency_state)| {
        let groups = directory.groups_of(id).into_iter().filter(|&group| access.sees_group(group));
        let groups = groups.map(|group| directory.group(group).name.clone()).collect();
        User { settings: access.settings(id), groups, devices, emergency_state }
    };
    Ok(live.into_iter().map(report).collect())
}

async fn report(caller: &mut Caller, user: UserId) -> Reply<User> {
    reports(caller, vec![user]).await?.pop().map(Json).ok_or_else(|| Problem::internal("no report"))
}

/// List the users whom the caller supervises, and the caller
#[utoipa::path(get, path = "/users", params(Paging, Search), responses((status = OK, body = Page<User>)))]
async fn list_users(
    mut caller: Caller,
    Query(paging): Query<Paging>,
    Query(Search { search }): Query<Search>,
) -> Reply<Page<User>> {
    let search = search.to_lowercase();
    let matches = |&user: &UserId| {
        let UserEntry { name, alias, organisation, .. } = caller.directory.user(user);
        let mut texts = [name].into_iter().chain(alias).chain(organisation);
        texts.any(|text| text.to_lowercase().contains(&search))
    };
    let rest = caller.directory.users_after(&paging.after);
    let visible = rest.filter(|&it| caller.access().sees_user(it)).filter(matches);
    let page = paging.take(visible, |&user| caller.user_name(user));
    let users = reports(&mut caller, page.items.clone()).await?;
    Ok(Json(page.with(users)))
}

/// Add a user
///
/// Besides a user's keys, the body may have `groups`: the names of the groups to put them into.
#[utoipa::path(post, path = "/users", request_body = UserEntry, responses((status = CREATED, body = User)))]
async fn add_user(
    mut caller: Caller,
    Body(mut keys): Body<Patch>,
) -> Result<(StatusCode, Json<User>), Problem> {
    let groups = serde_json::from_value::<Option<Vec<String>>>(keys.remove("groups").into());
    let groups = groups.map_err(|_| Denial::invalid("groups", "give a list of names"))?;
    let name = keys.get("name").and_then(Value::as_str).unwrap_or_default().to_owned();
    let add = move |draft: &mut Draft| {
        let user = draft.add_user(keys)?;
        for group in groups.iter().flatten() {
            let refused = |why| Denial::invalid("groups", format!("{group:?}: {why}"));
            draft.set_members(group, &[&name], &[]).map_err(refused)?;
        }
        Ok(user)
    };
    let user = caller.edit(add).await?;
    Ok((StatusCode::CREATED, report(&mut caller, user).await?))
}

/// Show a user
#[utoipa::path(get, path = "/users/{name}", responses((status = OK, body = User)))]
async fn get_user(mut caller: Caller, Path(name): Path<String>) -> Reply<User> {
    let user = caller.access().user(&name)?;
    report(&mut caller, user).await
}

/// Change some of a user's keys
///
/// A null takes a key back to its default. Without the admin right, only `monitor`,
/// `alert-notice` and one's own `password` can be changed.
#[utoipa::path(patch, path = "/users/{name}", request_body = UserEntry, responses((status = OK, body = User)))]
async fn change_user(
    mut caller: Caller,
    Path(name): Path<String>,
    Body(keys): Body<Patch>,
) -> Reply<User> {
    caller.access().user(&name)?;
    let user = caller.edit(move |draft| draft.change_user(&name, keys)).await?;
    report(&mut caller, user).await
}

/// Remove a user
///
/// Their calls end and their tokens stop working. What they raised stands.
#[utoipa::path(delete, path = "/users/{name}", responses((status = NO_CONTENT)))]
async fn remove_user(mut caller: Caller, Path(name): Path<String>) -> Result<StatusCode, Problem> {
    caller.edit(move |draft| draft.remove_user(&name)).await.map(|()| StatusCode::NO_CONTENT)
}
