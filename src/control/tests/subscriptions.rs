//! The life of a subscription (RFC 6665).

use super::rig::*;
use crate::control::subscriptions::MAX_PER_USER;

fn subscribed(expires: &str) -> (Scene, Sip) {
    let mut net = Scene::new(r#"group.ems.members = ["alice"]"#).radios(["alice"]);
    let ok = net.send("alice", subscribe("presence;id=7", "alice").header("Expires", expires));
    (net, ok.last())
}

fn state(net: &mut Scene) -> String {
    net.notification("alice").header("Subscription-State").into()
}

#[test]
fn a_subscription_is_cut_to_an_hour_and_its_notify_is_in_its_dialog() {
    let (mut net, ok) = subscribed(FOR_EVER);
    let notify = net.notification("alice");
    assert_eq!((ok.header("Expires"), notify.header("Event")), ("3600", "presence;id=7"));
    assert_eq!(notify.header("Subscription-State"), "active;expires=3600");
    let theirs = ["Call-ID", "To", "From"].map(|name| notify.header(name));
    assert_eq!(theirs, ["Call-ID", "From", "To"].map(|name| ok.header(name)));
}

#[test]
fn a_subscription_lasts_while_it_is_refreshed_and_is_unknown_afterwards() {
    let (mut net, ok) = subscribed("60");
    assert_eq!(state(&mut net), "active;expires=60");
    net.wait(50_000);
    assert_eq!(net.resubscribe("alice", &ok, "30").last().header("Expires"), "30");
    assert_eq!(state(&mut net), "active;expires=30");
    net.wait(27_000);
    assert!(net.notified("alice").is_empty());
    assert_eq!(state(&mut net), "terminated;reason=timeout");
    assert_eq!(net.resubscribe("alice", &ok, "30").status(), 481);
}

#[test]
fn a_one_shot_and_an_unsubscribe_get_the_state_once_more_and_then_nothing() {
    let (mut net, ok) = subscribed("60");
    net.notification("alice");
    net.resubscribe("alice", &ok, "0");
    net.send("alice", subscribe("presence", "alice").header("Expires", "0"));
    let last = net.notified("alice");
    assert_eq!(last.len(), 2);
    for notify in last {
        assert_eq!(notify.header("Subscription-State"), "terminated;reason=timeout");
        assert_eq!(notify.attributes("affiliation", "group"), ["ems", "fire"]);
    }
    net.send("alice", affiliations("alice", &[]));
    assert!(net.notified("alice").is_empty());
}

#[test]
fn one_notify_is_in_flight_and_the_next_has_the_latest_state() {
    let (mut net, _) = subscribed("600");
    net.switch_on(Device::radio("alice/other"));
    net.device("alice").answers = Answers::Never;
    assert_eq!(net.notified("alice").len(), 1);
    for wanted in [&[][..], &["fire"], &["ems"]] {
        net.send("alice/other", affiliations("alice", wanted));
        assert!(net.notified("alice").is_empty());
    }
    net.device("alice").answers = Answers::AtOnce;
    net.wait(4000);
    let told = net.notified("alice").into_iter().map(|it| it.attributes("affiliation", "group"));
    assert_eq!(Vec::from_iter(told), [&["ems", "fire"][..], &["ems"]]);
}

#[test]
fn a_subscriber_that_never_answers_is_forgotten() {
    let (mut net, ok) = subscribed("600");
    net.device("alice").answers = Answers::Never;
    net.wait(33_000);
    net.device("alice").answers = Answers::AtOnce;
    assert_eq!(net.resubscribe("alice", &ok, "600").status(), 481);
}

#[test]
fn a_user_has_only_so_many_and_a_device_that_asks_again_replaces_its_own() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    let mut ask = |who, id| net.send(who, subscribe(&format!("presence;id={id}"), who)).status();
    assert!((0..MAX_PER_USER).all(|id| ask("alice", id) == 200));
    assert_eq!([ask("alice", MAX_PER_USER), ask("alice", 0), ask("bob", 0)], [403, 200, 200]);
    assert_eq!(net.notified("alice").len(), MAX_PER_USER);

    let padded = format!("<sip:bob@10.0.0.2;x={}>", "y".repeat(5000));
    assert_eq!(
        net.send("bob", subscribe("presence", "bob").header("Contact", &padded)).status(),
        513
    );
}

#[test]
fn a_server_that_stops_tells_its_subscribers_to_come_back() {
    let (mut net, _) = subscribed("600");
    net.notification("alice");
    net.control(|control, now| control.shut_down(now));
    assert_eq!(state(&mut net), "terminated;reason=probation;retry-after=5");
}

#[test]
fn a_subscriber_to_documents_is_told_to_fetch_them_again_when_its_groups_change() {
    let mut net = Scene::new("").radios(["alice"]);
    let list = r#"<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>
        <entry uri="org.3gpp.mcptt.user-profile/users/&quot;/p.xml"/></list></resource-lists>"#;
    let draft = request("SUBSCRIBE", "mcptt").header("Event", "xcap-diff");
    net.send("alice", draft.part("application/resource-lists+xml", list));
    let first = net.notification("alice");
    assert_eq!(first.attributes("xcap-diff", "xcap-root"), ["http://127.0.0.1:8080/xcap/"]);
    assert_eq!(first.attributes("document", "sel"), ["org.3gpp.mcptt.user-profile/users/\"/p.xml"]);

    net.edit(OPERATOR, |draft| draft.set_members("police", &["zoe"], &[])).unwrap();
    assert!(net.notified("alice").is_empty());
    net.edit(OPERATOR, |draft| draft.set_members("police", &["alice"], &[])).unwrap();
    let tag = |notify: &Sip| notify.attributes("document", "new-etag");
    assert_ne!(tag(&net.notification("alice")), tag(&first));
}
