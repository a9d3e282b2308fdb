//! Conference events: who is in a call.

use std::collections::BTreeSet;

use super::rig::*;

fn users(notify: &Sip) -> Vec<String> {
    notify.attributes("user", "entity")
}

#[test]
fn a_participant_is_told_who_comes_and_goes_until_it_leaves_itself() {
    let mut net = Scene::new(&format!("user.bob.alias = {HOSTILE}")).radios(["alice", "bob"]);
    let session = format!("sip:{}", net.dial("alice", "fire").last().address("Contact"));
    let draft = request("SUBSCRIBE", &session).header("Event", "conference");
    assert_eq!(net.send("alice", draft.clone()).status(), 200);
    let first = net.notification("alice");
    assert_eq!(users(&first), ["alice", "bob"]);
    assert_eq!([first.xml("display-text"), first.xml("status")], [HOSTILE_TEXT, "connected"]);
    assert_eq!(first.xml("mcptt-calling-group-id"), "sip:fire@ptt.test");

    net.plug_in(Device::phone("carol"));
    net.device("carol").answers = Answers::ByHand;
    net.send("carol", register());
    net.press("alice");
    assert!(net.notified("alice").is_empty());
    net.answer("carol", 200);
    net.hang_up("bob");
    let second = net.notification("alice");
    assert_eq!(users(&second), ["alice", "carol"]);
    assert_eq!(second.attributes("conference-info", "version"), ["2"]);

    net.hang_up("alice");
    let last = net.notification("alice");
    assert_eq!(last.header("Subscription-State"), "terminated;reason=noresource");
    net.hang_up("carol");
    assert_eq!(net.send("alice", draft).verdict(), (404, 137));
}

#[test]
fn only_participants_and_dispatchers_follow_a_call_and_nobody_a_broadcast() {
    let settings = r#"
        group.fire.kind = "chat"
        group.secret = { closed = true, members = ["alice"] }
        user.zoe.rights = ["dispatch"]
        user.dave.rights = ["broadcast"]
    "#;
    let mut net = Scene::new(settings).radios(["alice", "bob", "dave", "erin", "zoe"]);
    assert_eq!(net.send("alice", subscribe("conference", "fire")).verdict(), (404, 137));
    net.send("alice", session("chat", "fire"));
    net.dial("alice", "secret");
    net.send("dave", group_call("police").info("<broadcast-ind>true</broadcast-ind>"));
    for (who, group, verdict) in [
        ("bob", "fire", (403, 138)),
        ("dave", "fire", (404, 137)),
        ("zoe", "fire", (200, 0)),
        ("zoe", "secret", (404, 137)),
        ("erin", "police", (480, 105)),
    ] {
        assert_eq!(
            net.send(who, subscribe("conference", group)).verdict(),
            verdict,
            "{who} {group}"
        );
    }
}

#[test]
fn an_emergency_that_calls_a_thousand_members_sends_no_notify_until_all_are_in() {
    let names = Vec::from_iter((0..1000).map(|number| format!("u{number:03}")));
    let entries: String = names.iter().map(|name| format!("user.{name} = {{}}\n")).collect();
    let mut net = Scene::new(&format!(
        "{entries}group.city = {{ kind = \"chat\", members = {names:?} }}\nsip.trusted-peers = [\"10.0.0.0/8\"]"
    ));
    names.iter().for_each(|name| net.switch_on(Device::radio(name)));
    let watchers = &names[..10];
    for who in watchers {
        net.send(who, session("chat", "city"));
        net.send(who, subscribe("conference", "city"));
    }
    net.wait(2000);
    net.forget();

    let raised = net.ms();
    net.raise_emergency("u000");
    assert!(names.iter().all(|who| net.calls(who) == ["city"]));
    net.wait(3000);
    let mut times = Vec::new();
    for who in watchers {
        let notifies = net.requests(who, "NOTIFY");
        let told = BTreeSet::from_iter(notifies.iter().flat_map(users));
        assert_eq!((notifies.len(), Vec::from_iter(told)), (21, names[10..].to_vec()));
        assert!(notifies.iter().all(|it| it.attributes("conference-info", "state") == ["partial"]));
        times.extend(notifies.iter().map(|notify| notify.at));
    }
    times.sort_unstable();
    assert!(times[0] >= raised + 1000 && times.chunk_by(u64::eq).all(|round| round.len() <= 2));

    net.hang_up("u999");
    let change = net.notification("u001");
    assert_eq!([users(&change), change.attributes("user", "state")], [["u999"], ["deleted"]]);
    net.send("u001", subscribe("presence", "city").header("Expires", "0"));
    assert!(net.notification("u001").xml("note").contains("cut short"));
}
