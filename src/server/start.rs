//! Reads the store, and brings its directory into line with the config file by the rules of any edit.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use anyhow::{Context, bail, ensure};

use crate::cluster::{Agent, CannotJoin};
use crate::config::Config;
use crate::control::Saved;
use crate::directory::{Denial, Directory, Draft, GroupEntry};
use crate::store::records::FormerName;
use crate::store::{Log, Sessions, Store, StoreError, Tokens, Write};

/// A config, and all that a server takes from its store.
pub(crate) struct Start {
    pub(super) config: Config,
    pub(super) store: Store,
    pub(super) directory: Directory,
    pub(super) saved: Saved,
    pub(super) log: Log,
    pub(super) tokens: Tokens,
    pub(super) sessions: Sessions,
    pub(super) cluster: Option<Agent>,
}

impl Start {
    pub(crate) fn new(mut config: Config, store: Store) -> anyhow::Result<Self> {
        let cluster = Agent::join(&config, &store)?;
        let turn =
            cluster.as_ref().filter(|it| it.has_etcd()).map(|_| store.take_turn()).transpose()?;
        store.upstream().map(|upstream| upstream.take_change());
        let (directory, saved) = load(&mut config, &store)?;
        drop(turn);
        let (log, tokens) = (Log::open(store.clone())?, Tokens::open(store.clone(), &directory)?);
        let sessions = Sessions::open(store.clone())?;
        Ok(Self { config, store, directory, saved, log, tokens, sessions, cluster })
    }

    /// From the data folder of `config`, which was read from `file`. A store that is damaged or
    /// cannot be written is no reason to leave people without a server.
    pub(crate) fn from_disk(config: Config, file: &Path) -> anyhow::Result<Self> {
        let folder = config.server.data_dir.clone();
        let can_salvage = Store::is_readable_in(&folder);
        let context = || format!("cannot use the store in {}", folder.display());
        let is_sick = |error: &anyhow::Error| {
            matches!(error.downcast_ref(), Some(StoreError::Damaged { .. } | StoreError::Disk(_)))
        };
        let cause =
            match catch_unwind(AssertUnwindSafe(|| Self::new(config, Store::open(&folder)?))) {
                Ok(Err(error)) if can_salvage && is_sick(&error) => error.to_string(),
                Ok(Err(error)) if error.is::<CannotJoin>() => return Err(error),
                Ok(outcome) => return outcome.with_context(context),
                Err(_) => "its file is damaged. Restore it from a backup".into(),
            };
        let store = Store::salvage(&folder, &format!("{}: {cause}", context()));
        Self::new(Config::load(file)?, store).with_context(context)
    }
}

/// Moves the config's users and groups through the store into a directory.
pub(crate) fn load(config: &mut Config, store: &Store) -> anyhow::Result<(Directory, Saved)> {
    let mut saved = Saved::load(store)?;
    // An emergency is not over because its initiator was taken out of the directory.
    let stored =
        Directory::new(&config.server.domain, (store.all()?, store.all()?), saved.parties())?;
    let (draft, mut writes) = draft(config, store, stored, &saved.groups_in_use().collect())?;
    let edit = match draft.finish(config) {
        Ok(edit) => edit,
        Err(denial @ Denial::Invalid(_)) => bail!(
            "with what was changed through the API, the config is wrong. {denial}. If that cannot be mended in the file, undo your last edit to it, start the server, and mend it through the API"
        ),
        Err(denial) => return Err(denial.into()),
    };
    let mut directory = edit.after.clone();
    for name in saved.regroup_names() {
        ensure!(
            directory.find(name).is_none(),
            "the config gives the name or number {name:?}, which a regroup has. Choose another, or remove the regroup first"
        );
    }
    saved.restore_regroups(&mut directory, &mut writes);

    let until = crate::clock::now();
    store.all::<FormerName>()?.iter().for_each(|former| _ = directory.give_up(former));
    for name in edit.removed_names() {
        writes.extend(directory.give_up(&FormerName { name: name.into(), until }));
    }
    store.commit(edit.rows().chain(writes))?;
    Ok((directory, saved))
}

/// A draft of `base` with the config's entries applied, and what the store must then note of the
/// file. A group whose name is among those to `keep` stays, even if the file has dropped it.
pub(super) fn draft(
    config: &mut Config,
    store: &Store,
    base: Directory,
    keep: &HashSet<String>,
) -> Result<(Draft, Vec<Write>), StoreError> {
    let order = config.groups.iter().map(|group| group.name.clone()).collect();
    let mut writes = Vec::new();
    let users = store.merge(std::mem::take(&mut config.users), &mut writes)?;
    let mut groups = store.merge(std::mem::take(&mut config.groups), &mut writes)?;
    keep_groups(&base, keep, &mut groups);
    Ok((Draft::replacing(base, (users, groups), order), writes))
}

/// Adds to `groups` those of `base` that it lacks, and whose names are among those to `keep`.
pub(super) fn keep_groups(base: &Directory, keep: &HashSet<String>, groups: &mut Vec<GroupEntry>) {
    for entry in keep.iter().filter_map(|name| base.find_group(name)).map(|id| base.group(id)) {
        if !groups.iter().any(|group| group.name.eq_ignore_ascii_case(&entry.name)) {
            tracing::warn!(
                group = entry.name,
                "kept, though it has been dropped: a condition, alert or regroup stands on it. End that, then remove the group through the API"
            );
            groups.push(GroupEntry { number: None, ..entry.clone() });
        }
    }
}
