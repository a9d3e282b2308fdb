//! The recordings on the disk: a folder for each hour, and no index that could disagree with it.
//!
//! A recording's files are all named after its ID. `ID.json` comes last and goes first, so a
//! recording that is listed is whole.

use std::fs::{self, DirEntry, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use age::x25519::Recipient;

use super::audio;
use super::id::Id;
use super::metadata::Metadata;
use super::take::{Ending, Take};
use crate::private_file;

/// Each file is written under this name, and then moved to its place.
pub(super) const PARTIAL: &str = "partial";

/// What may follow an ID and a dot, in the order of removal.
const SUFFIXES: [&str; 6] = ["json", "json.age", "wav", "wav.age", "pcap", "pcap.age"];

#[derive(Clone)]
pub(super) struct Shelf {
    pub(super) root: PathBuf,
}

impl Shelf {
    /// Returns the bytes written. With `keys`, no audio touches the disk in the clear.
    pub(super) fn put(&self, take: &Take, ending: &Ending, keys: &[Recipient]) -> io::Result<u64> {
        let mut metadata = take.metadata(ending, !keys.is_empty());
        let id = metadata.entry.id;
        let mut audio = audio::encode(take, metadata.entry.container)?;
        let mut files = Vec::new();
        if metadata.entry.encrypted {
            audio = seal(&audio, keys)?;
            files.push((format!("{id}.json.age"), seal(&json(&metadata)?, keys)?));
            metadata.particulars = None;
        }
        files.push((metadata.entry.audio_name(), audio));
        files.push((format!("{id}.json"), json(&metadata)?));

        let folder = self.folder(id);
        fs::create_dir_all(&folder)?;
        let written = files.iter().try_for_each(|(name, it)| self.write(&folder.join(name), it));
        if written.is_err() {
            _ = fs::remove_file(self.root.join(PARTIAL));
        }
        written?;
        // Not every system can open a folder, or flush one.
        _ = File::open(&folder).and_then(|folder| folder.sync_all());
        Ok(files.iter().map(|(_, bytes)| bytes.len() as u64).sum())
    }

    /// `None` if there is no such recording, or no longer.
    pub(super) fn metadata(&self, id: Id) -> io::Result<Option<Metadata>> {
        let bytes = if_there(fs::read(self.folder(id).join(format!("{id}.json"))))?;
        // A file that someone has spoilt must not hide all those that come after it in a list.
        let read = bytes.and_then(|bytes| serde_json::from_slice::<Metadata>(&bytes).ok());
        Ok(read.filter(|metadata| metadata.entry.id == id))
    }

    /// Returns the bytes freed.
    pub(super) fn remove(&self, id: Id) -> io::Result<u64> {
        let (folder, mut freed) = (self.folder(id), 0);
        for suffix in SUFFIXES {
            let file = folder.join(format!("{id}.{suffix}"));
            if let Some(found) = if_there(fs::metadata(&file))? {
                fs::remove_file(file)?;
                freed += found.len();
            }
        }
        // These fail unless the hour, and then the day, is empty.
        _ = folder.ancestors().take(2).try_for_each(fs::remove_dir);
        Ok(freed)
    }

    /// Every hour's folder, oldest first, as [`Id::folder`] names it.
    pub(super) fn hours(&self) -> io::Result<Vec<PathBuf>> {
        let is_dated = |entry: &DirEntry| {
            let name = entry.file_name();
            name.as_encoded_bytes().iter().all(|byte| byte.is_ascii_digit() || *byte == b'-')
                && entry.path().is_dir()
        };
        let mut hours = Vec::new();
        for day in entries(&self.root)?.into_iter().filter(is_dated) {
            let of_day = entries(&day.path())?.into_iter().filter(is_dated);
            hours.extend(of_day.map(|hour| Path::new(&day.file_name()).join(hour.file_name())));
        }
        hours.sort();
        Ok(hours)
    }

    /// The recordings of one hour, oldest first, with any that a crash left unfinished.
    pub(super) fn ids(&self, hour: &Path) -> io::Result<Vec<Id>> {
        let mut ids: Vec<_> = self.files(hour)?.map(|(id, _)| id).collect();
        ids.sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    /// The bytes in all the recordings.
    pub(super) fn size(&self) -> io::Result<u64> {
        let size = |(_, file): (Id, DirEntry)| file.metadata().map_or(0, |it| it.len());
        self.hours()?.iter().map(|hour| Ok(self.files(hour)?.map(size).sum::<u64>())).sum()
    }

    pub(super) fn folder(&self, id: Id) -> PathBuf {
        self.root.join(id.folder())
    }

    /// Files that are not ours are never listed, counted or removed.
    fn files(&self, hour: &Path) -> io::Result<impl Iterator<Item = (Id, DirEntry)>> {
        let named = move |file: DirEntry| {
            let name = file.file_name().into_string().ok()?;
            let stem = SUFFIXES.iter().find_map(|it| name.strip_suffix(it)?.strip_suffix('.'))?;
            Some((stem.parse().ok().filter(|id: &Id| id.folder() == hour)?, file))
        };
        Ok(entries(&self.root.join(hour))?.into_iter().filter_map(named))
    }

    fn write(&self, path: &Path, bytes: &[u8]) -> io::Result<()> {
        let partial = self.root.join(PARTIAL);
        let mut file = private_file::options().create(true).truncate(true).open(&partial)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(partial, path)
    }
}

fn json(metadata: &Metadata) -> io::Result<Vec<u8>> {
    Ok((serde_json::to_string_pretty(metadata)? + "\n").into())
}

fn seal(plain: &[u8], keys: &[Recipient]) -> io::Result<Vec<u8>> {
    let keys = keys.iter().map(|key| key as &dyn age::Recipient);
    let encryptor = age::Encryptor::with_recipients(keys).map_err(io::Error::other)?;
    let mut writer = encryptor.wrap_output(Vec::new())?;
    writer.write_all(plain)?;
    writer.finish()
}

fn entries(folder: &Path) -> io::Result<Vec<DirEntry>> {
    if_there(fs::read_dir(folder))?.into_iter().flatten().collect()
}

/// Retention may take anything away at any moment.
pub(super) fn if_there<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}
