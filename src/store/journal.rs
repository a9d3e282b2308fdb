//! Commits any number of rows as one, without holding the store for long.
//!
//! The store has one writer at a time, and an emergency's acknowledgement waits for its own
//! commit. So a large change goes into a journal in parts, is sealed, and is then moved into
//! place part by part. After a crash a sealed journal is finished, and any other is dropped.

use redb::{ReadableTable, TableDefinition};

use super::{META, Rows, Store, StoreError, disk, json, write_rows};

const JOURNAL: TableDefinition<'_, u64, &[u8]> = TableDefinition::new("journal");
const SEALED: &str = "journal-sealed";
/// Rows in one part: a few milliseconds of work.
const PART: usize = 1024;

/// A table, a key, and the row's JSON unless it is to be deleted.
type Entry = (String, String, Option<String>);

impl Store {
    /// Returns once `rows` are on this node's disk.
    pub(crate) fn commit_here(&self, rows: &Rows) -> Result<(), StoreError> {
        if rows.len() <= PART {
            return self.transact(|transaction| write_rows(transaction, entries(rows)));
        }
        let _journal = self.0.journal.lock();
        self.finish_journal()?;
        self.fill_journal(rows)?;
        self.seal_journal()?;
        self.finish_journal()
    }

    pub(super) fn fill_journal(&self, rows: &Rows) -> Result<(), StoreError> {
        let text = |(table, key, row)| (table, key, Option::map(row, String::from_utf8_lossy));
        for (part, number) in Vec::from_iter(entries(rows).map(text)).chunks(PART).zip(0..) {
            let part = json(&part);
            self.transact(|it| {
                it.open_table(JOURNAL).map_err(disk)?.insert(number, &*part).map(drop).map_err(disk)
            })?;
        }
        Ok(())
    }

    pub(super) fn seal_journal(&self) -> Result<(), StoreError> {
        self.transact(|it| {
            it.open_table(META).map_err(disk)?.insert(SEALED, 1).map(drop).map_err(disk)
        })
    }

    pub(super) fn finish_journal(&self) -> Result<(), StoreError> {
        let mut is_over = false;
        while !is_over {
            self.transact(|transaction| {
                let mut meta = transaction.open_table(META).map_err(disk)?;
                let mut journal = transaction.open_table(JOURNAL).map_err(disk)?;
                let sealed = meta.get(SEALED).map_err(disk)?.is_some();
                let part =
                    journal.pop_first().map_err(disk)?.map(|(_, part)| part.value().to_vec());
                is_over = part.is_none();
                match part {
                    None => meta.remove(SEALED).map(drop).map_err(disk),
                    Some(_) if !sealed => Ok(()),
                    Some(part) => {
                        let damaged = |cause| StoreError::Damaged {
                            table: "journal",
                            key: String::new(),
                            cause,
                        };
                        let part: Vec<Entry> = serde_json::from_slice(&part).map_err(damaged)?;
                        let rows = part.iter().map(|(table, key, row)| {
                            (&**table, &**key, row.as_deref().map(str::as_bytes))
                        });
                        write_rows(transaction, rows)
                    }
                }
            })?;
        }
        Ok(())
    }
}

pub(super) fn entries(rows: &Rows) -> impl Iterator<Item = (&str, &str, Option<&[u8]>)> {
    rows.iter().map(|((table, key), row)| (*table, &**key, row.as_deref()))
}
