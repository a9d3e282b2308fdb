//! `[cluster]`: this node's name, and the way to etcd.

use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;

use super::error::Fault;
use super::values::Address;
use super::{Config, Seconds, Url};

const MAX_NAME: usize = 63;
/// etcd grants none shorter.
const MIN_LEASE: Duration = Duration::from_secs(2);
const MAX_LEASE: Duration = Duration::from_secs(60);

#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Cluster {
    #[serde(default)]
    pub(crate) node: String,
    pub(crate) etcd: Vec<Url>,
    /// Where the other nodes connect to. They learn of it from etcd, so any free port will do.
    pub(crate) listen: Option<Address>,
    /// Starts every key of this cluster's.
    #[serde(default = "Cluster::prefix")]
    pub(crate) prefix: String,
    /// How long after a node's last sign of life the cluster goes on without it.
    #[serde(default = "Cluster::lease")]
    pub(crate) lease: Seconds,
    pub(crate) ca_file: Option<PathBuf>,
    pub(crate) certificate: Option<PathBuf>,
    pub(crate) key: Option<PathBuf>,
    pub(crate) user: Option<String>,
    pub(crate) password: Option<String>,
}

impl std::fmt::Debug for Cluster {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Cluster({})", self.node)
    }
}

impl Cluster {
    fn prefix() -> String {
        "/pressel".into()
    }

    fn lease() -> Seconds {
        Seconds(Duration::from_secs(3))
    }

    pub(super) fn files(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        [&mut self.ca_file, &mut self.certificate, &mut self.key].into_iter().flatten()
    }
}

pub(super) fn faults(Config { cluster, .. }: &Config) -> Vec<Fault> {
    let Some(cluster) = cluster else { return Vec::new() };
    let Cluster { node, etcd, prefix, lease, ca_file, certificate, key, user, password, .. } =
        cluster;
    let host_like = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    let is_secure = etcd.iter().any(Url::is_secure);
    let rules = [
        (
            (1..=MAX_NAME).contains(&node.len()) && node.chars().all(host_like),
            "node",
            "give the node a short name of a-z, 0-9, - _ and ., such as \"a\"",
        ),
        (
            !etcd.is_empty(),
            "etcd",
            "etcd is empty. Give an address such as \"http://127.0.0.1:2379\"",
        ),
        (
            !prefix.trim_matches('/').is_empty(),
            "prefix",
            "prefix is empty. Give one such as \"/pressel\"",
        ),
        (
            (MIN_LEASE..=MAX_LEASE).contains(&lease.0) && lease.0.subsec_nanos() == 0,
            "lease",
            "give lease 2 to 60 whole seconds",
        ),
        (
            certificate.is_some() == key.is_some(),
            if key.is_some() { "key" } else { "certificate" },
            "a certificate and its key go together. Give both, or neither",
        ),
        (
            user.is_some() == password.is_some(),
            if user.is_some() { "user" } else { "password" },
            "a user and a password go together. Give both, or neither",
        ),
        (
            is_secure || (ca_file.is_none() && certificate.is_none()),
            "etcd",
            "a certificate is given, and would not be used. Start these addresses with https://",
        ),
    ];
    let fault = |(_, key, message): (_, _, &str)| Fault {
        path: format!("cluster.{key}"),
        message: message.into(),
    };
    rules.into_iter().filter(|(holds, ..)| !holds).map(fault).collect()
}
