//! A server with more to do than it has time for.

use super::rig::*;

/// Zoe's request has been first in line for long enough that normal newcomers are shed.
fn jam(net: &mut Scene, crowd: Crowd) -> Exchange {
    net.overload(Some(Crowd::Busy));
    let first = net.send("zoe", register());
    net.wait(100);
    net.overload(Some(crowd));
    first
}

#[test]
fn a_normal_request_is_shed_before_it_is_even_challenged() {
    for mut net in Scene::of_each_kind("") {
        let first = jam(&mut net, Crowd::Busy);
        for late in [net.dial("bob", "fire"), net.send("dave", register())] {
            assert_eq!((late.statuses(), late.last().header("Retry-After")), (vec![503], "5"));
        }
        net.overload(None);
        assert_eq!(first.statuses(), [401, 200]);
        assert_eq!(net.dial("bob", "fire").status(), 200);
    }
}

#[test]
fn every_way_of_calling_for_help_goes_ahead() {
    for crowd in [Crowd::Busy, Crowd::Swamping] {
        for draft in [
            invite("emergency"),
            invite("peril"),
            invite("alert"),
            invite("fire").priority("mcpttp.15"),
            text("alert", "help"),
            alert("fire"),
            group_call("fire").emergency(),
            group_call("fire").peril(),
            private_call("bob").emergency(),
        ] {
            let mut net = Scene::new("").phones(["alice", "bob", "zoe"]);
            jam(&mut net, crowd);
            assert_eq!(net.send("alice", draft).status(), 200);
        }
    }
}

#[test]
fn a_call_in_progress_goes_on_and_can_become_an_emergency() {
    for mut net in Scene::of_each_kind("") {
        net.dial_and_press("bob", "fire");
        jam(&mut net, Crowd::Swamping);
        net.raise_emergency("alice");
        net.speak(["alice", "bob"]);
        assert_eq!(net.heard_by("carol"), ["alice"]);
        net.hang_up("carol");
    }
}

#[test]
fn a_member_who_comes_to_an_emergency_is_served_before_those_who_were_waiting() {
    let mut net = Scene::new("").phones(["alice", "zoe"]);
    net.plug_in(Device::phone("bob"));
    net.dial("alice", "emergency");
    jam(&mut net, Crowd::Busy);
    let call = net.dial("bob", "fire");
    assert_eq!(call.statuses(), [401]);
    net.control(|control, now| control.serve_waiting(now));
    assert_eq!(call.status(), 200);
}

#[test]
fn false_claims_in_a_users_name_do_not_spend_what_their_emergency_needs() {
    let mut net = Scene::new("").phones(["alice", "zoe"]);
    let mut impostor = Device::phone("alice/impostor");
    impostor.password = "a guess";
    net.plug_in(impostor);
    jam(&mut net, Crowd::Busy);
    for _ in 0..100 {
        assert_ne!(net.dial("alice/impostor", "emergency").status(), 200);
    }
    assert_eq!(net.dial("alice", "emergency").status(), 200);
}

#[test]
fn a_user_who_claims_without_end_loses_only_their_own_place() {
    let mut net = Scene::new("").phones(["alice", "dave", "zoe"]);
    jam(&mut net, Crowd::Busy);
    let claim = || invite("nobody").priority("mcpttp.15");
    let answers: Vec<_> = (0..100).map(|_| net.send("dave", claim()).status()).collect();
    assert_eq!(answers, [vec![404; 20], vec![503; 80]].concat());
    assert_eq!(net.dial("alice", "emergency").status(), 200);
}

#[test]
fn a_claim_by_someone_with_no_such_right_waits_like_any_other_request() {
    let mut net = Scene::new("user.dave.rights = []").phones(["dave", "zoe"]);
    jam(&mut net, Crowd::Busy);
    assert_eq!(net.dial("dave", "emergency").statuses(), [401, 503]);
}

#[test]
fn a_swamped_server_spends_nothing_on_refusals_over_udp() {
    let mut net = Scene::new("").phones(["bob", "zoe"]);
    jam(&mut net, Crowd::Swamping);
    assert_eq!(net.dial("bob", "fire").statuses(), [0; 0]);
}

#[test]
fn a_proxy_is_not_told_to_stay_away_since_it_would_keep_emergencies_back_too() {
    let mut net = Scene::new("").phones(["bob", "zoe"]);
    jam(&mut net, Crowd::Busy);
    let vias = "SIP/2.0/UDP 10.0.0.1;branch=z9hG4bKa, SIP/2.0/UDP 10.9.9.9;branch=z9hG4bKb";
    net.device("bob").received.clear();
    net.send("bob", invite("fire").header("Via", vias));
    let refusal = Sip::read(0, &net.device("bob").received[0].2);
    assert_eq!((refusal.status, refusal.header("Retry-After")), (503, ""));
}

#[test]
fn a_cancel_does_not_overtake_the_invite_that_waits() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.device("bob").answers = Answers::ByHand;
    net.overload(Some(Crowd::Busy));
    let call = net.dial("alice", "bob");
    let cancel = net.cancel("alice");
    net.overload(None);
    assert_eq!((cancel.status(), call.status()), (200, 487));
}

#[test]
fn a_request_that_has_waited_too_long_is_refused_and_not_served_late() {
    let mut net = Scene::new("").phones(["zoe"]);
    let first = jam(&mut net, Crowd::Busy);
    net.wait(2000);
    net.overload(None);
    assert_eq!(first.statuses(), [401, 503]);
}

fn large_group() -> (Scene, Vec<String>) {
    let names: Vec<_> = (0..60).map(|n| format!("u{n}")).collect();
    let users: String = names.iter().map(|name| format!("user.{name} = {{}}\n")).collect();
    let mut net = Scene::new(&format!("{users}group.all.members = {names:?}"));
    names.iter().for_each(|name| net.switch_on(Device::radio(name)));
    (net, names)
}

#[test]
fn an_emergencys_answer_and_voice_do_not_wait_until_a_large_group_has_been_told() {
    let (mut net, names) = large_group();
    net.dial_and_press("u0", "all");
    net.forget();
    net.overload(Some(Crowd::Busy));
    net.raise_emergency("u58");
    net.speak_for(100, &["u58", "u0"]);
    assert_eq!(net.heard_by("u59"), ["u58"]);
    assert_eq!(net.told("u59"), NOTHING);

    net.overload(None);
    for name in names.iter().filter(|name| *name != "u58") {
        assert_eq!(net.told(name).last().unwrap(), "taken by u58");
        assert_eq!(net.request(name, "INVITE").header("Resource-Priority"), "mcpttp.15");
    }
}

#[test]
fn news_that_was_put_off_reaches_each_member_in_order() {
    let (mut net, names) = large_group();
    net.dial("u0", "all");
    net.forget();
    net.overload(Some(Crowd::Busy));
    net.press("u0");
    net.release("u0");
    net.wait(1000);
    net.press("u1");
    net.overload(None);
    for name in &names[2..] {
        let mut told = net.told(name);
        told.dedup();
        // Floor Idle is repeated each second, until the first news outdates it.
        let told = told.strip_prefix(&["idle".into()]).unwrap_or(&told);
        assert_eq!(told, ["taken by u0", "idle", "taken by u1"], "{name}");
    }
}
