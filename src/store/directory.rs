//! Brings the stored directory into line with the config file.
//!
//! The store is the truth. An entry in the file is applied only when it differs from what the file
//! last said, so a change made through the API outlives a restart, until that entry is edited.

use std::collections::BTreeMap;

use super::records::{InFile, Record};
use super::{Rows, Store, StoreError, json, write_rows};

impl Store {
    /// Returns every entry: those of the file first, in its order.
    pub(crate) fn merge<E>(&self, in_file: Vec<E>) -> Result<Vec<E>, StoreError>
    where
        E: Record + PartialEq,
        InFile<E>: Record,
    {
        let mut stored: BTreeMap<String, E> =
            self.all::<E>()?.into_iter().map(|it| (it.key(), it)).collect();
        let mut last_said: BTreeMap<String, E> =
            self.all::<InFile<E>>()?.into_iter().map(|it| (it.key(), it.0)).collect();
        let mut changes = Rows::new();
        let mut change = |key: &str, value: Option<Vec<u8>>| {
            changes.extend(
                [E::TABLE, InFile::<E>::TABLE].map(|table| ((table, key.into()), value.clone())),
            );
        };

        let mut entries = Vec::with_capacity(in_file.len());
        for entry in in_file {
            let key = entry.key();
            let unedited = last_said.remove(&key).is_some_and(|said| said == entry);
            entries.push(stored.remove(&key).filter(|_| unedited).unwrap_or_else(|| {
                change(&key, Some(json(&entry)));
                entry
            }));
        }
        for removed in last_said.keys() {
            stored.remove(removed);
            change(removed, None);
        }
        self.transact(|transaction| write_rows(transaction, &changes))?;
        entries.extend(stored.into_values());
        Ok(entries)
    }
}
