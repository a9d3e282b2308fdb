//! Scanners, guessers, reflectors and users who will not stop.

use pressel_sip::Flow;

use super::rig::*;

/// A device with a wrong password, at the address of the scene's first but on another port.
fn neighbour(net: &mut Scene, name: &str, port: u16) {
    let mut device = Device::phone(name);
    device.password = "a guess";
    net.plug_in(device);
    net.relocate(name, &format!("10.0.0.1:{port}"));
}

fn guess(net: &mut Scene, who: &str, draft: &Draft, times: usize) -> Vec<u16> {
    (0..times).map(|_| net.send(who, draft.clone()).status()).collect()
}

#[test]
fn guessing_is_slowed_for_its_address_alone_and_even_the_right_password_must_wait() {
    let mut net = Scene::new("");
    neighbour(&mut net, "alice", 5060);
    net.plug_in(Device::phone("bob"));
    assert_eq!(guess(&mut net, "alice", &register(), 22), [vec![403; 20], vec![503; 2]].concat());
    net.device("alice").password = "correct horse";
    let refusal = net.send("alice", register()).last();
    assert_eq!((refusal.status, refusal.header("Retry-After")), (503, "2"));
    assert_eq!(net.send("bob", register()).status(), 200);
    net.wait(2000);
    assert_eq!(net.send("alice", register()).status(), 200);
}

#[test]
fn a_guesser_behind_the_same_router_cannot_lock_a_user_out_of_an_emergency() {
    let mut net = Scene::new("").phones(["alice"]);
    neighbour(&mut net, "alice/guesser", 6000);
    neighbour(&mut net, "bob/guesser", 6001);
    neighbour(&mut net, "bob", 6002);
    net.device("bob").password = "correct horse";
    guess(&mut net, "alice/guesser", &invite("emergency"), 50);
    guess(&mut net, "bob/guesser", &register(), 50);

    // She is registered from there. He is not, and so only his call for help is let in.
    assert_eq!(net.send("alice", register()).status(), 200);
    assert_eq!(net.send("bob", register()).status(), 503);
    assert_eq!(["alice", "bob"].map(|who| net.dial(who, "emergency").status()), [200; 2]);
}

#[test]
fn calling_for_help_is_no_faster_way_to_guess() {
    let mut net = Scene::new("");
    neighbour(&mut net, "alice", 5060);
    guess(&mut net, "alice", &invite("emergency"), 41);
    net.device("alice").password = "correct horse";
    assert_eq!(net.dial("alice", "emergency").status(), 503);
}

#[test]
fn an_answer_to_another_addresss_challenge_is_not_looked_at() {
    let mut net = Scene::new("");
    neighbour(&mut net, "alice", 5060);
    net.send("alice", register());
    let wrong = net.device("alice").sent.pop().unwrap();
    let victim = Flow::udp(SERVER, "10.0.0.2:5060".parse().unwrap());
    (0..30).for_each(|_| net.inject(victim, wrong.clone()));
    assert!(net.strays.iter().all(|(_, response)| response.starts_with(b"SIP/2.0 401")));
    net.switch_on(Device::phone("bob"));
}

#[test]
fn no_reply_to_a_stranger_shows_whether_a_user_exists() {
    let drafts = [
        register(),
        invite("fire"),
        invite("emergency"),
        text("alert", "x"),
        request("OPTIONS", "bob"),
    ];
    let replies = |name: &str| {
        let mut net = Scene::new("").phones(["alice"]);
        neighbour(&mut net, name, 6000);
        // Enough of them to be slowed.
        let exchanges = Vec::from_iter(drafts.iter().cycle().take(80).map(|it| {
            net.wait(300);
            net.send(name, it.clone())
        }));
        let shape = |it: &Exchange| {
            let last = it.last();
            let names = Vec::from_iter(last.headers.iter().map(|(name, _)| name.clone()));
            (
                it.statuses(),
                names,
                ["Warning", "Retry-After"].map(|name| last.header(name).to_owned()),
            )
        };
        Vec::from_iter(exchanges.iter().map(shape))
    };
    assert_eq!(replies("alice/guesser"), replies("nobody"));
    assert_eq!(replies("bob"), replies("nobody"));
}

fn shortest(method: &str, n: usize) -> String {
    format!(
        "{method} sip:a SIP/2.0\r\nv:SIP/2.0/UDP a;rport;branch={n}\r\nf:sip:a;tag=1\r\nt:sip:a\r\ni:{n}\r\nCSeq:1 {method}\r\n\r\n"
    )
}

#[test]
fn a_forged_address_is_sent_hardly_more_than_came_in_its_name_and_nothing_is_kept() {
    const STUN: &[u8] = b"\x00\x01\x00\x00\x21\x12\xa4\x42transaction!";
    let methods = ["OPTIONS", "INVITE", "REGISTER", "SUBSCRIBE", "MESSAGE", "BYE", "CANCEL", "ODD"];
    let requests =
        methods.map(|method| Vec::from_iter((0..500).map(|n| shortest(method, n).into_bytes())));
    let others =
        [b"X a SIP/2.0\r\nv:SIP/2.0/UDP a\r\n\r\n", STUN].map(|it| vec![it.to_vec(); 2000]);
    for packets in requests.into_iter().chain(others) {
        let mut net = Scene::new("");
        let (victim, rows) =
            (Flow::udp(SERVER, "203.0.113.9:53".parse().unwrap()), net.server.committed.len());
        let received: usize = packets.iter().map(Vec::len).sum();
        packets.into_iter().for_each(|packet| net.inject(victim, packet));

        assert!(net.server.control.timeouts().is_none());
        assert_eq!(net.server.committed.len(), rows);
        let sent: usize = net.strays.iter().map(|(_, packet)| packet.len()).sum();
        assert!((1..received + 9000).contains(&sent), "{sent} for {received}");
    }
}

#[test]
fn forging_a_phones_address_does_not_keep_its_own_challenge_from_it() {
    let mut net = Scene::new("").phones(["alice"]);
    let forged = Flow::udp(SERVER, "10.0.0.1:9".parse().unwrap());
    (0..500).for_each(|n| net.inject(forged, shortest("INVITE", n)));
    assert_eq!(net.send("alice", request("MESSAGE", "alert")).statuses(), [401, 200]);
}

#[test]
fn a_user_over_the_request_rate_is_refused_all_but_a_call_for_help() {
    let mut net = Scene::new("limits.request-rate = 5").phones(["bob"]);
    net.plug_in(Device::phone("alice"));
    assert_eq!(guess(&mut net, "alice", &register(), 7), [vec![200; 5], vec![503; 2]].concat());
    assert!(net.dial("alice", "fire").last().header("Warning").contains("request-rate"));
    assert_eq!(
        [net.dial("alice", "emergency").status(), net.send("bob", register()).status()],
        [200; 2]
    );
    net.wait(1000);
    assert_eq!(net.send("alice", register()).status(), 200);
}
