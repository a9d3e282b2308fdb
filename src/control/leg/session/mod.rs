//! A leg's SIP side, from the first INVITE to the BYE (RFC 3261 13 to 15).

mod record;

use std::sync::Arc;
use std::time::{Duration, Instant};

use pressel_arbiter::{Departure, LegId};
use pressel_sip::{
    ClientId, Dialog, Envelope, Flow, Header, Method, Request, RequestBuilder, Response,
    ResponseBuilder, Scheme, ServerId, Status, Tag,
};

use super::callees::{Callees, EarlyAnswer, Pracks};
use super::caller::{Acceptance, Caller, Outcome};
use super::exchange::{Exchange, Retry};
use super::liveness::Liveness;
use crate::control::context::{Context, Token};
use crate::control::path::Path;
use crate::control::refusal::Refusal;
use crate::control::restart::unsaved;
use crate::control::{bodies, requests};

/// How long a device is rung.
const RING_TIME: Duration = Duration::from_secs(60);

enum Stage {
    /// The device's INVITE has no final response yet.
    Offered(Box<Caller>),
    /// Our INVITE goes out then.
    Planned(Box<RequestBuilder>, Instant),
    /// It is out, and is given up then.
    Inviting(ClientId, Instant, Callees),
    Established {
        dialog: Box<Dialog>,
        exchange: Exchange,
        bye: Option<Bye>,
    },
    Over(Departure),
}

#[derive(Clone, Copy)]
struct Bye {
    at: Instant,
    reason: Option<&'static str>,
}

pub(crate) struct Session {
    leg: LegId,
    tag: Tag,
    call_id: Box<str>,
    /// Whether the Call-ID is of our making.
    is_ours: bool,
    path: Path,
    /// The Route by which the device is registered, for what is sent to it outside the dialog.
    pub(crate) route: Option<Arc<str>>,
    /// Our Contact.
    pub(crate) contact: String,
    /// The URI in theirs.
    peer: Box<str>,
    stage: Stage,
    liveness: Liveness,
}

impl Session {
    pub(crate) fn offered(
        cx: &mut Context,
        leg: LegId,
        (server, request): (ServerId, &Request),
        flow: Flow,
    ) -> Self {
        let contact = request.contact().map(|contact| contact.uri());
        Self {
            leg,
            tag: cx.ids.tag(),
            call_id: request.call_id().into(),
            is_ours: false,
            path: Path::of(flow, request, contact),
            route: None,
            contact: String::new(),
            peer: contact.unwrap_or(request.from().uri()).as_str().into(),
            stage: Stage::Offered(Box::new(Caller::new(server, request))),
            liveness: Liveness::new(cx.now),
        }
    }

    /// A session with the device at `peer`. It is over unless it is given an INVITE to [`Self::plan`].
    pub(crate) fn outgoing(cx: &mut Context, leg: LegId, path: Path, peer: &str) -> Self {
        let (tag, call_id, stage) =
            (cx.ids.tag(), cx.ids.call_id().into(), Stage::Over(Departure::Lost));
        let (contact, peer, liveness) = (String::new(), peer.into(), Liveness::new(cx.now));
        Self { leg, tag, call_id, is_ours: true, path, route: None, contact, peer, stage, liveness }
    }

    pub(crate) fn first_request(&self, from: &str, to: &str) -> RequestBuilder {
        RequestBuilder::new(Method::Invite, &self.peer, from, self.tag, to, &self.call_id)
    }

    pub(crate) fn plan(&mut self, cx: &mut Context, invite: RequestBuilder, at: Instant) {
        self.stage = Stage::Planned(Box::new(invite.header(Header::Contact, &self.contact)), at);
        self.handle_timeout(cx);
    }

    /// A device that dials a `sips` address must be given one as our Contact (RFC 3261 12.1.1).
    pub(crate) fn match_scheme(&mut self) {
        if self.offer().is_some_and(|invite| invite.uri().scheme() == Scheme::Sips) {
            self.contact = self.contact.replacen("<sip:", "<sips:", 1);
        }
    }

    pub(crate) fn tag(&self) -> Tag {
        self.tag
    }

    pub(crate) fn call_id(&self) -> &str {
        &self.call_id
    }

    pub(crate) fn peer(&self) -> &str {
        &self.peer
    }

    pub(crate) fn source(&self) -> Flow {
        self.path.source
    }

    pub(crate) fn path(&self) -> Path {
        self.path
    }

    pub(crate) fn flow(&self, cx: &Context) -> Flow {
        self.path.flow(cx)
    }

    /// The device's INVITE, until it is accepted or refused.
    pub(crate) fn offer(&self) -> Option<&Request> {
        match &self.stage {
            Stage::Offered(caller) if !caller.is_accepted() => Some(&caller.request),
            _ => None,
        }
    }

    /// Whether the first INVITE, theirs or ours, has had no final response.
    pub(crate) fn is_early(&self) -> bool {
        matches!(self.stage, Stage::Offered(_) | Stage::Inviting(..))
    }

    pub(crate) fn departure(&self) -> Option<Departure> {
        match self.stage {
            Stage::Over(departure) => Some(departure),
            _ => None,
        }
    }

    /// When our BYE goes out, if it is waiting for a tone to end.
    pub(crate) fn ending_at(&self) -> Option<Instant> {
        match self.stage {
            Stage::Established { bye, .. } => bye.map(|bye| bye.at),
            _ => None,
        }
    }

    /// Whether the device is known to have our answer to its first offer, or has answered ours.
    pub(crate) fn is_confirmed(&self) -> bool {
        self.exchange().is_some_and(|exchange| !matches!(exchange, Exchange::Confirming(_)))
    }

    /// Whether we may make an offer.
    pub(crate) fn is_idle(&self) -> bool {
        self.exchange() == Some(Exchange::Idle) && self.ending_at().is_none()
    }

    pub(crate) fn is_offering(&self) -> bool {
        matches!(self.exchange(), Some(Exchange::Offering(_)))
    }

    pub(crate) fn owns(&self, request: &Request) -> bool {
        match &self.stage {
            Stage::Established { dialog, .. } => dialog.matches(request),
            Stage::Offered(_) => request.call_id() == &*self.call_id,
            Stage::Inviting(.., callees) => request.method() != Method::Bye && callees.own(request),
            _ => false,
        }
    }

    pub(crate) fn progress(&mut self, cx: &mut Context, status: Status) {
        if let Stage::Offered(caller) = &mut self.stage {
            let response = caller.request.reply(status).tag(self.tag);
            caller.report(cx, response.header(Header::Contact, &self.contact));
        }
    }

    /// The same, saying `why` the device has to wait.
    pub(crate) fn hold(&mut self, cx: &mut Context, status: Status, why: &str) {
        if let Stage::Offered(caller) = &mut self.stage {
            let response = Refusal::new(status, why).quietly_to(cx, &caller.request).tag(self.tag);
            caller.report(cx, response.header(Header::Contact, &self.contact));
        }
    }

    /// Answers an offer whose preconditions are unmet. The 200 then waits until [`Self::reserved`].
    pub(crate) fn answer_early(&mut self, cx: &mut Context, sdp: String) {
        if let Stage::Offered(caller) = &mut self.stage {
            let response = (caller.request.reply(Status::SESSION_PROGRESS).tag(self.tag))
                .header(Header::Contact, &self.contact)
                .header(Header::Allow, requests::ALLOW);
            caller.answer_early(cx, response.body(bodies::SDP, sdp));
        }
    }

    pub(crate) fn reserved(&mut self, cx: &Context) {
        if let Stage::Offered(caller) = &mut self.stage {
            caller.reserved(cx.now);
        }
    }

    /// Returns whether `prack` is for a response that awaits one.
    pub(crate) fn acknowledge(&mut self, cx: &Context, prack: &Request) -> bool {
        let Stage::Offered(caller) = &mut self.stage else { return false };
        caller.acknowledge(cx, prack)
    }

    /// What has become of the first offer, now that `request` makes another before the 200.
    pub(crate) fn admit_early_offer(&mut self, request: &Request) -> EarlyAnswer {
        match &mut self.stage {
            Stage::Offered(caller) if caller.has_answer() => EarlyAnswer::Outdated,
            Stage::Inviting(.., callees) => callees.outdate(request),
            _ => EarlyAnswer::None,
        }
    }

    /// Sends the 200 for the device's INVITE; if that is `urgent`, once the store has it.
    pub(crate) fn accept(&mut self, cx: &mut Context, ok: ResponseBuilder, urgent: bool) {
        if let Stage::Offered(caller) = &mut self.stage
            && let Some(acceptance) = caller.accept((ok, urgent))
        {
            self.send_ok(cx, acceptance);
        }
    }

    pub(crate) fn refuse(&mut self, cx: &mut Context, refusal: Refusal) {
        if let Stage::Offered(caller) = &self.stage {
            cx.respond(caller.server, refusal.to(cx, &caller.request).tag(self.tag));
            self.stage = Stage::Over(Departure::HungUp);
        }
    }

    /// The device has given up or hung up.
    pub(crate) fn abandoned(&mut self, cx: &mut Context) {
        if let Stage::Offered(caller) = &self.stage {
            let response = caller.request.reply(Status::REQUEST_TERMINATED);
            cx.respond(caller.server, response.tag(self.tag));
        }
        self.stage = Stage::Over(Departure::HungUp);
    }

    /// The leg is over, and there is nobody to tell.
    pub(crate) fn fail(&mut self, departure: Departure) {
        self.stage = Stage::Over(departure);
    }

    /// Takes a provisional response to our INVITE or re-INVITE.
    pub(crate) fn proceeding(&mut self, cx: &mut Context, response: &Response) {
        let prack = match &mut self.stage {
            Stage::Inviting(.., callees) => callees.hear(response),
            Stage::Established { dialog, exchange: Exchange::Offering(pracks), .. } => {
                pracks.next(dialog, response)
            }
            _ => None,
        };
        prack.into_iter().for_each(|prack| _ = cx.send(self.flow(cx), prack, Token::Nobody));
    }

    /// Acknowledges the 2xx to our INVITE or re-INVITE. Returns what had come before it.
    pub(crate) fn answered(
        &mut self,
        cx: &mut Context,
        client: ClientId,
        ok: &Response,
    ) -> EarlyAnswer {
        self.note_contact(ok);
        let (flow, mut early) = (self.flow(cx), EarlyAnswer::None);
        if let Stage::Inviting(.., callees) = &mut self.stage
            && let Some((dialog, answer)) = callees.confirm(ok)
        {
            early = answer;
            self.establish(cx, dialog, Exchange::Idle);
        }
        if let Stage::Established { dialog, exchange, .. } = &mut self.stage {
            dialog.refresh_target(ok);
            cx.transactions.ack(client, flow, dialog.ack(ok.cseq()));
            *exchange = Exchange::Idle;
            cx.unsaved.touch(cx.now, self.leg);
        }
        early
    }

    /// Checks the CSeq of a request in the dialog, which is a sign of life.
    pub(crate) fn receive(&mut self, cx: &mut Context, request: &Request) -> Result<(), Refusal> {
        let Stage::Established { dialog, .. } = &mut self.stage else { return Ok(()) };
        dialog.receive(request).map_err(|it| Refusal::new(Status::SERVER_INTERNAL_ERROR, it))?;
        self.liveness.call_off(cx);
        Ok(())
    }

    /// Keeps offers of ours back while the device's re-INVITE is dealt with, until its ACK.
    pub(crate) fn begin_answering(&mut self, server: ServerId) {
        self.set_exchange(Exchange::Answering(server));
    }

    /// Takes the new Contact from a re-INVITE or UPDATE that we accept.
    pub(crate) fn refresh(&mut self, cx: &mut Context, request: &Request) {
        self.note_contact(request);
        if let Stage::Established { dialog, .. } = &mut self.stage {
            dialog.refresh_target(request);
            cx.unsaved.touch(cx.now, self.leg);
        }
    }

    /// Sends by `path` from now on. What waited for the old one to mend need wait no longer.
    pub(super) fn follow(&mut self, cx: &mut Context, path: Path) {
        self.path = path;
        cx.unsaved.touch(cx.now, self.leg);
        if let Stage::Established { exchange: Exchange::BackingOff(at), .. } = &mut self.stage {
            *at = cx.now;
        }
    }

    /// The INVITE on `server` is done with. Returns whether that is what the session waited for.
    pub(crate) fn end_answering(&mut self, server: ServerId) -> bool {
        let awaited = [Exchange::Confirming(server), Exchange::Answering(server)]
            .map(Some)
            .contains(&self.exchange());
        if awaited {
            self.set_exchange(Exchange::Idle);
        }
        awaited
    }

    pub(crate) fn request(&mut self, method: Method) -> Option<RequestBuilder> {
        match &mut self.stage {
            Stage::Established { dialog, .. } => Some(dialog.request(method)),
            _ => None,
        }
    }

    pub(crate) fn reinvite(&mut self, cx: &mut Context, invite: RequestBuilder) {
        let flow = self.flow(cx);
        cx.send(
            flow,
            invite.header(Header::Contact, &self.contact),
            Token::Reinviting(self.leg, flow),
        );
        self.set_exchange(Exchange::Offering(Pracks::default()));
        cx.unsaved.touch(cx.now, self.leg);
    }

    pub(crate) fn reinvite_failed(&mut self, cx: &mut Context, retry: Retry) {
        self.set_exchange(Exchange::after_failure(cx, retry, self.is_ours));
    }

    /// Asks with an empty INFO, which gets 481 if the dialog is forgotten. OPTIONS would not do:
    /// baresip and Linphone answer it without looking for the dialog.
    pub(crate) fn probe(&mut self, cx: &mut Context) {
        if let Stage::Established { dialog, bye: None, .. } = &mut self.stage {
            let info = dialog.request(Method::Info);
            let probe = cx.send(self.path.flow(cx), info, Token::Probe(self.leg));
            self.liveness.probing(cx, probe);
        }
    }

    pub(crate) fn hear_media(&mut self, cx: &Context) {
        self.liveness.hear_media(cx.now);
    }

    /// Whether the device's media shows it to be there, whatever has become of its SIP.
    pub(crate) fn is_sending(&self, cx: &Context) -> bool {
        self.liveness.is_sending(cx.now)
    }

    /// Ends the session from our side: with CANCEL, or after `delay` with BYE.
    pub(crate) fn hang_up(
        &mut self,
        cx: &mut Context,
        delay: Duration,
        reason: Option<&'static str>,
    ) {
        match &mut self.stage {
            Stage::Established { bye, .. } => {
                _ = bye.get_or_insert(Bye { at: cx.now + delay, reason })
            }
            Stage::Over(_) => {}
            Stage::Inviting(_, at, _) => *at = cx.now,
            Stage::Planned(..) => self.fail(Departure::Lost),
            Stage::Offered(_) => {
                self.refuse(cx, Refusal::new(Status::TEMPORARILY_UNAVAILABLE, "the call is over"))
            }
        }
        self.handle_timeout(cx);
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        match self.stage {
            Stage::Offered(ref caller) => caller.next_timeout(),
            Stage::Planned(_, at) | Stage::Inviting(_, at, _) => Some(at),
            // A BYE may not overtake the ACK (RFC 3261 15).
            Stage::Established { exchange: Exchange::Confirming(_), .. } | Stage::Over(_) => None,
            Stage::Established { bye: Some(bye), .. } => Some(bye.at),
            Stage::Established { exchange: Exchange::BackingOff(at), .. } => Some(at),
            Stage::Established { .. } => Some(self.liveness.next_probe()),
        }
    }

    pub(crate) fn handle_timeout(&mut self, cx: &mut Context) {
        if self.next_timeout().is_none_or(|at| at > cx.now) {
            return;
        }
        let flow = self.flow(cx);
        match &mut self.stage {
            Stage::Offered(caller) => match caller.handle_timeout(cx) {
                Some(Outcome::Accept(acceptance)) => self.send_ok(cx, *acceptance),
                Some(Outcome::NoPrack) => {
                    self.refuse(cx, Refusal::new(Status::SERVER_INTERNAL_ERROR, "no PRACK came"))
                }
                None => {}
            },
            Stage::Planned(invite, _) => {
                let client = cx.send(flow, (**invite).clone(), Token::Inviting(self.leg, flow));
                self.stage = Stage::Inviting(client, cx.now + RING_TIME, Callees::default());
            }
            Stage::Inviting(client, ..) => {
                cx.transactions.cancel(cx.now, *client);
                self.fail(Departure::Lost);
            }
            Stage::Established { dialog, bye: Some(Bye { reason, .. }), .. } => {
                let bye = reason
                    .iter()
                    .fold(dialog.request(Method::Bye), |bye, it| bye.header(Header::Reason, it));
                cx.send(flow, bye, Token::Nobody);
                self.fail(Departure::Lost);
            }
            Stage::Established { exchange: exchange @ Exchange::BackingOff(_), .. } => {
                *exchange = Exchange::Idle
            }
            Stage::Established { .. } => self.probe(cx),
            Stage::Over(_) => {}
        }
    }

    fn send_ok(&mut self, cx: &mut Context, (ok, urgent): Acceptance) {
        let Stage::Offered(caller) = &self.stage else { return };
        let (server, dialog) = (caller.server, Dialog::uas(&caller.request, self.tag));
        if urgent {
            unsaved::hurry(cx, self.leg);
        }
        cx.acknowledge(server, ok.tag(self.tag).header(Header::Contact, &self.contact), urgent);
        self.establish(cx, dialog, Exchange::Confirming(server));
    }

    fn establish(&mut self, cx: &mut Context, dialog: Dialog, exchange: Exchange) {
        cx.unsaved.touch(cx.now, self.leg);
        self.stage = Stage::Established { dialog: Box::new(dialog), exchange, bye: None };
    }

    fn note_contact(&mut self, message: &Envelope) {
        if let Some(contact) = message.contact() {
            self.peer = contact.uri().as_str().into();
        }
    }

    fn exchange(&self) -> Option<Exchange> {
        match self.stage {
            Stage::Established { exchange, .. } => Some(exchange),
            _ => None,
        }
    }

    fn set_exchange(&mut self, to: Exchange) {
        if let Stage::Established { exchange, .. } = &mut self.stage {
            *exchange = to;
        }
    }
}
