//! Digest, the registrar, and the requests that start nothing.

use pressel_sip::{Flow, Transport};

use super::rig::*;

/// The device's last request again, as a new transaction.
fn replay(net: &mut Scene, who: &str) -> Sip {
    let copy = net.device(who).sent.last().unwrap().replace("z9hG4bK", "z9hG4bKcopy");
    net.inject(stranger(), copy);
    Sip::read(0, &net.strays.pop().unwrap().1)
}

fn stranger() -> Flow {
    Flow::udp(SERVER, ([198, 51, 100, 7], 40_000).into())
}

#[test]
fn whatever_starts_something_is_challenged_with_md5_alone() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    for draft in [register(), invite("fire"), text("fire", "hello"), text("alert", "help")] {
        let response = net.send("alice", draft.ignoring_the_challenge()).last();
        let [challenge] = response.all("WWW-Authenticate")[..] else { panic!("{response:?}") };
        assert_eq!(response.status, 401);
        assert!(challenge.contains("realm=\"ptt.test\"") && challenge.contains("MD5"));
    }
    assert!(net.calls("bob").is_empty() && net.texts("bob").is_empty());
}

#[test]
fn a_wrong_password_and_an_unknown_name_get_the_same_refusal() {
    let mut net = Scene::new("").phones(["bob"]);
    net.plug_in(Device::phone("alice"));
    net.plug_in(Device::phone("nobody"));
    net.device("alice").password = "guess";

    let [wrong, unknown] = ["alice", "nobody"].map(|who| net.send(who, register()));
    assert_eq!(wrong.statuses(), [401, 403]);
    assert_eq!(unknown.statuses(), [401, 403]);
    assert_eq!(wrong.last().header("Warning"), unknown.last().header("Warning"));
    assert_eq!(net.dial("alice", "fire").status(), 403);
    assert_eq!(net.calls("bob"), NOTHING);
}

#[test]
fn credentials_that_were_overheard_cannot_be_used_again() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.send("alice", text("bob", "stand down"));

    assert_eq!(replay(&mut net, "alice").status, 401);
    assert_eq!(net.texts("bob"), ["stand down"]);
}

#[test]
fn the_right_password_on_an_old_challenge_is_told_that_it_is_stale() {
    let mut net = Scene::new("").phones(["alice"]);
    net.wait(301_000);

    let response = replay(&mut net, "alice");
    assert_eq!(response.status, 401);
    assert!(response.header("WWW-Authenticate").contains("stale=true"));
}

#[test]
fn nobody_registers_another_users_address() {
    let mut net = Scene::new("").phones(["alice"]);
    assert_eq!(net.send("alice", register().header("To", "<sip:bob@ptt.test>")).status(), 403);
}

#[test]
fn every_device_of_a_member_is_called() {
    let mut net = Scene::new("").phones(["alice", "bob", "bob/desk"]).radios(["bob/radio"]);
    assert_eq!(net.send("bob", register()).last().all("Contact").len(), 3);

    net.dial("alice", "fire");
    net.press("alice");
    net.speak(["alice"]);
    for device in ["bob", "bob/desk", "bob/radio"] {
        assert_eq!(net.heard_by(device), ["alice"], "{device}");
    }
}

#[test]
fn a_registration_lasts_until_it_expires_unless_it_is_refreshed() {
    let mut net = Scene::new("").phones(["alice", "bob", "carol"]);
    let ok = net.send("bob", register().header("Expires", "60")).last();
    assert!(ok.header("Contact").ends_with(";expires=60"));
    net.send("carol", register().header("Expires", "60"));
    net.wait(50_000);
    net.send("carol", register().header("Expires", "60"));
    net.wait(10_000);

    net.dial("alice", "fire");
    assert_eq!(net.calls("bob"), NOTHING);
    assert_eq!(net.calls("carol"), ["fire"]);
}

#[test]
fn one_device_or_all_can_unregister() {
    let mut net = Scene::new("").phones(["bob", "bob/desk", "bob/car"]);
    let one = net.send("bob", register().header("Expires", "0"));
    assert_eq!(one.last().all("Contact").len(), 2);
    let all = net.send("bob", register().header("Expires", "0").header("Contact", "*"));
    assert_eq!((all.status(), all.last().header("Contact")), (200, ""));
}

#[test]
fn a_phone_behind_nat_is_called_where_its_packets_came_from() {
    let mut net = Scene::new("").phones(["alice"]);
    net.plug_in(Device::phone("bob"));
    let ok = net.send("bob", register().header("Contact", "<sip:bob@192.168.1.20:5062>")).last();
    assert!(
        ok.header("Via").contains("rport=5060") && ok.header("Via").contains("received=10.0.0.2")
    );

    net.dial("alice", "fire");
    assert_eq!(net.request("bob", "INVITE").uri, "sip:bob@192.168.1.20:5062");
    assert!(net.strays.is_empty());
}

#[test]
fn a_phone_on_tcp_is_called_on_its_connection() {
    let mut net = Scene::new("").phones(["alice"]);
    net.plug_in(Device::phone("bob"));
    net.device("bob").transport = Transport::Tcp;
    net.send("bob", register());

    net.dial("alice", "fire");
    assert!(net.request("bob", "INVITE").header("Via").starts_with("SIP/2.0/TCP"));
    assert_eq!(net.calls("bob"), ["fire"]);
}

#[test]
fn a_trusted_peer_is_believed_without_a_challenge() {
    let mut net = Scene::new(r#"sip.trusted-peers = ["10.0.0.2"]"#).phones(["bob"]);
    net.plug_in(Device::phone("core"));
    assert_eq!(net.dial("core", "fire").statuses(), [403]);
    assert_eq!(net.send("core", group_call("fire")).verdict(), (404, 141));

    let asserted = invite("emergency").header("P-Asserted-Identity", "<sip:alice@ptt.test>");
    assert_eq!(net.send("core", asserted).statuses(), [200]);
    assert_eq!(net.texts("bob")[0], "EMERGENCY on fire, raised by alice");
}

#[test]
fn options_is_answered_for_anyone_and_other_methods_are_declined() {
    let mut net = Scene::new("");
    net.plug_in(Device::phone("nobody"));
    let ok = net.send("nobody", request("OPTIONS", "sip:ptt.test")).last();
    assert_eq!(ok.status, 200);
    assert!(ok.header("Accept-Resource-Priority").contains("mcpttq.15"));

    let declined = net.send("nobody", request("REFER", "fire")).last();
    assert_eq!((declined.status, declined.header("Allow")), (405, ok.header("Allow")));
    assert_eq!(net.send("nobody", request("BYE", "fire")).status(), 481);
}

#[test]
fn a_stun_keep_alive_is_answered_and_a_blank_one_is_not() {
    let mut net = Scene::new("");
    net.inject(stranger(), "\r\n\r\n");
    assert!(net.strays.is_empty());

    net.inject(stranger(), &b"\x00\x01\x00\x00\x21\x12\xa4\x42twelve bytes"[..]);
    let (flow, binding) = net.strays.pop().unwrap();
    assert_eq!(
        (flow, &binding[..2], &binding[8..20]),
        (stranger(), &[1, 1][..], &b"twelve bytes"[..])
    );
}

#[test]
fn a_device_set_up_for_another_domain_is_told_ours_and_a_trusted_core_may_have_its_own() {
    let mut net = Scene::new(r#"sip.trusted-peers = ["10.0.0.3"]"#).phones(["alice"]);
    ["bob", "core"].into_iter().for_each(|name| net.plug_in(Device::phone(name)));
    let at = |host: &str| {
        request("REGISTER", &format!("sip:{host}")).header("To", &format!("<sip:bob@{host}>"))
    };
    let refused = net.send("bob", at("elsewhere.test")).last();
    assert_eq!(refused.status, 404);
    assert!(refused.header("Warning").contains("domain is ptt.test"));
    net.dial("alice", "fire");
    assert_eq!(net.calls("bob"), NOTHING);

    for (who, host) in [("bob", "PTT.test"), ("bob", "192.0.2.1:5060"), ("core", "ims.test")] {
        assert_eq!(net.send(who, at(host)).status(), 200, "{host}");
    }
}

#[test]
fn a_user_on_sha_256_is_offered_that_alone_and_their_password_is_no_good_by_md5() {
    let mut net = Scene::new("user.zoe.rights = [\"admin\"]").phones(["alice"]);
    net.change_user("zoe", "alice", r#"{"digest-algorithm": "sha-256"}"#).unwrap();

    let exchange = net.send("alice", register());
    assert_eq!(exchange.statuses(), [401, 401]);
    let last = exchange.last();
    assert!(
        matches!(last.all("WWW-Authenticate")[..], [only] if only.contains("algorithm=SHA-256"))
    );
}

#[test]
fn names_that_are_nobodys_get_each_algorithm_as_often_as_users_do_and_the_same_after_a_restart() {
    let strong =
        ["alice", "bob", "carol"].map(|it| format!("user.{it}.digest-algorithm = \"sha-256\"\n"));
    let mut net = Scene::new(&strong.concat());
    let names = Vec::from_iter((0..120).map(|n| format!("nobody{n}")));
    names.iter().for_each(|name| net.plug_in(Device::phone(name)));
    let mut probe = |restart: bool| {
        restart.then(|| net.crash());
        Vec::from_iter(names.iter().map(|name| net.send(name, register()).statuses()))
    };

    let (before, after) = (probe(false), probe(true));
    let as_sha_256 = before.iter().filter(|it| **it == [401, 401]).count();
    // Half of them, give or take over six standard deviations.
    assert!((25..=95).contains(&as_sha_256), "{as_sha_256}");
    assert_eq!(before.iter().filter(|it| **it == [401, 403]).count(), 120 - as_sha_256);
    assert_eq!(before, after);
}

#[test]
fn a_phone_that_dials_for_help_before_it_has_registered_is_not_called_a_second_time() {
    let mut net = Scene::new("").phones(["bob"]);
    net.plug_in(Device::phone("alice"));
    net.dial("alice", "emergency");
    net.wait(2000);
    assert_eq!(net.send("alice", register()).status(), 200);
    net.wait(3000);
    assert_eq!((net.requests("alice", "INVITE").len(), net.calls("alice").len()), (0, 1));

    net.restart_after(0);
    net.wait(3000);
    assert_eq!((net.requests("alice", "INVITE").len(), net.calls("alice").len()), (0, 1));
}
