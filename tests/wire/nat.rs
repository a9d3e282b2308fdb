//! Real phones behind Linux's own NAT, in namespaces that each test makes.

use crate::rig::host::{Host, Router};
use crate::rig::phone::Recording::Chatter;
use crate::rig::phone::Sound::*;
use crate::rig::phone::Speaker::{Alice, Bob};
use crate::rig::phone::{Phone, Setup};
use crate::rig::radio::Radio;
use crate::rig::{Server, eventually, users};

const OFFICE: &str = "203.0.113.1";
const PUBLIC: &str = "203.0.113.5";

fn fire() -> String {
    users(&["alice", "bob", "carol"])
        + "[[group]]\nname = \"fire\"\nmembers = [\"alice\", \"bob\", \"carol\"]\n"
}

/// An office with three desks behind one address, cabled to `outside`, which has the public one.
struct Office {
    router: Router,
    desks: [(Host, String); 3],
}

impl Office {
    fn facing(outside: &Host) -> Self {
        let router = Router::new("192.168.1");
        router.host.cable("eth0", Some(OFFICE), (outside, PUBLIC));
        Self { desks: [2, 3, 4].map(|number| router.admit(number)), router }
    }

    fn seat(&self, desk: usize, phone: Setup, server: &Server) -> Phone {
        let (host, address) = &self.desks[desk];
        phone.on(host, address).register(server)
    }
}

fn office_and_server() -> (Office, Server, Host) {
    let host = Host::new();
    let office = Office::facing(&host);
    host.ip("link set dev lo up");
    (office, Server::start_on(&host, PUBLIC, &fire()), host)
}

/// How often the server has logged `verdict` for `user`.
fn times(server: &Server, verdict: &str, user: &str) -> usize {
    let words = [format!(" {verdict} "), format!("user=\"{user}\"")];
    server.process.output().lines().filter(|line| words.iter().all(|it| line.contains(it))).count()
}

/// Does `act`, and waits for the server to log `verdict` for `user` once more.
#[track_caller]
fn until(server: &Server, (verdict, user): (&str, &str), act: impl FnOnce()) {
    let before = times(server, verdict, user);
    act();
    assert!(eventually(|| times(server, verdict, user) > before), "{user} was never {verdict}");
}

#[test]
fn phones_behind_one_address_are_called_and_talk_and_outlast_a_change_of_that_address() {
    let (office, server, _host) = office_and_server();
    let alice = office.seat(0, Phone::baresip(&server, "alice").playing(Chatter(Alice)), &server);
    let bob = Phone::linphonec(&server, "bob").keys_by_info().playing(Chatter(Bob));
    let bob = office.seat(1, bob, &server);
    let carol = Radio::on_host(&office.desks[2].0, &server, "carol");
    server.process.wait_for_nth(3, &[" registered", &format!("from=udp:{OFFICE}:")]);

    carol.does("call fire", "joined fire");
    alice.wait_until_connected();
    bob.wait_until_connected();
    alice.press("*");
    bob.hears(&[Voice(Alice)]);
    bob.shows("alice is talking on fire");
    carol.shows("hearing alice on fire");
    alice.press("#");
    bob.press("*");
    alice.hears(&[Voice(Bob)]);
    carol.shows("hearing bob on fire");

    office.router.reconnect(OFFICE);
    server.process.wait_for_nth(2, &[" latched ", "user=\"alice\""]);
    alice.press("*");
    alice.hears(&[Voice(Bob), QueuedTone, Voice(Bob)]);

    office.router.reconnect("203.0.113.2");
    bob.press("91");
    server.process.wait_for(&[" changed address ", "to=udp:203.0.113.2:"]);
    bob.shows("EMERGENCY on fire, raised by bob");
    bob.press("90");
    bob.hears(&[AllClearTone]);
}

#[test]
fn a_server_in_a_container_says_why_no_media_comes_and_works_once_its_ports_are_published() {
    let machine = Router::new("172.17.0");
    let (office, (container, address)) = (Office::facing(&machine.host), machine.admit(3));
    let advertise = format!(
        "[media]\nports = \"20000-20007\"\n[advertise]\nhost = \"{PUBLIC}\"\n\
         ports = {{ 5060 = 15060 }}\nfirst-media-port = 30000\n"
    );
    let server = Server::start_on(&container, &address, &(advertise + &fire()));
    machine.publish(15060, &format!("{address}:5060"));
    let outside = format!("{PUBLIC}:15060").parse().unwrap();
    let alice = Phone::baresip(&server, "alice").through(outside).playing(Chatter(Alice));
    let bob = Phone::linphonec(&server, "bob").over_tcp().through(outside);
    let (alice, bob) = (office.seat(0, alice, &server), office.seat(1, bob, &server));

    alice.call("fire");
    bob.wait_until_connected();
    let cause = "Check that [media] ports are published";
    server.process.wait_for(&["no media has come", &format!("{PUBLIC}:3000"), cause]);

    (0..8).for_each(|n| machine.publish(30000 + n, &format!("{address}:{}", 20000 + n)));
    alice.press("*");
    bob.hears(&[Voice(Alice)]);
    until(&server, ("left", "bob"), || bob.hang_up());
}

#[test]
fn with_one_packet_in_twenty_lost_the_floor_never_sticks() {
    let (office, server, _host) = office_and_server();
    office.router.lose(5);
    let alice = office.seat(0, Phone::baresip(&server, "alice").playing(Chatter(Alice)), &server);
    let bob = office.seat(1, Phone::linphonec(&server, "bob").playing(Chatter(Bob)), &server);
    let carol = Radio::on_host(&office.desks[2].0, &server, "carol");
    alice.call("fire");
    bob.wait_until_connected();
    carol.shows("joined fire");
    // A key that is pressed before the server has the phone's answer belongs to no call.
    assert!(eventually(|| times(&server, "latched", "bob") > 0));

    let mut presses = [0, 0];
    for round in 0..12 {
        // Each of linphonec's keys takes it a second.
        let (at, phone, user) =
            if round % 4 == 3 { (1, &bob, "bob") } else { (0, &alice, "alice") };
        until(&server, ("granted", user), || phone.press("*"));
        until(&server, ("released", user), || phone.press("#"));
        presses[at] += 1;
        for _ in 0..3 {
            carol.takes_the_floor();
            until(&server, ("released", "carol"), || carol.does("release", "floor released"));
        }
    }
    assert_eq!(["alice", "bob"].map(|user| times(&server, "granted", user)), presses);
    assert!(!server.process.output().contains("talk-limit"));
    assert!(eventually(|| carol.last_shown("floor ").contains("floor idle")));
    assert!(office.router.lost() > 10);
}
