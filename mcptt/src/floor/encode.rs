//! From a packet to a datagram.

use super::field::{COORDINATES, id};
use super::message::subtype;
use super::{APP, Indicator, Message, NAME, Packet, TrackInfo, VERSION};
use crate::Location;

/// A field's one-octet length, less the two octets of the cause.
const MAX_PHRASE_LEN: usize = 253;

impl Packet {
    /// The packet as a datagram.
    ///
    /// A field holds 255 octets. A phrase that does not fit is cut between two characters. An
    /// identity that does not fit is left out, since a part of it could name somebody else.
    pub fn encode(&self) -> Vec<u8> {
        let mut subtype = self.message.subtype();
        if self.wants_ack && subtype::may_want_ack(subtype) {
            subtype |= subtype::ACK_BIT;
        }
        let mut fields = Fields::default();
        fields.message(&self.message);
        // The length leaves out the first word. Eight fields of 65 words at most cannot overflow it.
        let words = (2 + fields.0.len() / 4) as u16;
        let first = [VERSION | subtype, APP];
        [&first[..], &words.to_be_bytes(), &self.ssrc.to_be_bytes(), &NAME, &fields.0].concat()
    }
}

/// The data of an `MCPT` packet, always a whole number of words.
#[derive(Default)]
struct Fields(Vec<u8>);

impl Fields {
    fn message(&mut self, message: &Message) {
        match message {
            Message::Request { priority, track, indicator, alias, location } => {
                if let Some(priority) = priority {
                    self.put(id::PRIORITY, &[*priority, 0]);
                }
                self.track(track).indicator(indicator).uri(id::ALIAS, alias).location(location)
            }
            Message::Granted { duration, audio_ssrc, priority, track, indicator } => {
                self.number(id::DURATION, *duration).ssrc(audio_ssrc);
                self.put(id::PRIORITY, &[*priority, 0]).track(track).indicator(indicator)
            }
            Message::Taken {
                talker,
                may_request,
                sequence,
                track,
                indicator,
                audio_ssrc,
                alias,
                location,
            } => {
                self.uri(id::GRANTED_PARTY, talker);
                if let Some(may_request) = may_request {
                    self.number(id::PERMISSION, *may_request);
                }
                self.number(id::SEQUENCE, *sequence).track(track).indicator(indicator);
                self.ssrc(audio_ssrc).uri(id::ALIAS, alias).location(location)
            }
            Message::Deny { cause, phrase, track, indicator } => {
                self.reject_cause(*cause, phrase).track(track).indicator(indicator)
            }
            Message::Release { track, indicator } => self.track(track).indicator(indicator),
            Message::Idle { sequence, track, indicator } => {
                self.number(id::SEQUENCE, *sequence).track(track).indicator(indicator)
            }
            Message::Revoke { cause, phrase, track, indicator } => {
                self.reject_cause(*cause, phrase).track(track).indicator(indicator)
            }
            Message::QueuePositionRequest { track } => self.track(track),
            Message::QueuePositionInfo { position, priority, track, indicator } => {
                self.put(id::QUEUE_INFO, &[position.to_octet(), *priority]);
                self.track(track).indicator(indicator)
            }
            Message::Ack { source, subtype, track } => {
                self.number(id::SOURCE, *source);
                self.put(id::MESSAGE_TYPE, &[subtype & subtype::MESSAGE_BITS, 0]).track(track)
            }
        };
    }

    /// Appends a field, unless `value` is empty or too long for one.
    fn put(&mut self, id: u8, value: &[u8]) -> &mut Self {
        if let Ok(len @ 1..) = u8::try_from(value.len()) {
            self.0.extend([id, len]);
            self.0.extend(value);
            self.0.resize(self.0.len().next_multiple_of(4), 0);
        }
        self
    }

    fn number(&mut self, id: u8, number: impl Into<u16>) -> &mut Self {
        self.put(id, &number.into().to_be_bytes())
    }

    fn uri(&mut self, id: u8, uri: &Option<String>) -> &mut Self {
        let Some(uri) = uri else { return self };
        self.put(id, uri.as_bytes())
    }

    fn reject_cause(&mut self, cause: impl Into<u16>, phrase: &Option<String>) -> &mut Self {
        let phrase = phrase.as_deref().unwrap_or_default();
        let (phrase, _) = phrase.split_at(phrase.floor_char_boundary(MAX_PHRASE_LEN));
        self.put(id::REJECT_CAUSE, &[&cause.into().to_be_bytes(), phrase.as_bytes()].concat())
    }

    fn track(&mut self, track: &Option<TrackInfo>) -> &mut Self {
        let Some(track) = track else { return self };
        self.put(id::TRACK_INFO, &track.to_value())
    }

    fn indicator(&mut self, indicator: &Option<Indicator>) -> &mut Self {
        let Some(Indicator(bits)) = indicator else { return self };
        self.number(id::INDICATOR, *bits)
    }

    fn ssrc(&mut self, ssrc: &Option<u32>) -> &mut Self {
        let Some([a, b, c, d]) = ssrc.map(u32::to_be_bytes) else { return self };
        self.put(id::SSRC, &[a, b, c, d, 0, 0])
    }

    fn location(&mut self, location: &Option<Location>) -> &mut Self {
        let Some(location) = location else { return self };
        self.put(id::LOCATION, &[&[COORDINATES][..], &location.to_octets()].concat())
    }
}
