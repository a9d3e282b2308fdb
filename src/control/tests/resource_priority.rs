//! The Resource-Priority header (RFC 4412, RFC 8101).

use super::rig::*;

#[test]
fn a_phones_header_raises_the_condition_and_the_legs_that_the_server_starts_carry_it() {
    for (asked, carried, subject) in [
        ("", "mcpttp.0", ""),
        ("mcpttp.13", "mcpttp.0", ""),
        ("dsn.flash", "mcpttp.0", ""),
        ("mcpttq.14", "mcpttp.14", "IMMINENT PERIL on fire"),
        ("dsn.flash, MCPTTP.15", "mcpttp.15", "EMERGENCY on fire"),
    ] {
        let mut net = Scene::new("").phones(["alice", "bob"]);
        assert_eq!(net.send("alice", invite("fire").priority(asked)).status(), 200);
        let invite = net.request("bob", "INVITE");
        assert_eq!(invite.header("Resource-Priority"), carried, "{asked}");
        assert_eq!(invite.header("Subject").split(',').next(), Some(subject));
    }
}

#[test]
fn a_required_value_that_is_not_understood_gets_417_with_those_that_are() {
    let mut net = Scene::new("").phones(["alice"]);
    let required = |value| invite("fire").priority(value).header("Require", "resource-priority");
    let refused = net.send("alice", required("dsn.flash")).last();
    assert_eq!(refused.status, 417);
    assert!(refused.header("Accept-Resource-Priority").contains("mcpttp.15"));
    assert_eq!(net.send("alice", required("mcpttp.0")).status(), 200);
}

#[test]
fn a_header_that_claims_more_than_the_user_may_gets_403() {
    let mut net = Scene::new(r#"user.alice.rights = ["private-call"]"#).phones(["alice", "bob"]);
    for (to, value) in [("fire", "mcpttp.15"), ("fire", "mcpttq.14"), ("bob", "mcpttp.15")] {
        assert_eq!(net.send("alice", invite(to).priority(value)).status(), 403);
    }
    assert!(net.requests("bob", "INVITE").is_empty());

    net.dial("alice", "fire");
    assert_eq!(net.send_in_call("alice", reinvite().priority("mcpttp.15")).status(), 403);
    assert_eq!(net.texts("bob"), NOTHING);
    assert_eq!(net.calls("alice"), ["fire"]);
}

#[test]
fn a_radios_header_may_claim_only_what_its_body_raises_or_the_call_has() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    let claim = group_call("fire").priority("mcpttp.15");
    assert_eq!(net.send("bob", claim.clone()).status(), 403);

    net.send("alice", group_call("fire").emergency());
    net.hang_up("bob");
    assert_eq!(net.send("bob", claim).status(), 200);
}

#[test]
fn a_phone_upgrades_by_reinvite_and_repeating_the_header_raises_nothing_anew() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.dial("alice", "fire");
    net.send_in_call("alice", reinvite().priority("mcpttp.15"));
    assert_eq!(net.requests("bob", "MESSAGE")[0].header("Resource-Priority"), "mcpttp.15");

    net.keys("alice", "90");
    net.forget();
    net.send_in_call("alice", reinvite().priority("mcpttp.15"));
    assert_eq!(net.texts("bob"), NOTHING);
}

#[test]
fn the_operator_chooses_the_values_and_the_marking_of_each_class() {
    let mut net = Scene::new(
        r#"resource-priority = { imminent-peril = "mcpttq.7", emergency = "mcpttq.9" }
           media.dscp = { imminent-peril = 42, emergency = 44 }"#,
    )
    .phones(["alice"])
    .radios(["bob"]);
    net.dial("alice", "fire");
    for (keys, value, dscp) in
        [("*", "mcpttp.0", 46), ("92", "mcpttq.7", 42), ("91", "mcpttq.9", 44)]
    {
        net.keys("alice", keys);
        net.speak(["alice"]);
        assert_eq!(net.request("bob", "INVITE").header("Resource-Priority"), value);
        assert_eq!(net.dscp("bob"), dscp);
    }
}
