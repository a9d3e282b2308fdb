//! A proxy between Alice and a PBX, both played by the test.

use std::time::{Duration, Instant};

use bytes::Bytes;
use pressel_sip::*;

use crate::scene::{
    INVITE, others_can_read, parse, request, response, sample, tag, tcp, udp, with,
};

fn pbx() -> Flow {
    Flow::udp(udp().local, "192.0.2.9:5060".parse().unwrap())
}

/// Forwards every new request to the PBX, and every recorded one along its route.
struct Net {
    layer: Transactions<Relay>,
    proxy: Proxy,
    alice: Flow,
    pbx: Flow,
    trust: Trust,
    now: Instant,
}

impl Net {
    fn new() -> Self {
        Self::between(udp(), pbx())
    }

    fn between(alice: Flow, pbx: Flow) -> Self {
        let (layer, proxy) = (Transactions::new([0; 32]), Proxy::with_limit([1; 32], 4));
        Self { layer, proxy, alice, pbx, trust: Trust::default(), now: Instant::now() }
    }

    fn take(&mut self, flow: Flow, packet: impl AsRef<[u8]>) -> Result<(), Unfit> {
        let Self { layer, proxy, .. } = self;
        match layer.receive(self.now, flow, parse(packet).unwrap()) {
            Received::New(incoming) => {
                let request = &incoming.request;
                let forward = match proxy.recorded(request) {
                    Some((route, side)) => proxy.check_recorded(request, flow, (&route, side))?,
                    None => {
                        let ours = |uri: Uri<'_>| uri.host() == "ptt.test";
                        let route = Route { caller: flow, callee: self.pbx, note: 7 };
                        let forward = proxy.check(request, (flow, self.pbx), ours)?;
                        proxy.record(forward, &route, Side::Caller)
                    }
                };
                let forward = forward.trust(self.trust).without_credentials("ptt.test");
                let urgent = request.header(Header::ResourcePriority).is_some();
                proxy.forward(self.now, layer, &incoming, &forward.urgent(urgent))?;
            }
            Received::Stray(Message::Request(ack)) => {
                if let Some((route, side)) = proxy.recorded(&ack) {
                    proxy.forward_ack(layer, &proxy.check_recorded(&ack, flow, (&route, side))?);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// All that is sent, in order.
    fn sent(&mut self) -> Vec<(Flow, Bytes)> {
        while let Some(event) = self.layer.poll_event() {
            self.proxy.follow_up(self.now, &mut self.layer, *event.token(), &event);
        }
        std::iter::from_fn(|| self.layer.poll_transmit()).collect()
    }

    #[track_caller]
    fn only(&mut self, to: Flow) -> Bytes {
        let [(flow, packet)] = self.sent().try_into().unwrap();
        assert_eq!(flow, to);
        others_can_read(&packet);
        packet
    }

    /// What the PBX gets.
    #[track_caller]
    fn alice_says(&mut self, packet: impl AsRef<[u8]>) -> Bytes {
        self.take(self.alice, packet).unwrap();
        self.only(self.pbx)
    }

    /// What Alice gets.
    #[track_caller]
    fn pbx_says(&mut self, packet: impl AsRef<[u8]>) -> Bytes {
        self.take(self.pbx, packet).unwrap();
        self.only(self.alice)
    }

    /// The start of each packet that follows from this one.
    fn after(&mut self, flow: Flow, packet: impl AsRef<[u8]>) -> Vec<String> {
        self.take(flow, packet).unwrap();
        self.sent().iter().map(gist).collect()
    }

    /// The start of each packet that is sent in that time, without repeats in a row.
    fn wait(&mut self, seconds: u64) -> Vec<String> {
        let (end, mut sent) = (self.now + Duration::from_secs(seconds), Vec::new());
        while let Some(due) = self.layer.next_timeout().filter(|due| *due <= end) {
            self.now = due;
            self.layer.handle_timeout(due);
            sent.extend(self.sent().iter().map(gist));
        }
        self.now = end;
        sent.dedup();
        sent
    }

    #[track_caller]
    fn ends_up_empty(&mut self) {
        self.wait(70);
        let held = (self.layer.server_count(), self.layer.client_count(), self.proxy.pending());
        assert_eq!(held, (0, 0, 0));
    }
}

fn gist((_, packet): &(Flow, Bytes)) -> String {
    match parse(packet).unwrap() {
        Message::Request(request) => request.method_name().into(),
        Message::Response(response) => response.status().code().to_string(),
    }
}

fn text(packet: &[u8]) -> &str {
    str::from_utf8(packet).unwrap()
}

fn reply(to: &Bytes, status: Status) -> Bytes {
    request(to).reply(status).tag(tag(2)).build(udp().local)
}

/// A request in the dialog of the `invite` that the PBX got.
fn along(invite: &Bytes, side: Side, method: &str) -> String {
    let invite = request(invite);
    let mut routes: Vec<_> = invite.values(Header::RecordRoute).collect();
    let (mut from, mut to) = (invite.from().to_string(), format!("{};tag={}", invite.to(), tag(2)));
    match side {
        Side::Caller => routes.reverse(),
        Side::Callee => std::mem::swap(&mut from, &mut to),
    }
    format!(
        "{method} sip:anyone@203.0.113.1 SIP/2.0\r\n\
         Via: SIP/2.0/UDP 192.0.2.200;branch=z9hG4bK{method};rport\r\n\
         Route: {}\r\nFrom: {from}\r\nTo: {to}\r\nCall-ID: call-1\r\nCSeq: 7 {method}\r\n\r\n",
        routes.join(", ")
    )
}

#[test]
fn a_call_passes_through_and_is_ended_by_the_callee_on_any_pair_of_transports() {
    let v6 = Flow::tcp("[2001:db8::1]:5060".parse().unwrap(), "[2001:db8::9]:5".parse().unwrap());
    let over_tcp = Flow { transport: Transport::Tcp, ..pbx() };
    for (alice, pbx, values) in
        [(udp(), pbx(), 1), (tcp(), pbx(), 2), (udp(), v6, 2), (tcp(), over_tcp, 1)]
    {
        let mut net = Net::between(alice, pbx);
        let invite = net.alice_says(INVITE);
        assert_eq!(request(&invite).values(Header::RecordRoute).count(), values);
        assert_eq!(net.after(pbx, reply(&invite, Status::TRYING)), [""; 0]);
        for status in [Status::RINGING, Status::OK] {
            let passed = response(net.pbx_says(reply(&invite, status)));
            assert_eq!((passed.status(), passed.via().branch()), (status, Some("z9hG4bKone")));
        }
        let ack = request(net.alice_says(along(&invite, Side::Caller, "ACK")));
        assert_eq!((ack.header(Header::Route), ack.header(Header::RecordRoute)), (None, None));

        let bye = net.pbx_says(along(&invite, Side::Callee, "BYE"));
        assert_eq!(response(net.alice_says(reply(&bye, Status::OK))).method(), Method::Bye);
        net.ends_up_empty();
    }
}

#[test]
fn all_that_the_proxy_need_not_change_is_copied_byte_for_byte() {
    let lines = "X-Odd :  a,b ;\tc\r\ns: compact\r\nX-Empty:\r\nc: application/octet-stream";
    let sent = [with(INVITE, lines).as_bytes(), b"\0\xff\r\n"].concat();
    let mut net = Net::new();
    net.take(udp(), sent).unwrap();
    let (_, packet) = net.sent().remove(0);

    let untouched =
        format!("{}{lines}\r\n", &INVITE[INVITE.find("From").unwrap()..INVITE.len() - 2]);
    assert!(
        packet.ends_with(&[untouched.as_bytes(), b"Content-Length: 4\r\n\r\n\0\xff\r\n"].concat())
    );
    let invite = request(packet);
    assert_eq!(invite.number(Header::MaxForwards), Some(69));
    let vias: Vec<_> = invite.values(Header::Via).collect();
    assert!(vias[0].starts_with("SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK"));
    assert!(vias[1].ends_with("z9hG4bKone;received=192.0.2.7;rport=5070"));
}

#[test]
fn only_our_own_route_and_credentials_are_taken_out() {
    let lines = "Route: <sip:ptt.test;lr>,<sip:beyond.test;lr>\r\nRoute: <sip:ptt.test;lr>\r\n\
        Proxy-Authorization: Digest username=\"alice\", realm=\"ptt.test\", response=\"00\"\r\n\
        Proxy-Authorization: Digest username=\"ptt.test\", realm=\"pbx.test\"\r\n\
        Authorization: Digest realm=ptt.test";
    let mut net = Net::new();
    net.take(udp(), with(INVITE, lines)).unwrap();
    let invite = request(&net.sent()[0].1);

    let routes: Vec<_> = invite.values(Header::Route).collect();
    assert_eq!(routes, ["<sip:beyond.test;lr>", "<sip:ptt.test;lr>"]);
    let kept: Vec<_> = invite.headers(Header::ProxyAuthorization).collect();
    assert_eq!(kept, ["Digest username=\"ptt.test\", realm=\"pbx.test\""]);
    assert_eq!(invite.header(Header::Authorization), None);
}

#[test]
fn an_asserted_identity_passes_only_from_the_trusted_and_a_private_one_only_to_them() {
    for (sender, receiver, privacy, there, back) in [
        (false, false, "none", false, false),
        (true, false, "none", true, false),
        (false, true, "none", false, true),
        (true, false, "header;id", false, false),
        (false, true, "id", false, false),
        (true, true, "id", true, true),
    ] {
        let mut net = Net { trust: Trust { sender, receiver }, ..Net::new() };
        let lines = format!("p-asserted-identity: <sip:chief@ptt.test>\r\nPrivacy: {privacy}");
        let invite = net.alice_says(with(INVITE, &lines));
        let ok = net.pbx_says(with(text(&reply(&invite, Status::OK)), &lines));

        assert_eq!([invite, ok].map(|it| text(&it).contains("chief")), [there, back]);
    }
}

#[test]
fn repeats_of_an_invite_stop_here_while_every_2xx_and_ack_goes_through() {
    let mut net = Net::new();
    let invite = net.alice_says(INVITE);
    assert_eq!(net.after(udp(), INVITE), ["100"]);
    let ok = reply(&invite, Status::OK);
    let passed = net.pbx_says(&ok);
    assert_eq!(net.after(udp(), INVITE), [""; 0]);
    assert_eq!(net.wait(10), [""; 0]);
    assert_eq!(net.pbx_says(&ok), passed);
    let other_phone = text(&ok).replace(tag(2).as_str(), "other");
    assert_eq!(response(net.pbx_says(other_phone)).to_tag(), Some("other"));

    // An old phone gives its ACK the branch of the INVITE.
    let ack = along(&invite, Side::Caller, "ACK")
        .replace("200;branch=z9hG4bKACK", "7:5070;branch=z9hG4bKone");
    assert_eq!(net.alice_says(&ack), net.alice_says(&ack));
    net.ends_up_empty();
}

#[test]
fn a_cancel_waits_for_the_pbx_to_answer_and_the_refusal_is_acknowledged_hop_by_hop() {
    let mut net = Net::new();
    let invite = net.alice_says(INVITE);
    assert_eq!(net.after(udp(), sample("CANCEL")), ["200"]);
    net.take(pbx(), reply(&invite, Status::TRYING)).unwrap();
    let cancel = net.only(pbx());
    assert_eq!(request(&cancel).via().branch(), request(&invite).via().branch());
    assert_eq!(net.after(pbx(), reply(&cancel, Status::OK)), [""; 0]);

    assert_eq!(net.after(pbx(), reply(&invite, Status::REQUEST_TERMINATED)), ["ACK", "487"]);
    assert_eq!(net.after(udp(), sample("ACK")), [""; 0]);
    assert_eq!(net.wait(60), [""; 0]);
    net.ends_up_empty();
}

#[test]
fn timer_c_ends_a_call_that_rings_for_ever_but_a_crossing_answer_still_arrives() {
    let mut net = Net::between(tcp(), Flow { transport: Transport::Tcp, ..pbx() });
    let invite = net.alice_says(INVITE);
    for _ in 0..2 {
        net.pbx_says(reply(&invite, Status::RINGING));
        assert_eq!(net.wait(239), [""; 0]);
    }
    assert_eq!(net.wait(1), ["408", "CANCEL"]);
    assert_eq!(net.after(net.pbx, reply(&invite, Status::OK)), ["200"]);
    net.ends_up_empty();
}

#[test]
fn a_silent_pbx_times_out_an_invite_and_leaves_a_message_unanswered() {
    let mut net = Net::between(tcp(), pbx());
    net.alice_says(INVITE);
    assert_eq!(net.wait(32), ["100", "INVITE", "408"]);
    net.alice_says(sample("MESSAGE"));
    assert_eq!(net.wait(40), ["MESSAGE"]);
    net.ends_up_empty();
}

#[test]
fn a_pbx_that_is_overloaded_or_gone_is_not_taken_for_us() {
    let mut net = Net::between(tcp(), Flow { transport: Transport::Tcp, ..pbx() });
    let message = net.alice_says(sample("MESSAGE"));
    assert_eq!(net.after(net.pbx, reply(&message, Status::SERVICE_UNAVAILABLE)), ["500"]);
    net.alice_says(INVITE);
    net.layer.flow_closed(net.pbx);
    assert_eq!(response(net.only(tcp())).status(), Status::SERVER_INTERNAL_ERROR);
    net.ends_up_empty();
}

#[test]
fn our_via_is_found_on_a_shared_line_and_a_response_with_no_other_is_made_anew() {
    let mut net = Net::new();
    let invite = net.alice_says(INVITE);
    let joined = text(&reply(&invite, Status::RINGING))
        .replace("\r\nVia: SIP/2.0/UDP 192.0.2.7", ", SIP/2.0/UDP 192.0.2.7");
    assert_eq!(response(net.pbx_says(joined)).values(Header::Via).count(), 1);
    let bare =
        text(&reply(&invite, Status::BUSY_HERE)).replace("Via: SIP/2.0/UDP 192.0.2.7", "X: ");
    assert_eq!(net.after(pbx(), bare), ["ACK", "486"]);
}

#[test]
fn a_request_that_comes_back_is_a_loop_unless_it_has_a_new_target() {
    let mut net = Net::new();
    let invite = net.alice_says(INVITE);
    let back =
        text(&invite).replacen("\r\n", "\r\nVia: SIP/2.0/UDP 192.0.2.9;branch=z9hG4bKpbx\r\n", 1);
    assert_eq!(net.take(pbx(), &back), Err(Unfit::Loop));
    assert_eq!(net.after(pbx(), back.replacen("fire", "police", 1)), ["INVITE"]);
}

#[test]
fn an_unfit_request_leaves_nothing_behind() {
    let mut net = Net::new();
    let hops = |value| INVITE.replace("Max-Forwards: 70", &format!("Max-Forwards: {value}"));
    for (packet, unfit) in [
        (hops("0"), Unfit::TooManyHops),
        (hops("-1"), Unfit::MaxForwards),
        (with(INVITE, "Proxy-Require: resource-priority, a, b"), Unfit::Unsupported("a, b".into())),
        (format!("{INVITE}{}", "x".repeat(65_200)), Unfit::TooLarge),
        (with(INVITE, &["X: 1"; 132].join("\r\n")), Unfit::TooLarge),
    ] {
        assert_eq!(net.take(udp(), packet), Err(unfit));
    }
    assert_eq!((net.sent(), net.layer.server_count()), (Vec::new(), 0));
}

#[test]
fn a_route_is_worthless_if_changed_or_used_for_another_call_or_another_proxy() {
    let mut net = Net::new();
    let bye = along(&net.alice_says(INVITE), Side::Callee, "BYE");
    let recorded = |packet: &str| net.proxy.recorded(&request(packet));
    assert_eq!(
        recorded(&bye),
        Some((Route { caller: udp(), callee: pbx(), note: 7 }, Side::Callee))
    );

    let start = bye.find("Route: <sip:").unwrap() + 12;
    for at in start..start + bye[start..].find('@').unwrap() {
        for other in ["", if &bye[at..=at] == "0" { "1" } else { "0" }, "%C3%A9"] {
            assert_eq!(recorded(&[&bye[..at], other, &bye[at + 1..]].concat()), None);
        }
    }
    assert_eq!(recorded(&bye.replace("call-1", "call-2")), None);
    assert_eq!(recorded(&bye.replace("tag=a1", "tag=a2")), None);
    assert_eq!(Proxy::new([2; 32]).recorded(&request(&bye)), None);
}

#[test]
fn a_full_proxy_still_has_room_for_an_emergency() {
    let mut net = Net::new();
    let mut call = |n: u8, lines| {
        net.take(udp(), with(INVITE, lines).replace("call-1", &format!("call-{n}"))).is_ok()
    };
    assert_eq!((0..9).filter(|n| call(*n, "Subject: routine")).count(), 4);
    assert_eq!((10..19).filter(|n| call(*n, "Resource-Priority: mcpttp.15")).count(), 4);
    net.ends_up_empty();
}
