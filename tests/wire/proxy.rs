//! The proxy, with SIPp on both sides, run by the command lines in docs/proxy.md.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::Duration;

use crate::rig::{Server, Sipp, eventually, users};

/// Reached only when a test is failing.
const PATIENCE: Duration = Duration::from_secs(30);
const HOP_PORT: u16 = 5070;

/// A server, and an address each for its next hop and for a phone.
struct Net {
    server: Server,
    hop: Ipv4Addr,
    phone: Ipv4Addr,
}

impl Net {
    /// In `keys`, which go under `[sip]`, HOP and PHONE stand for their addresses.
    fn start(keys: &str) -> Self {
        static TAKEN: AtomicU8 = AtomicU8::new(1);
        let [.., high, low] = std::process::id().to_be_bytes();
        let [hop, phone] =
            [(); 2].map(|()| Ipv4Addr::new(127, TAKEN.fetch_add(1, Ordering::Relaxed), high, low));
        let keys =
            keys.replace("HOP", &format!("{hop}:{HOP_PORT}")).replace("PHONE", &phone.to_string());
        let config = format!("{keys}\n{}rights = []\n", users(&["alice", "trainee"]));
        Self { server: Server::start(&config), hop, phone }
    }

    fn trusting_the_phone() -> Self {
        Self::start("next-hop = \"udp:HOP\"\ntrusted-peers = [\"PHONE\"]")
    }

    fn sipp(&self, scenario: &str, transport: &str) -> Sipp {
        let (folder, scenario) = scenario.split_at(scenario.find('/').map_or(0, |at| at + 1));
        let start = format!("sipp -sf {folder}proxy-{scenario}.xml");
        let line = include_str!("../../docs/proxy.md").lines().find(|it| it.starts_with(&start));
        let line = (line.unwrap().replace("127.0.0.2", &self.hop.to_string()))
            .replace("127.0.0.3", &self.phone.to_string());
        Sipp::start(self.server.ip, &format!("{line} -t {}1", &transport[..1]))
    }

    /// Plays a scenario on each side, each over the transport that goes with it.
    fn play(&self, caller: (&str, &str), callee: (&str, &str)) {
        let next_hop = self.sipp(callee.0, callee.1);
        // SIPp does not say when it listens, and would take a probe for a call.
        let entry = format!("{:08X}:{HOP_PORT:04X}", u32::from_ne_bytes(self.hop.octets()));
        let sockets = || std::fs::read_to_string(format!("/proc/net/{}", callee.1)).unwrap();
        assert!(eventually(|| sockets().contains(&entry)), "SIPp does not listen");
        self.sipp(caller.0, caller.1).succeeds();
        next_hop.succeeds();
    }

    fn forwarded(&self) -> u64 {
        self.server.metric("pressel_sip_forwarded_total")
    }

    /// The phone and the next hop, for messages that a scenario cannot make.
    fn by_hand(&self) -> [Peer; 2] {
        [(self.phone, 0), (self.hop, HOP_PORT)].map(|address| {
            let socket = UdpSocket::bind(SocketAddr::from(address)).unwrap();
            socket.set_read_timeout(Some(PATIENCE)).unwrap();
            socket.connect(self.server.sip()).unwrap();
            Peer(socket)
        })
    }
}

struct Peer(UdpSocket);

impl Peer {
    /// Sends `message` with a Via of this peer's on top.
    fn send(&self, message: &str) {
        static BRANCH: AtomicU8 = AtomicU8::new(0);
        let (at, branch) = (self.0.local_addr().unwrap(), BRANCH.fetch_add(1, Ordering::Relaxed));
        let via = format!("\r\nVia: SIP/2.0/UDP {at};branch=z9hG4bK{branch}\r\n");
        self.0.send(message.replacen("\r\n", &via, 1).as_bytes()).unwrap();
    }

    /// The next message that starts so. Repeats of earlier ones may come ahead of it.
    fn gets(&self, start: &str) -> String {
        let found = (0..20).find_map(|_| {
            let mut bytes = [0; 4096];
            let length = self.0.recv(&mut bytes).unwrap();
            let message = String::from_utf8_lossy(&bytes[..length]);
            message.starts_with(start).then(|| message.into_owned())
        });
        found.unwrap_or_else(|| panic!("no {start} came"))
    }
}

/// `lines` follow the To, and so may begin with its tag.
fn request(method: &str, from: &str, uri: &str, lines: &str) -> String {
    format!(
        "{method} {uri} SIP/2.0\r\nFrom: <sip:{from}@ptt.test>;tag=1\r\nCall-ID: {from}\r\n\
         CSeq: 1 {method}\r\nTo: <{uri}>{lines}\r\n\r\n"
    )
}

const OUTSIDER: &str = "sip:5551234@ptt.test";
const EMERGENCY: &str = "\r\nResource-Priority: mcpttp.15";

#[test]
fn an_emergency_call_reaches_the_next_hop_over_every_pair_of_transports() {
    for (near, far) in [("udp", "udp"), ("udp", "tcp"), ("tcp", "udp"), ("tcp", "tcp")] {
        let net = Net::start(&format!("next-hop = \"{far}:HOP\""));
        net.play(("call", near), ("answer", far));
    }
}

#[test]
fn a_cancel_stops_the_ringing_beyond_the_next_hop() {
    Net::start("next-hop = \"udp:HOP\"").play(("cancel", "udp"), ("ring", "udp"));
}

#[test]
fn a_trusted_peer_calls_unchallenged_for_someone_who_is_not_a_user() {
    let net = Net::trusting_the_phone();
    net.play(("load/call", "udp"), ("load/answer", "udp"));
    assert!(net.forwarded() >= 3 * 50);
}

#[test]
fn what_is_refused_goes_no_further_and_a_missing_right_is_logged() {
    let net = Net::start("next-hop = \"udp:HOP\"");
    net.sipp("refusals", "udp").succeeds();
    net.server.process.wait_for(&["refused", "trainee", "emergency", "no-right"]);
    assert_eq!(net.forwarded(), 0);
}

#[test]
fn names_that_are_here_stay_here_and_with_no_next_hop_the_rest_are_not_found() {
    let net = Net::trusting_the_phone();
    let [phone, hop] = net.by_hand();
    for uri in ["sip:ptt.test", "sip:alice@ptt.test", "sip:echo@ptt.test", "sip:session-1@ptt.test"]
    {
        phone.send(&request("OPTIONS", "alice", uri, ""));
        phone.gets("SIP/2.0 200");
    }
    for uri in ["sip:alice@elsewhere.test", "tel:+15551234", "urn:service:sos"] {
        phone.send(&request("OPTIONS", "alice", uri, ""));
        hop.gets(&format!("OPTIONS {uri}"));
    }

    let net = Net::start("trusted-peers = [\"PHONE\"]");
    let [phone, _] = net.by_hand();
    phone.send(&request("INVITE", "alice", OUTSIDER, ""));
    phone.gets("SIP/2.0 404");
}

#[test]
fn a_next_hop_that_sends_a_call_straight_back_is_told_of_the_loop() {
    let net = Net::trusting_the_phone();
    let [phone, hop] = net.by_hand();
    phone.send(&request("INVITE", "alice", OUTSIDER, ""));
    hop.send(&hop.gets("INVITE"));
    hop.gets("SIP/2.0 482");
}

#[test]
fn a_next_hop_that_is_down_is_reported_at_once() {
    let net = Net::start("next-hop = \"tcp:HOP\"\ntrusted-peers = [\"PHONE\"]");
    let [phone, _] = net.by_hand();
    phone.send(&request("INVITE", "alice", OUTSIDER, ""));
    phone.gets("SIP/2.0 500 Next Hop Unavailable");
    net.server.process.wait_for(&["check [sip] next-hop"]);
}

#[test]
fn a_recorded_route_gives_neither_side_more_than_it_had() {
    let net = Net::trusting_the_phone();
    let [phone, hop] = net.by_hand();
    phone.send(&request("INVITE", "stranger", OUTSIDER, EMERGENCY));
    phone.gets("SIP/2.0 403");
    phone.send(&request("INVITE", "trainee", OUTSIDER, ""));
    let invite = hop.gets("INVITE");
    let route = invite.lines().find_map(|line| line.strip_prefix("Record-")).unwrap();
    let in_dialog =
        |method| request(method, "trainee", OUTSIDER, &format!(";tag=2\r\n{route}{EMERGENCY}"));

    // The callee poses as the caller.
    hop.send(&in_dialog("INFO"));
    hop.gets("SIP/2.0 481");
    phone.send(&in_dialog("UPDATE"));
    while !phone.gets("SIP/2.0 403").contains("UPDATE") {}
    phone.send(&in_dialog("BYE"));
    assert!(!hop.gets("BYE").contains("Resource-Priority"));
    assert_eq!(net.forwarded(), 2);
}

#[test]
fn a_call_that_was_proxied_before_a_crash_can_be_hung_up_after_it() {
    let mut net = Net::trusting_the_phone();
    let [phone, hop] = net.by_hand();
    phone.send(&request("INVITE", "trainee", OUTSIDER, ""));
    let invite = hop.gets("INVITE");
    let route = invite.lines().find_map(|line| line.strip_prefix("Record-")).unwrap();
    // The store writes in order, so the key of the route is saved by the time that this is.
    net.server.order("alice", "POST users/alice/tokens {}");
    net.server.crash_and_restart();
    phone.send(&request("BYE", "trainee", OUTSIDER, &format!(";tag=2\r\n{route}")));
    hop.gets("BYE");
}
