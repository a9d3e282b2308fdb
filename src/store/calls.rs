//! What the store holds of calls in progress. These shapes are part of its format.

use std::net::SocketAddr;

use pressel_arbiter::{Condition, Seat};
use serde::{Deserialize, Serialize};

use super::records::Subscriber;
use crate::config::Endpoint;

/// The last sign of life from a server that had legs, or whose clock had jumped.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Pulse {
    /// By the steady clock, as are all times in this file. Every leg was saved as it then was.
    pub(crate) at: u64,
    /// How many milliseconds the system's clock is ahead of the steady one.
    pub(crate) skew: i64,
}

/// A leg's dialog, which is enough to hang it up.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct DialogRecord {
    pub(crate) tag: String,
    pub(crate) call_id: String,
    pub(crate) from: String,
    pub(crate) to: String,
    pub(crate) target: String,
    pub(crate) route: String,
    pub(crate) local: SocketAddr,
    pub(crate) remote: Endpoint,
    /// That of our last request.
    pub(crate) cseq: Option<u32>,
    /// With this, it can be carried on.
    pub(crate) leg: Option<Box<LegRecord>>,
    /// With this, a restart has broken it, and its device has yet to be told.
    pub(crate) broken: Option<Breakage>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Breakage {
    pub(crate) at: u64,
    pub(crate) user: String,
    /// The URI that its device is registered under.
    pub(crate) device: Option<String>,
    /// Where the device is to be called back to.
    pub(crate) group: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct LegRecord {
    pub(crate) at: u64,
    pub(crate) id: u64,
    pub(crate) user: String,
    pub(crate) device: Option<String>,
    pub(crate) seat: Seat<String, String>,
    /// The tag in its call's session identity, and the call's charging identifier.
    pub(crate) call: Option<(String, Option<String>)>,
    pub(crate) subscriber: Option<Subscriber>,
    pub(crate) level: Option<u8>,
    pub(crate) session: SessionPart,
    pub(crate) timer: Option<TimerPart>,
    pub(crate) radio: Option<RadioPart>,
    pub(crate) audio: AudioPart,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct SessionPart {
    pub(crate) is_ours: bool,
    /// The port that the device sends from, which need not be the one that it is sent to.
    pub(crate) source_port: u16,
    pub(crate) behind_nat: bool,
    pub(crate) route: Option<String>,
    pub(crate) contact: String,
    pub(crate) peer: String,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct TimerPart {
    pub(crate) seconds: u32,
    pub(crate) server_refreshes: bool,
    pub(crate) due: u64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct RadioPart {
    pub(crate) accepts_text: bool,
    pub(crate) told: Option<Condition>,
    /// Our SSRC and last sequence number in floor control.
    pub(crate) floor: Option<(u32, u16)>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct AudioPart {
    /// The last SDP of each end, with any SRTP keys in it.
    pub(crate) ours: String,
    pub(crate) theirs: String,
    /// The session's number and version in ours.
    pub(crate) origin: (u64, u64),
    pub(crate) payload_type: u8,
    pub(crate) audio_port: u16,
    pub(crate) floor_port: Option<u16>,
    /// Where its audio and floor packets have latched to.
    pub(crate) sources: [Option<SocketAddr>; 2],
    pub(crate) ssrc: u32,
    pub(crate) talker_ssrc: u32,
    pub(crate) encrypted: bool,
    pub(crate) on_hold: bool,
    pub(crate) owes_offer: bool,
    pub(crate) progress: Progress,
}

/// The media plane's last bookmark.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub(crate) at: u64,
    pub(crate) index: u64,
    pub(crate) timestamp: u32,
    pub(crate) reports: u32,
    pub(crate) heard: Option<(u32, u64)>,
    /// How far restarts have moved the index since the device was last sent a packet.
    pub(crate) leapt: u64,
}
