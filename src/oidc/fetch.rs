//! Fetches an issuer's keys by OpenID Connect Discovery, and again whenever they may have changed.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use serde::Deserialize;
use ureq::Agent;

use super::{Issuer, Keys};
use crate::config::{Oidc, Url};

const PATIENCE: Duration = Duration::from_secs(10);
/// The least time between two fetches, however many tokens name unknown keys.
const PAUSE: Duration = Duration::from_secs(2);
/// How often the thread looks whether a key was missed, or the server has stopped.
const TICK: Duration = Duration::from_millis(250);
/// The longest wait after a fetch that failed.
const MAX_RETRY: Duration = Duration::from_secs(60);
/// Bytes of either document. Keys with their certificate chains take about 2,000 each.
const MAX_DOCUMENT: u64 = 256 * 1024;

/// Keeps the keys of `issuer` up to date for as long as it is in use.
pub(crate) fn start(issuer: &Arc<Issuer>) -> anyhow::Result<()> {
    let mut agent = Agent::config_builder().proxy(None).max_redirects(0);
    let Oidc { issuer: url, ca_file, .. } = &issuer.settings;
    let tls = crate::server::tls::for_https(ca_file.as_deref(), "[oidc] ca-file");
    // Keys may be served by https even where discovery is not.
    if tls.is_ok() || url.is_secure() || ca_file.is_some() {
        agent = agent.tls_config(tls?);
    }
    let agent = agent.timeout_global(Some(PATIENCE)).build().new_agent();
    let issuer = Arc::downgrade(issuer);
    std::thread::Builder::new().name("oidc".into()).spawn(move || follow(&issuer, &agent))?;
    Ok(())
}

fn follow(issuer: &Weak<Issuer>, agent: &Agent) {
    let (mut due, mut retry) = (Instant::now(), PAUSE);
    while let Some(issuer) = issuer.upgrade() {
        if !issuer.missed.swap(false, Ordering::Relaxed) && Instant::now() < due {
            std::thread::sleep(TICK);
            continue;
        }
        let settings = &issuer.settings;
        match keys(agent, settings) {
            Ok(keys) => {
                let count = keys.len();
                if issuer.set_keys(keys) || retry != PAUSE {
                    tracing::info!(
                        issuer = settings.issuer.text,
                        count,
                        "fetched the issuer's keys"
                    );
                }
                (due, retry) = (Instant::now() + settings.refresh.0, PAUSE);
            }
            Err(error) => {
                let why = format!("{error:#}");
                tracing::warn!(why, "cannot fetch the issuer's keys, so the last ones stay in use");
                (due, retry) = (Instant::now() + retry, MAX_RETRY.min(retry * 2));
            }
        }
        std::thread::sleep(PAUSE);
    }
}

fn keys(agent: &Agent, settings: &Oidc) -> anyhow::Result<Keys> {
    #[derive(Deserialize)]
    struct Discovery {
        issuer: String,
        jwks_uri: Url,
    }
    let url = settings.issuer.join("/.well-known/openid-configuration");
    let Discovery { issuer, jwks_uri } = serde_json::from_slice(&get(agent, &url)?).context(url)?;
    ensure!(
        issuer == settings.issuer.text,
        "it calls itself {issuer:?}. Set [oidc] issuer to that"
    );
    ensure!(settings.may_fetch(&jwks_uri), "its keys are not served by https");
    Keys::parse(&get(agent, &jwks_uri.text)?).context(jwks_uri.text)
}

fn get(agent: &Agent, url: &str) -> anyhow::Result<Vec<u8>> {
    let mut response = agent.get(url).call().with_context(|| url.to_owned())?;
    ensure!(response.status().is_success(), "{url}: {}", response.status());
    let body = response.body_mut().with_config().limit(MAX_DOCUMENT).read_to_vec();
    body.with_context(|| url.to_owned())
}
