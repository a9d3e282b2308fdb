//! Ambient listening and remotely initiated calls.

use super::rig::*;

const REQUEST: &str = "<request-type>remotely-initiated-KIND-call-request</request-type>";
const SUCCESS: &str = "<response-type>remotely-initiated-KIND-call-response</response-type>\
    <remotely-initiated-call-outcome>success</remotely-initiated-call-outcome>";

fn town(settings: &str) -> Scene {
    Scene::new(&format!(
        "user.zoe.rights = [\"ambient-listen\"]\nuser.erin.rights = [\"admin\"]\n{settings}"
    ))
}

fn remote_call(user: &str, group: Option<&str>, notify: bool) -> Draft {
    about_remote_call(
        user,
        group,
        &format!("{REQUEST}<notify-remote-user>{notify}</notify-remote-user>"),
    )
}

#[test]
fn a_radio_is_called_without_alerting_and_holds_the_floor_for_as_long_as_it_is_listened_to() {
    let mut net = town("").radios(["bob", "zoe"]);
    assert_eq!(net.send("zoe", ambient_call("bob", "remote-init")).status(), 200);
    let invite = net.request("bob", "INVITE");
    assert_eq!(
        [invite.xml("session-type"), invite.xml("ambient-listening-type")],
        ["ambient-listening", "remote-init"]
    );
    assert_eq!(
        [invite.header("Alert-Info"), invite.header("Priv-Answer-Mode")],
        ["<file:///dev/null>", "Auto"]
    );
    assert_eq!([net.told("bob"), net.told("zoe")], [["granted"], ["taken by bob"]]);

    net.wait(120_000);
    net.speak(["bob", "zoe"]);
    assert_eq!((net.heard_by("zoe"), net.heard_by("bob").len()), (vec!["bob".into()], 0));

    net.hang_up("zoe");
    assert_eq!((net.calls("bob").len(), net.events("bob")), (0, vec![]));
    assert_eq!(
        net.audit("erin"),
        ["zoe listening bob: ambient (authorised)", "zoe stopped-listening bob: ambient (hung-up)"]
    );
}

#[test]
fn a_user_can_have_another_listen_to_them_until_their_right_goes() {
    let mut net = town("").radios(["bob", "zoe"]);
    assert_eq!(net.send("zoe", ambient_call("bob", "local-init")).status(), 200);
    assert_eq!(net.request("bob", "INVITE").xml("ambient-listening-type"), "local-init");
    net.speak(["bob", "zoe"]);
    assert_eq!((net.heard_by("bob"), net.heard_by("zoe").len()), (vec!["zoe".into()], 0));

    net.change_user(OPERATOR, "zoe", r#"{"rights": []}"#).unwrap();
    assert_eq!([net.calls("bob"), net.calls("zoe")], [NOTHING; 2]);
}

#[test]
fn monitoring_without_authority_is_refused_with_154_157_or_158() {
    for (who, settings) in [("alice", ""), ("zoe", r#"user.bob.organisation = "Fire""#)] {
        let mut net = town(settings).radios([who, "bob"]);
        for kind in ["remote-init", "local-init"] {
            assert_eq!(net.send(who, ambient_call("bob", kind)).verdict(), (403, 154));
        }
        assert_eq!(net.send(who, remote_call("bob", Some("fire"), true)).verdict(), (403, 157));
        assert_eq!(net.send(who, remote_call("bob", None, true)).verdict(), (403, 158));
        assert!(
            net.requests("bob", "INVITE").is_empty() && net.requests("bob", "MESSAGE").is_empty()
        );
    }
    let mut net = town("group.fire.closed = true").radios(["zoe", "bob"]);
    assert_eq!(net.send("zoe", remote_call("bob", Some("fire"), true)).verdict(), (403, 157));
    assert_eq!(net.send("zoe", remote_call("bob", Some("police"), true)).verdict(), (403, 120));
    assert_eq!(net.send("zoe", ambient_call("carol", "remote-init")).status(), 480);
}

#[test]
fn a_phone_is_called_or_its_leg_is_used_and_it_is_told_only_if_the_listener_says_so() {
    for (on_the_line, prefix) in [(false, "*82"), (true, "*82"), (false, "*83"), (true, "*83")] {
        let mut net = town("").phones(["alice", "bob", "zoe"]);
        if on_the_line {
            net.dial("alice", "fire");
            net.forget();
        }
        net.dial("zoe", &format!("{prefix}bob"));
        net.speak(["bob", "zoe"]);

        assert_eq!((net.heard_by("zoe"), net.heard_by("bob").len()), (vec!["bob".into()], 0));
        let invites = net.requests("bob", "INVITE");
        assert_eq!(invites.len(), usize::from(!on_the_line));
        assert!(invites.iter().all(|it| it.header("Call-Info").contains("answer-after=0")));
        let notices = usize::from(prefix == "*83");
        assert_eq!(net.texts("bob"), vec!["zoe is listening through your microphone"; notices]);
        assert_eq!(net.tones("bob").len(), notices);

        net.hang_up("zoe");
        assert_eq!(net.calls("bob").len(), usize::from(on_the_line));
    }
}

#[test]
fn an_emergency_breaks_in_on_a_phone_that_is_listened_to_whoever_raises_it() {
    let mut net = town("").phones(["alice", "bob", "zoe"]);
    net.dial("zoe", "*82bob");
    net.dial("alice", "emergency");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);

    net.release("alice");
    net.raise_emergency("bob");
    net.speak(["bob"]);
    assert_eq!([net.heard_by("alice"), net.heard_by("zoe")], [["bob"]; 2]);
}

#[test]
fn an_emergency_takes_a_radio_out_of_ambient_listening() {
    let mut net = town("").radios(["alice", "bob", "zoe"]);
    net.send("zoe", ambient_call("bob", "remote-init"));
    net.send("alice", group_call("fire").emergency());

    assert_eq!((net.calls("bob"), net.calls("zoe").len()), (vec!["fire".into()], 0));
}

#[test]
fn a_request_for_a_remote_call_is_relayed_to_a_radio_and_its_report_is_relayed_back_once() {
    for (group, notify) in [(Some("fire"), true), (None, false)] {
        let mut net = town("").radios(["bob", "zoe"]);
        assert_eq!(net.send("zoe", remote_call("bob", group, notify)).status(), 200);
        let order = net.request("bob", "MESSAGE");
        assert!(order.xml("request-type").contains(group.map_or("-private-", |_| "-group-")));
        assert_eq!(order.xml("mcptt-calling-group-id"), group.map_or("", |_| "sip:fire@ptt.test"));
        assert_eq!(order.xml("mcptt-calling-user-id"), "sip:zoe@ptt.test");
        assert_eq!(order.xml("notify-remote-user"), notify.to_string());

        for _ in 0..2 {
            net.send("bob", about_remote_call("zoe", group, SUCCESS));
        }
        assert_eq!(net.request("zoe", "MESSAGE").xml("remotely-initiated-call-outcome"), "success");
        assert_eq!((net.audit("erin").len(), net.audit("bob").len()), (2, 0));
    }
}

#[test]
fn the_server_makes_a_remote_group_call_for_a_phone_with_or_without_notice() {
    for notify in [true, false] {
        let mut net = town("").phones(["alice", "bob"]).radios(["zoe"]);
        net.send("zoe", remote_call("bob", Some("fire"), notify));
        net.wait(500);
        net.speak(["bob"]);

        assert_eq!(net.heard_by("alice"), ["bob"]);
        assert_eq!(net.request("zoe", "MESSAGE").xml("remotely-initiated-call-outcome"), "success");
        assert_eq!(
            net.texts("bob").contains(&"zoe has opened your microphone on fire".into()),
            notify
        );
        assert_eq!(net.tones("bob").is_empty(), !notify);
        net.wait(60_000);
        assert_eq!(net.calls("bob"), NOTHING);
    }
}

#[test]
fn a_phone_on_the_line_makes_a_remote_private_call_and_then_goes_back_to_its_group() {
    let mut net = town("").phones(["alice", "bob"]).radios(["zoe"]);
    net.dial("bob", "fire");
    net.send("zoe", remote_call("bob", None, false));
    net.speak(["bob"]);
    assert_eq!((net.heard_by("zoe"), net.heard_by("alice").len()), (vec!["bob".into()], 0));

    net.hang_up("zoe");
    net.press("bob");
    net.speak(["bob"]);
    assert_eq!(net.heard_by("alice"), ["bob"]);
}

#[test]
fn a_phone_asks_for_a_remote_call_by_dialling_the_group() {
    let mut net =
        town(r#"user.alice.rights = ["ambient-listen"]"#).phones(["alice", "bob", "carol"]);
    net.dial("alice", "sip:fire@ptt.test;remote=bob");
    net.wait(500);
    net.speak(["bob"]);
    assert_eq!(net.heard_by("alice"), ["bob"]);
    assert!(net.texts("alice").contains(&"bob is transmitting on fire".into()));

    net.dial("carol", "sip:fire@ptt.test;remote=bob");
    assert!(net.texts("carol").iter().any(|text| text.contains("no such authority")));
}

#[test]
fn what_a_phone_raises_during_a_remote_call_goes_to_its_own_group() {
    for (group, keys, news) in [
        (None, "91", "EMERGENCY on fire"),
        (Some("ems"), "91", "EMERGENCY on fire"),
        (None, "93", "ALERT from bob to fire"),
    ] {
        let ems = r#"group.ems = { kind = "chat", members = ["bob", "dave"] }"#;
        let mut net = town(ems).phones(["alice", "bob", "dave"]).radios(["zoe"]);
        net.dial("dave", "ems");
        net.dial("bob", "fire");
        assert_eq!(net.send("zoe", remote_call("bob", group, false)).status(), 200);
        net.keys("bob", keys);

        let texts = net.texts("alice");
        assert!(texts.iter().any(|text| text.contains(news)), "{group:?} {keys}: {texts:?}");
    }
}

#[test]
fn nobody_is_cut_off_for_a_remote_call() {
    let mut net = town("").phones(["alice", "bob"]).radios(["zoe"]);
    net.dial("bob", "fire");
    net.press("bob");
    assert_eq!(net.send("zoe", remote_call("bob", None, false)).status(), 486);
    net.speak(["bob"]);
    assert_eq!(net.heard_by("alice"), ["bob"]);
}
