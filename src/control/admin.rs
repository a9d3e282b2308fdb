//! What people ask of a running server, and who may ask it.

use std::time::Instant;

use pressel_arbiter::{Cancel, Class, Condition, GroupId, GroupKind, Input, Position, UserId};
use pressel_sip::Ha1;
use serde::{Deserialize, Serialize};

use super::effects::{self, routes};
use super::{Control, saved};
use crate::config::Dscp;
use crate::directory::Signal;
use crate::store::Write;
use crate::store::records::AlertRecord;

#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum Denial {
    #[error("give a user's name and password, as HTTP Basic authentication")]
    Unauthenticated,
    #[error("{0}")]
    Forbidden(&'static str),
    #[error("there is no such {0}")]
    NotFound(&'static str),
    #[error("{0}")]
    Invalid(String),
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct GroupReport {
    pub(crate) name: String,
    pub(crate) alias: Option<String>,
    pub(crate) kind: GroupKind,
    pub(crate) priority: u8,
    pub(crate) dscp: Option<Dscp>,
    pub(crate) condition: &'static str,
    /// Of the condition that rules.
    pub(crate) initiators: Vec<String>,
    /// Also while an emergency lies above it.
    pub(crate) peril_initiators: Vec<String>,
    pub(crate) talker: Option<String>,
    pub(crate) queue: Vec<String>,
    pub(crate) affiliated: Vec<String>,
    pub(crate) present: Vec<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct GroupChange {
    pub(crate) priority: Option<u8>,
    pub(crate) dscp: Option<Dscp>,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct UserReport {
    pub(crate) name: String,
    pub(crate) alias: Option<String>,
    pub(crate) organisation: Option<String>,
    pub(crate) devices: usize,
    pub(crate) emergency_state: bool,
    pub(crate) monitor: Vec<String>,
    pub(crate) alert_notice: Signal,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct UserChange {
    pub(crate) monitor: Option<Vec<String>>,
    pub(crate) alert_notice: Option<Signal>,
    pub(crate) position: Option<Position>,
}

/// A user who has logged in, at the controls.
pub(crate) struct Admin<'a> {
    control: &'a mut Control,
    caller: UserId,
}

impl<'a> Admin<'a> {
    pub(crate) fn log_in(
        control: &'a mut Control,
        now: Instant,
        name: &str,
        password: &str,
    ) -> Result<Self, Denial> {
        let cx = &mut control.cx;
        cx.now = now;
        let user = cx.directory.find_user(name);
        let known = user
            .and_then(|user| cx.directory.user(user).digest)
            .map_or(cx.decoy, |digest| digest.ha1(false));
        let proved = known == Ha1::new(name, cx.directory.domain(), password);
        user.filter(|_| proved)
            .map(|caller| Self { control, caller })
            .ok_or(Denial::Unauthenticated)
    }

    pub(crate) fn group(&self, name: &str) -> Result<GroupReport, Denial> {
        let (id, cx) = (self.visible_group(name)?, &self.control.cx);
        let (entry, view) =
            (cx.directory.group(id), cx.arbiter.group(id).ok_or(Denial::NotFound("group"))?);
        let name = |user: &UserId| cx.directory.user(*user).name.clone();
        let names = |users: &[UserId]| users.iter().map(name).collect();
        let condition = view.status.condition();
        Ok(GroupReport {
            name: entry.name.clone(),
            alias: entry.alias.clone(),
            kind: entry.kind,
            priority: entry.priority,
            dscp: entry.dscp,
            condition: condition.map_or(Class::Normal, Condition::class).name(),
            initiators: names(condition.map_or(&[], |condition| view.status.initiators(condition))),
            peril_initiators: names(view.status.initiators(Condition::ImminentPeril)),
            talker: view.status.burst.map(|burst| name(&burst.user)),
            queue: names(&view.queue),
            affiliated: names(&view.affiliated),
            present: names(&view.present),
        })
    }

    pub(crate) fn change_group(
        &mut self,
        name: &str,
        change: &GroupChange,
    ) -> Result<GroupReport, Denial> {
        let id = self.visible_group(name)?;
        if !self.is_supervisor() {
            return Err(Denial::Forbidden("changing a group takes the dispatch or admin right"));
        }
        let cx = &mut self.control.cx;
        let entry = cx.directory.group_mut(id);
        entry.priority = change.priority.unwrap_or(entry.priority);
        entry.dscp = change.dscp.or(entry.dscp);
        cx.effects.store.extend([Write::put(entry), Write::Barrier(cx.durability.barrier())]);
        change
            .priority
            .inspect(|&priority| cx.arbiter.set_priority(cx.now, id, priority, self.caller));
        routes::remark(cx, id);
        self.control.settle();
        self.group(name)
    }

    pub(crate) fn user(&self, name: &str) -> Result<UserReport, Denial> {
        let (id, cx) = (self.visible_user(name)?, &self.control.cx);
        let entry = cx.directory.user(id);
        Ok(UserReport {
            name: entry.name.clone(),
            alias: entry.alias.clone(),
            organisation: entry.organisation.clone(),
            devices: self.control.registrar.of(id).count(),
            emergency_state: cx.arbiter.in_emergency(id),
            monitor: entry.monitor.clone(),
            alert_notice: entry.alert_notice,
        })
    }

    pub(crate) fn change_user(
        &mut self,
        name: &str,
        change: UserChange,
    ) -> Result<UserReport, Denial> {
        let (id, supervisor) = (self.visible_user(name)?, self.is_supervisor());
        let cx = &mut self.control.cx;
        let is_member = |name: &&String| {
            cx.directory.find_group(name).is_some_and(|it| cx.directory.groups_of(id).contains(&it))
        };
        if let Some(stray) = change.monitor.iter().flatten().find(|name| !is_member(name)) {
            return Err(Denial::Invalid(format!(
                "monitor: {stray:?} is not one of the user's groups"
            )));
        }
        if change
            .monitor
            .as_ref()
            .is_some_and(|order| order.len() > cx.directory.groups_of(id).len())
        {
            return Err(Denial::Invalid("monitor: a group is listed twice".into()));
        }
        let entry = cx.directory.user_mut(id);
        if change
            .alert_notice
            .is_some_and(|signal| !supervisor && !entry.alert_notice_choices.contains(&signal))
        {
            return Err(Denial::Forbidden(
                "alert-notice: the administrator does not allow that choice",
            ));
        }
        entry.alert_notice = change.alert_notice.unwrap_or(entry.alert_notice);
        entry.monitor = change.monitor.unwrap_or_else(|| entry.monitor.clone());
        cx.effects.store.extend([Write::put(entry), Write::Barrier(cx.durability.barrier())]);
        cx.input(id, Input::Monitor(cx.directory.find_groups(&cx.directory.user(id).monitor)));
        change.position.into_iter().for_each(|position| cx.input(id, Input::Locate(position)));
        self.control.settle();
        self.user(name)
    }

    /// The active alerts that are from the caller, for the caller, or for one of their groups.
    pub(crate) fn alerts(&self) -> Vec<AlertRecord> {
        let cx = &self.control.cx;
        let alerts = cx.arbiter.alerts().map(|alert| saved::alert_record(&cx.directory, alert));
        let own = |alert: &AlertRecord| alert.verified && self.visible_user(&alert.sender).is_ok();
        alerts
            .filter(|it| {
                own(it)
                    || self.visible_user(&it.target).is_ok()
                    || self.visible_group(&it.target).is_ok()
            })
            .collect()
    }

    /// Cancels the alerts of the user `sender`, or with none, the unverified ones.
    pub(crate) fn cancel_alerts(&mut self, sender: Option<&str>) -> Result<(), Denial> {
        let cx = &mut self.control.cx;
        let sender = sender
            .map(|name| cx.directory.find_user(name).ok_or(Denial::NotFound("alert")))
            .transpose()?;
        cx.input(
            self.caller,
            Input::Cancel(sender.map_or(Cancel::UnverifiedAlerts, Cancel::AlertsOf)),
        );
        let refused = effects::carry_out(self.control).refused;
        self.control.settle();
        match refused.map(|refused| refused.rule) {
            None => Ok(()),
            Some(pressel_arbiter::Rule::NothingRaised) => Err(Denial::NotFound("alert")),
            Some(rule) => Err(Denial::Forbidden(rule.text())),
        }
    }

    /// The name under which the event log knows a user whom the caller may ask about.
    pub(crate) fn subject(&self, name: &str) -> Result<String, Denial> {
        Ok(self.control.cx.directory.user(self.visible_user(name)?).name.clone())
    }

    fn is_supervisor(&self) -> bool {
        self.control.cx.directory.is_supervisor(self.caller)
    }

    fn visible_group(&self, name: &str) -> Result<GroupId, Denial> {
        let directory = &self.control.cx.directory;
        let group = directory.find_group(name).ok_or(Denial::NotFound("group"))?;
        let may = self.is_supervisor() || directory.groups_of(self.caller).contains(&group);
        may.then_some(group).ok_or(Denial::Forbidden(
            "seeing a group takes membership, or the dispatch or admin right",
        ))
    }

    fn visible_user(&self, name: &str) -> Result<UserId, Denial> {
        match self.control.cx.directory.find_user(name) {
            Some(user) if user == self.caller || self.is_supervisor() => Ok(user),
            None if self.is_supervisor() => Err(Denial::NotFound("user")),
            _ => Err(Denial::Forbidden("seeing another user takes the dispatch or admin right")),
        }
    }
}
