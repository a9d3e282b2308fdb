//! The server as a whole, for its operator.

use axum::Json;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::http::caller::Caller;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(reload))
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
struct Reloaded {
    /// The keys whose new values wait for a restart.
    needs_restart: Vec<&'static str>,
}

/// Read the config file again, as SIGHUP does
#[utoipa::path(post, path = "/reload", responses((status = OK, body = Reloaded)))]
async fn reload(mut caller: Caller) -> Reply<Reloaded> {
    caller.require_operator()?;
    Ok(Json(Reloaded { needs_restart: caller.block(|it| it.shared.editor.reload()).await? }))
}
