//! A browser's offer, and our answer to it: several tracks of Opus, bundled (RFC 9143) on one
//! ICE-lite, DTLS-SRTP transport.

use std::net::SocketAddr;

use super::description::Stream;
use super::{Format, SdpError, normalise};

/// Asks for mono speech. A sender that fell silent between words would lose the floor.
const OPUS_PARAMETERS: &str = "useinbandfec=1;usedtx=0;stereo=0;maxaveragebitrate=32000";
/// The priority of the first host candidate (RFC 8445 5.1.2.1). Each after it has 256 less.
const HOST_PRIORITY: u32 = 126 << 24 | 0xffff << 8 | 255;

/// The SHA-256 hash of a certificate.
pub(crate) type Fingerprint = [u8; 32];

#[derive(Debug)]
pub(crate) struct BrowserOffer {
    pub(crate) fingerprint: Fingerprint,
    pub(crate) opus: Format,
    /// One for each track that it receives. It sends on the first.
    mids: Vec<String>,
}

pub(crate) struct BrowserAnswer<'a> {
    pub(crate) ufrag: &'a str,
    pub(crate) password: &'a str,
    pub(crate) fingerprint: Fingerprint,
    /// Where we can be reached, the best first.
    pub(crate) candidates: &'a [SocketAddr],
    /// One for each track.
    pub(crate) ssrcs: &'a [u32],
}

impl BrowserOffer {
    pub(crate) fn parse(body: &str) -> Result<Self, SdpError> {
        let session = &normalise::parse(body.as_bytes())?;
        let streams = session.media_descriptions.iter().map(|media| Stream { session, media });
        let tracks: Option<Vec<_>> = streams.map(|stream| track(&stream)).collect();
        let (mids, mut formats): (_, Vec<_>) = tracks.into_iter().flatten().unzip();
        formats.dedup_by_key(|format| format.payload_type);
        let [opus] = <[Format; 1]>::try_from(formats).map_err(|_| SdpError::NotWebRtc)?;

        let first = session.media_descriptions.iter().take(1).flat_map(|media| &media.attributes);
        let fingerprints = first.chain(&session.attributes).filter(|it| it.key == "fingerprint");
        let fingerprint = fingerprints.filter_map(|it| fingerprint(it.value.as_deref()?)).next();
        Ok(Self { fingerprint: fingerprint.ok_or(SdpError::NotWebRtc)?, opus, mids })
    }

    pub(crate) fn tracks(&self) -> usize {
        self.mids.len()
    }

    pub(crate) fn answer(&self, answer: &BrowserAnswer<'_>) -> String {
        let BrowserAnswer { ufrag, password, fingerprint, candidates, ssrcs } = answer;
        let fingerprint = fingerprint.map(|byte| format!("{byte:02X}")).join(":");
        let (number, bundle) = (self.opus.payload_type, self.mids.join(" "));
        let mut sdp = format!(
            "v=0\no=- 0 0 IN IP4 0.0.0.0\ns=-\nt=0 0\na=ice-lite\na=group:BUNDLE {bundle}\n"
        );
        for (at, (mid, ssrc)) in self.mids.iter().zip(*ssrcs).enumerate() {
            let direction = if at == 0 { "sendrecv" } else { "sendonly" };
            sdp += &format!(
                "m=audio 9 UDP/TLS/RTP/SAVPF {number}\nc=IN IP4 0.0.0.0\na=mid:{mid}\n\
                 a=ice-ufrag:{ufrag}\na=ice-pwd:{password}\n\
                 a=fingerprint:sha-256 {fingerprint}\na=setup:passive\n\
                 a={direction}\na=rtcp-mux\n\
                 a=rtpmap:{number} opus/48000/2\na=fmtp:{number} {OPUS_PARAMETERS}\n\
                 a=msid:stream{at} track{at}\na=ssrc:{ssrc} cname:track{at}\n"
            );
            if at == 0 {
                sdp.extend((0..).zip(*candidates).map(candidate));
                sdp += "a=end-of-candidates\n";
            }
        }
        sdp.replace('\n', "\r\n")
    }
}

/// The name and the Opus format of a stream, if it is one that we can answer.
fn track(stream: &Stream<'_>) -> Option<(String, Format)> {
    let (mid, _) = stream.attributes("mid").next().filter(|(mid, _)| !mid.is_empty())?;
    let opus = stream.formats().into_iter().find(|it| it.name.eq_ignore_ascii_case("opus"))?;
    let is_audio = stream.media.media_name.media == "audio" && opus.clock_rate == 48_000;
    is_audio.then(|| (mid.into(), opus))
}

/// RFC 8122 5.
fn fingerprint(value: &str) -> Option<Fingerprint> {
    let (_, bytes) = value.split_once(' ').filter(|it| it.0.eq_ignore_ascii_case("sha-256"))?;
    let bytes = bytes.trim().split(':').map(|byte| u8::from_str_radix(byte, 16).ok());
    bytes.collect::<Option<Vec<u8>>>()?.try_into().ok()
}

/// RFC 8839 5.1.
fn candidate((at, address): (u32, &SocketAddr)) -> String {
    let (priority, ip, port) = (HOST_PRIORITY - (at << 8), address.ip(), address.port());
    format!("a=candidate:{at} 1 udp {priority} {ip} {port} typ host\n")
}
