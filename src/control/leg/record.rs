//! A leg on its way into the store, and back out.

use std::sync::Arc;
use std::time::{Duration, Instant};

use pressel_arbiter::{DeviceId, LegId, UserId};
use pressel_sip::{Dialog, Flow};

use super::{FloorLink, Leg, Radio, Session, SessionTimer};
use crate::control::context::Context;
use crate::store::calls::{DialogRecord, LegRecord, RadioPart};

impl Leg {
    /// `device` is the URI that its device is registered under. `None` unless it has a dialog.
    pub(crate) fn record(&self, cx: &Context, device: Option<&str>) -> Option<DialogRecord> {
        let dialog = self.session.record()?;
        Some(DialogRecord { leg: self.rest(cx, device).map(Box::new), ..dialog })
    }

    /// `None` for a leg that a restart must end.
    fn rest(&self, cx: &Context, device: Option<&str>) -> Option<LegRecord> {
        let user_name = |user| cx.directory.user(user).name.clone();
        let group_name = |group| Some(cx.directory.group(group).name.clone());
        let seat = cx.arbiter.seat(self.user, self.id)?;
        let radio = self.radio.as_ref().map(|Radio { accepts_text, told, link, .. }| RadioPart {
            accepts_text: *accepts_text,
            told: *told,
            floor: link.as_ref().map(FloorLink::numbers),
        });
        Some(LegRecord {
            at: cx.clock.steady(cx.now),
            id: self.id.0,
            user: user_name(self.user),
            device: device.map(Into::into),
            seat: seat.rename(group_name, |user| Some(user_name(user)))?,
            call: self.call.and_then(|call| cx.calls.names(call)),
            subscriber: self.subscriber.as_deref().cloned(),
            level: self.level,
            session: self.session.part()?,
            timer: self.timer.as_ref().map(|timer| timer.part(cx)),
            radio,
            audio: self.audio.part(cx)?,
        })
    }

    /// Carries on `gap` after `record` was last known to be up to date, in no call as yet.
    pub(crate) fn resume(
        cx: &mut Context,
        (user, device): (UserId, Option<DeviceId>),
        (dialog, flow, record): (Dialog, Flow, &LegRecord),
        (gap, probe_at): (Duration, Instant),
    ) -> Option<Self> {
        let id = LegId(record.id);
        let session = Session::resume(cx, id, (dialog, flow, &record.session), probe_at);
        let radio = record.radio.map(|RadioPart { accepts_text, told, floor }| {
            let mut radio = Radio::new(accepts_text);
            (radio.told, radio.link) = (told, floor.map(FloorLink::resume));
            radio
        });
        let mut leg = Self {
            device,
            subscriber: record.subscriber.clone().map(Arc::new),
            level: record.level,
            timer: record.timer.map(|part| SessionTimer::resume(cx, part)),
            is_saved: true,
            ..Self::new(cx, (id, user), session, radio)
        };
        let theirs = leg.audio.resume(cx, &record.audio, gap)?;
        leg.agree_floor(cx, &theirs);
        Some(leg)
    }
}
