//! Packets written out by the octet, whose framing Wireshark accepts.

use pressel_mcptt::Location;
use pressel_mcptt::floor::Message::*;
use pressel_mcptt::floor::{
    Decoded, DenyCause, Indicator, Message, Packet, QueuePosition, RevokeCause, Source, decode,
};

use crate::hex;

const SERVER: u32 = 0x1111_1111;
const CLIENT: u32 = 0x2222_2222;
const AUDIO: Option<u32> = Some(0x3333_3333);
const NORMAL: Option<Indicator> = Some(Indicator::NORMAL);
const WITH_QUEUE: Option<Indicator> = Some(Indicator(Indicator::NORMAL.0 | Indicator::QUEUEING.0));

fn server(message: Message) -> Packet {
    Packet::new(SERVER, message)
}

fn client(message: Message) -> Packet {
    Packet::new(CLIENT, message)
}

fn wanting_ack(packet: Packet) -> Packet {
    Packet { wants_ack: true, ..packet }
}

fn request(priority: Option<u8>, indicator: Option<Indicator>) -> Message {
    Request { priority, track: None, indicator, alias: None, location: None }
}

fn taken(
    talker: &str,
    may_request: Option<bool>,
    sequence: u16,
    bits: Option<Indicator>,
    audio_ssrc: Option<u32>,
) -> Message {
    Taken {
        talker: Some(talker.into()),
        may_request,
        sequence,
        track: None,
        indicator: bits,
        audio_ssrc,
        alias: None,
        location: None,
    }
}

#[track_caller]
fn reads(words: &str, expected: &[Decoded]) {
    assert_eq!(decode(&hex(words)).collect::<Result<Vec<_>, _>>().as_deref(), Ok(expected));
}

#[track_caller]
fn both_ways(words: &str, packet: Packet) {
    assert_eq!(packet.encode(), hex(words));
    reads(words, &[Decoded::Packet(packet)]);
}

#[test]
fn requests() {
    both_ways("80cc0004 22222222 4d435054 00020500 0d028000", client(request(Some(5), NORMAL)));
    both_ways("80cc0002 22222222 4d435054", client(request(None, None)));
}

#[test]
fn requests_with_a_location() {
    both_ways(
        "80cc000c 22222222 4d435054 0002ff00 0d021000 11117369 703a6368 69656640 6d632e74 \
         65737400 13070645 7ccc01a1 b3000000",
        client(Request {
            priority: Some(255),
            track: None,
            indicator: Some(Indicator::EMERGENCY),
            alias: Some("sip:chief@mc.test".into()),
            location: Location::from_degrees(48.8584, 2.2945),
        }),
    );
    let location = Location::from_degrees(-33.4489, -70.6693);
    both_ways(
        "80cc0005 22222222 4d435054 130706af 925fcdbf 0b000000",
        client(Request { priority: None, track: None, indicator: None, alias: None, location }),
    );
    reads(
        "80cc0004 22222222 4d435054 13010000 0d028000",
        &[Decoded::Packet(client(request(None, NORMAL)))],
    );
}

#[test]
fn track_info_is_kept_for_the_echo() {
    for (words, participant_type, priority, indicator) in [
        (
            "80cc0007 22222222 4d435054 00020100 0b0e0107 756e6b6e 6f776e00 01020304",
            "unknown",
            Some(1),
            None,
        ),
        (
            "80cc0007 22222222 4d435054 0b0e0108 64697370 61746368 01020304 0d028000",
            "dispatch",
            None,
            NORMAL,
        ),
    ] {
        let Some(Ok(Decoded::Packet(packet))) = decode(&hex(words)).next() else {
            panic!("{words} is not read")
        };
        let track = packet.message.track().unwrap().clone();
        assert!(track.queueing());
        assert_eq!(track.participant_type(), Some(participant_type));
        assert_eq!(track.references(), [0x0102_0304]);
        both_ways(
            words,
            client(Request {
                priority,
                track: Some(track),
                indicator,
                alias: None,
                location: None,
            }),
        );
    }
}

#[test]
fn grants() {
    let granted = |audio_ssrc, indicator| {
        server(Granted { duration: 30, audio_ssrc, priority: 5, track: None, indicator })
    };
    both_ways(
        "81cc0007 11111111 4d435054 0102001e 0e063333 33330000 00020500 0d028400",
        granted(AUDIO, WITH_QUEUE),
    );
    both_ways("91cc0004 11111111 4d435054 0102001e 00020500", wanting_ack(granted(None, None)));
}

#[test]
fn floor_taken() {
    both_ways(
        "82cc000c 11111111 4d435054 04117369 703a616c 69636540 6d632e74 65737400 05020001 \
         08020001 0d028400 0e063333 33330000",
        server(taken("sip:alice@mc.test", Some(true), 1, WITH_QUEUE, AUDIO)),
    );
    let broadcast = taken("sip:bob@mc.test", Some(false), 65535, Some(Indicator::BROADCAST), None);
    both_ways(
        "92cc000a 11111111 4d435054 040f7369 703a626f 62406d63 2e746573 74000000 05020000 \
         0802ffff 0d024000",
        wanting_ack(server(broadcast)),
    );
}

#[test]
fn multi_talker_lists_are_skipped() {
    let bits = Indicator::NORMAL | Indicator::MULTI_TALKER;
    assert!(bits.contains(Indicator::MULTI_TALKER) && !bits.contains(Indicator::EMERGENCY));
    reads(
        "82cc0017 11111111 4d435054 040f7369 703a626f 62406d63 2e746573 74000000 08020003 \
         0d028080 0f230211 7369703a 616c6963 65406d63 2e746573 740f7369 703a626f 62406d63 \
         2e746573 74000000 100b0200 00333333 33444444 44000000",
        &[Decoded::Packet(server(taken("sip:bob@mc.test", None, 3, Some(bits), None)))],
    );
}

#[test]
fn denials() {
    let deny = |cause, phrase, indicator| server(Deny { cause, phrase, track: None, indicator });
    both_ways(
        "83cc0004 11111111 4d435054 02020001 0d028000",
        deny(DenyCause::AnotherHasPermission, None, NORMAL),
    );
    both_ways(
        "83cc0006 11111111 4d435054 020c0007 51756575 65206675 6c6c0000",
        deny(DenyCause::QueueFull, Some("Queue full".into()), None),
    );
    both_ways(
        "93cc0003 11111111 4d435054 02020001",
        wanting_ack(deny(DenyCause::AnotherHasPermission, None, None)),
    );
}

#[test]
fn releases() {
    both_ways(
        "84cc0003 22222222 4d435054 0d028000",
        client(Release { track: None, indicator: NORMAL }),
    );
    both_ways(
        "94cc0002 22222222 4d435054",
        wanting_ack(client(Release { track: None, indicator: None })),
    );
}

#[test]
fn idle() {
    both_ways(
        "85cc0004 11111111 4d435054 08020002 0d028400",
        server(Idle { sequence: 2, track: None, indicator: WITH_QUEUE }),
    );
}

#[test]
fn revoke() {
    let indicator = Some(Indicator::EMERGENCY);
    both_ways(
        "86cc0004 11111111 4d435054 02020004 0d021000",
        server(Revoke { cause: RevokeCause::Preempted, phrase: None, track: None, indicator }),
    );
}

#[test]
fn queue_positions() {
    let info = |position, priority, indicator| {
        server(QueuePositionInfo { position, priority, track: None, indicator })
    };
    both_ways("88cc0002 22222222 4d435054", client(QueuePositionRequest { track: None }));
    both_ways(
        "89cc0004 11111111 4d435054 03020105 0d028400",
        info(QueuePosition::Place(1), 5, WITH_QUEUE),
    );
    both_ways("89cc0003 11111111 4d435054 0302fe00", info(QueuePosition::NotQueued, 0, None));
    both_ways("89cc0003 11111111 4d435054 0302ff00", info(QueuePosition::at(254), 0, None));
}

#[test]
fn acks() {
    both_ways(
        "8acc0004 22222222 4d435054 0a020000 0c020100",
        client(Ack { source: Source::Participant, subtype: 1, track: None }),
    );

    let release = client(Release { track: None, indicator: None });
    assert_eq!(release.ack(Source::ControllingFunction), None);
    let ack = wanting_ack(release).ack(Source::ControllingFunction).unwrap();
    both_ways("8acc0004 11111111 4d435054 0a020002 0c020400", server(ack));
}

#[test]
fn two_packets_in_one_datagram() {
    let ack = Ack { source: Source::ControllingFunction, subtype: 4, track: None };
    let idle = Idle { sequence: 2, track: None, indicator: None };
    reads(
        "8acc0004 11111111 4d435054 0a020002 0c020400 85cc0003 11111111 4d435054 08020002",
        &[ack, idle].map(server).map(Decoded::Packet),
    );
}

#[test]
fn unknown_field_with_a_two_octet_length_is_skipped() {
    reads(
        "85cc0007 11111111 4d435054 08020002 c8000661 62636465 66000000 0d028000",
        &[Decoded::Packet(server(Idle { sequence: 2, track: None, indicator: NORMAL }))],
    );
}

#[test]
fn messages_of_later_releases_are_ignorable() {
    let unknown = |subtype| [Decoded::UnknownApp { name: *b"MCPT", subtype }];
    reads(
        "8fcc0008 11111111 4d435054 06117369 703a616c 69636540 6d632e74 65737400 0d028080",
        &unknown(15),
    );
    reads("87cc0007 22222222 4d435054 19117369 703a616c 69636540 6d632e74 65737400", &unknown(7));
    reads("8bcc0003 22222222 4d435054 18028000", &unknown(11));
    reads(
        "8ecc0008 22222222 4d435054 15020000 1611010f 7369703a 626f6240 6d632e74 65737400",
        &unknown(14),
    );
}

#[test]
fn pre_established_call_control_is_ignorable() {
    let mcpc = |subtype| [Decoded::UnknownApp { name: *b"MCPC", subtype }];
    reads(
        "90cc0012 11111111 4d435043 010f0373 69703a73 31406d63 2e746573 74000000 030e7369 \
         703a6731 406d632e 74657374 00020102 04020001 05117369 703a616c 69636540 6d632e74 \
         65737400",
        &mcpc(16),
    );
    reads("91cc0007 11111111 4d435043 010f0373 69703a73 31406d63 2e746573 74000000", &mcpc(17));
    reads("82cc0003 22222222 4d435043 06020000", &mcpc(2));
}
