//! The event log. Events are only ever added at one end, and dropped from the other when too old.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use redb::{
    ReadOnlyTable, ReadableTable, ReadableTableMetadata, TableDefinition, TableError,
    WriteTransaction,
};
use tokio::sync::watch;

use super::records::Event;
use super::{Store, StoreError, disk, json};
use crate::config::Events as Retention;

const EVENTS: TableDefinition<'_, u64, &[u8]> = TableDefinition::new("events");

/// How many more events one commit drops than it adds, so that a lowered bound cannot stall it.
const MAX_PRUNED: usize = 2048;
/// Events kept in memory, so that those who watch need not wait for the disk: about 3 MiB.
const MAX_RECENT: usize = 8192;

struct Recent {
    /// Their numbers are consecutive.
    events: VecDeque<Arc<Event>>,
    next: u64,
}

/// The log as readers see it: what is stored, and what is on its way to the store.
#[derive(Clone)]
pub(crate) struct Log {
    store: Store,
    recent: Arc<Mutex<Recent>>,
    grown: watch::Sender<()>,
}

impl Log {
    /// Numbers start from the microseconds since 1970, so that none that was shown and then lost
    /// in a crash is given again.
    pub(crate) fn open(store: Store) -> Result<Self, StoreError> {
        let stored = match table(&store)? {
            Some(table) => table.last().map_err(disk)?.map_or(0, |(id, _)| id.value()),
            None => 0,
        };
        let clock = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64;
        let recent = Recent { events: VecDeque::new(), next: clock.max(stored + 1) };
        Ok(Self { store, recent: Arc::new(Mutex::new(recent)), grown: watch::Sender::new(()) })
    }

    /// Gives `event` its number.
    pub(super) fn add(&self, event: Event) -> Arc<Event> {
        let mut recent = self.recent();
        let event = Arc::new(Event { id: recent.next, ..event });
        recent.next += 1;
        if recent.events.len() == MAX_RECENT {
            recent.events.pop_front();
        }
        recent.events.push_back(event.clone());
        drop(recent);
        self.grown.send_replace(());
        event
    }

    /// Changes whenever an event is added.
    pub(crate) fn watch(&self) -> watch::Receiver<()> {
        self.grown.subscribe()
    }

    /// The number after which new events come.
    pub(crate) fn end(&self) -> u64 {
        self.recent().next - 1
    }

    /// The event of this number, if it is still kept.
    pub(crate) fn get(&self, id: u64) -> Result<Option<Arc<Event>>, StoreError> {
        let before = id.saturating_sub(1);
        let next = self.recent_after(before, 1).map_or_else(|| self.after(before, 1), Ok)?;
        Ok(next.into_iter().find(|event| event.id == id))
    }

    /// The first `limit` events after number `id`, if they are all in memory.
    pub(crate) fn recent_after(&self, id: u64, limit: usize) -> Option<Vec<Arc<Event>>> {
        let recent = self.recent();
        let skipped = id.saturating_add(1).checked_sub(recent.first())?;
        let skipped = usize::try_from(skipped).unwrap_or(usize::MAX).min(recent.events.len());
        Some(recent.events.range(skipped..).take(limit).cloned().collect())
    }

    /// The same from wherever they are. Those that are no longer kept are passed over.
    pub(crate) fn after(&self, id: u64, limit: usize) -> Result<Vec<Arc<Event>>, StoreError> {
        let mut found = Vec::new();
        if let Some(table) = table(&self.store)? {
            for row in table.range(id.saturating_add(1)..).map_err(disk)?.take(limit) {
                found.extend(parse(row.map_err(disk)?.1.value()).map(Arc::new));
            }
        }
        if found.is_empty() {
            let recent = self.recent();
            found.extend(recent.events.iter().filter(|it| it.id > id).take(limit).cloned());
        }
        Ok(found)
    }

    /// The latest `limit` of the `wanted` events before number `id`, newest first. This may read
    /// the whole log.
    pub(crate) fn before(
        &self,
        id: u64,
        limit: usize,
        wanted: impl Fn(&Event) -> bool,
    ) -> Result<Vec<Event>, StoreError> {
        let mut found = Vec::new();
        let mut consider = |event: &Event| {
            if found.len() >= limit {
                return ControlFlow::Break(());
            }
            found.extend((event.id < id && wanted(event)).then(|| event.clone()));
            ControlFlow::Continue(())
        };
        let (recent, first) = {
            let recent = self.recent();
            (recent.events.clone(), recent.first())
        };
        _ = recent.iter().rev().try_for_each(|event| consider(event));
        if let Some(table) = table(&self.store)? {
            for row in table.range(..first.min(id)).map_err(disk)?.rev() {
                if parse(row.map_err(disk)?.1.value()).is_some_and(|it| consider(&it).is_break()) {
                    break;
                }
            }
        }
        Ok(found)
    }

    fn recent(&self) -> MutexGuard<'_, Recent> {
        self.recent.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Recent {
    fn first(&self) -> u64 {
        self.next - self.events.len() as u64
    }
}

fn table(store: &Store) -> Result<Option<ReadOnlyTable<u64, &'static [u8]>>, StoreError> {
    match store.read()?.open_table(EVENTS) {
        Err(TableError::TableDoesNotExist(_)) => Ok(None),
        table => table.map(Some).map_err(disk),
    }
}

fn parse(bytes: &[u8]) -> Option<Event> {
    serde_json::from_slice(bytes).ok()
}

/// `now` is in milliseconds since 1970.
pub(super) fn append(
    transaction: &WriteTransaction,
    events: &[Arc<Event>],
    retention: Retention,
    now: u64,
) -> Result<(), StoreError> {
    let mut table = transaction.open_table(EVENTS).map_err(disk)?;
    for event in events {
        table.insert(event.id, &*json(&**event)).map_err(disk)?;
    }
    let cutoff = now.saturating_sub(retention.keep_time().as_millis() as u64);
    let is_old = |bytes: &[u8]| parse(bytes).is_none_or(|event| event.at < cutoff);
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
