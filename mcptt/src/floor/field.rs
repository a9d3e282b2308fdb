//! The values of floor control fields (TS 24.380 8.2.3).

use std::ops::{BitOr, BitOrAssign};

/// Field IDs.
pub(super) mod id {
    pub(crate) const PRIORITY: u8 = 0;
    pub(crate) const DURATION: u8 = 1;
    pub(crate) const REJECT_CAUSE: u8 = 2;
    pub(crate) const QUEUE_INFO: u8 = 3;
    pub(crate) const GRANTED_PARTY: u8 = 4;
    pub(crate) const PERMISSION: u8 = 5;
    pub(crate) const SEQUENCE: u8 = 8;
    pub(crate) const SOURCE: u8 = 10;
    pub(crate) const TRACK_INFO: u8 = 11;
    pub(crate) const MESSAGE_TYPE: u8 = 12;
    pub(crate) const INDICATOR: u8 = 13;
    pub(crate) const SSRC: u8 = 14;
    pub(crate) const ALIAS: u8 = 17;
    pub(crate) const LOCATION: u8 = 19;
    /// From this ID up, a field's length takes two octets.
    pub(crate) const FIRST_LONG: u8 = 192;
}

/// The first octet of a Location field that holds a latitude and a longitude.
pub(super) const COORDINATES: u8 = 6;

/// The Floor Indicator: what kind of call this is. Combine bits with `|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Indicator(pub u16);

impl Indicator {
    /// Bit A: a normal call.
    pub const NORMAL: Self = Self(0x8000);
    /// Bit B: a broadcast group call.
    pub const BROADCAST: Self = Self(0x4000);
    /// Bit C: a system call.
    pub const SYSTEM: Self = Self(0x2000);
    /// Bit D: an emergency call.
    pub const EMERGENCY: Self = Self(0x1000);
    /// Bit E: an imminent peril call.
    pub const IMMINENT_PERIL: Self = Self(0x0800);
    /// Bit F: requests may be queued.
    pub const QUEUEING: Self = Self(0x0400);
    /// Bit G: an overriding and an overridden talker both have the floor.
    pub const DUAL_FLOOR: Self = Self(0x0200);
    /// Bit H: a call on a temporary group.
    pub const TEMPORARY_GROUP: Self = Self(0x0100);
    /// Bit I: several may talk at once.
    pub const MULTI_TALKER: Self = Self(0x0080);

    /// Whether every bit of `bits` is set.
    pub fn contains(self, bits: Self) -> bool {
        self.0 & bits.0 == bits.0
    }
}

impl BitOr for Indicator {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Indicator {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// Declares an enum that is a 16-bit number on the wire, with one table for both directions.
macro_rules! numbered {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident = $number:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$about])* $variant,)*
            /// A number that has no name here.
            Unknown(u16),
        }

        impl From<u16> for $name {
            fn from(number: u16) -> Self {
                match number {
                    $($number => Self::$variant,)*
                    _ => Self::Unknown(number),
                }
            }
        }

        impl From<$name> for u16 {
            fn from(value: $name) -> Self {
                match value {
                    $($name::$variant => $number,)*
                    $name::Unknown(number) => number,
                }
            }
        }
    };
}

numbered! {
    /// Why a request is refused.
    DenyCause {
        /// Another client has the floor, and there is no queueing.
        AnotherHasPermission = 1,
        /// The server failed.
        InternalError = 2,
        /// Nobody else is in the call.
        OnlyOneParticipant = 3,
        /// It is too soon after a revoke.
        RetryAfter = 4,
        /// The user may only listen.
        ReceiveOnly = 5,
        /// The server is congested.
        NoResources = 6,
        /// The queue is full.
        QueueFull = 7,
        /// None of these.
        Other = 255,
    }
}

numbered! {
    /// Why a talker must stop.
    RevokeCause {
        /// Nobody else is left in the call.
        OnlyOneClient = 1,
        /// The talk time ran out.
        BurstTooLong = 2,
        /// The client sends media without having the floor.
        NoPermission = 3,
        /// A higher request took the floor.
        Preempted = 4,
        /// The server is congested.
        NoResources = 6,
        /// An authorised user asked for it.
        ByAnotherClient = 7,
        /// None of these.
        Other = 255,
    }
}

numbered! {
    /// Who sends an acknowledgement.
    Source {
        /// A client.
        Participant = 0,
        /// The server that serves the user.
        ParticipatingFunction = 1,
        /// The server that arbitrates the floor.
        ControllingFunction = 2,
        /// The server of a group that is part of a temporary group.
        NonControllingFunction = 3,
    }
}

/// Where a request stands in the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueuePosition {
    /// Queued at this place; 1 is next. A place past 253 is sent as [`Self::Undisclosed`].
    Place(u8),
    /// Not in the queue (254).
    NotQueued,
    /// Queued, at a place that is unknown or withheld (255).
    Undisclosed,
}

impl QueuePosition {
    /// The position for a `place` counted from 1, in a queue of any length.
    pub fn at(place: usize) -> Self {
        match u8::try_from(place) {
            Ok(place @ ..=253) => Self::Place(place),
            _ => Self::Undisclosed,
        }
    }

    pub(super) fn from_octet(octet: u8) -> Self {
        if octet == 254 { Self::NotQueued } else { Self::at(octet.into()) }
    }

    pub(super) fn to_octet(self) -> u8 {
        match self {
            Self::Place(place @ ..=253) => place,
            Self::NotQueued => 254,
            Self::Place(_) | Self::Undisclosed => 255,
        }
    }
}

/// The path to a client through non-controlling functions, by which they route the reply.
///
/// It can only be had from a decoded packet, so an echo of it always fits in a field.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TrackInfo {
    queueing: u8,
    participant_type: Vec<u8>,
    references: Vec<u32>,
}

impl TrackInfo {
    /// Whether the client supports queueing.
    pub fn queueing(&self) -> bool {
        self.queueing != 0
    }

    /// The user's role in the group, such as `dispatcher`, if it is valid UTF-8.
    pub fn participant_type(&self) -> Option<&str> {
        str::from_utf8(&self.participant_type).ok()
    }

    /// One reference for each function on the path.
    pub fn references(&self) -> &[u32] {
        &self.references
    }

    pub(super) fn from_value(value: &[u8]) -> Option<Self> {
        let (&[queueing, type_len], rest) = value.split_first_chunk()?;
        let type_len = usize::from(type_len);
        let (padded_type, references) = rest.split_at_checked(type_len.next_multiple_of(4))?;
        let (references, []) = references.as_chunks() else { return None };
        Some(Self {
            queueing,
            participant_type: padded_type.get(..type_len)?.to_vec(),
            references: references.iter().copied().map(u32::from_be_bytes).collect(),
        })
    }

    pub(super) fn to_value(&self) -> Vec<u8> {
        let type_len = self.participant_type.len();
        let mut value = vec![self.queueing, type_len as u8];
        value.extend(&self.participant_type);
        value.resize(2 + type_len.next_multiple_of(4), 0);
        value.extend(self.references.iter().flat_map(|reference| reference.to_be_bytes()));
        value
    }
}
