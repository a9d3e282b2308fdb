//! A user's devices and legs: how legs come up, move between calls, and end.

use std::sync::Arc;

use super::leg::{self, Device, Leg, Origin, Phase, Place, Shown};
use super::profile::Profile;
use super::replay::Cue;
use super::{summons, telling};
use crate::admission::{Purpose, Ticket};
use crate::post::{FloorRequest, Post, Presence, ToAdmission, ToCall};
use crate::status::Activity;
use crate::{
    Answer, CallId, Class, Client, Departure, DeviceId, GroupId, LegId, News, Reason, Request,
    Rule, Status, Verdict,
};

const MAX_PARTING: usize = 16;

#[derive(Default)]
pub(super) struct Terminals {
    pub(super) devices: Vec<Device>,
    pub(super) legs: Vec<Leg>,
    /// Those that have been ended, but whose devices are still on the line, as during a tone.
    parting: Vec<Leg>,
}

impl Terminals {
    /// Returns whether the device is new.
    pub(super) fn register(&mut self, id: DeviceId, client: Client, bursts: Option<usize>) -> bool {
        let Some(device) = self.device_mut(Some(id)) else {
            self.devices.reserve_exact(1);
            self.devices.push(Device::new(id, client, bursts));
            return true;
        };
        (device.client, device.max_bursts) = (client, bursts);
        device.forget_missed();
        false
    }

    /// Its legs stay: a call does not depend on a registration.
    pub(super) fn unregister(&mut self, id: DeviceId) {
        self.devices.retain(|device| device.id != id);
    }

    pub(super) fn presence(&self) -> Presence {
        if self.legs.iter().any(Leg::scans) {
            let encrypted = self.legs.iter().any(|it| it.scans() && it.secrecy.is_encrypted());
            Presence::Scanning { encrypted }
        } else if self.devices.is_empty() && self.legs.is_empty() {
            Presence::Away
        } else if self.devices.is_empty() && self.legs.iter().all(|it| it.place == Place::Listening)
        {
            Presence::Unseen
        } else {
            Presence::Affiliated
        }
    }

    pub(super) fn leg(&self, id: LegId) -> Option<&Leg> {
        self.legs.iter().find(|leg| leg.id == id)
    }

    /// The same, even if it has been ended. A call for help counts until the device has gone.
    pub(super) fn line(&self, id: LegId) -> Option<&Leg> {
        self.legs.iter().chain(&self.parting).find(|leg| leg.id == id)
    }

    pub(super) fn legs_of(&self, device: DeviceId) -> impl Iterator<Item = &Leg> {
        self.legs.iter().filter(move |leg| leg.device == Some(device))
    }

    /// Sends `message` to the call that `leg` is in.
    pub(super) fn pass_on(&self, leg: LegId, message: ToCall, post: &mut Post) {
        if let Some(call) = self.leg(leg).and_then(Leg::call) {
            post.call(call, message);
        }
    }

    pub(super) fn audio(&self, leg: LegId, post: &mut Post) {
        self.pass_on(leg, ToCall::Floor(FloorRequest::Audio(leg)), post);
    }

    pub(super) fn cue(&mut self, id: LegId, cue: Cue) {
        if let Some(leg) = self.leg_mut(id).filter(|leg| leg.is_connected()) {
            leg.replay.cue = Some(cue);
        }
    }

    pub(super) fn ask_position(&self, leg: LegId, profile: &Profile, post: &mut Post) {
        self.pass_on(leg, ToCall::Floor(FloorRequest::Position(profile.id, leg)), post);
    }

    /// A radio that lets go is told again how the floor stands (TS 24.380 6.3.5).
    pub(super) fn release(&mut self, id: LegId, post: &mut Post) {
        self.pass_on(id, ToCall::Floor(FloorRequest::Release(id)), post);
        if let Some(leg) = self.leg_mut(id).filter(|leg| leg.client == Client::Radio) {
            leg.shown = Shown::Nothing;
        }
    }

    /// Whoever holds a call gives up its floor, and is not rung for what they have already heard of.
    pub(super) fn hold(&mut self, id: LegId, held: bool, profile: &Profile, post: &mut Post) {
        let Some(leg) = self.leg_mut(id) else { return };
        leg.is_held = held;
        let phone = leg.device.filter(|_| leg.client == Client::Phone);
        if !held {
            return;
        }
        self.release(id, post);
        let Some(device) = self.device_mut(phone) else { return };
        for status in profile.groups().filter(|it| it.rank.class > Class::Normal) {
            device.settle_summons(status, false);
        }
    }

    pub(super) fn answered(&mut self, id: LegId, profile: &Profile, post: &mut Post) {
        let Some(leg) = self.leg_mut(id).filter(|leg| leg.phase == Phase::Ringing) else { return };
        leg.phase = Phase::Up;
        if leg.origin == Origin::Recalled {
            leg.origin = Origin::Dialled;
        }
        telling::catch_up(profile, leg, News::Reminder, post);
        self.pass_on(id, ToCall::Answered(id), post);
    }

    /// A call has given `id` its seat.
    pub(super) fn entered(
        &mut self,
        id: LegId,
        status: &Arc<Status>,
        late: bool,
        profile: &mut Profile,
        post: &mut Post,
    ) {
        let Some(at) =
            self.legs.iter().position(|it| it.id == id && it.call() == Some(status.call))
        else {
            return leg::vacate(id, status.call, Departure::HungUp, post);
        };
        status.call.group().inspect(|&it| profile.set_affiliated(it, true, Rule::InUse, post));
        profile.learn(status);
        let superfluous = summons::is_superfluous(self, &self.legs[at]);
        let leg = &mut self.legs[at];
        let (about, status) = (leg.about(profile.id), status.clone());
        let private = status.call.group().is_none();
        match (leg.phase, leg.origin, leg.device) {
            (Phase::Moving(rule), ..) => {
                leg.phase = Phase::Up;
                post.decide(about, Verdict::Moved(status), rule);
            }
            (Phase::Waiting, Origin::Dialled, _) => {
                leg.phase = Phase::Up;
                let rule = if private { Rule::Answered } else { Rule::WithinLimits };
                post.decide(about, Verdict::Admitted { status: Some(status), late }, rule);
                telling::catch_up(profile, leg, News::Standing, post);
            }
            (Phase::Waiting, Origin::Called(answer), Some(device)) if !superfluous => {
                leg.phase = Phase::Ringing;
                let rule = if private { Rule::Callee } else { Rule::Member };
                post.decide(about, Verdict::Invited(device, status, answer), rule);
            }
            (Phase::Waiting, Origin::Recalled, Some(device)) if !superfluous => {
                leg.phase = Phase::Ringing;
                let invited = Verdict::Invited(device, status, Answer::Automatic);
                post.decide(about, invited, Rule::Resumed);
            }
            _ => self.end(id, Rule::AnsweredElsewhere.into(), profile, post),
        }
    }

    /// The device has gone from `id`. It is not called back for what it chose to leave.
    pub(super) fn left(&mut self, id: LegId, how: Departure, profile: &Profile, post: &mut Post) {
        self.parting.retain(|leg| leg.id != id);
        self.parting.shrink_to_fit();
        let Some(leg) = self.take(id) else { return };
        let rule = match how {
            Departure::HungUp => Rule::HungUp,
            Departure::Declined => Rule::Declined,
            Departure::Busy => Rule::Busy,
            Departure::Lost => Rule::Unreachable,
        };
        post.decide(leg.about(profile.id), Verdict::Left, rule);
        leg.vacate(how, post);

        let Some(device) = self.device_mut(leg.device) else { return };
        let missed = matches!(how, Departure::Lost | Departure::Busy);
        let heard_all = leg.scans() && how == Departure::HungUp;
        for status in profile.groups().filter(|it| heard_all || Some(it.call) == leg.call()) {
            device.settle_summons(status, missed);
        }
    }

    /// `call` has no place for `id` any more.
    pub(super) fn put_out(
        &mut self,
        id: LegId,
        call: CallId,
        reason: Reason,
        profile: &Profile,
        post: &mut Post,
    ) {
        match self.leg(id).filter(|leg| leg.call() == Some(call)) {
            Some(leg) if leg.home.is_some() && leg.is_connected() => {
                self.go_home(id, profile, post)
            }
            Some(_) => self.dismiss(id, reason, profile, post),
            // The leg left while its ticket was in the post, and may have been seated since.
            None => post.admission(ToAdmission::Release(id, call)),
        }
    }

    /// Leaves every group call but an emergency, for the System Call that `status` describes.
    pub(super) fn yield_to(&mut self, status: &Status, profile: &Profile, post: &mut Post) {
        if !status.reaches(profile.position()) {
            return;
        }
        let lower = |leg: &Leg| profile.rank_on(leg).class < Class::Emergency;
        for id in
            self.find(|it| it.group().is_some() && it.call() != Some(status.call) && lower(it))
        {
            let own = profile.rank_of(self.leg(id).and_then(Leg::call));
            let reason = Reason { by: status.caller, ..Reason::from(Rule::SystemCall) };
            self.dismiss(id, reason.comparing(own, status.rank), profile, post);
        }
    }

    /// Ends the legs that have nothing left to carry: those that the server started, and a
    /// console's, which hears without one.
    pub(super) fn retire_idle_legs(&mut self, profile: &Profile, post: &mut Post) {
        let in_use = || profile.groups().any(|it| it.burst.is_some() || it.condition().is_some());
        let idle = |leg: &Leg| {
            let status = profile.status(leg.group()?.into())?;
            match (leg.origin, leg.phase, status.activity) {
                (_, Phase::Up, Activity::Resting) if leg.client == Client::Console => {
                    Some((leg.id, Rule::HangTime))
                }
                (Origin::Dialled | Origin::Recalled, ..) | (_, Phase::Moving(_), _) => None,
                (_, _, Activity::Off) => Some((leg.id, Rule::CallOver)),
                (_, _, Activity::Resting) if leg.scans() && in_use() => None,
                (_, _, Activity::Resting) => Some((leg.id, Rule::HangTime)),
                (_, _, Activity::Open | Activity::Summoning(_)) => None,
            }
        };
        while let Some((id, rule)) = self.legs.iter().find_map(idle) {
            self.end(id, rule.into(), profile, post);
        }
    }

    /// Takes a phone's leg to the urgent call on `ticket`, remembering the group that it was in.
    pub(super) fn divert(&mut self, ticket: Box<Ticket>, post: &mut Post) {
        if let Some(leg) = self.leg_mut(ticket.leg) {
            leg.home = leg.home.or(leg.group().map(|group| (group, leg.origin)));
            leg.home = leg.home.filter(|&(home, _)| ticket.call != home.into());
            leg.origin = Origin::Dialled;
            relocate(leg, ticket, Rule::Diverted, post);
        }
    }

    /// Sends the legs that were diverted to `call` back where they came from.
    pub(super) fn return_from(&mut self, call: CallId, profile: &Profile, post: &mut Post) {
        let diverted = |it: &Leg| it.call() == Some(call) && it.home.is_some() && it.is_connected();
        for id in self.find(diverted) {
            self.go_home(id, profile, post);
        }
    }

    /// Takes a phone's leg to the group that has taken the place of its own.
    pub(super) fn transfer(
        &mut self,
        id: LegId,
        group: GroupId,
        rule: Rule,
        profile: &Profile,
        post: &mut Post,
    ) {
        if let Some(leg) = self.leg_mut(id) {
            relocate(leg, profile.ticket(id, group.into(), Purpose::Return), rule, post);
        }
    }

    pub(super) fn find(&self, wanted: impl Fn(&Leg) -> bool) -> Vec<LegId> {
        self.legs.iter().filter(|leg| wanted(leg)).map(|leg| leg.id).collect()
    }

    /// Ends a leg. Its device may be called for the same call again.
    pub(super) fn end(&mut self, id: LegId, reason: Reason, profile: &Profile, post: &mut Post) {
        let Some(leg) = self.take(id) else { return };
        let verdict = match (leg.phase, leg.origin) {
            (Phase::Waiting, Origin::Dialled) => Verdict::Refused(Request::Call),
            _ => Verdict::Ended,
        };
        post.decide(leg.about(profile.id), verdict, reason);
        leg.vacate(Departure::Lost, post);
        if leg.is_connected() && leg.client != Client::Console {
            self.parting.drain(..usize::from(self.parting.len() == MAX_PARTING));
            self.parting.push(leg);
        }
    }

    /// Ends a leg, for as long as its call's summons stands.
    pub(super) fn dismiss(
        &mut self,
        id: LegId,
        reason: Reason,
        profile: &Profile,
        post: &mut Post,
    ) {
        let Some(leg) = self.leg(id) else { return };
        let status = leg.call().and_then(|call| profile.status(call));
        if let (Some(device), Some(status)) = (self.device_mut(leg.device), status) {
            device.settle_summons(status, false);
        }
        self.end(id, reason, profile, post);
    }

    fn go_home(&mut self, id: LegId, profile: &Profile, post: &mut Post) {
        let Some(leg) = self.leg_mut(id) else { return };
        let Some((home, origin)) = leg.home.take() else { return };
        leg.origin = origin;
        self.transfer(id, profile.routed(home), Rule::Returned, profile, post);
    }

    fn take(&mut self, id: LegId) -> Option<Leg> {
        let at = self.legs.iter().position(|leg| leg.id == id)?;
        Some(self.legs.remove(at))
    }

    pub(super) fn leg_mut(&mut self, id: LegId) -> Option<&mut Leg> {
        self.legs.iter_mut().find(|leg| leg.id == id)
    }

    fn device_mut(&mut self, id: Option<DeviceId>) -> Option<&mut Device> {
        self.devices.iter_mut().find(|device| Some(device.id) == id)
    }
}

fn relocate(leg: &mut Leg, ticket: Box<Ticket>, rule: Rule, post: &mut Post) {
    leg.vacate(Departure::HungUp, post);
    leg.is_imposed = false;
    (leg.place, leg.phase) = (Place::Call(ticket.call), Phase::Moving(rule));
    post.call(ticket.call, ToCall::Seek(ticket));
}
