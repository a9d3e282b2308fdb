//! Our side of an offer and answer.

use std::net::IpAddr;

use pressel_mcptt::FloorParams;

use super::description::{MCPTT, MediaLine, Role};
use super::{Description, Direction, Encryption, Format, Preconditions};

/// The audio in one packet, in milliseconds, that we ask the peer for.
const PTIME: u32 = 20;

/// What we offer, or are willing to answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Local {
    /// The address at which the peer reaches our media ports.
    pub(crate) address: IpAddr,
    /// The same throughout a dialog. Only its low 63 bits are written (RFC 3264 5).
    pub(crate) session_id: u64,
    /// The caller adds one whenever what it sends differs from what it last sent (RFC 3264 8).
    pub(crate) version: u64,
    pub(crate) audio_port: u16,
    /// Speech codecs, the most preferred first.
    pub(crate) formats: Vec<Format>,
    pub(crate) events: Vec<Format>,
    /// As we see it.
    pub(crate) direction: Direction,
    /// Our port and options for floor control.
    pub(crate) floor: Option<(u16, FloorParams)>,
    pub(crate) encryption: Encryption,
}

impl Local {
    /// The first offer of a dialog: audio, then floor control if we have it.
    pub(crate) fn offer(&self) -> String {
        let profile = if self.encryption.audio.ours.is_some() { "RTP/SAVP" } else { "RTP/AVP" };
        self.write_offer(vec![new_line(Role::Audio, "audio", profile, "0")])
    }

    /// A later offer, which keeps the `m=` lines of the peer's `last` offer or answer (RFC 3264 8).
    pub(crate) fn reoffer(&self, last: &Description) -> String {
        self.write_offer(last.lines.clone())
    }

    /// The answer to `offer`.
    ///
    /// It has those of our formats that the offer has too, under the offer's numbers and `fmtp`,
    /// and no direction that the offer rules out. With no codec in common, audio is declined.
    pub(crate) fn answer(&self, offer: &Description) -> String {
        let agreed = Self {
            formats: echo(&self.formats, &offer.audio.formats),
            events: echo(&self.events, &offer.audio.events),
            direction: self.direction.within(offer.audio.direction.reverse()),
            ..*self
        };
        agreed.write(&offer.lines, offer.audio.preconditions)
    }

    /// Gives floor control a line if it lacks one: where it was once declined, or else at the end.
    fn write_offer(&self, mut lines: Vec<MediaLine>) -> String {
        if self.floor.is_some() && !lines.iter().any(|line| line.role == Role::Floor) {
            let floor = new_line(Role::Floor, "application", "udp", MCPTT);
            match lines.iter_mut().find(|line| line.is_udp_application()) {
                Some(declined) => *declined = floor,
                None => lines.push(floor),
            }
        }
        self.write(&lines, None)
    }

    fn write(&self, lines: &[MediaLine], asked: Option<Preconditions>) -> String {
        let address = self.address.to_canonical();
        let family = if address.is_ipv4() { "IP4" } else { "IP6" };
        let session_id = self.session_id & (u64::MAX >> 1);
        let mut sdp = vec![
            "v=0".to_owned(),
            format!("o=- {session_id} {} IN {family} {address}", self.version),
            "s=-".to_owned(),
            format!("c=IN {family} {address}"),
            "t=0 0".to_owned(),
        ];
        for MediaLine { role, media, protocol, first_format } in lines {
            match (role, self.floor) {
                (Role::Audio, _) if !self.formats.is_empty() => {
                    let controlled = lines.iter().any(|line| line.role == Role::Floor);
                    self.write_audio(&mut sdp, protocol, controlled && self.floor.is_some());
                    sdp.extend(asked.into_iter().flat_map(Preconditions::answer));
                }
                (Role::Floor, Some((port, params))) => {
                    sdp.push(format!("m=application {port} {protocol} {MCPTT}"));
                    if params != FloorParams::default() {
                        sdp.push(format!("a=fmtp:{MCPTT} {params}"));
                    }
                    sdp.extend(self.encryption.floor.ours.map(|it| format!("a=crypto:{it}")));
                }
                _ => sdp.push(format!("m={media} 0 {protocol} {first_format}")),
            }
        }
        sdp.join("\r\n") + "\r\n"
    }

    fn write_audio(&self, sdp: &mut Vec<String>, protocol: &str, floor_controlled: bool) {
        let formats = || self.formats.iter().chain(&self.events);
        let numbers: String = formats().map(|format| format!(" {}", format.payload_type)).collect();
        sdp.push(format!("m=audio {} {protocol}{numbers}", self.audio_port));
        if floor_controlled {
            // TS 24.379 6.2.1: MCPTT finds its speech stream by this title.
            sdp.push("i=speech".to_owned());
        }
        for Format { payload_type, name, clock_rate, channels, fmtp } in formats() {
            let channels = if *channels > 1 { format!("/{channels}") } else { String::new() };
            sdp.push(format!("a=rtpmap:{payload_type} {name}/{clock_rate}{channels}"));
            sdp.extend(fmtp.iter().map(|fmtp| format!("a=fmtp:{payload_type} {fmtp}")));
        }
        sdp.push(format!("a=ptime:{PTIME}"));
        sdp.extend(self.encryption.audio.ours.map(|it| format!("a=crypto:{it}")));
        sdp.push(format!("a={}", self.direction.attribute()));
    }
}

fn new_line(role: Role, media: &str, protocol: &str, format: &str) -> MediaLine {
    MediaLine { role, media: media.into(), protocol: protocol.into(), first_format: format.into() }
}

/// The offer's own entry for each of `ours` that it has, in our order.
fn echo(ours: &[Format], offered: &[Format]) -> Vec<Format> {
    let mut echoed = Vec::new();
    for format in ours {
        let key = format.key();
        let same = offered.iter().find(|theirs| *theirs == format);
        let theirs = same.or_else(|| offered.iter().find(|theirs| theirs.key() == key));
        if let Some(theirs) = theirs.map(Format::answered).filter(|it| !echoed.contains(it)) {
            echoed.push(theirs);
        }
    }
    echoed
}
