//! Radio to radio over multicast. It stays on loopback, or between namespaces that a test makes.

use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::sync::atomic::{AtomicBool, Ordering};

use nix::sys::signal::Signal;
use socket2::SockRef;

use crate::rig::host::Host;
use crate::rig::radio::{Radio, note};
use crate::rig::{OPERATOR, Process, Server, eventually, users};

const SITE: &str = "site=239.255.0.1:5004";

/// Two hosts with a cable between them and no other, at 192.0.2.1 and 192.0.2.2.
fn pair() -> [Host; 2] {
    let hosts = [Host::new(), Host::new()];
    hosts[0].cable("eth0", Some("192.0.2.1"), (&hosts[1], "192.0.2.2"));
    hosts
}

fn radio_on(host: &Host, user: &str, options: &[&str]) -> Process {
    let mut command = host.command(env!("CARGO_BIN_EXE_pressel"));
    command.args(["radio", user, "--off-network", SITE]).args(options);
    Process::start(user, &mut command)
}

#[test]
fn radios_on_two_hosts_talk_with_no_server_and_tshark_reads_their_rtp_and_sdes() {
    let ([near, far], folder) = (pair(), tempfile::tempdir().unwrap());
    let mut lost = radio_on(&near, "alice", &["--no-server"]);
    assert!(!lost.finish().success() && lost.output().contains("Give --interface"));

    far.ip("route add 239.0.0.0/8 dev eth0");
    let mut tshark = far.command("tshark");
    tshark.env("TMPDIR", folder.path());
    tshark.args("-i eth0 -n -l -f udp -d udp.port==5004,rtp -T fields -E separator=|".split(' '));
    let fields = ["ip.src", "ip.ttl", "rtp.p_type", "rtcp.pt", "_ws.expert", "rtcp.sdes.text"];
    let mut tshark = Process::start("tshark", tshark.args(fields.iter().flat_map(|it| ["-e", it])));
    let alice = radio_on(&near, "alice", &["--no-server", "--interface", "192.0.2.1"]);
    // Bob has a server, and no route to it.
    let bob =
        radio_on(&far, "bob", &["--server", "tcp:198.51.100.1", "--password", "x", "--ttl", "4"]);
    bob.wait_for(&["registration lost"]);

    for (talker, name, listener, sender) in
        [(&alice, "alice", &bob, "192.0.2.1|1|"), (&bob, "bob", &alice, "192.0.2.2|4|")]
    {
        talker.type_line("talk");
        listener.wait_for(&[&format!("hearing {name} on @site")]);
        tshark.wait_for(&[&format!("{sender}0|||")]);
        tshark.wait_for(&[&format!("{sender}|200,202||"), &format!(",{name}")]);
        talker.type_line("release");
        listener.wait_for(&["floor idle on @site"]);
        tshark.wait_for(&[&format!("{sender}|200,202,203||")]);
        assert!(!talker.output().contains(&format!("hearing {name}")));
    }
    tshark.signal(Signal::SIGTERM);
    tshark.finish();

    near.ip("link set dev eth0 down");
    alice.type_line("talk");
    alice.wait_for(&["floor revoked on @site", "cannot send"]);
}

/// Alice, Bob and Carol are in `fire` and may go off-network. Dave may not.
fn station() -> Server {
    let allowed = ["alice", "bob", "carol"].map(|it| users(&[it]) + "rights = [\"off-network\"]\n");
    let fire = "[[group]]\nname = \"fire\"\nmembers = [\"alice\", \"bob\"]\n";
    Server::start(&(allowed.concat() + &users(&["dave"]) + fire))
}

/// Each test has a server of its own, and so an address of its own.
fn address(server: &Server) -> SocketAddrV4 {
    let [_, a, b, c] = server.ip.octets();
    SocketAddrV4::new([239, a, b, c].into(), 5004)
}

fn radio(server: &Server, user: &str, options: &[&str]) -> Radio {
    let site = format!("site={}", address(server));
    let own = ["--off-network", &site, "--interface", "127.0.0.1"];
    Radio::with(server, "tcp", user, &[&own, options].concat())
}

#[test]
fn a_radio_hears_an_on_network_and_an_off_network_call_at_once_and_one_outlives_the_server() {
    let server = station();
    let mut bob = radio(&server, "bob", &[]);
    let alice = Radio::with(&server, "udp", "alice", &["--mic", &note(&server, 500, 25)]);
    let carol = radio(&server, "carol", &["--mic", &note(&server, 900, 1)]);
    alice.does("call fire talk", "floor granted");
    bob.shows("hearing alice on fire");
    carol.does("call @site talk", "floor released on @site");
    bob.shows("hearing carol on @site");

    server.process.signal(Signal::SIGKILL);
    bob.shows("registration lost");
    bob.does("talk", "floor granted on @site");
    carol.shows("hearing bob on @site");
    let turns = bob.switch_off().turns(|it| [500, 900].map(|hertz| it.level([hertz]) > 2000.0));
    assert!(turns.iter().any(|(heard, _)| *heard == [true; 2]), "{turns:?}");
}

#[test]
fn the_server_tells_a_radio_whether_it_may_go_off_network() {
    let mut server = station();
    let [bob, dave] = ["bob", "dave"].map(|user| radio(&server, user, &[]));
    dave.shows("left @site: you lack the off-network right");
    dave.does("talk", "floor denied on @site");
    bob.does("talk", "floor granted on @site");

    server.order(OPERATOR, r#"PATCH users/dave {"rights": ["off-network"]}"#);
    server.order(OPERATOR, "DELETE users/bob");
    assert_eq!(dave.times_shown("hearing"), 0);
    server.crash_and_restart();
    bob.shows("left @site: you lack the off-network right");
    dave.shows_again(2, "joined @site");
}

#[test]
fn a_flood_of_junk_on_the_multicast_address_stops_no_call_on_the_network() {
    let server = station();
    let [alice, bob] = ["alice", "bob"].map(|user| radio(&server, user, &[]));
    let flooding = AtomicBool::new(true);
    let is_heard = std::thread::scope(|scope| {
        scope.spawn(|| {
            let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
            SockRef::from(&socket).set_multicast_if_v4(&Ipv4Addr::LOCALHOST).unwrap();
            let junk: [&[u8]; 4] = [&[], &[0x80; 172], &[0x81, 202, 255, 255], &[0xc9; 9000]];
            for junk in junk.iter().cycle().take_while(|_| flooding.load(Ordering::Relaxed)) {
                socket.send_to(junk, address(&server)).unwrap();
            }
        });
        let called = scope.spawn(|| alice.does("call fire talk", "floor granted on fire")).join();
        let is_heard =
            called.is_ok() && eventually(|| bob.times_shown("hearing alice on fire") > 0);
        flooding.store(false, Ordering::Relaxed);
        is_heard
    });
    assert!(is_heard);
    assert_eq!(bob.times_shown("talking on @site"), 0);

    alice.does("call @site talk", "floor released on fire");
    bob.shows("hearing alice on @site");
}
