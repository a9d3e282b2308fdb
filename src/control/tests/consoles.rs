//! A dispatcher at a browser console hears many groups and talks on one.

use serde_json::json;

use super::rig::*;

/// Zoe dispatches, and is in no group.
const DISPATCH: &str = r#"
    user.zoe.rights = ["dispatch", "emergency", "alert", "private-call", "broadcast", "regroup", "admin"]
"#;

pub(super) fn control_room(settings: &str) -> Scene {
    Scene::new(&format!("{DISPATCH}\n{settings}"))
        .phones(["alice", "bob", "dave"])
        .consoles(["zoe"])
}

/// Whether any sound but silence and tones has reached a phone.
pub(super) fn hears_browser(net: &mut Scene, who: &str) -> bool {
    let (tones, packets) = (net.tones(who), net.rtp(who));
    let is_loud = |packet: &&rtc_rtp::Packet| packet.payload.iter().any(|byte| byte & 0x70 < 0x40);
    tones.is_empty() && packets.iter().filter(is_loud).count() >= 5
}

#[test]
fn a_dispatcher_talks_on_a_group_without_being_a_member_and_does_not_hear_themselves() {
    let mut net = control_room("");
    net.monitor("zoe", &["fire"]);
    net.select_and_press("zoe", "fire");
    net.forget();
    net.speak_from_browser("zoe");

    assert_eq!(net.reported("zoe"), ["talking on fire"]);
    assert!(hears_browser(&mut net, "bob"));
    assert_eq!(net.sounded("zoe"), NOTHING);

    net.order("zoe", json!({"type": "release"}));
    net.forget();
    net.speak_from_browser("zoe");
    assert!(!hears_browser(&mut net, "bob"));

    net.wait(31_000);
    assert_eq!(net.calls("bob"), NOTHING, "a console keeps no call up by listening");
    assert_eq!(net.reported("zoe"), NOTHING);
}

#[test]
fn monitored_groups_sound_at_once_and_their_talkers_are_not_alone() {
    let mut net = control_room("");
    net.monitor("zoe", &["fire", "police"]);
    net.dial_and_press("alice", "fire");
    net.dial_and_press("dave", "police");
    net.speak(["alice", "dave"]);
    assert_eq!(net.sounded("zoe"), ["fire", "police"]);

    net.monitor("zoe", &["police"]);
    net.speak(["alice", "dave"]);
    assert_eq!(net.sounded("zoe"), ["police"]);
}

#[test]
fn with_too_few_tracks_the_highest_bursts_are_heard() {
    let mut net =
        Scene::new(&format!("{DISPATCH}\ngroup.police.priority = 9")).phones(["alice", "dave"]);
    net.open_console("zoe", 1, true);
    net.monitor("zoe", &["fire", "police"]);
    net.dial_and_press("alice", "fire");
    net.dial_and_press("dave", "police");
    net.speak(["alice", "dave"]);
    assert_eq!(net.sounded("zoe"), ["police"]);

    net.raise_emergency("alice");
    net.speak(["alice", "dave"]);
    assert_eq!(net.sounded("zoe"), ["fire"]);
}

#[test]
fn an_emergency_cuts_the_dispatcher_off_and_sounds_though_nothing_is_monitored() {
    let mut net = control_room("");
    net.select_and_press("zoe", "fire");
    net.raise_emergency("alice");
    net.forget();
    net.speak_from_browser("zoe");
    assert!(!hears_browser(&mut net, "bob"));
    net.speak(["alice"]);

    let cut_off =
        "You were cut off, because a higher class takes the floor from a lower one (alice).";
    assert_eq!(net.reported("zoe"), ["talking on fire", cut_off]);
    assert_eq!(net.sounded("zoe"), ["fire"]);
}

#[test]
fn an_administrator_hears_an_emergency_and_answers_it_as_a_dispatcher_would() {
    let mut net = Scene::new("user.zoe.rights = ['admin']").phones(["alice"]).consoles(["zoe"]);
    net.dial("alice", "emergency");
    net.speak(["alice"]);
    assert_eq!(net.sounded("zoe"), ["fire"]);

    net.release("alice");
    net.select_and_press("zoe", "fire");
    assert_eq!(net.reported("zoe"), ["talking on fire"]);
}

#[test]
fn a_console_waits_its_turn_and_is_told_as_it_moves_up() {
    let mut net = control_room("user.bob.priority = 99");
    net.dial_and_press("alice", "fire");
    net.press("bob");
    net.select_and_press("zoe", "fire");
    net.release("alice");
    net.release("bob");

    let mut reported = net.reported("zoe");
    reported.dedup();
    assert_eq!(reported, ["queued 2", "queued 1", "talking on fire"]);
}

#[test]
fn a_key_that_comes_up_while_the_call_waits_for_room_takes_no_floor() {
    let mut net = control_room("limits.max-calls = 1");
    net.dial("dave", "police");
    net.select_and_press("zoe", "fire");
    net.order("zoe", json!({"type": "release"}));
    net.hang_up("dave");
    net.forget();
    net.press("alice");

    assert_eq!(net.reported("zoe"), ["queued null"]);
    assert_eq!(net.tones("alice"), [Tone::Granted]);
}

#[test]
fn no_right_opens_a_closed_group_or_another_organisations() {
    let closed = "group.fire.closed = true";
    let foreign = "user.zoe.organisation = 'City'\ngroup.fire.organisation = 'County'";
    for settings in [closed, foreign] {
        let mut net = control_room(settings);
        net.monitor("zoe", &["fire"]);
        net.dial("alice", "fire");
        net.raise_emergency("alice");
        net.speak(["alice"]);
        net.select_and_press("zoe", "fire");

        assert_eq!(net.sounded("zoe"), NOTHING);
        assert_eq!(net.reported("zoe"), ["There is no such group.", "Select a group to talk on."]);
    }
}

#[test]
fn a_user_who_is_no_dispatcher_hears_only_their_own_groups() {
    let mut net = Scene::new("").phones(["alice", "dave", "erin"]).consoles(["bob"]);
    net.monitor("bob", &["fire", "police"]);
    net.dial_and_press("alice", "fire");
    net.dial("dave", "police");
    net.raise_emergency("dave");
    net.speak(["alice", "dave"]);

    assert_eq!(net.sounded("bob"), ["fire"]);
}

#[test]
fn a_dispatcher_who_loses_the_right_loses_the_floor_and_the_sound_at_once() {
    let mut net = control_room("");
    net.monitor("zoe", &["police"]);
    net.dial_and_press("dave", "police");
    net.select_and_press("zoe", "fire");
    net.change_user("zoe", "zoe", r#"{"rights": ["alert"]}"#).unwrap();
    net.speak(["dave"]);

    let ended = "The call was ended, because the user is not a member of the group.";
    assert_eq!(net.reported("zoe"), ["talking on fire", ended]);
    assert_eq!(net.sounded("zoe"), NOTHING);
}

#[test]
fn a_patched_group_is_heard_and_talked_to_in_its_regroup() {
    let mut net = control_room("user.erin.rights = ['regroup', 'dispatch']");
    net.monitor("zoe", &["fire"]);
    net.form_regroup("erin", r#"{"name": "flood", "groups": ["fire", "police"]}"#).unwrap();
    net.dial_and_press("dave", "police");
    net.speak(["dave"]);
    net.release("dave");
    net.select_and_press("zoe", "fire");

    assert_eq!(net.sounded("zoe"), ["flood"]);
    assert_eq!(net.reported("zoe"), ["talking on flood"]);
}

#[test]
fn a_console_hears_and_talks_in_the_regroup_that_has_taken_the_name_of_its_last() {
    let mut net = control_room("");
    let patch = r#"{"name": "flood", "groups": ["fire", "police"]}"#;
    net.form_regroup("zoe", patch).unwrap();
    net.monitor("zoe", &["flood"]);
    net.order("zoe", json!({"type": "select", "group": "flood"}));
    net.remove_regroup("zoe", "flood").unwrap();
    net.form_regroup("zoe", patch).unwrap();
    assert_eq!(net.browser("zoe").regroups_reported, 3);

    net.dial_and_press("dave", "police");
    net.speak(["dave"]);
    net.release("dave");
    net.order("zoe", json!({"type": "press", "turn": 1}));
    assert_eq!([net.sounded("zoe"), net.reported("zoe")], [["flood"], ["talking on flood"]]);
}

#[test]
fn two_tabs_of_one_user_hear_each_other_and_one_alone_is_told_so() {
    let mut net = Scene::new("").consoles(["alice"]);
    net.monitor("alice", &["fire"]);
    net.select_and_press("alice", "fire");
    assert_eq!(net.reported("alice"), ["You cannot talk, because nobody else is there to hear."]);

    net.open_console("alice/second", 8, true);
    net.monitor("alice/second", &["fire"]);
    net.select_and_press("alice", "fire");
    net.speak_from_browser("alice");
    assert_eq!(net.sounded("alice/second"), ["fire"]);
}

#[test]
fn a_console_raises_and_cancels_and_is_told_what_it_may_not() {
    let mut net = control_room("");
    net.order("zoe", json!({"type": "select", "group": "fire"}));
    net.order("zoe", json!({"type": "raise", "condition": "imminent-peril"}));
    assert_eq!(
        net.reported("zoe"),
        ["The imminent peril was refused, because the user lacks the right."]
    );

    net.order("zoe", json!({"type": "raise", "condition": "emergency"}));
    net.forget();
    net.press("alice");
    assert_eq!(net.tones("alice"), [Tone::Granted], "raising takes no floor");
    net.order("zoe", json!({"type": "press", "turn": 1}));
    net.wait(500);
    assert_eq!(net.tones("alice"), [Tone::CutOff]);

    let cancel = json!({"type": "cancel", "condition": "emergency"});
    for order in [cancel.clone(), json!({"type": "alert"}), json!({"type": "cancel-alert"}), cancel]
    {
        net.order("zoe", order);
        net.wait(500);
    }
    assert_eq!(net.tones("alice")[..2], [Tone::AllClear, Tone::Alert]);
    let nothing = "The cancellation was refused, because there is nothing to cancel.";
    assert_eq!(net.reported("zoe"), ["talking on fire", nothing]);
}

#[test]
fn an_emergency_from_a_console_goes_to_its_users_emergency_group() {
    let settings =
        "user.carol.emergency-group = 'police'\ngroup.police.members = ['carol', 'dave']";
    let mut net = Scene::new(settings).phones(["alice", "dave"]).consoles(["carol"]);
    net.select_and_press("carol", "fire");
    net.order("carol", json!({"type": "raise", "condition": "emergency"}));
    net.order("carol", json!({"type": "release"}));
    net.order("carol", json!({"type": "cancel", "condition": "emergency"}));
    net.order("carol", json!({"type": "press", "turn": 2}));

    assert_eq!(net.reported("carol"), ["talking on fire", "talking on police", "talking on fire"]);
}

#[test]
fn the_floor_is_freed_when_the_link_drops() {
    let mut net = control_room("");
    net.dial("alice", "fire");
    net.select_and_press("zoe", "fire");
    net.press("alice");
    net.forget();
    net.drop_link("zoe");
    net.wait(500);

    assert_eq!(net.tones("alice"), [Tone::Granted]);
}

#[test]
fn a_stalled_page_loses_the_floor_though_its_audio_goes_on_and_is_then_dropped() {
    let mut net = control_room("");
    net.select_and_press("zoe", "fire");
    (0..8).for_each(|_| net.speak_from_browser("zoe"));
    assert_eq!(net.reported("zoe"), ["talking on fire"]);

    net.browser("zoe").is_stalled = true;
    (0..5).for_each(|_| net.speak_from_browser("zoe"));
    assert_eq!(net.reported("zoe"), ["The floor was given up because this page stalled."]);
    net.wait(12_000);
    assert_eq!(net.reported("zoe"), ["this page stopped answering"]);
}

#[test]
fn audio_goes_only_to_an_address_that_has_shown_the_password_and_follows_it() {
    let mut net = control_room("");
    net.monitor("zoe", &["fire"]);
    net.dial_and_press("alice", "fire");
    net.browser("zoe").address.set_port(50_002);
    net.browser("zoe").checks_answered = 0;
    net.check("zoe", Some("a guess"));
    net.speak_for(100, &["alice"]);
    assert_eq!((net.browser("zoe").checks_answered, net.sounded("zoe")), (0, vec![]));

    net.check("zoe", None);
    net.speak(["alice"]);
    assert_eq!(net.sounded("zoe"), ["fire"]);
}

#[test]
fn a_certificate_that_is_not_the_offers_gets_no_keys() {
    let mut net = Scene::new("");
    net.open_console("alice", 1, false);

    assert!(net.reported("alice")[0].ends_with("the certificate is not the one in the offer"));
}

#[test]
fn damaged_datagrams_leave_a_console_as_it_was() {
    let mut net = control_room("");
    let cookie = [0x21, 0x12, 0xa4, 0x42];
    let stun = [&[0, 1, 0, 12][..], &cookie, &[9; 12], &[0, 6, 0, 2, b'a', b':', 0, 0, 0, 8, 0, 0]];
    let dtls = [&[22, 0xfe, 0xfd, 0, 0, 0, 0, 0, 0, 0, 99, 0, 20][..], &[1; 20]];
    for whole in [stun.concat(), dtls.concat(), vec![0x80; 40]] {
        for length in 0..=whole.len() {
            net.send_from_browser("zoe", &whole[..length]);
            net.wait(20);
        }
    }
    net.select_and_press("zoe", "fire");
    net.forget();
    net.speak_from_browser("zoe");

    assert!(hears_browser(&mut net, "bob"));
}

#[test]
fn a_browser_is_given_the_advertised_address_first() {
    let mut net = control_room("advertise = { host = '198.51.100.7', first-media-port = 40000 }");
    let candidates = net.browser("zoe").attributes("candidate");
    let places = candidates.iter().map(|it| it.split(' ').skip(4).take(2).collect::<Vec<_>>());

    assert_eq!(Vec::from_iter(places), [["198.51.100.7", "40002"], ["192.0.2.1", "20002"]]);
}

#[test]
fn a_console_counts_as_encrypted() {
    let mut net = Scene::new("group.fire.require-srtp = true").consoles(["alice", "bob"]);
    net.monitor("bob", &["fire"]);
    net.select_and_press("alice", "fire");
    net.speak_from_browser("alice");

    assert_eq!(net.reported("alice"), ["talking on fire"]);
    assert_eq!(net.sounded("bob"), ["fire"]);
}
