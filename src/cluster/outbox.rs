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
/// Between two writes, so that a busy node's changes go many to a transaction.
const GATHERING: Duration = Duration::from_millis(50);
/// After a write has failed, the devices wait this long for their next try.
const REPUBLISH_PAUSE: Duration = Duration::from_secs(3);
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

impl Backlog {
    /// After a failure. Every call has a key of its own, so the devices are read afresh instead.
    fn put_back(&mut self, batch: Vec<(String, Change)>) {
        batch.into_iter().for_each(|(key, change)| _ = self.changes.entry(key).or_insert(change));
        self.changes.retain(|key, _| !key.starts_with(key::OWN));
        self.republish_at = Some(Instant::now() + REPUBLISH_PAUSE);
    }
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

        let outcome = sender.write(&batch).map_err(anyhow::Error::from);
        let outcome = outcome.and_then(|()| republish.map_or(Ok(()), |_| sender.republish()));
        let mut backlog = outbox.lock();
        backlog.is_writing = false;
        outbox.changed.notify_all();
        let Err(error) = outcome else {
            let is_clear = !batch.is_empty() || backlog.republish_at.is_none();
            drop(backlog);
            node.state().refusal.take_if(|_| is_clear);
            if (1..BATCH).contains(&batch.len()) {
                std::thread::sleep(GATHERING);
            }
            continue;
        };
        backlog.put_back(batch);
        drop(backlog);
        sender.own.clear();
        let refusal = matches!(error.downcast_ref(), Some(Failure::Refused(_))).then(|| {
            format!("{error}. Until it takes writes again nothing can be edited, and no node can take on this one's devices. Check `etcdctl alarm list`")
        });
        if std::mem::replace(&mut node.state().refusal, refusal).is_none() {
            tracing::warn!("cannot write to etcd just now: {error}");
        }
        std::thread::sleep(node.pause());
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
