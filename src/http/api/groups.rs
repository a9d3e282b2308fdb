//! Groups: their settings, and how their calls stand.

use std::collections::BTreeSet;

use axum::Json;
use axum::http::StatusCode;
use pressel_arbiter::{GroupId, GroupKind};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::calls::Standing;
use super::{Reply, Routes};
use crate::directory::{Denial, GroupEntry, Patch};
use crate::http::caller::{Aliases, Caller};
use crate::http::extract::{Body, Path, Query};
use crate::http::page::{Page, Paging};
use crate::http::problem::Problem;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(list_groups, add_group)).routes(routes!(
        get_group,
        change_group,
        remove_group
    ))
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
struct GroupSummary {
    name: String,
    number: Option<String>,
    alias: Option<String>,
    kind: GroupKind,
    priority: u8,
    /// Whether the caller may use it.
    member: bool,
    #[serde(flatten)]
    standing: Standing,
    /// Who waits for the floor, first to last.
    queue: Vec<String>,
    /// Whether it is a regroup.
    temporary: bool,
    /// The regroup that takes its calls.
    regrouped_into: Option<String>,
    affiliated_count: usize,
    /// How many users have a leg in its call.
    present_count: usize,
    /// Of its talker and its queue.
    #[schema(value_type = HashMap<String, String>)]
    aliases: Aliases,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Choice {
    /// Only these groups, with commas between.
    names: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
struct Group {
    #[serde(flatten)]
    settings: GroupEntry,
    #[serde(flatten)]
    standing: Standing,
    /// The regroup that takes its calls.
    regrouped_into: Option<String>,
    /// Who waits for the floor, first to last.
    queue: Vec<String>,
    affiliated: Vec<String>,
    /// Who has a leg in its call.
    present: Vec<String>,
    /// Whose acknowledgement its call waits for.
    awaited: Vec<String>,
}

fn regrouped_into(caller: &Caller, group: GroupId) -> Option<String> {
    let regroup =
        caller.directory.regrouped_into(group).filter(|&it| caller.access().sees_group(it));
    regroup.map(|regroup| caller.directory.group(regroup).name.clone())
}

async fn report(caller: &mut Caller, id: GroupId) -> Reply<Group> {
    let view = caller
        .ask(move |admin| admin.arbiter().group(id))
        .await?
        .ok_or(Denial::NotFound("group"))?;
    let (directory, access) = (&caller.directory, caller.access());
    let mut settings = directory.group(id).clone();
    for list in [&mut settings.groups, &mut settings.ends_groups] {
        list.retain(|name| !access.is_hidden(name));
    }
    Ok(Json(Group {
        settings,
        standing: Standing::new(caller, &view.status),
        regrouped_into: regrouped_into(caller, id),
        queue: caller.user_names(&view.queue),
        affiliated: caller.user_names(&view.affiliated),
        awaited: caller.user_names(&view.awaited),
        present: caller.user_names(&view.present),
    }))
}

/// List the groups and regroups that the caller may use or supervises, with who is talking
#[utoipa::path(get, path = "/groups", params(Paging, Choice), responses((status = OK, body = Page<GroupSummary>)))]
async fn list_groups(
    mut caller: Caller,
    Query(paging): Query<Paging>,
    Query(Choice { names }): Query<Choice>,
) -> Reply<Page<GroupSummary>> {
    let wanted: BTreeSet<_> = match names {
        Some(names) => names.split(',').filter_map(|it| caller.directory.find_group(it)).collect(),
        None => caller.directory.groups().collect(),
    };
    let visible = wanted.into_iter().filter(|&group| caller.access().sees_group(group));
    let page = paging.sort(visible, |&group| caller.directory.group(group).name.clone());
    let ids = page.items.clone();
    let views = caller.ask(|admin| {
        Vec::from_iter(ids.into_iter().filter_map(|id| Some((id, admin.arbiter().group(id)?))))
    });
    let summaries = views.await?.into_iter().map(|(id, view)| {
        let talker = view.status.burst.map(|burst| burst.user);
        let GroupEntry { name, number, alias, kind, priority, .. } = caller.directory.group(id);
        GroupSummary {
            name: name.clone(),
            number: number.clone(),
            alias: alias.clone(),
            kind: *kind,
            priority: *priority,
            member: caller.access().is_member(id),
            standing: Standing::new(&caller, &view.status),
            queue: caller.user_names(&view.queue),
            temporary: caller.directory.regroup(id).is_some(),
            regrouped_into: regrouped_into(&caller, id),
            affiliated_count: view.affiliated.len(),
            present_count: view.present.len(),
            aliases: caller.aliases(talker.into_iter().chain(view.queue)),
        }
    });
    Ok(Json(page.with(summaries)))
}

/// Add a group
#[utoipa::path(post, path = "/groups", request_body = GroupEntry, responses((status = CREATED, body = Group)))]
async fn add_group(
    mut caller: Caller,
    Body(keys): Body<Patch>,
) -> Result<(StatusCode, Json<Group>), Problem> {
    let group = caller.edit(|draft| draft.add_group(keys)).await?;
    Ok((StatusCode::CREATED, report(&mut caller, group).await?))
}

/// Show a group or regroup
#[utoipa::path(get, path = "/groups/{name}", responses((status = OK, body = Group)))]
async fn get_group(mut caller: Caller, Path(name): Path<String>) -> Reply<Group> {
    let group = caller.access().group(&name)?;
    report(&mut caller, group).await
}

/// Change some of a group's keys, in mid-call if need be
///
/// A null takes a key back to its default. With the dispatch right alone, only `priority` and
/// `dscp` can be changed.
#[utoipa::path(patch, path = "/groups/{name}", request_body = GroupEntry, responses((status = OK, body = Group)))]
async fn change_group(
    mut caller: Caller,
    Path(name): Path<String>,
    Body(keys): Body<Patch>,
) -> Reply<Group> {
    require_lasting(&caller, &name)?;
    let group = caller.edit(move |draft| draft.change_group(&name, keys)).await?;
    report(&mut caller, group).await
}

/// Remove a group
///
/// Its call ends. It is refused while a condition, an alert or a regroup depends on the group.
#[utoipa::path(delete, path = "/groups/{name}", responses((status = NO_CONTENT)))]
async fn remove_group(mut caller: Caller, Path(name): Path<String>) -> Result<StatusCode, Problem> {
    require_lasting(&caller, &name)?;
    caller.edit(move |draft| draft.remove_group(&name)).await.map(|()| StatusCode::NO_CONTENT)
}

fn require_lasting(caller: &Caller, name: &str) -> Result<(), Denial> {
    match caller.directory.regroup(caller.access().group(name)?) {
        Some(_) => Err(Denial::InUse(format!("{name:?} is a regroup. Use /regroups/{name}"))),
        None => Ok(()),
    }
}
