//! Removes the oldest recordings when they are too old or too many.

use std::io;

use super::id::Id;
use super::shelf::Shelf;
use crate::config::Recording as Settings;

/// Someone may have moved recordings away by hand. None is removed for size on a total older
/// than this, in milliseconds, since adding up means asking for the size of every file.
const TOTAL_LASTS: u64 = 5 * 60_000;

/// Recordings removed in one go, so that new ones are written in between.
const MAX_REMOVED: u64 = 256;

pub(super) struct Retention {
    shelf: Shelf,
    /// Milliseconds.
    max_age: Option<u64>,
    max_bytes: u64,
    /// The bytes on the shelf, and when they were last added up.
    total: Option<(u64, u64)>,
    /// What is left of the oldest hour, newest first.
    oldest: Vec<Id>,
}

impl Retention {
    pub(super) fn new(shelf: Shelf, settings: &Settings) -> Self {
        let max_age = Some(u64::from(settings.keep_days) * 86_400_000).filter(|age| *age > 0);
        Self { shelf, max_age, max_bytes: settings.keep_mb.0, total: None, oldest: Vec::new() }
    }

    pub(super) fn add(&mut self, bytes: u64) {
        self.total.iter_mut().for_each(|(total, _)| *total += bytes);
    }

    /// Returns how many it removed. Call it again soon, unless that is none.
    pub(super) fn prune(&mut self, now: u64) -> io::Result<u64> {
        let doubted = |(total, at)| total > self.max_bytes && now.abs_diff(at) > TOTAL_LASTS;
        let (mut total, counted) = match self.total.take().filter(|&total| !doubted(total)) {
            Some(total) => total,
            None => {
                self.oldest.clear();
                (self.shelf.size()?, now)
            }
        };
        let mut removed = 0;
        while removed < MAX_REMOVED
            && let Some(id) = self.oldest()?
            && (total > self.max_bytes || self.max_age.is_some_and(|age| id.start + age < now))
        {
            total = total.saturating_sub(self.shelf.remove(id)?);
            self.oldest.pop();
            removed += 1;
        }
        self.total = Some((total, counted));
        Ok(removed)
    }

    fn oldest(&mut self) -> io::Result<Option<Id>> {
        if self.oldest.is_empty() {
            let hours = self.shelf.hours()?;
            let mut ids = hours.iter().map(|hour| self.shelf.ids(hour));
            let first = ids.find(|ids| !ids.as_ref().is_ok_and(Vec::is_empty));
            self.oldest = first.transpose()?.unwrap_or_default();
            self.oldest.reverse();
        }
        Ok(self.oldest.last().copied())
    }
}
