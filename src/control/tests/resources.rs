//! A server that is full, and a link that is.

use super::rig::*;

/// Zoe and Carol have a group of their own too.
fn full(settings: &str) -> Scene {
    Scene::new(&format!("group.medics.members = [\"zoe\", \"carol\"]\n{settings}"))
        .phones(["alice", "bob", "dave", "zoe"])
        .radios(["erin"])
}

#[test]
fn waiting_calls_get_182_and_are_served_by_rank() {
    let mut net = full("limits.max-calls = 1\ngroup.medics.priority = 5");
    net.dial("dave", "police");
    let (first, higher) = (net.dial("alice", "fire"), net.dial("zoe", "medics"));
    assert_eq!([first.status(), higher.status()], [182, 182]);

    net.hang_up("dave");
    net.hang_up("erin");
    assert_eq!([first.status(), higher.status()], [182, 200]);
    net.hang_up("zoe");
    assert_eq!(first.status(), 200);
    assert_eq!(net.calls("bob"), ["fire"]);
}

#[test]
fn a_call_that_finds_no_room_in_time_gets_408() {
    let mut net = full("limits = { max-calls = 1, queue-time = 5 }");
    net.dial("dave", "police");
    let call = net.dial("alice", "fire");
    net.wait(6000);
    assert_eq!((call.status(), call.last().at), (408, 5000));
}

#[test]
fn an_urgent_or_entitled_call_is_set_up_at_once_and_exactly_the_lowest_call_ends() {
    for (to, settings) in [
        ("emergency", ""),
        ("peril", ""),
        ("fire", "group.fire = { priority = 3, may-preempt = true }"),
    ] {
        let mut net = full(&format!("limits.max-calls = 2\ngroup.medics.priority = 1\n{settings}"));
        net.dial("dave", "police");
        net.dial("zoe", "medics");
        let call = net.dial("alice", to);
        assert_eq!(call.statuses(), [401, 200], "{to}");
        assert_eq!(net.calls("bob"), ["fire"]);

        net.wait(1000);
        for who in ["dave", "erin"] {
            let reason = r#"preemption ;cause=1 ;text="UA Preemption""#;
            assert_eq!(net.request(who, "BYE").header("Reason"), reason);
        }
        assert_eq!(net.tones("dave"), [Tone::Preempted]);
        assert_eq!(net.calls("zoe"), ["medics"]);
    }
}

#[test]
fn an_emergency_private_call_preempts_too() {
    let mut net = full("limits.max-calls = 1");
    net.dial("dave", "police");
    assert_eq!(net.send("alice", invite("zoe").priority("mcpttp.15")).status(), 200);
    assert_eq!(net.calls("erin"), NOTHING);
}

#[test]
fn an_emergency_never_ends_another_and_its_members_are_told_that_it_waits() {
    let mut net = full("limits.max-calls = 1").radios(["carol"]);
    net.dial("dave", "emergency");
    let call = net.dial("alice", "emergency");
    net.wait(300_000);
    assert_eq!(call.status(), 182);
    assert_eq!(
        net.texts("bob").pop().unwrap(),
        "EMERGENCY on fire, raised by alice: no resources for the call yet"
    );
    let notice = net.requests("carol", "MESSAGE").pop().unwrap();
    assert_eq!(notice.header("Subject"), "No resources for the emergency call yet");

    net.keys("dave", "90");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn an_organisations_limit_binds_only_its_own_calls() {
    let mut net = full(
        r#"organisation = [{ name = "City", max-calls = 1 }]
           group.fire.organisation = "City"
           group.police.organisation = "City""#,
    );
    let calls = [("dave", "police"), ("alice", "fire"), ("zoe", "medics")];
    assert_eq!(calls.map(|(who, group)| net.dial(who, group).status()), [200, 182, 200]);
}

#[test]
fn an_emergency_takes_the_legs_that_its_members_need() {
    let mut net = full("limits.max-legs = 3");
    net.dial("dave", "police");
    net.dial("alice", "emergency");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
    assert_eq!(net.calls("dave"), NOTHING);
}

#[test]
fn at_three_times_max_kbps_the_emergency_loses_no_packet() {
    // Nine listeners at 80 kbit/s each.
    let police = ["erin/1", "erin/2", "erin/3", "erin/4", "erin/5", "erin/6", "erin/7"];
    let mut net = Scene::new("limits.max-kbps = 240\ngroup.police.priority = 255")
        .radios(["alice", "bob", "dave"])
        .phones(["carol"])
        .radios(police);
    net.dial("dave", "police");
    net.press("dave");
    net.speak_for(1000, &["dave"]);
    net.forget();
    net.speak_for(1000, &["dave"]);
    net.send("alice", group_call("fire").emergency());
    net.speak_for(10_000, &["dave", "alice"]);
    net.wait(1500);

    let all: Vec<_> = (0..500).map(|number| ("alice".to_owned(), number)).collect();
    assert_eq!(net.words("bob"), all);
    assert_eq!(net.words("carol"), all);
    let others: usize = police.iter().map(|who| net.words(who).len()).sum();
    assert!((1..=750).contains(&others), "{others} of 3850 packets");
}

#[test]
fn a_radios_urgent_or_entitled_call_preempts_as_a_phones_does_and_any_other_waits() {
    for (call, settings, status) in [
        (group_call("fire").emergency(), "", 200),
        (group_call("fire").peril(), "", 200),
        (private_call("zoe").emergency(), "", 200),
        (group_call("fire"), "group.fire = { priority = 3, may-preempt = true }", 200),
        (group_call("fire"), "group.fire.priority = 3", 182),
    ] {
        let mut net = full(&format!("limits.max-calls = 1\n{settings}")).radios(["carol"]);
        net.dial("dave", "police");
        let call = net.send("carol", call);
        assert_eq!((call.status(), call.last().at), (status, 0));
        assert_eq!(net.calls("erin").is_empty(), status == 200);
    }
}

#[test]
fn an_emergency_private_call_and_an_emergency_group_call_never_end_each_other() {
    let calls = [("dave", invite("zoe").priority("mcpttp.15")), ("alice", invite("emergency"))];
    for [first, second] in [[0, 1], [1, 0]].map(|order| order.map(|at| calls[at].clone())) {
        let mut net = full("limits.max-calls = 1");
        assert_eq!(net.send(first.0, first.1).status(), 200);
        assert_eq!(net.send(second.0, second.1).status(), 182);
    }
}

#[test]
fn an_emergency_raised_during_the_tone_that_ends_a_call_gets_through() {
    let mut net = full("limits.max-calls = 1");
    net.dial("dave", "police");
    net.dial("alice", "peril");
    net.keys("dave", "91");
    net.wait(5000);
    assert!(net.request("dave", "BYE").header("Reason").starts_with("preemption"));
    assert!(net.texts("dave").contains(&"EMERGENCY on police, raised by dave".into()));
    assert_eq!([net.calls("dave"), net.calls("erin")], [["police"]; 2]);
}
