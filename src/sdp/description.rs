//! What a peer's offer or answer says.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;

use pressel_mcptt::FloorParams;
use rtc_sdp::description::common::Attribute;
use rtc_sdp::{MediaDescription, SessionDescription};

use super::{Crypto, Direction, Format, Preconditions, SdpError, normalise};

/// The format of the `m=application` line that carries floor control (TS 24.380 12.1).
pub(super) const MCPTT: &str = "MCPTT";

/// A peer's offer or answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Description {
    /// The first usable audio stream.
    pub(crate) audio: Audio,
    /// The first floor control stream that is not declined.
    pub(crate) floor: Option<Floor>,
    /// The usable keys on its line.
    pub(super) floor_crypto: Vec<Crypto>,
    /// Every `m=` line in order, since all that we write in the dialog has to repeat them.
    pub(super) lines: Vec<MediaLine>,
    /// What it was read from, for another process to read again. It may have keys in it.
    pub(crate) text: Source,
}

/// Two descriptions that mean the same are equal however they are spelt, and no key is ever logged.
#[derive(Clone, Eq)]
pub(crate) struct Source(pub(crate) Arc<str>);

impl PartialEq for Source {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Audio {
    /// Where the peer takes RTP. The IP address is unspecified while it holds with `c=0.0.0.0`.
    pub(crate) address: SocketAddr,
    /// As the peer sees it. An unspecified address cannot receive.
    pub(crate) direction: Direction,
    /// Speech codecs, the most preferred first. Never empty.
    pub(crate) formats: Vec<Format>,
    /// The `telephone-event` formats (RFC 4733).
    pub(crate) events: Vec<Format>,
    pub(crate) preconditions: Option<Preconditions>,
    /// The first source that the peer declares (RFC 5576).
    pub(crate) ssrc: Option<u32>,
    /// The usable SRTP keys, the most preferred first.
    pub(crate) crypto: Vec<Crypto>,
    /// Whether the profile demands SRTP. Keys under another only invite it (RFC 8643).
    pub(crate) is_srtp: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Floor {
    /// Where the peer takes floor packets. Unspecified as in [`Audio::address`].
    pub(crate) address: SocketAddr,
    pub(crate) params: FloorParams,
}

/// As much of an `m=` line as it takes to repeat it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct MediaLine {
    pub(super) role: Role,
    pub(super) media: String,
    pub(super) protocol: String,
    pub(super) first_format: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Audio,
    Floor,
    Unused,
}

impl Description {
    pub(crate) fn parse(body: &[u8]) -> Result<Self, SdpError> {
        let session = normalise::parse(body)?;
        let mut audio = Err(SdpError::NoAudio);
        let (mut floor, mut floor_crypto) = (None, Vec::new());
        let mut lines = Vec::new();
        for media in &session.media_descriptions {
            let stream = Stream { session: &session, media };
            let mut line = stream.line();
            if audio.is_err() && stream.is_open("audio") {
                audio = match stream.audio() {
                    // An earlier stream's fault says more than that this one is not RTP.
                    Err(SdpError::NoAudio) => audio,
                    read => read.inspect(|_| line.role = Role::Audio),
                };
            } else if floor.is_none() && stream.is_open("application") && line.is_mcptt() {
                (floor, floor_crypto) = (Some(stream.floor()?), stream.crypto());
                line.role = Role::Floor;
            }
            lines.push(line);
        }
        Ok(Self {
            audio: audio?,
            floor,
            floor_crypto,
            lines,
            text: Source(String::from_utf8_lossy(body).into()),
        })
    }
}

impl Audio {
    /// The event format to use beside `codec`: the one with its clock rate, or else any, since
    /// some phones pair a wideband codec with 8 kHz events.
    pub(crate) fn event_for(&self, codec: &Format) -> Option<&Format> {
        let same_rate = self.events.iter().find(|event| event.clock_rate == codec.clock_rate);
        same_rate.or(self.events.first())
    }
}

impl MediaLine {
    fn is_mcptt(&self) -> bool {
        self.is_udp_application() && self.first_format.eq_ignore_ascii_case(MCPTT)
    }

    pub(super) fn is_udp_application(&self) -> bool {
        self.media.eq_ignore_ascii_case("application") && self.protocol.eq_ignore_ascii_case("udp")
    }
}

/// A media section, and the session from which it inherits its address and direction.
pub(super) struct Stream<'a> {
    pub(super) session: &'a SessionDescription,
    pub(super) media: &'a MediaDescription,
}

impl Stream<'_> {
    fn line(&self) -> MediaLine {
        let name = &self.media.media_name;
        MediaLine {
            role: Role::Unused,
            media: name.media.clone(),
            protocol: name.protos.join("/"),
            first_format: name.formats.first().cloned().unwrap_or_default(),
        }
    }

    fn is_open(&self, media: &str) -> bool {
        let name = &self.media.media_name;
        name.media.eq_ignore_ascii_case(media) && name.port.value != 0
    }

    fn audio(&self) -> Result<Audio, SdpError> {
        let crypto = self.crypto();
        let is_srtp = match self.media.media_name.protos.join("/").to_ascii_uppercase().as_str() {
            // With no `rtcp-fb` in our answer, AVPF asks nothing more of us (RFC 4585 4.2).
            "RTP/AVP" | "RTP/AVPF" => false,
            "RTP/SAVP" | "RTP/SAVPF" if !crypto.is_empty() => true,
            protocol if protocol.contains("SAVP") => return Err(SdpError::NoKey),
            _ => return Err(SdpError::NoAudio),
        };
        let address = self.address()?;
        let (events, mut formats): (Vec<_>, Vec<_>) =
            self.formats().into_iter().partition(Format::is_event);
        formats.retain(Format::is_speech);
        if formats.is_empty() {
            return Err(SdpError::NoCodec);
        }
        let mut direction = self.direction();
        if address.ip().is_unspecified() {
            // RFC 3264 8.4: the older way to hold.
            direction = direction.within(Direction::SendOnly);
        }
        let qos = |name| self.attributes(name).filter(|it| it.0 == "qos").map(|(_, rest)| rest);
        let preconditions = Preconditions::read(qos("curr"), qos("des"));
        let ssrc = self.attributes("ssrc").find_map(|(ssrc, _)| ssrc.parse().ok());
        Ok(Audio { address, direction, formats, events, preconditions, ssrc, crypto, is_srtp })
    }

    fn crypto(&self) -> Vec<Crypto> {
        self.attributes("crypto").filter_map(|(tag, rest)| Crypto::parse(tag, rest)).collect()
    }

    fn floor(&self) -> Result<Floor, SdpError> {
        let fmtp = self.attributes("fmtp").find(|(format, _)| format.eq_ignore_ascii_case(MCPTT));
        let params = fmtp.map(|(_, params)| FloorParams::parse(params)).unwrap_or_default();
        Ok(Floor { address: self.address()?, params })
    }

    fn address(&self) -> Result<SocketAddr, SdpError> {
        let own = self.media.connection_information.as_ref();
        let connection = own.or(self.session.connection_information.as_ref());
        let address = connection.and_then(|c| c.address.as_ref()).ok_or(SdpError::NoAddress)?;
        // A slash brings in a multicast TTL. Brackets are wrong here, but copied from URIs.
        let host = address.address.split('/').next().unwrap_or_default().trim_matches(['[', ']']);
        let ip = host.parse::<IpAddr>().map_err(|_| SdpError::HostName)?.to_canonical();
        if ip.is_multicast() || ip == Ipv4Addr::BROADCAST {
            return Err(SdpError::NotUnicast);
        }
        let port = self.media.media_name.port.value.try_into().map_err(|_| SdpError::Malformed)?;
        Ok(SocketAddr::new(ip, port))
    }

    fn direction(&self) -> Direction {
        let attributes = self.media.attributes.iter().chain(&self.session.attributes);
        attributes.map(|a| a.key.as_str()).find_map(Direction::from_attribute).unwrap_or_default()
    }

    /// The listed formats that are defined, each once.
    pub(super) fn formats(&self) -> Vec<Format> {
        // RTP has seven bits for the payload type, which bounds the list.
        let mut seen = [false; 128];
        let listed = self.media.media_name.formats.iter().filter_map(|number| number.parse().ok());
        listed
            .filter(|&number: &u8| {
                seen.get_mut(usize::from(number)).is_some_and(|seen| !std::mem::replace(seen, true))
            })
            .filter_map(|number| self.format(number))
            .collect()
    }

    fn format(&self, payload_type: u8) -> Option<Format> {
        let attribute = |name| {
            let own = self.attributes(name).find(|(number, _)| number.parse() == Ok(payload_type));
            own.map(|(_, value)| value).filter(|value| !value.is_empty())
        };
        let format = attribute("rtpmap")
            .and_then(|rtpmap| Format::from_rtpmap(payload_type, rtpmap))
            .or_else(|| Format::from_static_type(payload_type))?;
        Some(Format { fmtp: attribute("fmtp").map(String::from), ..format })
    }

    /// The first word and the rest of each attribute called `name`.
    ///
    /// `rtc-sdp`'s own reader of codecs would lose an `fmtp` with a space in it, as AMR's often has.
    pub(super) fn attributes(&self, name: &'static str) -> impl Iterator<Item = (&str, &str)> {
        let named = move |attribute: &&Attribute| attribute.key.eq_ignore_ascii_case(name);
        self.media.attributes.iter().filter(named).filter_map(|attribute| {
            let value = attribute.value.as_deref()?.trim();
            let (first, rest) = value.split_once(' ').unwrap_or((value, ""));
            Some((first, rest.trim()))
        })
    }
}
