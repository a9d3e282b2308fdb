use std::io::Cursor;

use pressel_mcptt::FloorParams;
use proptest::prelude::*;
use rtc_sdp::SessionDescription;

use super::{Description, Direction, Format, Local, SdpError};

const SESSION: &str = "v=0\no=- 1 1 IN IP4 192.0.2.1\ns=-\nc=IN IP4 192.0.2.1\nt=0 0\n";

const SOFTPHONE: &str = "\
m=audio 4000 RTP/AVP 96 0 8 18 13 63 99 101
a=rtpmap:96 opus/48000/2
a=fmtp:96 useinbandfec=1
a=fmtp:18 annexb=yes
a=rtpmap:63 red/48000/2
a=rtpmap:99 telephone-event/48000
a=rtpmap:101 telephone-event/8000
a=rtcp-fb:* trr-int 1000
a=ssrc:3637390777 cname:sip:alice@ptt.test
";

const RADIO: &str = "\
m=audio 4000 RTP/AVP 116 107 127
i=speech
a=rtpmap:116 AMR-WB/16000/1
a=rtpmap:107 AMR-WB/16000/1
a=fmtp:107 max-red=0; octet-align=1
a=rtpmap:127 telephone-event/8000
m=application 4002 udp MCPTT
a=fmtp:MCPTT mc_queueing;mc_priority=5
";

fn try_parse(media: &str) -> Result<Description, SdpError> {
    Description::parse(format!("{SESSION}{media}").replace('\n', "\r\n").as_bytes())
}

fn parse(media: &str) -> Description {
    try_parse(media).unwrap()
}

fn server() -> Local {
    Local {
        address: [192, 0, 2, 9].into(),
        session_id: 7,
        version: 1,
        audio_port: 20000,
        formats: vec![Format::pcmu(), Format::pcma()],
        events: vec![Format::telephone_event(101, 8000)],
        direction: Direction::SendRecv,
        floor: None,
        encryption: Default::default(),
    }
}

fn server_with_floor() -> Local {
    Local { floor: Some((20002, FloorParams::parse("mc_queueing"))), ..server() }
}

/// The `m=` lines of what we wrote, as a strict parser reads them.
fn streams(sdp: &str) -> Vec<String> {
    let parsed = SessionDescription::unmarshal(&mut Cursor::new(sdp)).unwrap();
    parsed.media_descriptions.iter().map(|media| media.media_name.to_string()).collect()
}

fn codec(rtpmap: &str, fmtp: &str) -> Format {
    let media = format!("m=audio 4000 RTP/AVP 96\na=rtpmap:96 {rtpmap}\na=fmtp:96 {fmtp}\n");
    parse(&media).audio.formats.remove(0)
}

#[test]
fn softphone_offers_codecs_with_and_without_rtpmap() {
    let Description { audio, floor, .. } = parse(SOFTPHONE);

    let names: Vec<_> = audio.formats.iter().map(|format| format.name.as_str()).collect();
    assert_eq!(names, ["opus", "PCMU", "PCMA", "G729"]);
    let g711: Vec<_> = audio.formats.iter().map(Format::is_g711).collect();
    assert_eq!(g711, [false, true, true, false]);
    assert_eq!(audio.formats[3].fmtp.as_deref(), Some("annexb=yes"));
    assert_eq!(audio.address.to_string(), "192.0.2.1:4000");
    assert_eq!((audio.direction, audio.ssrc), (Direction::SendRecv, Some(3637390777)));
    assert_eq!(floor, None);
}

#[test]
fn events_follow_the_codecs_clock_rate_or_else_take_any() {
    let phone = parse(SOFTPHONE).audio;
    assert_eq!(phone.event_for(&phone.formats[0]).unwrap().payload_type, 99);
    assert_eq!(phone.event_for(&Format::pcmu()).unwrap().payload_type, 101);

    let radio = parse(RADIO).audio;
    assert_eq!(radio.event_for(&radio.formats[0]).unwrap().payload_type, 127);
    assert_eq!(parse("m=audio 4000 RTP/AVP 0\n").audio.event_for(&Format::pcmu()), None);
}

#[test]
fn untidy_sdp_is_read() {
    let sdp = b"t=0 0\n\ns=caf\xe9\na=recvonly\nx=?\nb=AS:\nc=in  ip4  192.0.2.1 \nnoise\n\
                m=AUDIO  4000/2\trtp/avp 8 8 200 97 x\n\na=rtpmap:8  pcma/8000 \0";
    let audio = Description::parse(sdp).unwrap().audio;

    assert_eq!(audio.address.to_string(), "192.0.2.1:4000");
    assert_eq!(audio.direction, Direction::RecvOnly);
    assert_eq!(audio.formats, [Format { name: "pcma".into(), ..Format::pcma() }]);
}

#[test]
fn a_streams_own_address_and_direction_come_before_the_sessions() {
    let offer = parse(
        "a=inactive\nm=audio 4000 RTP/AVP 0\na=sendonly\nc=IN IP6 2001:db8::1\n\
         m=application 4002 UDP MCPTT\n",
    );
    assert_eq!(offer.audio.address.to_string(), "[2001:db8::1]:4000");
    assert_eq!(offer.audio.direction, Direction::SendOnly);
    assert_eq!(offer.floor.unwrap().address.to_string(), "192.0.2.1:4002");
}

#[test]
fn plain_phones_decline_floor_control_in_their_own_ways() {
    for declined in ["0 udp 0", "0 UDP 0", "0 udp MCPTT", "0 udp"] {
        let answer = parse(&format!("m=audio 4000 RTP/AVP 0\nm=application {declined}\n"));
        assert_eq!(answer.floor, None);
        assert!(streams(&server().reoffer(&answer))[1].starts_with("application 0 "));
        assert_eq!(
            streams(&server_with_floor().reoffer(&answer))[1..],
            ["application 20002 udp MCPTT"]
        );
    }
}

#[test]
fn hold_is_answered_with_recvonly() {
    for hold in ["a=sendonly", "c=IN IP4 0.0.0.0", "c=IN IP6 ::"] {
        let offer = parse(&format!("m=audio 4000 RTP/AVP 0\n{hold}\n"));
        assert!(!offer.audio.direction.can_receive());
        assert!(server().answer(&offer).ends_with("a=recvonly\r\n"));
    }
}

#[test]
fn refusals_name_their_cause() {
    for (media, error) in [
        ("", SdpError::NoAudio),
        ("m=video 4000 RTP/AVP 31\nm=audio 0 RTP/AVP 0\n", SdpError::NoAudio),
        ("m=audio 4000 RTP/SAVP 0\nm=audio 4002 udptl t38\n", SdpError::NoKey),
        ("m=audio 9 UDP/TLS/RTP/SAVPF 0\n", SdpError::NoKey),
        ("m=audio 4000 RTP/AVP 13 96\n", SdpError::NoCodec),
        ("m=audio 4000 RTP/AVP 96\na=rtpmap:96 opus/0\n", SdpError::NoCodec),
        ("m=audio 4000 RTP/AVP 0\nc=IN IP4 phone.test\n", SdpError::HostName),
        ("m=audio 4000 RTP/AVP 0\nc=IN IP4 233.252.0.1/127\n", SdpError::NotUnicast),
        ("m=audio 70000 RTP/AVP 0\n", SdpError::Malformed),
        ("m=audio\n", SdpError::Malformed),
        (&"m=audio 4000 RTP/AVP 0\n".repeat(17), SdpError::TooLarge),
        (&"a=x\n".repeat(5000), SdpError::TooLarge),
    ] {
        assert_eq!(try_parse(media), Err(error), "{media}");
    }
    assert_eq!(Description::parse(b"m=audio 4000 RTP/AVP 0"), Err(SdpError::NoAddress));
}

#[test]
fn first_offer_has_audio_then_floor_control() {
    assert_eq!(
        server_with_floor().offer().replace("\r\n", "\n"),
        "v=0\no=- 7 1 IN IP4 192.0.2.9\ns=-\nc=IN IP4 192.0.2.9\nt=0 0\n\
         m=audio 20000 RTP/AVP 0 8 101\ni=speech\na=rtpmap:0 PCMU/8000\na=rtpmap:8 PCMA/8000\n\
         a=rtpmap:101 telephone-event/8000\na=fmtp:101 0-15\na=ptime:20\na=sendrecv\n\
         m=application 20002 udp MCPTT\na=fmtp:MCPTT mc_queueing\n"
    );
    let offer = Local { address: "2001:db8::9".parse().unwrap(), ..server() }.offer();
    assert!(offer.contains("\r\nc=IN IP6 2001:db8::9\r\n"));
    assert_eq!(streams(&offer), ["audio 20000 RTP/AVP 0 8 101"]);
}

#[test]
fn answer_and_later_offers_keep_every_line_in_its_place() {
    let offer = parse(
        "m=application 4006 udp MCPTT\nm=audio 4000 RTP/SAVP 0\nm=video 4002 RTP/AVP 31 34\n\
         m=audio 4004 RTP/AVP 8\nm=audio 4008 RTP/AVP 0\n",
    );
    assert_eq!(offer.audio.address.port(), 4004);

    let mut expected = [
        "application 20002 udp MCPTT",
        "audio 0 RTP/SAVP 0",
        "video 0 RTP/AVP 31",
        "audio 20000 RTP/AVP 8",
        "audio 0 RTP/AVP 0",
    ];
    assert_eq!(streams(&server_with_floor().answer(&offer)), expected);
    expected[3] = "audio 20000 RTP/AVP 0 8 101";
    assert_eq!(streams(&server_with_floor().reoffer(&offer)), expected);
    assert_eq!(streams(&server().answer(&offer))[0], "application 0 udp MCPTT");
}

#[test]
fn unknown_media_is_declined_by_its_own_name() {
    let offer = parse("m=audio 4000 RTP/AVP 0\nm=control 4002 tcp h323c\n");
    assert!(server_with_floor().answer(&offer).ends_with("\r\nm=control 0 tcp h323c\r\n"));
}

#[test]
fn audio_is_declined_with_no_codec_in_common() {
    assert_eq!(streams(&server().answer(&parse(RADIO)))[0], "audio 0 RTP/AVP 116");
}

#[test]
fn handset_that_offers_amr_twice_gets_our_packing_under_its_own_number() {
    let offer = parse(RADIO);
    assert_eq!(offer.floor.unwrap().params.priority, Some(5));

    let formats = vec![codec("amr-wb/16000", "octet-align=1")];
    let answer = Local { formats, ..server_with_floor() }.answer(&offer);
    assert_eq!(streams(&answer)[0], "audio 20000 RTP/AVP 107 127");
    assert!(answer.contains("\r\na=fmtp:107 max-red=0; octet-align=1\r\n"));
}

#[test]
fn key_tells_apart_only_what_changes_the_payload() {
    let kinds = [
        vec![("AMR-WB/16000", ""), ("amr-wb/16000/1", "octet-align=0;max-red=0")],
        vec![("AMR-WB/16000", "octet-align=1"), ("AMR-WB/16000", "max-red=0; Octet-Align = 1")],
        vec![("AMR-WB/16000", "crc=1"), ("AMR-WB/16000", "octet-align=1;crc=1")],
        vec![("iLBC/8000", ""), ("ilbc/8000", "mode=30")],
        vec![("iLBC/8000", "mode=20")],
        vec![("G7221/16000", "bitrate=24000")],
        vec![("G7221/16000", "bitrate=32000")],
        vec![("opus/48000/2", "useinbandfec=1"), ("OPUS/48000", "")],
        vec![("L16/8000", "")],
        vec![("L16/8000/2", "")],
        vec![("L16/16000", "")],
    ];
    let keys = || {
        let kinds = kinds.iter().enumerate();
        kinds.flat_map(|(kind, all)| all.iter().map(move |(map, fmtp)| (kind, codec(map, fmtp))))
    };
    for (kind, one) in keys() {
        for (other_kind, other) in keys() {
            assert_eq!(one.key() == other.key(), kind == other_kind, "{one:?} {other:?}");
        }
    }
    // FNV-1a of "pcmu/8000/1/". Nodes of different versions must agree on it.
    assert_eq!(Format::pcmu().key(), 0xb544_cc73_62ce_5a3c);
}

proptest! {
    #[test]
    fn whatever_is_accepted_can_be_answered(
        damage in prop::collection::vec((any::<prop::sample::Index>(), "(?s).{0,2}|[ /:=\r\n]"), 0..8),
    ) {
        let mut sdp = format!("{SESSION}{RADIO}{SOFTPHONE}").into_bytes();
        for (place, text) in damage {
            let at = place.index(sdp.len());
            sdp.splice(at..=at, text.bytes());
        }
        if let Ok(offer) = Description::parse(&sdp) {
            let formats = offer.audio.formats.clone();
            let answer = Local { formats, ..server_with_floor() }.answer(&offer);
            prop_assert!(!answer.replace("\r\n", "").contains(char::is_control));

            let read = Description::parse(answer.as_bytes()).unwrap();
            prop_assert_eq!(read.lines.len(), offer.lines.len());
            prop_assert_eq!(read.audio.formats, Vec::from_iter(offer.audio.formats.iter().map(Format::answered)));
        }
    }
}
