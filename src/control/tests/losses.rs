//! Packets that are lost, repeated or late.

use super::rig::*;

#[test]
fn a_repeated_invite_makes_one_call() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.dial("alice", "bob");
    let alice = net.device("alice");
    let (flow, invite) =
        (alice.flow(), alice.sent.iter().rfind(|it| it.starts_with("INVITE")).unwrap().clone());
    net.inject(flow, invite);
    assert_eq!(net.requests("bob", "INVITE").len(), 1);
}

#[test]
fn an_emergency_stands_though_its_caller_is_never_heard_from_again() {
    let mut net = Scene::new(r#"sip.trusted-peers = ["10.0.0.1"]"#).phones(["alice", "bob"]);
    net.device("alice").answers = Answers::Never;
    let call = net.dial("alice", "emergency");
    net.wait(33_000);
    assert!(call.statuses().len() > 5 && call.statuses().iter().all(|&status| status == 200));
    net.request("alice", "BYE");

    assert_eq!(net.calls("bob"), ["fire"]);
    assert_eq!(net.phones(["carol"]).texts("carol")[0], "EMERGENCY on fire, raised by alice");
}

#[test]
fn a_cancel_that_crosses_a_held_answer_leaves_one_final_response() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.stall_disk(true);
    let call = net.dial("alice", "emergency");
    net.cancel("alice");
    net.wait(1000);
    assert_eq!(call.statuses(), [401, 100, 200]);
    net.hang_up("alice");
}

#[test]
fn a_member_who_was_out_of_reach_is_called_into_the_emergency_when_next_heard_from() {
    let mut net = Scene::new("").phones(["alice", "bob"]).radios(["carol"]);
    net.device("bob").answers = Answers::Never;
    net.device("carol").answers = Answers::Never;
    net.dial("alice", "emergency");
    net.wait(40_000);
    for who in ["bob", "carol"] {
        net.device(who).answers = Answers::AtOnce;
        net.send(who, register());
        assert_eq!(net.calls(who), ["fire"], "{who}");
    }
}

#[test]
fn a_member_who_was_out_of_reach_is_told_of_the_alert_when_next_heard_from() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.device("bob").answers = Answers::Never;
    net.send("alice", text("alert", "help"));
    net.wait(40_000);
    net.forget();

    net.device("bob").answers = Answers::AtOnce;
    net.send("bob", register());
    net.send("bob", register());
    assert_eq!(net.texts("bob"), ["EMERGENCY ALERT from alice to fire, position unknown"]);
}

#[test]
fn after_a_short_outage_a_phone_gets_the_latest_news_and_every_text_from_a_user() {
    let mut net = Scene::new(r#"user.bob.texts = "urgent""#).phones(["alice", "bob"]);
    net.dial("alice", "fire");
    net.device("bob").answers = Answers::Never;
    net.keys("alice", "9190");
    net.send("alice", text("bob", "one"));
    net.send("alice", text("bob", "two"));
    net.forget();

    net.device("bob").answers = Answers::AtOnce;
    net.wait(10_000);
    let mut texts = net.texts("bob");
    texts.sort();
    assert_eq!(texts, ["The emergency on fire was cancelled by alice", "one", "two"]);
}

#[test]
fn a_receipt_that_waited_for_the_disk_does_not_land_after_newer_news() {
    let mut net =
        Scene::new(r#"user.bob.rights = ["cancel-any"]"#).phones(["alice"]).radios(["bob"]);
    net.dial("alice", "fire");
    net.stall_disk(true);
    net.send_in_call("alice", reinvite().priority("mcpttp.15"));
    net.send_in_call("bob", reinvite().flag("emergency", false));
    net.wait(1000);
    assert_eq!(net.texts("alice").pop().unwrap(), "The emergency on fire was cancelled by bob");
}
