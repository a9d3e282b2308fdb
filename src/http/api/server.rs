//! The server as a whole.

use axum::Json;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::config::{Console, Endpoint, Keys};
use crate::control::cluster::NodeView;
use crate::http::Page;
use crate::http::caller::{Caller, now};
use crate::http::extract::Body;

pub(super) fn routes() -> Routes {
    (Routes::new().routes(routes!(reload)).routes(routes!(drain)))
        .routes(routes!(list_nodes))
        .routes(routes!(get_settings))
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
    Ok(Json(Reloaded { needs_restart: caller.change(|it| it.shared.editor.reload()).await? }))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Drain {
    draining: bool,
}

#[derive(Serialize, ToSchema)]
struct Draining {
    draining: bool,
    /// Still in progress.
    calls: usize,
}

/// Have new calls refused unless they are urgent, or taken again
#[utoipa::path(put, path = "/drain", request_body = Drain, responses((status = OK, body = Draining)))]
async fn drain(mut caller: Caller, Body(Drain { draining }): Body<Drain>) -> Reply<Draining> {
    caller.require_operator()?;
    let by = caller.actor;
    let calls = caller.ask(move |admin| {
        admin.set_draining(draining, by);
        admin.arbiter().calls()
    });
    Ok(Json(Draining { draining, calls: calls.await? }))
}

#[derive(Serialize, ToSchema)]
struct Node {
    name: String,
    /// Whether it is the one that answers.
    this: bool,
    /// Whether that one can reach it.
    linked: bool,
    draining: bool,
    /// The groups with a call or a condition that it controls.
    controls: Vec<String>,
}

/// List the nodes of the cluster, as this one sees them
///
/// A server that is alone lists none.
#[utoipa::path(get, path = "/nodes", responses((status = OK, body = Page<Node>)))]
async fn list_nodes(mut caller: Caller) -> Reply<Page<Node>> {
    let nodes = caller.ask(|admin| admin.nodes()).await?;
    let describe = |node: NodeView| {
        let seen = node.controls.into_iter().filter(|&group| caller.access().sees_group(group));
        Node {
            name: node.name,
            this: node.is_this,
            linked: node.is_linked,
            draining: node.is_draining,
            controls: seen.map(|group| caller.directory.group(group).name.clone()).collect(),
        }
    };
    Ok(Json(Page { items: nodes.into_iter().map(describe).collect(), next: None }))
}

#[derive(Serialize, ToSchema)]
struct Settings {
    /// The SIP domain, and the digest realm.
    domain: String,
    /// Where a phone reaches SIP, such as `udp:127.0.0.1:5060`.
    sip: Vec<String>,
    #[schema(value_type = HashMap<String, String>)]
    keys: Keys,
    console: Console,
    /// By the server's clock, in milliseconds since 1970.
    now: u64,
}

/// Show what a softphone or a console must know of the server
#[utoipa::path(get, path = "/settings", responses((status = OK, body = Settings)))]
async fn get_settings(mut caller: Caller) -> Reply<Settings> {
    let settings = caller.ask(|admin| {
        let config = admin.config();
        let as_advertised = |endpoint: &Endpoint| match config.advertise.public(endpoint.address) {
            Some(public) => format!("{}:{public}", endpoint.transport),
            None => endpoint.to_string(),
        };
        Settings {
            domain: config.server.domain.clone(),
            sip: config.sip.listen.iter().map(as_advertised).collect(),
            keys: config.keys.clone(),
            console: config.console.clone(),
            now: now(),
        }
    });
    Ok(Json(settings.await?))
}
