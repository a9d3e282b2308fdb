//! This server as one node of a cluster: its lease and its copy of etcd, and its links to the others.
//!
//! etcd says who the members are, who has claimed each group, and what the directory is. It is
//! spoken to on threads that nothing waits for but an edit. Calls go over the links alone.

mod departed;
mod edits;
pub(crate) mod errands;
mod etcd;
mod lease;
mod links;
mod migrate;
mod node;
mod outbox;
mod tls;
mod watch;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use anyhow::{Context, ensure};
use pressel_arbiter::NodeId;
use tokio::sync::mpsc;

use self::errands::Errands;
use self::links::Outlet;
pub(crate) use self::migrate::migrate;
use self::node::{Node, Notice};
use crate::config::Config;
use crate::control::Effects;
use crate::control::cluster::Event;
use crate::directory::{GroupEntry, UserEntry};
use crate::store::records::{AlertRecord, Record};
use crate::store::shared::{Membership, Upstream};
use crate::store::{Rows, Store};

#[derive(Debug, thiserror::Error)]
#[error("node {0:?} cannot join its cluster")]
pub(crate) struct CannotJoin(String);

/// The main thread's end of it all.
pub(crate) struct Agent {
    node: Arc<Node>,
    notices: mpsc::Receiver<Notice>,
    listener: Option<std::net::TcpListener>,
    copied: Option<std::sync::mpsc::Receiver<Rows>>,
    /// Each with the number of its connection.
    outlets: BTreeMap<NodeId, (u64, Outlet)>,
    events: VecDeque<Event>,
}

impl Agent {
    /// Joins the cluster, if `config` has one, and makes `store` a copy of it. A node that has been
    /// a member before starts even if etcd cannot be reached.
    pub(crate) fn join(config: &Config, store: &Store) -> anyhow::Result<Option<Self>> {
        let Some(settings) = &config.cluster else {
            return Ok(store.leave_cluster().map(|()| None)?);
        };
        let kept = store.all::<Membership>()?.pop();
        let tables = [UserEntry::TABLE, GroupEntry::TABLE, AlertRecord::TABLE];
        for table in tables.into_iter().filter(|_| kept.is_none()) {
            ensure!(
                store.raw(table)?.is_empty(),
                "{} has the data of a server that ran alone. Move it into the cluster with `pressel migrate`, or give this node an empty data-dir",
                config.server.data_dir.display()
            );
        }
        let (node, ends) = Node::new(config, store, kept.clone())?;
        let context = || CannotJoin(settings.node.clone());
        match lease::join(&node) {
            Ok(()) => watch::copy_all(&node).with_context(context)?,
            Err(error)
                if error.is::<etcd::Failure>()
                    && kept.is_some_and(|it| it.node == settings.node) =>
            {
                node.set_fault(Some(error.to_string()));
            }
            Err(error) => return Err(error).with_context(context),
        }
        store.copy_from(Arc::downgrade(&(node.clone() as Arc<dyn Upstream>)));
        node.spawn("etcd-lease", lease::keep)?;
        node.spawn("etcd-watch", watch::follow)?;
        node.spawn("etcd-outbox", outbox::send)?;
        node.spawn("etcd-turn", edits::give_back_strays)?;
        let (listener, copied) = (Some(ends.listener), Some(ends.copied));
        let (outlets, events) = Default::default();
        Ok(Some(Self { node, notices: ends.notices, listener, copied, outlets, events }))
    }

    pub(crate) fn has_etcd(&self) -> bool {
        self.node.state().has_etcd()
    }

    /// Why etcd cannot be used, if it cannot.
    pub(crate) fn fault(&self) -> Option<String> {
        self.node.fault().or_else(|| self.node.state().refusal.clone())
    }

    pub(crate) fn errands(&self) -> Errands {
        Errands::new(self.node.clone())
    }

    /// Each change in the copied tables, but for the rows of users and groups. It can be had once.
    pub(crate) fn take_copied(&mut self) -> Option<std::sync::mpsc::Receiver<Rows>> {
        self.copied.take()
    }

    /// Starts to link with the other nodes, on the caller's runtime.
    pub(crate) fn link(&mut self, serve: errands::Server) -> std::io::Result<()> {
        self.listener.take().map_or(Ok(()), |listener| links::start(&self.node, listener, serve))
    }

    pub(crate) async fn next(&mut self) -> Event {
        loop {
            if let Some(event) = self.events.pop_front() {
                return event;
            }
            match self.notices.recv().await {
                Some(notice) => self.take(notice),
                None => std::future::pending().await,
            }
        }
    }

    pub(crate) fn try_next(&mut self) -> Option<Event> {
        while self.events.is_empty() {
            let notice = self.notices.try_recv().ok()?;
            self.take(notice);
        }
        self.events.pop_front()
    }

    /// Takes what is for the other nodes and for etcd. Call it before the store's writes are taken.
    pub(crate) fn carry_out(&mut self, effects: &mut Effects) {
        for (node, words) in std::mem::take(&mut effects.links) {
            // The words are for a link that call control has yet to learn has been replaced.
            let is_stale =
                self.events.iter().any(|it| matches!(it, Event::Linked(new, ..) if *new == node));
            if !is_stale && self.outlets.get(&node).is_some_and(|(_, outlet)| !outlet.send(words)) {
                self.unlink(node);
            }
        }
        if !(effects.cluster.is_empty() && effects.store.is_empty()) {
            self.node.outbox.submit(&self.node, effects.cluster.drain(..), &effects.store);
        }
    }

    /// Gives up the lease, so that the others take on this node's devices at once.
    pub(crate) fn leave(&self) {
        self.node.outbox.flush();
        lease::give_up(&self.node);
    }

    fn take(&mut self, notice: Notice) {
        let is_current = |node, link| self.outlets.get(&node).is_some_and(|it| it.0 == link);
        match notice {
            Notice::Event(event) => self.events.push_back(event),
            Notice::Up { node, link, outlet, event } => {
                self.unlink(node);
                self.outlets.insert(node, (link, outlet));
                self.events.push_back(event);
            }
            Notice::Words(node, link, words) if is_current(node, link) => {
                self.events.push_back(Event::Received(node, words));
            }
            Notice::Down(node, link) if is_current(node, link) => self.unlink(node),
            Notice::Words(..) | Notice::Down(..) => {}
        }
    }

    fn unlink(&mut self, node: NodeId) {
        self.events.extend(self.outlets.remove(&node).map(|_| Event::Unlinked(node)));
    }
}

impl Drop for Agent {
    fn drop(&mut self) {
        self.node.stop();
    }
}
