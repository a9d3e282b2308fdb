//! Keeps this node's copy of etcd up to date, and passes on what has changed.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::sleep;

use pressel_arbiter::NodeId;

use super::etcd::Pair;
use super::node::{Member, Members, Node, key};
use super::{departed, lease};
use crate::control::cluster::Event;
use crate::directory::{GroupEntry, UserEntry};
use crate::store::records::Record;
use crate::store::shared::{COPIED, Entry};
use crate::store::{Rows, StoreError};

/// Batches of changes that have been read, and wait to be copied.
const MAX_WAITING: usize = 64;

/// Some changes, sorted.
#[derive(Default)]
struct Changes {
    rows: Rows,
    entries: Vec<Entry>,
    claims: Vec<(String, Option<NodeId>)>,
    /// By their keys.
    members: Vec<(String, Option<Member>)>,
}

#[derive(Default)]
struct Copy {
    /// The revision that has been seen. With 0, everything is read afresh.
    revision: i64,
    /// Rows of an edit that is not yet whole, or that the disk has not taken.
    held: Rows,
    /// Whether the running server has yet to be told of some of those.
    has_news: bool,
}

/// For a node that is starting, and has yet to read its store.
pub(super) fn copy_all(node: &Arc<Node>) -> anyhow::Result<()> {
    let mut copy = Copy::default();
    copy.read_all(node, true)?;
    Ok(copy.save(node, false)?)
}

pub(super) fn follow(node: &Arc<Node>) {
    let mut copy = Copy::default();
    while node.is_running() {
        let outcome = match copy.revision {
            _ if node.fault().is_some() => Ok(()),
            0 => copy.read_all(node, false).and_then(|()| {
                _ = copy.save(node, true);
                copy.watch(node)
            }),
            _ => copy.watch(node),
        };
        if let Err(error) = outcome {
            tracing::warn!("reading all of etcd again, since its watch cannot go on: {error:#}");
            copy = Copy::default();
            sleep(node.pause());
        }
        if node.fault().is_some() {
            // etcd may come back from a backup, with earlier revisions.
            copy = Copy::default();
        }
        sleep(node.pause() / 4);
    }
}

impl Copy {
    fn read_all(&mut self, node: &Arc<Node>, is_starting: bool) -> anyhow::Result<()> {
        let (pairs, revision) = node.etcd.all(key::LIVE)?;
        lease::verify(node, pairs.iter().find(|it| it.key == key::CHARTER))?;
        node.state().is_sealed = false;
        let mut changes = sort(node, pairs);
        let mut tables = BTreeMap::from_iter(COPIED.map(|table| (table, BTreeMap::new())));
        for ((table, key), row) in std::mem::take(&mut changes.rows) {
            tables.entry(table).or_default().extend(row.map(|row| (key, row)));
        }
        for (table, rows) in tables {
            changes.rows.extend(node.store.difference(table, rows)?);
        }
        if is_starting {
            node.store.merge_entries(std::mem::take(&mut changes.entries))?;
        }
        self.take(node, changes, revision, !is_starting);
        Ok(())
    }

    /// Returns when the watch is lost, or may be. It is read on a thread of its own, which may be
    /// left waiting for a connection that has gone dead.
    fn watch(&mut self, node: &Arc<Node>) -> anyhow::Result<()> {
        let ((send, batches), from, doubts) =
            (mpsc::sync_channel(MAX_WAITING), self.revision, node.state().doubts);
        node.spawn("etcd-stream", move |node| {
            let outcome = node.etcd.watch(key::LIVE, from, |pairs| send.send(Ok(pairs)).is_ok());
            _ = outcome.map_err(|failure| send.send(Err(failure)));
        })?;
        while node.is_running() && node.state().doubts == doubts {
            let mut pairs = match batches.recv_timeout(node.pause() / 2) {
                Ok(batch) => batch?,
                Err(RecvTimeoutError::Timeout) => Vec::new(),
                Err(RecvTimeoutError::Disconnected) => break,
            };
            for more in batches.try_iter().take(MAX_WAITING) {
                pairs.extend(more?);
            }
            if let Some(revision) = pairs.last().map(|last| last.revision) {
                self.take(node, sort(node, pairs), revision, false);
            }
            // The disk is tried again each time round.
            _ = self.save(node, false);
        }
        Ok(())
    }

    fn take(&mut self, node: &Arc<Node>, changes: Changes, revision: i64, are_all: bool) {
        let Changes { rows, entries, claims, members } = changes;
        if are_all || !members.is_empty() {
            follow_members(node, members, are_all);
        }
        if are_all || !claims.is_empty() {
            node.tell(Event::Claims(claims, are_all));
        }
        if are_all || !entries.is_empty() {
            node.tell(Event::Entries(entries, are_all));
        }
        self.revision = revision;
        self.has_news |= !rows.is_empty();
        self.held.extend(rows);
    }

    /// Tokens and sessions take effect even if the disk fails. `after_gap`, any row may tell of a
    /// user who has come and gone unseen.
    fn save(&mut self, node: &Node, after_gap: bool) -> Result<(), StoreError> {
        if node.state().is_sealed {
            return Ok(());
        }
        let saved = if self.held.is_empty() { Ok(()) } else { node.store.commit_here(&self.held) };
        let is_of_directory = |table| [UserEntry::TABLE, GroupEntry::TABLE].contains(&table);
        let (has_news, mut state) = (std::mem::take(&mut self.has_news), node.state());
        let was_unsaved =
            std::mem::replace(&mut state.unsaved, saved.as_ref().err().map(ToString::to_string));
        let is_mended = was_unsaved.is_some() && saved.is_ok();
        state.has_changed |= is_mended
            || (has_news && (after_gap || self.held.keys().any(|it| is_of_directory(it.0))));
        if has_news || is_mended {
            let others = self.held.iter().filter(|((table, _), _)| !is_of_directory(table));
            _ = node.copied.send(others.map(|(place, row)| (place.clone(), row.clone())).collect());
        }
        if saved.is_ok() {
            (state.copied, self.held) = (self.revision, Rows::new());
        }
        node.advanced.notify_all();
        saved
    }
}

fn sort(node: &Node, pairs: Vec<Pair>) -> Changes {
    let mut changes = Changes::default();
    for pair in pairs {
        if pair.key == key::SEALED {
            node.state().is_sealed = pair.value.is_some();
        } else if pair.key.starts_with(key::ENTRIES) {
            changes.entries.extend(pair.read::<Entry>());
        } else if let Some(group) = pair.key.strip_prefix(key::CLAIMS) {
            changes.claims.push((group.into(), pair.read().map(NodeId)));
        } else if let Some(name) = pair.key.strip_prefix(key::NODES) {
            let member = pair.read().map(|member| Member { revision: pair.revision, ..member });
            changes.members.push((name.into(), member));
        } else if let Some((table, key)) =
            pair.key.strip_prefix(key::ROWS).and_then(|it| it.split_once('/'))
        {
            let table = COPIED.into_iter().find(|&known| known == table);
            changes.rows.extend(table.map(|table| ((table, key.to_owned()), pair.value)));
        }
    }
    changes
}

fn follow_members(node: &Arc<Node>, changes: Vec<(String, Option<Member>)>, are_all: bool) {
    let before = node.members.borrow().clone();
    let mut members = if are_all { Members::new() } else { before.clone() };
    for (name, member) in changes {
        members.retain(|_, it| !it.name.eq_ignore_ascii_case(&name));
        members.extend(member.map(|member| (NodeId(member.number), member)));
    }
    node.tell(Event::Members(members.iter().map(|(&id, it)| (id, it.name.clone())).collect()));
    node.members.send_replace(members.clone());
    for (_, gone) in
        before.into_iter().filter(|(id, _)| !members.contains_key(id) && *id != node.id())
    {
        tracing::warn!(node = gone.name, "a node has left the cluster");
        _ = node.spawn("departed", move |node| departed::see_to(node, &gone));
    }
}
