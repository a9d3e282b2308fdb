//! Puts a backup in place of a stopped server's store.
//!
//! The directory goes back in time, but the world does not: what stands in the replaced store, and
//! the devices that are registered there, are carried into the new one.

use std::collections::HashSet;
use std::fs;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::Serialize;

use super::backup::{Backup, BackupError};
use super::calls::{DialogRecord, Pulse};
use super::records::{
    AlertRecord, ConditionRecord, FormerName, Record, Registrations, RegroupRecord, UserState,
};
use super::{FILE, Store, StoreError, Write};
use crate::directory::{GroupEntry, UserEntry};

/// Within the data folder, so that the new store can be renamed into place.
const WORKSHOP: &str = "restoring";

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Restored {
    pub(crate) users: usize,
    pub(crate) groups: usize,
    /// All that stands now, from either store.
    pub(crate) conditions: Vec<ConditionRecord>,
    pub(crate) alerts: Vec<AlertRecord>,
    /// Where the store that was there is kept.
    pub(crate) replaced: Option<PathBuf>,
    /// Why nothing could be carried over from it, if that is so.
    pub(crate) unreadable: Option<String>,
}

impl Store {
    /// The store in `folder` is either as it was or wholly restored, whenever this stops.
    pub(crate) fn restore(
        folder: &Path,
        backup: &mut Backup<impl Read + Seek>,
    ) -> Result<Restored, BackupError> {
        let had_one = Self::exists_in(folder);
        // Held to the end, so that no server starts meanwhile.
        let old = Self::open(folder);
        if let Err(StoreError::InUse) = old {
            return Err(StoreError::InUse.into());
        }
        let workshop = folder.join(WORKSHOP);
        _ = fs::remove_dir_all(&workshop);
        let outcome = build(&workshop, backup, old.as_ref()).and_then(|mut restored| {
            restored.replaced = had_one.then(|| keep(folder)).transpose()?;
            move_in(&workshop.join(FILE), folder)?;
            Ok(restored)
        });
        _ = fs::remove_dir_all(&workshop);
        outcome
    }
}

fn build(
    workshop: &Path,
    backup: &mut Backup<impl Read + Seek>,
    old: Result<&Store, &StoreError>,
) -> Result<Restored, BackupError> {
    let new = Store::open(workshop)?;
    backup.unpack(&new)?;
    let mut writes = Vec::new();
    let unreadable = match old {
        Ok(old) => carry_over(old, &new, &mut writes).err().as_ref().map(ToString::to_string),
        Err(error) => Some(error.to_string()),
    };
    new.commit(writes)?;
    Ok(Restored {
        users: new.all::<UserEntry>()?.len(),
        groups: new.all::<GroupEntry>()?.len(),
        conditions: new.all()?,
        alerts: new.all()?,
        replaced: None,
        unreadable,
    })
}

/// The most urgent comes first, and is in `writes` even if a later table proves unreadable.
fn carry_over(old: &Store, new: &Store, writes: &mut Vec<Write>) -> Result<(), StoreError> {
    let conditions = old.all::<ConditionRecord>()?;
    writes.extend(conditions.iter().map(Write::put));
    let alerts = old.all::<AlertRecord>()?;
    writes.extend(alerts.iter().map(Write::put));

    // Whoever raised something must still be able to talk, and to cancel it.
    let senders = alerts.iter().filter(|it| it.verified).map(|it| &it.sender);
    let raisers = lower_case(conditions.iter().flat_map(|it| &it.initiators).chain(senders));
    let places = conditions.iter().map(|it| &it.group).chain(alerts.iter().map(|it| &it.target));
    let mut places = lower_case(places.chain(&raisers));
    let mut regroups = old.all::<RegroupRecord>()?;
    // One of groups may be made of one of users.
    regroups.sort_by_key(|regroup| regroup.entry.groups.is_empty());
    for regroup in regroups {
        if places.contains(&regroup.key()) {
            writes.push(Write::put(&regroup));
            places.extend(lower_case(&regroup.entry.groups));
        }
    }
    carry_entries::<GroupEntry>(old, new, &places, writes)?;
    carry_entries::<UserEntry>(old, new, &places, writes)?;
    let lately = old.all::<GroupEntry>()?;
    for mut group in new.all::<GroupEntry>()?.into_iter().filter(|it| places.contains(&it.key())) {
        let (key, listed) = (group.key(), lower_case(&group.members));
        let members = lately.iter().filter(|it| it.key() == key).flat_map(|it| &it.members);
        let is_needed = |name: &String| raisers.contains(name) && !listed.contains(name);
        group.members.extend(members.filter(|it| is_needed(&it.to_ascii_lowercase())).cloned());
        // A member limit must not keep the server from starting.
        group
            .max_members
            .take_if(|most| group.members.len() > listed.len().max(usize::from(*most)));
        writes.push(Write::put(&group));
    }

    writes.extend(old.all::<UserState>()?.iter().filter(|it| it.latched).map(Write::put));
    writes.extend(old.all::<Registrations>()?.iter().map(Write::put));
    writes.extend(old.all::<DialogRecord>()?.iter().map(Write::put));
    writes.extend(old.all::<Pulse>()?.iter().map(Write::put));
    // Recordings do not go back in time either, and these say whose they are not. A removal that
    // the restore undoes gives its history back, unless someone else has taken the name since.
    let (restored, taken) = (names(new)?, names(old)?);
    let mut former = old.all::<FormerName>()?;
    former.retain(|it| !restored.contains(&it.key()) || taken.contains(&it.key()));
    writes.splice(0..0, former.iter().map(Write::put));
    Ok(())
}

fn lower_case<'a>(names: impl IntoIterator<Item = &'a String>) -> HashSet<String> {
    names.into_iter().map(|name| name.to_ascii_lowercase()).collect()
}

fn names(store: &Store) -> Result<HashSet<String>, StoreError> {
    let (users, groups) = (store.all::<UserEntry>()?, store.all::<GroupEntry>()?);
    Ok(users.iter().map(Record::key).chain(groups.iter().map(Record::key)).collect())
}

/// Of the entries that the backup lacks, those among `places` stay. The rest give up their names.
fn carry_entries<E: Record>(
    old: &Store,
    new: &Store,
    places: &HashSet<String>,
    writes: &mut Vec<Write>,
) -> Result<(), StoreError> {
    let restored: HashSet<_> = new.all::<E>()?.iter().map(Record::key).collect();
    let until = crate::clock::now();
    for entry in old.all::<E>()?.iter().filter(|entry| !restored.contains(&entry.key())) {
        writes.push(match entry.key() {
            name if places.contains(&name) => Write::put(entry),
            name => Write::put(&FormerName { name, until }),
        });
    }
    Ok(())
}

/// Gives the store a second name, so that there is no moment with none under the first.
fn keep(folder: &Path) -> std::io::Result<PathBuf> {
    let time = humantime::format_rfc3339_millis(SystemTime::now()).to_string().replace(':', "");
    let (store, kept) = (folder.join(FILE), folder.join(format!("replaced-{time}.redb")));
    fs::hard_link(&store, &kept).or_else(|_| fs::copy(&store, &kept).map(drop)).map(|()| kept)
}

fn move_in(store: &Path, folder: &Path) -> std::io::Result<()> {
    // Root may be restoring for a server that runs as another user.
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, chown};
        _ = chown(store, Some(fs::metadata(folder)?.uid()), None);
    }
    fs::rename(store, folder.join(FILE))?;
    #[cfg(unix)]
    fs::File::open(folder)?.sync_all()?;
    Ok(())
}
