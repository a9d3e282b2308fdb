//! Where replies go, streams, and keep-alives.

use pressel_sip::*;

use crate::scene::*;

/// The port that the reply goes to and its Vias, for a request from 192.0.2.7:5070.
fn reply_to(flow: Flow, via: &str) -> (u16, Vec<String>) {
    let mut us = Scene::on(flow);
    let incoming = us.newcomer(&INVITE.replace("192.0.2.7:5070;branch=z9hG4bKone;rport", via));
    us.layer.refuse(&incoming, incoming.request.reply(Status::FORBIDDEN));
    let (to, packet) = us.layer.poll_transmit().unwrap();
    assert_eq!(to.remote.ip(), flow.remote.ip());
    let vias = response(packet).values(Header::Via).map(|via| via[12..].to_owned()).collect();
    (to.remote.port(), vias)
}

#[test]
fn replies_go_to_the_source_address_whatever_via_claims() {
    for (flow, via, port, echoed) in [
        (udp(), "10.0.0.2:5062;rport", 5070, "10.0.0.2:5062;received=192.0.2.7;rport=5070"),
        (udp(), "10.0.0.2:5062", 5070, "10.0.0.2:5062;received=192.0.2.7"),
        (udp(), "proxy.test:5062", 5062, "proxy.test:5062;received=192.0.2.7"),
        (udp(), "192.0.2.7;received=192.0.2.9;maddr=192.0.2.9", 5060, "192.0.2.7;maddr=192.0.2.9"),
        (tcp(), "phone.test:5062", 5070, "phone.test:5062;received=192.0.2.7"),
    ] {
        assert_eq!(reply_to(flow, via), (port, vec![echoed.to_owned()]));
    }
}

#[test]
fn only_the_top_of_several_vias_is_changed() {
    let (_, vias) = reply_to(udp(), "a;branch=1, SIP/2.0/UDP b;rport\r\nv: SIP/2.0/TCP c");
    assert_eq!(vias, ["a;branch=1;received=192.0.2.7", "b;rport", "c"]);
}

#[test]
fn the_ack_for_a_stateless_refusal_is_known_without_being_read() {
    let mut us = Scene::on(udp());
    let incoming = us.newcomer(INVITE);
    us.layer.refuse(&incoming, incoming.request.reply(Status::SERVICE_UNAVAILABLE));
    let refusal = response(us.layer.poll_transmit().unwrap().1);
    let ack = |to: &str| format!("ACK sip:fire@ptt.test SIP/2.0\r\nTo: {to}\r\n\r\n");
    let classify = |to| Datagram::classify(ack(to).as_bytes());
    assert!(matches!(classify(refusal.header(Header::To).unwrap()), Datagram::StrayAck));
    assert!(matches!(classify("<sip:fire@ptt.test>;tag=1"), Datagram::Message));
}

pub(crate) fn frames<'a>(
    mut framer: Framer,
    reads: impl IntoIterator<Item = &'a [u8]>,
) -> Result<Vec<Frame>, ParseError> {
    let mut frames = Vec::new();
    for read in reads {
        framer.push(read);
        while let Some(frame) = framer.pop()? {
            frames.push(frame);
        }
    }
    Ok(frames)
}

#[test]
fn a_stream_of_messages_pings_and_stray_line_ends() {
    let with_body = with(INVITE, "l:\r\n 4") + "\r\n\r\n";
    let stream = format!("\r\n{INVITE}\r\n\r\n{with_body}\r\n{INVITE}");
    let plain = || Frame::Message(INVITE.into());

    let expected = [plain(), Frame::Ping, Frame::Message(with_body.into()), plain()];
    assert_eq!(frames(Framer::server(), [stream.as_bytes()]).unwrap(), expected);
    assert_eq!(frames(Framer::client(), [PONG, PONG]).unwrap(), [Frame::Pong, Frame::Pong]);
}

#[test]
fn the_largest_message_arrives_a_byte_at_a_time() {
    let head = with(INVITE, &format!("l: 10000\r\nSubject: a{}", "\r\n b".repeat(13_000)));
    let message = head + &"\n".repeat(10_000);

    let framed = frames(Framer::server(), message.as_bytes().chunks(1)).unwrap();
    assert_eq!(framed, [Frame::Message(message.into())]);
}

#[test]
fn a_stream_that_cannot_be_framed_is_refused_for_good() {
    for (stream, status) in [
        (with(INVITE, "l: 65535"), "513"),
        (with(INVITE, "l: 18446744073709551615"), "513"),
        (with(INVITE, &(["A: b"; 200].join("\r\n") + "\r\nl: 1")), "513"),
        (INVITE.trim_end().to_owned() + &"x".repeat(MAX_MESSAGE), "513"),
        (with(INVITE, "l: many"), "400"),
    ] {
        let mut framer = Framer::server();
        framer.push(stream.as_bytes());
        let (_, refusal) = framer.pop().unwrap_err().refusal(tcp()).unwrap();
        assert_eq!(&refusal[8..11], status.as_bytes());

        framer.push(INVITE.as_bytes());
        assert!(framer.pop().is_err());
    }
}

#[test]
fn a_framer_that_is_never_popped_stops_growing() {
    let mut framer = Framer::server();
    (0..2000).for_each(|_| framer.push(INVITE.as_bytes()));
    assert_eq!(framer.pop().unwrap_err().flaw(), Flaw::TooLarge);
}

#[test]
fn a_stalled_sender_can_be_told_from_an_idle_one() {
    let mut framer = Framer::server();
    for (read, mid_message) in [("\r\n", false), ("INV", true), (&INVITE[3..], false)] {
        framer.push(read.as_bytes());
        framer.pop().unwrap();
        assert_eq!(framer.is_mid_message(), mid_message);
    }
}

#[test]
fn keep_alives_on_udp_are_not_messages() {
    for packet in [PING, PONG, b"", b"\0\0\0\0"] {
        assert_eq!(Datagram::classify(packet), Datagram::KeepAlive);
    }
    assert_eq!(Datagram::classify(INVITE.as_bytes()), Datagram::Message);
}

#[test]
fn a_stun_keep_alive_learns_its_address_as_in_rfc_5769() {
    let id = b"\x21\x12\xa4\x42\xb7\xe7\xa7\x01\xbc\x34\xd6\x86\xfa\x87\xdf\xae";
    let packet = [b"\0\x01\0\0", &id[..]].concat();
    let Datagram::Stun(binding) = Datagram::classify(&packet) else { panic!("not STUN") };

    let v4 = binding.response("192.0.2.1:32853".parse().unwrap());
    assert_eq!(
        v4,
        [b"\x01\x01\0\x0c", &id[..], b"\0\x20\0\x08\0\x01\xa1\x47\xe1\x12\xa6\x43"].concat()
    );
    let v6 = binding.response("[2001:db8:1234:5678:11:2233:4455:6677]:32853".parse().unwrap());
    assert_eq!(
        &v6[24..],
        b"\0\x02\xa1\x47\x01\x13\xa9\xfa\xa5\xd3\xf1\x79\xbc\x25\xf4\xb5\xbe\xd2\xb9\xd9"
    );
    assert_eq!(Datagram::classify(&packet[..19]), Datagram::Message);
}
