//! What the cluster's threads and tasks have in common, and where things are in etcd.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Context;
use bytes::Bytes;
use pressel_arbiter::NodeId;
use serde::{Deserialize, Serialize};
use tokio::sync::{mpsc, watch};

use super::etcd::{Etcd, Operation};
use super::links::Outlet;
use super::outbox::Outbox;
use super::tls::Credentials;
use crate::config::{self, Config, Endpoint};
use crate::control::cluster::Event;
use crate::server;
use crate::store::shared::Membership;
use crate::store::{Rows, Store};

/// Notices that wait for the main thread. Whoever has more waits too.
const MAX_NOTICES: usize = 1024;

/// Keys, after the cluster's prefix. Every node watches those under [`LIVE`](key::LIVE).
pub(super) mod key {
    pub(crate) const LIVE: &str = "live/";
    /// A [`Charter`](super::Charter).
    pub(crate) const CHARTER: &str = "live/charter";
    /// Then a name. A [`Member`](super::Member), under its lease.
    pub(crate) const NODES: &str = "live/nodes/";
    /// Then a group. The number of the node that controls it, under that node's lease.
    pub(crate) const CLAIMS: &str = "live/claims/";
    pub(crate) const ENTRIES: &str = "live/entries/";
    /// Then a copied table, a slash and a key.
    pub(crate) const ROWS: &str = "live/rows/";
    /// It is there while the journal is being moved into those.
    pub(crate) const SEALED: &str = "live/sealed";
    /// Written by a node that would like to know when its copy has caught up.
    pub(crate) const MARK: &str = "live/mark";
    pub(crate) const JOURNAL: &str = "journal/";
    /// Held by the node that is editing the directory.
    pub(crate) const TURN: &str = "turn";
    /// Then a node's number. Its name.
    pub(crate) const NUMBERS: &str = "numbers/";
    /// Then a node's name, a table and a key. What another needs if that node goes.
    pub(crate) const OWN: &str = "own/";
}

/// What all the nodes must agree on.
#[derive(Serialize, Deserialize)]
pub(super) struct Charter {
    /// Of the rows, and of what is said on the links.
    pub(super) format: u64,
    #[serde(default)]
    pub(super) cluster: String,
    #[serde(default)]
    pub(super) domain: String,
}

/// A node, as it describes itself.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Member {
    pub(super) name: String,
    pub(super) number: u8,
    pub(super) identity: String,
    pub(super) address: SocketAddr,
    /// Made at each start, and in base 64. Whoever has its key is this node.
    pub(super) certificate: String,
    /// That of its key. A link lasts only as long as this stays the same.
    #[serde(skip)]
    pub(super) revision: i64,
}

pub(super) type Members = BTreeMap<NodeId, Member>;

/// For the main thread. A link has a number of its own, since a new one may overtake the old.
pub(super) enum Notice {
    Event(Event),
    Up { node: NodeId, link: u64, outlet: Outlet, event: Event },
    Words(NodeId, u64, Bytes),
    Down(NodeId, u64),
}

#[derive(Default)]
pub(super) struct State {
    pub(super) membership: Option<Membership>,
    /// 0 with none.
    pub(super) lease: i64,
    /// That of this node's key. What it writes is refused unless etcd still has that.
    pub(super) revision: i64,
    /// Grows whenever the watch may have been lost without a word.
    pub(super) doubts: u64,
    /// The revision up to which the store has copied etcd.
    pub(super) copied: i64,
    /// Whether the copy's users or groups have changed since they were last read.
    pub(super) has_changed: bool,
    /// Whether some node is moving a journal into place, or has died while it did.
    pub(super) is_sealed: bool,
    /// Why the store has not taken the latest changes, if it has not.
    pub(super) unsaved: Option<String>,
    /// Why etcd takes none of this node's writes, though it renews its lease.
    pub(super) refusal: Option<String>,
    /// Whether this node has the turn to edit, or is asking for it.
    pub(super) wants_turn: bool,
    /// The revision of the turn to edit, while this node has it.
    pub(super) turn: Option<i64>,
    fault: Option<String>,
}

impl State {
    pub(super) fn has_etcd(&self) -> bool {
        self.fault.is_none()
    }
}

pub(super) struct Node {
    pub(super) settings: config::Cluster,
    pub(super) domain: String,
    pub(super) sip: Vec<Endpoint>,
    pub(super) address: SocketAddr,
    pub(super) credentials: Credentials,
    pub(super) etcd: Etcd,
    pub(super) store: Store,
    pub(super) outbox: Outbox,
    pub(super) members: watch::Sender<Members>,
    pub(super) notices: mpsc::Sender<Notice>,
    pub(super) copied: std::sync::mpsc::Sender<Rows>,
    /// Told whenever the copy has advanced.
    pub(super) advanced: Condvar,
    state: Mutex<State>,
    is_stopped: AtomicBool,
}

pub(super) struct Ends {
    pub(super) listener: TcpListener,
    pub(super) notices: mpsc::Receiver<Notice>,
    pub(super) copied: std::sync::mpsc::Receiver<Rows>,
}

impl Node {
    pub(super) fn new(
        config: &Config,
        store: &Store,
        membership: Option<Membership>,
    ) -> anyhow::Result<(Arc<Self>, Ends)> {
        let settings =
            config.cluster.clone().context("the config has no [cluster]. Add that first")?;
        let listener =
            server::listen(address(config, &settings)?, "the other nodes", "[cluster] listen")?;
        let ((tell, notices), (copy, copied)) =
            (mpsc::channel(MAX_NOTICES), std::sync::mpsc::channel());
        let node = Self {
            domain: config.server.domain.clone(),
            sip: config.sip.listen.clone(),
            address: listener.local_addr()?,
            credentials: Credentials::new()?,
            etcd: Etcd::new(&settings)?,
            store: store.clone(),
            outbox: Outbox::default(),
            members: watch::Sender::default(),
            notices: tell,
            copied: copy,
            advanced: Condvar::new(),
            state: Mutex::new(State { membership, ..State::default() }),
            is_stopped: AtomicBool::new(false),
            settings,
        };
        Ok((Arc::new(node), Ends { listener, notices, copied }))
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn id(&self) -> NodeId {
        NodeId(self.state().membership.as_ref().map_or(0, |it| it.number))
    }

    pub(super) fn own_key(&self) -> String {
        format!("{}{}", key::NODES, self.settings.node.to_ascii_lowercase())
    }

    /// What must still hold for a write of this node's to count.
    pub(super) fn fence(&self) -> Operation {
        self.etcd.is_at(&self.own_key(), self.state().revision)
    }

    pub(super) fn fault(&self) -> Option<String> {
        self.state().fault.clone()
    }

    pub(super) fn set_fault(&self, fault: Option<String>) {
        let before = std::mem::replace(&mut self.state().fault, fault.clone());
        match (before, fault) {
            (None, Some(fault)) => tracing::error!("going on without etcd: {fault}"),
            (Some(_), None) => tracing::info!("etcd can be reached again"),
            _ => return,
        }
        self.tell(Event::Etcd(self.fault().is_none()));
    }

    /// Waits if the main thread is behind. That thread tells only a few things itself, at the start.
    pub(super) fn tell(&self, event: Event) {
        let Err(mpsc::error::TrySendError::Full(notice)) =
            self.notices.try_send(Notice::Event(event))
        else {
            return;
        };
        _ = self.notices.blocking_send(notice);
    }

    pub(super) fn spawn(
        self: &Arc<Self>,
        name: &str,
        work: impl FnOnce(&Arc<Self>) + Send + 'static,
    ) -> std::io::Result<()> {
        let node = self.clone();
        std::thread::Builder::new().name(name.into()).spawn(move || work(&node)).map(drop)
    }

    pub(super) fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }

    pub(super) fn is_running(&self) -> bool {
        !self.is_stopped.load(Ordering::Relaxed)
    }

    /// Between two signs of life, and between two tries at anything.
    pub(super) fn pause(&self) -> Duration {
        self.settings.lease.0 / 6
    }
}

/// Unless it is given, that of SIP, or if SIP has every address, the one that faces etcd.
fn address(config: &Config, settings: &config::Cluster) -> anyhow::Result<SocketAddr> {
    let of_sip = config.sip.listen.first().map(|it| SocketAddr::new(it.address.ip(), 0));
    let given = settings.listen.map(|it| it.0).or(of_sip);
    let facing = |url: &config::Url| {
        let host = url.parts.host()?.trim_matches(['[', ']']);
        (host, url.parts.port_u16().unwrap_or(1)).to_socket_addrs().ok()?.find_map(server::facing)
    };
    let ip: Option<IpAddr> = given.map(|it| it.ip()).filter(|ip| !ip.is_unspecified());
    let ip = ip.or_else(|| settings.etcd.iter().find_map(facing)).context(
        "cannot find the address of this machine that faces etcd. Check [cluster] etcd, or give the address as [cluster] listen",
    )?;
    Ok(SocketAddr::new(ip, given.map_or(0, |it| it.port())))
}
