//! Devices behind NAT and proxies, devices that move, and a server in a container.

use pressel_sip::{Flow, Transport};

use super::rig::*;
use crate::control::leg::diagnosis;

const INSIDE: &str = "192.168.1.20";
const PUBLISHED: &str = r#"
    [advertise]
    host = "203.0.113.5"
    ports = { 5060 = 15060 }
    first-media-port = 30000
    local-networks = ["10.0.0.3"]
"#;

/// Alice has called Bob and has the floor. He has sent a packet, as phones do.
fn call_with(bob: Device) -> Scene {
    let mut net =
        Scene::new("group.fire.talk-limit = 600\nfloor.end-of-media = 600").phones(["alice"]);
    net.switch_on(bob);
    net.dial_and_press("alice", "fire");
    net.speak(["bob"]);
    net.forget();
    net
}

fn bob_hears(net: &mut Scene) -> bool {
    net.speak(["bob"]);
    net.speak(["alice"]);
    net.heard_by("bob") == ["alice"]
}

#[test]
fn requests_to_a_device_follow_the_path_that_it_registered_by_also_after_a_restart() {
    let hops = "<sip:edge.test;lr>,<sip:token@10.9.9.9;lr;ob>";
    let mut net = Scene::new("").phones(["alice"]);
    net.plug_in(Device::phone("bob"));
    let ok = net.send("bob", register().header("Path", hops).header("Require", "path")).last();
    assert_eq!((ok.status, ok.header("Path")), (200, hops));

    for _ in 0..2 {
        net.dial_and_press("alice", "fire");
        assert_eq!(net.request("bob", "INVITE").header("Route"), hops);
        assert_eq!(net.request("bob", "MESSAGE").header("Route"), hops);
        net.crash();
    }
    assert!(net.strays.is_empty(), "nothing goes to a host that a header names");
    assert_eq!(net.send("bob", register().header("Path", "<nonsense")).status(), 400);
}

#[test]
fn a_device_that_asks_for_outbound_is_promised_its_flow_and_no_other_is() {
    let mut net = Scene::new("");
    net.plug_in(Device::phone("bob").behind_nat(INSIDE));
    let asking = || register().header("Supported", "outbound, path");
    assert_eq!(net.send("bob", asking()).last().header("Require"), "");

    net.device("bob").contact_parameters = r#";reg-id=1;+sip.instance="<urn:uuid:1>""#.into();
    let ok = net.send("bob", asking()).last();
    assert_eq!((ok.header("Require"), ok.header("Flow-Timer")), ("outbound", "25"));
}

#[test]
fn the_way_to_a_device_behind_nat_is_kept_open_while_it_is_registered() {
    for (settings, transport, expected) in [
        ("", Transport::Udp, 4),
        ("", Transport::Tcp, 1),
        ("sip.keep-alive = 0", Transport::Udp, 0),
    ] {
        let mut net = Scene::new(settings).phones(["alice"]);
        net.plug_in(Device::phone("bob").behind_nat(INSIDE));
        net.device("bob").transport = transport;
        net.send("bob", register().header("Expires", "110"));
        if transport == Transport::Udp {
            net.crash();
        }
        net.wait(300_000);
        assert_eq!(net.requests("bob", "OPTIONS").len(), expected, "{transport} {settings}");
        assert!(net.requests("alice", "OPTIONS").is_empty());
    }
}

#[test]
fn a_phone_that_knows_its_public_address_but_not_its_port_is_heard_and_hears() {
    let mut bob = Device::phone("bob").behind_nat(INSIDE);
    bob.sdp_edits = vec![("c=IN IP4 192.168.1.20", "c=IN IP4 10.0.0.2".into())];
    assert!(bob_hears(&mut call_with(bob)));
}

#[test]
fn a_radio_behind_nat_that_only_listens_hears_and_is_told_who_is_talking() {
    let mut net = Scene::new("").phones(["alice"]);
    net.switch_on(Device::radio("bob").behind_nat(INSIDE));
    net.dial_and_press("alice", "fire");
    assert_eq!(net.told("bob"), NOTHING);

    net.knock("bob");
    net.speak(["alice"]);
    assert_eq!(net.told("bob"), ["taken by alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn a_phone_whose_router_forgets_its_mapping_carries_on() {
    let mut net = call_with(Device::phone("bob").behind_nat(INSIDE));
    net.remap("bob");
    assert!(bob_hears(&mut net));
}

#[test]
fn a_phone_that_changes_network_stays_in_its_call_however_it_next_speaks() {
    let key = request("INFO", "").part("application/dtmf", "5");
    let in_call = [reinvite(), reinvite().without_offer(), request("UPDATE", ""), key];
    for (case, draft) in in_call.into_iter().map(Some).chain([None]).enumerate() {
        let mut net = call_with(Device::phone("bob").behind_nat(INSIDE));
        net.relocate("bob", "198.51.100.9:40000");
        assert!(!bob_hears(&mut net), "media alone moves nothing to another address");
        net.device("bob").forget_stream();

        let sent = match draft {
            Some(draft) => net.send_in_call("bob", draft),
            None => net.send("bob", register()),
        };
        assert_eq!(sent.status(), 200, "case {case}");
        assert!(bob_hears(&mut net), "case {case}");
        net.keys("bob", "91");
        assert_eq!(net.texts("bob")[0], "EMERGENCY on fire, raised by bob", "case {case}");
    }
}

#[test]
fn a_phone_that_registers_anew_in_its_call_is_not_called_into_it_again() {
    let (old, new) = ("<sip:bob@10.0.0.2:5060;transport=udp>", "<sip:bob@198.51.100.9>");
    let ways =
        [vec![format!("{old};expires=0"), new.into()], vec![format!("{new}, {old};expires=0")]];
    for contacts in ways {
        let mut net = call_with(Device::phone("bob"));
        net.relocate("bob", "198.51.100.9:5060");
        for contact in &contacts {
            net.send("bob", register().header("Contact", contact));
        }
        assert_eq!(net.calls("bob"), ["fire"], "{contacts:?}");
        assert!(bob_hears(&mut net));
    }
}

#[test]
fn a_device_that_removes_its_old_address_late_keeps_its_new_one() {
    let at = |host| format!(r#"<sip:bob@{host}>;+sip.instance="<urn:uuid:1>""#);
    let mut net = Scene::new("");
    net.plug_in(Device::phone("bob"));
    let ways = [at("10.1.1.1"), at("10.2.2.2"), at("10.1.1.1") + ";expires=0"];
    let [.., ok] = ways.map(|contact| net.send("bob", register().header("Contact", &contact)));
    assert_eq!(ok.last().address("Contact"), "bob@10.2.2.2");
}

#[test]
fn a_phone_with_no_nat_moves_by_a_new_offer() {
    let mut net = call_with(Device::phone("bob"));
    net.relocate("bob", "198.51.100.9:5060");
    net.send_in_call("bob", reinvite());
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn what_was_sent_to_a_devices_old_address_does_not_end_its_call_at_the_new() {
    let mut net = Scene::new(r#"group.fire.kind = "chat""#).phones(["alice"]).radios(["bob"]);
    net.dial("alice", "fire");
    net.send("bob", session("chat", "fire"));
    net.relocate("bob", "198.51.100.9:5060");
    net.wait(299_000);
    net.keys("alice", "91");
    net.wait(2000);
    let lost = |method: &[u8]| net.strays.iter().any(|(_, packet)| packet.starts_with(method));
    assert!(lost(b"INVITE") && lost(b"INFO"));
    net.forget();

    assert_eq!(net.send_in_call("bob", reinvite()).status(), 491);
    net.wait(40_000);
    assert_eq!(net.calls("bob"), ["fire"]);
    assert_eq!(net.request("bob", "INVITE").indicators(), "emergency=true alert=false");
}

#[test]
fn a_strangers_rtp_and_floor_packets_neither_play_nor_redirect_a_leg() {
    const SPEECH: &[u8] = b"\x80\x00\x00\x09\x00\x00\x00\x00evil some speech";
    const RELEASE: &[u8] = b"\x84\xcc\x00\x02evilMCPT";
    for alice in [Device::radio("alice"), Device::radio("alice").behind_nat(INSIDE)] {
        let mut net = Scene::new("");
        net.switch_on(alice);
        let mut net = net.radios(["bob"]);
        net.dial_and_press("alice", "fire");
        net.speak(["alice"]);
        net.forget();

        // One of them shares her address.
        let (audio, floor) = net.server_ports("alice");
        for stranger in ["198.51.100.7:4000", "10.0.0.1:6666"] {
            net.inject_media(audio, stranger, SPEECH);
            net.inject_media(floor, stranger, RELEASE);
        }
        net.wait(100);
        assert!(net.rtp("bob").is_empty() && net.told("bob").is_empty());

        net.release("alice");
        net.press("bob");
        net.speak(["bob"]);
        assert_eq!(net.heard_by("alice"), ["bob"]);
        assert_eq!(net.told("alice").pop().unwrap(), "taken by bob");
    }
}

#[test]
fn a_server_in_a_container_names_its_published_ports_except_to_its_neighbours() {
    let mut net = Scene::new(PUBLISHED).phones(["alice"]).radios(["bob"]).phones(["carol"]);
    let ok = net.dial("alice", "sip:fire@203.0.113.5:15060").last();
    assert_eq!(ok.address("Contact"), "fire@203.0.113.5:15060");
    assert_eq!((ok.sdp("c="), &ok.sdp("m=audio ")[..5]), ("IN IP4 203.0.113.5", "30000"));

    let (invite, ack) = (net.request("bob", "INVITE"), net.request("bob", "ACK"));
    assert!(invite.sdp("m=application ").starts_with("300"));
    for request in [invite, ack] {
        assert!(request.header("Via").contains(" 203.0.113.5:15060;"));
    }
    let names = |it: &Arrival| String::from_utf8_lossy(&it.2).contains("192.0.2.1");
    assert!(!net.device("bob").received.iter().any(names));

    let invite = net.request("carol", "INVITE");
    assert_eq!(invite.address("Contact"), "fire@192.0.2.1:5060");
    assert_eq!((invite.sdp("c="), &invite.sdp("m=audio ")[..3]), ("IN IP4 192.0.2.1", "200"));
}

#[test]
fn a_proxied_call_is_record_routed_by_the_name_that_each_side_knows() {
    let settings = format!("sip.next-hop = \"udp:10.0.0.3:5070\"\n{PUBLISHED}");
    let mut net = Scene::new(&settings).phones(["alice"]);
    net.send("alice", invite("sip:x@elsewhere.test").header("Route", "<sip:203.0.113.5:15060;lr>"));

    let invite = Sip::read(0, &net.strays[0].1);
    let hosts = invite.all("Record-Route").into_iter().map(|it| it.split('@').nth(1).unwrap());
    assert_eq!(Vec::from_iter(hosts), ["192.0.2.1:5060;lr>", "203.0.113.5:15060;lr>"]);
    assert_eq!(invite.header("Route"), "");
}

#[test]
fn a_missing_ack_is_put_down_to_its_likely_cause() {
    let flow = |local: &str| Flow::udp(local.parse().unwrap(), ([198, 51, 100, 7], 5060).into());
    for (settings, local, cause) in [
        (
            "",
            "172.17.0.3:5060",
            "172.17.0.3:5060. That is a private address. If the server is in a container",
        ),
        ("", "192.0.2.1:5060", "A firewall"),
        (PUBLISHED, "172.17.0.3:5060", "203.0.113.5:15060. Check that this leads to the server"),
    ] {
        let why = Scene::new(settings).control(|it, _| diagnosis::no_ack(&it.cx, flow(local)));
        assert!(why.contains(cause), "{why}");
    }
}

#[test]
fn missing_media_is_put_down_to_its_likely_cause_and_a_listening_radio_is_not_missed() {
    let explain = |net: &mut Scene, stranger: Option<&str>| {
        let stranger = stranger.map(|it| it.parse().unwrap());
        net.dial("alice", "fire");
        net.control(|it, _| it.legs.all().next().unwrap().audio.explain_absence(stranger))
    };
    for (settings, stranger, cause) in [
        ("", None, "192.0.2.1:20000. Let [media] ports through the firewall"),
        ("media.address = \"172.17.0.3\"", None, "set [advertise] host"),
        (PUBLISHED, None, "203.0.113.5:30000. Check that [media] ports are published"),
        ("", Some("10.0.0.1:777"), "Turn off STUN"),
        ("", Some("10.7.7.7:777"), "Media must leave by the same address"),
    ] {
        let why = explain(&mut Scene::new(settings).phones(["alice"]), stranger).unwrap();
        assert!(why.contains(cause), "{why}");
    }
    assert_eq!(explain(&mut Scene::new("").radios(["alice"]), None), None);
}
