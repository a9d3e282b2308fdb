//! Finding and reading recordings. Every call reads the disk, and may wait for it.

use std::fs::File;
use std::io;

use super::id::Id;
use super::metadata::{Entry, Metadata};
use super::shelf::{Shelf, if_there};

/// A page ends with the hour in which this many have been looked at, even if none was wanted.
const MAX_SCANNED: usize = 20_000;

/// Which recordings to list. Names match in any case.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Query {
    pub(crate) group: Option<String>,
    pub(crate) talker: Option<String>,
    /// Those that began at this time or later, in milliseconds since 1970.
    pub(crate) since: Option<u64>,
    /// Those that began before this time.
    pub(crate) until: Option<u64>,
    /// The `next` of the page before.
    pub(crate) cursor: Option<Id>,
    pub(crate) limit: usize,
}

impl Query {
    /// Whether `entry` is of the group and the talker that are asked for.
    pub(super) fn names(&self, entry: &Entry) -> bool {
        let is = |wanted: &Option<String>, name: &str| {
            wanted.as_ref().is_none_or(|wanted| wanted.eq_ignore_ascii_case(name))
        };
        entry.names().any(|name| is(&self.group, name)) && is(&self.talker, &entry.talker)
    }
}

pub(crate) struct Page {
    /// Newest first.
    pub(crate) recordings: Vec<Metadata>,
    /// The cursor with which to go on. A page may be short, or empty, and still have one.
    pub(crate) next: Option<Id>,
}

#[derive(Clone)]
pub(crate) struct Catalogue(pub(super) Shelf);

impl Catalogue {
    /// Leaves out what is not `allowed` before counting, so that a page does not betray it.
    pub(crate) fn list(&self, query: &Query, allowed: impl Fn(&Entry) -> bool) -> io::Result<Page> {
        let first = Id::first_at(query.since.unwrap_or(0));
        let end = Id::first_at(query.until.unwrap_or(u64::MAX));
        let end = query.cursor.map_or(end, |cursor| cursor.min(end));
        let wanted = |Metadata { entry, .. }: &Metadata| query.names(entry) && allowed(entry);

        let (mut recordings, mut scanned) = (Vec::new(), 0);
        let hours = first.folder()..=end.folder();
        for hour in self.0.hours()?.iter().rev().filter(|hour| hours.contains(*hour)) {
            let ids = self.0.ids(hour)?;
            for &id in ids.iter().rev().filter(|id| (first..end).contains(id)) {
                if let Some(found) = self.0.metadata(id)?.filter(wanted) {
                    if recordings.len() >= query.limit.max(1) {
                        let next = recordings.last().map(|last: &Metadata| last.entry.id);
                        return Ok(Page { recordings, next });
                    }
                    recordings.push(found);
                }
                scanned += 1;
            }
            if let Some(oldest) = ids.first().filter(|_| scanned >= MAX_SCANNED) {
                // The top of the hour, since an ID could be that of something not allowed.
                let next = Id::first_at(oldest.start - oldest.start % 3_600_000);
                return Ok(Page { recordings, next: Some(next) });
            }
        }
        Ok(Page { recordings, next: None })
    }

    pub(crate) fn metadata(&self, id: Id) -> io::Result<Option<Metadata>> {
        self.0.metadata(id)
    }

    /// The file as it lies, so still encrypted if the entry says so.
    pub(crate) fn audio(&self, entry: &Entry) -> io::Result<Option<File>> {
        if_there(File::open(self.0.folder(entry.id).join(entry.audio_name())))
    }
}
