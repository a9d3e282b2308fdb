//! A console's WebRTC transport, and what the media plane is told of it.
//!
//! Each track is a leg of the media plane, which hears one source as any other leg does. The first
//! is the microphone's too. They share the browser's address and its keys.

use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, Instant};

use pressel_arbiter::Source;
use pressel_media::{self as media, Codec, Command, LegSpec, LocalPorts, Remote, Style};

use crate::control::context::Context;
use crate::control::effects::routes;
use crate::control::leg::media_leg;
use crate::sdp::{BrowserAnswer, BrowserOffer, Format};
use crate::webrtc::{Check, Credentials, Handshake};

/// More bursts at once than anyone can follow. Each track is a leg, however many groups there are.
const MAX_TRACKS: usize = 8;
/// Addresses of ours that a browser is given to try.
const MAX_CANDIDATES: usize = 8;
/// Addresses that one browser may try from. It has a few for each of its networks.
const MAX_ADDRESSES: usize = 32;
/// Nothing is sent to a browser that has not asked for it within this time (RFC 7675 5.1).
const CONSENT: Duration = Duration::from_secs(30);

struct Track {
    leg: media::LegId,
    ssrc: u32,
    hears: Option<Source>,
}

pub(super) struct Audio {
    credentials: Credentials,
    handshake: Handshake,
    format: Format,
    port: u16,
    /// Never empty.
    tracks: Vec<Track>,
    /// Those that have passed a check.
    addresses: Vec<SocketAddr>,
    /// The one of them that the audio goes to.
    path: Option<SocketAddr>,
    consent_until: Instant,
}

impl Audio {
    /// Returns the answer too. `hosts` are this machine's addresses.
    pub(super) fn answer(
        cx: &mut Context,
        offer: &BrowserOffer,
        hosts: &[IpAddr],
    ) -> Result<(Self, String), String> {
        if offer.tracks() > MAX_TRACKS {
            return Err(format!("the offer has more than {MAX_TRACKS} tracks"));
        }
        let port = cx.ports.for_browsers().map_err(|error| error.to_string())?;
        cx.effects.media.push(Command::Welcome { port });
        let handshake = Handshake::new(offer.fingerprint).map_err(|error| error.to_string())?;
        let (credentials, first_ssrc) = (Credentials::new(cx.ids.seed()), cx.random());
        let ssrcs =
            Vec::from_iter((0..offer.tracks() as u32).map(|it| first_ssrc.wrapping_add(it)));
        let sdp = offer.answer(&BrowserAnswer {
            ufrag: &credentials.ufrag,
            password: &credentials.password,
            fingerprint: handshake.fingerprint,
            candidates: &candidates(cx, hosts, port),
            ssrcs: &ssrcs,
        });
        let track = |ssrc| Track { leg: media_leg(cx.arbiter.new_leg()), ssrc, hears: None };
        let audio = Self {
            tracks: ssrcs.into_iter().map(track).collect(),
            format: offer.opus.clone(),
            addresses: Vec::new(),
            path: None,
            consent_until: cx.now + CONSENT,
            credentials,
            handshake,
            port,
        };
        Ok((audio, sdp))
    }

    pub(super) fn ufrag(&self) -> &str {
        &self.credentials.ufrag
    }

    pub(super) fn format(&self) -> &Format {
        &self.format
    }

    pub(super) fn microphone(&self) -> media::LegId {
        self.tracks[0].leg
    }

    pub(super) fn addresses(&self) -> &[SocketAddr] {
        &self.addresses
    }

    pub(super) fn is_up(&self) -> bool {
        self.path.is_some() && self.handshake.keys.is_some()
    }

    /// The audio takes the first path that works, until the browser nominates another.
    pub(super) fn check(&mut self, cx: &mut Context, from: SocketAddr, mut check: Check) {
        let is_new = !self.addresses.contains(&from);
        let has_room = !is_new || self.addresses.len() < MAX_ADDRESSES;
        let Some(bytes) = check.answer(from, &self.credentials).filter(|_| has_room) else {
            return;
        };
        cx.effects.media.push(Command::Handshake { to: from, bytes });
        self.addresses.extend(is_new.then_some(from));
        if self.path.is_none_or(|path| path != from && check.nominates()) {
            self.path = Some(from);
            self.connect(cx);
        }
        if self.path == Some(from) {
            self.consent_until = cx.now + CONSENT;
        }
    }

    /// Takes a datagram of DTLS, from an address that has passed a check.
    pub(super) fn negotiate(
        &mut self,
        cx: &mut Context,
        from: SocketAddr,
        datagram: &[u8],
    ) -> Result<(), String> {
        let had_keys = self.handshake.keys.is_some();
        let outcome = self.handshake.receive(cx.now, datagram);
        self.transmit(cx, from);
        if !had_keys {
            self.connect(cx);
        }
        outcome.map_err(|failure| failure.to_string())
    }

    /// As if the browser at `path` had done ICE and DTLS, and its consent would last.
    #[cfg(test)]
    pub(super) fn skip_handshake(&mut self, cx: &mut Context, path: SocketAddr) {
        let key = media::MasterKey { suite: media::Suite::AesCm128Sha1_80, bytes: [0; 30] };
        (self.path, self.handshake.keys) =
            (Some(path), Some(media::Keys { ours: key, theirs: key }));
        self.consent_until += 100 * CONSENT;
        self.connect(cx);
    }

    pub(super) fn listen(&mut self, cx: &mut Context, track: usize, source: Option<Source>) {
        if let Some(track) = self.tracks.get_mut(track).filter(|track| track.hears != source) {
            track.hears = source;
            cx.effects.media.push(track.listen());
        }
    }

    pub(super) fn next_timeout(&self) -> Instant {
        self.handshake.next_timeout().map_or(self.consent_until, |at| at.min(self.consent_until))
    }

    pub(super) fn handle_timeout(&mut self, cx: &mut Context) -> Result<(), String> {
        if self.consent_until <= cx.now {
            return Err(format!("nothing comes from this browser to UDP port {}", self.port));
        }
        self.handshake.handle_timeout(cx.now).map_err(|failure| failure.to_string())?;
        self.path.into_iter().for_each(|path| self.transmit(cx, path));
        Ok(())
    }

    pub(super) fn close(&self, cx: &mut Context) {
        cx.effects.media.extend(self.tracks.iter().map(|track| Command::Close { leg: track.leg }));
    }

    fn transmit(&mut self, cx: &mut Context, to: SocketAddr) {
        let datagrams = std::iter::from_fn(|| self.handshake.poll_transmit());
        cx.effects.media.extend(datagrams.map(|bytes| Command::Handshake { to, bytes }));
    }

    /// Starts the tracks or moves them, once there are a path and keys.
    fn connect(&self, cx: &mut Context) {
        let Some((path, keys)) = self.path.zip(self.handshake.keys) else { return };
        let local = LocalPorts { audio: self.port, floor: None };
        let remote = Remote::at(path);
        for track in &self.tracks {
            let style = Style::Browser { speaks: track.leg == self.microphone() };
            let payload_type = self.format.payload_type;
            let mut spec =
                LegSpec::new(local, remote, Codec::Opus, payload_type, track.ssrc, style);
            spec.keys = Some(Box::new(keys));
            cx.effects.media.extend([Command::Connect { leg: track.leg, spec }, track.listen()]);
        }
    }
}

impl Track {
    fn listen(&self) -> Command {
        Command::Listen { leg: self.leg, channel: self.hears.map(routes::channel) }
    }
}

/// Where a browser may find `port`: as it is advertised, and on each address that it listens on.
fn candidates(cx: &Context, hosts: &[IpAddr], port: u16) -> Vec<SocketAddr> {
    let (media, sip) = (&cx.config.media, &cx.config.sip);
    let (first, second) = (media.address(sip), media.second_address(sip));
    // Alone, `::` serves IPv4 as well.
    let covers = |bound: IpAddr, host: &IpAddr| match host {
        IpAddr::V4(_) => bound.is_ipv4() || second.is_none(),
        IpAddr::V6(host) => bound.is_ipv6() && !host.is_unicast_link_local(),
    };
    let mut own = Vec::new();
    for bound in [first].into_iter().chain(second) {
        match bound.is_unspecified() {
            true => own.extend(hosts.iter().filter(|host| covers(bound, host))),
            false => own.push(bound),
        }
    }
    own.sort_by_key(|host| host.is_loopback());
    let public = cx.config.public_media().map(|it| SocketAddr::new(it.address, it.port(port)));
    let own = own.into_iter().map(|host| SocketAddr::new(host, port));
    public.into_iter().chain(own).take(MAX_CANDIDATES).collect()
}
