//! Where users are.

use axum::Json;
use axum::http::StatusCode;
use pressel_arbiter::{Input, Position};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::http::caller::Caller;
use crate::http::extract::{Body, Path, Query};
use crate::http::page::{Page, Paging};
use crate::http::problem::Problem;

/// Users looked up in one job: well under a millisecond of work.
const BATCH: usize = 1024;

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_positions))
        .routes(routes!(report_position))
        .routes(routes!(request_position))
}

#[derive(Serialize, ToSchema)]
struct Whereabouts {
    user: String,
    alias: Option<String>,
    /// Degrees north and east.
    #[schema(value_type = [f64; 2])]
    position: Position,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct PositionReport {
    /// Degrees north and east.
    #[schema(value_type = [f64; 2])]
    position: Position,
}

/// List the known positions of the users whom the caller may see
#[utoipa::path(get, path = "/positions", params(Paging), responses((status = OK, body = Page<Whereabouts>)))]
async fn list_positions(
    mut caller: Caller,
    Query(paging): Query<Paging>,
) -> Reply<Page<Whereabouts>> {
    let (mut found, mut after) = (Vec::new(), paging.after.clone());
    while found.len() < paging.wanted() {
        let visible =
            caller.directory.users_after(&after).filter(|&it| caller.access().sees_user(it));
        let batch: Vec<_> = visible.take(BATCH).collect();
        let Some(&last) = batch.last() else { break };
        after = caller.user_name(last);
        let located = caller.ask(|admin| {
            Vec::from_iter(
                batch.into_iter().filter_map(|it| Some((it, admin.arbiter().user(it)?.position?))),
            )
        });
        let located = located.await?.into_iter();
        found.extend(located.map(|(user, position)| Whereabouts {
            user: caller.user_name(user),
            alias: caller.directory.user(user).alias.clone(),
            position,
        }));
    }
    Ok(Json(paging.take(found, |it| it.user.clone())))
}

/// Say where a user is, as a device's report would
#[utoipa::path(put, path = "/users/{name}/position", request_body = PositionReport, responses((status = NO_CONTENT)))]
async fn report_position(
    mut caller: Caller,
    Path(name): Path<String>,
    Body(report): Body<PositionReport>,
) -> Result<StatusCode, Problem> {
    let user = caller.access().user(&name)?;
    caller.ask(move |admin| admin.act(user, Input::Locate(report.position))).await??;
    Ok(StatusCode::NO_CONTENT)
}

/// Ask a user's MCPTT clients to report where they are
#[utoipa::path(post, path = "/users/{name}/position/request", responses((status = ACCEPTED)))]
async fn request_position(
    mut caller: Caller,
    Path(name): Path<String>,
) -> Result<StatusCode, Problem> {
    let (user, by) = (caller.access().user(&name)?, caller.actor);
    match caller.ask(move |admin| admin.request_position(by, user)).await? {
        0 => Err(Problem::new(StatusCode::CONFLICT, "the user has no MCPTT client registered")),
        _ => Ok(StatusCode::ACCEPTED),
    }
}
