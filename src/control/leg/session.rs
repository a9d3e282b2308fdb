//! A leg's SIP side, from the first INVITE to the BYE (RFC 3261 13 to 15).

use std::time::{Duration, Instant};

use pressel_arbiter::{Departure, LegId};
use pressel_sip::{
    ClientId, Dialog, Envelope, Flow, Header, Method, Request, RequestBuilder, Response,
    ResponseBuilder, ServerId, Status, Tag,
};

use crate::control::context::{Context, Token};
use crate::control::path::Path;
use crate::control::refusal::Refusal;
use crate::control::saved;

/// How long a device is rung.
const RING_TIME: Duration = Duration::from_secs(60);
/// A caller who waits is reassured this often, or a proxy would give up (RFC 3261 13.3.1.1).
const REASSURANCE: Duration = Duration::from_secs(60);
/// How often a device is asked whether it is still in the call. Silence alone never ends a leg.
const PROBE_INTERVAL: Duration = Duration::from_secs(300);

enum Stage {
    /// The device's INVITE has no final response yet.
    Offered {
        server: ServerId,
        request: Request,
        progress: Option<(Status, Instant)>,
    },
    /// Our INVITE goes out then.
    Planned(Box<RequestBuilder>, Instant),
    /// It is out, and is given up then.
    Inviting(ClientId, Instant),
    Established {
        dialog: Box<Dialog>,
        exchange: Exchange,
        next: Next,
    },
    Over(Departure),
}

/// The INVITE transaction under way in a dialog. There is one at a time (RFC 3261 14.1).
#[derive(Clone, Copy, PartialEq)]
enum Exchange {
    Idle,
    /// We await the ACK for our first 200.
    Confirming(ServerId),
    /// The same, for a re-INVITE.
    Answering(ServerId),
    Offering,
    /// Our offer crossed one of theirs, and may be made again then.
    BackingOff(Instant),
}

#[derive(Clone, Copy)]
enum Next {
    Probe(Instant),
    Bye { at: Instant, reason: Option<&'static str> },
}

pub(crate) struct Session {
    leg: LegId,
    tag: Tag,
    call_id: Box<str>,
    path: Path,
    /// Our Contact.
    pub(crate) contact: String,
    /// The URI in theirs.
    peer: Box<str>,
    stage: Stage,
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
            path: Path::of(flow, request, contact),
            contact: String::new(),
            peer: contact.unwrap_or(request.from().uri()).as_str().into(),
            stage: Stage::Offered { server, request: request.clone(), progress: None },
        }
    }

    /// A session with the device at `peer`. It is over unless it is given an INVITE to [`Self::plan`].
    pub(crate) fn outgoing(cx: &mut Context, leg: LegId, path: Path, peer: &str) -> Self {
        let (tag, call_id, stage) =
            (cx.ids.tag(), cx.ids.call_id().into(), Stage::Over(Departure::Lost));
        Self { leg, tag, call_id, path, contact: String::new(), peer: peer.into(), stage }
    }

    pub(crate) fn first_request(&self, from: &str, to: &str) -> RequestBuilder {
        RequestBuilder::new(Method::Invite, &self.peer, from, self.tag, to, &self.call_id)
    }

    pub(crate) fn plan(&mut self, cx: &mut Context, invite: RequestBuilder, at: Instant) {
        self.stage = Stage::Planned(Box::new(invite.header(Header::Contact, &self.contact)), at);
        self.handle_timeout(cx);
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

    pub(crate) fn flow(&self, cx: &Context) -> Flow {
        self.path.flow(cx)
    }

    /// The device's INVITE, while it awaits its final response.
    pub(crate) fn offer(&self) -> Option<&Request> {
        match &self.stage {
            Stage::Offered { request, .. } => Some(request),
            _ => None,
        }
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
            Stage::Established { next: Next::Bye { at, .. }, .. } => Some(at),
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
        self.exchange() == Some(Exchange::Offering)
    }

    pub(crate) fn owns(&self, request: &Request) -> bool {
        match &self.stage {
            Stage::Established { dialog, .. } => dialog.matches(request),
            Stage::Offered { .. } => {
                request.method() == Method::Bye && request.call_id() == &*self.call_id
            }
            _ => false,
        }
    }

    pub(crate) fn progress(&mut self, cx: &mut Context, status: Status) {
        if let Stage::Offered { server, request, progress } = &mut self.stage {
            *progress = Some((status, cx.now + REASSURANCE));
            cx.respond(
                *server,
                request.reply(status).tag(self.tag).header(Header::Contact, &self.contact),
            );
        }
    }

    /// The same, saying `why` the device has to wait.
    pub(crate) fn hold(&mut self, cx: &mut Context, status: Status, why: &str) {
        if let Stage::Offered { server, request, progress } = &mut self.stage {
            *progress = Some((status, cx.now + REASSURANCE));
            let response = Refusal::new(status, why).quietly_to(cx, request).tag(self.tag);
            cx.respond(*server, response.header(Header::Contact, &self.contact));
        }
    }

    /// Sends the 200 for the device's INVITE; if that is `urgent`, once the store has it.
    pub(crate) fn accept(&mut self, cx: &mut Context, ok: ResponseBuilder, urgent: bool) {
        let Stage::Offered { server, request, .. } = &self.stage else { return };
        cx.acknowledge(*server, ok.tag(self.tag).header(Header::Contact, &self.contact), urgent);
        self.establish(cx, Dialog::uas(request, self.tag), Exchange::Confirming(*server));
    }

    pub(crate) fn refuse(&mut self, cx: &mut Context, refusal: Refusal) {
        if let Stage::Offered { server, request, .. } = &self.stage {
            cx.respond(*server, refusal.to(cx, request).tag(self.tag));
            self.stage = Stage::Over(Departure::HungUp);
        }
    }

    /// The device has given up or hung up.
    pub(crate) fn abandoned(&mut self, cx: &mut Context) {
        if let Stage::Offered { server, request, .. } = &self.stage {
            cx.respond(*server, request.reply(Status::REQUEST_TERMINATED).tag(self.tag));
        }
        self.stage = Stage::Over(Departure::HungUp);
    }

    /// The leg is over, and there is nobody to tell.
    pub(crate) fn fail(&mut self, departure: Departure) {
        self.stage = Stage::Over(departure);
    }

    /// Acknowledges the 2xx to our INVITE or re-INVITE.
    pub(crate) fn answered(&mut self, cx: &mut Context, client: ClientId, response: &Response) {
        self.note_contact(response);
        let flow = self.flow(cx);
        if let (Stage::Inviting(..), Some(dialog)) = (&self.stage, Dialog::uac(response)) {
            self.establish(cx, dialog, Exchange::Idle);
        }
        if let Stage::Established { dialog, exchange, .. } = &mut self.stage {
            dialog.refresh_target(response);
            cx.transactions.ack(client, flow, dialog.ack(response.cseq()));
            *exchange = Exchange::Idle;
        }
    }

    /// Checks the CSeq of a request in the dialog.
    pub(crate) fn receive(&mut self, request: &Request) -> Result<(), Refusal> {
        let Stage::Established { dialog, .. } = &mut self.stage else { return Ok(()) };
        dialog.receive(request).map_err(|error| Refusal::new(Status::SERVER_INTERNAL_ERROR, error))
    }

    /// Keeps offers of ours back while the device's re-INVITE is dealt with, until its ACK.
    pub(crate) fn begin_answering(&mut self, server: ServerId) {
        self.set_exchange(Exchange::Answering(server));
    }

    /// Follows a device that has moved, on a re-INVITE or UPDATE that we accept.
    pub(crate) fn refresh(&mut self, cx: &mut Context, request: &Request, flow: Flow) {
        self.note_contact(request);
        self.path = Path::of(flow, request, request.contact().map(|contact| contact.uri()));
        if let Stage::Established { dialog, .. } = &mut self.stage {
            dialog.refresh_target(request);
            saved::keep_dialog(cx, dialog, self.path);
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
        self.set_exchange(Exchange::Offering);
    }

    /// Our re-INVITE was refused. After `glare` it may be tried again (RFC 3261 14.1).
    pub(crate) fn reinvite_refused(&mut self, cx: &mut Context, glare: bool) {
        let pause = Duration::from_millis(u64::from(cx.random() % 2000));
        self.set_exchange(if glare {
            Exchange::BackingOff(cx.now + pause)
        } else {
            Exchange::Idle
        });
    }

    /// Asks with an empty INFO, which gets 481 if the dialog is forgotten. OPTIONS would not do:
    /// baresip and Linphone answer it without looking for the dialog.
    pub(crate) fn probe(&mut self, cx: &mut Context, path: Option<Path>) {
        let Stage::Established { dialog, next: Next::Probe(next), .. } = &mut self.stage else {
            return;
        };
        if let Some(path) = path {
            self.path = path;
            saved::keep_dialog(cx, dialog, path);
        }
        *next = cx.now + PROBE_INTERVAL;
        cx.send(self.path.flow(cx), dialog.request(Method::Info), Token::Probe(self.leg));
    }

    /// Ends the session from our side: with CANCEL, or after `delay` with BYE.
    pub(crate) fn hang_up(
        &mut self,
        cx: &mut Context,
        delay: Duration,
        reason: Option<&'static str>,
    ) {
        match &mut self.stage {
            Stage::Established { next: next @ Next::Probe(_), .. } => {
                *next = Next::Bye { at: cx.now + delay, reason }
            }
            Stage::Established { .. } | Stage::Over(_) => {}
            Stage::Inviting(_, at) => *at = cx.now,
            Stage::Planned(..) => self.fail(Departure::Lost),
            Stage::Offered { .. } => {
                self.refuse(cx, Refusal::new(Status::TEMPORARILY_UNAVAILABLE, "the call is over"))
            }
        }
        self.handle_timeout(cx);
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        match self.stage {
            Stage::Offered { progress, .. } => progress.map(|(_, at)| at),
            Stage::Planned(_, at) | Stage::Inviting(_, at) => Some(at),
            // A BYE may not overtake the ACK (RFC 3261 15).
            Stage::Established { exchange: Exchange::Confirming(_), .. } | Stage::Over(_) => None,
            Stage::Established { next: Next::Bye { at, .. }, .. } => Some(at),
            Stage::Established { exchange: Exchange::BackingOff(at), .. } => Some(at),
            Stage::Established { next: Next::Probe(at), .. } => Some(at),
        }
    }

    pub(crate) fn handle_timeout(&mut self, cx: &mut Context) {
        if self.next_timeout().is_none_or(|at| at > cx.now) {
            return;
        }
        let flow = self.flow(cx);
        match &mut self.stage {
            Stage::Offered { progress, .. } => {
                (*progress).into_iter().for_each(|(status, _)| self.progress(cx, status))
            }
            Stage::Planned(invite, _) => {
                let client = cx.send(flow, (**invite).clone(), Token::Inviting(self.leg, flow));
                self.stage = Stage::Inviting(client, cx.now + RING_TIME);
            }
            Stage::Inviting(client, _) => {
                cx.transactions.cancel(cx.now, *client);
                self.fail(Departure::Lost);
            }
            Stage::Established { dialog, next: Next::Bye { reason, .. }, .. } => {
                let bye = reason
                    .iter()
                    .fold(dialog.request(Method::Bye), |bye, it| bye.header(Header::Reason, it));
                cx.send(flow, bye, Token::Nobody);
                self.fail(Departure::Lost);
            }
            Stage::Established { exchange: exchange @ Exchange::BackingOff(_), .. } => {
                *exchange = Exchange::Idle
            }
            Stage::Established { .. } => self.probe(cx, None),
            Stage::Over(_) => {}
        }
    }

    fn establish(&mut self, cx: &mut Context, dialog: Dialog, exchange: Exchange) {
        saved::keep_dialog(cx, &dialog, self.path);
        let next = Next::Probe(cx.now + PROBE_INTERVAL);
        self.stage = Stage::Established { dialog: Box::new(dialog), exchange, next };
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

/// Acknowledges a 2xx that nobody wants any more, and ends the dialog that it `began`, if it did.
pub(crate) fn turn_away(
    cx: &mut Context,
    (client, flow): (ClientId, Flow),
    response: &Response,
    began: bool,
) {
    let Some(mut dialog) = Dialog::uac(response) else { return };
    cx.transactions.ack(client, flow, dialog.ack(response.cseq()));
    if began {
        cx.send(flow, dialog.request(Method::Bye), Token::Nobody);
    }
}
