//! What IMS handsets ask of a call's set-up: PRACK, preconditions, and UPDATE before the 200.

use super::rig::*;

const RELIABLE: (&str, &str) = ("Require", "100rel");

/// The lines of TS 24.229's segmented offer, from a handset whose own bearer is as `current` says.
fn reserve(net: &mut Scene, who: &str, current: &str) {
    net.device(who).describes(&[
        &format!("a=curr:qos local {current}"),
        "a=curr:qos remote none",
        "a=des:qos mandatory local sendrecv",
        "a=des:qos optional remote sendrecv",
    ]);
}

fn volte(to: &str) -> Draft {
    invite(to).header("Supported", "100rel").header("Require", "precondition")
}

fn prack(response: &Sip) -> Draft {
    let rack = format!("{} {}", response.header("RSeq"), response.header("CSeq"));
    request("PRACK", "").header("RAck", &rack)
}

fn qos(message: &Sip) -> Vec<&str> {
    message.part("application/sdp").lines().filter(|line| line.contains(":qos")).collect()
}

#[test]
fn ringing_is_repeated_until_its_prack_for_a_caller_who_requires_that() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.device("bob").answers = Answers::ByHand;
    let call = net.send("alice", invite("bob").header("Require", "100rel"));
    net.wait(1600);
    let ringing = call.last();
    assert_eq!((call.statuses(), ringing.header("Require")), (vec![401, 180, 180, 180], "100rel"));

    assert_eq!(
        net.send_in_call("alice", prack(&ringing).header("RAck", "9 2 INVITE")).status(),
        481
    );
    assert_eq!(net.send_in_call("alice", prack(&ringing)).status(), 200);
    net.wait(40_000);
    net.answer("bob", 200);
    assert_eq!(call.statuses(), [401, 180, 180, 180, 200]);
}

#[test]
fn a_caller_who_never_sends_its_prack_is_refused() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    reserve(&mut net, "alice", "none");
    let call = net.send("alice", volte("fire"));
    net.wait(32_000);
    assert_eq!(call.statuses(), [401, 183, 183, 183, 183, 183, 183, 183, 500]);
}

#[test]
fn a_handset_is_answered_in_a_183_and_accepted_once_its_bearer_is_up() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    reserve(&mut net, "alice", "none");
    let call = net.send("alice", volte("fire"));
    let early = call.last();
    assert_eq!(
        qos(&early),
        [
            "a=curr:qos local sendrecv",
            "a=curr:qos remote none",
            "a=des:qos mandatory local sendrecv",
            "a=des:qos mandatory remote sendrecv",
            "a=conf:qos remote sendrecv",
        ]
    );
    net.send_in_call("alice", prack(&early));
    net.wait(1000);
    assert_eq!(call.statuses(), [401, 183]);

    reserve(&mut net, "alice", "sendrecv");
    let updated = net.send_in_call("alice", request("UPDATE", "").with_offer()).last();
    assert_eq!((qos(&updated)[1], qos(&updated).len()), ("a=curr:qos remote sendrecv", 4));
    assert_eq!((call.status(), call.last().parts.len()), (200, 0));
    net.press("alice");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn an_emergency_does_not_wait_for_a_bearer_and_its_call_goes_ahead_without_one() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    reserve(&mut net, "alice", "none");
    let call = net.send("alice", volte("emergency"));
    assert_eq!(net.texts("bob")[0], "EMERGENCY on fire, raised by alice");

    net.send_in_call("alice", prack(&call.last()));
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
    net.wait(3000);
    assert_eq!(call.status(), 200);
}

#[test]
fn a_handset_that_gives_up_while_it_reserves_leaves_no_leg() {
    let mut net = Scene::new("").phones(["alice"]);
    reserve(&mut net, "alice", "none");
    let call = net.send("alice", volte("fire"));
    net.cancel("alice");
    assert_eq!((call.status(), net.control(|it, _| it.legs.len())), (487, 0));
}

#[test]
fn preconditions_that_are_met_or_only_wished_for_cost_no_round_trip() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    reserve(&mut net, "alice", "sendrecv");
    assert_eq!(net.send("alice", volte("echo")).statuses(), [401, 200]);

    net.device("bob").describes(&["a=curr:qos e2e none", "a=des:qos optional e2e sendrecv"]);
    let ok = net.send("bob", volte("echo")).last();
    assert_eq!(qos(&ok), ["a=curr:qos e2e send", "a=des:qos optional e2e sendrecv"]);
    assert_eq!(ok.status, 200);
}

fn ringing() -> Scene {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.device("bob").answers = Answers::ByHand;
    net.dial_and_press("alice", "fire");
    net
}

#[test]
fn a_callees_reliable_responses_are_acknowledged_once_each_and_in_turn() {
    let mut net = ringing();
    assert!(net.request("bob", "INVITE").header("Supported").contains("100rel"));
    for rseq in ["7", "7", "9", "8"] {
        net.respond("bob", 180, &[RELIABLE, ("RSeq", rseq)], false);
    }
    let pracks = net.requests("bob", "PRACK");
    let numbers = pracks.iter().map(|it| (it.header("CSeq"), it.header("RAck")));
    assert_eq!(Vec::from_iter(numbers), [("2 PRACK", "7 1 INVITE"), ("3 PRACK", "8 1 INVITE")]);

    net.answer("bob", 200);
    net.control(|control, now| control.shut_down(now));
    assert_eq!(net.request("bob", "BYE").header("CSeq"), "4 BYE");
}

#[test]
fn a_callee_may_answer_in_a_183_update_that_and_leave_the_200_empty() {
    for updates in [false, true] {
        let mut net = ringing();
        let update = || request("UPDATE", "").with_offer();
        net.respond("bob", 180, &[], false);
        assert_eq!(net.send_in_call("bob", update()).status(), 491);
        net.respond("bob", 183, &[RELIABLE, ("RSeq", "1")], true);
        if updates {
            assert_eq!(net.send_in_call("bob", update()).status(), 200);
        }
        net.speak(["alice"]);
        assert_eq!(net.heard_by("bob"), NOTHING, "nobody has picked up");

        net.respond("bob", 200, &[], false);
        net.speak(["alice"]);
        assert_eq!(net.heard_by("bob"), ["alice"]);
    }
}
