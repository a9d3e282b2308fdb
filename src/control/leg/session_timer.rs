//! The refreshes that a device has left to us (RFC 4028 7.2, 10).

use std::time::{Duration, Instant};

use pressel_sip::{Header, Params, RequestBuilder, Response};

/// The shortest interval that RFC 4028 4 allows, in seconds.
const MIN_INTERVAL: u32 = 90;

pub(crate) struct SessionTimer {
    seconds: u32,
    pub(super) due: Instant,
}

impl SessionTimer {
    /// What the 2xx to our INVITE or re-INVITE asks of us.
    pub(crate) fn asked_in(ok: &Response, now: Instant) -> Option<Self> {
        let refresher = Params::split(ok.header(Header::SessionExpires)?).1.get("refresher")?;
        let seconds = ok.number(Header::SessionExpires)?.max(MIN_INTERVAL);
        refresher.eq_ignore_ascii_case("uac").then(|| Self::start(seconds, now))
    }

    fn start(seconds: u32, now: Instant) -> Self {
        Self { seconds, due: now + Duration::from_secs(seconds.into()) / 2 }
    }

    /// Makes a re-INVITE a refresh. Should it be refused, the next still comes in time.
    pub(super) fn refresh(&mut self, invite: RequestBuilder, now: Instant) -> RequestBuilder {
        self.due = now + Duration::from_secs(self.seconds.into()) / 8;
        invite.header(Header::SessionExpires, format_args!("{};refresher=uac", self.seconds))
    }
}
