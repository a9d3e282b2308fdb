//! The messages of on-network floor control, and the fields that each carries.

use super::{DenyCause, Indicator, QueuePosition, RevokeCause, Source, TrackInfo};
use crate::Location;

/// The low five bits of a packet's first octet (TS 24.380 8.2.2).
pub(super) mod subtype {
    pub(crate) const REQUEST: u8 = 0;
    pub(crate) const GRANTED: u8 = 1;
    pub(crate) const TAKEN: u8 = 2;
    pub(crate) const DENY: u8 = 3;
    pub(crate) const RELEASE: u8 = 4;
    pub(crate) const IDLE: u8 = 5;
    pub(crate) const REVOKE: u8 = 6;
    pub(crate) const QUEUE_POSITION_REQUEST: u8 = 8;
    pub(crate) const QUEUE_POSITION_INFO: u8 = 9;
    pub(crate) const ACK: u8 = 10;

    pub(crate) const ACK_BIT: u8 = 0x10;
    /// The bits that name the message.
    pub(crate) const MESSAGE_BITS: u8 = 0x0f;

    pub(crate) fn may_want_ack(subtype: u8) -> bool {
        matches!(subtype, GRANTED | TAKEN | DENY | RELEASE | IDLE | QUEUE_POSITION_INFO)
    }
}

/// One floor control message with its header.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    /// The sender's SSRC, or the one that the receiver chose with `mc_floor_ssrc`.
    pub ssrc: u32,
    /// Whether the receiver is to answer with [`Message::Ack`]. Request, Revoke, Queue Position
    /// Request and Ack have no such form, and are encoded without it.
    pub wants_ack: bool,
    /// What is said.
    pub message: Message,
}

impl Packet {
    /// A packet that asks for no acknowledgement.
    pub fn new(ssrc: u32, message: Message) -> Self {
        Self { ssrc, wants_ack: false, message }
    }

    /// The acknowledgement that this packet asks for, if it asks, as sent by `source`.
    pub fn ack(&self, source: Source) -> Option<Message> {
        self.wants_ack.then(|| Message::Ack {
            source,
            subtype: self.message.subtype(),
            track: self.message.track().cloned(),
        })
    }
}

/// A floor control message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// A client asks to talk.
    Request {
        /// Higher wins. Absent means the default, 0.
        priority: Option<u8>,
        /// To be echoed in the reply.
        track: Option<TrackInfo>,
        /// The kind of call that the client takes this to be.
        indicator: Option<Indicator>,
        /// The functional alias, a URI, under which the user wants to be shown.
        alias: Option<String>,
        /// Where the user is. A cell or an area in place of coordinates reads as `None`.
        location: Option<Location>,
    },
    /// The server lets the receiver talk.
    Granted {
        /// How long, in seconds.
        duration: u16,
        /// The SSRC that the talker is to use in RTP.
        audio_ssrc: Option<u32>,
        /// The priority granted.
        priority: u8,
        /// Echoed from the request.
        track: Option<TrackInfo>,
        /// The kind of call.
        indicator: Option<Indicator>,
    },
    /// The server says that somebody else is talking.
    Taken {
        /// The talker's MCPTT ID, unless it is withheld.
        talker: Option<String>,
        /// Whether the receiver may ask for the floor. Absent means that it may.
        may_request: Option<bool>,
        /// One more than in the last Taken or Idle, wrapping.
        sequence: u16,
        /// Echoed from the request.
        track: Option<TrackInfo>,
        /// The kind of call.
        indicator: Option<Indicator>,
        /// The SSRC of the talker's RTP.
        audio_ssrc: Option<u32>,
        /// The talker's functional alias.
        alias: Option<String>,
        /// Where the talker is.
        location: Option<Location>,
    },
    /// The server refuses a request.
    Deny {
        /// Why.
        cause: DenyCause,
        /// Why, for the user.
        phrase: Option<String>,
        /// Echoed from the request.
        track: Option<TrackInfo>,
        /// The kind of call. The MCOP client drops a Deny that has this field.
        indicator: Option<Indicator>,
    },
    /// A client stops talking, or leaves the queue.
    Release {
        /// To be echoed in the reply.
        track: Option<TrackInfo>,
        /// The kind of call that the client takes this to be.
        indicator: Option<Indicator>,
    },
    /// The server says that nobody is talking.
    Idle {
        /// One more than in the last Taken or Idle, wrapping.
        sequence: u16,
        /// Echoed from the release.
        track: Option<TrackInfo>,
        /// The kind of call.
        indicator: Option<Indicator>,
    },
    /// The server tells the receiver to stop talking.
    Revoke {
        /// Why.
        cause: RevokeCause,
        /// Why, for the user.
        phrase: Option<String>,
        /// Echoed from the request.
        track: Option<TrackInfo>,
        /// The kind of call. The MCOP client drops a Revoke that has this field.
        indicator: Option<Indicator>,
    },
    /// A client asks where it stands in the queue.
    QueuePositionRequest {
        /// To be echoed in the reply.
        track: Option<TrackInfo>,
    },
    /// The server says where the receiver stands in the queue.
    QueuePositionInfo {
        /// The place.
        position: QueuePosition,
        /// The priority at which the request waits.
        priority: u8,
        /// Echoed from the request.
        track: Option<TrackInfo>,
        /// The kind of call.
        indicator: Option<Indicator>,
    },
    /// Either side confirms a packet: see [`Packet::ack`].
    Ack {
        /// Who confirms.
        source: Source,
        /// The [`Message::subtype`] of what is confirmed.
        subtype: u8,
        /// Echoed from what is confirmed.
        track: Option<TrackInfo>,
    },
}

impl Message {
    /// The number of this message on the wire, without the bit that asks for an acknowledgement.
    pub fn subtype(&self) -> u8 {
        match self {
            Self::Request { .. } => subtype::REQUEST,
            Self::Granted { .. } => subtype::GRANTED,
            Self::Taken { .. } => subtype::TAKEN,
            Self::Deny { .. } => subtype::DENY,
            Self::Release { .. } => subtype::RELEASE,
            Self::Idle { .. } => subtype::IDLE,
            Self::Revoke { .. } => subtype::REVOKE,
            Self::QueuePositionRequest { .. } => subtype::QUEUE_POSITION_REQUEST,
            Self::QueuePositionInfo { .. } => subtype::QUEUE_POSITION_INFO,
            Self::Ack { .. } => subtype::ACK,
        }
    }

    /// The Track Info, which any message may carry.
    pub fn track(&self) -> Option<&TrackInfo> {
        match self {
            Self::Request { track, .. }
            | Self::Granted { track, .. }
            | Self::Taken { track, .. }
            | Self::Deny { track, .. }
            | Self::Release { track, .. }
            | Self::Idle { track, .. }
            | Self::Revoke { track, .. }
            | Self::QueuePositionRequest { track }
            | Self::QueuePositionInfo { track, .. }
            | Self::Ack { track, .. } => track.as_ref(),
        }
    }
}
