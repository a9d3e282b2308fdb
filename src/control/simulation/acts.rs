//! What people, networks and administrators do during the storm.

use std::time::{Duration, Instant};

use pressel_arbiter::{Condition, Input};
use pressel_media::{Event, LegId};
use pressel_sip::{Status, Transport};
use serde_json::json;

use super::device::Help;
use super::town::{DISPATCHER, GROUPS, USERS};
use super::world::{Parcel, Weather, World};
use crate::control::admin::Update;
use crate::control::console::protocol::Order;
use crate::directory::{Actor, Draft};
use crate::sdp::BrowserOffer;

/// Long enough to outlast most storms, and short enough to run out in the others.
pub(super) const REGISTRATION: u32 = 300;

pub(super) fn storm(world: &mut World<'_>) {
    let random = &mut world.random;
    let (lost, repeated) = (pick(random, &[0, 0, 5, 30]), pick(random, &[0, 10]));
    let (delay, crowded) = (pick(random, &[0, 5, 50, 900]), pick(random, &[0, 0, 50]));
    world.weather = Weather { lost, repeated, delay, crowded };
    for _ in 0..world.random.usize(3..=7) {
        let random = &mut world.random;
        let (user, is_radio) = (pick(random, &USERS), random.bool());
        let transport = pick(
            random,
            &[Transport::Udp; 6]
                .into_iter()
                .chain([Transport::Tcp, Transport::Tls])
                .collect::<Vec<_>>(),
        );
        let at = world.add_device(user, is_radio, transport);
        world.devices[at].register(world.now, REGISTRATION);
    }
    let most = pick(&mut world.random, &[12, 12, 12, 12, 20, 20, 20, 40, 40, 120]);
    for _ in 0..world.random.usize(8..=most) {
        let longest =
            pick(&mut world.random, &[0, 10, 100, 100, 1000, 1000, 1000, 5000, 5000, 40_000]);
        let pause = Duration::from_millis(world.random.u64(..=longest));
        world.run(pause);
        for (console, _) in world.consoles.clone() {
            world.control.console_order(world.now, console, Order::Alive);
        }
        match world.random.u8(..100) {
            ..76 => by_device(world),
            _ if !world.is_up() => {}
            76..86 => by_console(world),
            86..95 => by_administrator(world),
            _ => restart(world),
        }
    }
}

fn pick<T: Copy>(random: &mut fastrand::Rng, among: &[T]) -> T {
    among[random.usize(..among.len())]
}

fn flag(name: &str, value: bool) -> String {
    format!("<{name}-ind><mcpttBoolean>{value}</mcpttBoolean></{name}-ind>")
}

fn about(group: &str) -> String {
    format!("<mcptt-request-uri><mcpttURI>sip:{group}@ptt.test</mcpttURI></mcptt-request-uri>")
}

fn by_device(world: &mut World<'_>) {
    let World { random, devices, now, step, .. } = world;
    let at = random.usize(..devices.len());
    let (device, now, step) = (&mut devices[at], *now, *step);
    let call = (!device.calls.is_empty()).then(|| random.usize(..device.calls.len()));
    let (group, roll) =
        (pick(random, &["fire", "fire", "police", "police", "secret", "patch"]), random.u8(..100));
    let (help, raising) =
        pick(random, &[(Help::Emergency, "emergency"), (Help::Peril, "imminentperil")]);
    let raising = flag(raising, true)
        + &if help == Help::Emergency { flag("alert", false) } else { String::new() };
    let cancelling = flag(pick(random, &["emergency", "imminentperil", "alert"]), false);
    match (roll, call) {
        _ if device.is_gone && random.bool() => return,
        _ if device.is_gone => device.is_gone = false,
        (..45, Some(call)) => return at_the_key(world, at, call),
        (45..52, Some(call)) => device.hang_up(now, call),
        (52..56, Some(call)) => device.pick_up(now, call),
        (56..60, Some(call)) if device.is_radio => {
            device.reinvite(now, call, &raising, Some((help, step)))
        }
        (60..63, Some(call)) => device.reinvite(now, call, &cancelling, None),
        (..68, _) => device.dial(now, (group, true), &about(group), None),
        (68..71, _) => {
            let to = pick(random, &["all", "siren", "echo"]);
            device.dial(
                now,
                (to, true),
                &(about(to) + "<broadcast-ind>true</broadcast-ind>"),
                None,
            );
        }
        (71..77, _) => {
            let help = random.u8(..3).eq(&0).then_some((Help::Emergency, step));
            let info =
                help.map(|_| flag("emergency", true) + &flag("alert", false)).unwrap_or_default();
            device.dial(
                now,
                (pick(random, &USERS), false),
                &format!("<session-type>private</session-type>{info}"),
                help,
            );
        }
        (77..84, _) => {
            let to = if help == Help::Emergency { "emergency" } else { "peril" };
            device.dial(now, (to, true), &(about(group) + &raising), Some((help, step)));
        }
        (84..87, _) => device.message(
            now,
            "alert",
            &(about(group) + &flag("alert", true)),
            Some((Help::Alert, step)),
        ),
        (87..90, _) => device.message(now, group, &(about(group) + &cancelling), None),
        (90..93, _) => device.register(now, pick(random, &[0, REGISTRATION, REGISTRATION])),
        (93..95, _) => {
            device.answers = pick(random, &[None, Some(Status::OK), Some(Status::BUSY_HERE)])
        }
        (95..97, _) => device.is_gone = true,
        (97..99, _) => {
            device.reboot();
            device.register(now, REGISTRATION);
        }
        _ => world.disconnect(at),
    }
    let device = &world.devices[at];
    world.tell(format_args!(
        "device {at} of {} (radio: {}) does {roll}",
        device.user, device.is_radio
    ));
}

fn at_the_key(world: &mut World<'_>, at: usize, call: usize) {
    type Make = fn(LegId, Instant, char) -> Event;
    let key: Make = |leg, at, key| Event::Key { leg, key, at };
    let audio: Make = |leg, at, _| Event::Audio { leg, at };
    let floor: Make = |leg, _, key| {
        let subtype = if key == '*' { 0x80 } else { 0x84 };
        Event::Floor {
            leg,
            bytes: [&[subtype, 204, 0, 2, 1, 2, 3, 4][..], b"MCPT"].concat().into(),
        }
    };
    let device = &world.devices[at];
    let keys = match device.is_radio {
        true => pick(&mut world.random, &["*", "*", "*a", "#", "a"]),
        false => pick(
            &mut world.random,
            &["*", "*", "*a", "*a", "#", "#", "a", "91", "92", "93", "90", "90", "1"],
        ),
    };
    world.tell(format_args!("device {at} of {} presses {keys}", device.user));
    let (from, press) = (device.media_address(call), if device.is_radio { floor } else { key });
    keys.chars()
        .for_each(|it| world.post(Parcel::Media(from, if it == 'a' { audio } else { press }, it)));
}

fn by_console(world: &mut World<'_>) {
    let random = &mut world.random;
    if world.consoles.is_empty() || random.u8(..10) == 0 {
        return open_console(world);
    }
    let (console, user) = pick(random, &world.consoles);
    let (group, other) =
        (Some(pick(random, &["fire", "police", "secret", "patch"]).into()), pick(random, &USERS));
    let condition = pick(random, &Condition::ALL);
    let own = world.control.cx.calls.seats.iter().filter(|(_, seat)| seat.device == console);
    let id = own.map(|(leg, _)| leg.0).max().unwrap_or(0);
    let order = match random.u8(..14) {
        0 => Order::Select { group },
        1..=3 => Order::Press { turn: world.step as u32 },
        4 => Order::Release,
        5 => Order::Raise { condition },
        6 => Order::Cancel { condition, group, call: None },
        7 => Order::Alert,
        8 => Order::CancelAlert,
        9 => Order::Call { user: other.into(), duplex: random.bool(), emergency: random.bool() },
        10 => Order::Answer { id },
        11 => Order::HangUp { id },
        12 => Order::Broadcast { group: pick(random, &["all", "fire"]).into(), area: None },
        _ => return world.control.close_console(world.now, console),
    };
    if matches!(order, Order::Cancel { .. } | Order::CancelAlert) {
        world.promises.note_cancel(user, world.step);
    }
    world.tell(format_args!("{user}'s console: {order:?}"));
    world.control.console_order(world.now, console, order);
}

fn open_console(world: &mut World<'_>) {
    let at = pick(&mut world.random, &[0, 3, 5, 5]);
    let Some(user) = world.control.directory().find_user(USERS[at]) else { return };
    let offer = BrowserOffer::parse(&crate::control::tests::browser_offer(2, b"")).unwrap();
    let (control, now) = (&mut world.control, world.now);
    let Ok(console) = control.open_console(now, user, (&offer, &[])) else { return };
    control.skip_handshake(console, ([10, 1, at as u8, 1], console.0 as u16).into());
    let groups = ["fire", "police", "secret", "all", "patch"].map(String::from).into();
    control.console_order(now, console, Order::Monitor { groups });
    control.console_order(
        now,
        console,
        Order::Select { group: Some(pick(&mut world.random, &GROUPS).into()) },
    );
    world.consoles.push((console, USERS[at]));
    world.tell(format_args!("{} opens a console", USERS[at]));
}

fn by_administrator(world: &mut World<'_>) {
    let World { random, control, now, .. } = world;
    let (user, group, roll) = (pick(random, &USERS[..5]), pick(random, &GROUPS), random.u8(..12));
    let directory = control.directory().clone();
    let (dispatcher, id) =
        (directory.find_user(DISPATCHER).unwrap(), directory.find_group(group).unwrap());
    let mut admin = control.admin(*now);
    let mut draft = Draft::new(directory.clone(), Actor::Operator);
    let keys = |value| serde_json::from_value(value).unwrap();
    let edited = match roll {
        0..=2 => {
            let mut members = directory.group(id).members.clone();
            match members.iter().position(|name| name == user) {
                Some(at) => _ = members.remove(at),
                None => members.push(user.into()),
            }
            draft.change_group(group, keys(json!({"members": members}))).is_ok()
        }
        3 => draft.change_group(group, keys(json!({"priority": random.u8(..20)}))).is_ok(),
        4 if directory.find_user(user).is_some() => draft.remove_user(user).is_ok(),
        4 | 5 => {
            draft.add_user(keys(json!({"name": user, "password": super::town::PASSWORD}))).is_ok()
        }
        6 | 7 => {
            let regroup = match random.u8(..3) {
                0 => json!({"name": "patch", "users": ["carol", "dave"]}),
                way => json!({"name": "patch", "groups": ["fire", "police"], "one-way": way == 1}),
            };
            admin
                .form_regroup(dispatcher, serde_json::from_value(regroup).unwrap())
                .is_ok_and(|_| false)
        }
        8 => admin.remove_regroup(dispatcher.into(), "patch").is_ok_and(|()| false),
        9 => {
            admin.end_call(id.into(), dispatcher.into());
            false
        }
        _ => directory.find_user(user).is_some_and(|it| {
            admin.act(it, Input::Affiliate(id, roll == 10)).is_ok_and(|()| false)
        }),
    };
    // As the editor does it: vetted, committed, and then put into force.
    if let Some(edit) = edited.then(|| draft.finish(&world.town.config).ok()).flatten() {
        let update = Update::new(&edit, &world.town.config, false);
        if admin.vet(&update).is_ok() {
            world.disk.rows.apply(edit.rows());
            admin.apply(update).unwrap();
        }
    }
    world.tell(format_args!("the administrator does {roll} about {user} and {group}"));
}

fn restart(world: &mut World<'_>) {
    let way = world.random.u8(..8);
    world.tell(format_args!("the server stops, in way {way}"));
    match way {
        0 => world.control.shut_down(world.now),
        1 => world.control.hand_over(world.now),
        _ => {}
    }
    if way < 2 {
        // Nothing is checked: a server that is leaving no longer keeps the relay up to date.
        world.carry_out();
        world.disk.commit();
    }
    let pause = pick(&mut world.random, &[0, 300, 300, 3000, 20_000, 200_000]);
    world.crash(Duration::from_millis(pause));
}
