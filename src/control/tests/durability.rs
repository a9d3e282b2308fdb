//! What is acknowledged is on the disk, and what is on the disk comes back after a crash.

use super::rig::*;

#[test]
fn an_emergency_is_acknowledged_once_it_is_committed_and_its_audio_does_not_wait() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    net.dial("alice", "fire");
    net.stall_disk(true);
    let upgrade = net.send_in_call("alice", reinvite().emergency());
    net.speak_for(100, &["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
    assert!(!upgrade.statuses().contains(&200));

    net.stall_disk(false);
    assert_eq!((upgrade.status(), upgrade.last().at), (200, 100));
    assert!(!net.server.control.is_store_behind());
}

#[test]
fn no_acknowledgement_waits_for_a_sick_disk_longer_than_250_ms() {
    for draft in [
        invite("emergency"),
        invite("peril"),
        invite("alert"),
        text("alert", "help"),
        alert("fire"),
        group_call("fire").peril(),
    ] {
        let mut net = Scene::new("").phones(["alice"]);
        net.stall_disk(true);
        let exchange = net.send("alice", draft);
        net.wait(400);
        assert_eq!((exchange.status(), exchange.last().at), (200, 250));
        assert!(net.server.control.is_store_behind());

        net.stall_disk(false);
        assert!(!net.server.control.is_store_behind());
    }
}

#[test]
fn a_phones_receipt_waits_for_the_disk_and_the_others_are_told_at_once() {
    for keys in ["91", "93"] {
        let mut net = Scene::new("").phones(["alice", "bob"]);
        net.dial("alice", "fire");
        net.stall_disk(true);
        net.keys("alice", keys);
        let [own, other] = ["alice", "bob"].map(|who| net.requests(who, "MESSAGE")[0].at);
        assert_eq!(own, other + 250, "{keys}");
    }
}

#[test]
fn a_normal_call_never_waits_for_the_disk() {
    let mut net = Scene::new("").phones(["bob"]);
    net.stall_disk(true);
    net.switch_on(Device::phone("alice"));
    assert_eq!(net.dial("alice", "fire").status(), 200);
}

#[test]
fn conditions_and_alerts_come_back_with_their_initiators_and_a_phone_that_registers_is_told() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.dial("bob", "peril");
    net.keys("alice", "91");
    net.send("alice", text("alert", "help").pidf("1.5 2.5"));
    net.crash();

    net.switch_on(Device::phone("carol"));
    let mut texts = net.texts("carol");
    texts.sort();
    assert_eq!(
        texts,
        [
            "EMERGENCY ALERT from alice to fire, position 1.5000, 2.5000",
            "EMERGENCY on fire, raised by alice"
        ]
    );

    net.dial("alice", "fire");
    net.keys("alice", "90");
    assert!(
        net.texts("carol").iter().any(|it| it.ends_with("IMMINENT PERIL on fire, raised by bob"))
    );
}

#[test]
fn what_was_cancelled_stays_cancelled() {
    let mut net = Scene::new("").phones(["alice"]);
    net.dial("alice", "emergency");
    net.keys("alice", "9390");
    net.crash();
    assert_eq!(net.phones(["bob"]).texts("bob"), NOTHING);
}

#[test]
fn registrations_come_back_for_the_time_that_they_had_left() {
    let mut net = Scene::new("").phones(["alice", "bob"]).radios(["carol"]);
    net.send("bob", register().header("Expires", "60"));
    net.wait(40_000);
    net.crash();
    net.wait(20_000);

    net.dial("alice", "fire");
    assert_eq!(net.request("carol", "INVITE").xml("session-type"), "prearranged");
    assert_eq!(net.calls("bob"), NOTHING);
}

#[test]
fn the_emergency_state_comes_back() {
    let mut net = Scene::new("").phones(["alice", "zoe"]);
    net.send("alice", text("alert", "help"));
    net.crash();
    net.dial("alice", "zoe");
    assert_eq!(net.request("zoe", "INVITE").header("Resource-Priority"), "mcpttp.15");
}

#[test]
fn a_time_limit_runs_on_across_a_crash() {
    let mut net = Scene::new("group.fire.emergency-limit = 60").phones(["alice", "bob"]);
    net.dial("alice", "emergency");
    net.forget();
    net.wait(40_000);
    net.crash();
    net.wait(30_000);
    let message = net.request("bob", "MESSAGE");
    assert_eq!(message.at, 60_000);
    assert!(message.part("text/plain").ends_with("cancelled by its time limit"));
}

#[test]
fn after_a_crash_an_emergencys_initiator_and_members_are_called_back() {
    for mut net in Scene::of_each_kind(r#"group.fire.kind = "chat""#) {
        net.dial("dave", "police");
        net.dial("alice", "fire");
        net.raise_emergency("alice");
        net.forget();
        net.crash();

        for who in ["alice", "bob"] {
            let invite = net.request(who, "INVITE");
            assert_eq!(invite.header("Resource-Priority"), "mcpttp.15");
            assert_eq!(invite.header("Subject"), "EMERGENCY on fire, raised by alice");
        }
        assert_eq!(net.calls("erin"), NOTHING);
        net.wait(60_000);
        net.press("bob");
        net.press("alice");
        net.speak(["alice", "bob"]);
        assert_eq!(net.heard_by("carol"), ["alice"]);
    }
}

#[test]
fn a_reopened_call_waits_the_hang_time_for_someone_to_register() {
    for (delay, calls) in [(29_000, 1), (31_000, 0)] {
        let mut net = Scene::new("");
        net.plug_in(Device::phone("alice"));
        net.dial("alice", "emergency");
        net.crash();
        net.wait(delay);
        assert_eq!(net.phones(["bob"]).calls("bob").len(), calls);
    }
}
