//! What a node of a cluster keeps besides, and the tables that it shares with the others.
//!
//! The directory is changed in etcd first, by one node at a time, and the store has a copy. What
//! calls depend on cannot wait for that: any node changes it at once, as an [`Entry`], and entries
//! merge to the same result in any order.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Weak};

use pressel_arbiter::Condition;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::calls::Pulse;
use super::records::{
    AlertRecord, ConditionRecord, EmergencyRecord, FormerName, InAnyFile, Record, RegroupRecord,
    SessionRecord, TokenRecord, UserState,
};
use super::{Rows, Store, StoreError, Write, json};
use crate::directory::{GroupEntry, UserEntry};

/// The tables of which etcd has the original.
pub(crate) const COPIED: [&str; 7] = [
    UserEntry::TABLE,
    GroupEntry::TABLE,
    InAnyFile::<UserEntry>::TABLE,
    InAnyFile::<GroupEntry>::TABLE,
    FormerName::TABLE,
    TokenRecord::TABLE,
    SessionRecord::TABLE,
];

/// Those whose rows are entries just as they are. Conditions and alerts have one for each raising.
const AS_THEY_ARE: [&str; 3] = [RegroupRecord::TABLE, UserState::TABLE, EmergencyRecord::TABLE];

/// The store is a copy of this cluster's, and belongs to this node of it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Membership {
    /// Random, and the same on every node.
    pub(crate) cluster: String,
    pub(crate) node: String,
    pub(crate) number: u8,
    /// Random. It tells this node after a restart from another of the same name.
    pub(crate) identity: String,
}

/// Milliseconds since 1970, but later than every stamp that its node had seen, and that node.
pub(crate) type Stamp = (u64, u8);

/// One row of what stands. Of two with the same key, the later wins.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    /// A table, a slash, and the rest.
    pub(crate) key: String,
    pub(crate) stamp: Stamp,
    /// With none it has been deleted, and is kept only so that an older one cannot come back.
    pub(crate) row: Option<Value>,
    /// Who has cancelled it.
    pub(crate) by: Option<String>,
}

impl Entry {
    pub(crate) fn table(&self) -> &str {
        self.key.split('/').next().unwrap_or_default()
    }

    /// The name, in lower case, of what it is raised on or sent to, if it is a raising that stands.
    pub(crate) fn raised_on(&self) -> Option<String> {
        let name = match self.table() {
            ConditionRecord::TABLE => self.read::<Part>()?.group,
            AlertRecord::TABLE => self.read::<AlertRecord>()?.target,
            _ => return None,
        };
        Some(name.to_ascii_lowercase())
    }

    pub(crate) fn read<R: DeserializeOwned>(&self) -> Option<R> {
        R::deserialize(self.row.as_ref()?).ok()
    }
}

/// One user's part in a condition, from one time that they raised it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Part {
    pub(crate) group: String,
    pub(crate) condition: Condition,
    pub(crate) user: String,
    /// In milliseconds since 1970.
    pub(crate) since: u64,
}

/// What the keys of all the raisings of a condition or an alert start with. Each has a key of its
/// own, so a cancellation ends only those that its node knew of.
pub(crate) fn raisings<R: Record>(record: &R) -> String {
    format!("{}/{}/", R::TABLE, record.key())
}

pub(crate) fn raising(prefix: &str, (time, node): Stamp) -> String {
    format!("{prefix}{time}-{node}")
}

pub(crate) fn value(row: &impl Serialize) -> Option<Value> {
    serde_json::to_value(row).ok()
}

/// The condition that `parts` make up. `skew` is that of the steady clock.
pub(crate) fn condition(mut parts: Vec<Part>, skew: i64) -> Option<ConditionRecord> {
    parts.sort_by_key(|part| part.since);
    let Part { group, condition, since, .. } = parts.first()?;
    let (mut initiators, since) = (Vec::new(), since.saturating_sub_signed(skew));
    for Part { user, .. } in &parts {
        initiators.extend((!initiators.contains(user)).then(|| user.clone()));
    }
    Some(ConditionRecord { group: group.clone(), condition: *condition, initiators, since })
}

/// etcd, as the store sees it. The errors say what to do.
pub(crate) trait Upstream: Send + Sync {
    /// Returns once etcd has the rows, and the store has its copy of them.
    fn commit(&self, rows: Rows) -> Result<(), String>;

    /// Keeps other nodes from editing the directory until the result is dropped, and brings the copy
    /// up to date.
    fn take_turn(self: Arc<Self>) -> Result<Turn, String>;

    /// Whether the copy's users or groups have changed since this was last asked.
    fn take_change(&self) -> bool;

    /// Whether the copy waits for the rest of an edit. Whoever takes the turn next finishes it.
    fn is_unfinished(&self) -> bool;

    /// Why the copy lacks the latest changes, if the disk has refused them.
    fn unsaved(&self) -> Option<String>;
}

pub(crate) type Turn = Box<dyn Send>;

impl Write {
    /// Whether, in a cluster, it is a change in etcd.
    pub(crate) fn is_copied(&self) -> bool {
        matches!(self, Self::Row((table, _), _) if COPIED.contains(table))
    }
}

impl Store {
    /// From now on a commit of a [`COPIED`] table goes to `upstream`.
    pub(crate) fn copy_from(&self, upstream: Weak<dyn Upstream>) {
        _ = self.0.upstream.set(upstream);
    }

    pub(crate) fn upstream(&self) -> Option<Arc<dyn Upstream>> {
        self.0.upstream.get()?.upgrade()
    }

    /// The turn to edit the directory, which a server that is alone always has.
    pub(crate) fn take_turn(&self) -> Result<Option<Turn>, StoreError> {
        self.upstream().map(Upstream::take_turn).transpose().map_err(StoreError::Cluster)
    }

    /// Returns once all the rows among `writes` are on the disk.
    pub(crate) fn commit(&self, writes: impl IntoIterator<Item = Write>) -> Result<(), StoreError> {
        let mut rows: Rows = writes.into_iter().filter_map(Write::into_row).collect();
        if let Some(upstream) = self.upstream() {
            let copied =
                Rows::from_iter(rows.extract_if(.., |(table, _), _| COPIED.contains(table)));
            if !copied.is_empty() {
                upstream.commit(copied).map_err(StoreError::Cluster)?;
            }
        }
        self.commit_here(&rows)
    }

    /// The rows that leave `table` with the `wanted` ones and no others.
    pub(crate) fn difference(
        &self,
        table: &'static str,
        wanted: BTreeMap<String, Vec<u8>>,
    ) -> Result<Rows, StoreError> {
        let (mut kept, mut rows) = (self.raw(table)?, Rows::new());
        for (key, row) in wanted {
            if kept.remove(&key).as_ref() != Some(&row) {
                rows.insert((table, key), Some(row));
            }
        }
        rows.extend(kept.into_keys().map(|key| ((table, key), None)));
        Ok(rows)
    }

    /// Merges `entries` with those that are kept, and brings what a start reads into line with them.
    pub(crate) fn merge_entries(&self, entries: Vec<Entry>) -> Result<(), StoreError> {
        let mut all =
            BTreeMap::from_iter(self.all::<Entry>()?.into_iter().map(|it| (it.key(), it)));
        let (mut rows, mut dropped) = (Rows::new(), Vec::new());
        for entry in entries {
            if all.get(&entry.key).is_none_or(|kept| kept.stamp < entry.stamp) {
                rows.extend(Write::put(&entry).into_row());
                let (after, is_gone) = ((entry.stamp.0 + 1, entry.stamp.1), entry.row.is_none());
                let old = all.insert(entry.key(), entry).filter(|_| is_gone);
                dropped.extend(old.map(|old| Entry { stamp: after, ..old }));
            }
        }
        // A node that was cut off from this one may have removed a regroup with an emergency on it.
        let raised = BTreeSet::from_iter(all.values().filter_map(Entry::raised_on));
        for entry in dropped.into_iter().filter(|it| it.table() == RegroupRecord::TABLE) {
            if entry.read::<RegroupRecord>().is_some_and(|it| raised.contains(&it.key())) {
                rows.extend(Write::put(&entry).into_row());
                all.insert(entry.key(), entry);
            }
        }
        let of = |table: &'static str| all.values().filter(move |it| it.table() == table);
        for table in AS_THEY_ARE {
            let row = |it: &Entry| Some((it.key.split_once('/')?.1.into(), json(it.row.as_ref()?)));
            rows.extend(self.difference(table, of(table).filter_map(row).collect())?);
        }
        let alerts = of(AlertRecord::TABLE).filter_map(Entry::read::<AlertRecord>);
        rows.extend(
            self.difference(AlertRecord::TABLE, alerts.map(|it| (it.key(), json(&it))).collect())?,
        );

        let (mut parts, skew) = (BTreeMap::<_, Vec<_>>::new(), self.skew()?);
        for part in of(ConditionRecord::TABLE).filter_map(Entry::read::<Part>) {
            parts.entry((part.group.to_ascii_lowercase(), part.condition)).or_default().push(part);
        }
        let conditions = parts.into_values().filter_map(|parts| condition(parts, skew));
        let conditions = conditions.map(|it| (it.key(), json(&it))).collect();
        rows.extend(self.difference(ConditionRecord::TABLE, conditions)?);
        self.commit_here(&rows)
    }

    /// What stands in the store of a server that has been alone, as entries from `stamp` on.
    pub(crate) fn as_entries(&self, mut stamp: Stamp) -> Result<Vec<Entry>, StoreError> {
        let mut entries = Vec::new();
        let mut add = |key: &dyn Fn(Stamp) -> String, row| {
            stamp.0 += 1;
            entries.push(Entry { key: key(stamp), stamp, row, by: None });
        };
        let skew = self.skew()?;
        for record in self.all::<ConditionRecord>()? {
            let ConditionRecord { group, condition, initiators, since } = &record;
            for (user, since) in initiators.iter().cloned().zip(since.saturating_add_signed(skew)..)
            {
                let part = Part { group: group.clone(), condition: *condition, user, since };
                add(&|stamp| raising(&raisings(&record), stamp), value(&part));
            }
        }
        for alert in self.all::<AlertRecord>()? {
            add(&|stamp| raising(&raisings(&alert), stamp), value(&alert));
        }
        for table in AS_THEY_ARE {
            for (key, row) in self.raw(table)? {
                let row = serde_json::from_slice(&row).ok();
                entries.push(Entry { key: format!("{table}/{key}"), stamp, row, by: None });
            }
        }
        Ok(entries)
    }

    /// Makes it the store of a server that is alone, with all that it has copied.
    pub(crate) fn leave_cluster(&self) -> Result<(), StoreError> {
        let mut rows = Rows::new();
        for table in [
            Membership::TABLE,
            Entry::TABLE,
            InAnyFile::<UserEntry>::TABLE,
            InAnyFile::<GroupEntry>::TABLE,
        ] {
            rows.extend(self.difference(table, BTreeMap::new())?);
        }
        if rows.is_empty() { Ok(()) } else { self.commit_here(&rows) }
    }

    fn skew(&self) -> Result<i64, StoreError> {
        Ok(self.all::<Pulse>()?.pop().unwrap_or_default().skew)
    }
}
