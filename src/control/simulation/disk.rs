//! A store that commits as late as the real one may, and loses the rest in a crash.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::store::records::{Record, Secret};
use crate::store::{Source, StoreError, Write};

const GATHERING: Duration = Duration::from_millis(250);

#[derive(Clone, Default)]
pub(super) struct Rows(pub(super) BTreeMap<(&'static str, String), Vec<u8>>);

impl Rows {
    /// Returns the last barrier among `writes`.
    pub(super) fn apply(&mut self, writes: impl IntoIterator<Item = Write>) -> Option<u64> {
        let mut passed = None;
        for write in writes {
            match write {
                Write::Row(place, Some(row)) => _ = self.0.insert(place, row),
                Write::Row(place, None) => _ = self.0.remove(&place),
                Write::Barrier(number) => passed = Some(number),
                Write::Event(_) => {}
            }
        }
        passed
    }
}

impl Source for Rows {
    fn all<R: Record>(&self) -> Result<Vec<R>, StoreError> {
        let own = self.0.iter().filter(|((table, _), _)| *table == R::TABLE);
        Ok(own.map(|(_, row)| serde_json::from_slice(row).unwrap()).collect())
    }

    fn secret(&self, purpose: &str) -> Result<Secret, StoreError> {
        Ok(Secret { purpose: purpose.into(), value: purpose.into() })
    }
}

pub(super) struct Disk {
    pub(super) rows: Rows,
    waiting: Vec<Write>,
    pub(super) commit_at: Option<Instant>,
}

impl Disk {
    pub(super) fn new(rows: Rows) -> Self {
        Self { rows, waiting: Vec::new(), commit_at: None }
    }

    /// A barrier is passed after `latency`.
    pub(super) fn submit(&mut self, now: Instant, write: Write, latency: Duration) {
        let due = now + if matches!(write, Write::Barrier(_)) { latency } else { GATHERING };
        self.commit_at = Some(self.commit_at.map_or(due, |at| at.min(due)));
        self.waiting.push(write);
    }

    pub(super) fn commit(&mut self) -> Option<u64> {
        self.commit_at = None;
        self.rows.apply(self.waiting.drain(..))
    }

    pub(super) fn crash(&mut self) {
        (self.waiting, self.commit_at) = (Vec::new(), None);
    }
}
