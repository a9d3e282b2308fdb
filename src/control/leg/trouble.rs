//! What keeps a leg from having audio, in words for its user and the log.

use pressel_media::Exhausted;
use pressel_sip::Status;

use crate::control::refusal::Refusal;
use crate::sdp::{Format, SdpError};

/// Why a leg can have no audio.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Trouble {
    #[error(transparent)]
    Sdp(#[from] SdpError),
    #[error("the answer has no SDP")]
    NoAnswer,
    #[error("no codec in common: the server offers {ours}, and the device has {theirs}")]
    NoCodec { theirs: String, ours: String },
    #[error(
        "the SDP is for an IP version of which the server has no media address: set [media] second-address"
    )]
    Family,
    #[error(transparent)]
    Ports(#[from] Exhausted),
}

impl Trouble {
    pub(super) fn no_codec(theirs: &[Format], ours: &[Format]) -> Self {
        Self::NoCodec { theirs: Format::names(theirs), ours: Format::names(ours) }
    }
}

impl From<Trouble> for Refusal {
    fn from(trouble: Trouble) -> Self {
        match trouble {
            Trouble::Ports(_) => Self::overloaded(trouble),
            _ => Self::new(Status::NOT_ACCEPTABLE_HERE, trouble),
        }
    }
}
