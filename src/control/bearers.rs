//! Which bearer each leg should have in a mobile network, by the operator's table.
//!
//! A leg has the rank of its call, or of the call that it is hearing if that is higher.

use std::time::{Duration, Instant};

use pressel_arbiter::{CallId, LegId, Rank};

use super::context::Context;
use super::hashed::{HashMap, HashSet};
use super::leg::Leg;
use crate::bearer::{Bearer, Streams};

/// Calls are looked over for a change of rank this long after anything has happened. So their own
/// messages have gone out first, and a busy server looks only so often.
const DELAY: Duration = Duration::from_millis(20);

/// What a leg's bearer depends on.
#[derive(Clone, Copy, PartialEq)]
struct Need {
    streams: Streams,
    calls: [Option<CallId>; 2],
}

#[derive(Default)]
pub(super) struct Bearers {
    /// With what was last asked for.
    legs: HashMap<LegId, (Need, Option<Bearer>)>,
    /// The rank that each call was last seen to have, and the legs that depend on it.
    calls: HashMap<CallId, (Rank, HashSet<LegId>)>,
    due: Option<Instant>,
}

impl Bearers {
    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.due
    }

    /// Something has happened that may have changed the rank of a call.
    pub(super) fn stir(&mut self, now: Instant) {
        self.due = self.due.or((!self.calls.is_empty()).then_some(now + DELAY));
    }
}

/// Takes note of a leg as it now is.
pub(super) fn follow(cx: &mut Context, leg: &Leg) {
    let (need, id) = (need(cx, leg), leg.id);
    if cx.config.pcf.is_none() || cx.bearers.legs.get(&id).map(|(need, _)| *need) == need {
        return;
    }
    let (before, asked) = cx.bearers.legs.remove(&id).unzip();
    for call in before.iter().flat_map(|need| need.calls).flatten() {
        let legs = cx.bearers.calls.get_mut(&call).map(|(_, legs)| legs);
        if legs.is_some_and(|legs| legs.remove(&id) && legs.is_empty()) {
            cx.bearers.calls.remove(&call);
        }
    }
    match need {
        Some(need) => {
            for call in need.calls.into_iter().flatten() {
                let rank = rank(cx, call);
                cx.bearers
                    .calls
                    .entry(call)
                    .or_insert_with(|| (rank, HashSet::default()))
                    .1
                    .insert(id);
            }
            cx.bearers.legs.insert(id, (need, asked.flatten()));
            ask(cx, id);
        }
        None => cx.effects.bearers.extend(asked.flatten().map(|_| (id, None))),
    }
}

pub(super) fn handle_timeout(cx: &mut Context) {
    if cx.bearers.due.take_if(|due| *due <= cx.now).is_none() {
        return;
    }
    let (mut calls, mut changed) = (std::mem::take(&mut cx.bearers.calls), HashSet::default());
    for (&call, (seen, legs)) in &mut calls {
        let rank = rank(cx, call);
        if std::mem::replace(seen, rank) != rank {
            changed.extend(legs.iter().copied());
        }
    }
    cx.bearers.calls = calls;
    changed.into_iter().for_each(|leg| ask(cx, leg));
}

/// A device that comes directly can name only its own address, lest it raise another's traffic.
fn need(cx: &Context, leg: &Leg) -> Option<Need> {
    let pcf = cx.config.pcf.as_ref().filter(|_| leg.session.departure().is_none())?;
    let (mut streams, source) = (leg.audio.streams()?, leg.session.source());
    let device = streams.audio.device.ip();
    streams.floor.take_if(|floor| floor.device.ip() != device);
    let is_own = device == source.remote.ip().to_canonical() || cx.trusts(source);
    (is_own && pcf.serves(device))
        .then(|| Need { streams, calls: [leg.call(), leg.audio.call_heard()] })
}

fn rank(cx: &Context, call: CallId) -> Rank {
    cx.arbiter.status(call).map(|status| status.rank).unwrap_or_default()
}

/// Asks for what a leg should have, unless that is what it last asked for.
fn ask(cx: &mut Context, leg: LegId) {
    let (Some(pcf), Some((need, _))) = (&cx.config.pcf, cx.bearers.legs.get(&leg)) else { return };
    let ranks = need.calls.into_iter().flatten().filter_map(|call| cx.bearers.calls.get(&call));
    let level = pcf.level(ranks.map(|&(rank, _)| rank).max().unwrap_or_default());
    let bearer = level.map(|level| Bearer { streams: need.streams, level: level.clone() });
    if let Some((_, asked)) = cx.bearers.legs.get_mut(&leg).filter(|(_, asked)| *asked != bearer) {
        asked.clone_from(&bearer);
        cx.effects.bearers.push((leg, bearer));
    }
}
