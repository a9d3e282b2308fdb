//! The API, as every command reaches it.

use std::fmt;
use std::io::{BufReader, Read};
use std::net::IpAddr;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, anyhow};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use ureq::http::{Request, Uri, header, request};
use ureq::{Agent, AsSendBody, SendBody};

use super::output::{printable, progress};
use crate::directory::Mistake;
use crate::http::Page;

const CONNECT_TIME: Duration = Duration::from_secs(10);
/// The longest that the server may be silent. An idle event stream speaks every 15 seconds.
const PATIENCE: Duration = Duration::from_secs(60);
/// The same while it works on an upload, perhaps with a slow disk.
const UPLOAD_PATIENCE: Duration = Duration::from_secs(900);
const PAGE: &str = "1000";

#[derive(Clone)]
pub(super) struct Client {
    agent: Agent,
    url: String,
    authorization: String,
}

/// A problem document: why the server did not do something.
#[derive(Debug, Deserialize, thiserror::Error)]
pub(super) struct Refusal {
    pub(super) status: u16,
    pub(super) detail: String,
    #[serde(default)]
    pub(super) errors: Vec<Mistake>,
}

impl Refusal {
    pub(super) fn status_of(error: &anyhow::Error) -> Option<u16> {
        error.downcast_ref::<Self>().map(|refusal| refusal.status)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.errors[..] {
            _ if self.status == 401 => {
                f.write_str("the server does not accept that name and password, or that token")
            }
            [] | [_] => f.write_str(&self.detail),
            all => all
                .iter()
                .try_for_each(|it| write!(f, "\n  {}: {}", it.field, printable(&it.message))),
        }
    }
}

impl Client {
    pub(super) fn new(url: &str, authorization: String, ca: Option<&Path>) -> anyhow::Result<Self> {
        let url = url.trim_end_matches('/').trim_end_matches("/api/v1");
        let uri =
            url.parse::<Uri>().ok().filter(|it| matches!(it.scheme_str(), Some("http" | "https")));
        let uri = uri.with_context(|| {
            format!("{url:?} is not an address. Start it with https:// or http://")
        })?;
        let mut config = Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_connect(Some(CONNECT_TIME))
            .timeout_per_read(Some(PATIENCE))
            .timeout_per_write(Some(PATIENCE));
        if uri.scheme_str() == Some("https") {
            config = config.tls_config(crate::server::tls::for_https(ca, "--ca")?);
        } else if !uri.host().is_some_and(is_loopback) {
            eprintln!(
                "pressel: warning: anyone on the way to {url} can read your password or token. Use https"
            );
        }
        Ok(Self { agent: config.build().new_agent(), url: url.into(), authorization })
    }

    pub(super) fn url(&self) -> &str {
        &self.url
    }

    pub(super) fn get<T: DeserializeOwned>(&self, path: &str) -> anyhow::Result<T> {
        self.read(self.download(path)?)
    }

    /// Every item of every page.
    pub(super) fn list<T: DeserializeOwned>(&self, path: &str) -> anyhow::Result<Vec<T>> {
        self.list_through(path, |page| page)
    }

    /// The same, with a sign of progress.
    pub(super) fn long_list(&self, path: &str) -> anyhow::Result<Vec<Value>> {
        let bar = progress("Reading", None);
        self.list_through(path, |page| Box::new(bar.wrap_read(page)))
    }

    /// Returns the answer, which is null if it has no body.
    pub(super) fn send(&self, method: &str, path: &str, body: &Value) -> anyhow::Result<Value> {
        let request = self.request(method, path).header(header::CONTENT_TYPE, "application/json");
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let mut answer = Vec::new();
        self.run(request.body(body)?)?.read_to_end(&mut answer)?;
        if answer.is_empty() { Ok(Value::Null) } else { self.read(&*answer) }
    }

    pub(super) fn delete(&self, path: &str) -> anyhow::Result<()> {
        self.send("DELETE", path, &Value::Null).map(drop)
    }

    pub(super) fn download(&self, path: &str) -> anyhow::Result<Box<dyn Read + Send>> {
        self.run(self.request("GET", path).body(())?)
    }

    /// The file is not sent to a server that would refuse it unread.
    pub(super) fn upload_csv<T: DeserializeOwned>(
        &self,
        path: &str,
        file: &mut dyn Read,
    ) -> anyhow::Result<T> {
        let request = (self.request("POST", path).header(header::CONTENT_TYPE, "text/csv"))
            .header(header::EXPECT, "100-continue")
            .body(SendBody::from_reader(file))?;
        let request = self.agent.configure_request(request).timeout_per_read(Some(UPLOAD_PATIENCE));
        self.read(self.run(request.build())?)
    }

    fn list_through<T: DeserializeOwned>(
        &self,
        path: &str,
        wrap: impl Fn(Box<dyn Read>) -> Box<dyn Read>,
    ) -> anyhow::Result<Vec<T>> {
        let (mut all, mut next) = (Vec::new(), Some(String::new()));
        while let Some(after) = next {
            let path = format!("{path}?{}", query([("limit", PAGE), ("after", &after)]));
            let page: Page<T> = self.read(wrap(self.download(&path)?))?;
            all.extend(page.items);
            next = page.next.filter(|next| *next != after);
        }
        Ok(all)
    }

    fn request(&self, method: &str, path: &str) -> request::Builder {
        let request = Request::builder().method(method).uri(format!("{}/api/v1/{path}", self.url));
        request.header(header::AUTHORIZATION, &self.authorization)
    }

    fn run(&self, request: Request<impl AsSendBody>) -> anyhow::Result<Box<dyn Read + Send>> {
        let response = self.agent.run(request).map_err(|cause| self.unreachable(&cause))?;
        let (status, body) = (response.status(), response.into_body().into_reader());
        if status.is_success() {
            return Ok(Box::new(body));
        }
        Err(match serde_json::from_reader::<_, Refusal>(BufReader::new(body)) {
            Ok(refusal) => refusal.into(),
            Err(_) => anyhow!(
                "{} answered {status}, and not as Pressel does. Check the address",
                self.url
            ),
        })
    }

    fn read<T: DeserializeOwned>(&self, body: impl Read) -> anyhow::Result<T> {
        let answer = serde_json::from_reader(BufReader::new(body));
        answer.with_context(|| format!("cannot read the answer from {}", self.url))
    }

    fn unreachable(&self, cause: &ureq::Error) -> anyhow::Error {
        let cause = cause.to_string();
        let remedy = match () {
            () if cause.contains("CaUsedAsEndEntity") => {
                "Its certificate is an authority's. Make it again with -addext basicConstraints=CA:FALSE"
            }
            () if cause.contains("certificate") => {
                "Use a name that its certificate has, and give that or its issuer's with --ca"
            }
            () => "Is it running, at that address?",
        };
        anyhow!(
            "cannot reach the server at {}: {}. {remedy}",
            self.url,
            cause.trim_start_matches("io: ")
        )
    }
}

/// Steps that may have anything in them.
pub(super) fn path<const STEPS: usize>(steps: [&str; STEPS]) -> String {
    let escape = |step: &str| String::from_iter(form_urlencoded::byte_serialize(step.as_bytes()));
    steps.map(|step| escape(step).replace('+', "%20")).join("/")
}

pub(super) fn query<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

fn is_loopback(host: &str) -> bool {
    host == "localhost"
        || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}
