//! What dispatchers and administrators do to the running server, as the API would have it done.

use pressel_arbiter::{Input, Rule, UserId};

use super::Scene;
use crate::control::admin::Update;
use crate::directory::{Actor, Denial, Draft};

/// In place of a user's name: whoever can read the data folder.
pub(crate) const OPERATOR: &str = "(operator)";

impl Scene {
    /// `by` changes users and groups.
    pub(crate) fn edit<T>(
        &mut self,
        by: &str,
        change: impl FnOnce(&mut Draft) -> Result<T, Denial>,
    ) -> Result<(), Denial> {
        let by = if by == OPERATOR { Actor::Operator } else { self.user_id(by).into() };
        self.control(|control, now| {
            let mut draft = Draft::new(control.directory().clone(), by);
            change(&mut draft)?;
            let update = Update::new(&draft.finish(&control.cx.config)?, &control.cx.config, false);
            control.admin(now).apply(update)
        })
    }

    /// `keys` is JSON.
    pub(crate) fn change_user(&mut self, by: &str, user: &str, keys: &str) -> Result<(), Denial> {
        self.edit(by, |draft| draft.change_user(user, serde_json::from_str(keys).unwrap()))
    }

    pub(crate) fn change_group(&mut self, by: &str, group: &str, keys: &str) -> Result<(), Denial> {
        self.edit(by, |draft| draft.change_group(group, serde_json::from_str(keys).unwrap()))
    }

    pub(crate) fn form_regroup(&mut self, by: &str, entry: &str) -> Result<(), Denial> {
        let (by, entry) = (self.user_id(by), serde_json::from_str(entry).unwrap());
        self.control(|control, now| control.admin(now).form_regroup(by, entry).map(drop))
    }

    pub(crate) fn remove_regroup(&mut self, by: &str, name: &str) -> Result<(), Denial> {
        let by = self.user_id(by);
        self.control(|control, now| control.admin(now).remove_regroup(by.into(), name))
    }

    pub(crate) fn affiliate(&mut self, user: &str, group: &str, wanted: bool) -> Result<(), Rule> {
        let user = self.user_id(user);
        let input =
            Input::Affiliate(self.server.control.directory().find_group(group).unwrap(), wanted);
        self.control(|control, now| control.admin(now).act(user, input))
    }

    pub(super) fn user_id(&self, name: &str) -> UserId {
        self.server.control.directory().find_user(name).unwrap()
    }
}
