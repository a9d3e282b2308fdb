//! Floor packets that are damaged or odd, and values that do not fit in one.

use pressel_mcptt::floor::DecodeError::*;
use pressel_mcptt::floor::{
    DecodeError, Decoded, DenyCause, Indicator, Message, Packet, QueuePosition, Source, decode,
};
use proptest::prelude::*;

use crate::hex;

const RELEASE: &str = "84cc0002 22222222 4d435054";

fn read(datagram: &[u8]) -> Vec<Result<Option<Message>, DecodeError>> {
    let message = |decoded| match decoded {
        Decoded::Packet(packet) => Some(packet.message),
        Decoded::UnknownApp { .. } | Decoded::OtherRtcp => None,
    };
    decode(datagram).map(|decoded| decoded.map(message)).collect()
}

fn release() -> Result<Option<Message>, DecodeError> {
    Ok(Some(Message::Release { track: None, indicator: None }))
}

#[test]
fn bad_framing_ends_the_datagram() {
    for (words, error) in [
        ("00010000 2112a442", NotRtcp),
        ("80000001 00000000 33333333", NotRtcp),
        ("84ccffff 22222222 4d435054", Truncated),
    ] {
        assert_eq!(read(&hex(&format!("{words} {RELEASE}"))), [Err(error)]);
    }
    assert_eq!(read(&[0x84]), [Err(Truncated)]);
    assert_eq!(read(&[]), []);
}

#[test]
fn a_bad_or_foreign_packet_does_not_cost_the_next() {
    for (words, outcome) in [
        ("80c90001 22222222", Ok(None)),
        ("90cc0002 22222222 4d435054", Ok(None)),
        ("84cc0001 22222222", Err(Truncated)),
        ("a4cc0003 22222222 4d435054 000000ff", Err(Truncated)),
        ("a4cc0003 22222222 4d435054 00000004", release()),
        ("84cc0003 22222222 4d435054 0d018000", Err(BadField(13))),
        ("84cc0003 22222222 4d435054 c8ffff00", Err(BadField(200))),
        ("84cc0003 22222222 4d435054 0b020109", Err(BadField(11))),
        ("85cc0002 11111111 4d435054", Err(MissingField(8))),
    ] {
        assert_eq!(read(&hex(&format!("{words} {RELEASE}"))), [outcome, release()], "{words}");
    }
}

#[test]
fn a_datagram_stuffed_with_packets_is_cut_short() {
    let outcomes = read(&hex(RELEASE).repeat(5000));
    assert_eq!(outcomes.len(), 17);
    assert_eq!(outcomes.last(), Some(&Err(TooManyPackets)));
    assert_eq!(read(&hex(RELEASE).repeat(16)), vec![release(); 16]);
}

#[test]
fn ack_with_its_fields_swapped_and_the_ack_bit_left_in_is_read() {
    let ack = Message::Ack { source: Source::Participant, subtype: 1, track: None };
    assert_eq!(read(&hex("8acc0004 22222222 4d435054 0c021100 0a020000")), [Ok(Some(ack))]);
}

#[test]
fn garbled_location_does_not_lose_an_emergency_request() {
    let outcomes = read(&hex("80cc0004 22222222 4d435054 13020645 0d021000"));
    let indicator = Some(Indicator::EMERGENCY);
    let request =
        Message::Request { priority: None, track: None, indicator, alias: None, location: None };
    assert_eq!(outcomes, [Ok(Some(request))]);
}

#[test]
fn long_phrase_is_cut_between_characters() {
    let deny = |count| Message::Deny {
        cause: DenyCause::Other,
        phrase: Some("é".repeat(count)),
        track: None,
        indicator: None,
    };
    assert_eq!(read(&Packet::new(1, deny(40_000)).encode()), [Ok(Some(deny(126)))]);
}

#[test]
fn long_identity_is_withheld() {
    let taken = |len: Option<usize>| Message::Taken {
        talker: len.map(|len| "a".repeat(len)),
        may_request: None,
        sequence: 1,
        track: None,
        indicator: None,
        audio_ssrc: None,
        alias: None,
        location: None,
    };
    assert_eq!(read(&Packet::new(1, taken(Some(255))).encode()), [Ok(Some(taken(Some(255))))]);
    assert_eq!(read(&Packet::new(1, taken(Some(256))).encode()), [Ok(Some(taken(None)))]);
}

#[test]
fn place_254_is_not_sent_as_not_queued() {
    let info = |position| Message::QueuePositionInfo {
        position,
        priority: 0,
        track: None,
        indicator: None,
    };
    let sent = Packet::new(1, info(QueuePosition::Place(254))).encode();
    assert_eq!(read(&sent), [Ok(Some(info(QueuePosition::Undisclosed)))]);
}

#[test]
fn ack_bit_is_sent_only_where_it_exists() {
    let message = Message::QueuePositionRequest { track: None };
    assert_eq!(Packet { ssrc: 1, wants_ack: true, message }.encode()[0], 0x88);
}

proptest! {
    #[test]
    fn any_bytes_are_survived(datagram: Vec<u8>) {
        prop_assert!(read(&datagram).len() <= 17);
    }

    #[test]
    fn whatever_is_read_can_be_sent_on(
        first_octet in 0x80..0xc0_u8,
        fields in prop::collection::vec((0..21_u8, prop::collection::vec(0..9_u8, 1..12)), 0..12),
    ) {
        let mut datagram = hex(RELEASE);
        for (id, value) in fields {
            datagram.extend([id, value.len() as u8].iter().chain(&value));
            datagram.resize(datagram.len().next_multiple_of(4), 0);
        }
        (datagram[0], datagram[3]) = (first_octet, (datagram.len() / 4 - 1) as u8);

        if let Some(Ok(Decoded::Packet(packet))) = decode(&datagram).next() {
            let again: Vec<_> = decode(&packet.encode()).collect();
            prop_assert_eq!(again, [Ok(Decoded::Packet(packet))]);
        }
    }
}
