//! Takes the PCF's word that it has ended a session (TS 29.514 4.2.5.3).

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::http::{Method, Request, Response, StatusCode};
use h2::RecvStream;
use pressel_arbiter::LegId;
use serde_json::Value;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::client::{MAX_BODY, read};

/// A PCF or its SCP keeps one. More wait to be accepted.
const MAX_CONNECTIONS: usize = 16;
/// Notices that are read at once on one connection, and that wait for the ledger.
const MAX_NOTICES: usize = 64;
/// A connection that is silent for so long is closed.
const IDLE: Duration = Duration::from_secs(30);

/// A leg, and the URL of its session that has ended.
type Ended = (LegId, String);

/// Where notices are to be sent.
#[derive(Clone)]
pub(super) struct Notices {
    origin: Arc<str>,
    /// Only the PCF is told this path, which nobody can guess.
    root: Arc<str>,
    ended: mpsc::Sender<Ended>,
}

impl Notices {
    pub(super) fn listen(
        listener: std::net::TcpListener,
    ) -> io::Result<(Self, mpsc::Receiver<Ended>)> {
        listener.set_nonblocking(true)?;
        let origin = format!("http://{}", listener.local_addr()?).into();
        let (ended, receiver) = mpsc::channel(MAX_NOTICES);
        let notices = Self { origin, root: format!("/{}/", crate::random::secret()).into(), ended };
        tokio::spawn(notices.clone().accept(TcpListener::from_std(listener)?));
        Ok((notices, receiver))
    }

    pub(super) fn url(&self, leg: LegId) -> String {
        format!("{}{}{}", self.origin, self.root, leg.0)
    }

    async fn accept(self, listener: TcpListener) {
        let mut connections = JoinSet::new();
        loop {
            tokio::select! {
                accepted = listener.accept(), if connections.len() < MAX_CONNECTIONS => match accepted {
                    Ok((stream, _)) => _ = connections.spawn(self.clone().serve(stream)),
                    // Most likely there is no descriptor to spare.
                    Err(_) => tokio::time::sleep(Duration::from_secs(1)).await,
                },
                Some(_) = connections.join_next() => {}
            }
        }
    }

    async fn serve(self, stream: TcpStream) -> Option<()> {
        let mut builder = h2::server::Builder::new();
        builder.max_concurrent_streams(MAX_NOTICES as u32).max_header_list_size(MAX_BODY as u32);
        let handshake = builder.handshake::<_, bytes::Bytes>(stream);
        let mut connection = timeout(IDLE, handshake).await.ok()?.ok()?;
        loop {
            let (request, mut reply) = timeout(IDLE, connection.accept()).await.ok()??.ok()?;
            let notices = self.clone();
            tokio::spawn(async move {
                let mut response = Response::new(());
                *response.status_mut() = notices.take(request).await;
                _ = reply.send_response(response, true);
            });
        }
    }

    async fn take(&self, request: Request<RecvStream>) -> StatusCode {
        let path = request.uri().path().strip_prefix(&*self.root);
        let leg = path.and_then(|path| path.strip_suffix("/terminate")?.parse().ok());
        let Some(leg) = leg.filter(|_| request.method() == Method::POST) else {
            return StatusCode::NOT_FOUND;
        };
        let body = read(request.into_body()).await;
        let notice: Value = serde_json::from_slice(&body).unwrap_or_default();
        let Some(session) = notice["resUri"].as_str() else { return StatusCode::BAD_REQUEST };
        _ = self.ended.send((LegId(leg), session.into())).await;
        StatusCode::NO_CONTENT
    }
}
