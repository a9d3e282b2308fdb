//! A client of etcd's JSON gateway, for the little that a node needs. Keys are within its prefix.

use std::io::{BufRead, BufReader};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};
use ureq::Agent;

use crate::config::{Cluster, Url};
use crate::server::tls;

const PATIENCE: Duration = Duration::from_secs(5);
/// A watch is begun afresh after this long, so that one which has been given up on comes to an end.
const WATCH_TIME: Duration = Duration::from_secs(300);
/// Keys in one answer.
const PAGE: usize = 2000;
/// Within etcd's usual limits on a transaction: 128 operations, and 1.5 MiB.
pub(super) const MAX_OPERATIONS: usize = 100;
const MAX_ANSWER: u64 = 1 << 30;

#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("cannot reach etcd: {0}. Check that it runs, and [cluster] etcd")]
    Unreachable(String),
    #[error(
        "etcd does not let this node in: {0}. Check [cluster] user and password, and that user's rights"
    )]
    Denied(String),
    #[error("etcd refuses a change of that size: {0}. Raise its --max-request-bytes")]
    TooLarge(String),
    #[error("etcd says: {0}")]
    Refused(String),
    #[error("etcd has dropped this node's lease. Try again")]
    Fenced,
}

/// A key and what it holds. With no value, it has been deleted.
pub(super) struct Pair {
    pub(super) key: String,
    pub(super) value: Option<Vec<u8>>,
    /// At which it was last changed.
    pub(super) revision: i64,
    pub(super) lease: i64,
}

/// One step of a transaction, or one condition for it.
#[derive(Clone)]
pub(super) struct Operation(Value);

pub(super) struct Etcd {
    agent: Agent,
    endpoints: Vec<Url>,
    /// The one that last answered.
    current: AtomicUsize,
    prefix: String,
    login: Option<Value>,
    token: Mutex<Option<String>>,
}

impl Etcd {
    pub(super) fn new(settings: &Cluster) -> anyhow::Result<Self> {
        let mut agent =
            Agent::config_builder().proxy(None).max_redirects(0).http_status_as_error(false);
        if settings.etcd.iter().any(Url::is_secure) {
            let ours = settings.certificate.as_deref().zip(settings.key.as_deref());
            agent = agent.tls_config(tls::for_https_as(
                ours,
                settings.ca_file.as_deref(),
                "[cluster] ca-file",
            )?);
        }
        Ok(Self {
            agent: agent.timeout_connect(Some(Duration::from_secs(1))).build().new_agent(),
            endpoints: settings.etcd.clone(),
            current: AtomicUsize::new(0),
            prefix: format!("{}/", settings.prefix.trim_end_matches('/')),
            login: settings
                .user
                .as_ref()
                .map(|name| json!({"name": name, "password": settings.password})),
            token: Mutex::new(None),
        })
    }

    /// Changes when another endpoint has had to be used.
    pub(super) fn endpoint(&self) -> usize {
        self.current.load(Ordering::Relaxed)
    }

    pub(super) fn get(&self, key: &str) -> Result<Option<Pair>, Failure> {
        let answer = self.call("kv/range", &json!({"key": self.key(key)}), PATIENCE)?;
        Ok(self.pair(&answer["kvs"][0], true))
    }

    /// All the keys that start with `prefix`, as of one revision, which is also given.
    pub(super) fn all(&self, prefix: &str) -> Result<(Vec<Pair>, i64), Failure> {
        let (mut pairs, mut revision, mut from) = (Vec::<Pair>::new(), 0, prefix.to_owned());
        loop {
            let range = json!({"key": self.key(&from), "range_end": self.end(prefix), "limit": PAGE, "revision": revision});
            let answer = self.call("kv/range", &range, PATIENCE)?;
            revision = if revision == 0 { number(&answer["header"]["revision"]) } else { revision };
            pairs.extend(
                answer["kvs"].as_array().into_iter().flatten().filter_map(|it| self.pair(it, true)),
            );
            match pairs.last().map(|last| format!("{}\0", last.key)) {
                Some(next) if answer["more"] == true && next != from => from = next,
                _ => return Ok((pairs, revision)),
            }
        }
    }

    /// With a `lease` other than 0, the key goes when that does.
    pub(super) fn put(&self, key: &str, value: &[u8], lease: i64) -> Operation {
        let value = BASE64_STANDARD.encode(value);
        Operation(
            json!({"request_put": {"key": self.key(key), "value": value, "lease": lease.to_string()}}),
        )
    }

    pub(super) fn delete(&self, key: &str) -> Operation {
        Operation(json!({"request_delete_range": {"key": self.key(key)}}))
    }

    pub(super) fn set(&self, key: &str, value: Option<&[u8]>) -> Operation {
        value.map_or_else(|| self.delete(key), |value| self.put(key, value, 0))
    }

    pub(super) fn delete_all(&self, prefix: &str) -> Operation {
        Operation(
            json!({"request_delete_range": {"key": self.key(prefix), "range_end": self.end(prefix)}}),
        )
    }

    /// That `key` was last changed at `revision`, or with 0, that it is not there.
    pub(super) fn is_at(&self, key: &str, revision: i64) -> Operation {
        Operation(
            json!({"key": self.key(key), "target": "MOD", "mod_revision": revision.to_string()}),
        )
    }

    pub(super) fn holds(&self, key: &str, value: &[u8]) -> Operation {
        Operation(
            json!({"key": self.key(key), "target": "VALUE", "value": BASE64_STANDARD.encode(value)}),
        )
    }

    /// A step that is passed over unless its `condition` holds.
    pub(super) fn when(condition: Operation, step: Operation) -> Operation {
        Operation(json!({"request_txn": {"compare": [condition.0], "success": [step.0]}}))
    }

    /// Takes all the `steps` as one, if `condition` holds. Returns the revision, if it did.
    pub(super) fn transact(
        &self,
        condition: &Operation,
        steps: &[Operation],
    ) -> Result<Option<i64>, Failure> {
        let steps = Vec::from_iter(steps.iter().map(|step| &step.0));
        let answer =
            self.call("kv/txn", &json!({"compare": [condition.0], "success": steps}), PATIENCE)?;
        Ok((answer["succeeded"] == true).then(|| number(&answer["header"]["revision"])))
    }

    /// The same in as many transactions as etcd's limits call for. Returns the last revision.
    pub(super) fn write(&self, fence: &Operation, mut steps: &[Operation]) -> Result<i64, Failure> {
        let (mut revision, mut most) = (0, MAX_OPERATIONS);
        while !steps.is_empty() {
            let (now, later) = steps.split_at(most.min(steps.len()));
            match self.transact(fence, now) {
                Err(Failure::TooLarge(_)) if now.len() > 1 => most = now.len() / 2,
                outcome => (revision, steps) = (outcome?.ok_or(Failure::Fenced)?, later),
            }
        }
        Ok(revision)
    }

    pub(super) fn grant(&self, time: Duration) -> Result<i64, Failure> {
        Ok(number(&self.call("lease/grant", &json!({"TTL": time.as_secs()}), PATIENCE)?["ID"]))
    }

    /// Returns whether the lease was still there.
    pub(super) fn renew(&self, lease: i64, patience: Duration) -> Result<bool, Failure> {
        let answer = self.call("lease/keepalive", &json!({"ID": lease.to_string()}), patience)?;
        Ok(number(&answer["result"]["TTL"]) > 0)
    }

    pub(super) fn revoke(&self, lease: i64, patience: Duration) -> Result<(), Failure> {
        self.call("lease/revoke", &json!({"ID": lease.to_string()}), patience).map(drop)
    }

    /// The changes under `prefix` after `revision`, a few at a time. It ends when the watch is lost,
    /// and with an error if etcd will not go on from there, as after a compaction.
    pub(super) fn watch(
        &self,
        prefix: &str,
        revision: i64,
        mut take: impl FnMut(Vec<Pair>) -> bool,
    ) -> Result<(), Failure> {
        let range = json!({"key": self.key(prefix), "range_end": self.end(prefix), "start_revision": (revision + 1).to_string()});
        let Some(url) = self.endpoints.get(self.endpoint()) else { return Ok(()) };
        let Ok(response) = self.post(url, "watch", &json!({"create_request": range}), WATCH_TIME)
        else {
            return Ok(());
        };
        for line in BufReader::new(response.into_body().into_reader()).lines().map_while(Result::ok)
        {
            let Ok(Value::Object(mut answer)) = serde_json::from_str(&line) else { break };
            let Some(result) = answer.remove("result") else { break };
            if result["canceled"] == true {
                return Err(Failure::Refused(
                    result["cancel_reason"].as_str().unwrap_or("compacted").into(),
                ));
            }
            let events = result["events"].as_array().into_iter().flatten();
            if !take(events.filter_map(|it| self.pair(&it["kv"], it["type"] != "DELETE")).collect())
            {
                break;
            }
        }
        Ok(())
    }

    /// Tries each endpoint in turn, from the one that last answered.
    fn call(&self, path: &str, body: &Value, patience: Duration) -> Result<Value, Failure> {
        let (first, mut causes) = (self.endpoint(), Vec::new());
        for (at, url) in
            self.endpoints.iter().enumerate().cycle().skip(first).take(self.endpoints.len())
        {
            let outcome = match self.call_at(url, path, body, patience) {
                Err(Failure::Denied(_)) if self.login.is_some() => {
                    self.log_in(url).and_then(|()| self.call_at(url, path, body, patience))
                }
                outcome => outcome,
            };
            match outcome {
                Err(Failure::Unreachable(cause)) => causes.push(format!("{} ({cause})", url.text)),
                outcome => {
                    self.current.store(at, Ordering::Relaxed);
                    return outcome;
                }
            }
        }
        Err(Failure::Unreachable(causes.join(", ")))
    }

    fn log_in(&self, url: &Url) -> Result<(), Failure> {
        let set = |token| *self.token.lock().unwrap_or_else(PoisonError::into_inner) = token;
        set(None);
        let answer = self.call_at(url, "auth/authenticate", &json!(self.login), PATIENCE)?;
        set(answer["token"].as_str().map(Into::into));
        Ok(())
    }

    fn call_at(
        &self,
        url: &Url,
        path: &str,
        body: &Value,
        patience: Duration,
    ) -> Result<Value, Failure> {
        let unreachable = |error: ureq::Error| Failure::Unreachable(error.to_string());
        let mut response = self.post(url, path, body, patience).map_err(unreachable)?;
        let bytes = response
            .body_mut()
            .with_config()
            .limit(MAX_ANSWER)
            .read_to_vec()
            .map_err(unreachable)?;
        let answer: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        // An answer that comes as a stream has its error one level down.
        let error = Some(&answer["error"]).filter(|it| it.is_object()).unwrap_or(&answer);
        let Some(message) =
            error["message"].as_str().map(|it| it.trim_start_matches("etcdserver: ").to_owned())
        else {
            let status = response.status();
            let is_sound = status.is_success() && answer.is_object();
            return is_sound.then_some(answer).ok_or_else(|| {
                Failure::Unreachable(format!("it answers {status}, and not as etcd's gateway does"))
            });
        };
        let says = |words: &[&str]| words.iter().any(|words| message.contains(words));
        Err(match error["code"].as_u64().or(error["grpc_code"].as_u64()) {
            _ if says(&["too many operations", "too large", "larger than max"]) => {
                Failure::TooLarge(message)
            }
            _ if says(&["auth", "user name", "permission"]) => Failure::Denied(message),
            // gRPC's codes for a deadline, and for a server that cannot serve just now.
            Some(4 | 14) => Failure::Unreachable(message),
            _ => Failure::Refused(message),
        })
    }

    fn post(
        &self,
        url: &Url,
        path: &str,
        body: &Value,
        patience: Duration,
    ) -> Result<ureq::http::Response<ureq::Body>, ureq::Error> {
        let request = self
            .agent
            .post(url.join(&format!("/v3/{path}")))
            .config()
            .timeout_global(Some(patience));
        // Without this, a member of etcd that is cut off from the rest keeps a watch silent.
        let mut request = request.build().header("Grpc-Metadata-hasleader", "true");
        if let Some(token) = &*self.token.lock().unwrap_or_else(PoisonError::into_inner) {
            request = request.header("Authorization", token);
        }
        request.send(body.to_string())
    }

    fn key(&self, key: &str) -> String {
        BASE64_STANDARD.encode(format!("{}{key}", self.prefix))
    }

    /// The first key after those that start with `prefix`, which ends in a slash.
    fn end(&self, prefix: &str) -> String {
        self.key(&format!("{}0", prefix.trim_end_matches('/')))
    }

    fn pair(&self, pair: &Value, exists: bool) -> Option<Pair> {
        let bytes = |value: &Value| BASE64_STANDARD.decode(value.as_str().unwrap_or_default()).ok();
        Some(Pair {
            key: String::from_utf8(bytes(&pair["key"])?).ok()?.strip_prefix(&self.prefix)?.into(),
            value: bytes(&pair["value"]).filter(|_| exists),
            revision: number(&pair["mod_revision"]),
            lease: number(&pair["lease"]),
        })
    }
}

impl Pair {
    pub(super) fn read<T: serde::de::DeserializeOwned>(&self) -> Option<T> {
        serde_json::from_slice(self.value.as_ref()?).ok()
    }
}

/// The gateway writes a 64-bit number as text, and leaves out 0.
fn number(value: &Value) -> i64 {
    value.as_str().and_then(|text| text.parse().ok()).unwrap_or_default()
}
