//! Phones that reach the server in different ways hear each other in one group.

use std::process::Command;

use super::Site;
use crate::rig::Process;
use crate::rig::phone::Recording::Chatter;
use crate::rig::phone::Sound::Voice;
use crate::rig::phone::Speaker::{self, Alice, Bob, Carol};
use crate::rig::phone::{Codec, Phone};
use crate::rig::radio::Radio;
use crate::softphones::{decided, fire, received};

/// Each takes the floor in turn, and is heard by all the others.
fn converse(site: &Site, phones: &[(&str, Speaker, &Phone)]) {
    for &(name, speaker, talker) in phones {
        talker.press("*");
        phones.iter().filter(|it| it.0 != name).for_each(|it| it.2.hears(&[Voice(speaker)]));
        talker.press("#");
        decided(&site.server, "released", name);
    }
}

#[test]
fn phones_with_tls_and_srtp_talk_in_a_group_that_requires_it_and_one_without_is_told_why_not() {
    let site = Site::start(&(fire("prearranged") + "require-srtp = true\n"));
    let (server, secure) =
        (&site.server, |it: crate::rig::phone::Setup| it.over_tls(site.authority()).with_srtp());
    let dave = Phone::baresip(server, "dave").over_tls(site.authority()).register(server);
    let bob = secure(Phone::linphonec(server, "bob"))
        .only(Codec::Opus)
        .playing(Chatter(Bob))
        .register(server);
    let carol = secure(Phone::baresip(server, "carol"))
        .only(Codec::G722)
        .playing(Chatter(Carol))
        .register(server);
    let alice = secure(Phone::baresip(server, "alice")).playing(Chatter(Alice)).register(server);

    alice.call("fire");
    bob.wait_until_connected();
    carol.wait_until_connected();
    converse(&site, &[("alice", Alice, &alice), ("bob", Bob, &bob), ("carol", Carol, &carol)]);

    dave.shows("You cannot join or hear fire: it needs TLS and SRTP");
    assert_eq!(dave.heard().sounds(), []);
    assert!(crate::rig::eventually(|| received(server, "rtcp") > 0), "no SRTCP was opened");
    assert!(received(server, "unauthentic") <= 2, "each baresip sends one RTCP ping in the clear");
}

#[test]
fn each_phone_is_called_with_srtp_or_without_as_it_turns_out_to_need() {
    let site = Site::start(&fire("prearranged"));
    let server = &site.server;
    let bob = Phone::baresip(server, "bob").over_tls(site.authority()).register(server);
    let carol = Phone::linphonec(server, "carol").over_tcp().with_srtp().register(server);
    let dave = Phone::baresip(server, "dave").with_srtp().register(server);
    let alice =
        Phone::linphonec(server, "alice").with_srtp().playing(Chatter(Alice)).register(server);

    alice.call("fire");
    alice.press("*");
    [bob, carol, dave].iter().for_each(|phone| phone.hears(&[Voice(Alice)]));
}

#[test]
fn phones_on_ipv6_and_on_websocket_hear_each_other() {
    let site = Site::start(&fire("prearranged"));
    let server = &site.server;
    let bridge = |url: String| {
        let mut python = Command::new("/usr/bin/python3");
        python.args(["-c", include_str!("bridge.py"), &url]).arg(site.authority());
        let bridge = Process::start("the bridge", &mut python);
        let address =
            bridge.wait_for(&["listening on "]).rsplit(' ').next().unwrap().parse().unwrap();
        (bridge, address)
    };
    let (plain, secure) =
        (bridge(format!("ws://{}:5080/", server.ip)), bridge(format!("wss://{}:5443/", server.ip)));
    let bob =
        Phone::linphonec(server, "bob").through(site.ipv6).playing(Chatter(Bob)).register(server);
    let carol =
        Phone::baresip(server, "carol").through(plain.1).playing(Chatter(Carol)).register(server);
    let alice = Phone::baresip(server, "alice")
        .through(secure.1)
        .with_srtp()
        .playing(Chatter(Alice))
        .register(server);

    alice.call("fire");
    bob.wait_until_connected();
    carol.wait_until_connected();
    converse(&site, &[("alice", Alice, &alice), ("bob", Bob, &bob), ("carol", Carol, &carol)]);
    plain.0.wait_for(&["Via: SIP/2.0/WS "]);
    secure.0.wait_for(&["Contact: <sip:fire@", ":5443;transport=ws>"]);
    assert!(decided(server, "calling", "bob").contains("udp:[::1]"));
}

#[test]
fn the_radio_uses_tls_srtp_and_sha_256_and_so_does_linphone() {
    let users = fire("prearranged").replace("alias =", "digest-algorithm = \"sha-256\"\nalias =");
    let site = Site::start(&(users + "require-srtp = true\n"));
    let (server, authority) = (&site.server, site.authority());
    let bob = Phone::linphonec(server, "bob")
        .over_tls(authority.clone())
        .with_srtp()
        .playing(Chatter(Bob))
        .register(server);
    let options = ["--ca", authority.to_str().unwrap()];
    let [alice, carol] = ["alice", "carol"].map(|user| Radio::with(server, "tls", user, &options));

    alice.does("call fire talk", "floor granted on fire");
    carol.shows("hearing alice on fire");
    alice.does("release", "floor idle on fire");
    bob.wait_until_connected();
    bob.press("*");
    carol.shows("hearing bob on fire");
    assert!(received(server, "floor") > 0 && received(server, "unauthentic") == 0);
}
