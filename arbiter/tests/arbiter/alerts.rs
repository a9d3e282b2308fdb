//! Emergency alerts, and the emergency state.

use pressel_arbiter::*;

use crate::scene::*;

const CREW: &[Name] = &["alice", "bob", "chief"];

fn crew(change: impl FnOnce(Cast) -> Cast) -> Scene {
    let cast = |cast: Cast| cast.chat("ems", &["alice", "ed"]).right("chief", Right::CancelAny);
    Scene::fire(CREW, |it| change(cast(it)))
}

fn alerts_told(net: &Scene, name: Name) -> (usize, usize) {
    let count =
        |wanted: fn(&Notice) -> bool| net.notices(name).into_iter().filter(|it| wanted(it)).count();
    (
        count(|it| matches!(it, Notice::Alert(_))),
        count(|it| matches!(it, Notice::AlertCancelled(..))),
    )
}

#[test]
fn an_alert_reaches_the_group_and_starts_no_emergency_call() {
    let mut net = crew(|cast| cast);
    net.register(&["ed"]);
    net.alert("alice");

    assert_eq!((alerts_told(&net, "bob"), alerts_told(&net, "ed")), ((1, 0), (0, 0)));
    assert_eq!((net.condition("fire"), net.talker("fire")), (None, None));
    assert!(net.arbiter.in_emergency(net.id("alice")));
}

#[test]
fn every_transmission_is_an_emergency_until_the_user_cancels() {
    let mut net = crew(|cast| cast);
    net.alert("alice");
    net.press("bob");
    net.press("alice");
    assert_eq!((net.condition("fire"), net.talker("fire")), (Some(Emergency), Some("alice")));

    net.dial("alice", "ems");
    net.press("alice");
    assert_eq!(net.condition("ems"), Some(Emergency));

    net.cancel("alice");
    assert_eq!((net.condition("fire"), net.condition("ems")), (None, None));
    assert_eq!(alerts_told(&net, "bob"), (1, 1));
    assert!(!net.arbiter.in_emergency(net.id("alice")));
}

#[test]
fn others_need_the_right_to_cancel_and_cannot_end_a_phones_emergency_state() {
    let mut net = crew(|cast| cast);
    net.alert("alice");
    net.cancel("bob");
    assert_eq!(net.verdict("bob"), (Verdict::Refused(Request::CancelAlert), Rule::NoRight));

    net.cancel("chief");
    assert_eq!((net.arbiter.alerts().count(), alerts_told(&net, "alice")), (0, (0, 1)));
    assert!(net.arbiter.in_emergency(net.id("alice")));

    net.cancel("alice");
    assert!(!net.arbiter.in_emergency(net.id("alice")));
}

#[test]
fn the_sender_is_affiliated_at_once_and_a_device_that_registers_later_is_told() {
    let mut net = Cast::default().chat("fire", CREW).start();
    net.alert("alice");
    assert_eq!(net.view("fire").affiliated, [net.id("alice")]);

    net.register(&["bob", "bob"]);
    assert_eq!(alerts_told(&net, "bob"), (1, 0));
}

#[test]
fn an_alert_can_go_to_a_dispatcher_and_to_everyone_near() {
    let near = |metres: f64| Position::new(50.0 + metres / 111_195.0, 8.0);
    let mut net = crew(|cast| {
        let cast = cast
            .user("ed", |it| it.position = near(400.0))
            .user("bob", |it| it.position = near(600.0));
        cast.user("alice", |alice| {
            alice.alert_target = Some(AlertTarget::User(UserId(2)));
            (alice.position, alice.alert_radius) = (near(0.0), Some(500.0));
        })
    });
    net.register(&["ed"]);
    net.alert("alice");
    net.act("ed", Input::Locate(near(9000.0).unwrap()));
    net.cancel("alice");

    assert_eq!(["chief", "ed", "bob"].map(|it| alerts_told(&net, it)), [(1, 1), (1, 1), (0, 0)]);
}

#[test]
fn an_emergency_can_be_set_to_send_an_alert_too() {
    let mut net = crew(|cast| cast.user("alice", |alice| alice.alert_on_emergency = true));
    net.raise("alice", Emergency);

    assert_eq!(alerts_told(&net, "bob"), (1, 0));
}

#[test]
fn unverified_alerts_are_off_unless_given_a_target_and_are_rationed() {
    let mut net = crew(|cast| cast);
    net.arbiter.unverified_alert(net.now, "alice", None);
    assert_eq!(net.arbiter.alerts().count(), 0);

    let mut net = crew(|cast| {
        cast.policy(|policy| {
            policy.unverified_target = Some(AlertTarget::User(UserId(2)));
            policy.unverified_per_minute = 2;
        })
    });
    for (name, pause) in [("a", 0), ("b", 0), ("c", 60), ("alice", 0)] {
        net.arbiter.unverified_alert(net.now, name, None);
        net.drain();
        net.wait(pause);
    }
    assert_eq!((alerts_told(&net, "chief"), alerts_told(&net, "bob")), ((3, 0), (0, 0)));
    assert!(!net.arbiter.in_emergency(net.id("alice")));

    net.act(
        "chief",
        Input::Cancel(Cancel::AlertsOf(None, net.arbiter.alerts().map(|it| it.target).collect())),
    );
    assert_eq!(net.arbiter.alerts().count(), 0);
}
