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
        let known = config.cluster.as_ref().map_or(Ok(Vec::new()), |_| store.all())?;
        let cluster = Agent::join(&config, &store)?;
        let (directory, saved) = match &cluster {
            Some(cluster) => load_copy(&mut config, &store, &known, cluster.has_etcd())?,
            None => load(&mut config, &store)?,
        };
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
    let (loaded, writes) = plan(config, store, &[])?;
    Ok(store.commit(writes).map(|()| loaded)?)
}

/// The same for a node of a cluster. It waits for the turn to edit only if it has an edit to make.
fn load_copy(
    config: &mut Config,
    store: &Store,
    known: &[GroupEntry],
    has_etcd: bool,
) -> anyhow::Result<(Directory, Saved)> {
    let attempt = || {
        store.upstream().map(|upstream| upstream.take_change());
        plan(&mut config.clone(), store, known)
    };
    let (mut planned, mut _turn) = (attempt(), None);
    if has_etcd && !planned.as_ref().is_ok_and(|(_, writes)| !writes.iter().any(Write::is_copied)) {
        drop(planned);
        _turn = store.take_turn()?;
        planned = attempt();
    }
    (config.users, config.groups) = Default::default();
    let (loaded, writes) = planned?;
    Ok(store.commit(writes).map(|()| loaded)?)
}

/// What to start with, and what to commit first. `known` are the groups that a node's copy had
/// before it caught up. One that was cut off from it may have removed one with an emergency on it.
fn plan(
    config: &mut Config,
    store: &Store,
    known: &[GroupEntry],
) -> anyhow::Result<((Directory, Saved), Vec<Write>)> {
    let (mut saved, formers) = (Saved::load(store)?, store.all::<FormerName>()?);
    let is_node = config.cluster.is_some();
    // An emergency is not over because its initiator was taken out of the directory. Nor is a call
    // at another node, whose words may name anyone.
    let departed = saved.parties().chain(formers.iter().filter(|_| is_node).map(|it| &*it.name));
    let stored = Directory::new(&config.server.domain, (store.all()?, store.all()?), departed)?;
    let in_use = HashSet::<String>::from_iter(saved.groups_in_use());
    let dropped = known.iter().filter(|it| {
        in_use.contains(&it.name.to_ascii_lowercase())
            && stored.find(&it.name).is_none()
            && !saved.regroup_names().any(|name| name.eq_ignore_ascii_case(&it.name))
    });
    let keep = Vec::from_iter(named(&stored, &in_use).chain(dropped).cloned());
    let (draft, mut writes) = draft(config, store, stored, keep)?;
    let edit = match draft.finish(config) {
        Ok(edit) => edit,
        Err(denial @ Denial::Invalid(_)) => bail!(
            "with what was changed through the API, the config is wrong. {denial}. If that cannot be mended in the file, undo your last edit to it, start the server, and mend it through the API"
        ),
        Err(denial) => return Err(denial.into()),
    };
    let mut directory = edit.after.clone();
    for name in saved.regroup_names().filter(|_| !is_node) {
        ensure!(
            directory.find(name).is_none(),
            "the config gives the name or number {name:?}, which a regroup has. Choose another, or remove the regroup first"
        );
    }
    saved.restore_regroups(&mut directory, &mut writes);

    let until = crate::clock::now();
    formers.iter().for_each(|former| _ = directory.give_up(former));
    for name in edit.removed_names() {
        writes.extend(directory.give_up(&FormerName { name: name.into(), until }));
    }
    Ok(((directory, saved), edit.rows().chain(writes).collect()))
}

/// A draft of `base` with the config's entries applied, and what the store must then note of the
/// file. The groups to `keep` stay, even if the file has dropped them.
pub(super) fn draft(
    config: &mut Config,
    store: &Store,
    base: Directory,
    keep: Vec<GroupEntry>,
) -> Result<(Draft, Vec<Write>), StoreError> {
    let order = config.groups.iter().map(|group| group.name.clone()).collect();
    let mut writes = Vec::new();
    let users = store.merge(std::mem::take(&mut config.users), &mut writes)?;
    let mut groups = store.merge(std::mem::take(&mut config.groups), &mut writes)?;
    keep_groups(keep, &mut groups);
    Ok((Draft::replacing(base, (users, groups), order), writes))
}

pub(super) fn named<'a>(
    directory: &'a Directory,
    names: &'a HashSet<String>,
) -> impl Iterator<Item = &'a GroupEntry> {
    names.iter().filter_map(|name| directory.find_group(name)).map(|id| directory.group(id))
}

/// Adds to `groups` those to `keep` that it lacks, and returns their names.
pub(super) fn keep_groups(mut keep: Vec<GroupEntry>, groups: &mut Vec<GroupEntry>) -> Vec<String> {
    keep.retain(|entry| !groups.iter().any(|group| group.name.eq_ignore_ascii_case(&entry.name)));
    for entry in &keep {
        tracing::warn!(
            group = entry.name,
            "kept, though it has been dropped: a condition, alert or regroup stands on it. End that, then remove the group through the API"
        );
        groups.push(GroupEntry { number: None, ..entry.clone() });
    }
    keep.into_iter().map(|entry| entry.name).collect()
}
