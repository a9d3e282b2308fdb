//! A backup: the tables of the store as of one moment, in a file that shows any damage.
//!
//! It is a first line, then frames, then the SHA-256 of all before it. A frame is a 32-bit length
//! and as many bytes. The first is a [`Label`]. Each table has a [`Heading`], then a key and a
//! value for each row. An empty frame follows the last.

use std::io::{self, Read, Seek, Write};
use std::time::SystemTime;

use redb::{
    Key, ReadTransaction, ReadableTable, ReadableTableMetadata, TableDefinition, TableError,
    TableHandle, Value, WriteTransaction,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::calls::DialogRecord;
use super::records::Record;
use super::shared::{Entry, Membership};
use super::{FORMAT, Store, StoreError, disk, json};

const FIRST_LINE: &[u8] = b"Pressel backup\n";
const SUM_BYTES: u64 = 32;

#[derive(Debug, thiserror::Error)]
pub(crate) enum BackupError {
    #[error("it is not a Pressel backup. Give a file that `pressel backup` wrote")]
    Foreign,
    #[error("it is damaged or cut short. Use another backup")]
    Damaged,
    #[error(
        "it has format {0}, and this pressel reads up to format {FORMAT}. Use the newer pressel that wrote it"
    )]
    Newer(u64),
    #[error("the store's table {0:?} is of a kind that this pressel cannot copy")]
    Shapeless(String),
    #[error(transparent)]
    File(#[from] io::Error),
    #[error("cannot use the store: {0}")]
    Store(#[from] StoreError),
}

/// What a backup says of itself.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Label {
    pub(crate) format: u64,
    /// In RFC 3339's form.
    pub(crate) created: String,
    /// The realm in which its passwords were hashed.
    pub(crate) domain: String,
}

#[derive(Serialize, Deserialize)]
struct Heading {
    table: String,
    /// The types of its keys and values.
    shape: String,
    rows: u64,
}

/// redb opens a table only by its types, so each pair that a table may have is tried in turn.
const SHAPES: [Shape; 4] = [
    Shape::of::<&str, &[u8]>("text:bytes"),
    Shape::of::<u64, &[u8]>("number:bytes"),
    Shape::of::<&str, u64>("text:number"),
    Shape::of::<u64, u64>("number:number"),
];

type Copied = Result<(), BackupError>;

struct Shape {
    name: &'static str,
    save: fn(&ReadTransaction, Heading, &mut dyn Write) -> Copied,
    load: fn(&WriteTransaction, &Heading, &mut dyn Read) -> Copied,
}

impl Shape {
    const fn of<K: Key + 'static, V: Value + 'static>(name: &'static str) -> Self {
        Self { name, save: save::<K, V>, load: load::<K, V> }
    }
}

impl Store {
    /// Writers go on meanwhile.
    pub(crate) fn back_up(&self, domain: &str, file: impl Write) -> Copied {
        let snapshot = self.read()?;
        if let Some(table) = snapshot.list_multimap_tables().map_err(disk)?.next() {
            return Err(BackupError::Shapeless(redb::MultimapTableHandle::name(&table).into()));
        }
        let mut out = Summed { file, sum: Sha256::new() };
        out.write_all(FIRST_LINE)?;
        let created = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
        write_frame(&mut out, &json(&Label { format: FORMAT, created, domain: domain.into() }))?;
        // Calls are over by the time that a backup is used, and their SRTP keys must not be kept.
        // A node's backup is that of a server alone: in its cluster, etcd's rows would replace it.
        let left_out = [DialogRecord::TABLE, Membership::TABLE, Entry::TABLE];
        for table in
            snapshot.list_tables().map_err(disk)?.filter(|it| !left_out.contains(&it.name()))
        {
            let mut tries = SHAPES.iter().map(|shape| {
                let heading =
                    Heading { table: table.name().into(), shape: shape.name.into(), rows: 0 };
                (shape.save)(&snapshot, heading, &mut out)
            });
            let fitting = tries.find(|tried| !matches!(tried, Err(BackupError::Shapeless(_))));
            fitting.unwrap_or_else(|| Err(BackupError::Shapeless(table.name().into())))?;
        }
        write_frame(&mut out, &[])?;
        let Summed { mut file, sum } = out;
        file.write_all(&sum.finalize())?;
        Ok(file.flush()?)
    }
}

/// A backup that has been read through, and is whole.
pub(crate) struct Backup<F> {
    pub(crate) label: Label,
    /// At its first table.
    file: F,
}

impl<F: Read + Seek> Backup<F> {
    pub(crate) fn check(mut file: F) -> Result<Self, BackupError> {
        let length = file.seek(io::SeekFrom::End(0))?;
        file.rewind()?;
        if read_up_to(&mut file, FIRST_LINE.len() as u64)? != FIRST_LINE {
            return Err(BackupError::Foreign);
        }
        file.rewind()?;
        let mut sum = Sha256::new();
        io::copy(&mut file.by_ref().take(length.saturating_sub(SUM_BYTES)), &mut sum)?;
        if read_up_to(&mut file, SUM_BYTES)? != sum.finalize()[..] {
            return Err(BackupError::Damaged);
        }
        file.seek(io::SeekFrom::Start(FIRST_LINE.len() as u64))?;
        let label: serde_json::Value = parse(&read_frame(&mut file)?)?;
        if let Some(format) = label["format"].as_u64().filter(|&format| format > FORMAT) {
            return Err(BackupError::Newer(format));
        }
        Ok(Self { label: serde_json::from_value(label).map_err(|_| BackupError::Damaged)?, file })
    }

    /// Fills an empty store.
    pub(super) fn unpack(&mut self, store: &Store) -> Copied {
        let transaction = store.with_database(|it| it.begin_write().map_err(disk))?;
        loop {
            let frame = read_frame(&mut self.file)?;
            if frame.is_empty() {
                break;
            }
            let heading: Heading = parse(&frame)?;
            let shape = SHAPES.iter().find(|shape| shape.name == heading.shape);
            let shape = shape.ok_or_else(|| BackupError::Shapeless(heading.table.clone()))?;
            (shape.load)(&transaction, &heading, &mut self.file)?;
        }
        transaction.commit().map_err(disk)?;
        // It may have been taken in the middle of an import.
        Ok(store.finish_journal()?)
    }
}

fn save<K: Key + 'static, V: Value + 'static>(
    snapshot: &ReadTransaction,
    heading: Heading,
    out: &mut dyn Write,
) -> Copied {
    let table = match snapshot.open_table(TableDefinition::<K, V>::new(&heading.table)) {
        Err(TableError::TableTypeMismatch(_)) => return Err(BackupError::Shapeless(heading.table)),
        table => table.map_err(disk)?,
    };
    write_frame(out, &json(&Heading { rows: table.len().map_err(disk)?, ..heading }))?;
    for row in table.iter().map_err(disk)? {
        let (key, value) = row.map_err(disk)?;
        write_frame(out, K::as_bytes(&key.value()).as_ref())?;
        write_frame(out, V::as_bytes(&value.value()).as_ref())?;
    }
    Ok(())
}

fn load<K: Key + 'static, V: Value + 'static>(
    transaction: &WriteTransaction,
    heading: &Heading,
    file: &mut dyn Read,
) -> Copied {
    let definition = TableDefinition::<K, V>::new(&heading.table);
    let mut table = transaction.open_table(definition).map_err(disk)?;
    for _ in 0..heading.rows {
        let (key, value) = (read_frame(file)?, read_frame(file)?);
        table.insert(K::from_bytes(&key), V::from_bytes(&value)).map_err(disk)?;
    }
    Ok(())
}

fn write_frame(out: &mut dyn Write, bytes: &[u8]) -> io::Result<()> {
    out.write_all(&u32::try_from(bytes.len()).map_err(io::Error::other)?.to_be_bytes())?;
    out.write_all(bytes)
}

fn read_frame(file: &mut dyn Read) -> Result<Vec<u8>, BackupError> {
    let length = read_up_to(file, 4)?.try_into().map_err(|_| BackupError::Damaged)?;
    let length = u64::from(u32::from_be_bytes(length));
    Some(read_up_to(file, length)?)
        .filter(|it| it.len() as u64 == length)
        .ok_or(BackupError::Damaged)
}

fn read_up_to(file: &mut dyn Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(length).read_to_end(&mut bytes).map(|_| bytes)
}

fn parse<T: DeserializeOwned>(frame: &[u8]) -> Result<T, BackupError> {
    serde_json::from_slice(frame).map_err(|_| BackupError::Damaged)
}

struct Summed<W> {
    file: W,
    sum: Sha256,
}

impl<W: Write> Write for Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).inspect(|&written| self.sum.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
