//! The INVITE transaction under way in a dialog. There is one at a time (RFC 3261 14.1).

use std::time::{Duration, Instant};

use pressel_sip::ServerId;

use super::callees::Pracks;
use crate::control::context::Context;

/// How long a re-INVITE that got no response waits for its next try, in milliseconds.
const OUTAGE: u32 = 30_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Exchange {
    Idle,
    /// We await the ACK for our first 200.
    Confirming(ServerId),
    /// The same, for a re-INVITE.
    Answering(ServerId),
    Offering(Pracks),
    /// Our offer has failed, and may be made again then.
    BackingOff(Instant),
}

/// When a re-INVITE that has failed is sent again.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Retry {
    Never,
    /// As after glare.
    Soon,
    Later,
}

impl Exchange {
    /// What follows a re-INVITE of ours that has failed. After glare, the end that made the
    /// Call-ID waits the longer, so that the two do not meet again.
    pub(super) fn after_failure(cx: &mut Context, retry: Retry, made_call_id: bool) -> Self {
        let ms = match retry {
            Retry::Never => return Self::Idle,
            Retry::Soon if made_call_id => 2100 + cx.random() % 1900,
            Retry::Soon => cx.random() % 2000,
            Retry::Later => OUTAGE,
        };
        Self::BackingOff(cx.now + Duration::from_millis(ms.into()))
    }
}
