//! What is written beside the audio. These shapes are a file format that others read.

use pressel_arbiter::Position;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::id::Id;

/// What it takes to find a recording, and to decide who may have it. It is never encrypted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[schema(as = RecordingEntry)]
pub(crate) struct Entry {
    #[schema(value_type = String)]
    pub(crate) id: Id,
    pub(crate) group: String,
    /// Whether the group was closed at the time.
    #[serde(default)]
    pub(crate) closed: bool,
    /// If it was a regroup, the groups in it. A regroup of chosen users has none.
    pub(crate) regroup_of: Option<Vec<String>>,
    /// The group's, or else the talker's.
    pub(crate) organisation: Option<String>,
    pub(crate) talker: String,
    /// RFC 3339, as is the end.
    pub(crate) start: String,
    pub(crate) end: String,
    pub(crate) container: Container,
    pub(crate) encrypted: bool,
}

/// All that is known of a recording.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub(crate) struct Metadata {
    #[serde(flatten)]
    pub(crate) entry: Entry,
    /// Of an encrypted recording, these are only in the encrypted copy.
    #[serde(flatten)]
    pub(crate) particulars: Option<Particulars>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[schema(as = RecordingParticulars)]
pub(crate) struct Particulars {
    pub(crate) alias: Option<String>,
    /// The highest that the call had while the talker held the floor.
    pub(crate) class: String,
    /// Where the talker last was, when the burst began.
    #[schema(value_type = Option<[f64; 2]>)]
    pub(crate) location: Option<Position>,
    /// As in SDP: `PCMU/8000`.
    pub(crate) codec: String,
    /// The rule that ended the burst, or what else ended the file.
    pub(crate) ended: String,
    /// Who cut in.
    pub(crate) ended_by: Option<String>,
    pub(crate) gaps: Vec<Gap>,
}

/// A stretch that the talker sent and the recording lacks.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Gap {
    /// From the start of the audio.
    pub(crate) at_ms: u64,
    pub(crate) length_ms: u64,
    pub(crate) cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[schema(as = GapCause)]
pub(crate) enum Cause {
    /// It did not reach the server in time, and listeners missed it too.
    Network,
    /// The server had no room for it. Listeners heard it.
    Overflow,
}

impl Cause {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Network => "network",
            Self::Overflow => "overflow",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Container {
    /// 16-bit PCM.
    Wav,
    /// The talker's payloads as RTP, for a codec that this build cannot decode.
    Pcap,
}

impl Entry {
    /// Its group, and those that were regrouped in it.
    pub(super) fn names(&self) -> impl Iterator<Item = &String> {
        self.regroup_of.iter().flatten().chain([&self.group])
    }

    pub(crate) fn media_type(&self) -> &'static str {
        match self.container {
            _ if self.encrypted => "application/octet-stream",
            Container::Wav => "audio/wav",
            Container::Pcap => "application/vnd.tcpdump.pcap",
        }
    }

    pub(crate) fn audio_name(&self) -> String {
        let kind = match self.container {
            Container::Wav => "wav",
            Container::Pcap => "pcap",
        };
        format!("{}.{kind}{}", self.id, if self.encrypted { ".age" } else { "" })
    }
}
