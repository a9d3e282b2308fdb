//! The event log. Events are only ever added at one end, and dropped from the other when too old.

use redb::{
    ReadableDatabase, ReadableTable, ReadableTableMetadata, TableDefinition, TableError,
    WriteTransaction,
};
use serde::{Deserialize, Serialize};

use super::records::Event;
use super::{Store, StoreError, disk, json};
use crate::config::Events as Retention;

const EVENTS: TableDefinition<'_, u64, &[u8]> = TableDefinition::new("events");

/// How many more events one commit drops than it adds, so that a lowered bound cannot stall it.
const MAX_PRUNED: usize = 2048;
/// The most events in one answer.
const MAX_LIMIT: usize = 1000;

/// Which of a user's events are wanted.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Query {
    pub(crate) limit: usize,
    /// Every decision, and not only the setbacks.
    pub(crate) all: bool,
}

impl Default for Query {
    fn default() -> Self {
        Self { limit: 20, all: false }
    }
}

impl Store {
    /// The latest events about `user`, oldest first. This may read the whole log.
    pub(crate) fn events_of(&self, user: &str, query: Query) -> Result<Vec<Event>, StoreError> {
        let table = match self.0.begin_read().map_err(disk)?.open_table(EVENTS) {
            Err(TableError::TableDoesNotExist(_)) => return Ok(Vec::new()),
            table => table.map_err(disk)?,
        };
        let mut found = Vec::new();
        for row in table.iter().map_err(disk)?.rev() {
            if found.len() >= query.limit.min(MAX_LIMIT) {
                break;
            }
            let event = serde_json::from_slice::<Event>(row.map_err(disk)?.1.value()).ok();
            let about_user =
                |event: &Event| event.user.as_ref().is_some_and(|it| it.eq_ignore_ascii_case(user));
            found.extend(
                event.filter(|event| about_user(event) && (query.all || event.is_setback())),
            );
        }
        found.reverse();
        Ok(found)
    }
}

/// `now` is in milliseconds since 1970.
pub(super) fn append(
    transaction: &WriteTransaction,
    events: &[Event],
    retention: Retention,
    now: u64,
) -> Result<(), StoreError> {
    let mut table = transaction.open_table(EVENTS).map_err(disk)?;
    let last = table.last().map_err(disk)?.map_or(0, |(number, _)| number.value());
    for (event, number) in events.iter().zip(last + 1..) {
        table.insert(number, &*json(event)).map_err(disk)?;
    }
    let cutoff = now.saturating_sub(retention.keep_time().as_millis() as u64);
    let is_old = |bytes: &[u8]| {
        serde_json::from_slice::<Event>(bytes).map_or(true, |event| event.at < cutoff)
    };
    for _ in 0..events.len() + MAX_PRUNED {
        let too_many = table.len().map_err(disk)? > retention.keep_count;
        if !too_many
            && !table.first().map_err(disk)?.is_some_and(|(_, event)| is_old(event.value()))
        {
            break;
        }
        table.pop_first().map_err(disk)?;
    }
    Ok(())
}
