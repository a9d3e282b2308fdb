//! HTTP: health, metrics, the API and the console, on a thread of their own so that they cannot slow a call.

mod api;
mod caller;
mod connections;
mod console;
mod cookies;
mod extract;
mod guard;
mod page;
mod passwords;
mod problem;
pub(crate) mod tls;
mod xcap;

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::registry::Registry;
use tokio::sync::oneshot;
use tokio_rustls::TlsAcceptor;

pub(crate) use self::api::{EventFilter, run_errand};
pub(crate) use self::page::Page;
pub(crate) use self::passwords::Passwords;
use self::problem::Problem;
use crate::cluster::errands::Errands;
use crate::config::Console;
use crate::metrics::Metrics;
use crate::oidc::Issuer;
use crate::porter::{Pass, Porter};
use crate::recording::{Catalogue, Recent};
use crate::server::{Editor, Handle};
use crate::store::{Log, Sessions, Tokens};

/// Requests that wait for the disk or edit the directory at once. More wait their turn.
const MAX_BLOCKING: usize = 4;

/// What the routes are served from.
pub(crate) struct Shared {
    pub(crate) core: Handle,
    pub(crate) editor: Editor,
    pub(crate) log: Log,
    pub(crate) tokens: Tokens,
    pub(crate) sessions: Sessions,
    pub(crate) console: Console,
    /// Whose access tokens XCAP takes.
    pub(crate) issuer: Option<Arc<Issuer>>,
    pub(crate) recordings: Catalogue,
    pub(crate) recent: Recent,
    /// The way to other nodes' recordings, in a cluster.
    pub(crate) errands: Option<Errands>,
    pub(crate) registry: Registry,
    pub(crate) metrics: Arc<Metrics>,
    pub(crate) passwords: Passwords,
    /// Makes its bearer the operator.
    pub(crate) local_token: String,
}

pub(crate) struct Listeners {
    /// How many each may hold, and what counts those for which there is no room.
    pub(crate) connections: (usize, Counter),
    pub(crate) plain: TcpListener,
    pub(crate) secure: Option<(TcpListener, TlsAcceptor)>,
}

/// Stops when it is dropped.
pub(crate) struct Service {
    address: SocketAddr,
    shared: Arc<Shared>,
    _stop: oneshot::Sender<()>,
}

impl Service {
    pub(crate) fn start(
        Listeners { connections, plain, secure }: Listeners,
        shared: Shared,
    ) -> io::Result<Self> {
        let (address, shared) = (plain.local_addr()?, Arc::new(shared));
        let router = Router::new()
            .merge(console::routes())
            .route("/healthz", get(health))
            .route("/metrics", get(metrics))
            .merge(api::routes())
            .merge(xcap::routes())
            .fallback(async || Problem::new(StatusCode::NOT_FOUND, "there is no such route"))
            .method_not_allowed_fallback(async || {
                Problem::new(StatusCode::METHOD_NOT_ALLOWED, "the route does not take this method")
            })
            .layer(axum::middleware::from_fn(guard::guard))
            .with_state(shared.clone())
            .into_make_service_with_connect_info::<Pass>();
        let porter = || Porter::new(connections.0, connections.1.clone());

        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .max_blocking_threads(MAX_BLOCKING)
            .build()?;
        let entered = runtime.enter();
        if let Some((listener, acceptor)) = secure {
            let listener =
                tls::Listener::new(connections::Listener::new(listener, porter())?, acceptor);
            runtime.spawn(axum::serve(listener, router.clone()).into_future());
        }
        runtime
            .spawn(axum::serve(connections::Listener::new(plain, porter())?, router).into_future());
        drop(entered);
        let (stop, stopped) = oneshot::channel();
        std::thread::Builder::new()
            .name("http".into())
            .spawn(move || _ = runtime.block_on(stopped))?;
        Ok(Self { address, shared, _stop: stop })
    }

    pub(crate) fn address(&self) -> SocketAddr {
        self.address
    }

    pub(crate) fn shared(&self) -> &Arc<Shared> {
        &self.shared
    }
}

async fn health(State(shared): State<Arc<Shared>>) -> Result<&'static str, Problem> {
    match shared.core.ask(|core| core.faults()).await? {
        faults if faults.is_empty() => Ok("ok\n"),
        faults => Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, faults.join("\n"))),
    }
}

async fn metrics(State(shared): State<Arc<Shared>>) -> Result<impl IntoResponse, Problem> {
    let faults = shared.core.ask(|core| {
        core.control.update_gauges();
        core.faults().len()
    });
    shared.metrics.faults.set(faults.await? as i64);
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &shared.registry)
        .map_err(Problem::internal)?;
    Ok((
        [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")],
        text,
    ))
}
