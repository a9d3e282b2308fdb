//! What outlives a restart, on its way into the store and back out.
//!
//! The store knows users and groups by name, since their numbers change with the directory.

use std::sync::Arc;
use std::time::Duration;

use pressel_arbiter::{Alert, AlertTarget, Client, Fact, Sender, UserId};
use pressel_sip::{Dialog, DialogParts, Flow, Method, Tag};

use super::context::{Context, Token};
use super::path::Path;
use super::registrar::{Binding, Registrar};
use super::requests::{MAX_CORE_EXPIRES, MAX_EXPIRES};
use crate::config::Endpoint;
use crate::directory::Directory;
use crate::store::records::{
    AlertRecord, ConditionRecord, DeviceRecord, DialogRecord, EmergencyRecord, Registrations,
    RegroupRecord, Secret, UserState,
};
use crate::store::{Store, StoreError, Write};

#[derive(Default)]
pub(crate) struct Saved {
    registrations: Vec<Registrations>,
    dialogs: Vec<DialogRecord>,
    regroups: Vec<RegroupRecord>,
    users: Vec<UserState>,
    conditions: Vec<ConditionRecord>,
    alerts: Vec<AlertRecord>,
    emergencies: Vec<EmergencyRecord>,
    decoys: Secret,
}

impl Saved {
    pub(crate) fn load(store: &Store) -> Result<Self, StoreError> {
        Ok(Self {
            registrations: store.all()?,
            dialogs: store.all()?,
            regroups: store.all()?,
            users: store.all()?,
            conditions: store.all()?,
            alerts: store.all()?,
            emergencies: store.all()?,
            decoys: store.secret("decoys")?,
        })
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
            .chain(self.alerts.iter().map(|alert| &alert.target))
            .map(String::as_str)
    }

    /// Those of users come first, since those of groups may be made of them.
    pub(crate) fn restore_regroups(&mut self, directory: &mut Directory, writes: &mut Vec<Write>) {
        self.regroups.sort_by_key(|record| !record.entry.groups.is_empty());
        for RegroupRecord { creator, orphaned, entry } in self.regroups.drain(..) {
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
    pub(super) fn restore(mut self, cx: &mut Context, registrar: &mut Registrar) {
        self.conditions.sort_by_key(|record| std::cmp::Reverse(record.condition.class()));
        cx.decoy = self.decoys.value;
        self.dialogs.into_iter().for_each(|record| hang_up(cx, record));
        for Registrations { user, devices } in self.registrations {
            let Some(user) = cx.directory.find_user(&user) else {
                cx.effects.store.push(Write::delete::<Registrations>(&user));
                continue;
            };
            for binding in
                devices.into_iter().filter_map(|it| binding(cx, user, it)).collect::<Vec<_>>()
            {
                registrar.bind(cx, None, binding, false);
            }
        }
        let directory = &cx.directory;
        let users = self.users.iter().filter_map(|record| user_state(directory, record));
        let conditions =
            self.conditions.iter().filter_map(|it| condition(directory, it, cx.wall_clock()));
        let alerts = self.alerts.iter().filter_map(|record| alert(directory, record));
        for fact in users.chain(conditions).chain(alerts).collect::<Vec<_>>() {
            cx.arbiter.restore(cx.now, fact);
        }
        super::emergencies::restore(cx, self.emergencies);
    }
}

/// Ends a call that a crash has left a device in. Its keys would do nothing there, the emergency
/// keys included, and it might not answer the next call.
fn hang_up(cx: &mut Context, record: DialogRecord) {
    let DialogRecord { tag, call_id, from, to, target, route, local, remote } = record;
    cx.effects.store.push(Write::delete::<DialogRecord>(&tag));
    tracing::info!(call_id, to = %remote, "hanging up a call from before the restart");
    if let Some(mut dialog) = Dialog::resume(DialogParts { call_id, from, to, target, route }) {
        let flow = Flow { transport: remote.transport, local, remote: remote.address };
        cx.send(flow, dialog.request(Method::Bye), Token::Nobody);
    }
}

pub(super) fn keep_dialog(cx: &mut Context, dialog: &Dialog, path: Path) {
    let DialogParts { call_id, from, to, target, route } = dialog.parts();
    let Flow { transport, local, remote } = path.lasting();
    let (tag, remote) = (dialog.id().to_string(), Endpoint { transport, address: remote });
    let record = DialogRecord { tag, call_id, from, to, target, route, local, remote };
    cx.effects.store.push(Write::put(&record));
}

pub(super) fn forget_dialog(cx: &mut Context, tag: Tag) {
    cx.effects.store.push(Write::delete::<DialogRecord>(tag.as_str()));
}

fn binding(cx: &Context, user: UserId, record: DeviceRecord) -> Option<Binding> {
    let left = record.expires.checked_sub(cx.wall_clock())?;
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

fn user_state(directory: &Directory, record: &UserState) -> Option<Fact> {
    let selected = record.selected.as_ref().and_then(|name| directory.find_group(name));
    let (latched, left) = (record.latched, directory.find_groups(&record.left));
    Some(Fact::User { user: directory.find_user(&record.user)?, selected, latched, left })
}

fn condition(directory: &Directory, record: &ConditionRecord, wall_clock: u64) -> Option<Fact> {
    let Some(group) = directory.find_group(&record.group) else {
        tracing::warn!(
            group = record.group,
            "a condition stands on a group that has left the directory; it returns if the group does"
        );
        return None;
    };
    let initiators =
        record.initiators.iter().filter_map(|name| directory.find_former_user(name)).collect();
    let age = Duration::from_millis(wall_clock.saturating_sub(record.since));
    Some(Fact::Condition { group, condition: record.condition, initiators, age })
}

fn alert(directory: &Directory, record: &AlertRecord) -> Option<Fact> {
    let former = || directory.find_former_user(&record.target).map(AlertTarget::User);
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
    Some(Fact::Alert(Arc::new(alert)))
}

pub(super) fn keep_registrations<'a>(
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
            expires: cx.wall_clock() + left.as_millis() as u64,
        }
    };
    let user = cx.directory.user(user).name.clone();
    let record = Registrations { user, devices: bindings.map(record).collect() };
    cx.effects.store.push(Write::put_if(!record.devices.is_empty(), &record));
}

/// Gives `fact` to the store, with a barrier behind it if someone is to be told that it is safe.
pub(super) fn keep(cx: &mut Context, fact: &Fact) {
    let directory = &cx.directory;
    let name = |user: &UserId| directory.user(*user).name.clone();
    let write = match fact {
        Fact::Condition { group, condition, initiators, age } => {
            let record = ConditionRecord {
                group: directory.group(*group).name.clone(),
                condition: *condition,
                initiators: initiators.iter().map(name).collect(),
                since: cx.wall_clock().saturating_sub(age.as_millis() as u64),
            };
            Write::put_if(!initiators.is_empty(), &record)
        }
        Fact::User { user, selected, latched, left } => {
            let group = |group: &_| directory.group(*group).name.clone();
            let (selected, left) = (selected.as_ref().map(group), left.iter().map(group).collect());
            let record = UserState { user: name(user), selected, latched: *latched, left };
            return cx.effects.store.push(Write::put(&record));
        }
        Fact::Alert(alert) => Write::put(&alert_record(directory, alert)),
        Fact::AlertOver(alert) => Write::put_if(false, &alert_record(directory, alert)),
        _ => return,
    };
    cx.effects.store.push(write);
    cx.barrier();
}

pub(crate) fn alert_record(directory: &Directory, alert: &Alert) -> AlertRecord {
    let (sender, verified) = match &alert.sender {
        Sender::User(user) => (directory.user(*user).name.clone(), true),
        Sender::Unverified(name) => (name.to_string(), false),
    };
    let target = directory.target_name(alert.target).into();
    AlertRecord { sender, verified, target, position: alert.position, radius: alert.radius }
}
