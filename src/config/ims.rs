//! The tables that attach the server to a mobile network: `[ims]`, `[oidc]` and `[pcf]`.

use std::net::IpAddr;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use axum::http::Uri;
use pressel_arbiter::{Class, Rank};
use serde::Deserialize;

use super::values::{Address, Network, Seconds};
use super::{Config, Fault, Peer};

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Ims {
    /// The core's home domains. A name in one of them means what it does in the server's own.
    pub(crate) domains: Vec<String>,
    /// Where subscribers are called, if not at the address that registered them.
    pub(crate) core: Option<Peer>,
}

impl Ims {
    pub(crate) fn is_home(&self, host: &str) -> bool {
        self.domains.iter().any(|domain| domain.eq_ignore_ascii_case(host))
    }
}

/// The OpenID Connect issuer of MCPTT access tokens.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Oidc {
    pub(crate) issuer: Url,
    pub(crate) audience: Option<String>,
    /// The claim that holds the MCPTT ID.
    #[serde(default = "Oidc::claim")]
    pub(crate) claim: String,
    #[serde(default = "Oidc::scope")]
    pub(crate) scope: String,
    #[serde(default = "Oidc::refresh")]
    pub(crate) refresh: Seconds,
    pub(crate) ca_file: Option<PathBuf>,
    #[serde(default)]
    pub(crate) allow_http: bool,
}

impl Oidc {
    fn claim() -> String {
        "mcptt_id".into()
    }

    fn scope() -> String {
        "3gpp:mc:ptt_service".into()
    }

    fn refresh() -> Seconds {
        Seconds(Duration::from_secs(900))
    }

    /// Whoever could change the keys on their way could sign any token.
    pub(crate) fn may_fetch(&self, url: &Url) -> bool {
        url.is_secure() || self.allow_http
    }
}

/// The policy function that is asked for bearers, over N5.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Pcf {
    pub(crate) url: Url,
    /// Whether `url` is that of a service communication proxy, which finds the PCF.
    #[serde(default)]
    pub(crate) scp: bool,
    /// Where the PCF says that it has ended a session.
    pub(crate) listen: Address,
    ue_networks: Vec<Network>,
    #[serde(default = "Pcf::kbps")]
    pub(crate) kbps: NonZeroU32,
    #[serde(default = "Pcf::levels", rename = "level")]
    levels: Vec<NetworkLevel>,
}

impl Pcf {
    /// G.711 in packets of 10 ms over IPv6 takes 112, and SRTP adds 8.
    fn kbps() -> NonZeroU32 {
        const { NonZeroU32::new(128).expect("not zero") }
    }

    fn levels() -> Vec<NetworkLevel> {
        use LevelClass::*;
        let level = |(class, res_prio)| NetworkLevel {
            class,
            from_priority: 0,
            res_prio,
            qos_reference: None,
            may_preempt: class != Normal,
            preemptable: matches!(class, Normal | ImminentPeril),
        };
        [(Normal, 1), (ImminentPeril, 14), (Emergency, 15), (System, 16)].map(level).into()
    }

    pub(crate) fn serves(&self, device: IpAddr) -> bool {
        !device.is_unspecified() && self.ue_networks.iter().any(|it| it.0.contains(&device))
    }

    /// The highest row that `rank` reaches.
    pub(crate) fn level(&self, rank: Rank) -> Option<&NetworkLevel> {
        self.levels.iter().filter(|level| level.rank() <= rank).max_by_key(|level| level.rank())
    }
}

/// A row of the operator's table: what is asked of the network, from one rank upwards.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct NetworkLevel {
    class: LevelClass,
    #[serde(default)]
    from_priority: u8,
    /// The N of `PRIO_N` (TS 29.514, ReservPriority).
    pub(crate) res_prio: u8,
    pub(crate) qos_reference: Option<String>,
    #[serde(default)]
    pub(crate) may_preempt: bool,
    #[serde(default)]
    pub(crate) preemptable: bool,
}

impl NetworkLevel {
    pub(crate) fn rank(&self) -> Rank {
        let class = match self.class {
            LevelClass::Normal => Class::Normal,
            LevelClass::ImminentPeril => Class::ImminentPeril,
            LevelClass::Emergency => Class::Emergency,
            LevelClass::System => Class::System,
        };
        Rank::new(class, self.from_priority)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum LevelClass {
    Normal,
    ImminentPeril,
    Emergency,
    System,
}

/// An http or https URL.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Url {
    pub(crate) text: String,
    pub(crate) parts: Uri,
}

impl Url {
    pub(crate) fn is_secure(&self) -> bool {
        self.parts.scheme_str() == Some("https")
    }

    /// The URL of `path` beneath this one.
    pub(crate) fn join(&self, path: &str) -> String {
        format!("{}{path}", self.text.trim_end_matches('/'))
    }
}

impl TryFrom<String> for Url {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let is_web = |it: &Uri| matches!(it.scheme_str(), Some("http" | "https"));
        match text.parse().ok().filter(is_web) {
            Some(parts) => Ok(Self { text, parts }),
            None => Err(format!("{text:?} is not a URL. Start it with https:// or http://")),
        }
    }
}

pub(super) fn faults(Config { sip, ims, oidc, pcf, .. }: &Config) -> Vec<Fault> {
    let mut faults = Vec::new();
    let mut require = |holds: bool, path: &str, message: &str| {
        faults.extend((!holds).then(|| Fault { path: path.into(), message: message.into() }));
    };
    let host_like = |c: char| c.is_ascii_alphanumeric() || "-.".contains(c);
    require(
        ims.domains.iter().all(|it| !it.is_empty() && it.chars().all(host_like)),
        "ims.domains",
        "one of these is not a domain. Give host names such as \"ims.example.org\"",
    );
    require(
        *ims == Ims::default() || !sip.trusted_peers.is_empty(),
        "ims",
        "nothing that the core says would be believed. Put its address in [sip] trusted-peers",
    );
    if let Some(oidc) = oidc {
        require(
            oidc.may_fetch(&oidc.issuer),
            "oidc.issuer",
            "anyone on the way could change the keys. Use https, or in a lab set allow-http = true",
        );
        require(oidc.refresh.0.as_secs() > 0, "oidc.refresh", "give refresh 1 second or more");
    }
    let Some(pcf) = pcf else { return faults };
    require(!pcf.url.is_secure(), "pcf.url", "N5 is spoken without TLS. Give an http:// address");
    require(
        !pcf.listen.0.ip().is_unspecified(),
        "pcf.listen",
        "the PCF is told this address. Give the one at which it reaches this machine",
    );
    require(
        !pcf.ue_networks.is_empty(),
        "pcf.ue-networks",
        "no device would get a bearer. Give the networks that handsets have their addresses in",
    );
    for (at, level) in pcf.levels.iter().enumerate() {
        let path = format!("pcf.level.{at}.res-prio");
        require((1..=16).contains(&level.res_prio), &path, "res-prio is 1 to 16");
        require(
            pcf.levels.iter().take(at).all(|earlier| earlier.rank() != level.rank()),
            &format!("pcf.level.{at}.class"),
            "an earlier level has the same class and from-priority. Change one of them",
        );
    }
    faults
}
