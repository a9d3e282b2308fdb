//! What the arbiter has no need to know of an emergency, imminent peril or alert: when it was
//! raised, and who in the control room has acknowledged it.

use std::collections::BTreeMap;
use std::sync::Arc;

use pressel_arbiter::{
    Alert, AlertTarget, CallId, Condition, Decision, Position, Sender, Status, UserId, Verdict,
};

use super::bodies;
use super::context::Context;
use crate::directory::{Access, Denial, Directory};
use crate::store::Write;
use crate::store::records::{Acknowledgement, EmergencyRecord, Event, Record};

/// One thing that somebody has raised, and that stands.
pub(crate) struct Emergency {
    pub(crate) raised: Raised,
    pub(crate) position: Option<Position>,
    pub(crate) record: EmergencyRecord,
}

pub(crate) enum Raised {
    /// One initiator's part in a condition.
    Condition(Arc<Status>, Condition, UserId),
    Alert(Arc<Alert>),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Condition(CallId, Condition, UserId),
    Alert(Sender, AlertTarget),
}

/// A note on each thing that stands. The arbiter alone says what does.
#[derive(Default)]
pub(super) struct Ledger {
    records: BTreeMap<Key, EmergencyRecord>,
    last_id: u64,
}

impl Raised {
    /// `emergency`, `imminent-peril` or `alert`.
    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Self::Condition(_, condition, _) => condition.class().name(),
            Self::Alert(_) => "alert",
        }
    }

    pub(crate) fn sender(&self) -> Sender {
        match self {
            Self::Condition(.., user) => Sender::User(*user),
            Self::Alert(alert) => alert.sender.clone(),
        }
    }

    /// Its group, or the other user.
    pub(crate) fn target(&self) -> AlertTarget {
        match self {
            Self::Condition(status, _, user) => bodies::counterpart(status, *user),
            Self::Alert(alert) => alert.target,
        }
    }

    fn key(&self) -> Key {
        match self {
            Self::Condition(status, condition, user) => {
                Key::Condition(status.call, *condition, *user)
            }
            Self::Alert(alert) => Key::of_alert(alert),
        }
    }
}

impl Key {
    fn of_alert(alert: &Alert) -> Self {
        Self::Alert(alert.sender.clone(), alert.target)
    }

    /// What the store knows it by.
    fn name(&self, directory: &Directory) -> String {
        match self {
            Self::Condition(call, condition, user) => {
                let (call, user) = (bodies::call_name(directory, *call), directory.user(*user));
                format!("{} {call} {}", condition.class().name(), user.name)
            }
            Self::Alert(Sender::User(user), target) => {
                format!("alert {} {}", directory.target_name(*target), directory.user(*user).name)
            }
            Self::Alert(Sender::Unverified(name), target) => {
                format!("unverified {} {name}", directory.target_name(*target))
            }
        }
    }
}

pub(super) fn note(cx: &mut Context, decision: &Decision) {
    match (&decision.verdict, decision.call, decision.user) {
        (&Verdict::Raised(condition), Some(call), Some(user)) => {
            // A private call's emergency ends with the call, and no decision says so.
            let is_over = |call: &CallId| cx.arbiter.status(*call).is_none();
            let gone = |key: &&Key| matches!(key, Key::Condition(call, ..) if is_over(call));
            let gone = Vec::from_iter(cx.ledger.records.keys().filter(gone).cloned());
            gone.iter().for_each(|key| close(cx, key));
            open(cx, Key::Condition(call, condition, user));
        }
        (&Verdict::Withdrawn(condition), Some(call), Some(user)) => {
            close(cx, &Key::Condition(call, condition, user));
        }
        (&Verdict::Cleared(condition), Some(call), _) => {
            let [first, last] = [0, u32::MAX].map(|it| Key::Condition(call, condition, UserId(it)));
            let parts = cx.ledger.records.range(first..=last).map(|(key, _)| key.clone());
            Vec::from_iter(parts).iter().for_each(|key| close(cx, key));
        }
        // An alert that is sent again asks for attention again.
        (Verdict::Alerted(alert), ..) => _ = open(cx, Key::of_alert(alert)),
        (Verdict::AlertCancelled(alert), ..) => close(cx, &Key::of_alert(alert)),
        _ => {}
    }
}

/// Takes back the notes on what the arbiter has taken back.
pub(super) fn restore(cx: &mut Context, records: Vec<EmergencyRecord>) {
    let mut kept: BTreeMap<_, _> = records.into_iter().map(|it| (it.name.clone(), it)).collect();
    cx.ledger.last_id = kept.values().map(|it| it.id).max().unwrap_or_default();
    for key in standing(cx).iter().map(Raised::key) {
        let record = kept.remove(&key.name(&cx.directory));
        cx.ledger.records.extend(record.map(|record| (key, record)));
    }
    cx.effects.store.extend(kept.values().map(|record| Write::put_if(false, record)));
}

/// Takes the notes from the cluster's entries, which any node may have changed.
pub(super) fn follow_entries(cx: &mut Context) {
    let Some(cluster) = &cx.cluster else { return };
    let note = |key: Key| {
        let name = format!("{}/{}", EmergencyRecord::TABLE, key.name(&cx.directory));
        Some((key, cluster.entry(&name.to_ascii_lowercase())?.read::<EmergencyRecord>()?))
    };
    let records = BTreeMap::from_iter(standing(cx).iter().map(Raised::key).filter_map(note));
    let before = std::mem::replace(&mut cx.ledger.records, records);
    let (gone, now) = (
        before.iter().filter(|it| !cx.ledger.records.contains_key(it.0)),
        cx.ledger.records.values(),
    );
    cx.effects
        .store
        .extend(gone.map(|(_, it)| Write::put_if(false, it)).chain(now.map(Write::put)));
    cx.ledger.last_id =
        cx.ledger.records.values().map(|it| it.id).fold(cx.ledger.last_id, u64::max);
}

pub(super) fn list(cx: &mut Context) -> Vec<Emergency> {
    if standing(cx).iter().any(|raised| !cx.ledger.records.contains_key(&raised.key())) {
        follow_entries(cx);
    }
    let describe = |raised: Raised| {
        let known = cx.ledger.records.get(&raised.key()).cloned();
        let latest = raised.sender().user().and_then(|user| cx.arbiter.position(user));
        let position = match &raised {
            Raised::Condition(..) => latest,
            Raised::Alert(alert) => alert.position,
        };
        (raised, position, known)
    };
    let described = Vec::from_iter(standing(cx).into_iter().map(describe));
    let complete = |(raised, position, known): (Raised, _, Option<_>)| {
        let record = known.unwrap_or_else(|| open(cx, raised.key()));
        Emergency { raised, position, record }
    };
    described.into_iter().map(complete).collect()
}

/// The first acknowledgement is the one that is kept.
pub(super) fn acknowledge(cx: &mut Context, id: u64, by: UserId) -> Result<(), Denial> {
    let (all, at) = (list(cx), cx.wall_clock());
    let (directory, access) = (&cx.directory, cx.directory.access(by));
    let found = all.into_iter().find(|it| it.record.id == id && it.is_seen_by(access, None));
    let Emergency { raised, mut record, .. } = found.ok_or(Denial::NotFound("emergency"))?;
    let (sender, target) = (raised.sender(), raised.target());
    if !access.attends(sender.user(), target) {
        return Err(Denial::lacking("acknowledging", "the dispatch or admin right"));
    }
    if record.acknowledged.is_some() {
        return Ok(());
    }
    let group = if let AlertTarget::Group(group) = target { Some(group) } else { None };
    let peer = sender.user().map(|user| directory.user(user).name.clone());
    let whose = peer.as_deref().unwrap_or("an unverified sender");
    let event = Event {
        user: Some(access.name().into()),
        detail: Some(format!("{} from {whose}", raised.kind())),
        call: group.map(|group| directory.group(group).name.clone()),
        closed: group.is_some_and(|group| directory.group(group).closed),
        verdict: "emergency-acknowledged".into(),
        rule: pressel_arbiter::Rule::Authorised.name().into(),
        peer,
        ..Event::default()
    };
    record.acknowledged = Some(Acknowledgement { by: access.name().into(), at });
    cx.share(Write::put(&record));
    cx.ledger.records.insert(raised.key(), record);
    cx.note(event);
    Ok(())
}

impl Emergency {
    /// `here` is where the one who asks is, since an alert may be for everyone nearby.
    pub(crate) fn is_seen_by(&self, access: Access<'_>, here: Option<Position>) -> bool {
        match &self.raised {
            Raised::Condition(status, _, user) => access.sees_call(status) || access.is(*user),
            Raised::Alert(alert) => access.sees_alert(alert) || alert.is_near(here),
        }
    }
}

fn standing(cx: &Context) -> Vec<Raised> {
    let parts = cx.arbiter.urgent().flat_map(|status| {
        Condition::ALL.into_iter().flat_map(move |condition| {
            let initiators = status.initiators(condition).iter();
            initiators.map(move |&user| Raised::Condition(status.clone(), condition, user))
        })
    });
    parts.chain(cx.arbiter.alerts().cloned().map(Raised::Alert)).collect()
}

/// IDs follow the clock, so that none is given again after a restart.
fn open(cx: &mut Context, key: Key) -> EmergencyRecord {
    let since = cx.wall_clock();
    cx.ledger.last_id = since.max(cx.ledger.last_id + 1);
    let (id, name) = (cx.ledger.last_id, key.name(&cx.directory));
    let record = EmergencyRecord { name, id, since, acknowledged: None };
    cx.share(Write::put(&record));
    cx.ledger.records.insert(key, record.clone());
    record
}

fn close(cx: &mut Context, key: &Key) {
    cx.ledger.records.remove(key).inspect(|record| cx.share(Write::put_if(false, record)));
}
