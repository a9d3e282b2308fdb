//! An MCPTT client's group calls and their conditions (TS 24.379 10.1).

use super::rig::*;

const INDICATOR: u8 = 13;

fn call(settings: &str) -> Scene {
    let mut net = Scene::new(settings).radios(["alice", "bob", "carol"]);
    net.dial("alice", "fire");
    net.forget();
    net
}

/// The indicators of a request, whom it names, and its priority.
fn gist(request: &Sip) -> String {
    let user =
        request.xml("mcptt-calling-user-id").trim_start_matches("sip:").replace("@ptt.test", "");
    format!("{} by {user} at {}", request.indicators(), request.header("Resource-Priority"))
}

#[test]
fn a_group_call_names_its_session_and_tells_each_member_who_calls() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    let timed = group_call("fire").header("Supported", "timer").header("Session-Expires", "1800");
    let ok = net.send("alice", timed).last();
    assert!(
        ok.header("Contact").contains(";+g.3gpp.mcptt")
            && ok.header("Contact").ends_with(";isfocus")
    );
    assert_eq!(
        (ok.header("Require"), ok.header("Session-Expires")),
        ("timer", "1800;refresher=uac")
    );

    let invite = net.request("bob", "INVITE");
    assert_eq!(invite.address("Contact"), ok.address("Contact"));
    assert_eq!(
        (invite.parts[0].0.as_str(), invite.all("Accept-Contact").len()),
        ("application/sdp", 2)
    );
    assert_eq!(invite.xml("session-type"), "prearranged");
    assert_eq!(invite.xml("mcptt-request-uri"), "sip:bob@ptt.test");
    assert_eq!(invite.xml("mcptt-calling-group-id"), "sip:fire@ptt.test");
    assert_eq!(gist(&invite), " by alice at mcpttp.0");
}

#[test]
fn a_client_rejoins_by_the_session_identity_for_as_long_as_the_call_lasts() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    let identity = format!("sip:{}", net.dial("alice", "fire").last().address("Contact"));
    let rejoin = invite(&identity).header("Accept-Contact", "*;+g.3gpp.mcptt;require;explicit");
    net.hang_up("bob");
    assert_eq!(net.send("bob", rejoin.clone()).verdict(), (200, 123));

    net.hang_up("bob");
    net.hang_up("alice");
    assert_eq!(net.send("bob", rejoin).verdict(), (404, 137));
}

#[test]
fn each_refusal_has_its_numbered_warning() {
    let mut net = Scene::new(
        r#"user.alice.rights = []
           group.lounge = { kind = "chat", members = ["alice"] }"#,
    )
    .radios(["alice", "bob"]);
    for (draft, verdict) in [
        (group_call("nowhere"), (404, 113)),
        (group_call("police"), (403, 116)),
        (session("chat", "police"), (403, 116)),
        (session("chat", "fire"), (404, 117)),
        (group_call("lounge"), (404, 118)),
        (group_call("fire").info("<broadcast-ind>true</broadcast-ind>"), (403, 119)),
        (private_call("bob"), (403, 107)),
        (session("private", "bob"), (403, 145)),
        (session("first-to-answer", "bob"), (403, 100)),
        (group_call("fire").emergency(), (403, 100)),
        (group_call("fire").header("Accept-Contact", ""), (403, 0)),
        (group_call("fire").info("<unclosed>"), (400, 0)),
    ] {
        assert_eq!(net.send("alice", draft).verdict(), verdict);
    }
    assert!(net.requests("bob", "INVITE").is_empty());
}

#[test]
fn contradictory_indicators_get_warning_150_and_change_nothing() {
    let mut net = call("");
    let contradictions: [fn(Draft) -> Draft; 4] = [
        |it| it.emergency().flag("imminentperil", true),
        |it| it.flag("emergency", true),
        |it| it.flag("emergency", false).flag("imminentperil", false),
        |it| it.flag("alert", true).flag("imminentperil", true),
    ];
    for contradict in contradictions {
        assert_eq!(net.send_in_call("alice", contradict(reinvite())).verdict(), (403, 150));
        assert_eq!(net.send("alice", contradict(group_call("fire"))).verdict(), (403, 150));
        assert_eq!(net.send("alice", contradict(notice("fire"))).verdict(), (403, 150));
    }
    assert!(net.requests("bob", "INVITE").is_empty() && net.requests("bob", "MESSAGE").is_empty());
}

#[test]
fn an_emergency_call_has_the_floor_at_once_and_every_member_is_invited_at_its_priority() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    let ok = net.send("alice", group_call("fire").emergency()).last();
    assert_eq!(ok.indicators(), "emergency=true alert=false");
    assert_eq!(
        gist(&net.request("bob", "INVITE")),
        "emergency=true alert=false by alice at mcpttp.15"
    );
    assert!(net.requests("bob", "MESSAGE").is_empty());

    net.speak(["alice"]);
    assert_eq!(net.floor_packets("alice")[0].number(INDICATOR), 0x1400);
    assert_eq!(net.words("bob").len(), 20);
}

#[test]
fn an_upgrade_cuts_off_the_talker_and_a_cancel_returns_the_call_to_normal() {
    let mut net = call("");
    net.press("bob");
    net.raise_emergency("alice");
    assert_eq!(net.told("bob"), ["granted", "revoke 4", "taken by alice"]);
    assert_eq!(
        gist(&net.request("carol", "INVITE")),
        "emergency=true alert=false by alice at mcpttp.15"
    );
    net.speak(["alice", "bob"]);
    assert_eq!(net.heard_by("carol"), ["alice"]);

    let ok = net.send_in_call("alice", reinvite().flag("emergency", false)).last();
    assert_eq!((ok.status, ok.indicators().as_str()), (200, "emergency=false"));
    assert_eq!(gist(&net.request("carol", "INVITE")), "emergency=false by alice at mcpttp.0");
    assert!(net.requests("alice", "INVITE").is_empty());
}

#[test]
fn imminent_peril_is_raised_and_cancelled_the_same_way() {
    let mut net = call("");
    net.press("bob");
    net.send_in_call("alice", reinvite().peril());
    assert_eq!(gist(&net.request("carol", "INVITE")), "imminentperil=true by alice at mcpttp.14");
    let taken = net.floor_packets("carol").pop().unwrap();
    assert_eq!((taken.to_string().as_str(), taken.number(INDICATOR)), ("taken by alice", 0x0c00));

    net.send_in_call("alice", reinvite().flag("imminentperil", false));
    assert_eq!(
        gist(&net.request("carol", "INVITE")),
        "emergency=false imminentperil=false by alice at mcpttp.0"
    );
}

#[test]
fn a_refused_upgrade_or_cancel_says_how_things_stand_and_changes_nothing() {
    let mut net = call("user.bob.rights = []");
    let refusal = |net: &mut Scene, draft| {
        let response = net.send_in_call("bob", draft).last();
        assert_eq!(response.status, 403);
        response.indicators()
    };
    assert_eq!(refusal(&mut net, reinvite().emergency()), "emergency=false alert=false");
    assert_eq!(refusal(&mut net, reinvite().peril()), "imminentperil=false");
    net.raise_emergency("alice");
    assert_eq!(refusal(&mut net, reinvite().flag("emergency", false)), "emergency=true");

    assert_eq!(net.request("carol", "INVITE").xml("emergency-ind"), "true");
    assert_eq!(net.calls("bob"), ["fire"]);
}

#[test]
fn a_second_emergency_queues_and_the_condition_lasts_until_both_have_cancelled() {
    let mut net = call("");
    net.raise_emergency("alice");
    net.forget();
    net.raise_emergency("bob");
    assert_eq!(net.told("bob"), ["queued 1"]);
    assert_eq!(
        gist(&net.request("carol", "MESSAGE")),
        "emergency=true alert=false by bob at mcpttp.15"
    );

    let ok = net.send_in_call("alice", reinvite().flag("emergency", false)).last();
    assert_eq!((ok.status, ok.xml("emergency-ind")), (200, "true"));
    assert!(net.requests("carol", "INVITE").is_empty());
    net.send_in_call("bob", reinvite().flag("emergency", false));
    assert_eq!(gist(&net.request("alice", "INVITE")), "emergency=false by bob at mcpttp.0");
}

#[test]
fn peril_during_an_emergency_is_corrected_by_info_and_rules_once_that_is_over() {
    let mut net = call("");
    net.raise_emergency("alice");
    net.forget();
    assert_eq!(net.send_in_call("bob", reinvite().peril()).verdict(), (200, 149));
    let info = net.request("bob", "INFO");
    assert_eq!(info.header("Info-Package"), "g.3gpp.mcptt-info");
    assert_eq!((info.xml("emergency-ind"), info.xml("imminentperil-ind")), ("true", "false"));

    net.send_in_call("alice", reinvite().flag("emergency", false));
    assert_eq!(net.request("carol", "INVITE").indicators(), "emergency=false imminentperil=true");
    assert_eq!(gist(&net.request("carol", "MESSAGE")), "imminentperil=true by bob at mcpttp.14");
}

#[test]
fn an_emergency_can_be_set_to_clear_imminent_peril() {
    let mut net = call(r#"server.peril-under-emergency = "clear""#);
    net.send_in_call("bob", reinvite().peril());
    net.forget();
    net.raise_emergency("alice");
    assert_eq!(
        net.request("carol", "INVITE").indicators(),
        "emergency=true alert=false imminentperil=false"
    );

    net.send_in_call("alice", reinvite().flag("emergency", false));
    assert_eq!(net.request("carol", "INVITE").header("Resource-Priority"), "mcpttp.0");
}

#[test]
fn an_emergency_goes_ahead_without_the_alert_that_its_user_may_not_send() {
    let mut net = call(r#"user.alice.rights = ["emergency"]"#);
    let both = reinvite().flag("emergency", true).flag("alert", true);
    assert_eq!(net.send_in_call("alice", both).verdict(), (200, 149));
    assert_eq!(net.request("alice", "INFO").indicators(), "emergency=true alert=false");
    assert_eq!(net.request("bob", "INVITE").indicators(), "emergency=true alert=false");
}

#[test]
fn an_emergency_outlives_its_call_and_can_then_be_cancelled_by_message() {
    let mut net = call("");
    net.raise_emergency("alice");
    ["alice", "bob", "carol"].into_iter().for_each(|who| net.hang_up(who));
    net.wait(60_000);
    assert_eq!(net.dial("bob", "fire").last().xml("emergency-ind"), "true");
    net.hang_up("carol");
    net.forget();

    assert_eq!(net.send("alice", notice("fire").flag("emergency", false)).status(), 200);
    assert_eq!(gist(&net.request("bob", "INVITE")), "emergency=false by alice at mcpttp.0");
    assert_eq!(gist(&net.request("carol", "MESSAGE")), "emergency=false by alice at mcpttp.0");
}

#[test]
fn an_emergency_that_crosses_the_servers_reinvite_gets_491_and_counts_all_the_same() {
    let mut net = call("");
    net.device("bob").answers = Answers::ByHand;
    net.send_in_call("alice", reinvite().peril());
    net.forget();

    assert_eq!(net.send_in_call("bob", reinvite().emergency()).status(), 491);
    net.speak(["bob"]);
    assert_eq!(net.heard_by("carol"), ["bob"]);

    net.device("bob").answers = Answers::AtOnce;
    net.answer("bob", 491);
    net.wait(4000);
    assert_eq!(
        gist(&net.request("bob", "INVITE")),
        "emergency=true alert=false by bob at mcpttp.15"
    );
}

#[test]
fn a_client_that_was_still_ringing_when_the_emergency_came_is_brought_up_to_date() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    net.device("bob").answers = Answers::ByHand;
    net.dial("alice", "fire");
    net.raise_emergency("alice");
    net.forget();

    net.answer("bob", 200);
    assert_eq!(
        gist(&net.request("bob", "INVITE")),
        "emergency=true alert=false by alice at mcpttp.15"
    );
}

#[test]
fn a_session_refresh_changes_nothing() {
    let mut net = call("");
    net.raise_emergency("alice");
    net.forget();
    for refresh in [reinvite(), request("UPDATE", "")] {
        assert_eq!(net.send_in_call("bob", refresh.priority("mcpttp.15")).status(), 200);
    }
    assert!(
        net.requests("carol", "INVITE").is_empty() && net.requests("carol", "MESSAGE").is_empty()
    );
    assert_eq!(net.told("bob"), NOTHING);
}
