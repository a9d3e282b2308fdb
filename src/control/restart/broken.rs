//! Legs that a restart has broken: their devices are hung up on, and called back.
//!
//! A device that is left in such a call has keys that do nothing, the emergency keys included. One
//! on TLS or WebSocket can be told only when it connects again.

use std::time::{Duration, Instant};

use pressel_arbiter::{DeviceId, Input, UserId};
use pressel_sip::{Flow, Method, Status, Tag};

use super::resume;
use crate::control::Control;
use crate::control::context::{Context, Token};
use crate::control::hashed::{HashMap, HashSet};
use crate::control::registrar::Registrar;
use crate::control::requests::MAX_EXPIRES;
use crate::store::Write;
use crate::store::calls::DialogRecord;

/// A device that is still there has registered again by then.
const PATIENCE: Duration = MAX_EXPIRES;

/// It grows only when the server starts, or another node of its cluster goes.
#[derive(Default)]
pub(in crate::control) struct Broken {
    by_user: HashMap<UserId, Vec<DialogRecord>>,
    until: Option<Instant>,
}

impl Broken {
    pub(in crate::control) fn next_timeout(&self) -> Option<Instant> {
        self.until
    }

    pub(in crate::control) fn handle_timeout(&mut self, cx: &mut Context) {
        if self.until.take_if(|until| *until <= cx.now).is_some() {
            std::mem::take(&mut self.by_user).values().flatten().for_each(|it| forget(cx, it));
        }
    }

    /// `user` registers by `flow`, as `device` if that is known. Hangs up what that device was left
    /// in. Give the result to [`call_back`] once it is registered.
    pub(in crate::control) fn reconnect(
        &mut self,
        (cx, registrar): (&mut Context, &Registrar),
        (user, device): (UserId, Option<DeviceId>),
        flow: Flow,
    ) -> Vec<DialogRecord> {
        // With a new connection it has a new port, and so perhaps a new Contact.
        let is_its = |it: &DialogRecord| {
            let is_alike =
                it.remote.transport == flow.transport && it.remote.address.ip() == flow.remote.ip();
            let own = former_device(registrar, user, it);
            device.zip(own).map_or(is_alike, |(device, own)| device == own)
        };
        let records = self.take(cx, user, is_its);
        records.iter().for_each(|it| hang_up(cx, it, Some(flow), Token::Nobody));
        records
    }

    /// Keeps a dialog of another node's, in case its device registers here.
    pub(in crate::control) fn await_device(&mut self, cx: &Context, record: DialogRecord) {
        if let Some(user) = record.broken.as_ref().and_then(|it| cx.directory.find_user(&it.user)) {
            self.by_user.entry(user).or_default().push(record);
            self.until = Some(cx.now + PATIENCE);
        }
    }

    pub(in crate::control) fn stop_awaiting(&mut self, tags: Vec<String>) {
        let tags = HashSet::from_iter(tags);
        self.by_user.values_mut().for_each(|records| records.retain(|it| !tags.contains(&it.tag)));
    }

    fn take(
        &mut self,
        cx: &mut Context,
        user: UserId,
        wanted: impl Fn(&DialogRecord) -> bool,
    ) -> Vec<DialogRecord> {
        let records = self.by_user.get_mut(&user).map(|all| all.extract_if(.., |it| wanted(it)));
        records.into_iter().flatten().inspect(|it| forget(cx, it)).collect()
    }
}

pub(in crate::control) fn enter(Control { cx, broken, .. }: &mut Control, record: DialogRecord) {
    tracing::info!(call_id = record.call_id, to = %record.remote, "hanging up a call of a server that has gone");
    let now = cx.clock.steady(cx.now);
    let recent =
        record.broken.as_ref().filter(|it| now.abs_diff(it.at) < PATIENCE.as_millis() as u64);
    let user = recent.and_then(|it| cx.directory.find_user(&it.user));
    let Some((user, tag)) = user.zip(Tag::parse(&record.tag)) else {
        hang_up(cx, &record, None, Token::Nobody);
        return forget(cx, &record);
    };
    hang_up(cx, &record, None, Token::Broken(user, tag));
    cx.effects.store.push(Write::put(&record));
    broken.by_user.entry(user).or_default().push(record);
    broken.until = Some(cx.now + PATIENCE);
}

/// Our BYE has had this response. A device on a connection may have dropped the call when that
/// closed. Any other that no longer knows of it has hung up by choice.
pub(in crate::control) fn answered(
    control: &mut Control,
    (user, tag): (UserId, Tag),
    status: Option<Status>,
) {
    let Control { cx, broken, registrar, .. } = control;
    let is_told = |it: &DialogRecord| status.is_some() || !it.remote.transport.is_reliable();
    for record in broken.take(cx, user, |it| it.tag == tag.as_str() && is_told(it)) {
        let is_wanted =
            record.remote.transport.is_reliable() || status.is_some_and(Status::is_success);
        if let Some(device) = former_device(registrar, user, &record).filter(|_| is_wanted) {
            call_back(cx, (user, device), &record);
        }
    }
}

pub(in crate::control) fn call_back(
    cx: &mut Context,
    (user, device): (UserId, DeviceId),
    record: &DialogRecord,
) {
    let name = record.broken.as_ref().and_then(|it| it.group.as_ref());
    if let Some(group) = name.and_then(|name| cx.directory.find_group(name)) {
        cx.input(user, Input::Recall(device, group));
    }
}

fn former_device(registrar: &Registrar, user: UserId, record: &DialogRecord) -> Option<DeviceId> {
    resume::device(registrar, user, record.broken.as_ref()?.device.as_deref())
}

fn hang_up(cx: &mut Context, record: &DialogRecord, by: Option<Flow>, token: Token) {
    if let Some((mut dialog, flow)) = resume::dialog(record) {
        cx.send(by.unwrap_or(flow), dialog.request(Method::Bye), token);
    }
}

fn forget(cx: &mut Context, record: &DialogRecord) {
    cx.effects.store.push(Write::delete::<DialogRecord>(&record.tag));
}
