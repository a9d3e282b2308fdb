//! Changes the directory and the settings of a running server.
//!
//! All the work that grows with the directory is done here, on the caller's thread, which may
//! block: the checks, then the commit. Call control only takes up the result.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use super::Handle;
use crate::config::Config;
use crate::control::admin::Update;
use crate::directory::{Actor, Denial, Draft};
use crate::store::records::Event;
use crate::store::{Store, StoreError, Tokens, Write};

pub(crate) struct Editor {
    /// The settings in force. Holding them is also the turn to edit.
    config: Mutex<Config>,
    core: Handle,
    store: Store,
    tokens: Tokens,
}

impl Editor {
    pub(super) fn new(config: Config, core: Handle, store: Store, tokens: Tokens) -> Self {
        Self { config: Mutex::new(config), core, store, tokens }
    }

    /// Makes all of `change`, or none of it. Once this returns it is on the disk and in force.
    pub(crate) fn edit<T>(
        &self,
        actor: Actor,

        change: impl FnOnce(&mut Draft) -> Result<T, Denial>,
    ) -> Result<T, Denial> {
        let config = self.config.lock().unwrap_or_else(PoisonError::into_inner);
        let mut draft = Draft::new(self.core.directory(), actor);
        let outcome = change(&mut draft)?;
        let edit = draft.finish(&config)?;
        let update = self.vet(Update::new(&edit, &config, false))?;
        self.apply(update, edit.rows()).map(|()| outcome)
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
        let mut writes = Vec::new();
        let users = self.store.merge(std::mem::take(&mut config.users), &mut writes)?;
        let groups = self.store.merge(std::mem::take(&mut config.groups), &mut writes)?;
        let edit = Draft::replacing(self.core.directory(), users, groups).finish(&config)?;
        let mut update = self.vet(Update::new(&edit, &config, true))?;
        update.events.push(Event::audit(
            "reloaded",
            None,
            edit.after.access(Actor::Operator).name(),
        ));
        self.apply(update, writes.into_iter().chain(edit.rows()))?;
        *running = config;
        Ok(waiting)
    }

    fn vet(&self, update: Update) -> Result<Update, Denial> {
        self.core.ask_blocking(|core| core.admin().vet(&update).map(|()| update))?
    }

    fn apply(&self, update: Update, rows: impl Iterator<Item = Write>) -> Result<(), Denial> {
        self.store.commit(rows)?;
        let directory = update.directory.clone();
        self.core.ask_blocking(|core| core.admin().apply(update))?;
        while !self.core.ask_blocking(|core| core.admin().roll_out())? {}
        Ok(self.tokens.prune(&directory)?)
    }
}

impl From<StoreError> for Denial {
    fn from(error: StoreError) -> Self {
        Self::Unavailable(format!("cannot use the store: {error}"))
    }
}
