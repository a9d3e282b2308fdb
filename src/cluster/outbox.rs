//! What is on its way to etcd with nobody waiting for it: entries, claims, and this node's devices.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::etcd::{Etcd, Failure, Operation};
use super::node::{Node, key};
use crate::control::UNKNOWN_CSEQ;
use crate::control::cluster::Order;
use crate::store::calls::{Breakage, DialogRecord};
use crate::store::records::{FormerName, Record, Registrations};
use crate::store::{Write, json};

/// Keys that are written before the line is looked at again, in case an emergency has joined it.
const BATCH: usize = 400;
/// The store has by then all that it had been given.
const STORE_TIME: Duration = Duration::from_millis(600);
const FLUSH_TIME: Duration = Duration::from_secs(1);

enum Change {
    /// With no value the key is deleted.
    Set(Option<Vec<u8>>),
    /// A whole dialog's row, of which only a little is for other nodes.
    Dialog(Vec<u8>),
    Claim(bool),
}

#[derive(Default)]
struct Backlog {
    /// Each takes the place of the last for its key. In the order of their keys, claims and entries
    /// come before devices.
    changes: BTreeMap<String, Change>,
    /// When to give etcd all of this node's devices again. They are not queued while it is away.
    republish_at: Option<Instant>,
    is_writing: bool,
}

#[derive(Default)]
pub(super) struct Outbox {
    backlog: Mutex<Backlog>,
    changed: Condvar,
}

impl Outbox {
    pub(super) fn submit(
        &self,
        node: &Node,
        orders: impl Iterator<Item = Order>,
        writes: &[Write],
    ) {
        let (has_etcd, mut backlog) = (node.state().has_etcd(), self.lock());
        let before = backlog.changes.len();
        for order in orders {
            let (key, change) = match order {
                Order::Publish(entry) => {
                    (format!("{}{}", key::ENTRIES, entry.key), Change::Set(Some(json(&entry))))
                }
                Order::Forget(entry) => (format!("{}{entry}", key::ENTRIES), Change::Set(None)),
                Order::Claim(group, held) => {
                    (format!("{}{group}", key::CLAIMS), Change::Claim(held))
                }
            };
            match change {
                Change::Set(None) if !has_etcd => backlog.changes.remove(&key),
                change => backlog.changes.insert(key, change),
            };
        }
        for write in writes {
            let Write::Row((table, name), row) = write else { continue };
            if *table == FormerName::TABLE {
                backlog
                    .changes
                    .insert(format!("{}{table}/{name}", key::ROWS), Change::Set(row.clone()));
            } else if OWN_TABLES.contains(table) && has_etcd {
                backlog.changes.insert(
                    format!("{}{table}/{name}", own(&node.settings.node)),
                    change(table, row.clone()),
                );
            } else if OWN_TABLES.contains(table) {
                backlog.republish_at = Some(Instant::now() + STORE_TIME);
            }
        }
        if before == 0 && !backlog.changes.is_empty() {
            self.changed.notify_all();
        }
    }

    pub(super) fn republish(&self) {
        self.lock().republish_at = Some(Instant::now() + STORE_TIME);
    }

    /// Waits a little for etcd to have everything.
    pub(super) fn flush(&self) {
        drop(self.changed.wait_timeout_while(self.lock(), FLUSH_TIME, |it| {
            it.is_writing || !it.changes.is_empty()
        }));
    }

    fn lock(&self) -> MutexGuard<'_, Backlog> {
        self.backlog.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

const OWN_TABLES: [&str; 2] = [Registrations::TABLE, DialogRecord::TABLE];

/// What the keys of the devices of the node with this name start with.
pub(super) fn own(node: &str) -> String {
    format!("{}{}/", key::OWN, node.to_ascii_lowercase())
}

fn change(table: &str, row: Option<Vec<u8>>) -> Change {
    match row {
        Some(row) if table == DialogRecord::TABLE => Change::Dialog(row),
        row => Change::Set(row),
    }
}

pub(super) fn send(node: &Arc<Node>) {
    let (outbox, mut sender) =
        (&node.outbox, Sender { node, own: HashMap::new(), hasher: RandomState::new() });
    while node.is_running() {
        let waited = outbox
            .changed
            .wait_timeout_while(outbox.lock(), node.pause(), |it| it.changes.is_empty());
        drop(waited);
        if node.fault().is_some() {
            std::thread::sleep(node.pause());
            continue;
        }
        let mut backlog = outbox.lock();
        let batch = Vec::from_iter(std::iter::from_fn(|| backlog.changes.pop_first()).take(BATCH));
        let republish = backlog.republish_at.take_if(|at| *at <= Instant::now());
        backlog.is_writing = true;
        drop(backlog);

        let outcome = sender.write(&batch).map_err(Into::into);
        let outcome = outcome.and_then(|()| republish.map_or(Ok(()), |_| sender.republish()));
        let mut backlog = outbox.lock();
        backlog.is_writing = false;
        outbox.changed.notify_all();
        if let Err(error) = outcome {
            tracing::warn!("cannot write to etcd just now: {error}");
            batch
                .into_iter()
                .for_each(|(key, change)| _ = backlog.changes.entry(key).or_insert(change));
            backlog.republish_at = backlog.republish_at.or(republish);
            drop(backlog);
            sender.own.clear();
            std::thread::sleep(node.pause());
        }
    }
}

struct Sender<'a> {
    node: &'a Node,
    /// A hash of what etcd has for each dialog. A dialog's row changes far more often than that does.
    own: HashMap<String, u64>,
    hasher: RandomState,
}

impl Sender<'_> {
    fn write(&mut self, batch: &[(String, Change)]) -> Result<(), Failure> {
        let steps = Vec::from_iter(batch.iter().filter_map(|(key, change)| self.step(key, change)));
        self.node.etcd.write(&self.node.fence(), &steps).map(drop)
    }

    fn step(&mut self, key: &str, change: &Change) -> Option<Operation> {
        let (etcd, number) = (&self.node.etcd, json(&self.node.id().0));
        Some(match change {
            Change::Set(value) => {
                self.own.remove(key);
                etcd.set(key, value.as_deref())
            }
            Change::Dialog(row) => {
                let value = json(&for_others(serde_json::from_slice(row).ok()?));
                let hash = self.hasher.hash_one(&value);
                (self.own.insert(key.into(), hash) != Some(hash))
                    .then(|| etcd.put(key, &value, 0))?
            }
            Change::Claim(true) => {
                Etcd::when(etcd.is_at(key, 0), etcd.put(key, &number, self.node.state().lease))
            }
            Change::Claim(false) => Etcd::when(etcd.holds(key, &number), etcd.delete(key)),
        })
    }

    /// Queues what brings etcd's rows of this node's devices into line with the store's. What changes
    /// meanwhile is queued anyway, and wins.
    fn republish(&mut self) -> anyhow::Result<()> {
        let (node, prefix) = (self.node, own(&self.node.settings.node));
        let (there, _) = node.etcd.all(&prefix)?;
        std::thread::sleep(STORE_TIME);
        let mut changes =
            BTreeMap::from_iter(there.into_iter().map(|it| (it.key, Change::Set(None))));
        for table in OWN_TABLES {
            let rows = node.store.raw(table)?.into_iter();
            changes.extend(
                rows.map(|(key, row)| (format!("{prefix}{table}/{key}"), change(table, Some(row)))),
            );
        }
        self.own.clear();
        let mut backlog = node.outbox.lock();
        changes
            .into_iter()
            .for_each(|(key, change)| _ = backlog.changes.entry(key).or_insert(change));
        Ok(())
    }
}

/// Enough to hang it up and call its device back. Its keys stay on this node.
fn for_others(mut dialog: DialogRecord) -> DialogRecord {
    let of_leg = dialog.leg.take().map(|leg| Breakage {
        at: 0,
        group: leg.seat.chosen_group(),
        user: leg.user,
        device: leg.device,
    });
    DialogRecord { cseq: Some(UNKNOWN_CSEQ), broken: of_leg.or(dialog.broken.take()), ..dialog }
}
