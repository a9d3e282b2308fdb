//! Changes to the copied tables. They are made in etcd, and reach the store by its watch.
//!
//! One transaction of etcd's holds about a hundred rows. A larger edit goes into a journal, is
//! sealed, and is then moved into place while the copies wait. If its node dies, the next to take
//! the turn finishes a sealed journal and drops any other. So an edit is made whole, or not at all.

use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::etcd::{Failure, MAX_OPERATIONS, Operation};
use super::node::{Node, State, key};
use crate::directory::{GroupEntry, UserEntry};
use crate::store::records::Record;
use crate::store::shared::{Turn, Upstream};
use crate::store::{Rows, json};

/// Bytes in one part of a journal, unless a single row is longer.
const PART: usize = 256 * 1024;
/// How long another node's edit is waited for. An import of 100,000 users takes less.
const TURN_PATIENCE: Duration = Duration::from_secs(60);
const TURN_PAUSE: Duration = Duration::from_millis(20);
const STRAY_PAUSE: Duration = Duration::from_secs(2);
/// How long the copy may be without news, while it is known to be behind.
const COPY_PATIENCE: Duration = Duration::from_secs(30);

/// A key, and its row unless that is to be deleted.
type Step = (String, Option<String>);

struct Held(Arc<Node>);

impl Drop for Held {
    fn drop(&mut self) {
        let turn = self.0.state().turn.take();
        _ = turn.map(|turn| give_back(&self.0, turn));
        self.0.state().wants_turn = false;
    }
}

fn give_back(Node { etcd, .. }: &Node, turn: i64) -> Result<Option<i64>, Failure> {
    etcd.transact(&etcd.is_at(key::TURN, turn), &[etcd.delete(key::TURN)])
}

/// A turn is left with this node if etcd faltered as it was taken or given back. It would keep the
/// others from editing for as long as the lease lasts.
pub(super) fn give_back_strays(node: &Arc<Node>) {
    while node.is_running() {
        sleep(STRAY_PAUSE);
        if let Ok(Some(turn)) = node.etcd.get(key::TURN)
            && matches!(*node.state(), State { lease, wants_turn: false, .. } if lease == turn.lease)
        {
            _ = give_back(node, turn.revision);
        }
    }
}

impl Upstream for Node {
    fn commit(&self, rows: Rows) -> Result<(), String> {
        self.require_etcd()?;
        let revision = write(self, &rows).map_err(|failure| failure.to_string())?;
        // Deleting what is not there moves no revision that the watch would show.
        let is_sure = rows.values().any(Option::is_some);
        self.await_copy(if is_sure { revision } else { self.mark()? })
    }

    fn take_turn(self: Arc<Self>) -> Result<Turn, String> {
        self.require_etcd()?;
        let turn = take_turn(&self).map_err(|error| error.to_string())?;
        self.await_copy(self.mark()?).map(|()| turn)
    }

    fn take_change(&self) -> bool {
        std::mem::take(&mut self.state().has_changed)
    }

    fn is_unfinished(&self) -> bool {
        self.state().is_sealed
    }

    fn unsaved(&self) -> Option<String> {
        let why = self.state().unsaved.clone()?;
        Some(format!("this node cannot save its copy of what etcd has: {why}"))
    }
}

impl Node {
    fn require_etcd(&self) -> Result<(), String> {
        self.fault()
            .map_or(Ok(()), |fault| Err(format!("nothing can be changed without etcd: {fault}")))
    }

    /// A revision that the watch is sure to show, and that comes after every change so far.
    fn mark(&self) -> Result<i64, String> {
        let mark = self.etcd.put(key::MARK, self.settings.node.as_bytes(), 0);
        self.etcd.write(&self.fence(), &[mark]).map_err(|failure| failure.to_string())
    }

    fn await_copy(&self, revision: i64) -> Result<(), String> {
        let is_behind = |it: &mut State| it.copied < revision && it.unsaved.is_none();
        drop(self.advanced.wait_timeout_while(self.state(), COPY_PATIENCE, is_behind));
        let has_it = self.state().copied >= revision;
        has_it.then_some(()).ok_or_else(|| {
            let late = || "this node's copy of etcd is behind. Check the log, and try again".into();
            self.unsaved().unwrap_or_else(late)
        })
    }
}

pub(super) fn take_turn(node: &Arc<Node>) -> anyhow::Result<Turn> {
    let (etcd, until) = (&node.etcd, Instant::now() + TURN_PATIENCE);
    node.state().wants_turn = true;
    let (held, mut stray) = (Box::new(Held(node.clone())), 0);
    let revision = loop {
        let lease = node.state().lease;
        let take = etcd.put(key::TURN, node.settings.node.as_bytes(), lease);
        if let Some(revision) = etcd.transact(&etcd.is_at(key::TURN, stray), &[take])? {
            break revision;
        }
        anyhow::ensure!(
            Instant::now() < until,
            "another node is still editing the directory. Try again"
        );
        stray = etcd.get(key::TURN)?.filter(|it| it.lease == lease).map_or(0, |it| it.revision);
        sleep(TURN_PAUSE);
    };
    node.state().turn = Some(revision);
    if etcd.get(key::SEALED)?.is_some() {
        tracing::warn!("finishing an edit that another node had begun");
        let (parts, _) = etcd.all(key::JOURNAL)?;
        move_in(
            node,
            &Vec::from_iter(parts.iter().filter_map(|it| it.read::<Vec<Step>>()).flatten()),
        )?;
    }
    Ok(held)
}

/// Returns the revision at which etcd has all of `rows`.
pub(super) fn write(node: &Node, rows: &Rows) -> Result<i64, Failure> {
    let step = |((table, key), row): (&(_, _), &Option<Vec<u8>>)| {
        (
            format!("{}{table}/{key}", key::ROWS),
            row.as_deref().map(|it| String::from_utf8_lossy(it).into()),
        )
    };
    let (etcd, steps): (_, Vec<Step>) = (&node.etcd, rows.iter().map(step).collect());
    // Only the directory's rows name one another.
    if !rows.keys().any(|(table, _)| [UserEntry::TABLE, GroupEntry::TABLE].contains(table)) {
        return etcd.write(&node.fence(), &operations(node, &steps));
    }
    let fence = turn_fence(node);
    if steps.len() <= MAX_OPERATIONS {
        match etcd.transact(&fence, &operations(node, &steps)) {
            Err(Failure::TooLarge(_)) => {}
            outcome => return outcome?.ok_or(Failure::Fenced),
        }
    }
    etcd.write(&fence, &[etcd.delete_all(key::JOURNAL)])?;
    let mut bytes = 0;
    let parts = steps.chunk_by(|(key, row), _| {
        bytes = (bytes + key.len() + row.as_ref().map_or(0, String::len)).min(PART) % PART;
        bytes > 0
    });
    for (number, part) in parts.enumerate() {
        etcd.write(&fence, &[etcd.put(&format!("{}{number}", key::JOURNAL), &json(&part), 0)])?;
    }
    etcd.write(&fence, &[etcd.put(key::SEALED, b"", 0)])?;
    move_in(node, &steps)
}

fn move_in(node: &Node, steps: &[Step]) -> Result<i64, Failure> {
    let (etcd, fence) = (&node.etcd, turn_fence(node));
    steps
        .chunks(10 * MAX_OPERATIONS)
        .try_for_each(|it| etcd.write(&fence, &operations(node, it)).map(drop))?;
    etcd.transact(&fence, &[etcd.delete(key::SEALED), etcd.delete_all(key::JOURNAL)])?
        .ok_or(Failure::Fenced)
}

fn operations(node: &Node, steps: &[Step]) -> Vec<Operation> {
    steps.iter().map(|(key, row)| node.etcd.set(key, row.as_deref().map(str::as_bytes))).collect()
}

/// The directory is changed only by the node whose turn it still is.
fn turn_fence(node: &Node) -> Operation {
    node.etcd.is_at(key::TURN, node.state().turn.unwrap_or(-1))
}
