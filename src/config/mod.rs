//! The config file: what it may say, and reading it strictly.

mod advertise;
mod check;
mod cluster;
mod console;
mod environment;
mod error;
mod ims;
mod location;
mod peer;
mod recording;
mod salvage;
mod sections;
pub(crate) mod starter;
#[cfg(test)]
mod tests;
mod text;
mod values;
mod wording;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use serde::Deserialize;

pub(crate) use self::advertise::{Advertise, PublicMedia};
pub(crate) use self::cluster::Cluster;
pub(crate) use self::console::Console;
use self::error::Problem;
pub(crate) use self::error::{ConfigError, Fault, suggestion};
pub(crate) use self::ims::{NetworkLevel, Oidc, Pcf, Url};
pub(crate) use self::peer::Peer;
use self::recording::Replay;
pub(crate) use self::recording::{Recording, Siprec};
pub(crate) use self::salvage::salvage;
use self::sections::{Alerts, Floor, Http, Limits, Media, Priorities, Server};
pub(crate) use self::sections::{Events, Https, Keys, Organisation, Regrouping, Sip, SipTls};
pub(crate) use self::values::{Dscp, Endpoint, Seconds};
pub(crate) use self::wording::{Texts, fill};
use crate::directory::{GroupEntry, UserEntry};

/// The file that `pressel serve` looks for, and writes if it is not there.
pub(crate) const DEFAULT_FILE: &str = "pressel.toml";

/// A config that has passed every check. Its users have digest hashes in place of passwords.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Config {
    /// Where it was read from.
    #[serde(skip)]
    pub(crate) file: PathBuf,
    pub(crate) server: Server,
    pub(crate) sip: Sip,
    pub(crate) media: Media,
    pub(crate) advertise: Advertise,
    pub(crate) http: Http,
    pub(crate) https: Option<Https>,
    pub(crate) console: Console,
    pub(crate) cluster: Option<Cluster>,
    pub(crate) ims: ims::Ims,
    pub(crate) oidc: Option<Oidc>,
    pub(crate) pcf: Option<Pcf>,
    pub(crate) limits: Limits,
    pub(crate) floor: Floor,
    pub(crate) call_priority: pressel_arbiter::TypePriorities,
    pub(crate) resource_priority: Priorities,
    pub(crate) keys: Keys,
    pub(crate) texts: Texts,
    pub(crate) alerts: Alerts,
    pub(crate) location: location::Location,
    pub(crate) regroups: Regrouping,
    pub(crate) events: Events,
    pub(crate) recording: Recording,
    pub(crate) replay: Replay,
    #[serde(rename = "organisation")]
    pub(crate) organisations: Vec<Organisation>,
    #[serde(rename = "user")]
    pub(crate) users: Vec<UserEntry>,
    #[serde(rename = "group")]
    pub(crate) groups: Vec<GroupEntry>,
}

impl Config {
    /// Reads `file`. A relative path is taken from the folder that the file is in.
    pub(crate) fn load(file: &Path) -> Result<Self, ConfigError> {
        let bytes = std::fs::read(file).map_err(|cause| ConfigError::unreadable(file, &cause))?;
        let mut config = Self::parse_with(&bytes, environment::apply)
            .map_err(|problems| ConfigError::new(file, problems))?;
        config.file = file.into();
        let https = config.https.iter_mut().flat_map(|it| [&mut it.certificate, &mut it.key]);
        let recorder = config.recording.siprec.iter_mut().flat_map(Siprec::files);
        let sip = config.sip.tls.files();
        let issuer = config.oidc.iter_mut().flat_map(|it| &mut it.ca_file);
        let etcd = config.cluster.iter_mut().flat_map(Cluster::files);
        let files = https.chain(recorder).chain(sip).chain(issuer).chain(etcd);
        for path in files.chain([&mut config.server.data_dir]) {
            *path = file.with_file_name("").join(&*path);
        }
        Ok(config)
    }

    /// Takes from the `running` config what only a restart can change. Returns the keys that differed.
    pub(crate) fn keep_from(&mut self, running: &Self) -> Vec<&'static str> {
        let mut waiting = Vec::new();
        macro_rules! keep {
            ($($key:literal $($field:ident).+,)*) => {$(
                if self.$($field).+ != running.$($field).+ {
                    self.$($field).+.clone_from(&running.$($field).+);
                    waiting.push($key);
                }
            )*};
        }
        keep! {
            "[server] data-dir" server.data_dir,
            "[sip] listen" sip.listen,
            "[sip] dscp" sip.dscp,
            "[sip] next-hop" sip.next_hop,
            "[sip] dns-servers" sip.dns_servers,
            "[sip] max-udp-request" sip.max_udp_request,
            "[sip.tls]" sip.tls,
            "[media]" media,
            "[advertise]" advertise,
            "[http]" http,
            "[https]" https,
            "[console]" console,
            "[cluster]" cluster,
            "[limits] max-kbps" limits.max_kbps,
            "[ims] core" ims.core,
            "[oidc]" oidc,
            "[pcf]" pcf,
            "[events]" events,
            "[recording]" recording,
            "[replay]" replay,
        }
        waiting
    }

    /// The servers that call control sends to, each with its key. A new one takes a restart.
    pub(crate) fn peers(&self) -> impl Iterator<Item = (&'static str, &Peer)> {
        let named = [("sip.next-hop", &self.sip.next_hop), ("ims.core", &self.ims.core)];
        named.into_iter().filter_map(|(key, peer)| Some((key, peer.as_ref()?)))
    }

    /// Where the device on `flow` finds its documents.
    pub(crate) fn xcap_root(&self, flow: pressel_sip::Flow) -> String {
        let secure = self.https.as_ref().map(|https| ("https", https.listen.0));
        let (scheme, address) = secure.unwrap_or(("http", self.http.listen.0));
        let ip = Some(address.ip()).filter(|ip| !ip.is_unspecified()).unwrap_or(flow.local.ip());
        let inner = SocketAddr::new(ip, address.port());
        let outer = self.advertise.outer(inner, flow.remote.ip());
        format!("{scheme}://{}/xcap/", outer.unwrap_or_else(|| inner.to_string()))
    }

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, Vec<Problem>> {
        Self::parse_with(bytes, |_| Vec::new())
    }

    /// `amend` changes what the file says before that is checked.
    fn parse_with(bytes: &[u8], amend: fn(&mut Self) -> Vec<Fault>) -> Result<Self, Vec<Problem>> {
        let text = text::decode(bytes).map_err(|problem| vec![problem])?;
        let mut config: Self =
            toml::from_str(&text).map_err(|cause| vec![Problem::from_toml(&text, &cause)])?;
        let mut faults = amend(&mut config);
        faults.extend(check::check(&config));
        if !faults.is_empty() {
            return Err(Problem::from_faults(&text, faults));
        }
        for user in &mut config.users {
            user.hash_password(&config.server.domain);
        }
        Ok(config)
    }
}
