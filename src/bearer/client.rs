//! Makes one step's request of the PCF, by HTTP/2 without TLS, and says what came of it.

use std::time::Duration;

use anyhow::{Context, anyhow};
use axum::http::{Method, Request, Response, StatusCode, Uri, header};
use bytes::Bytes;
use h2::RecvStream;
use h2::client::SendRequest;
use pressel_arbiter::LegId;
use serde_json::Value;
use tokio::net::TcpStream;
use tokio::sync::Mutex;

use super::ledger::{Outcome, Session, Step};
use super::messages;
use super::notices::Notices;
use crate::config::Pcf;

const SERVICE: &str = "npcf-policyauthorization";
const JSON: &str = "application/json";
/// For a request, with the connection that it may need.
const PATIENCE: Duration = Duration::from_secs(5);
/// Bytes of a body that are read, and of a message's headers. A session's echo takes about 1,000.
pub(super) const MAX_BODY: usize = 16 * 1024;
/// Characters of the PCF's own words that go into the log.
const MAX_EXPLANATION: usize = 200;

pub(super) struct Client {
    settings: Pcf,
    notices: Notices,
    /// One connection carries all requests.
    connection: Mutex<Option<SendRequest<Bytes>>>,
}

impl Client {
    pub(super) fn new(settings: Pcf, notices: Notices) -> Self {
        Self { settings, notices, connection: Mutex::default() }
    }

    pub(super) async fn take(&self, leg: LegId, step: &Step) -> Outcome {
        let answer = tokio::time::timeout(PATIENCE, self.ask(leg, step)).await;
        match answer.unwrap_or_else(|_| Err(anyhow!("no answer in {PATIENCE:?}"))) {
            Ok(response) => outcome(step, &response),
            Err(error) => {
                // It may have died without a word. Requests that are on it go on to their own end.
                _ = self.connection.try_lock().map(|mut connection| connection.take());
                Outcome::Failed(format!("{}: {error:#}", self.settings.url.text))
            }
        }
    }

    async fn ask(&self, leg: LegId, step: &Step) -> anyhow::Result<Response<Vec<u8>>> {
        let (request, body) = self.request(leg, step)?;
        let (response, mut sending) =
            self.connected().await?.send_request(request, body.is_none())?;
        if let Some(body) = body {
            // A server may answer, and close the stream, before it has read everything.
            _ = sending.send_data(body.to_string().into(), true);
        }
        let (head, body) = response.await?.into_parts();
        Ok(Response::from_parts(head, read(body).await))
    }

    fn request(&self, leg: LegId, step: &Step) -> anyhow::Result<(Request<()>, Option<Value>)> {
        let Pcf { url, scp, kbps, .. } = &self.settings;
        // An SCP tells what kind of function is asking by this header.
        let mut request = Request::builder().method(Method::POST).header(header::USER_AGENT, "AF");
        let (session, suffix, body) = match step {
            Step::Open(bearer) => {
                request = request.header(header::CONTENT_TYPE, JSON);
                (None, "", Some(messages::create(bearer, kbps.get(), &self.notices.url(leg))))
            }
            Step::Change(session, bearer) => {
                request = request.method(Method::PATCH);
                request = request.header(header::CONTENT_TYPE, "application/merge-patch+json");
                (Some(session), "", Some(messages::update(&session.bearer, bearer, kbps.get())))
            }
            Step::Close(session) => (Some(session), "/delete", None),
        };
        let session: Option<Uri> = session.map(|Session { url, .. }| url.parse()).transpose()?;
        // Whatever host a Location names, requests go to the one in the config.
        let name = session.as_ref().and_then(|it| it.path().rsplit('/').next());
        let name = name.map(|name| format!("/{name}")).unwrap_or_default();
        request = request.uri(url.join(&format!("/{SERVICE}/v1/app-sessions{name}{suffix}")));
        // TS 29.500 6.10.
        request = match session.as_ref().and_then(|it| it.scheme().zip(it.authority())) {
            _ if !scp => request,
            Some((scheme, host)) => {
                request.header("3gpp-sbi-target-apiroot", format!("{scheme}://{host}"))
            }
            None => (request.header("3gpp-sbi-discovery-target-nf-type", "PCF"))
                .header("3gpp-sbi-discovery-service-names", SERVICE),
        };
        Ok((request.body(())?, body))
    }

    async fn connected(&self) -> anyhow::Result<SendRequest<Bytes>> {
        let mut connection = self.connection.lock().await;
        if let Some(open) = connection.clone()
            && let Ok(ready) = open.ready().await
        {
            return Ok(ready);
        }
        let url = &self.settings.url.parts;
        let host = url.host().context("there is no host")?.trim_matches(['[', ']']);
        let stream = TcpStream::connect((host, url.port_u16().unwrap_or(80))).await?;
        stream.set_nodelay(true)?;
        let mut builder = h2::client::Builder::new();
        builder.enable_push(false).max_header_list_size(MAX_BODY as u32);
        let (sender, driver) = builder.handshake(stream).await?;
        tokio::spawn(driver);
        Ok(connection.insert(sender).clone().ready().await?)
    }
}

/// As much of a body as comes, and fits.
pub(super) async fn read(mut stream: RecvStream) -> Vec<u8> {
    let mut body = Vec::new();
    while let Some(Ok(piece)) = stream.data().await
        && body.len() + piece.len() <= MAX_BODY
    {
        _ = stream.flow_control().release_capacity(piece.len());
        body.extend(piece);
    }
    body
}

fn outcome(step: &Step, response: &Response<Vec<u8>>) -> Outcome {
    let status = response.status();
    let location = response.headers().get(header::LOCATION).and_then(|it| it.to_str().ok());
    let location = location.filter(|url| url.len() <= 512 && url.parse::<Uri>().is_ok());
    match (step, location) {
        (Step::Open(_), Some(url)) if status.is_success() => Outcome::Opened(url.into()),
        (Step::Open(_), None) if status.is_success() => {
            Outcome::Refused(format!("{status}, with no usable Location"))
        }
        _ if status.is_success() => Outcome::Done,
        (Step::Change(..) | Step::Close(_), _) if status == StatusCode::NOT_FOUND => Outcome::Gone,
        _ if status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS => {
            Outcome::Failed(explanation(response))
        }
        _ => Outcome::Refused(explanation(response)),
    }
}

/// The status, and the words of a ProblemDetails.
fn explanation(response: &Response<Vec<u8>>) -> String {
    let problem: Value = serde_json::from_slice(response.body()).unwrap_or_default();
    let words = ["cause", "title", "detail"].into_iter().filter_map(|key| problem[key].as_str());
    let text = words.fold(response.status().to_string(), |text, it| format!("{text}: {it}"));
    text.chars().take(MAX_EXPLANATION).collect()
}
