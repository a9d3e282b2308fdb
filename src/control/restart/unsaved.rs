//! The legs that have changed since the store was given them.
//!
//! Whatever changes a leg only puts its number here. It is written once its set-up has had time to
//! finish, and after the answer has gone.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use pressel_arbiter::{CallId, Decision, LegId, Verdict};

use crate::control::Control;
use crate::control::context::Context;
use crate::control::hashed::HashSet;
use crate::store::Write;
use crate::store::calls::Pulse;

/// With the store's own gathering, this leaves half of a second for the commit.
const DELAY: Duration = Duration::from_millis(200);
/// How late a save may be, so that a busy server need not be woken for each.
pub(in crate::control) const SLACK: Duration = Duration::from_millis(50);
const PULSE: Duration = Duration::from_secs(5);

enum Entry {
    Leg(LegId),
    /// It says that all before it was saved, so it stands in the same line.
    Pulse(Instant),
}

#[derive(Default)]
pub(in crate::control) struct Unsaved {
    line: VecDeque<(Instant, Entry)>,
    waiting: HashSet<LegId>,
    /// Those that an acknowledgement waits for.
    hurried: Vec<LegId>,
    /// While there are legs, the store is told now and then that the server still runs.
    next_pulse: Option<Instant>,
    /// By the steady clock.
    last_pulse: u64,
}

impl Unsaved {
    pub(in crate::control) fn touch(&mut self, now: Instant, leg: LegId) {
        if self.waiting.insert(leg) {
            self.line.push_back((now + DELAY, Entry::Leg(leg)));
        }
    }

    pub(in crate::control) fn next_timeout(&self) -> Option<Instant> {
        self.line.front().map(|&(at, _)| at).into_iter().chain(self.next_pulse).min()
    }
}

/// Has `leg` written ahead of a barrier, since its device is about to be told that help is on its way.
pub(in crate::control) fn hurry(cx: &mut Context, leg: LegId) {
    cx.unsaved.hurried.push(leg);
    cx.barrier();
}

/// A private call's emergency is kept nowhere but with its legs.
pub(in crate::control) fn note(Control { cx, legs, .. }: &mut Control, decision: &Decision) {
    match (&decision.verdict, decision.call, decision.leg) {
        (
            Verdict::Raised(_) | Verdict::Withdrawn(_) | Verdict::Cleared(_),
            Some(call @ CallId::Private(_)),
            _,
        ) => legs.in_call(call).for_each(|leg| hurry(cx, leg.id)),
        (Verdict::Granted { .. } | Verdict::Queued { .. } | Verdict::Denied, _, Some(leg))
        | (Verdict::Revoked | Verdict::Released, _, Some(leg)) => cx.unsaved.touch(cx.now, leg),
        _ => {}
    }
}

pub(in crate::control) fn save_hurried(control: &mut Control) {
    while let Some(leg) = control.cx.unsaved.hurried.pop() {
        save(control, leg);
    }
}

/// Returns whether anything was due.
pub(in crate::control) fn save_one(control: &mut Control) -> bool {
    let Context { unsaved, now, clock, .. } = &mut control.cx;
    if unsaved.next_pulse.take_if(|at| at <= now).is_some() && control.legs.len() > 0 {
        unsaved.line.push_back((*now, Entry::Pulse(*now)));
        unsaved.next_pulse = Some(*now + PULSE);
    }
    match unsaved.line.pop_front_if(|(at, _)| at <= now) {
        Some((_, Entry::Leg(leg))) => {
            unsaved.waiting.remove(&leg);
            unsaved.next_pulse.get_or_insert(*now + PULSE);
            save(control, leg);
        }
        Some((_, Entry::Pulse(at))) => {
            unsaved.last_pulse = clock.steady(at);
            save_pulse(&mut control.cx);
        }
        None => return false,
    }
    true
}

/// For a server that is about to make way for another.
pub(in crate::control) fn save_all(control: &mut Control) {
    for leg in std::mem::take(&mut control.cx.unsaved.waiting) {
        save(control, leg);
    }
    let cx = &mut control.cx;
    cx.unsaved.last_pulse = cx.clock.steady(cx.now);
    save_pulse(cx);
}

pub(in crate::control) fn save_pulse(cx: &mut Context) {
    cx.effects.store.push(Write::put(&Pulse { at: cx.unsaved.last_pulse, skew: cx.clock.skew }));
}

fn save(Control { cx, legs, registrar, .. }: &mut Control, id: LegId) -> Option<()> {
    let leg = legs.get(id)?;
    let device = leg.device.and_then(|device| registrar.get(device));
    let record = leg.record(cx, device.map(|binding| &*binding.uri))?;
    cx.effects.store.push(Write::put(&record));
    legs.note_saved(id);
    Some(())
}
