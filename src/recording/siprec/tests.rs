//! The client against a scripted recorder, on a virtual clock.

use std::time::Duration;

use pressel_arbiter::Class;
use pressel_media::{Chunk, Codec, Loss, Srtp};
use pressel_sip::{Header, Message, Method, Request, Status};
use rtc_rtp::Packet;
use rtc_shared::marshal::Unmarshal;

use super::*;
use crate::recording::Ending;
use crate::recording::tests::{decoded, run, subject, word, words};
use crate::sdp::Description;

const SRTP: &str = "RTP/SAVP 0\r\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";

struct Scene {
    client: Client,
    health: Arc<Health>,
    now: Instant,
    start: Instant,
    /// What the client has sent and the recorder has not yet read.
    requests: Vec<Request>,
    /// Each packet, with the milliseconds since the start.
    media: Vec<(u128, Vec<u8>)>,
    takes: u64,
}

impl Scene {
    fn new(more: &str) -> Self {
        let text = format!(
            "[recording.siprec]\naddress = \"192.0.2.9:5061\"\nca-file = \"ca.pem\"\n{more}"
        );
        let settings = Config::parse(text.as_bytes()).unwrap().recording.siprec.unwrap();
        let (local, remote) =
            ("192.0.2.1:5061".parse().unwrap(), settings.peer().endpoint().unwrap().address);
        let ends = (Flow { transport: Transport::Tls, local, remote }, 4000);
        let (health, now) = (Arc::new(Health::default()), Instant::now());
        let client =
            Client::new(&settings, "ptt.test", ends, Room::new(1 << 20), health.clone(), [1; 32]);
        Self { client, health, now, start: now, requests: Vec::new(), media: Vec::new(), takes: 0 }
    }

    /// A whole burst of these words, each in the place that its number gives it.
    fn burst(&mut self, class: Class, numbers: &[u16]) {
        self.takes += 1;
        let (take, start) = (TakeId(self.takes), self.takes * 60_000);
        let mut steps = vec![Step::Begin(Box::new(subject(start))), Step::Raise(class)];
        for (at, &number) in numbers.iter().enumerate() {
            let after = (at > 0 && numbers[at - 1] + 1 != number).then_some(Loss::Network);
            let (offset, payload) = (u64::from(number) * 160, word(number).into());
            steps.push(Step::Audio(Chunk {
                offset,
                samples: 160,
                codec: Codec::Pcmu,
                after,
                payload,
            }));
        }
        steps.push(Step::End(0, Ending { at: start + 1000, how: "own-release", by: None }));
        steps.into_iter().for_each(|step| self.client.follow(self.now, take, step));
        self.wait(20);
    }

    fn wait(&mut self, ms: u64) {
        for _ in 0..ms / 20 {
            self.client.tick(self.now);
            self.collect();
            self.now += Duration::from_millis(20);
        }
    }

    fn collect(&mut self) {
        let at = (self.now - self.start).as_millis();
        self.media.extend(self.client.media.drain(..).map(|(_, packet)| (at, packet.to_vec())));
        while let Some((_, packet)) = self.client.poll_sip() {
            if let Message::Request(request) = Message::parse(packet).unwrap() {
                self.requests.extend((request.method() != Method::Ack).then_some(request));
            }
        }
    }

    fn expect(&mut self, method: Method) -> Request {
        assert_eq!(Vec::from_iter(self.requests.iter().map(|it| it.method())), [method]);
        self.requests.remove(0)
    }

    fn respond(&mut self, request: &Request, status: Status, media: Option<&str>) {
        let mut response = request.reply(status).header(Header::Contact, "<sip:srs@192.0.2.9>");
        if let Some(media) = media {
            let head = "v=0\r\no=- 1 1 IN IP4 192.0.2.9\r\ns=-\r\nc=IN IP4 192.0.2.9\r\nt=0 0";
            response =
                response.body("application/sdp", format!("{head}\r\nm=audio 6000 {media}\r\n"));
        }
        let tag = pressel_sip::Ids::new([2; 32]).tag();
        self.client.receive(self.now, response.tag(tag).build("192.0.2.1:5061".parse().unwrap()));
        self.collect();
    }

    /// Answers an INVITE, takes the audio, and answers the BYE. Gives both, and what was heard.
    fn record(&mut self, media: &str, to_bye: Status) -> (Request, Vec<Packet>, Request) {
        let invite = self.expect(Method::Invite);
        self.media.clear();
        self.respond(&invite, Status::OK, Some(media));
        self.wait(1000);
        let bye = self.expect(Method::Bye);
        self.respond(&bye, to_bye, None);
        let offer = Description::parse(invite.part("application/sdp").unwrap()).unwrap();
        let mut srtp = Srtp::new(&offer.audio.crypto[0].key);
        let open = |(_, it): &(_, Vec<u8>)| {
            Packet::unmarshal(&mut &srtp.unprotect(it).unwrap()[..]).unwrap()
        };
        (invite, self.media.iter().map(open).collect(), bye)
    }

    fn fault(&self) -> String {
        self.health.fault(Instant::now()).unwrap_or_default()
    }
}

/// A value in a request's metadata, as xmllint reads it.
fn told(request: &Request, element: &str, part: &str) -> String {
    let line = format!("xmllint --xpath 'string(//*[local-name()=\"{element}\"]{part})' FILE");
    let value = run(&line, request.part(metadata::CONTENT_TYPE).unwrap());
    String::from_utf8(value).unwrap().trim_end().into()
}

fn audio(packets: &[Packet]) -> Vec<u8> {
    packets.iter().flat_map(|packet| packet.payload.to_vec()).collect()
}

#[test]
fn a_burst_goes_at_the_pace_of_speech_with_its_gaps_and_its_talker_as_text() {
    let mut net = Scene::new("");
    net.burst(Class::Emergency, &[0, 1, 4]);

    let (invite, packets, bye) = net.record(SRTP, Status::OK);

    assert!(invite.requires("siprec"));
    assert_eq!(audio(&packets), [words(0..2), word(4)].concat());
    let places = packets.iter().map(|it| (it.header.sequence_number, it.header.timestamp));
    assert_eq!(Vec::from_iter(places), [(1, 0), (2, 160), (4, 640)]);
    assert_eq!(Vec::from_iter(net.media.iter().map(|it| it.0)), [20, 40, 100]);
    assert_eq!(told(&invite, "name", ""), subject(0).alias.unwrap());
    assert_eq!(told(&invite, "nameID", "/@aor"), "sip:alice@ptt.test");
    assert_eq!(told(&invite, "burst", "/@class"), "emergency");
    assert_eq!(told(&bye, "stop-time", ""), "1970-01-01T00:01:01.000Z");
    assert_eq!([told(&bye, "gap", "/@at-ms"), told(&bye, "gap", "/@length-ms")], ["40", "40"]);
    assert!(net.client.is_idle());
}

#[test]
fn a_recorder_that_takes_only_the_other_law_gets_it() {
    let mut net = Scene::new("");
    net.burst(Class::Normal, &[0, 1]);

    let (_, packets, _) = net.record(&SRTP.replace("SAVP 0", "SAVP 8"), Status::OK);

    assert_eq!(packets[0].header.payload_type, 8);
    let samples = |bytes: Vec<u8>| {
        Vec::from_iter(bytes.as_chunks().0.iter().map(|it| i32::from(i16::from_ne_bytes(*it))))
    };
    let (heard, said) =
        (samples(decoded("al", &audio(&packets))), samples(decoded("ul", &words(0..2))));
    assert!(
        heard.len() == 320
            && heard.iter().zip(said).all(|(a, b)| (a - b).abs() <= 16 + b.abs() / 16)
    );
}

#[test]
fn no_audio_goes_to_a_recorder_that_answers_without_srtp() {
    for answer in ["RTP/AVP 0", "RTP/SAVP 0", &SRTP.replace("_80", "_32")] {
        let mut net = Scene::new("");
        net.burst(Class::Normal, &[0, 1]);
        let invite = net.expect(Method::Invite);

        net.respond(&invite, Status::OK, Some(answer));
        net.wait(500);

        net.expect(Method::Bye);
        assert!(net.media.is_empty() && net.fault().contains("SRTP"), "{}", net.fault());
    }
}

#[test]
fn a_recorder_that_restarts_in_mid_burst_gets_it_again_whole_under_a_new_key() {
    let mut net = Scene::new("");
    net.burst(Class::Normal, &[0, 1, 2]);
    let (first, ..) = net.record(SRTP, Status::DOES_NOT_EXIST);
    let first_packet = net.media[0].1.clone();
    assert!(net.fault().ends_with("192.0.2.9:5061: it answers BYE with 481"));

    net.wait(1020);
    let (second, packets, _) = net.record(SRTP, Status::OK);

    assert_eq!(audio(&packets), words(0..3));
    assert_ne!(net.media[0].1[12..], first_packet[12..]);
    assert_eq!(told(&first, "session", "/@session_id"), told(&second, "session", "/@session_id"));
    assert_eq!(net.fault(), "");
}

#[test]
fn what_a_silent_recorder_never_took_is_reported_to_it_as_a_gap() {
    let mut net = Scene::new("retry-time = 40");
    net.burst(Class::Normal, &[0]);
    net.burst(Class::Normal, &[0]);
    net.wait(10_000);
    assert!(net.fault().contains("has not answered"));
    net.wait(80_000);
    assert!(net.requests.len() >= 6 && net.client.take_disconnection() && net.client.is_idle());

    net.requests.clear();
    net.burst(Class::Normal, &[0]);
    let refused = net.expect(Method::Invite);
    net.respond(&refused, Status::SERVICE_UNAVAILABLE, None);
    net.wait(1020);
    let (invite, ..) = net.record(SRTP, Status::OK);

    let missed = ["bursts", "from", "to"].map(|it| told(&invite, "missed", &format!("/@{it}")));
    assert_eq!(missed, ["2", "1970-01-01T00:01:00.000Z", "1970-01-01T00:02:01.000Z"]);
    net.burst(Class::Normal, &[0]);
    assert_eq!(told(&net.expect(Method::Invite), "missed", "/@bursts"), "");
}

#[test]
fn a_recorder_that_comes_back_gets_the_emergency_first() {
    let mut net = Scene::new("max-sessions = 1");
    net.client.disconnect(net.now);
    net.burst(Class::Normal, &[0]);
    net.burst(Class::Emergency, &[0]);

    net.wait(1000);

    assert_eq!(told(&net.expect(Method::Invite), "burst", "/@class"), "emergency");
}

#[test]
fn an_answer_that_comes_too_late_is_hung_up_on() {
    let mut net = Scene::new("");
    net.burst(Class::Normal, &[0]);
    let invite = net.expect(Method::Invite);
    net.wait(10_100);

    net.respond(&invite, Status::OK, Some(SRTP));

    assert_eq!(net.expect(Method::Bye).call_id(), invite.call_id());
}
