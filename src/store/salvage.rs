//! A store to run on when the one in the data folder cannot be used.
//!
//! It is in memory, and has whatever could be read of the other. That one is left as it was found.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use redb::{BackendError, Database, StorageBackend};

use super::calls::{DialogRecord, Pulse};
use super::records::{
    AlertRecord, ConditionRecord, EmergencyRecord, FormerName, InFile, Record, Registrations,
    RegroupRecord, Secret, SessionRecord, TokenRecord, UserState,
};
use super::shared::{Entry, Membership};
use super::{CACHE_BYTES, FILE, Store, StoreError, Write, disk};
use crate::directory::{GroupEntry, UserEntry};

const PAGE: u64 = 4096;

impl Store {
    /// `cause` is what is wrong with the store in `folder`.
    pub(crate) fn salvage(folder: &Path, cause: &str) -> Self {
        let (mut state, mut directory) = (Vec::new(), None);
        // redb trusts what it reads, and may panic over a damaged page.
        _ = catch_unwind(AssertUnwindSafe(|| {
            let backend = Overlay::open(&folder.join(FILE)).map_err(disk)?;
            let database =
                Database::builder().set_cache_size(CACHE_BYTES).create_with_backend(backend);
            let old = Self::checked(database.map_err(disk)?, None)?;
            read_state(&old, &mut state);
            directory = read_directory(&old).ok();
            Ok::<_, StoreError>(())
        }));
        let whose = match directory {
            Some(_) => "",
            None => ", with only the config file's users and groups",
        };
        let this = Self::in_memory();
        _ = this.commit(state.into_iter().chain(directory.into_iter().flatten()));
        this.stand_in_for(folder, format!(
            "running from memory{whose}, so nothing is being saved. Mend this and restart: {cause}"
        ));
        this
    }
}

/// The most urgent first. A row that cannot be read costs nothing but itself.
fn read_state(old: &Store, writes: &mut Vec<Write>) {
    fn copy<R: Record>(old: &Store, writes: &mut Vec<Write>) {
        let rows = old.rows::<R>().into_iter().flatten();
        writes.extend(rows.flatten().map(|record| Write::put(&record)));
    }
    let tables = [
        copy::<ConditionRecord>,
        copy::<AlertRecord>,
        copy::<Membership>,
        copy::<Entry>,
        copy::<EmergencyRecord>,
        copy::<UserState>,
        copy::<Registrations>,
        copy::<Pulse>,
        copy::<DialogRecord>,
        copy::<Secret>,
        copy::<FormerName>,
    ];
    tables.into_iter().for_each(|copy| copy(old, writes));
}

/// All of it or none, since its rows name one another.
fn read_directory(old: &Store) -> Result<Vec<Write>, StoreError> {
    fn copy<R: Record>(old: &Store) -> Result<Vec<Write>, StoreError> {
        Ok(old.all::<R>()?.iter().map(Write::put).collect())
    }
    let tables = [
        copy::<UserEntry>,
        copy::<GroupEntry>,
        copy::<InFile<UserEntry>>,
        copy::<InFile<GroupEntry>>,
        copy::<RegroupRecord>,
        copy::<TokenRecord>,
        copy::<SessionRecord>,
    ];
    let tables = tables.into_iter().map(|copy| copy(old)).collect::<Result<Vec<_>, _>>()?;
    Ok(tables.into_iter().flatten().collect())
}

/// A file that is only read. After a crash redb must write before it can read, and that stays here.
#[derive(Debug)]
struct Overlay(Mutex<Pages>);

#[derive(Debug)]
struct Pages {
    file: File,
    length: u64,
    written: HashMap<u64, Vec<u8>>,
}

impl Overlay {
    fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        Ok(Self(Mutex::new(Pages { file, length, written: HashMap::new() })))
    }

    fn lock(&self) -> MutexGuard<'_, Pages> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Pages {
    fn get(&mut self, number: u64) -> io::Result<Vec<u8>> {
        let mut page = self.written.get(&number).cloned().unwrap_or_default();
        if page.is_empty() {
            self.file.seek(SeekFrom::Start(number * PAGE))?;
            (&self.file).take(PAGE).read_to_end(&mut page)?;
            page.resize(PAGE as usize, 0);
        }
        Ok(page)
    }
}

/// Each page that `length` bytes from `offset` touch, with where they start in it, and which they are.
fn pieces(
    offset: u64,
    length: usize,
) -> impl Iterator<Item = (u64, usize, std::ops::Range<usize>)> {
    let end = offset + length as u64;
    (offset / PAGE..end.div_ceil(PAGE)).map(move |number| {
        let (from, to) = (offset.max(number * PAGE), end.min((number + 1) * PAGE));
        (number, (from % PAGE) as usize, (from - offset) as usize..(to - offset) as usize)
    })
}

impl StorageBackend for Overlay {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.lock().length)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        for (number, at, range) in pieces(offset, out.len()) {
            out[range.clone()].copy_from_slice(&self.lock().get(number)?[at..][..range.len()]);
        }
        Ok(())
    }

    fn set_len(&self, length: u64) -> Result<(), BackendError> {
        self.lock().length = length;
        Ok(())
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        let mut pages = self.lock();
        for (number, at, range) in pieces(offset, data.len()) {
            let mut page = pages.get(number)?;
            page[at..][..range.len()].copy_from_slice(&data[range]);
            pages.written.insert(number, page);
        }
        Ok(())
    }
}
