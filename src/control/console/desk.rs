//! A console's legs, and its talk key.

use pressel_arbiter::{
    CallId, Class, Client, Departure, DeviceId, Dial, GroupId, Input, LegId, Press, Target, UserId,
};
use pressel_media as media;

use super::protocol::{self, Floor, Kind, Report, Stage};
use crate::control::calls::Seat;
use crate::control::context::Context;
use crate::control::effects::routes;

/// The leg on which a console talks to its selected group. It is dialled when it is needed.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub(super) leg: LegId,
    /// Where the arbiter has put it, once it has.
    pub(super) group: Option<GroupId>,
}

/// A private call, or a broadcast that the console makes.
pub(super) struct Call {
    pub(super) leg: LegId,
    pub(super) id: CallId,
    pub(super) kind: Kind,
    pub(super) with: String,
    pub(super) stage: Stage,
    pub(super) duplex: bool,
}

/// From when the key goes down until it comes up, or the floor is lost.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    pub(super) number: u32,
    pub(super) leg: LegId,
    pub(super) group: Option<GroupId>,
    /// Whether it has been granted or queued.
    pub(super) is_answered: bool,
}

/// The groups that a console has asked for. A later regroup may take one of these names.
#[derive(Default)]
pub(super) struct Names {
    pub(super) selected: Option<String>,
    pub(super) monitored: Vec<String>,
}

pub(super) struct Desk {
    pub(super) user: UserId,
    pub(super) device: DeviceId,
    microphone: media::LegId,
    pub(super) selected: Option<GroupId>,
    pub(super) names: Names,
    pub(super) line: Option<Line>,
    /// All but one of them are incoming.
    pub(super) calls: Vec<Call>,
    pub(super) turn: Option<Turn>,
}

impl Desk {
    pub(super) fn new(user: UserId, device: DeviceId, microphone: media::LegId) -> Self {
        let (names, calls) = Default::default();
        Self { user, device, microphone, selected: None, names, line: None, calls, turn: None }
    }

    pub(super) fn is_pressed(&self) -> bool {
        self.turn.is_some()
    }

    /// The call that the console has made or answered.
    pub(super) fn engaged(&self) -> Option<&Call> {
        self.calls.iter().find(|call| call.stage != Stage::Incoming)
    }

    /// Makes `leg` one of the console's.
    pub(super) fn seat(&self, cx: &mut Context, leg: LegId) {
        cx.calls.seats.insert(leg, Seat { device: self.device, microphone: self.microphone });
    }

    /// Dials on a new leg, with what `adjust` adds to a plain call.
    pub(super) fn dial(
        &self,
        cx: &mut Context,
        target: Target,
        adjust: impl FnOnce(&mut Dial),
    ) -> LegId {
        let leg = cx.arbiter.new_leg();
        self.seat(cx, leg);
        let mut dial = Dial::new(leg, Client::Console, target, Press::at(cx.now));
        (dial.device, dial.encrypted) = (Some(self.device), true);
        adjust(&mut dial);
        cx.input(self.user, Input::Dial(dial));
        leg
    }

    pub(super) fn leave(&mut self, cx: &mut Context, leg: LegId, how: Departure) {
        cx.input(self.user, Input::Left(leg, how));
        self.forget(cx, leg, "You have left the call.".into());
    }

    pub(super) fn leave_line(&mut self, cx: &mut Context) {
        self.line.into_iter().for_each(|line| self.leave(cx, line.leg, Departure::HungUp));
    }

    pub(super) fn leave_all(&mut self, cx: &mut Context) {
        let legs = self.calls.iter().map(|call| call.leg).chain(self.line.map(|line| line.leg));
        Vec::from_iter(legs).into_iter().for_each(|leg| self.leave(cx, leg, Departure::Lost));
    }

    /// `leg` is gone. If the key was down for it, this is why that has come to nothing.
    pub(super) fn forget(&mut self, cx: &mut Context, leg: LegId, reason: String) {
        cx.calls.seats.remove(&leg);
        self.line.take_if(|line| line.leg == leg);
        if self.calls.extract_if(.., |call| call.leg == leg).count() > 0 {
            self.report_calls(cx);
        }
        if self.turn.is_some_and(|turn| turn.leg == leg) {
            self.lose_turn(cx, reason);
        }
    }

    /// Ends the turn, if there is one, and says why.
    pub(super) fn lose_turn(&mut self, cx: &mut Context, reason: String) {
        self.report_floor(cx, Floor::Idle { reason });
        self.release(cx);
    }

    pub(super) fn release(&mut self, cx: &mut Context) {
        self.turn.take().into_iter().for_each(|turn| self.let_go(cx, turn.leg));
    }

    pub(super) fn let_go(&self, cx: &mut Context, leg: LegId) {
        cx.input(self.user, Input::Release(leg));
        self.resume_call(cx);
    }

    /// There is one microphone. A full-duplex call has it whenever no group does.
    pub(super) fn resume_call(&self, cx: &mut Context) {
        self.engaged().into_iter().for_each(|call| routes::resume(cx, call.leg, None));
    }

    pub(super) fn report(&self, cx: &mut Context, report: Report) {
        cx.effects.consoles.push((self.device, report));
    }

    pub(super) fn report_floor(&self, cx: &mut Context, state: Floor) {
        if let Some(turn) = self.turn {
            let group = turn.group.map(|group| cx.directory.group(group).name.clone());
            self.report(cx, Report::Floor { turn: turn.number, group, state });
        }
    }

    pub(super) fn report_calls(&self, cx: &mut Context) {
        let describe = |call: &Call| protocol::Call {
            id: call.leg.number(),
            kind: call.kind,
            with: call.with.clone(),
            state: call.stage,
            duplex: call.duplex,
            class: cx.arbiter.status(call.id).map_or(Class::Normal, |it| it.rank.class).name(),
        };
        let calls = self.calls.iter().map(describe).collect();
        self.report(cx, Report::Calls { calls });
    }
}
