//! Changes the directory and the settings of a running server.
//!
//! All the work that grows with the directory is done here, on the caller's thread, which may
//! block: the checks, then the commit. Call control only takes up the result.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::handle::Core;
use super::{Handle, start};
use crate::config::Config;
use crate::control::admin::Update;
use crate::directory::{Actor, Denial, Draft, Edit, GroupEntry};
use crate::store::records::{Event, FormerName};
use crate::store::shared::Turn;
use crate::store::{Store, StoreError, Tokens, Write};

pub(crate) struct Editor {
    /// The settings in force. Holding them is also the turn to edit.
    config: Mutex<Config>,
    core: Handle,
    store: Store,
    tokens: Tokens,
    /// Whether the cluster's directory could not be taken up.
    is_behind: AtomicBool,
    /// Groups that the cluster has dropped and this node has kept, until they have been put back.
    kept: Mutex<Vec<GroupEntry>>,
}

impl Editor {
    pub(super) fn new(config: Config, core: Handle, store: Store, tokens: Tokens) -> Self {
        let (is_behind, kept) = Default::default();
        Self { config: Mutex::new(config), core, store, tokens, is_behind, kept }
    }

    /// Makes all of `change`, or none of it. Once this returns it is on the disk and in force.
    pub(crate) fn edit<T>(
        &self,
        actor: Actor,
        change: impl FnOnce(&mut Draft) -> Result<T, Denial>,
    ) -> Result<T, Denial> {
        let config = self.config.lock().unwrap_or_else(PoisonError::into_inner);
        let _turn = self.take_turn(&config)?;
        let (outcome, edit) = self.draft(&config, actor, change)?;
        let update = self.vet(Update::new(&edit, &config, false))?;
        self.apply(&edit, update).map(|()| outcome)
    }

    /// Checks `change` against the directory as [`Self::edit`] would, and makes none of it.
    pub(crate) fn rehearse<T>(
        &self,
        actor: Actor,
        change: impl FnOnce(&mut Draft) -> Result<T, Denial>,
    ) -> Result<T, Denial> {
        let config = self.config.lock().unwrap_or_else(PoisonError::into_inner).clone();
        self.draft(&config, actor, change).map(|(outcome, _)| outcome)
    }

    pub(crate) fn store(&self) -> &Store {
        &self.store
    }

    /// Reads the config file again. Returns the keys whose new values wait for a restart.
    pub(crate) fn reload(&self) -> Result<Vec<&'static str>, Denial> {
        let mut running = self.config.lock().unwrap_or_else(PoisonError::into_inner);
        let file: PathBuf = running.file.clone();
        let mut config =
            Config::load(&file).map_err(|error| Denial::invalid("config", error.to_string()))?;
        if config.server.domain != running.server.domain {
            return Err(Denial::invalid("config", "a new domain takes a restart"));
        }
        let waiting = config.keep_from(&running);
        let _turn = self.take_turn(&config)?;
        let (draft, of_file) =
            start::draft(&mut config, &self.store, self.core.directory(), Vec::new())?;
        let edit = draft.finish(&config)?;
        let mut update = self.vet(Update::new(&edit, &config, true))?;
        update.events.push(Event::audit(
            "reloaded",
            None,
            edit.after.access(Actor::Operator).name(),
        ));
        self.apply(&edit, update)?;
        *running = config;
        self.store.commit(of_file)?;
        Ok(waiting)
    }

    /// Takes up what other nodes of the cluster have made of the directory.
    pub(super) fn follow(&self) -> Result<(), Denial> {
        let config = self.config.lock().unwrap_or_else(PoisonError::into_inner);
        let is_unfinished = self.store.upstream().is_some_and(|upstream| upstream.is_unfinished());
        if !is_unfinished {
            self.catch_up(&config, false)?;
        }
        if is_unfinished || !self.kept().is_empty() {
            self.take_turn(&config)?;
        }
        Ok(())
    }

    fn take_turn(&self, config: &Config) -> Result<Option<Turn>, Denial> {
        let turn = self.store.take_turn()?;
        let again = self.is_behind.load(Ordering::Relaxed) || !self.kept().is_empty();
        self.catch_up(config, again)?;
        let mut kept = self.kept();
        if !kept.is_empty() {
            self.store.commit(kept.iter().map(Write::put))?;
            kept.clear();
        }
        Ok(turn)
    }

    fn kept(&self) -> MutexGuard<'_, Vec<GroupEntry>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes up the copy if it has changed, or if that is to be tried `again`.
    fn catch_up(&self, config: &Config, again: bool) -> Result<(), Denial> {
        let Some(upstream) = self.store.upstream().filter(|it| it.take_change() || again) else {
            return Ok(());
        };
        let outcome = match upstream.unsaved() {
            Some(why) => Err(Denial::Unavailable(why)),
            None => self.take_up_copy(config),
        };
        let fault = outcome.as_ref().err().map(|denial| match denial {
            Denial::Unavailable(why) => why.clone(),
            _ => format!(
                "another node's edit does not fit this one's config. Make the configs alike, and reload: {denial}"
            ),
        });
        self.is_behind.store(fault.is_some(), Ordering::Relaxed);
        let report = |core: &mut Core| {
            core.admin().set_behind(fault.is_some());
            core.incidents.directory = fault;
        };
        self.core.ask_blocking(report).and(outcome)
    }

    fn take_up_copy(&self, config: &Config) -> Result<(), Denial> {
        let (base, users, mut groups) =
            (self.core.directory(), self.store.all()?, self.store.all()?);
        // A node that was cut off from this one may have removed a group with an emergency on it.
        let in_use = self.core.ask_blocking(|core| core.admin().groups_in_use())?;
        let kept = start::keep_groups(start::named(&base, &in_use).cloned().collect(), &mut groups);
        let mut draft = Draft::copying(base, (users, groups));
        let has_learnt = draft.remember(self.store.all::<FormerName>()?.iter().map(|it| &*it.name));
        let edit = draft.finish(config)?;
        let kept = edit.after.find_groups(&kept).into_iter();
        *self.kept() = kept.map(|group| edit.after.group(group).clone()).collect();
        if edit.users.is_empty() && edit.groups.is_empty() && !has_learnt {
            return Ok(());
        }
        let mut update = Update::new(&edit, config, false);
        // The node that made the edit has logged it.
        update.events.clear();
        self.core.ask_blocking(|core| core.admin().enforce(update))?;
        self.roll_out()
    }

    fn roll_out(&self) -> Result<(), Denial> {
        while !self.core.ask_blocking(|core| core.admin().roll_out())? {}
        Ok(())
    }

    fn draft<T>(
        &self,
        config: &Config,
        actor: Actor,
        change: impl FnOnce(&mut Draft) -> Result<T, Denial>,
    ) -> Result<(T, Edit), Denial> {
        let mut draft = Draft::new(self.core.directory(), actor);
        Ok((change(&mut draft)?, draft.finish(config)?))
    }

    fn vet(&self, update: Update) -> Result<Update, Denial> {
        self.core.ask_blocking(|core| core.admin().vet(&update).map(|()| update))?
    }

    fn apply(&self, edit: &Edit, update: Update) -> Result<(), Denial> {
        self.store.commit(edit.rows())?;
        // Something may have been raised while the disk was at work.
        if let Err(denial) = self.core.ask_blocking(|core| core.admin().apply(update))? {
            self.store.commit(edit.rows_to_undo())?;
            return Err(denial);
        }
        self.roll_out()?;
        Ok(self.tokens.prune(&edit.after)?)
    }
}

impl From<StoreError> for Denial {
    fn from(error: StoreError) -> Self {
        Self::Unavailable(match error {
            StoreError::Cluster(why) => why,
            error => format!("cannot use the store: {error}"),
        })
    }
}
