//! The server behind an IMS core.

use pressel_sip::{Flow, Transport};

use super::rig::*;
use crate::config::Config;

const ALICE: &str = "sip:001010000000001@ims.test";
const BOB: &str = "sip:001010000000002@ims.test";

fn scene() -> Scene {
    Scene::new(&format!(
        "{CORE}user.alice.identities = [{ALICE:?}, 'tel:+1-555-0101']
        user.bob.identities = [{BOB:?}]
        user.carol.identities = ['tel:+15550103', 'tel:7;phone-context=ims.test']"
    ))
}

fn attached() -> Scene {
    let mut net = scene();
    net.attach("alice", ALICE);
    net.attach("bob", BOB);
    net
}

#[test]
fn a_member_is_called_and_texted_through_the_core_by_their_public_identity() {
    let mut net = attached();
    assert_eq!(net.send("alice", invite("sip:fire@ims.test").served_for(ALICE)).statuses(), [200]);
    let call = net.request("bob", "INVITE");
    assert_eq!((&*call.uri, call.header("To")), (BOB, &*format!("<{BOB}>")));
    assert!(net.requests("alice", "INVITE").is_empty());

    net.raise_emergency("alice");
    for (who, identity) in [("alice", ALICE), ("bob", BOB)] {
        let texts = net.requests(who, "MESSAGE");
        assert!(texts.iter().any(|it| it.part("text/plain").contains("EMERGENCY")), "{who}");
        for text in texts {
            assert_eq!(text.uri, identity);
            assert_eq!(text.address("P-Asserted-Identity"), text.address("From"));
        }
    }
}

#[test]
fn a_caller_is_known_by_any_spelling_of_any_of_their_identities() {
    for (asserted, user) in [
        ("<tel:+15550103>", "carol"),
        ("<sip:unknown@ims.test>, \"Engine, 7\" <tel:+1(555)0101>", "alice"),
        ("<sip:+15550101;npdi@IMS.test;user=phone>", "alice"),
        ("<sip:7;phone-context=ims.test@gateway.test;user=phone>", "carol"),
        ("<sip:carol@ims.test>", "carol"),
    ] {
        let mut net = scene().phones(["bob"]);
        net.plug_in(Device::phone("core"));
        net.send("core", invite("emergency").header("P-Asserted-Identity", asserted));
        assert_eq!(net.texts("bob")[0], format!("EMERGENCY on fire, raised by {user}"));
    }
}

#[test]
fn another_networks_namesake_is_a_stranger_and_from_does_not_make_up_for_it() {
    let mut net = scene();
    net.plug_in(Device::phone("alice"));
    for identity in ["sip:alice@elsewhere.test", "tel:7;phone-context=elsewhere.test", "junk"] {
        let draft = invite("fire").header("P-Asserted-Identity", &format!("<{identity}>"));
        assert_eq!(net.send("alice", draft).statuses(), [403]);
    }
    let refused = net.send("alice", third_party("sip:9@ims.test")).last();
    assert!(refused.header("Warning").contains("sip:9@ims.test is not a user"), "{refused:?}");
}

#[test]
fn the_served_user_is_the_caller_only_in_the_originating_case() {
    for (served, user) in [
        (format!("<{ALICE}>;sescase=orig"), "alice"),
        ("<sip:emergency@ptt.test>;sescase=term".into(), "carol"),
        (format!("<{ALICE}>;orig-cdiv"), "carol"),
    ] {
        let mut net = scene().phones(["bob"]);
        net.plug_in(Device::phone("core"));
        let draft = invite("emergency").served_for("tel:+15550103");
        net.send("core", draft.header("P-Served-User", &served));
        assert_eq!(net.texts("bob")[0], format!("EMERGENCY on fire, raised by {user}"));
    }
}

#[test]
fn filter_criteria_that_would_send_a_call_round_in_circles_are_named() {
    let mut net = attached();
    let looped =
        invite(BOB).served_for(ALICE).header("P-Served-User", &format!("<{BOB}>;sescase=term"));
    assert!(net.send("alice", looped).last().header("Warning").contains("filter criteria"));
    assert_eq!(net.calls("bob"), NOTHING);
}

#[test]
fn a_contact_that_names_the_server_raises_nothing_in_a_callers_name() {
    let mut net = attached();
    let retargeted = invite("emergency").served_for(ALICE);
    let called = retargeted.clone().header("P-Called-Party-ID", &format!("<{BOB}>"));
    assert_eq!(net.send("alice", called).status(), 403);

    net.send("alice", invite(BOB).served_for(ALICE));
    let ours = net.request("bob", "INVITE").header("Via").to_owned();
    let first = net.device("alice").sent.iter().rfind(|it| it.starts_with("INVITE")).unwrap();
    let looped = (first.replacen(BOB, "sip:emergency@ptt.test", 1))
        .replacen("z9hG4bK", "z9hG4bKloop", 1)
        .replacen("Max-Forwards", &format!("Via: {ours}\r\nMax-Forwards"), 1);
    let flow = net.device("alice").flow();
    net.inject(flow, looped);
    let last = &net.device("alice").received.last().unwrap().2;
    assert!(last.starts_with(b"SIP/2.0 482"));
    assert_eq!(net.texts("bob"), NOTHING);
}

#[test]
fn an_identity_asserted_from_elsewhere_is_ignored() {
    let settings = format!("sip.trusted-peers = ['10.0.1.1']\nuser.alice.identities = [{ALICE:?}]");
    let mut net = Scene::new(&settings).phones(["bob", "carol"]);
    let forged = invite("emergency").served_for(ALICE);
    assert_eq!(net.send("carol", forged.clone().ignoring_the_challenge()).statuses(), [401]);
    assert_eq!(
        net.send("carol", third_party(ALICE).header("To", "<sip:alice@ptt.test>")).status(),
        403
    );

    net.send("carol", forged.header("From", "<sip:alice@ptt.test>;tag=1"));
    assert_eq!(net.texts("bob")[0], "EMERGENCY on fire, raised by carol");
    assert_eq!(net.request("bob", "INVITE").header("P-Charging-Vector"), "");
}

#[test]
fn groups_and_users_are_dialled_by_the_numbers_that_a_core_passes_on() {
    for (number, peer) in [
        ("tel:100;phone-context=ims.test", "fire"),
        ("sip:100;phone-context=ims.test@ims.test;user=phone", "fire"),
        ("tel:+15550101", "bob"),
        (ALICE, "bob"),
    ] {
        let mut net = attached();
        assert_eq!(net.send("bob", invite(number).served_for(BOB)).status(), 200, "{number}");
        assert_eq!(net.calls("alice"), [peer]);
    }
}

#[test]
fn a_registration_lasts_as_long_as_the_core_says_and_outlives_a_crash() {
    let mut net = attached();
    net.crash();
    net.wait(600_000_000);
    net.send("alice", invite("fire").served_for(ALICE));
    assert_eq!(net.request("bob", "INVITE").uri, BOB);
    net.hang_up("alice");

    let gone = net.send("bob", third_party(BOB).header("Expires", "0")).last();
    assert_eq!((gone.status, gone.header("Contact")), (200, ""));
    assert_eq!(net.send("alice", invite(BOB).served_for(ALICE)).status(), 480);
}

#[test]
fn a_refresh_tells_nothing_again_but_a_restarted_phone_is_told_everything() {
    let mut net = attached();
    net.send("alice", text("alert", "help").served_for(ALICE));
    assert_eq!(net.texts("bob").len(), 1);
    for (boot, told) in [("boot-1", 0), ("boot-2", 1)] {
        net.device("bob").reboot();
        net.send("bob", third_party(BOB).enclosing(boot, None));
        assert_eq!(net.texts("bob").len(), told, "{boot}");
    }
}

#[test]
fn a_malformed_list_of_associated_identities_is_read_and_another_users_is_not_believed() {
    let mut net = attached();
    net.plug_in(Device::phone("carol"));
    let carol = "sip:001010000000003@ims.test";
    let listed = format!("<{carol}, tel:+15550103>, <sip:c@ims.test>");
    let registering = |identity| third_party(identity).header("P-Associated-URI", &listed);
    assert_eq!(net.send("carol", registering("sip:9@ims.test")).status(), 403);
    for identity in ["sip:c@ims.test", carol] {
        assert_eq!(net.send("carol", registering(identity)).status(), 200);
    }
    net.send("alice", invite("fire").served_for(ALICE));
    assert_eq!(net.request("carol", "INVITE").uri, carol, "the two are one device");
    assert_eq!(net.send("carol", text("fire", "here").served_for(carol)).status(), 200);
}

#[test]
fn a_subscriber_whose_registration_was_missed_is_known_from_their_first_request() {
    let mut net = attached();
    net.send("alice", invite("fire").served_for(ALICE));
    net.plug_in(Device::phone("carol"));
    net.send("carol", invite("fire").served_for("sip:+15550103@ims.test"));
    assert_eq!(net.calls("carol"), ["fire"]);
    assert!(net.requests("carol", "INVITE").is_empty());

    net.hang_up("carol");
    net.raise_emergency("alice");
    assert_eq!(net.request("carol", "INVITE").uri, "sip:+15550103@ims.test");
}

#[test]
fn a_caller_is_not_called_back_when_the_core_changes_transport() {
    let mut net = attached();
    net.device("alice").transport = Transport::Tcp;
    net.send("alice", invite("fire").served_for("tel:+15550101"));
    assert!(net.requests("alice", "INVITE").is_empty());
}

#[test]
fn a_core_that_has_closed_its_connection_is_reached_at_the_port_in_its_via() {
    let mut net = attached();
    let core =
        Flow { transport: Transport::Tcp, local: SERVER, remote: ([10, 0, 0, 99], 41234).into() };
    let register =
        net.device("bob").sent[0].replace("UDP 10.0.0.2:5060", "TCP scscf.ims.test:6060");
    net.inject(core, register);
    net.control(|control, now| control.connection_closed(now, core));
    net.strays.clear();
    net.send("alice", invite("fire").served_for(ALICE));
    assert_eq!(net.strays[0].0, Flow { remote: ([10, 0, 0, 99], 6060).into(), ..core });
}

#[test]
fn members_are_called_at_the_core_that_the_config_names() {
    let mut net = Scene::new(&format!("{CORE}ims.core = 'udp:10.0.0.99:6060'")).phones(["alice"]);
    net.attach("bob", "sip:bob@ims.test");
    net.dial("alice", "emergency");
    let sent = net.strays.iter().map(|(flow, packet)| (flow.remote, Sip::read(0, packet).method));
    let core = ([10, 0, 0, 99], 6060).into();
    assert_eq!(Vec::from_iter(sent)[..2], [(core, "MESSAGE".into()), (core, "INVITE".into())]);
}

#[test]
fn an_identity_that_is_taken_from_a_user_gets_nothing_more() {
    let mut net = attached();
    net.change_user(OPERATOR, "bob", r#"{"identities": []}"#).unwrap();
    net.send("alice", invite("emergency").served_for(ALICE));
    assert!(net.calls("bob").is_empty() && net.texts("bob").is_empty());
    assert_eq!(net.send("bob", invite("fire").served_for(BOB)).status(), 403);
}

#[test]
fn every_leg_of_a_call_carries_its_callers_charging_identifier() {
    let mut net = attached();
    let functions = "ccf=192.0.2.8;ecf=192.0.2.9";
    net.send("bob", third_party(BOB).header("P-Charging-Function-Addresses", functions));
    let vector = "icid-value=\"a1\";icid-generated-at=192.0.2.7;orig-ioi=ims.test";
    let ok =
        net.send("alice", invite("fire").served_for(ALICE).header("P-Charging-Vector", vector));
    let echoed = "icid-value=\"a1\";orig-ioi=ims.test;term-ioi=ptt.test";
    assert_eq!(ok.last().header("P-Charging-Vector"), echoed);

    let call = net.request("bob", "INVITE");
    assert_eq!(call.header("P-Charging-Vector"), "icid-value=\"a1\";orig-ioi=ptt.test");
    assert_eq!(call.header("P-Charging-Function-Addresses"), functions);
    net.press("alice");
    let text = net.request("bob", "MESSAGE");
    assert!(text.header("P-Charging-Vector").ends_with(";orig-ioi=ptt.test"));
    assert_eq!(text.header("P-Charging-Function-Addresses"), functions);
}

#[test]
fn requests_in_a_dialog_take_the_route_that_the_core_recorded() {
    let mut net = attached();
    let route = "<sip:mo@scscf.ims.test:6060;lr>,<sip:mo@pcscf.ims.test;lr>";
    let reversed = "<sip:mt@pcscf.ims.test;lr>,<sip:mt@scscf.ims.test:6060;lr>";
    net.device("bob").accepts_with.push(("Record-Route", reversed.into()));
    let ok = net.send("alice", invite("fire").served_for(ALICE).header("Record-Route", route));
    assert_eq!(ok.last().header("Record-Route"), route);

    net.control(|control, now| control.shut_down(now));
    assert_eq!(net.request("alice", "BYE").header("Route"), route);
    assert_eq!(net.request("bob", "BYE").header("Route"), route.replace("mo@", "mt@"));
}

#[test]
fn mistakes_in_attaching_a_network_are_explained() {
    let user = |name, identity| {
        format!("[[user]]\nname='{name}'\npassword='x'\nidentities=['{identity}']\n")
    };
    let pcf = "[pcf]\nurl='http://pcf.test'\nlisten='192.0.2.1:7777'\nue-networks=['10.0.0.0/8']\n";
    let level = "[[pcf.level]]\nclass='normal'\nres-prio=1\n";
    for (file, words) in [
        (user("a", "tel:+1-2") + &user("b", "sip:+12@ims.test"), "identity of two users"),
        (user("a", "+12"), "not a public identity"),
        ("[ims]\ndomains=['ims.test']".into(), "trusted-peers"),
        ("[oidc]\nissuer='http://login.test'".into(), "allow-http"),
        ("[oidc]\nissuer='login.test'".into(), "is not a URL"),
        (pcf.replace("http:", "https:"), "without TLS"),
        (pcf.replace("192.0.2.1", "0.0.0.0"), "is told this address"),
        (pcf.to_owned() + &level.replace('1', "17"), "1 to 16"),
        ([pcf, level, level].concat(), "same class"),
    ] {
        let problems = format!("{:?}", Config::parse(file.as_bytes()).unwrap_err());
        assert!(problems.contains(words), "{problems}");
    }
}
