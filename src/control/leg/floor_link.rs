//! The floor control stream to one MCPTT client: its sequence numbers and repeats (TS 24.380 6.3.5).

use std::time::{Duration, Instant};

use bytes::Bytes;
use pressel_arbiter::{Class, Mode, Press, Status};
use pressel_mcptt::FloorParams;
use pressel_mcptt::floor::{Indicator, Message, Packet, TrackInfo};

/// T7, T8 and T20.
const INTERVAL: Duration = Duration::from_secs(1);
/// Past what may have been sent since the link was saved, since a client may ignore older news.
const SEQUENCE_LEAP: u16 = 1024;

/// Whether a message is sent again, and what it does to the one that is being repeated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Repeat {
    /// It is a reply that leaves the floor as it was.
    Aside,
    /// It is sent once, and outdates what went before.
    Once,
    /// T7, while the floor stays idle.
    Idle,
    /// T8, until the client lets go.
    Revoke,
    /// T20, until the client's audio comes.
    Granted,
}

impl Repeat {
    /// How often it is sent in all: C7 and C20. The standard gives T8 no counter.
    fn sends(self) -> u8 {
        match self {
            Self::Aside | Self::Once => 1,
            Self::Idle | Self::Revoke => 10,
            Self::Granted => 3,
        }
    }
}

struct Repeating {
    kind: Repeat,
    message: Message,
    at: Instant,
    left: u8,
}

pub(crate) struct FloorLink {
    ssrc: u32,
    /// What the client's SDP said.
    pub(crate) params: FloorParams,
    /// From the client's last message, to be echoed.
    pub(crate) track: Option<TrackInfo>,
    sequence: u16,
    repeating: Option<Repeating>,
    /// The Floor Taken or Floor Idle that still holds.
    state: Option<Message>,
}

impl FloorLink {
    pub(super) fn new(ssrc: u32) -> Self {
        Self {
            ssrc,
            params: FloorParams::default(),
            track: None,
            sequence: 0,
            repeating: None,
            state: None,
        }
    }

    /// Our SSRC, and the last sequence number.
    pub(super) fn numbers(&self) -> (u32, u16) {
        (self.ssrc, self.sequence)
    }

    /// Whether they must be saved again, for [`Self::resume`] to get past the sequence number.
    pub(super) fn has_gone_far(&self) -> bool {
        // Repeats come between two messages, so any one number may be passed over.
        self.sequence % (SEQUENCE_LEAP / 2) >= SEQUENCE_LEAP / 2 - 16
    }

    pub(super) fn resume((ssrc, sequence): (u32, u16)) -> Self {
        Self { sequence: sequence.wrapping_add(SEQUENCE_LEAP), ..Self::new(ssrc) }
    }

    pub(super) fn agree(&mut self, params: FloorParams) {
        self.ssrc = params.floor_ssrc.unwrap_or(self.ssrc);
        self.params = params;
    }

    pub(super) fn press(&self, since: Instant, priority: Option<u8>) -> Press {
        let mut press = Press::at(since);
        press.priority = [priority, self.params.priority].into_iter().flatten().min();
        press.queues = self.track.as_ref().map_or(self.params.queueing, TrackInfo::queueing);
        press
    }

    pub(super) fn send(&mut self, now: Instant, message: Message, kind: Repeat) -> Bytes {
        if kind != Repeat::Aside {
            let is_state = matches!(message, Message::Taken { .. } | Message::Idle { .. });
            self.state = is_state.then(|| message.clone());
            let (at, left) = (now + INTERVAL, kind.sends() - 1);
            self.repeating =
                (left > 0).then(|| Repeating { kind, message: message.clone(), at, left });
        }
        self.encode(message)
    }

    pub(super) fn repeat_state(&mut self) -> Option<Bytes> {
        self.state.clone().map(|state| self.encode(state))
    }

    pub(crate) fn is_repeating(&self, kind: Repeat) -> bool {
        self.repeating.as_ref().is_some_and(|repeating| repeating.kind == kind)
    }

    pub(crate) fn stop_repeating(&mut self, kind: Repeat) {
        self.repeating.take_if(|repeating| repeating.kind == kind);
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.repeating.as_ref().map(|repeating| repeating.at)
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) -> Option<Bytes> {
        let due = self.repeating.take_if(|repeating| repeating.at <= now)?;
        let bytes = self.encode(due.message.clone());
        self.repeating =
            (due.left > 1).then(|| Repeating { at: now + INTERVAL, left: due.left - 1, ..due });
        Some(bytes)
    }

    fn encode(&mut self, mut message: Message) -> Bytes {
        if let Message::Taken { sequence, .. } | Message::Idle { sequence, .. } = &mut message {
            self.sequence = self.sequence.wrapping_add(1);
            *sequence = self.sequence;
        }
        Packet::new(self.ssrc, message).encode().into()
    }
}

/// The Floor Indicator, which describes the call and not its talker.
pub(crate) fn indicator(status: &Status, link: &FloorLink) -> Indicator {
    let broadcast = matches!(status.mode, Mode::Broadcast(_));
    let mut bits = match status.rank.class {
        Class::Normal if broadcast => Indicator::BROADCAST,
        Class::Normal => Indicator::NORMAL,
        Class::ImminentPeril => Indicator::IMMINENT_PERIL,
        Class::Emergency => Indicator::EMERGENCY,
        Class::System => Indicator::SYSTEM,
    };
    if broadcast {
        bits |= Indicator::BROADCAST;
    }
    if link.params.queueing {
        bits |= Indicator::QUEUEING;
    }
    bits
}
