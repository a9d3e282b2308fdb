//! Every pair of classes: on the floor, for resources, and for listening.

use pressel_arbiter::Class::{Emergency as E, ImminentPeril as P, Normal as N, System as S};
use pressel_arbiter::*;

use crate::scene::{Cast, Name, Scene};

/// The class that is there first, the class that comes, and whether the newcomer takes the floor,
/// takes the only call that there is room for, and is the one that a member of both hears.
const PAIRS: [(Class, Class, bool, bool, bool); 16] = [
    (N, N, false, false, false),
    (N, P, true, true, true),
    (N, E, true, true, true),
    (N, S, true, true, true),
    (P, N, false, false, false),
    (P, P, false, false, false),
    (P, E, true, true, true),
    (P, S, true, true, true),
    (E, N, false, false, false),
    (E, P, false, false, false),
    (E, E, false, false, false),
    (E, S, true, false, true),
    (S, N, false, false, false),
    (S, P, false, false, false),
    (S, E, false, false, false),
    (S, S, false, false, false),
];

fn kind(classes: &[Class]) -> GroupKind {
    if classes.contains(&S) { GroupKind::System } else { GroupKind::Chat }
}

fn authorise(cast: Cast, name: Name, class: Class) -> Cast {
    if class == S { cast.right(name, Right::SystemCall) } else { cast }
}

/// Dials `group` and asks for its floor at `class`.
fn speak(net: &mut Scene, name: Name, group: Name, class: Class) {
    match class {
        E => net.dial_raising(name, group, Condition::Emergency),
        P => net.dial_raising(name, group, Condition::ImminentPeril),
        N | S => {
            net.dial(name, group);
            net.press(name);
        }
    }
}

/// Ann and Ben each have a group, with Pat in both.
fn two_groups(first: Class, second: Class) -> Cast {
    let cast = Cast::default().group("a", kind(&[first]), &["ann", "pat"]);
    let cast = cast.group("b", kind(&[second]), &["ben", "pat"]);
    authorise(authorise(cast, "ann", first), "ben", second)
}

fn takes_the_floor(first: Class, second: Class) -> bool {
    let cast = Cast::default().group("a", kind(&[first, second]), &["ann", "ben", "pat"]);
    let mut net = authorise(authorise(cast, "ann", first), "ben", second).start();
    if (first, second) == (N, S) {
        // Normal speech on a System Call's group happens only while a condition keeps it open.
        net.dial_raising("pat", "a", Condition::ImminentPeril);
        net.release("pat");
    }
    net.dial_with("pat", Target::Standby, None);
    speak(&mut net, "ann", "a", first);
    assert_eq!(net.talker("a"), Some("ann"));
    speak(&mut net, "ben", "a", second);
    net.talker("a") == Some("ben")
}

fn takes_the_resources(first: Class, second: Class) -> bool {
    let mut net = two_groups(first, second).policy(|it| it.limits.total.calls = Some(1)).start();
    speak(&mut net, "ann", "a", first);
    speak(&mut net, "ben", "b", second);
    assert_ne!(net.view("a").status.is_running(), net.view("b").status.is_running());
    net.view("b").status.is_running()
}

fn is_heard(first: Class, second: Class) -> bool {
    let mut net = two_groups(first, second).start();
    net.dial_with("pat", Target::Standby, None);
    speak(&mut net, "ann", "a", first);
    assert_eq!(net.heard_by("pat"), ["ann"]);
    speak(&mut net, "ben", "b", second);
    net.heard_by("pat") == ["ben"]
}

#[test]
fn every_pair_of_classes_on_the_floor_for_resources_and_for_listening() {
    for (first, second, floor, resources, heard) in PAIRS {
        assert_eq!(takes_the_floor(first, second), floor, "floor: {second:?} after {first:?}");
        assert_eq!(
            takes_the_resources(first, second),
            resources,
            "room: {second:?} after {first:?}"
        );
        assert_eq!(is_heard(first, second), heard, "listening: {second:?} after {first:?}");
    }
}
