//! Hold, late offers, glare, and legs whose devices have gone.

use super::rig::*;

const MINUTE: u64 = 60_000;

fn call(settings: &str) -> Scene {
    let mut net = Scene::new(settings).phones(["alice", "bob"]);
    net.dial("alice", "fire");
    net.forget();
    net
}

fn direction(message: &Sip) -> &'static str {
    let sdp = message.part("application/sdp");
    let all = ["sendrecv", "sendonly", "recvonly", "inactive"];
    all.into_iter().find(|it| sdp.contains(&format!("a={it}"))).unwrap()
}

#[test]
fn each_way_to_hold_stops_the_audio_until_the_phone_resumes() {
    let old_style = ("c=IN IP4 10.0.0.2", "c=IN IP4 0.0.0.0".to_owned());
    let attribute = |it: &str| ("a=rtpmap:101", format!("a={it}\r\na=rtpmap:101"));
    let ways = [
        (attribute("sendonly"), "recvonly"),
        (attribute("inactive"), "inactive"),
        (old_style, "recvonly"),
    ];
    for (edit, answer) in ways {
        for draft in [reinvite(), request("UPDATE", "").with_offer()] {
            let mut net = call("");
            net.press("alice");
            net.device("bob").sdp_edits = vec![edit.clone()];
            assert_eq!(direction(&net.send_in_call("bob", draft.clone()).last()), answer);
            net.speak(["alice"]);
            assert_eq!(net.heard_by("bob"), NOTHING);

            net.device("bob").sdp_edits.clear();
            assert_eq!(direction(&net.send_in_call("bob", draft).last()), "sendrecv");
            net.speak(["alice"]);
            assert_eq!(net.heard_by("bob"), ["alice"]);
        }
    }
}

#[test]
fn a_private_call_carries_on_both_ways_after_a_hold() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.dial("alice", "bob");
    for direction in ["a=sendonly", "a=sendrecv"] {
        net.device("alice").describes(&[direction]);
        net.send_in_call("alice", reinvite());
    }
    net.speak(["alice", "bob"]);
    assert_eq!([net.heard_by("alice"), net.heard_by("bob")], [["bob"], ["alice"]]);
}

#[test]
fn music_on_hold_neither_keeps_the_floor_nor_asks_for_it_but_the_emergency_keys_work() {
    let mut net = call(r#"user.alice.floor = "voice""#);
    net.press("alice");
    net.device("alice").describes(&["a=sendonly"]);
    net.send_in_call("alice", reinvite());
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), NOTHING);

    net.keys("alice", "91");
    net.send_in_call("alice", reinvite());
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

fn hold(net: &mut Scene, who: &str) {
    net.device(who).describes(&["a=sendonly"]);
    net.send_in_call(who, reinvite());
    net.device(who).sdp_edits.clear();
    net.forget();
}

#[test]
fn a_phone_that_holds_its_call_is_called_anew_for_an_emergency_but_not_for_chatter() {
    for callee in ["emergency", "bob"] {
        let mut net = call("").phones(["carol"]);
        hold(&mut net, "bob");
        net.press("alice");
        net.speak(["alice"]);
        assert!(net.requests("bob", "INVITE").is_empty());

        net.hang_up("carol");
        net.send("carol", invite(callee).priority("mcpttp.15"));
        net.speak(["carol"]);
        assert_eq!(net.request("bob", "INVITE").header("Priority"), "emergency");
        assert_eq!(net.heard_by("bob"), ["carol"]);

        hold(&mut net, "bob");
        net.wait(MINUTE);
        assert!(net.requests("bob", "INVITE").is_empty());
    }
}

#[test]
fn a_phone_that_held_its_call_through_an_emergencys_first_burst_hears_it_on_resuming() {
    let mut net = call("");
    hold(&mut net, "bob");
    net.device("bob").answers = Answers::With(486);
    net.keys("alice", "91");
    net.speak_for(2000, &["alice"]);
    net.release("alice");
    net.wait(5000);
    assert_eq!(net.heard_by("bob"), NOTHING);

    net.send_in_call("bob", reinvite());
    net.wait(5000);
    assert_eq!(net.words("bob").len(), 100);
}

#[test]
fn a_phone_that_makes_no_offer_gets_one_in_the_200_and_answers_in_its_ack() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    let ok = net.send("alice", invite("fire").without_offer()).last();
    assert!(ok.sdp("m=audio ").contains("RTP/AVP"));
    net.press("alice");
    net.send_in_call("alice", reinvite().without_offer());
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn after_glare_each_end_waits_as_long_as_rfc_3261_gives_it() {
    let mut net = Scene::new("").phones(["alice"]).radios(["bob", "carol"]);
    net.dial("carol", "fire");
    net.forget();
    ["bob", "carol"].into_iter().for_each(|who| net.device(who).answers = Answers::With(491));
    net.keys("alice", "91");
    net.wait(30_000);

    for (who, pause) in [("bob", 2100..4000), ("carol", 0..2000)] {
        let tries = net.requests(who, "INVITE");
        assert!(
            tries.len() > 5 && tries.windows(2).all(|it| pause.contains(&(it[1].at - it[0].at)))
        );
    }
}

#[test]
fn only_an_offer_that_crosses_ours_gets_491() {
    let mut net = Scene::new("").phones(["alice"]).radios(["bob"]);
    net.dial("alice", "fire");
    net.device("bob").answers = Answers::ByHand;
    net.keys("alice", "91");
    let update = || request("UPDATE", "");
    let drafts = || [reinvite(), update().with_offer(), update()];

    assert_eq!(drafts().map(|it| net.send_in_call("bob", it).status()), [491, 491, 200]);
    net.answer("bob", 200);
    assert_eq!(drafts().map(|it| net.send_in_call("bob", it).status()), [200; 3]);
}

#[test]
fn a_listener_who_never_sends_a_packet_stays_for_as_long_as_it_answers() {
    let mut net = call(r#"group.fire.kind = "chat""#);
    net.dial("bob", "fire");
    net.wait(30 * MINUTE);
    net.press("alice");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn a_phone_that_has_died_is_hung_up_on_two_minutes_after_its_last_packet() {
    let mut net = call(r#"group.fire.kind = "chat""#);
    net.speak(["alice"]);
    net.device("alice").answers = Answers::Never;
    net.wait(2 * MINUTE - 5000);
    assert!(net.requests("alice", "BYE").is_empty());

    net.wait(30_000);
    net.request("alice", "BYE");
    assert_eq!(net.control(|it, _| it.legs.len()), 0);
}

#[test]
fn a_phone_that_sends_media_keeps_its_leg_though_its_sip_is_cut_off() {
    let mut net = call(r#"group.fire.kind = "chat""#);
    net.dial("bob", "fire");
    net.device("alice").answers = Answers::Never;
    for _ in 0..20 {
        net.speak_for(20, &["alice"]);
        net.wait(20_000);
    }
    assert!(!net.requests("alice", "INFO").is_empty());

    net.keys("alice", "91");
    assert_eq!(net.texts("bob")[0], "EMERGENCY on fire, raised by alice");
}
