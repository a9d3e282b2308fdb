//! Session timers (RFC 4028): who refreshes a session, and when.

use std::time::{Duration, Instant};

use pressel_sip::{
    Envelope, Header, Params, Request, RequestBuilder, Response, ResponseBuilder, Status,
};

use crate::control::context::Context;
use crate::control::refusal::Refusal;
use crate::store::calls::TimerPart;

/// The shortest interval that RFC 4028 4 allows, in seconds.
const MIN_INTERVAL: u32 = 90;
/// How long before its end a session that has had no refresh is looked into (RFC 4028 10).
const NOTICE: Duration = Duration::from_secs(32);

#[derive(Clone, Copy, PartialEq)]
enum Refresher {
    Server,
    Device,
}

pub(crate) struct SessionTimer {
    seconds: u32,
    refresher: Refresher,
    pub(super) due: Instant,
}

impl SessionTimer {
    /// Refuses an interval that is too short, if its sender will know to ask for a longer one.
    pub(crate) fn check(request: &Request) -> Result<(), Refusal> {
        match request.number(Header::SessionExpires) {
            Some(..MIN_INTERVAL) if request.supports("timer") => {
                let text = "the session interval is too short";
                Err(Refusal::new(Status::SESSION_INTERVAL_TOO_SMALL, text)
                    .header(Header::MinSe, MIN_INTERVAL))
            }
            _ => Ok(()),
        }
    }

    /// What a device's INVITE or UPDATE asks for. The device refreshes if it can (RFC 4028 9).
    pub(crate) fn asked_by(request: &Request, now: Instant) -> Option<Self> {
        let seconds = request.number(Header::SessionExpires).filter(|&it| it >= MIN_INTERVAL)?;
        let is_ours = !request.supports("timer") || names_refresher(request, "uas");
        Some(Self::start(seconds, if is_ours { Refresher::Server } else { Refresher::Device }, now))
    }

    /// What the 2xx to our INVITE or re-INVITE settles.
    pub(crate) fn settled_by(ok: &Response, now: Instant) -> Option<Self> {
        let seconds = ok.number(Header::SessionExpires)?.max(MIN_INTERVAL);
        let is_theirs = names_refresher(ok, "uas");
        Some(Self::start(
            seconds,
            if is_theirs { Refresher::Device } else { Refresher::Server },
            now,
        ))
    }

    pub(super) fn part(&self, cx: &Context) -> TimerPart {
        let server_refreshes = self.refresher == Refresher::Server;
        TimerPart { seconds: self.seconds, server_refreshes, due: cx.clock.steady(self.due) }
    }

    pub(super) fn resume(
        cx: &Context,
        TimerPart { seconds, server_refreshes, due }: TimerPart,
    ) -> Self {
        let refresher = if server_refreshes { Refresher::Server } else { Refresher::Device };
        let left = Duration::from_millis(due.saturating_sub(cx.clock.steady(cx.now)));
        Self { seconds, refresher, due: cx.now + left.min(Duration::from_secs(seconds.into())) }
    }

    fn start(seconds: u32, refresher: Refresher, now: Instant) -> Self {
        let interval = Duration::from_secs(seconds.into());
        let pause = match refresher {
            Refresher::Server => interval / 2,
            Refresher::Device => interval - NOTICE.min(interval / 3),
        };
        Self { seconds, refresher, due: now + pause }
    }

    /// States the terms in the 200 for `request`.
    pub(crate) fn confirm(&self, ok: ResponseBuilder, request: &Request) -> ResponseBuilder {
        let refresher = if self.refresher == Refresher::Server { "uas" } else { "uac" };
        let ok = ok
            .header(Header::SessionExpires, format_args!("{};refresher={refresher}", self.seconds));
        if request.supports("timer") { ok.header(Header::Require, "timer") } else { ok }
    }

    pub(super) fn wants_refresh(&self, now: Instant) -> bool {
        self.refresher == Refresher::Server && self.due <= now
    }

    /// Whether the device has just missed its refresh. It then has another interval.
    pub(super) fn lapses(&mut self, now: Instant) -> bool {
        let lapses = self.refresher == Refresher::Device && self.due <= now;
        if lapses {
            *self = Self::start(self.seconds, self.refresher, now);
        }
        lapses
    }

    /// Makes a re-INVITE a refresh. Should it be refused, the next still comes in time.
    pub(super) fn refresh(&mut self, invite: RequestBuilder, now: Instant) -> RequestBuilder {
        let refresher = if self.refresher == Refresher::Server { "uac" } else { "uas" };
        if self.refresher == Refresher::Server {
            self.due = now + Duration::from_secs(self.seconds.into()) / 8;
        }
        invite
            .header(Header::SessionExpires, format_args!("{};refresher={refresher}", self.seconds))
    }

    /// Takes the interval that a 422 demands. Returns whether that is a longer one.
    pub(crate) fn lengthen(&mut self, refusal: &Response) -> bool {
        let least = refusal.number(Header::MinSe).filter(|&least| least > self.seconds);
        least.inspect(|&least| self.seconds = least).is_some()
    }
}

fn names_refresher(message: &Envelope, side: &str) -> bool {
    let value = message.header(Header::SessionExpires).unwrap_or_default();
    Params::split(value).1.get("refresher").is_some_and(|it| it.eq_ignore_ascii_case(side))
}
