//! Registrations, conditions and alerts, on their way into the store and back out.
//!
//! The store knows users and groups by name, since their numbers change with the directory.

use std::sync::Arc;
use std::time::Duration;

use pressel_arbiter::{Alert, AlertTarget, Client, Fact, Sender, UserId};
use pressel_sip::Flow;
use sha2::{Digest, Sha256};

use super::resume;
use crate::config::Endpoint;
use crate::control::cluster::sharing;
use crate::control::context::Context;
use crate::control::path::Path;
use crate::control::registrar::Binding;
use crate::control::requests::{MAX_CORE_EXPIRES, MAX_EXPIRES};
use crate::control::{Control, emergencies};
use crate::directory::Directory;
use crate::store::calls::{DialogRecord, Pulse};
use crate::store::records::{
    AlertRecord, ConditionRecord, DeviceRecord, EmergencyRecord, Registrations, RegroupRecord,
    Secret, UserState,
};
use crate::store::shared::{Entry, Membership};
use crate::store::{Source, StoreError, Write};

#[derive(Default)]
pub(crate) struct Saved {
    registrations: Vec<Registrations>,
    dialogs: Vec<DialogRecord>,
    regroups: Vec<RegroupRecord>,
    users: Vec<UserState>,
    conditions: Vec<ConditionRecord>,
    alerts: Vec<AlertRecord>,
    emergencies: Vec<EmergencyRecord>,
    pulse: Pulse,
    membership: Option<Membership>,
    entries: Vec<Entry>,
    decoys: Secret,
    routes: Secret,
}

impl Saved {
    pub(crate) fn load(store: &impl Source) -> Result<Self, StoreError> {
        Ok(Self {
            registrations: store.all()?,
            dialogs: store.all()?,
            regroups: store.all()?,
            users: store.all()?,
            conditions: store.all()?,
            alerts: store.all()?,
            emergencies: store.all()?,
            pulse: store.all()?.pop().unwrap_or_default(),
            membership: store.all()?.pop(),
            entries: store.all()?,
            decoys: store.secret("decoys")?,
            routes: store.secret("routes")?,
        })
    }

    pub(in crate::control) fn take_cluster(&mut self) -> Option<(Membership, Vec<Entry>)> {
        Some((self.membership.take()?, std::mem::take(&mut self.entries)))
    }

    /// How far the time of day was ahead of the steady clock.
    pub(in crate::control) fn skew(&self) -> i64 {
        self.pulse.skew
    }

    /// What the proxy seals its routes with, so that a proxied call outlives a restart too.
    pub(in crate::control) fn proxy_seed(&self) -> [u8; 32] {
        Sha256::digest(&self.routes.value).into()
    }

    /// The names of the groups, and of the users that alerts are for, on which something stands.
    pub(crate) fn groups_in_use(&self) -> impl Iterator<Item = String> {
        let parts = self.regroups.iter().flat_map(|regroup| &regroup.entry.groups);
        let targets = self.alerts.iter().map(|alert| &alert.target);
        self.conditions
            .iter()
            .map(|it| &it.group)
            .chain(targets)
            .chain(parts)
            .map(|it| it.to_ascii_lowercase())
    }

    pub(crate) fn regroup_names(&self) -> impl Iterator<Item = &str> {
        self.regroups.iter().map(|regroup| regroup.entry.name.as_str())
    }

    /// The names in all that stands, of those who raised or formed it or whom it is for.
    pub(crate) fn parties(&self) -> impl Iterator<Item = &str> {
        let senders = self.alerts.iter().filter(|alert| alert.verified).map(|alert| &alert.sender);
        let creators = self.regroups.iter().map(|regroup| &regroup.creator);
        self.conditions
            .iter()
            .flat_map(|it| &it.initiators)
            .chain(senders)
            .chain(creators)
            .chain(self.alerts.iter().filter(|it| !it.to_group).map(|alert| &alert.target))
            .map(String::as_str)
    }

    /// Those of users come first, since those of groups may be made of them.
    pub(crate) fn restore_regroups(&mut self, directory: &mut Directory, writes: &mut Vec<Write>) {
        self.regroups.sort_by_key(|record| !record.entry.groups.is_empty());
        for record in self.regroups.drain(..) {
            if self.membership.is_some() && !directory.can_take_regroup(&record) {
                writes.push(Write::put_if(false, &record));
                continue;
            }
            let RegroupRecord { creator, orphaned, entry } = record;
            let Some(creator) = directory.find_former_user(&creator) else { continue };
            let id = directory.form_regroup(creator, &entry);
            if orphaned {
                directory.orphan_regroup(id);
            }
        }
        writes.extend(directory.regroup_records().map(|record| Write::put(&record)));
    }

    /// Devices come first, so that none is told anew of what it was told before the restart.
    /// Emergencies come before imminent peril, so that devices are called back for them first.
    pub(in crate::control) fn restore(mut self, control: &mut Control) {
        let Control { cx, registrar, .. } = control;
        self.conditions.sort_by_key(|record| std::cmp::Reverse(record.condition.class()));
        cx.decoy = self.decoys.value;
        for Registrations { user, devices } in self.registrations {
            let Some(user) = cx.directory.find_user(&user) else {
                cx.effects.store.push(Write::delete::<Registrations>(&user));
                continue;
            };
            let kept = devices.len();
            let live = Vec::from_iter(devices.into_iter().filter_map(|it| binding(cx, user, it)));
            let has_lapsed = live.len() < kept;
            live.into_iter().for_each(|binding| _ = registrar.bind(cx, None, binding, false));
            if has_lapsed {
                registrar.save(cx, user);
            }
        }
        let directory = &cx.directory;
        let users = self.users.iter().filter_map(|record| user_state(directory, record));
        let now = cx.clock.steady(cx.now);
        let conditions = self.conditions.iter().filter_map(|it| condition(directory, it, now));
        let alerts =
            self.alerts.iter().filter_map(|record| alert(directory, record)).map(Fact::Alert);
        let (facts, conditions) = (Vec::from_iter(users.chain(alerts)), conditions.collect());
        facts.into_iter().for_each(|fact| cx.arbiter.restore(cx.now, fact));
        resume::calls(control, (self.dialogs, self.pulse.at), conditions);
        emergencies::restore(&mut control.cx, self.emergencies);
    }
}

pub(in crate::control) fn binding(
    cx: &Context,
    user: UserId,
    record: DeviceRecord,
) -> Option<Binding> {
    let left = record.expires.checked_sub(cx.clock.steady(cx.now))?;
    let Endpoint { transport, address: remote } = record.remote;
    let longest = if record.subscriber.is_some() { MAX_CORE_EXPIRES } else { MAX_EXPIRES };
    Some(Binding {
        user,
        uri: record.uri.into(),
        subscriber: record.subscriber.map(Arc::new),
        instance: record.instance.map(Into::into),
        path: Path::direct(Flow { transport, local: record.local, remote }, record.behind_nat),
        route: record.route.map(Into::into),
        client: if record.radio { Client::Radio } else { Client::Phone },
        max_bursts: record.max_bursts,
        accepts_text: record.accepts_text,
        service: record.service,
        reporting: None,
        last_request: None,
        expires: cx.now + Duration::from_millis(left).min(longest),
    })
}

pub(in crate::control) fn user_state(directory: &Directory, record: &UserState) -> Option<Fact> {
    let selected = record.selected.as_ref().and_then(|name| directory.find_group(name));
    let (latched, left) = (record.latched, directory.find_groups(&record.left));
    Some(Fact::User { user: directory.find_user(&record.user)?, selected, latched, left })
}

fn condition(directory: &Directory, record: &ConditionRecord, now: u64) -> Option<Fact> {
    let Some(group) = directory.find_group(&record.group) else {
        tracing::warn!(
            group = record.group,
            "a condition stands on a group that has left the directory; it returns if the group does"
        );
        return None;
    };
    let (initiators, age) = initiators(directory, record, now);
    Some(Fact::Condition { group, condition: record.condition, initiators, age, by: None })
}

/// With how long the condition has stood at `now`, by the steady clock.
pub(in crate::control) fn initiators(
    directory: &Directory,
    record: &ConditionRecord,
    now: u64,
) -> (Vec<UserId>, Duration) {
    let users = record.initiators.iter().filter_map(|name| directory.find_former_user(name));
    (users.collect(), Duration::from_millis(now.saturating_sub(record.since)))
}

pub(in crate::control) fn alert(directory: &Directory, record: &AlertRecord) -> Option<Arc<Alert>> {
    let former = || {
        directory
            .find_former_user(&record.target)
            .filter(|_| !record.to_group)
            .map(AlertTarget::User)
    };
    let Some(target) = directory.find_target(&record.target).or_else(former) else {
        tracing::warn!(
            to = record.target,
            "an alert stands for a target that has left the directory; it returns if the target does"
        );
        return None;
    };
    let sender = if record.verified {
        Sender::User(directory.find_former_user(&record.sender)?)
    } else {
        Sender::Unverified(record.sender.as_str().into())
    };
    let mut alert = Alert::new(sender, target);
    (alert.position, alert.radius) = (record.position, record.radius);
    Some(Arc::new(alert))
}

pub(in crate::control) fn keep_registrations<'a>(
    cx: &mut Context,
    user: UserId,
    bindings: impl Iterator<Item = &'a Binding>,
) {
    let record = |binding: &Binding| {
        let Flow { transport, local, remote } = binding.path.lasting();
        let left = binding.expires.saturating_duration_since(cx.now);
        DeviceRecord {
            uri: binding.uri.to_string(),
            subscriber: binding.subscriber.as_deref().cloned(),
            instance: binding.instance.as_deref().map(Into::into),
            local,
            remote: Endpoint { transport, address: remote },
            route: binding.route.as_deref().map(Into::into),
            behind_nat: binding.path.behind_nat,
            radio: binding.client == Client::Radio,
            max_bursts: binding.max_bursts,
            accepts_text: binding.accepts_text,
            service: binding.service,
            expires: cx.clock.steady(cx.now) + left.as_millis() as u64,
        }
    };
    let user = cx.directory.user(user).name.clone();
    let record = Registrations { user, devices: bindings.map(record).collect() };
    cx.effects.store.push(Write::put_if(!record.devices.is_empty(), &record));
}

/// Gives `fact` to the store, with a barrier behind it if someone is to be told that it is safe.
pub(in crate::control) fn keep(cx: &mut Context, fact: &Fact) {
    let row = row(cx, fact);
    if let Fact::User { .. } = fact {
        return row.into_iter().for_each(|row| cx.share(row));
    }
    sharing::fact(cx, fact);
    cx.effects.store.extend(row);
    cx.barrier();
}

pub(in crate::control) fn row(cx: &Context, fact: &Fact) -> Option<Write> {
    let directory = &cx.directory;
    let name = |user: &UserId| directory.user(*user).name.clone();
    Some(match fact {
        Fact::Condition { group, condition, initiators, age, .. } => {
            let record = ConditionRecord {
                group: directory.group(*group).name.clone(),
                condition: *condition,
                initiators: initiators.iter().map(name).collect(),
                since: cx.clock.steady(cx.now).saturating_sub(age.as_millis() as u64),
            };
            Write::put_if(!initiators.is_empty(), &record)
        }
        Fact::User { user, selected, latched, left } => {
            let group = |group: &_| directory.group(*group).name.clone();
            let (selected, left) = (selected.as_ref().map(group), left.iter().map(group).collect());
            Write::put(&UserState { user: name(user), selected, latched: *latched, left })
        }
        Fact::Alert(alert) => Write::put(&alert_record(directory, alert)),
        Fact::AlertOver(alert, _) => Write::put_if(false, &alert_record(directory, alert)),
        _ => return None,
    })
}

pub(crate) fn alert_record(directory: &Directory, alert: &Alert) -> AlertRecord {
    let (sender, verified) = match &alert.sender {
        Sender::User(user) => (directory.user(*user).name.clone(), true),
        Sender::Unverified(name) => (name.to_string(), false),
    };
    let target = directory.target_name(alert.target).into();
    let to_group = matches!(alert.target, AlertTarget::Group(_));
    AlertRecord {
        sender,
        verified,
        target,
        to_group,
        position: alert.position,
        radius: alert.radius,
    }
}
