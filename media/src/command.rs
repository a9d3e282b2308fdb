//! What call control can tell the relay to do.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use bytes::Bytes;

use crate::{Bookmark, Codec, Export, Keys, LocalPorts, RelayId, Remote, Tone, TrunkSpec};

/// One media session with one device. An id is never used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LegId(pub u64);

/// One talker at a time and any number of listeners: a group, one direction of a private call,
/// or an echo test. A channel exists for as long as some leg talks or listens on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ChannelId(pub u64);

/// One copy of a burst, in a [`Tap`](crate::Tap).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TakeId(pub u64);

/// A burst that is kept to be played again. A later one has a higher number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClipId(pub u64);

/// The classes of traffic, lowest first. They are served in strict order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Class {
    /// Everyday traffic.
    #[default]
    Normal,
    /// Someone is about to be in danger.
    ImminentPeril,
    /// Someone is in danger.
    Emergency,
    /// A System Call.
    System,
}

/// Who is served first: by class, then by priority. The default is the lowest rank.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rank {
    /// The class of the burst.
    pub class: Class,
    /// Higher wins within a class.
    pub priority: u8,
}

/// The kind of device at the far end of a leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// A plain softphone. In a codec that the build can encode, it gets tones, trailing silence
    /// and keep-alive RTP.
    Phone {
        /// Whether to report [`Voice`](crate::Event::Voice) and
        /// [`Silence`](crate::Event::Silence). Needs a codec that the build can decode.
        voice_detection: bool,
    },
    /// An MCPTT client. It makes its own tones, and gets nothing but speech and RTCP.
    Radio,
    /// One of a browser's tracks, which all have the same address. It gets nothing but speech.
    Browser {
        /// Whether what comes from that address is this leg's.
        speaks: bool,
    },
}

/// What offer and answer settled for a leg.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LegSpec {
    /// Our ports, from [`Ports::connect`](crate::Ports::connect).
    pub local: LocalPorts,
    /// The device's addresses, as given to [`Ports::connect`](crate::Ports::connect).
    pub remote: Remote,
    /// The codec that we send. A G.711 leg may itself send either law.
    pub codec: Codec,
    /// The payload type that we send, and also accept.
    pub payload_type: u8,
    /// Further payload types that the device may send audio under. Where two have one number, the
    /// first counts.
    pub other_payload_types: Vec<(u8, Codec)>,
    /// The payload types that mean telephone-event, at any clock rate.
    pub event_payload_types: Vec<u8>,
    /// Whether to listen for the tones of keys in its audio. Needs G.711.
    pub keys_in_audio: bool,
    /// The SSRC of all that we send.
    pub ssrc: u32,
    /// False while the device has us on hold: it then gets RTCP and floor packets only.
    pub may_send: bool,
    /// The kind of device.
    pub style: Style,
    /// With these, audio and its reports are SRTP and SRTCP, and nothing else is accepted.
    pub keys: Option<Box<Keys>>,
    /// With these, floor packets are SRTCP.
    pub floor_keys: Option<Box<Keys>>,
}

impl LegSpec {
    /// A leg that is not on hold and has no telephone-events.
    pub fn new(
        local: LocalPorts,
        remote: Remote,
        codec: Codec,
        payload_type: u8,
        ssrc: u32,
        style: Style,
    ) -> Self {
        Self {
            local,
            remote,
            codec,
            payload_type,
            other_payload_types: Vec::new(),
            event_payload_types: Vec::new(),
            keys_in_audio: false,
            ssrc,
            may_send: true,
            style,
            keys: None,
            floor_keys: None,
        }
    }
}

/// An order to the relay. One that names a leg which is not connected does nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// Starts a leg, or updates it without a break in its outgoing stream.
    Connect {
        /// The leg.
        leg: LegId,
        /// Its addresses and formats.
        spec: LegSpec,
    },
    /// Has a leg that has just been connected carry on from another process.
    Resume {
        /// The leg.
        leg: LegId,
        /// From [`Bookmark::leap`].
        mark: Bookmark,
        /// Where its audio and its floor packets had latched to.
        sources: [Option<SocketAddr>; 2],
    },
    /// Ends a leg at once, with any tone still playing. A grant that it held is released.
    Close {
        /// The leg.
        leg: LegId,
    },
    /// Chooses the one channel that a leg hears.
    ///
    /// A burst up to half a second old is heard from its start; an older one is joined live. A
    /// leg that lags still gets the end of a released burst, unless the new channel has speech of
    /// a higher class.
    Listen {
        /// The leg.
        leg: LegId,
        /// The channel, or none.
        channel: Option<ChannelId>,
    },
    /// Lets a leg's audio into a channel.
    ///
    /// This releases the channel's previous talker and the leg's previous grant. What remains
    /// unsent of a lower class is cut. Repeating a standing grant changes only rank and echo.
    Grant {
        /// The channel.
        channel: ChannelId,
        /// The talker.
        leg: LegId,
        /// The rank of the burst.
        rank: Rank,
        /// Audio that arrived at or after this is played too, as far as it is still kept: 200 ms
        /// of G.711.
        since: Instant,
        /// Whether the talker hears itself, if it listens to the channel.
        echo: bool,
    },
    /// Changes the rank of the burst in progress.
    Rerank {
        /// The channel.
        channel: ChannelId,
        /// The new rank.
        rank: Rank,
    },
    /// Marks a channel's speech of [`Class::Normal`] from the next packet on. A channel that
    /// nobody uses forgets this, so give it ahead of each grant.
    Mark {
        /// The channel.
        channel: ChannelId,
        /// The code point, or none for the one in the [`Settings`](crate::Settings).
        dscp: Option<u8>,
    },
    /// Ends the burst. What has been accepted plays out.
    Release {
        /// The channel.
        channel: ChannelId,
    },
    /// Ends the burst and drops whatever is unsent.
    Cut {
        /// The channel.
        channel: ChannelId,
    },
    /// Copies the burst in progress into the [`Tap`](crate::Tap), until it ends. Give this with the
    /// grant. Given again, it ends the take and goes on in the new one.
    Record {
        /// The channel.
        channel: ChannelId,
        /// What the copy is called.
        take: TakeId,
    },
    /// Keeps the burst in progress, if there is room or older clips can give it up. Give this with
    /// the grant. Given again for the same clip, it changes only `precious`.
    Keep {
        /// The channel.
        channel: ChannelId,
        /// What the burst is called.
        clip: ClipId,
        /// Whether it gives way only to another that is precious.
        precious: bool,
    },
    /// Frees a clip. Replays of it end.
    Forget {
        /// The clip.
        clip: ClipId,
    },
    /// Plays a clip into a channel, in place of whatever was in it. It ends with
    /// [`Event::Replayed`](crate::Event::Replayed), unless the channel is cut first.
    Replay {
        /// The channel.
        channel: ChannelId,
        /// The leg that it is for, which must listen to the channel.
        leg: LegId,
        /// The clip.
        clip: ClipId,
        /// How much of its start to leave out.
        from: Duration,
        /// The rank at which it is carried.
        rank: Rank,
    },
    /// Plays a tone to a phone. Speech waits for it, and is not lost.
    Tone {
        /// The leg.
        leg: LegId,
        /// The tone.
        tone: Tone,
    },
    /// Opens the way to another relay, or closes it.
    Trunk {
        /// That relay.
        relay: RelayId,
        /// The way, or none.
        spec: Option<Box<TrunkSpec>>,
    },
    /// Starts a burst whose talker is on another relay. It is changed and ended as a grant is.
    /// [`Event::Wanted`](crate::Event::Wanted) follows once it has a listener, or is kept.
    Import {
        /// The channel.
        channel: ChannelId,
        /// That relay.
        from: RelayId,
        /// A name for the talker, which no leg here has.
        talker: LegId,
        /// The rank of the burst.
        rank: Rank,
    },
    /// Sends another relay what a talker says on a channel, in place of what it was sent from there.
    /// It may be given just ahead of the grant.
    Export {
        /// The channel.
        channel: ChannelId,
        /// That relay.
        to: RelayId,
        /// What it is sent, if anything.
        export: Option<Export>,
    },
    /// Has STUN and DTLS that come to this port reported, as
    /// [`Event::Handshake`](crate::Event::Handshake).
    Welcome {
        /// From [`Ports::for_browsers`](crate::Ports::for_browsers).
        port: u16,
    },
    /// Sends STUN or DTLS from that port.
    Handshake {
        /// The browser.
        to: SocketAddr,
        /// The whole datagram.
        bytes: Bytes,
    },
    /// Sends a floor control packet, ahead of all voice. It leaves even if the leg closes next.
    Floor {
        /// The leg.
        leg: LegId,
        /// The whole datagram.
        bytes: Bytes,
    },
}
