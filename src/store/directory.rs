//! What the stored directory becomes, given the config file.
//!
//! The store is the truth. An entry in the file is applied only when it differs from what the file
//! last said, so a change made through the API outlives a restart, until that entry is edited.
//! In a cluster, nor is it applied again for being in a second node's file.

use std::collections::BTreeMap;

use super::records::{InAnyFile, InFile, Record};
use super::{Store, StoreError, Write};

impl Store {
    /// Returns every entry, those of the file first and in its order. Adds to `writes` what the
    /// file has now said.
    pub(crate) fn merge<E>(
        &self,
        in_file: Vec<E>,
        writes: &mut Vec<Write>,
    ) -> Result<Vec<E>, StoreError>
    where
        E: Record + PartialEq + Clone,
        InFile<E>: Record,
        InAnyFile<E>: Record,
    {
        let mut stored: BTreeMap<String, E> =
            self.all::<E>()?.into_iter().map(|it| (it.key(), it)).collect();
        let mut last_said: BTreeMap<String, E> =
            self.all::<InFile<E>>()?.into_iter().map(|it| (it.key(), it.0)).collect();
        let said_by_any: BTreeMap<String, E> =
            self.all::<InAnyFile<E>>()?.into_iter().map(|it| (it.key(), it.0)).collect();
        let is_shared = self.upstream().is_some();

        let mut entries = Vec::with_capacity(in_file.len());
        for entry in in_file {
            let (key, entry) = (entry.key(), InFile(entry));
            let current = stored.remove(&key);
            if last_said.remove(&key).is_some_and(|said| said == entry.0) {
                entries.extend(current);
            } else if said_by_any.get(&key) == Some(&entry.0) {
                writes.push(Write::put(&entry));
                entries.extend(current);
            } else {
                writes.push(Write::put(&entry));
                writes.extend(is_shared.then(|| Write::put(&InAnyFile(entry.0.clone()))));
                entries.push(entry.0);
            }
        }
        for removed in last_said.keys() {
            stored.remove(removed);
            writes.push(Write::delete::<InFile<E>>(removed));
            writes.extend(is_shared.then(|| Write::delete::<InAnyFile<E>>(removed)));
        }
        entries.extend(stored.into_values());
        Ok(entries)
    }
}
