//! `[advertise]`: where devices reach a server that is behind NAT or in a container.

use std::collections::BTreeMap;
use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU16;

use pressel_sip::{Flow, Uri};
use serde::Deserialize;

use super::values::{Host, Network};
use super::{Config, Fault};

/// RFC 1035 2.3.4.
const MAX_NAME: usize = 253;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Advertise {
    host: Option<PublicHost>,
    /// The outer number of each SIP or HTTP port that is published under another.
    ports: BTreeMap<InnerPort, NonZeroU16>,
    media_address: Option<Host>,
    /// The outer number of the first of the media ports.
    first_media_port: Option<NonZeroU16>,
    /// Whose devices reach the server directly.
    local_networks: Vec<Network>,
}

impl Default for Advertise {
    fn default() -> Self {
        let loopback = ["127.0.0.0/8", "::1/128"].into_iter().filter_map(|it| it.parse().ok());
        Self {
            host: None,
            ports: BTreeMap::new(),
            media_address: None,
            first_media_port: None,
            local_networks: loopback.map(Network).collect(),
        }
    }
}

impl Advertise {
    pub(super) fn set_host(&mut self, host: String) -> Result<(), String> {
        host.try_into().map(|host| self.host = Some(host))
    }

    /// The host and port at which `peer` reaches what listens on `local`, if that is not `local`.
    pub(crate) fn outer(&self, local: SocketAddr, peer: IpAddr) -> Option<String> {
        self.public(local).filter(|_| !self.is_local(peer))
    }

    /// The same, for a peer outside the local networks.
    pub(crate) fn public(&self, local: SocketAddr) -> Option<String> {
        let serves = |host: &&PublicHost| host.ip().is_none_or(|ip| is_alike(ip, local.ip()));
        let host = self.host.as_ref().filter(serves)?;
        Some(format!("{host}:{}", self.outer_port(local.port())))
    }

    pub(crate) fn outer_port(&self, inner: u16) -> u16 {
        self.ports.get(&InnerPort(inner)).map_or(inner, |outer| outer.get())
    }

    pub(crate) fn is_host_of(&self, uri: Uri<'_>) -> bool {
        match &self.host {
            Some(PublicHost::Address(ip)) => uri.ip() == Some(*ip),
            Some(PublicHost::Name(name)) => uri.host().eq_ignore_ascii_case(name),
            None => false,
        }
    }

    fn media_ip(&self) -> Option<IpAddr> {
        self.media_address.map(|it| it.0).or_else(|| self.host.as_ref()?.ip())
    }

    fn is_local(&self, peer: IpAddr) -> bool {
        self.local_networks.iter().any(|network| network.0.contains(&peer.to_canonical()))
    }
}

/// The media ports, as they are published.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct PublicMedia {
    pub(crate) address: IpAddr,
    /// What is added to each port's number, modulo 2^16.
    shift: u16,
}

impl PublicMedia {
    pub(crate) fn port(self, inner: u16) -> u16 {
        inner.wrapping_add(self.shift)
    }
}

impl Config {
    pub(crate) fn public_media(&self) -> Option<PublicMedia> {
        let first = *self.media.ports.0.start();
        let shift = self.advertise.first_media_port.map_or(0, |it| it.get().wrapping_sub(first));
        Some(PublicMedia { address: self.advertise.media_ip()?, shift })
    }

    /// The same, if that is where the device on `flow` has to send its media.
    pub(crate) fn public_media_for(&self, flow: Flow) -> Option<PublicMedia> {
        let peer = flow.remote.ip();
        self.public_media()
            .filter(|public| is_alike(public.address, peer) && !self.advertise.is_local(peer))
    }
}

pub(super) fn faults(config: &Config) -> Vec<Fault> {
    let Config { advertise, media, sip, http, https, .. } = config;
    let mut faults = Vec::new();
    let mut fault = |key: &str, message: String| {
        faults.push(Fault { path: format!("advertise.{key}"), message })
    };
    if let (Some(PublicHost::Name(name)), None) = (&advertise.host, advertise.media_address) {
        let remedy = "Set media-address to the one that it stands for";
        fault("host", format!("SDP needs an IP address, and {name:?} is a name. {remedy}"));
    }
    if advertise.media_address.is_some_and(|it| !is_one_host(it.0)) {
        fault("media-address", "no phone can send to this. Give the public address".into());
    }
    if advertise.host.is_none() && !advertise.ports.is_empty() {
        fault("ports", "these are ports of the advertised host. Set host".into());
    }
    let web = [Some(http.listen.0), https.as_ref().map(|it| it.listen.0)].into_iter().flatten();
    let listening = Vec::from_iter(sip.listen.iter().map(|it| it.address).chain(web));
    for InnerPort(port) in advertise.ports.keys() {
        if listening.iter().all(|address| address.port() != *port) {
            let remedy = "Write the server's own port first, as in { 5060 = 15060 }";
            fault("ports", format!("nothing listens on port {port}. {remedy}"));
        }
    }
    if let Some(first) = advertise.first_media_port.map(NonZeroU16::get) {
        let (start, end) = (*media.ports.0.start(), *media.ports.0.end());
        let problem = if advertise.media_ip().is_none() {
            Some("this is a port of the advertised host. Set host")
        } else if first % 2 != start % 2 {
            Some("RTP needs even ports on both sides. Give one more or one less")
        } else {
            let overflows = first.checked_add(end - start).is_none();
            overflows.then_some("the media ports would run past 65535. Give a lower one")
        };
        problem.into_iter().for_each(|problem| fault("first-media-port", problem.into()));
    }
    faults
}

fn is_alike(one: IpAddr, other: IpAddr) -> bool {
    one.to_canonical().is_ipv4() == other.to_canonical().is_ipv4()
}

fn is_one_host(ip: IpAddr) -> bool {
    !ip.is_unspecified() && !ip.is_multicast()
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
enum PublicHost {
    Address(IpAddr),
    Name(String),
}

impl PublicHost {
    fn ip(&self) -> Option<IpAddr> {
        if let Self::Address(ip) = self { Some(*ip) } else { None }
    }
}

impl TryFrom<String> for PublicHost {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let host = text.trim();
        let is_name = host.len() <= MAX_NAME
            && host.contains(|c: char| c.is_ascii_alphabetic())
            && host.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c));
        match host.parse::<IpAddr>() {
            Ok(ip) if is_one_host(ip) => Ok(Self::Address(ip.to_canonical())),
            Err(_) if is_name => Ok(Self::Name(host.into())),
            _ => Err(format!(
                "{text:?} is not an address or name that phones can reach. Write it as \"203.0.113.5\", and put any port under ports"
            )),
        }
    }
}

impl fmt::Display for PublicHost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Address(IpAddr::V6(ip)) => write!(f, "[{ip}]"),
            Self::Address(ip) => ip.fmt(f),
            Self::Name(name) => name.fmt(f),
        }
    }
}

/// A port as the key of a table, which TOML makes a string.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
struct InnerPort(u16);

impl TryFrom<String> for InnerPort {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let remedy = "Write ports = { 5060 = 15060 }";
        text.parse().map(Self).map_err(|_| format!("{text:?} is not a port. {remedy}"))
    }
}
