//! Service authorisation, and the settings that come with it.

use super::rig::*;

fn answer_mode(net: &mut Scene, who: &str) -> String {
    net.request(who, "INVITE").header("Answer-Mode").into()
}

#[test]
fn a_token_proves_nothing_and_digest_needs_none() {
    let mut net = Scene::new("");
    net.plug_in(Device::radio("alice"));
    for draft in [settings("automatic"), register().token()] {
        assert_eq!(net.send("alice", draft.clone().ignoring_the_challenge()).statuses(), [401]);
        assert_eq!(net.send("alice", draft).statuses(), [401, 200]);
    }
    net.device("alice").password = "guessed";
    assert_eq!(net.send("alice", settings("automatic")).status(), 403);
}

#[test]
fn a_device_with_no_feature_tag_becomes_an_mcptt_client_by_either_kind_of_authorisation() {
    let mut net = Scene::new("").phones(["alice", "bob", "carol"]);
    net.send("bob", register().token());
    net.send("carol", settings("automatic"));
    for who in ["bob", "carol"] {
        net.send(who, register());
    }
    net.dial("alice", "fire");
    for who in ["bob", "carol"] {
        assert_eq!(net.request(who, "INVITE").xml("session-type"), "prearranged");
    }
}

#[test]
fn a_core_authorises_a_client_by_passing_on_its_register() {
    let mut net = Scene::new(r#"sip.trusted-peers = ["10.0.0.2"]"#).phones(["alice"]);
    net.plug_in(Device::phone("bob"));
    let registering = third_party("sip:bob@ptt.test").enclosing("1", Some(""));
    assert_eq!(net.send("bob", registering).statuses(), [200]);
    net.dial("alice", "fire");
    assert_eq!(net.request("bob", "INVITE").xml("session-type"), "prearranged");
}

#[test]
fn a_client_set_to_manual_is_rung_for_everyday_calls_but_not_for_an_emergency() {
    let mut net = Scene::new("").radios(["alice", "bob", "carol"]);
    net.send("bob", settings("manual"));
    net.send("carol", settings("automatic"));
    net.crash();
    net.send("bob", register());

    net.device("bob").answers = Answers::With(480);
    net.dial("alice", "fire");
    assert_eq!(["bob", "carol"].map(|who| answer_mode(&mut net, who)), ["Manual", "Auto"]);
    net.raise_emergency("alice");
    assert_eq!(answer_mode(&mut net, "bob"), "Auto");
}

#[test]
fn the_callees_setting_decides_a_private_call_whose_caller_has_no_wish() {
    let mut net = Scene::new("").radios(["alice", "dave", "zoe"]);
    net.send("dave", settings("manual"));
    net.send("zoe", settings("automatic"));
    for (callee, wish, expected) in
        [("dave", "", "Manual"), ("zoe", "", "Auto"), ("dave", "Auto", "Auto")]
    {
        net.send("alice", private_call(callee).header("Answer-Mode", wish));
        assert_eq!(answer_mode(&mut net, callee), expected);
        net.hang_up("alice");
    }
}

#[test]
fn a_client_that_logs_off_is_not_called_until_it_logs_on_though_it_stays_registered() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    let tag = net.send("bob", settings("automatic")).last().header("SIP-ETag").to_owned();
    let off = publish("poc-settings").header("SIP-If-Match", &tag).header("Expires", "0");
    assert_eq!(net.send("bob", off).last().header("Expires"), "0");
    net.send("bob", register());
    net.dial("alice", "fire");
    assert_eq!(net.calls("bob"), NOTHING);

    net.send("bob", settings("automatic"));
    assert_eq!(net.calls("bob"), ["fire"]);
}

#[test]
fn an_entity_tag_serves_once_and_only_its_publisher_and_event() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    let first = net.send("bob", settings("manual")).last();
    let refresh = |event, ok: &Sip| publish(event).header("SIP-If-Match", ok.header("SIP-ETag"));
    assert_eq!(net.send("alice", refresh("poc-settings", &first)).status(), 412);
    assert_eq!(net.send("bob", refresh("presence", &first)).status(), 412);

    let second = net.send("bob", refresh("poc-settings", &first)).last();
    assert_eq!((second.status, second.header("Expires")), (200, FOR_EVER));
    assert_eq!(net.send("bob", refresh("poc-settings", &first)).status(), 412);
    assert_eq!(net.send("bob", refresh("poc-settings", &second)).status(), 200);
    for bad in [publish("poc-settings"), settings("sometimes")] {
        assert_eq!(net.send("bob", bad).status(), 400);
    }
    net.dial("alice", "fire");
    assert_eq!(answer_mode(&mut net, "bob"), "Manual");
}
