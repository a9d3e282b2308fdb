//! What must hold after every step, and once the storm is over.

use std::collections::HashMap;
use std::time::Duration;

use pressel_arbiter::{AlertTarget, CallId, Cancel, Condition, Input, Sender, Source};
use pressel_sip::Transport;

use super::device::Help;
use super::town::{DISPATCHER, GROUPS};
use super::world::{Weather, World};
use crate::control::Raised;
use crate::control::effects::routes::channel;

/// The calls for help that the server has acknowledged, and that nobody may have cancelled since.
#[derive(Default)]
pub(super) struct Promises {
    /// Each with the step at which it was first sent.
    made: Vec<(&'static str, Help, u64)>,
    /// The last step at which anything came from a user that may be a cancel.
    cancelled: HashMap<&'static str, u64>,
    /// Whether requests wait in line, so that a cancel which has come may yet take effect.
    pub(super) is_waiting: bool,
    waiting: Vec<&'static str>,
}

impl Promises {
    pub(super) fn note_cancel(&mut self, user: &'static str, step: u64) {
        self.cancelled.insert(user, step);
        self.waiting.push(user);
    }
}

pub(super) fn always(world: &mut World<'_>) {
    let World { devices, promises, step, .. } = world;
    for device in devices {
        promises.made.extend(device.promises.drain(..).map(|(help, at)| (device.user, help, at)));
    }
    promises.cancelled.extend(promises.waiting.iter().map(|&user| (user, *step)));
    promises.is_waiting &= world.control.has_work();
    promises.waiting.retain(|_| promises.is_waiting);
    let Promises { made, cancelled, .. } = promises;
    made.retain(|&(user, _, at)| {
        [user, DISPATCHER].iter().all(|it| cancelled.get(it).is_none_or(|&last| last < at))
    });
    if world.is_up() {
        each_floor_has_the_arbiters_talker(world);
        nobody_hears_what_they_may_not(world);
        nothing_acknowledged_is_lost(world);
    }
}

/// [`Wiring`](super::wiring::Wiring) sees to it that there are not two.
fn each_floor_has_the_arbiters_talker(world: &World<'_>) {
    let cx = &world.control.cx;
    for group in cx.directory.groups() {
        let wired = world.wiring.talkers.get(&channel(Source::Floor(group.into())));
        let burst = cx.arbiter.status(group.into()).and_then(|status| status.burst);
        let granted =
            burst.map(|it| cx.calls.seats.get(&it.leg).map_or(it.leg.0, |seat| seat.microphone.0));
        assert!(
            wired.is_none_or(|leg| Some(leg.0) == granted),
            "{wired:?} is heard, and {burst:?} has the floor"
        );
    }
}

fn nobody_hears_what_they_may_not(world: &World<'_>) {
    let (cx, talkers) = (&world.control.cx, &world.wiring.talkers);
    for (leg, wire) in &world.wiring.legs {
        let Some((&heard, talker)) = wire.hears.and_then(|it| talkers.get_key_value(&it)) else {
            continue;
        };
        let name = world.user_at(wire.remote);
        let user = cx.directory.find_user(name);
        let group = cx.directory.groups().find(|&it| channel(Source::Floor(it.into())) == heard);
        let may = user.is_some_and(|user| match group {
            Some(group) => {
                let is_open = !cx.directory.group(group).closed;
                cx.directory.is_member(user, group) || (name == DISPATCHER && is_open)
            }
            None => {
                let other = cx.directory.find_user(world.user_at(world.wiring.legs[talker].remote));
                let parties =
                    |it: &pressel_arbiter::Status| [[it.caller, it.callee], [it.callee, it.caller]];
                talker == leg
                    || cx.arbiter.running().any(|it| parties(it).contains(&[Some(user), other]))
            }
        });
        assert!(may, "{name} may not hear {heard:?} on {leg:?}");
    }
}

fn nothing_acknowledged_is_lost(world: &World<'_>) {
    let cx = &world.control.cx;
    for &(name, help, step) in &world.promises.made {
        let user = cx.directory.find_former_user(name);
        let has_raised = |it| {
            cx.arbiter
                .urgent()
                .any(|status| user.is_some_and(|user| status.initiators(it).contains(&user)))
        };
        let stands = match help {
            Help::Emergency => has_raised(Condition::Emergency),
            Help::Peril => has_raised(Condition::ImminentPeril),
            Help::Alert => cx
                .arbiter
                .alerts()
                .any(|alert| user.map(Sender::User).as_ref() == Some(&alert.sender)),
        };
        assert!(stands, "{name}'s {help:?} from step {step} is lost");
    }
}

pub(super) fn aftermath(world: &mut World<'_>) {
    world.tell(format_args!("the storm is over"));
    world.run(Duration::from_secs(1));
    world.weather = Weather { lost: 0, repeated: 0, crowded: 0, ..world.weather };
    while !world.is_up() {
        world.run(Duration::from_secs(1));
    }
    an_emergency_gets_through(world);

    // Those who queued get their turns, and say nothing.
    let talks = |world: &World<'_>| world.control.cx.arbiter.running().any(|it| it.burst.is_some());
    let is_freed = (0..60).any(|_| {
        world.run(Duration::from_secs(5));
        !talks(world)
    });
    assert!(is_freed, "a floor is never freed");

    everyone_goes(world);
    nothing_is_left(world);
}

fn an_emergency_gets_through(world: &mut World<'_>) {
    let at = world.add_device(DISPATCHER, false, Transport::Udp);
    let step = world.step;
    world.devices[at].dial(world.now, ("emergency", true), "", Some((Help::Emergency, step)));
    world.run(Duration::from_secs(5));
    let cx = &world.control.cx;
    let user = cx.directory.find_user(DISPATCHER).unwrap();
    let stands = cx.arbiter.urgent().any(|it| it.initiators(Condition::Emergency).contains(&user));
    // A cancel from the storm may have come late.
    let is_cancelled = world.promises.cancelled.get(DISPATCHER).is_some_and(|&at| at >= step);
    assert!(stands || is_cancelled, "an emergency does not get through");
}

/// Those who can, hang up. The others are never heard from again.
fn everyone_goes(world: &mut World<'_>) {
    for (console, _) in world.consoles.clone() {
        world.control.close_console(world.now, console);
    }
    for _ in 0..2 {
        for device in world.devices.iter_mut().filter(|it| !it.is_gone) {
            device.answers = Some(pressel_sip::Status::BUSY_HERE);
            (0..device.calls.len()).rev().for_each(|at| device.hang_up(world.now, at));
        }
        // Until the last repeat of any request has come.
        world.run(Duration::from_secs(40));
    }
    // A private emergency whose phone has vanished leaves an alert.
    world.run(Duration::from_secs(400));
    world.promises.note_cancel(DISPATCHER, world.step);
    let directory = world.control.directory().clone();
    let (by, mut admin) =
        (directory.find_user(DISPATCHER).unwrap(), world.control.admin(world.now));
    for emergency in admin.emergencies() {
        // A closed group's is beyond the dispatcher, so its initiator cancels it.
        let cancels = match emergency.raised {
            Raised::Condition(status, condition, user) => {
                let CallId::Group(group) = status.call else { continue };
                [
                    (by, Cancel::Supervised(group, condition)),
                    (user, Cancel::OnGroup(group, condition)),
                ]
            }
            Raised::Alert(alert) => {
                let targets: Vec<AlertTarget> = vec![alert.target];
                [(); 2].map(|()| (by, Cancel::AlertsOf(alert.sender.user(), targets.clone())))
            }
        };
        cancels.into_iter().for_each(|(user, cancel)| _ = admin.act(user, Input::Cancel(cancel)));
    }
    let is_restless = world.run_until(world.now + Duration::from_secs(2 * 3600));
    assert!(!is_restless, "a timer is left behind");
}

fn nothing_is_left(world: &World<'_>) {
    let (control, cx) = (&world.control, &world.control.cx);
    let passing = ["dialogs", "registrations", "conditions", "alerts"];
    let rows = world.disk.rows.0.keys().filter(|(table, _)| passing.contains(table));
    let present = GROUPS.iter().filter_map(|name| cx.arbiter.group(cx.directory.find_group(name)?));
    let counts = [
        ("legs", control.legs.len() + cx.calls.seats.len() + world.wiring.legs.len()),
        ("devices", control.registrar.len() + control.consoles.len()),
        (
            "calls",
            cx.arbiter.calls() + cx.calls.len() + cx.calls.feeds.len() + world.wiring.talkers.len(),
        ),
        ("members", present.map(|it| it.present.len() + it.queue.len()).sum()),
        ("conditions", cx.arbiter.urgent().count() + cx.arbiter.alerts().count()),
        ("transactions", cx.transactions.server_count() + cx.transactions.client_count()),
        ("rows", rows.count()),
        // The first for audio, its reports, floor control and browsers stay open.
        ("ports", (world.sockets.count() - 4).max(0) as usize),
    ];
    let left = Vec::from_iter(counts.into_iter().filter(|(_, count)| *count > 0));
    assert!(left.is_empty(), "left behind: {left:?}");
}
