//! What holds for both conditions, on plain phones and MCPTT clients alike.

use pressel_arbiter::Condition::{self, Emergency, ImminentPeril};

use super::rig::*;

/// Each condition on each kind of device, with a call on `fire` that Alice has dialled.
fn cases(settings: &str) -> impl Iterator<Item = (Scene, Condition)> {
    [Emergency, ImminentPeril].into_iter().flat_map(|condition| {
        Scene::of_each_kind(settings).map(|mut net| {
            net.dial("alice", "fire");
            (net, condition)
        })
    })
}

fn raise(net: &mut Scene, who: &str, condition: Condition) {
    match (condition, net.is_radio(who)) {
        (Emergency, _) => net.raise_emergency(who),
        (ImminentPeril, true) => _ = net.send_in_call(who, reinvite().peril()),
        (ImminentPeril, false) => net.keys(who, "92"),
    }
}

fn cancel(net: &mut Scene, who: &str, condition: Condition) {
    let flag = if condition == Emergency { "emergency" } else { "imminentperil" };
    match net.is_radio(who) {
        true => _ = net.send_in_call(who, reinvite().flag(flag, false)),
        false => net.keys(who, "90"),
    }
}

fn initiators(net: &mut Scene, group: &str, condition: Condition) -> Vec<String> {
    let cx = &net.server.control.cx;
    let status = cx.status(cx.directory.find_group(group).map(Into::into)).unwrap();
    status.initiators(condition).iter().map(|&it| cx.directory.user(it).name.clone()).collect()
}

#[test]
fn either_condition_remembers_everyone_who_raised_it_until_each_withdraws() {
    for (mut net, condition) in cases("") {
        raise(&mut net, "alice", condition);
        raise(&mut net, "bob", condition);
        assert_eq!(initiators(&mut net, "fire", condition), ["alice", "bob"]);
        cancel(&mut net, "alice", condition);
        assert_eq!(initiators(&mut net, "fire", condition), ["bob"]);
        cancel(&mut net, "bob", condition);
        assert_eq!(initiators(&mut net, "fire", condition), NOTHING);
    }
}

#[test]
fn either_condition_is_cancelled_by_a_user_with_the_right_or_by_its_time_limit() {
    for (mut net, condition) in cases(
        r#"user.carol.rights = ["cancel-any"]
           group.fire = { emergency-limit = 20, peril-limit = 20 }"#,
    ) {
        raise(&mut net, "alice", condition);
        cancel(&mut net, "bob", condition);
        assert_eq!(initiators(&mut net, "fire", condition), ["alice"]);
        cancel(&mut net, "carol", condition);
        assert_eq!(initiators(&mut net, "fire", condition), NOTHING);

        raise(&mut net, "bob", condition);
        net.wait(18_000);
        assert_eq!(initiators(&mut net, "fire", condition), ["bob"]);
        net.wait(2000);
        assert_eq!(initiators(&mut net, "fire", condition), NOTHING);
    }
}

#[test]
fn a_latecomer_is_called_at_either_conditions_priority_and_told_who_raised_it() {
    for (mut net, condition) in cases("") {
        raise(&mut net, "bob", condition);
        let mut net = net.phones(["carol/phone"]).radios(["carol/radio"]);
        let (words, flag, priority) = match condition {
            Emergency => ("EMERGENCY", "emergency-ind", "mcpttp.15"),
            ImminentPeril => ("IMMINENT PERIL", "imminentperil-ind", "mcpttp.14"),
        };
        assert!(net.texts("carol/phone").contains(&format!("{words} on fire, raised by bob")));
        let [phone, radio] = ["carol/phone", "carol/radio"].map(|who| net.request(who, "INVITE"));
        assert_eq!([&phone, &radio].map(|it| it.header("Resource-Priority")), [priority; 2]);
        assert_eq!(
            [flag, "mcptt-calling-user-id"].map(|it| radio.xml(it)),
            ["true", "sip:bob@ptt.test"]
        );
    }
}

#[test]
fn either_condition_outlives_its_call_and_makes_room_for_the_next_on_a_full_server() {
    for (mut net, condition) in cases("limits.max-calls = 1") {
        raise(&mut net, "alice", condition);
        ["alice", "bob", "carol"].into_iter().for_each(|who| net.hang_up(who));
        net.wait(60_000);
        assert_eq!(net.dial("dave", "police").status(), 200);

        assert_eq!(net.dial("bob", "fire").status(), 200);
        net.wait(1000);
        assert_eq!(net.calls("erin"), NOTHING);
    }
}

#[test]
fn either_condition_goes_to_the_dedicated_group_whichever_is_selected() {
    for (mut net, condition) in cases(
        r#"group.police.members = ["alice", "dave"]
           user.alice = { emergency-group = "police", peril-group = "police" }"#,
    ) {
        if net.is_radio("alice") {
            net.hang_up("alice");
            let call = group_call("fire");
            net.send("alice", if condition == Emergency { call.emergency() } else { call.peril() });
        } else {
            raise(&mut net, "alice", condition);
        }
        assert_eq!(initiators(&mut net, "police", condition), ["alice"]);
        assert_eq!(initiators(&mut net, "fire", condition), NOTHING);
        net.speak(["alice"]);
        assert_eq!(net.heard_by("dave"), ["alice"]);
    }
}

#[test]
fn raising_an_emergency_makes_its_initiators_other_calls_emergencies() {
    for (mut net, condition) in cases("") {
        raise(&mut net, "alice", condition);
        let call = if net.is_radio("alice") { private_call("zoe") } else { invite("zoe") };
        net.send("alice", call);
        let is_emergency = net.request("zoe", "INVITE").header("Resource-Priority") == "mcpttp.15";
        assert_eq!(is_emergency, condition == Emergency);
    }
}

#[test]
fn imminent_peril_takes_a_full_link_from_the_highest_normal_call() {
    for mut net in Scene::of_each_kind("limits.max-kbps = 200\ngroup.police.priority = 255") {
        net.dial_and_press("dave", "police");
        net.dial("alice", "fire");
        raise(&mut net, "alice", ImminentPeril);
        net.speak_for(3000, &["alice", "dave"]);
        for who in ["bob", "erin"] {
            net.words(who);
        }
        net.speak_for(4000, &["alice", "dave"]);
        assert_eq!(net.words("bob").len(), 200);
        assert!(net.words("erin").len() < 150);
    }
}
