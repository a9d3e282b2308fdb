//! Service authorisation with an issuer to check tokens by.

use serde_json::json;

use super::rig::*;
use crate::oidc::mint::{ISSUER, Mint, now};

/// A handset that the directory gives to nobody.
const POOL: &str = "sip:001010000000009@ims.test";

fn scene(settings: &str) -> Scene {
    let net = Scene::new(&format!("oidc.issuer = {ISSUER:?}\n{settings}"));
    net.server.control.issuer().unwrap().set_keys(Mint(1).keys());
    net
}

fn element(token: &str) -> String {
    format!("<mcptt-access-token><mcpttString>{token}</mcpttString></mcptt-access-token>")
}

fn logging_on(token: &str) -> Draft {
    let settings = r#"<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"/>"#;
    publish("poc-settings").info(&element(token)).part("application/poc-settings+xml", settings)
}

fn registering(identity: &str, token: &str) -> Draft {
    third_party(identity).enclosing("boot-1", Some(&element(token)))
}

fn expired(user: &str) -> String {
    Mint(1).altered(user, json!({}), json!({ "exp": now() - 3600 }))
}

#[test]
fn a_token_must_be_good_and_its_senders_own_and_never_stands_in_for_digest() {
    let mut net = scene("").radios(["alice"]);
    let good = logging_on(&Mint(1).token("alice"));
    assert_eq!(net.send("alice", good.clone().ignoring_the_challenge()).statuses(), [401]);
    assert_eq!(net.send("alice", good).statuses(), [401, 200]);

    let elsewhere = json!({ "mcptt_id": "sip:alice@elsewhere.test" });
    for (token, why) in [
        (Mint(1).token("bob"), "another user's"),
        (Mint(1).token("nobody"), "not a user here"),
        (Mint(1).altered("alice", json!({}), elsewhere), "not a user here"),
        (expired("alice"), "expired"),
        ("eyJ.made.up".into(), "not a signed JWT"),
    ] {
        let refused = net.send("alice", logging_on(&token));
        assert_eq!(refused.verdict(), (403, 101));
        assert!(refused.last().all("Warning")[1].contains(why), "{:?}", refused.last());
    }
    assert_eq!(net.send("alice", register().info(&element(&Mint(1).token("bob")))).status(), 403);
    assert_eq!(net.send("alice", group_call("fire").emergency()).status(), 200);
}

#[test]
fn a_token_makes_a_spare_handset_its_holders_until_the_next_one_logs_on() {
    let mut net = scene(CORE).radios(["carol", "erin"]);
    net.plug_in(Device::radio("pool"));
    assert_eq!(net.send("pool", third_party(POOL)).statuses(), [200]);
    assert_eq!(net.send("pool", group_call("fire").served_for(POOL)).verdict(), (404, 141));

    assert_eq!(net.send("pool", registering(POOL, &Mint(1).token("alice"))).status(), 200);
    net.crash();
    net.server.control.issuer().unwrap().set_keys(Mint(1).keys());
    net.send("pool", alert("fire").served_for(POOL));
    assert_eq!(net.request("carol", "MESSAGE").xml("mcptt-calling-user-id"), "sip:alice@ptt.test");

    assert_eq!(net.send("pool", logging_on(&Mint(1).token("dave")).served_for(POOL)).status(), 200);
    net.dial("carol", "fire");
    net.dial("erin", "police");
    assert_eq!(net.calls("pool"), ["police"]);
    let call = net.request("pool", "INVITE");
    assert_eq!((&*call.uri, call.xml("mcptt-request-uri")), (POOL, "sip:dave@ptt.test"));
}

#[test]
fn a_spare_handset_is_nobodys_once_its_user_has_logged_off_or_it_has_deregistered() {
    for leaving in [
        publish("poc-settings").header("Expires", "0").served_for(POOL),
        registering(POOL, &expired("alice")).header("Expires", "0"),
    ] {
        let mut net = scene(CORE);
        net.plug_in(Device::radio("pool"));
        net.send("pool", logging_on(&Mint(1).token("alice")).served_for(POOL));
        assert_eq!(net.send("pool", leaving).status(), 200);
        assert_eq!(net.send("pool", group_call("fire").served_for(POOL)).verdict(), (404, 141));
    }
}

#[test]
fn a_token_does_not_take_a_handset_that_the_directory_gives_to_another() {
    let mut net = scene(&format!("{CORE}user.bob.identities = [{POOL:?}]"));
    net.plug_in(Device::radio("pool"));
    let token = Mint(1).token("alice");
    for draft in [registering(POOL, &token), logging_on(&token).served_for(POOL)] {
        assert_eq!(net.send("pool", draft).verdict(), (403, 101));
    }
}

#[test]
fn neither_an_old_token_nor_an_absent_issuer_takes_a_known_user_off_the_air() {
    let mut net = scene(CORE).radios(["carol"]);
    net.plug_in(Device::radio("pool"));
    assert_eq!(net.send("pool", registering(POOL, &expired("alice"))).verdict(), (403, 101));
    let unknown = net.send("pool", registering(POOL, &Mint(2).token("alice"))).last();
    assert_eq!((unknown.status, unknown.header("Retry-After")), (503, "5"));

    for token in [Mint(1).token("alice"), expired("alice"), Mint(2).token("alice")] {
        assert_eq!(net.send("pool", registering(POOL, &token)).status(), 200);
    }
    net.dial("carol", "fire");
    assert_eq!(net.calls("pool"), ["fire"]);
}
