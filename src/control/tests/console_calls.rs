//! A console's private calls, broadcasts and System Calls.

use serde_json::{Value, json};

use super::consoles::{control_room, hears_browser};
use super::rig::*;

fn call(user: &str) -> Value {
    json!({"type": "call", "user": user, "duplex": true, "emergency": false})
}

#[test]
fn a_phone_calls_a_console_and_both_are_heard_until_it_hangs_up() {
    let mut net = control_room("");
    let invite = net.dial("alice", "zoe");
    assert_eq!(invite.status(), 180);
    let id = net.call_at("zoe");
    net.order("zoe", json!({"type": "answer", "id": id}));
    net.speak(["alice"]);
    net.forget();
    net.speak_from_browser("zoe");

    assert!(hears_browser(&mut net, "alice"));
    assert_eq!(net.sounded("zoe"), ["alice"]);
    net.hang_up("alice");
    assert_eq!(net.reported("zoe"), ["calls: incoming alice", "calls: up alice", "calls:"]);
}

#[test]
fn the_key_takes_the_microphone_from_a_private_call_to_the_group_and_back() {
    let mut net = control_room("");
    net.order("zoe", call("dave"));
    net.select_and_press("zoe", "fire");
    net.forget();
    net.speak_from_browser("zoe");
    assert!(hears_browser(&mut net, "bob") && !hears_browser(&mut net, "dave"));

    net.order("zoe", json!({"type": "release"}));
    net.forget();
    net.speak_from_browser("zoe");
    assert!(!hears_browser(&mut net, "bob") && hears_browser(&mut net, "dave"));
}

#[test]
fn a_call_that_fails_says_why() {
    let mut net = control_room("").consoles(["carol"]);
    net.order("zoe", call("nobody"));
    assert_eq!(net.reported("zoe"), ["There is no such user."]);

    net.order("zoe", call("erin"));
    let unreachable = "The call was refused, because the person called cannot be reached.";
    assert_eq!(net.reported("zoe"), ["calls: dialling erin", unreachable, "calls:"]);

    net.order("zoe", call("carol"));
    let id = net.call_at("carol");
    net.order("carol", json!({"type": "hang-up", "id": id}));
    let declined = "The call was refused, because the person called declined.";
    assert_eq!(net.reported("zoe")[1..], ["calls: ringing carol", declined, "calls:"]);
}

#[test]
fn a_broadcast_reaches_only_its_area() {
    let mut net =
        control_room("user.alice.position = [51.5, 0.0]\nuser.bob.position = [52.5, 0.0]");
    net.order("zoe", json!({"type": "broadcast", "group": "fire", "area": "51.5:0:500"}));
    net.order("zoe", json!({"type": "press", "turn": 1}));
    net.forget();
    net.speak_from_browser("zoe");

    assert!(hears_browser(&mut net, "alice"));
    assert_eq!(net.calls("bob"), NOTHING);
    assert_eq!(net.reported("zoe"), ["calls: dialling fire", "calls: up fire", "talking on fire"]);
}

#[test]
fn a_system_call_takes_its_right_and_sounds_on_a_console_that_monitors_nothing() {
    let settings = "group.all = { kind = 'system', members = ['alice', 'carol'] }";
    let mut net = control_room(settings).consoles(["carol"]);
    net.order("zoe", json!({"type": "broadcast", "group": "all"}));
    assert_eq!(net.reported("zoe")[1], "The call was refused, because the user lacks the right.");

    net.change_user("zoe", "zoe", r#"{"rights": ["dispatch", "system-call", "admin"]}"#).unwrap();
    net.order("zoe", json!({"type": "broadcast", "group": "all"}));
    net.order("zoe", json!({"type": "press", "turn": 1}));
    net.speak_from_browser("zoe");
    assert_eq!(net.sounded("carol"), ["all"]);

    let id = net.call_at("zoe");
    net.order("zoe", json!({"type": "hang-up", "id": id}));
    assert_eq!(net.calls("alice"), NOTHING);
}

/// Carol, at a console, has a call with a floor with Zoe, and has selected fire.
fn half_duplex(emergency: bool) -> Scene {
    let mut net = control_room("").consoles(["carol"]);
    net.order("carol", json!({"type": "select", "group": "fire"}));
    let call = json!({"type": "call", "user": "zoe", "duplex": false, "emergency": emergency});
    net.order("carol", call);
    let id = net.call_at("zoe");
    net.order("zoe", json!({"type": "answer", "id": id}));
    net
}

fn standing(net: &mut Scene) -> Vec<&'static str> {
    let all = net.control(|it, now| it.admin(now).emergencies());
    all.iter().map(|it| it.raised.kind()).collect()
}

#[test]
fn an_emergency_call_that_a_reloaded_page_breaks_off_stays_before_the_control_room() {
    let mut net = half_duplex(true);
    net.drop_link("zoe");
    assert_eq!(standing(&mut net), ["alert"]);
}

#[test]
fn a_private_calls_emergency_is_cancelled_by_the_calls_number() {
    let mut net = half_duplex(true);
    net.dial("alice", "emergency");
    let id = net.call_at("carol");
    net.order("zoe", json!({"type": "cancel", "condition": "emergency", "call": id}));
    assert_eq!(standing(&mut net).len(), 2, "it is not a call of Zoe's console");

    net.order("carol", json!({"type": "cancel", "condition": "emergency", "call": id}));
    assert_eq!(standing(&mut net).len(), 1);
    net.speak(["alice"]);
    assert_eq!(net.sounded("zoe"), ["fire"]);
}

#[test]
fn whoever_raises_an_emergency_during_a_private_call_is_heard_on_the_group() {
    let mut net = half_duplex(false);
    net.order("carol", json!({"type": "raise", "condition": "emergency"}));
    net.order("carol", json!({"type": "press", "turn": 1}));
    net.speak_from_browser("carol");
    assert_eq!(net.sounded("zoe"), ["fire"]);
}
