//! What a console asks for, as the arbiter's inputs.

use std::sync::Arc;

use pressel_arbiter::{
    AlertTarget, Answer, Area, CallId, Cancel, Client, Condition, Departure, DeviceId, GroupId,
    GroupKind, Input, LegId, Press, Target,
};

use super::Console;
use super::desk::{Call, Desk, Line, Turn};
use super::protocol::{Floor, Kind, Order, Report, Stage};
use super::reports::refusal;
use crate::control::context::Context;
use crate::control::{Control, admin};

/// Groups that one console monitors.
const MAX_MONITORED: usize = 1000;

/// Why an order did not get as far as the arbiter.
type Obstacle = String;

/// An input that belongs to no leg, so that its refusal must be waited for.
type Errand = Option<Input>;

pub(super) fn obey(control: &mut Control, device: DeviceId, order: Order) {
    let (action, mut outcome) = (action(&order), Ok(None));
    control.consoles.update(&mut control.cx, device, |console, cx| {
        let user = console.desk.user;
        outcome = translate(cx, console, order).map(|errand| Some((user, errand?)));
    });
    let reason = match outcome {
        Ok(None) => return,
        Ok(Some((user, input))) => match control.admin(control.cx.now).act(user, input) {
            Ok(()) => return,
            Err(rule) => refusal(&control.cx, action, rule.into()),
        },
        Err(obstacle) => obstacle,
    };
    control.cx.effects.consoles.push((device, Report::Refused { action, reason }));
}

fn action(order: &Order) -> &'static str {
    match order {
        Order::Select { .. } => "selection",
        Order::Monitor { .. } => "monitoring",
        Order::Raise { condition } => condition.class().name(),
        Order::Cancel { .. } | Order::CancelAlert => "cancellation",
        Order::Alert => "alert",
        Order::Call { .. } | Order::Answer { .. } | Order::HangUp { .. } => "call",
        Order::Broadcast { .. } => "broadcast",
        Order::Offer { .. } | Order::Alive | Order::Press { .. } | Order::Release => "request",
    }
}

fn translate(cx: &mut Context, console: &mut Console, order: Order) -> Result<Errand, Obstacle> {
    let Console { desk, audio, .. } = console;
    match order {
        Order::Alive => {}
        Order::Offer { .. } => return Err("A link takes one offer. Open another link.".into()),
        Order::Select { group } => select(cx, desk, group)?,
        Order::Monitor { groups } if groups.len() > MAX_MONITORED => {
            return Err(format!("A console monitors at most {MAX_MONITORED} groups."));
        }
        Order::Monitor { mut groups } => {
            groups.retain(|name| cx.directory.find_group(name).is_some());
            desk.names.monitored = groups;
            tune(cx, desk);
        }
        Order::Press { turn } => {
            desk.release(cx);
            let pressed = match audio.is_up() {
                true => press(cx, desk, turn),
                false => Err("You cannot talk, because the audio link is not up.".into()),
            };
            if let Err(reason) = pressed {
                desk.report(cx, Report::Floor { turn, group: None, state: Floor::Idle { reason } });
            }
        }
        Order::Release => desk.release(cx),
        Order::Raise { condition } => raise(cx, desk, condition),
        Order::Cancel { condition, call: Some(id), .. } => {
            let call = desk.calls.iter().find(|call| call.leg == LegId(id));
            let leg = call.ok_or("That call is over.")?.leg;
            cx.input(desk.user, Input::Cancel(Cancel::OnLeg(leg, condition)));
        }
        Order::Cancel { condition, group, call: None } => {
            let named = group.map(|name| find_group(cx, desk, &name)).transpose()?;
            let group = named.or(desk.selected).ok_or("Select a group first.")?;
            let place = place_of(cx, desk, group, named.is_some());
            return Ok(Some(Input::Cancel(Cancel::Supervised(place, condition))));
        }
        Order::Alert => {
            let target = desk.selected.map(AlertTarget::Group);
            return Ok(Some(Input::Alert { client: Client::Console, leg: None, target }));
        }
        Order::CancelAlert => {
            return Ok(Some(Input::Cancel(admin::alerts_of(cx, Some(desk.user), desk.user))));
        }
        Order::Call { user, duplex, emergency } => call(cx, desk, &user, (duplex, emergency))?,
        Order::Broadcast { group, area } => broadcast(cx, desk, &group, area)?,
        Order::Answer { id } => answer(cx, desk, LegId(id))?,
        Order::HangUp { id } => {
            if let Some(call) = desk.calls.iter().find(|call| call.leg == LegId(id)) {
                let declines = call.stage == Stage::Incoming;
                let how = if declines { Departure::Declined } else { Departure::HungUp };
                desk.leave(cx, LegId(id), how);
            }
        }
    }
    Ok(None)
}

fn find_group(cx: &Context, desk: &Desk, name: &str) -> Result<GroupId, Obstacle> {
    cx.directory.access(desk.user).group(name).map_err(|_| "There is no such group.".into())
}

/// Where a condition that was raised from `group` stands: in its regroup, or unless the group was
/// named, wherever the line was taken for it.
fn place_of(cx: &Context, desk: &Desk, group: GroupId, is_named: bool) -> GroupId {
    let line = desk.line.filter(|_| !is_named).and_then(|line| line.group);
    let regroup = cx.directory.regrouped_into(group);
    line.or(regroup.filter(|&it| cx.directory.access(desk.user).sees_group(it))).unwrap_or(group)
}

/// A selection that fails leaves none, so that nobody talks on a group that they meant to leave.
fn select(cx: &mut Context, desk: &mut Desk, name: Option<String>) -> Result<(), Obstacle> {
    let found = name.as_ref().map(|name| find_group(cx, desk, name)).transpose();
    desk.names.selected = name.filter(|_| found.is_ok());
    let group = found.clone().unwrap_or_default();
    if std::mem::replace(&mut desk.selected, group) != group {
        desk.leave_line(cx);
    }
    found.map(drop)
}

fn tune(cx: &mut Context, desk: &Desk) {
    cx.input(desk.user, Input::Tune(desk.device, cx.directory.find_groups(&desk.names.monitored)));
}

/// Gives the console's names the meaning that they have now that a regroup has formed or gone.
pub(super) fn follow_regroup(cx: &mut Context, desk: &mut Desk) {
    let name = desk.names.selected.clone().filter(|name| find_group(cx, desk, name).is_ok());
    if name.is_some() {
        _ = select(cx, desk, name);
    }
    tune(cx, desk);
    desk.report(cx, Report::Regrouped);
}

/// The key is for the console's call, if that has a floor, and otherwise for the selected group.
fn press(cx: &mut Context, desk: &mut Desk, number: u32) -> Result<(), Obstacle> {
    let in_call = desk.engaged().filter(|call| !call.duplex).map(|it| (it.leg, it.id.group()));
    let (leg, group) = match in_call.or(desk.line.map(|line| (line.leg, line.group))) {
        Some((leg, group)) => {
            cx.input(desk.user, Input::Press(leg, Press::at(cx.now)));
            (leg, group)
        }
        None => {
            let group = desk.selected.ok_or("Select a group to talk on.")?;
            let leg = desk.dial(cx, Target::Group(group), |dial| dial.wants_floor = true);
            desk.line = Some(Line { leg, group: None });
            (leg, Some(group))
        }
    };
    desk.turn = Some(Turn { number, leg, group, is_answered: false });
    Ok(())
}

fn raise(cx: &mut Context, desk: &mut Desk, condition: Condition) {
    // A call that has the key would keep the user from being heard where they call for help.
    if let Some(leg) = desk.engaged().filter(|call| !call.duplex).map(|call| call.leg) {
        desk.leave(cx, leg, Departure::Lost);
    }
    if let Some(Line { leg, group: Some(_) }) = desk.line {
        let press = Press::at(cx.now);
        return cx.input(desk.user, Input::Raise { leg, condition, press, alert: false });
    }
    // A line that still waits for room waits at the rank that it was dialled with.
    desk.leave_line(cx);
    let usable = desk.selected.filter(|&it| cx.directory.access(desk.user).talks_on(it));
    let target = usable.map_or(Target::Selected, Target::Group);
    let leg = desk.dial(cx, target, |dial| dial.raise = Some(condition));
    desk.line = Some(Line { leg, group: None });
}

fn require_free(desk: &Desk) -> Result<(), Obstacle> {
    desk.engaged().map_or(Ok(()), |call| Err(format!("End your call with {} first.", call.with)))
}

fn call(
    cx: &mut Context,
    desk: &mut Desk,
    name: &str,
    (duplex, emergency): (bool, bool),
) -> Result<(), Obstacle> {
    require_free(desk)?;
    let callee = cx.directory.find_user(name).ok_or("There is no such user.")?;
    let target = Target::User { callee, floor_control: !duplex, answer: Answer::Usual };
    let leg = desk.dial(cx, target, |dial| dial.raise = emergency.then_some(Condition::Emergency));
    let (id, with) = (CallId::Private(leg), cx.directory.user(callee).name.clone());
    desk.calls.push(Call { leg, id, kind: Kind::Private, with, stage: Stage::Dialling, duplex });
    desk.report_calls(cx);
    Ok(())
}

fn broadcast(
    cx: &mut Context,
    desk: &mut Desk,
    name: &str,
    area: Option<String>,
) -> Result<(), Obstacle> {
    require_free(desk)?;
    let group = find_group(cx, desk, name)?;
    let unreadable = "The area is neither a circle nor a polygon that can be used.";
    let area = area.map(|text| Area::parse(&text).map(Arc::new).ok_or(unreadable)).transpose()?;
    let leg = desk.dial(cx, Target::Broadcast(group, area), |_| {});
    desk.leave_line(cx);
    let entry = cx.directory.group(group);
    let kind = if entry.kind == GroupKind::System { Kind::System } else { Kind::Broadcast };
    let (id, with) = (group.into(), entry.name.clone());
    desk.calls.push(Call { leg, id, kind, with, stage: Stage::Dialling, duplex: false });
    desk.report_calls(cx);
    Ok(())
}

/// Answering ends the call that the console is in, since it has one microphone.
fn answer(cx: &mut Context, desk: &mut Desk, leg: LegId) -> Result<(), Obstacle> {
    let is_it = |call: &Call| call.leg == leg && call.stage == Stage::Incoming;
    if !desk.calls.iter().any(is_it) {
        return Err("That call is no longer ringing.".into());
    }
    if let Some(other) = desk.engaged().map(|call| call.leg) {
        desk.leave(cx, other, Departure::HungUp);
    }
    desk.lose_turn(cx, "You have answered a call.".into());
    desk.calls.iter_mut().filter(|call| is_it(call)).for_each(|call| call.stage = Stage::Up);
    cx.input(desk.user, Input::Encrypted(leg, true));
    cx.input(desk.user, Input::Answered(leg));
    desk.report_calls(cx);
    Ok(())
}
