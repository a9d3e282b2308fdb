//! Faults that people have reported against other SIP servers, each with others of its kind.

use pressel_sip::{Flow, Transport};

use super::rig::*;

const STAR: u8 = 10;

fn call() -> Scene {
    let mut net = Scene::new("").phones(["alice", "bob", "carol"]);
    net.dial("alice", "fire");
    net.forget();
    net
}

fn info(kind: &str, body: &str) -> Draft {
    request("INFO", "").part(kind, body)
}

/// A trusted peer's INVITE for Alice, as `edit` leaves it. Returns the response and where it went.
fn answer_to(flow: Flow, edit: impl Fn(String) -> String) -> (Flow, Sip) {
    let mut net = Scene::new(r#"sip.trusted-peers = ["198.51.100.7"]"#);
    let plain = "INVITE sip:fire@ptt.test SIP/2.0\r\n\
        Via: SIP/2.0/UDP 198.51.100.7:40000;branch=z9hG4bK1\r\n\
        From: <sip:alice@ptt.test>;tag=1\r\nTo: <sip:fire@ptt.test>\r\nCall-ID: odd\r\nCSeq: 1 INVITE\r\n\
        Contact: <sip:alice@198.51.100.7:40000>\r\nContent-Type: application/sdp\r\n\r\n\
        v=0\r\no=- 1 1 IN IP4 198.51.100.7\r\ns=-\r\nc=IN IP4 198.51.100.7\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0\r\n";
    let edited = edit(plain.into());
    assert_ne!(edited, plain);
    net.inject(flow, edited);
    let (to, packet) = net.strays.into_iter().find(|it| it.1.starts_with(b"SIP/")).unwrap();
    (to, Sip::read(0, &packet))
}

fn peer() -> Flow {
    Flow::udp(SERVER, ([198, 51, 100, 7], 40_000).into())
}

#[track_caller]
fn assert_accepted(edits: &[(&str, &str)]) {
    let edit = |text: String| edits.iter().fold(text, |text, (from, to)| text.replace(from, to));
    let (_, ok) = answer_to(peer(), edit);
    assert_eq!(ok.status, 200, "{edits:?}: {}", ok.header("Warning"));
    assert!(ok.sdp("m=audio ").starts_with("20000 RTP/AVP"), "{edits:?}");
}

#[test]
fn an_idle_phone_is_sent_media_often_enough_not_to_hang_up() {
    let mut net = call();
    for _ in 0..7 {
        net.wait(5000);
        assert!(!net.rtp("alice").is_empty());
    }
    assert_eq!(net.calls("alice"), ["fire"]);
}

#[test]
fn talkers_in_turn_make_one_stream_whose_timestamp_follows_the_clock() {
    let mut net = call();
    let mut starts = Vec::new();
    for who in ["alice", "bob"] {
        net.press(who);
        net.rtp("carol");
        let began = net.ms();
        net.speak([who]);
        net.release(who);
        starts.push((began, net.rtp("carol").remove(0).header));
        net.wait(5000);
    }
    // Her ear has checked that no packet broke the SSRC or the sequence.
    assert_eq!(net.heard_by("carol"), ["alice", "bob"]);
    let [(early, first), (late, second)] = &starts[..] else { unreachable!() };
    assert!(first.marker && second.marker);
    let advance = u64::from(second.timestamp.wrapping_sub(first.timestamp)) / 8;
    assert!(advance.abs_diff(late - early) <= 20, "{advance} ms for {}", late - early);
}

#[test]
fn a_phone_behind_nat_is_answered_at_its_source_with_or_without_rport() {
    for via in ["192.168.1.20:5062", "192.168.1.20", "192.168.1.20:5062;rport", "0.0.0.0:5076"] {
        let (to, ok) =
            answer_to(peer(), |it| it.replace("UDP 198.51.100.7:40000", &format!("UDP {via}")));
        assert_eq!((to, ok.status), (peer(), 200), "{via}");
    }
}

#[test]
fn a_bye_goes_down_the_flow_when_the_contact_leads_nowhere() {
    for host in ["0.0.0.0:5076", "192.168.1.20", "abc.invalid", "127.0.0.1:5076"] {
        for transport in [Transport::Udp, Transport::Tcp] {
            let mut net = Scene::new("");
            net.plug_in(Device::phone("alice"));
            net.device("alice").transport = transport;
            net.send("alice", invite("fire").header("Contact", &format!("<sip:u@{host}>")));
            net.control(|control, now| control.shut_down(now));
            let bye = |it: &String| it.starts_with("SIP/2.0 200") && it.contains(" BYE\r\n");
            assert!(net.device("alice").sent.iter().any(bye), "{host} {transport}");
        }
    }
}

#[test]
fn keys_count_under_any_agreed_number_and_clock_rate() {
    let mut net = Scene::new("").phones(["alice"]);
    let alice = net.device("alice");
    alice.codec = (9, "G722/8000");
    alice.sdp_edits = vec![
        ("101 telephone-event/8000", "127 telephone-event/16000".into()),
        (" 101\r", " 127\r".into()),
    ];
    net.dial("alice", "fire");
    let mut net = net.phones(["bob"]);
    net.key_packet("alice", 101, STAR);
    assert_eq!(net.texts("bob"), NOTHING);
    net.key_packet("alice", 127, STAR);
    assert_eq!(net.texts("bob"), ["alice is talking on fire"]);
}

#[test]
fn a_phone_that_answers_with_its_own_number_for_keys_may_use_either() {
    for number in [101, 122] {
        let mut net = Scene::new("").phones(["alice", "bob"]);
        net.device("bob").sdp_edits = vec![(":101 ", ":122 ".into()), (" 101\r", " 122\r".into())];
        net.dial("alice", "fire");
        net.key_packet("bob", number, STAR);
        assert_eq!(net.tones("bob"), [Tone::Granted], "{number}");
    }
}

#[test]
fn each_makers_info_is_one_press() {
    for (kind, body) in [
        ("application/dtmf-relay", "Signal=*\r\nDuration=250\r\n"),
        ("application/dtmf-relay", "Signal= *\nDuration= 160"),
        ("application/dtmf-relay", "duration=100\rsignal=10"),
        ("Application/DTMF-Relay;charset=utf-8", "Signal=*"),
        ("application/dtmf", "*"),
        ("application/dtmf", "10\r\n"),
    ] {
        let mut net = call();
        assert_eq!(net.send_in_call("alice", info(kind, body)).status(), 200, "{body}");
        // The INFO comes again, as when its 200 is lost.
        let (flow, again) = (net.device("alice").flow(), net.device("alice").sent.last().cloned());
        net.inject(flow, again.unwrap());
        assert_eq!(net.send_in_call("alice", info(kind, "Signal=16")).status(), 200);
        net.wait(1000);
        assert_eq!(net.tones("alice"), [Tone::Granted], "{body}");
    }
}

#[test]
fn a_key_that_comes_both_ways_counts_once_though_it_is_held_or_its_info_is_late() {
    let mut net = call();
    net.keys("alice", "*");
    net.wait(2000);
    net.send_in_call("alice", info("application/dtmf-relay", "Signal=*\r\nDuration=2500"));
    net.wait(500);
    assert_eq!(net.tones("alice"), [Tone::Granted]);

    net.keys("alice", "#*");
    net.wait(1500);
    net.send_in_call("alice", info("application/dtmf", "#"));
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn stray_line_ends_and_large_datagrams_spoil_nothing() {
    assert_accepted(&[("INVITE sip", "\r\nINVITE sip")]);
    assert_accepted(&[("INVITE sip", "\r\n\r\nINVITE sip")]);
    for size in [2000, 60_000] {
        assert_accepted(&[("CSeq", &format!("X-Padding: {}\r\nCSeq", "x".repeat(size)))]);
    }
}

#[test]
fn a_phone_is_called_with_bare_sdp_in_a_packet_that_needs_no_fragments() {
    let mut net = Scene::new("").radios(["alice"]).phones(["bob"]);
    net.send("alice", group_call("fire").emergency());
    assert_eq!(net.request("bob", "INVITE").header("Content-Type"), "application/sdp");
    let longest = net.device("bob").received.iter().map(|it| it.2.len()).max().unwrap();
    assert!(longest <= 1300, "{longest} bytes");
}

#[test]
fn headers_are_read_in_every_form() {
    assert_accepted(&[("40000>", r#"40000;x=a,b>;language="en,fr""#)]);
    assert_accepted(&[(
        "bK1",
        "bK1, SIP/2.0/UDP a.test;branch=z9hG4bK2,SIP/2.0/TCP b.test;branch=3",
    )]);
    assert_accepted(&[("From: ", r#"From: "Smith, \"Al\" <7>" "#)]);
    assert_accepted(&[
        ("Via:", "v:"),
        ("From:", "f:"),
        ("To:", "t:"),
        ("Call-ID:", "i:"),
        ("Contact:", "m:"),
        ("Content-Type:", "c:"),
    ]);
    assert_accepted(&[
        ("CSeq: 1 ", "cseq  :\r\n  1\t"),
        ("To: <sip:fire@ptt.test>", "TO:sip:fire@ptt.test"),
    ]);
    assert_accepted(&[("\r\n", "\n")]);
    assert_accepted(&[("Contact: <sip:alice@198.51.100.7:40000>", "Supported:")]);
}

#[test]
fn the_sdp_is_found_in_a_multipart_body_of_any_shape() {
    let xml = "--b 1\r\nContent-Type: application/x+xml\r\n\r\n<x/>\r\n";
    let sdp = "--b 1\r\ncontent-type: application/sdp\r\nContent-Disposition: session\r\n\r\nv=0";
    let kind = ("application/sdp", r#"multipart/mixed; boundary="b 1""#);
    assert_accepted(&[kind, ("v=0", &format!("{xml}{sdp}")), ("AVP 0\r\n", "AVP 0\r\n--b 1--")]);
    assert_accepted(&[
        kind,
        ("v=0", &format!("preamble\r\n{sdp}")),
        ("AVP 0\r\n", &format!("AVP 0\r\n{xml}--b 1--\r\n")),
    ]);
    assert_accepted(&[
        ("application/sdp", "multipart/mixed;boundary=b1"),
        ("v=0", &sdp.replace("b 1", "b1")),
    ]);
}

#[test]
fn odd_sdp_is_answered() {
    let audio = "m=audio 4000 RTP/AVP 0\r\n";
    assert_accepted(&[(
        audio,
        &format!("m=video 4002 RTP/AVP 31\r\n{audio}m=image 4004 udptl t38\r\n"),
    )]);
    assert_accepted(&[(
        audio,
        "m=audio 4000/2 RTP/AVPF 13 96 0 0\r\na=rtpmap:0 pcmu/8000/1\r\n\r\n",
    )]);
    assert_accepted(&[
        ("c=IN IP4 198.51.100.7\r\n", ""),
        (audio, &format!("{audio}c=IN IP4 10.1.1.1 \r\nb=AS:64")),
    ]);
    assert_accepted(&[
        ("s=-\r\n", ""),
        ("t=0 0\r\n", "a=x-vendor\r\nx=1\r\n"),
        ("AVP 0\r\n", "AVP 0\r\n\0"),
    ]);
}
