//! What holds for any input.

use std::time::Instant;

use pressel_sip::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::scene::*;
use crate::transport::frames;

fn rich_invite() -> String {
    let lines = "Record-Route: <sip:[::1]:5;lr>, \"p\" <sip:p%41;x@h?a=b>\r\n\
        Resource-Priority: mcpttp.15, wps.1\r\n\
        Authorization: Digest username=\"a\\\"\", realm=\"r\", nonce=\"n\", uri=\"sip:h\",\r\n \
        qop=auth, nc=00000001, cnonce=\"c\", response=\"00000000000000000000000000000000\"\r\n\
        WWW-Authenticate: Digest realm=\"r\", nonce=\"n\", qop=\"auth\"\r\n\
        c: multipart/mixed;boundary=\"b\"";
    with(INVITE, lines) + "--b\r\nc: application/sdp\r\n\r\nv=0\r\n--b--"
}

/// A good request or response with a few bytes replaced, mostly by those that mean something.
fn mutated() -> impl Strategy<Value = Vec<u8>> {
    let answer = rich_invite().replace("INVITE sip:fire@ptt.test SIP/2.0", "SIP/2.0 200 OK");
    let byte = prop_oneof![select(b"\r\n \t\"\\<>;,:@%=[]?/-0\xc3\xa9".to_vec()), any::<u8>()];
    let edits = vec((any::<Index>(), 0..4usize, vec(byte, 0..4)), 1..6);
    (select(vec![rich_invite(), answer]), edits).prop_map(|(message, edits)| {
        let mut packet = message.into_bytes();
        for (at, cut, insert) in edits {
            let at = at.index(packet.len());
            packet.splice(at..packet.len().min(at + cut), insert);
        }
        packet
    })
}

/// Does with a packet all that a server or a client would.
fn exercise(packet: &[u8]) {
    Datagram::classify(packet);
    drop(frames(Framer::server(), packet.chunks(7)));
    let message = match parse(packet) {
        Ok(message) => message,
        Err(error) => return drop(error.refusal(udp())),
    };
    assert!(!message.via().host().is_empty());
    for address in [message.from(), message.to()] {
        assert!(!address.uri().as_str().is_empty());
        drop((
            address.display_name(),
            address.uri().user(),
            address.uri().equivalent(&address.uri()),
        ));
    }
    let _ = (message.part("application/sdp"), Priorities::parse(&message), message.contact());
    match message {
        Message::Request(request) => answer(&request),
        Message::Response(response) => drop((Challenge::parse(&response), Dialog::uac(&response))),
    }
}

fn answer(request: &Request) {
    let ok = response(request.reply(Status::OK).build(udp().remote));
    assert_eq!((ok.call_id().is_empty(), ok.cseq()), (false, request.cseq()));
    Dialog::uas(request, tag(1)).request(Method::Bye).build(udp(), tag(2));
    if let Some(credentials) = Credentials::parse(request, "r") {
        let (mut server, ha1) = (Authenticator::new("r", [0; 32]), Ha1::new("a", "r", "p"));
        let verdict = server.verify(
            (Instant::now(), [192, 0, 2, 7].into()),
            request.method(),
            request.uri(),
            &credentials,
            &ha1,
        );
        assert_eq!((verdict, credentials.fit(request.method(), &ha1)), (Verdict::Stale, false));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn noise_never_panics(packet in vec(any::<u8>(), 0..300)) {
        exercise(&packet);
    }

    #[test]
    fn damaged_messages_never_panic(packets in vec(mutated(), 8)) {
        packets.iter().for_each(|packet| exercise(packet));
    }

    #[test]
    fn what_is_built_is_read_back(
        name in "[ -~é名]{1,20}",
        user in "(?s).{1,20}",
        subject in "(?s).{0,40}",
        cseq: u32,
        first in vec(any::<u8>(), 0..100),
        second in vec(select(b"\r\n-".to_vec()), 0..10),
    ) {
        let uri = format!("sip:{}@ptt.test", escaped(&user));
        let address = format!("{} <{uri}>", quoted(&name));
        let parts = Multipart::mixed(&[Part::new("a/1", &first), Part::new("a/2", &second)]);
        let builder = RequestBuilder::new(Method::Message, &uri, &address, tag(1), &address, "id")
            .cseq(cseq)
            .header(Header::Subject, &subject)
            .body(parts.content_type, parts.body);
        let packet = builder.build(udp(), tag(2));
        let read = request(&packet);

        prop_assert_eq!(read.from().display_name().unwrap(), name);
        prop_assert_eq!(read.uri().user().unwrap(), user);
        prop_assert_eq!((read.cseq(), read.dialog_id()), (cseq, None));
        prop_assert_eq!((read.part("a/1"), read.part("a/2")), (Some(&first[..]), Some(&second[..])));
        let theirs = sipx_sip::parse_datagram(packet, &sipx_sip::Limits::datagram()).unwrap();
        prop_assert_eq!((theirs.headers().len(), &theirs.body()[..]), (9, read.body()));
    }

    #[test]
    fn a_stream_may_be_split_anywhere(
        bodies in vec(proptest::option::of(vec(select(b"\r\nl:1".to_vec()), 0..20)), 1..6),
        cuts in vec(any::<Index>(), 0..12),
    ) {
        let message = |body: Vec<u8>| to_bob(Method::Info).body("a/b", body).build(tcp(), tag(1));
        let sent: Vec<_> =
            bodies.into_iter().map(|body| body.map(message).map_or(Frame::Ping, Frame::Message)).collect();
        let stream: Vec<u8> = sent
            .iter()
            .flat_map(|frame| if let Frame::Message(bytes) = frame { &bytes[..] } else { PING })
            .copied()
            .collect();
        let mut cuts: Vec<_> = cuts.iter().map(|cut| cut.index(stream.len())).collect();
        cuts.extend([0, stream.len()]);
        cuts.sort_unstable();

        let reads = cuts.windows(2).map(|cut| &stream[cut[0]..cut[1]]);
        prop_assert_eq!(frames(Framer::server(), reads).unwrap(), sent);
    }

    #[test]
    fn in_any_order_of_events_a_request_has_one_outcome_and_leaves_nothing(
        flow in select(vec![udp(), tcp()]),
        method in select(vec![Method::Invite, Method::Bye]),
        steps in vec((0..8usize, 0..9000u64), 0..12),
    ) {
        let mut us = Scene::on(flow);
        let (id, sent) = us.send(to_bob(method));
        let mut ms = 0;
        for (step, wait) in steps {
            match [Status::TRYING, Status::RINGING, Status::OK, Status::BUSY_HERE].get(step) {
                Some(status) => drop(us.receive(sent.reply(*status).build(flow.local))),
                None if step == 4 => us.layer.cancel(us.now, id),
                None if step == 5 => us.layer.flow_closed(flow),
                None => {}
            }
            ms += wait;
            us.run_to(ms);
        }
        us.layer.cancel(us.now, id);
        us.run_to(ms + 64_000);

        let outcomes = std::iter::from_fn(|| us.layer.poll_event()).filter(|event| {
            !matches!(event, Event::Response { response, .. } if response.status().is_provisional())
        });
        prop_assert_eq!(outcomes.count(), 1);
        prop_assert_eq!((us.layer.client_count(), us.layer.next_timeout()), (0, None));
    }
}
