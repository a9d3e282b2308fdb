//! A device's first INVITE while it awaits its final response: progress, sent reliably if that is
//! required (RFC 3262 3), and the wait for the device's bearer (RFC 3312).

use std::time::{Duration, Instant};

use pressel_sip::{Header, Request, ResponseBuilder, ServerId, Status};

use crate::control::context::Context;

/// A caller who waits is reassured this often, or a proxy would give up (RFC 3261 13.3.1.1).
const REASSURANCE: Duration = Duration::from_secs(60);
const T1: Duration = Duration::from_millis(500);
/// Seven sends at doubling intervals fill 64*T1.
const MAX_SENDS: u32 = 7;
/// A network sets a bearer up well within this. Past it, a call without one is better than none.
const RESERVATION_TIME: Duration = Duration::from_secs(4);

/// The 200, and whether it must wait for the store.
pub(super) type Acceptance = (ResponseBuilder, bool);

/// What has become due.
pub(super) enum Outcome {
    Accept(Box<Acceptance>),
    NoPrack,
}

struct Unacknowledged {
    response: ResponseBuilder,
    sends: u32,
    due: Instant,
}

enum Progress {
    Silent,
    /// This is said again then.
    Waiting(ResponseBuilder, Instant),
    /// A 183 has the answer, and the 200 is held back until then at the latest.
    Reserving(Option<Acceptance>, Instant),
}

pub(super) struct Caller {
    pub(super) server: ServerId,
    pub(super) request: Request,
    progress: Progress,
    /// The RSeq of the last reliable response.
    rseq: u32,
    unacknowledged: Option<Unacknowledged>,
    /// The latest that waits for that one's PRACK.
    next: Option<ResponseBuilder>,
}

impl Caller {
    pub(super) fn new(server: ServerId, request: &Request) -> Self {
        let (request, progress) = (request.clone(), Progress::Silent);
        Self { server, request, progress, rseq: 0, unacknowledged: None, next: None }
    }

    /// Whether its offer has had an answer, ahead of the 200.
    pub(super) fn has_answer(&self) -> bool {
        matches!(self.progress, Progress::Reserving(..))
    }

    pub(super) fn is_accepted(&self) -> bool {
        matches!(self.progress, Progress::Reserving(Some(_), _))
    }

    pub(super) fn report(&mut self, cx: &mut Context, progress: ResponseBuilder) {
        if self.has_answer() {
            return;
        }
        self.progress = Progress::Waiting(progress.clone(), cx.now + REASSURANCE);
        if !self.request.requires("100rel") {
            cx.respond(self.server, progress);
        } else if self.request.part(crate::control::bodies::SDP).is_some() {
            self.send_reliably(cx, progress);
        } else {
            // A reliable response would have to make our offer, before there is a call to offer.
            cx.respond(self.server, self.request.reply(Status::TRYING));
        }
    }

    /// Sends the 183 on the strength of which the device reserves its bearer.
    pub(super) fn answer_early(&mut self, cx: &mut Context, answer: ResponseBuilder) {
        self.progress = Progress::Reserving(None, cx.now + RESERVATION_TIME);
        self.send_reliably(cx, answer.header(Header::Require, "precondition"));
    }

    /// Gives the 200 back, unless it has to wait.
    pub(super) fn accept(&mut self, acceptance: Acceptance) -> Option<Acceptance> {
        let Progress::Reserving(held, _) = &mut self.progress else { return Some(acceptance) };
        *held = Some(acceptance);
        None
    }

    pub(super) fn reserved(&mut self, now: Instant) {
        if let Progress::Reserving(_, until) = &mut self.progress {
            *until = now;
        }
    }

    /// Returns whether `prack` is for the response that awaits one.
    pub(super) fn acknowledge(&mut self, cx: &Context, prack: &Request) -> bool {
        let rack = prack.header("RAck").unwrap_or_default().split_ascii_whitespace();
        let fits = rack.take(2).map(str::parse).eq([Ok(self.rseq), Ok(self.request.cseq())]);
        if !fits || self.unacknowledged.take().is_none() {
            return false;
        }
        self.unacknowledged = self.next.take().map(|next| self.number(next, cx.now));
        true
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        match (&self.unacknowledged, &self.progress) {
            (Some(unacknowledged), _) => Some(unacknowledged.due),
            (_, Progress::Waiting(_, at) | Progress::Reserving(Some(_), at)) => Some(*at),
            (_, Progress::Silent | Progress::Reserving(None, _)) => None,
        }
    }

    /// To be called when [`Self::next_timeout`] has come.
    pub(super) fn handle_timeout(&mut self, cx: &mut Context) -> Option<Outcome> {
        match (&mut self.unacknowledged, &mut self.progress) {
            (Some(Unacknowledged { sends: MAX_SENDS, .. }), _) => return Some(Outcome::NoPrack),
            (Some(Unacknowledged { response, sends, due }), _) => {
                cx.respond(self.server, response.clone());
                *due = cx.now + T1 * if *sends + 1 == MAX_SENDS { 1 } else { 1 << *sends };
                *sends += 1;
            }
            (_, Progress::Waiting(progress, _)) => {
                let progress = progress.clone();
                self.report(cx, progress);
            }
            (_, Progress::Reserving(held, _)) => {
                return held.take().map(Box::new).map(Outcome::Accept);
            }
            (_, Progress::Silent) => {}
        }
        None
    }

    fn send_reliably(&mut self, cx: &mut Context, response: ResponseBuilder) {
        if self.unacknowledged.is_some() {
            self.next = Some(response);
        } else {
            self.unacknowledged = Some(self.number(response, cx.now));
            self.handle_timeout(cx);
        }
    }

    fn number(&mut self, response: ResponseBuilder, due: Instant) -> Unacknowledged {
        self.rseq += 1;
        let response = response.header(Header::Require, "100rel").header("RSeq", self.rseq);
        Unacknowledged { response, sends: 0, due }
    }
}
