//! Takes back the legs of the process that ran before.

use std::time::Duration;

use pressel_arbiter::{DeviceId, Fact, Seat, Survivor, UserId};
use pressel_sip::{Dialog, DialogParts, Flow, Tag};

use super::broken;
use crate::control::Control;
use crate::control::context::Context;
use crate::control::leg::Leg;
use crate::control::registrar::Registrar;
use crate::store::calls::{Breakage, DialogRecord, LegRecord};

/// After a longer stop the streams would have to leap further than SRTP can follow.
const MAX_GAP: Duration = Duration::from_secs(120);
/// After a longer one, a talker may have let go long since, with nobody there to hear it.
const MAX_TALKING_GAP: Duration = Duration::from_secs(15);
/// Each device is asked whether it is still there, after so long and at these intervals.
const FIRST_PROBE: Duration = Duration::from_secs(2);
const PROBE_PACE: Duration = Duration::from_millis(1);
/// More requests than a dialog is sent without being saved.
const CSEQ_LEAP: u32 = 1 << 16;
/// For a dialog that was saved without its CSeq: above any that counting reaches, and below 2^31.
pub(crate) const UNKNOWN_CSEQ: u32 = 1 << 30;

/// `pulse` is the last sign of life of that process. Devices must be registered already.
pub(super) fn calls(
    control: &mut Control,
    (records, pulse): (Vec<DialogRecord>, u64),
    conditions: Vec<Fact>,
) {
    let (mut survivors, mut lost) = (Vec::new(), Vec::new());
    let now = control.cx.clock.steady(control.cx.now);
    for mut record in records {
        let leg = record.leg.take();
        let alive = leg.as_ref().map_or(pulse, |leg| leg.at.max(pulse));
        let gap = Duration::from_millis(now.abs_diff(alive));
        // Should this process die before it has saved anything, the next must leap further.
        let leap = CSEQ_LEAP + gap.min(MAX_GAP).as_millis() as u32;
        record.cseq = Some(record.cseq.map_or(UNKNOWN_CSEQ, |it| it.saturating_add(leap)));
        let Some((leg, (user, seat))) =
            leg.and_then(|it| whose(&control.cx, &it).map(|own| (it, own)))
        else {
            broken::enter(control, record);
            continue;
        };
        let is_lasting = !record.remote.transport.is_reliable() && gap <= MAX_GAP;
        let turn = survivors.len() as u32;
        match is_lasting
            .then(|| revive(control, (&record, &leg), (user, &seat), (gap, turn)))
            .flatten()
        {
            Some(survivor) => survivors.push(survivor),
            None => {
                let group =
                    seat.chosen_group().map(|it| control.cx.directory.group(it).name.clone());
                let LegRecord { user: name, device, .. } = *leg;
                record.broken = Some(Breakage { at: alive, user: name, device, group });
                broken::enter(control, record);
                lost.push((user, seat));
            }
        }
    }
    if !survivors.is_empty() {
        tracing::info!(legs = survivors.len(), "calls go on from before the restart");
    }
    control.cx.arbiter.resume(control.cx.now, (survivors, lost), conditions);
}

fn whose(cx: &Context, leg: &LegRecord) -> Option<(UserId, Seat)> {
    let directory = &cx.directory;
    let seat = leg.seat.clone();
    let seat = seat.rename(|it| directory.find_group(&it), |it| directory.find_former_user(&it))?;
    Some((directory.find_user(&leg.user)?, seat))
}

fn revive(
    Control { cx, legs, registrar, .. }: &mut Control,
    (record, kept): (&DialogRecord, &LegRecord),
    (user, seat): (UserId, &Seat),
    (gap, turn): (Duration, u32),
) -> Option<Survivor> {
    let (device, (dialog, flow)) =
        (device(registrar, user, kept.device.as_deref()), dialog(record)?);
    let times = (gap, cx.now + FIRST_PROBE + PROBE_PACE * turn);
    // Its number is of no use to a server that has joined a cluster since, or has left one.
    let id = pressel_arbiter::LegId(kept.id);
    (legs.get(id).is_none() && id.node() == cx.arbiter.node()).then_some(())?;
    let mut leg = Leg::resume(cx, (user, device), (dialog, flow, kept), times)?;
    if let Some((call, (tag, icid))) = seat.call().zip(kept.call.as_ref()) {
        Tag::parse(tag).inspect(|&tag| cx.calls.reopen(call, tag, icid.as_deref()));
    }
    leg.set_call(cx, seat.call());
    let mut survivor = Survivor::new((leg.id, user), leg.client(), seat.clone());
    (survivor.device, survivor.encrypted) = (device, leg.audio.secrecy.encrypted == Some(true));
    // A phone that asks by voice does so again, if its user is still speaking.
    let keeps_turn = gap <= MAX_TALKING_GAP && !leg.audio.asks_by_voice();
    survivor.press = keeps_turn.then(|| leg.press(cx.now, None));
    legs.insert(leg);
    Some(survivor)
}

pub(super) fn device(registrar: &Registrar, user: UserId, uri: Option<&str>) -> Option<DeviceId> {
    registrar.of(user).find(|(_, binding)| Some(&*binding.uri) == uri).map(|(device, _)| device)
}

pub(super) fn dialog(record: &DialogRecord) -> Option<(Dialog, Flow)> {
    let DialogRecord { call_id, from, to, target, route, local, remote, cseq, .. } = record;
    let [call_id, from, to, target, route] = [call_id, from, to, target, route].map(String::clone);
    let dialog = Dialog::resume(DialogParts { call_id, from, to, target, route, cseq: (*cseq)? })?;
    Some((dialog, Flow { transport: remote.transport, local: *local, remote: remote.address }))
}
