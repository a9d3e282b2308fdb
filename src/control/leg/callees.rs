//! Whoever rings for an INVITE of ours: their early dialogs, and PRACK (RFC 3262 4).

use bytes::Bytes;
use pressel_sip::{ClientId, Dialog, Flow, Method, Request, RequestBuilder, Response};

use crate::control::bodies;
use crate::control::context::{Context, Token};

/// A proxy may ring a few devices for one registration.
const MAX_CALLEES: usize = 4;
/// A device that rings for a minute sends two or three reliable responses.
const MAX_PRACKS: u32 = 32;

/// The reliable responses to one INVITE in one dialog.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Pracks {
    rseq: Option<u32>,
    sent: u32,
}

impl Pracks {
    /// The PRACK for `response`, if it wants one and is neither a repeat nor out of turn.
    pub(super) fn next(
        &mut self,
        dialog: &mut Dialog,
        response: &Response,
    ) -> Option<RequestBuilder> {
        let rseq = response.number("RSeq").filter(|_| response.requires("100rel"))?;
        if self.rseq.is_some_and(|last| last.checked_add(1) != Some(rseq))
            || self.sent == MAX_PRACKS
        {
            return None;
        }
        *self = Self { rseq: Some(rseq), sent: self.sent + 1 };
        let rack = format!("{rseq} {} INVITE", response.cseq());
        Some(dialog.request(Method::Prack).header("RAck", rack))
    }
}

/// What a callee has said to our offer before its 200.
#[derive(Clone, Default)]
pub(crate) enum EarlyAnswer {
    #[default]
    None,
    Given(Bytes),
    /// It has made an offer of its own since, so any SDP in its 200 is old.
    Outdated,
}

struct Callee {
    tag: Box<str>,
    dialog: Dialog,
    pracks: Pracks,
    answer: EarlyAnswer,
}

#[derive(Default)]
pub(super) struct Callees(Vec<Callee>);

impl Callees {
    /// Takes a provisional response. Returns the PRACK for it, if one is due.
    pub(super) fn hear(&mut self, response: &Response) -> Option<RequestBuilder> {
        let tag = response.to_tag()?;
        if self.find(response).is_none() && self.0.len() < MAX_CALLEES {
            let (dialog, (pracks, answer)) = (Dialog::uac(response)?, Default::default());
            self.0.push(Callee { tag: tag.into(), dialog, pracks, answer });
        }
        let callee = self.find(response)?;
        let sdp = response.part(bodies::SDP).filter(|sdp| !sdp.is_empty());
        if let (EarlyAnswer::None, Some(sdp)) = (&callee.answer, sdp) {
            callee.answer = EarlyAnswer::Given(Bytes::copy_from_slice(sdp));
        }
        callee.dialog.refresh_target(response);
        callee.pracks.next(&mut callee.dialog, response)
    }

    pub(super) fn own(&self, request: &Request) -> bool {
        self.0.iter().any(|callee| callee.dialog.matches(request))
    }

    /// The sender of `update` makes an offer. Returns what it had said to ours.
    pub(super) fn outdate(&mut self, update: &Request) -> EarlyAnswer {
        match self.0.iter_mut().find(|callee| callee.dialog.matches(update)) {
            None | Some(Callee { answer: EarlyAnswer::None, .. }) => EarlyAnswer::None,
            Some(callee) => std::mem::replace(&mut callee.answer, EarlyAnswer::Outdated),
        }
    }

    /// The dialog that `ok` confirms, and what was said in it.
    pub(super) fn confirm(&mut self, ok: &Response) -> Option<(Dialog, EarlyAnswer)> {
        let dialog = Dialog::uac(ok)?;
        Some(match self.find(ok) {
            Some(callee) => (dialog.after(&callee.dialog), std::mem::take(&mut callee.answer)),
            None => (dialog, EarlyAnswer::None),
        })
    }

    fn find(&mut self, response: &Response) -> Option<&mut Callee> {
        let tag = response.to_tag()?;
        self.0.iter_mut().find(|callee| callee.tag.eq_ignore_ascii_case(tag))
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
        // Any PRACKs that we sent have been forgotten, with their numbers.
        let bye = dialog.request(Method::Bye).cseq(response.cseq().saturating_add(MAX_PRACKS + 1));
        cx.send(flow, bye, Token::Nobody);
    }
}
