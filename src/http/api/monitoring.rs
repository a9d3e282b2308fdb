//! Acknowledging a call, and making another user's device start one.

use axum::http::StatusCode;
use pressel_arbiter::Input;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::Routes;
use crate::directory::Denial;
use crate::http::caller::Caller;
use crate::http::extract::{Body, Path};
use crate::http::problem::Problem;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(acknowledge)).routes(routes!(start_remote_call))
}

/// Acknowledge the call that waits for the caller on a group
#[utoipa::path(post, path = "/groups/{name}/acknowledgement", responses((status = NO_CONTENT)))]
async fn acknowledge(mut caller: Caller, Path(name): Path<String>) -> Result<StatusCode, Problem> {
    let (group, user) = (caller.access().group(&name)?, caller.user()?);
    caller.ask(move |admin| admin.act(user, Input::Acknowledge(group))).await??;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RemoteCall {
    /// The group to call and talk on. With none, the device calls whoever asks.
    group: Option<String>,
    /// Whether its user is told. True unless it is given.
    notify: Option<bool>,
}

/// Make a user's device start a call and transmit
///
/// It takes the ambient-listen right in the user's organisation. Whether the call was made follows
/// as a `remote-call-outcome` event.
#[utoipa::path(post, path = "/users/{name}/remote-call", request_body = RemoteCall, responses((status = ACCEPTED)))]
async fn start_remote_call(
    mut caller: Caller,
    Path(name): Path<String>,
    Body(RemoteCall { group, notify }): Body<RemoteCall>,
) -> Result<StatusCode, Problem> {
    let (directory, access) = (&caller.directory, caller.access());
    let known = |&user: &_| access.sees_user(user) || access.may_start_call(user, None);
    let user = directory.find_user(&name).filter(known).ok_or(Denial::NotFound("user"))?;
    let find = |name: String| {
        let known = |&it: &_| access.sees_group(it) || access.may_start_call(user, Some(it));
        let found = directory.find_group(&name).filter(known);
        found.ok_or_else(|| Denial::invalid("group", "there is no such group"))
    };
    let (group, by) = (group.map(find).transpose()?, caller.user()?);
    caller.ask(move |admin| admin.remote_call(by, (user, group), notify.unwrap_or(true))).await??;
    Ok(StatusCode::ACCEPTED)
}
