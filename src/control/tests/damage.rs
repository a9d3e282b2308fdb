//! Damaged packets never panic the server, and never disturb someone else's call.

use pressel_sip::Flow;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::rig::*;

#[derive(Clone, Debug)]
enum Damage {
    Replace(u8),
    Insert(&'static str),
    Remove(usize),
    RemoveLine,
    Truncate,
}

const PEER: &str = "198.51.100.7";

const SPLINTERS: &[&str] =
    &["\r\n", "\0", "\"", "<", ">", ";", ",", ":", "%", "&", "-", "é", "0", "99999999999999999999"];

const FLOOR_PACKETS: [&[u8]; 3] = [
    b"\x80\xcc\x00\x0a\"\"\"\"MCPT\x00\x02\x05\x00\x0b\x0e\x01\x07unknown\x00\x01\x02\x03\x04\x13\x07\x06\x45\x7c\xcc\x01\xa1\xb3\x00\x00\x00",
    b"\x94\xcc\x00\x03\"\"\"\"MCPT\x0d\x02\x80\x00",
    b"\x88\xcc\x00\x02\"\"\"\"MCPT\x8a\xcc\x00\x03\"\"\"\"MCPT\x0a\x02\x00\x00",
];

fn damages() -> impl Strategy<Value = Vec<(Index, Damage)>> {
    let damage = prop_oneof![
        4 => any::<u8>().prop_map(Damage::Replace),
        4 => select(SPLINTERS).prop_map(Damage::Insert),
        2 => (1..20usize).prop_map(Damage::Remove),
        2 => Just(Damage::RemoveLine),
        1 => Just(Damage::Truncate),
    ];
    prop::collection::vec((any::<Index>(), damage), 1..3)
}

fn damaged(packet: &[u8], damages: &[(Index, Damage)]) -> Vec<u8> {
    let mut packet = packet.to_vec();
    for (place, damage) in damages {
        let at = place.index(packet.len() + 1);
        let (end, with) = match damage {
            Damage::Replace(byte) => (at + 1, vec![*byte]),
            Damage::Insert(text) => (at, text.as_bytes().to_vec()),
            Damage::Remove(count) => (at + count, Vec::new()),
            Damage::RemoveLine => {
                (at + packet[at..].iter().take_while(|&&it| it != b'\r').count(), Vec::new())
            }
            Damage::Truncate => (packet.len(), Vec::new()),
        };
        packet.splice(at..end.min(packet.len()), with);
    }
    packet
}

/// Dave does one of everything on `police`. Returns what he sent, as if from [`PEER`].
fn repertoire(net: &mut Scene) -> Vec<String> {
    net.send("dave", private_call("erin"));
    net.send("dave", alert("police").report("1", "2"));
    net.send("dave", text("police", "hello").pidf("1 2"));
    net.send("dave", invite("echo").header("Require", "resource-priority").priority("mcpttq.3"));
    net.send("dave", group_call("police").floor("mc_priority=3;mc_implicit_request"));
    net.send_in_call("dave", reinvite().emergency());
    net.send_in_call("dave", reinvite().flag("emergency", false));
    net.send_in_call("dave", request("INFO", "").part("application/dtmf-relay", "Signal=*"));
    net.send_in_call("erin on police", reinvite().peril());
    let own = net.device("dave").flow().remote.ip().to_string();
    net.device("dave").sent.iter().map(|message| message.replace(&own, PEER)).collect()
}

/// As a new transaction. With no Content-Length, a damaged body is still read (RFC 3261 18.3).
fn renewed(message: &str, serial: usize) -> String {
    let lines = message.split_inclusive('\n').filter(|line| !line.starts_with("Content-Length"));
    let renew = |line: &str| match line.strip_prefix("CSeq: ").and_then(|it| it.split_once(' ')) {
        Some((_, method)) => format!("CSeq: {} {method}", 100 + serial),
        None => line.replace("z9hG4bK", &format!("z9hG4bK{serial}-")),
    };
    lines.map(renew).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        max_shrink_iters: 200,
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// The SIP comes from a trusted peer, so that it gets further than the challenge. The floor
    /// packets come from a listener in the call itself.
    #[test]
    fn damaged_sip_and_floor_packets_leave_a_call_undisturbed(
        packets in prop::collection::vec((any::<Index>(), damages()), 1..200),
    ) {
        let mut net = Scene::new(&format!("sip.trusted-peers = [{PEER:?}]"))
            .phones(["carol"])
            .radios(["alice", "bob", "dave", "erin"]);
        let peer = Flow::udp(SERVER, format!("{PEER}:5060").parse().unwrap());
        let sip = repertoire(&mut net);
        net.dial("alice", "fire");
        net.press("alice");
        net.forget();

        for (serial, (pick, damages)) in packets.iter().enumerate() {
            let message = renewed(pick.get::<String>(&sip), serial);
            net.inject(peer, damaged(message.as_bytes(), damages));
            net.send_to_floor_port("bob", &damaged(pick.get::<&[u8]>(&FLOOR_PACKETS), damages));
            net.speak_for(20, &["alice"]);
        }
        net.wait(1000);

        let all: Vec<_> = (0..packets.len() as u16).map(|it| ("alice".to_owned(), it)).collect();
        prop_assert_eq!(&net.words("bob"), &all);
        prop_assert_eq!(&net.words("carol"), &all);
        prop_assert_eq!([net.told("alice"), net.texts("carol")], [NOTHING; 2]);
        // The timers of whatever the damage left behind.
        net.wait(70_000);
        prop_assert_eq!(net.calls("alice"), ["fire"]);
    }
}
