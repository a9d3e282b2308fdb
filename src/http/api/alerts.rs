//! Emergency alerts.

use axum::Json;
use axum::http::StatusCode;
use pressel_arbiter::{Client, Input, Position};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::control::alert_record;
use crate::directory::Denial;
use crate::http::caller::Caller;
use crate::http::extract::{Body, Path, Query};
use crate::http::page::{Page, Paging};
use crate::http::problem::Problem;
use crate::store::records::{AlertRecord, Record};

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_alerts, send_alert))
        .routes(routes!(cancel_alerts))
        .routes(routes!(cancel_unverified_alerts))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct AlertRequest {
    /// One of the caller's groups. Their `alert-target` goes before it, and their selected group after.
    group: Option<String>,
    /// Degrees north and east. One that cannot be read does not stop the alert.
    #[serde(default)]
    #[schema(value_type = Option<[f64; 2]>)]
    position: serde_json::Value,
}

/// List the active alerts that the caller may see
#[utoipa::path(get, path = "/alerts", params(Paging), responses((status = OK, body = Page<AlertRecord>)))]
async fn list_alerts(mut caller: Caller, Query(paging): Query<Paging>) -> Reply<Page<AlertRecord>> {
    let alerts = caller.ask(|admin| Vec::from_iter(admin.arbiter().alerts().cloned())).await?;
    let visible = alerts.iter().filter(|alert| caller.access().sees_alert(alert));
    Ok(Json(paging.sort(visible.map(|alert| alert_record(&caller.directory, alert)), Record::key)))
}

/// Send an alert, which puts the caller in the emergency state
#[utoipa::path(post, path = "/alerts", request_body = AlertRequest, responses((status = NO_CONTENT)))]
async fn send_alert(
    mut caller: Caller,
    Body(request): Body<AlertRequest>,
) -> Result<StatusCode, Problem> {
    let user = caller.user()?;
    let group = request.group.map(|name| caller.access().group(&name)).transpose();
    let group = group.map_err(|denial| Denial::invalid("group", denial.to_string()))?;
    let position = serde_json::from_value::<Position>(request.position).ok();
    let sent = caller.ask(move |admin| {
        position.into_iter().try_for_each(|position| admin.act(user, Input::Locate(position)))?;
        let target = group.map(pressel_arbiter::AlertTarget::Group);
        admin.act(user, Input::Alert { client: Client::Radio, leg: None, target })
    });
    Ok(sent.await?.map(|()| StatusCode::NO_CONTENT)?)
}

/// Cancel a user's alerts
///
/// Another user's take the cancel-any right.
#[utoipa::path(delete, path = "/users/{name}/alerts", responses((status = NO_CONTENT)))]
async fn cancel_alerts(
    mut caller: Caller,
    Path(name): Path<String>,
) -> Result<StatusCode, Problem> {
    let user = caller.user()?;
    let sender =
        caller.directory.find_former_user(&name).ok_or(pressel_arbiter::Rule::NothingRaised)?;
    caller
        .ask(move |admin| admin.act(user, Input::Cancel(admin.alerts_of(Some(sender), user))))
        .await??;
    Ok(StatusCode::NO_CONTENT)
}

/// Cancel the unverified alerts that the caller may see
#[utoipa::path(delete, path = "/alerts/unverified", responses((status = NO_CONTENT)))]
async fn cancel_unverified_alerts(mut caller: Caller) -> Result<StatusCode, Problem> {
    let user = caller.user()?;
    caller.ask(move |admin| admin.act(user, Input::Cancel(admin.alerts_of(None, user)))).await??;
    Ok(StatusCode::NO_CONTENT)
}
