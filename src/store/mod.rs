//! The embedded store: the directory, the state that outlives a restart, and the event log.

mod backup;
#[cfg(test)]
mod backup_tests;
pub(crate) mod calls;
mod directory;
mod explanation;
mod journal;
mod log;
pub(crate) mod records;
mod restore;
mod salvage;
mod sessions;
pub(crate) mod shared;
#[cfg(test)]
mod tests;
mod tokens;
mod writer;

use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, Weak};

use redb::{
    Database, DatabaseError, ReadTransaction, ReadableDatabase, ReadableTable, TableDefinition,
    TableError, WriteTransaction,
};

pub(crate) use self::backup::{Backup, BackupError};
pub(crate) use self::log::Log;
use self::records::{Event, Record};
pub(crate) use self::restore::Restored;
pub(crate) use self::sessions::{Sessions, csrf_token};
pub(crate) use self::tokens::Tokens;
pub(crate) use self::writer::Writer;

/// The version of the tables and of [`records`].
pub(crate) const FORMAT: u64 = 1;
const FILE: &str = "pressel.redb";
const META: TableDefinition<'_, &str, u64> = TableDefinition::new("meta");
/// Everything but the event log is read once, at the start, so a large cache would only be ballast.
const CACHE_BYTES: usize = 4 << 20;

#[derive(Debug, thiserror::Error)]
pub(crate) enum StoreError {
    #[error("it is in use by another pressel. Stop that one, or give this one its own data-dir")]
    InUse,
    #[error(
        "it has format {0}, and this pressel reads up to format {FORMAT}. Run the newer pressel that wrote it"
    )]
    Newer(u64),
    #[error(
        "its {table} table has an unreadable row {key:?} ({cause}). Restore the folder from a backup"
    )]
    Damaged { table: &'static str, key: String, cause: serde_json::Error },
    #[error(
        "{0}. Check the folder's permissions and free space; if the file is damaged, restore it from a backup"
    )]
    Disk(redb::Error),
    #[error("{0}")]
    Cluster(String),
}

/// Not its source too, or the message would be shown twice.
impl From<redb::Error> for StoreError {
    fn from(error: redb::Error) -> Self {
        Self::Disk(error)
    }
}

/// Any of redb's errors.
fn disk(cause: impl Into<redb::Error>) -> StoreError {
    StoreError::Disk(cause.into())
}

/// A table and a key in it.
pub(crate) type Place = (&'static str, String);
/// Rows to write, and with no value, to delete.
pub(crate) type Rows = BTreeMap<Place, Option<Vec<u8>>>;

/// One thing for the store to do.
pub(crate) enum Write {
    Row(Place, Option<Vec<u8>>),
    Event(Box<Event>),
    /// Commit the rows so far at once, and report this number.
    Barrier(u64),
}

impl Write {
    pub(crate) fn put<R: Record>(record: &R) -> Self {
        Self::put_if(true, record)
    }

    /// Writes `record`, or else deletes the row with its key.
    pub(crate) fn put_if<R: Record>(exists: bool, record: &R) -> Self {
        Self::Row((R::TABLE, record.key()), exists.then(|| json(record)))
    }

    pub(crate) fn delete<R: Record>(key: &str) -> Self {
        Self::Row((R::TABLE, key.to_ascii_lowercase()), None)
    }

    fn into_row(self) -> Option<(Place, Option<Vec<u8>>)> {
        match self {
            Self::Row(place, row) => Some((place, row)),
            Self::Event(_) | Self::Barrier(_) => None,
        }
    }
}

pub(crate) fn json(value: &impl serde::Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("records have only text for keys, and so always serialise")
}

#[derive(Clone)]
pub(crate) struct Store(Arc<Inner>);

/// Where call control's rows are read from at the start.
pub(crate) trait Source {
    /// Every row of a table, in the order of their keys.
    fn all<R: Record>(&self) -> Result<Vec<R>, StoreError>;

    /// The secret for `purpose`, which is made when it is first asked for.
    fn secret(&self, purpose: &str) -> Result<records::Secret, StoreError>;
}

struct Inner {
    /// redb does nothing more once the disk has failed it, until it is opened again.
    database: RwLock<Option<Database>>,
    file: Option<PathBuf>,
    /// Why this stands in for the store on the disk, if it does, and the lock on that one's file.
    fault: OnceLock<(String, Option<File>)>,
    /// Held by whoever is next to write, so that one who writes again and again cannot keep them out.
    turnstile: Mutex<()>,
    /// Held by whoever uses the journal.
    journal: Mutex<()>,
    upstream: OnceLock<Weak<dyn shared::Upstream>>,
}

impl Store {
    /// Opens the store in `folder`, making both if need be. Only its owner may read the folder:
    /// a digest hash is as good as the password.
    pub(crate) fn open(folder: &Path) -> Result<Self, StoreError> {
        let mut builder = std::fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(folder).map_err(disk)?;
        let file = folder.join(FILE);
        if let Ok(Err(TryLockError::WouldBlock)) = File::open(&file).map(|it| it.try_lock_shared())
        {
            return Err(StoreError::InUse);
        }
        crate::private_file::options().create(true).open(&file).map_err(disk)?;
        Self::checked(open_file(&file)?, Some(file))
    }

    /// Whether `folder` has a store that this user may read.
    pub(crate) fn is_readable_in(folder: &Path) -> bool {
        File::open(folder.join(FILE)).is_ok()
    }

    pub(crate) fn exists_in(folder: &Path) -> bool {
        folder.join(FILE).exists()
    }

    /// A store that is gone when it is dropped.
    pub(crate) fn in_memory() -> Self {
        let database =
            Database::builder().create_with_backend(redb::backends::InMemoryBackend::new());
        database
            .map_err(disk)
            .and_then(|it| Self::checked(it, None))
            .expect("memory has no disk to fail")
    }

    fn checked(database: Database, file: Option<PathBuf>) -> Result<Self, StoreError> {
        let (database, fault) = (RwLock::new(Some(database)), OnceLock::new());
        let (turnstile, journal, upstream) = Default::default();
        let store = Self(Arc::new(Inner { database, file, fault, turnstile, journal, upstream }));
        store.transact(|transaction| {
            let mut meta = transaction.open_table(META).map_err(disk)?;
            let found = meta.get("format").map_err(disk)?.map(|format| format.value());
            match found {
                Some(format) if format > FORMAT => Err(StoreError::Newer(format)),
                Some(_) => Ok(()),
                None => meta.insert("format", FORMAT).map(drop).map_err(disk),
            }
        })?;
        store.finish_journal()?;
        Ok(store)
    }

    /// Every row of a table, in the order of their keys.
    pub(crate) fn all<R: Record>(&self) -> Result<Vec<R>, StoreError> {
        self.rows()?.collect()
    }

    /// The same as they lie, by their keys.
    pub(crate) fn raw(&self, table: &str) -> Result<BTreeMap<String, Vec<u8>>, StoreError> {
        self.read_rows(table, |key, row| Ok((key.into(), row.into())))?.collect()
    }

    fn rows<R: Record>(&self) -> Result<impl Iterator<Item = Result<R, StoreError>>, StoreError> {
        self.read_rows(R::TABLE, |key, row| {
            let damaged = |cause| StoreError::Damaged { table: R::TABLE, key: key.into(), cause };
            serde_json::from_slice(row).map_err(damaged)
        })
    }

    fn read_rows<T>(
        &self,
        table: &str,
        read: impl Fn(&str, &[u8]) -> Result<T, StoreError>,
    ) -> Result<impl Iterator<Item = Result<T, StoreError>>, StoreError> {
        let range = match self.read()?.open_table(rows(table)) {
            Err(TableError::TableDoesNotExist(_)) => None,
            table => Some(table.map_err(disk)?.range_owned(..).map_err(disk)?),
        };
        Ok(range.into_iter().flatten().map(move |row| {
            let (key, value) = row.map_err(disk)?;
            read(key.value(), value.value())
        }))
    }

    /// The lock tells commands, and any second server, that one is running from `folder`.
    fn stand_in_for(&self, folder: &Path, fault: String) {
        tracing::error!("store: {fault}");
        let held = File::open(folder.join(FILE)).ok().filter(|it| it.try_lock().is_ok());
        _ = self.0.fault.set((fault, held));
    }

    fn with_database<T>(
        &self,
        act: impl FnOnce(&Database) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        let database = self.0.database.read().unwrap_or_else(PoisonError::into_inner);
        act(database.as_ref().ok_or(redb::Error::PreviousIo)?)
    }

    fn read(&self) -> Result<ReadTransaction, StoreError> {
        self.with_database(|database| database.begin_read().map_err(disk))
    }

    /// Returns once the change is on the disk.
    fn transact(
        &self,
        change: impl FnOnce(&WriteTransaction) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        let turn = self.0.turnstile.lock();
        self.with_database(|database| {
            let transaction = database.begin_write().map_err(disk)?;
            drop(turn);
            change(&transaction)?;
            transaction.commit().map_err(disk)
        })
    }

    /// Makes a store whose disk has failed fit for another try.
    fn reopen(&self) {
        let Some(file) = &self.0.file else { return };
        let mut database = self.0.database.write().unwrap_or_else(PoisonError::into_inner);
        *database = None;
        // A file that has gone must not be replaced by an empty one.
        *database = Database::builder().set_cache_size(CACHE_BYTES).open(file).ok();
    }
}

impl Source for Store {
    fn all<R: Record>(&self) -> Result<Vec<R>, StoreError> {
        self.all()
    }

    fn secret(&self, purpose: &str) -> Result<records::Secret, StoreError> {
        if let Some(kept) =
            self.all::<records::Secret>()?.into_iter().find(|it| it.purpose == purpose)
        {
            return Ok(kept);
        }
        let made = records::Secret { purpose: purpose.into(), value: crate::random::secret() };
        self.commit([Write::put(&made)]).map(|()| made)
    }
}

fn open_file(file: &Path) -> Result<Database, StoreError> {
    match Database::builder().set_cache_size(CACHE_BYTES).create(file) {
        Err(DatabaseError::DatabaseAlreadyOpen) => Err(StoreError::InUse),
        opened => opened.map_err(disk),
    }
}

fn rows(table: &str) -> TableDefinition<'_, &'static str, &'static [u8]> {
    TableDefinition::new(table)
}

/// Each is a table, a key, and the row unless it is to be deleted.
fn write_rows<'a>(
    transaction: &WriteTransaction,
    changes: impl Iterator<Item = (&'a str, &'a str, Option<&'a [u8]>)>,
) -> Result<(), StoreError> {
    for run in Vec::from_iter(changes).chunk_by(|a, b| a.0 == b.0) {
        let Some((name, ..)) = run.first() else { continue };
        let mut table = transaction.open_table(rows(name)).map_err(disk)?;
        for &(_, key, value) in run {
            match value {
                Some(value) => table.insert(key, value).map(drop).map_err(disk)?,
                None => table.remove(key).map(drop).map_err(disk)?,
            }
        }
    }
    Ok(())
}
