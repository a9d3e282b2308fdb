//! The media of one recording session: its offer, and the audio that follows the answer.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use pressel_media::{Chunk, Codec, Srtp};
use pressel_sip::Ids;
use rtc_rtp::Header;

use super::metadata::LABEL;
use crate::recording::audio;
use crate::recording::take::{Take, end_of};
use crate::sdp::{Description, Direction, Encryption, Format, Local};

/// The recorder's jitter buffer has this long to empty before the session ends.
const LINGER: Duration = Duration::from_millis(300);

pub(super) struct Offer {
    local: Local,
    ssrc: u32,
}

impl Offer {
    /// Every offer has a key of its own, so a burst that is sent again reuses no key stream.
    pub(super) fn new(format: &Format, from: SocketAddr, ids: &mut Ids) -> Self {
        let [a, b, c, d, ..] = ids.seed();
        let mut formats = vec![Format::pcmu(), Format::pcma()];
        formats.sort_by_key(|law| law.key() != format.key());
        let ssrc = u32::from_be_bytes([a, b, c, d]);
        let local = Local {
            address: from.ip(),
            session_id: ssrc.into(),
            version: 1,
            audio_port: from.port(),
            formats: if format.is_g711() { formats } else { vec![format.clone()] },
            events: Vec::new(),
            direction: Direction::SendOnly,
            floor: None,
            encryption: Encryption::offering(ids),
        };
        Self { local, ssrc }
    }

    pub(super) fn sdp(&self) -> String {
        format!("{}a=label:{LABEL}\r\n", self.local.offer())
    }

    /// An answer without SRTP is refused: no audio leaves in the clear.
    pub(super) fn accept(&self, now: Instant, answer: Option<&[u8]>) -> Result<Stream, String> {
        let answer = answer.ok_or("its answer has no SDP")?;
        let answer = Description::parse(answer).map_err(|it| it.to_string())?;
        let mut encryption = self.local.encryption;
        let keys = encryption.take_answer(&answer).ok().and(encryption.audio.keys());
        let keys = keys.filter(|_| answer.audio.is_srtp);
        let (keys, audio) =
            (keys.ok_or("it does not take SRTP with AES_CM_128_HMAC_SHA1_80")?, answer.audio);
        if !audio.direction.can_receive() || audio.address.is_ipv4() != self.local.address.is_ipv4()
        {
            return Err("its answer has no address at which it will take audio".into());
        }
        let theirs = |ours: &Format| audio.formats.iter().find(|it| it.key() == ours.key());
        let format = self
            .local
            .formats
            .iter()
            .find_map(theirs)
            .ok_or("it takes none of the codecs offered")?;
        Ok(Stream {
            to: audio.address,
            srtp: Srtp::new(&keys.ours),
            header: audio::first_header(format.payload_type, self.ssrc),
            codec: format.codec(),
            start: now,
            sent: 0,
        })
    }
}

pub(super) struct Stream {
    to: SocketAddr,
    srtp: Srtp,
    header: Header,
    codec: Codec,
    start: Instant,
    /// How many of the take's chunks.
    sent: usize,
}

impl Stream {
    /// Sends what is due, at the pace at which it was said, however long ago that was.
    pub(super) fn send(
        &mut self,
        now: Instant,
        take: &Take,
        out: &mut Vec<(SocketAddr, BytesMut)>,
    ) {
        while let Some(chunk) = take.chunks.get(self.sent)
            && self.time_of(chunk.offset, take) <= now
        {
            let recoded = chunk.codec.recode(&chunk.payload, self.codec);
            let payload = recoded.map_or_else(|| chunk.payload.clone(), Into::into);
            let packet = audio::next_packet(&mut self.header, &Chunk { payload, ..*chunk });
            out.extend(packet.ok().and_then(|it| self.srtp.protect(&it)).map(|it| (self.to, it)));
            self.sent += 1;
        }
    }

    /// Whether the recorder has had time to take in all that there is.
    pub(super) fn is_spent(&self, now: Instant, take: &Take) -> bool {
        let end = take.chunks.last().map_or(0, end_of);
        self.sent == take.chunks.len() && self.time_of(end, take) + LINGER <= now
    }

    fn time_of(&self, offset: u64, take: &Take) -> Instant {
        self.start + Duration::from_micros(offset * 1_000_000 / take.subject.rate())
    }
}
