//! HTTP: health, metrics and the API, on a thread of their own so that they cannot slow a call.

mod api;
mod problem;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use prometheus_client::registry::Registry;
use tokio::sync::{mpsc, oneshot, watch};

use self::problem::Problem;
use crate::recording::Catalogue;
use crate::server::{Core, Job};
use crate::store::Store;

/// Call control answers in microseconds. If it takes this long, it is stuck.
const PATIENCE: Duration = Duration::from_secs(5);

const INDEX: &str = "Pressel\n\n/healthz\n/metrics\n/api/v1/groups/NAME   (log in as a user)\n";

/// What the routes are served from.
pub(crate) struct Shared {
    pub(crate) jobs: mpsc::Sender<Job>,
    pub(crate) registry: Registry,
    pub(crate) store: Store,
    #[expect(dead_code, reason = "no route reads it")]
    pub(crate) recordings: Catalogue,
    /// The last barrier that the store has passed.
    pub(crate) barriers: watch::Receiver<u64>,
    pub(crate) local_token: String,
}

impl Shared {
    /// Runs `job` on the server's own thread.
    async fn ask<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Core) -> T + Send + 'static,
    ) -> Result<T, Problem> {
        let (answer, answered) = oneshot::channel();
        let asking = async {
            self.jobs.send(Box::new(|core| _ = answer.send(job(core)))).await.ok()?;
            answered.await.ok()
        };
        let answer = tokio::time::timeout(PATIENCE, asking).await.ok().flatten();
        answer.ok_or_else(|| {
            Problem::new(StatusCode::SERVICE_UNAVAILABLE, "call control does not answer")
        })
    }
}

/// Stops when it is dropped.
pub(crate) struct Service {
    address: SocketAddr,
    shared: Arc<Shared>,
    _stop: oneshot::Sender<()>,
}

impl Service {
    pub(crate) fn start(listener: std::net::TcpListener, shared: Shared) -> std::io::Result<Self> {
        let (address, shared) = (listener.local_addr()?, Arc::new(shared));
        let router = Router::new()
            .route("/", get(async || INDEX))
            .route("/healthz", get(health))
            .route("/metrics", get(metrics))
            .nest("/api/v1", api::routes())
            .fallback(async || Problem::new(StatusCode::NOT_FOUND, "there is no such route"))
            .method_not_allowed_fallback(async || {
                Problem::new(StatusCode::METHOD_NOT_ALLOWED, "the route does not take this method")
            })
            .with_state(shared.clone());

        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .max_blocking_threads(1)
            .build()?;
        let listener = {
            let _entered = runtime.enter();
            tokio::net::TcpListener::from_std(listener)?
        };
        let (stop, stopped) = oneshot::channel();
        std::thread::Builder::new().name("http".into()).spawn(move || {
            runtime.spawn(axum::serve(listener, router).into_future());
            _ = runtime.block_on(stopped);
        })?;
        Ok(Self { address, shared, _stop: stop })
    }

    pub(crate) fn address(&self) -> SocketAddr {
        self.address
    }

    pub(crate) fn local_token(&self) -> &str {
        &self.shared.local_token
    }
}

async fn health(State(shared): State<Arc<Shared>>) -> Result<&'static str, Problem> {
    match shared.ask(|core| core.fault()).await? {
        Some(fault) => Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, fault)),
        None => Ok("ok\n"),
    }
}

async fn metrics(State(shared): State<Arc<Shared>>) -> Result<impl IntoResponse, Problem> {
    shared.ask(|core| core.control.update_gauges()).await?;
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &shared.registry)
        .map_err(Problem::internal)?;
    Ok((
        [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")],
        text,
    ))
}
