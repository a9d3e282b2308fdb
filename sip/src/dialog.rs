//! Dialogs (RFC 3261 12).

use crate::{Envelope, Header, Method, NameAddr, Request, RequestBuilder, Response, Tag};

/// A request whose CSeq is below one that the peer sent earlier. Answer 500 (RFC 3261 12.2.2).
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("CSeq is lower than that of an earlier request in the dialog")]
pub struct OutOfOrder;

/// What must be kept of a dialog for another process to send a request in it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DialogParts {
    /// The Call-ID.
    pub call_id: String,
    /// Our From, with its tag.
    pub from: String,
    /// Our To, with its tag.
    pub to: String,
    /// The peer's Contact URI.
    pub target: String,
    /// One Route value, nearest hop first. Empty if there is none.
    pub route: String,
    /// The CSeq of our last request. Raise it past any that may have been sent since.
    pub cseq: u32,
}

/// One end of a dialog. It holds no packet and no [`Flow`](crate::Flow).
#[derive(Debug, Clone)]
pub struct Dialog {
    call_id: Box<str>,
    local_tag: Tag,
    /// Our From, with its tag.
    local: Box<str>,
    /// Our To, with its tag.
    remote: Box<str>,
    remote_target: Box<str>,
    /// One Route value, nearest hop first. Empty if there is none.
    route_set: Box<str>,
    local_cseq: u32,
    remote_cseq: u32,
}

impl Dialog {
    /// The dialog that starts when we answer `request` with `local_tag` (RFC 3261 12.1.1).
    pub fn uas(request: &Request, local_tag: Tag) -> Self {
        Self {
            call_id: request.call_id().into(),
            local_tag,
            local: [request.to().as_str(), ";tag=", local_tag.as_str()].concat().into(),
            remote: request.from().as_str().into(),
            remote_target: target(request, || request.from()),
            route_set: request.values(Header::RecordRoute).collect::<Vec<_>>().join(",").into(),
            local_cseq: 0,
            remote_cseq: request.cseq(),
        }
    }

    /// The dialog that `response` starts (RFC 3261 12.1.2). `None` if its From tag is not ours,
    /// which cannot be so for a response that [`Transactions`](crate::Transactions) reported.
    pub fn uac(response: &Response) -> Option<Self> {
        let mut routes: Vec<_> = response.values(Header::RecordRoute).collect();
        routes.reverse();
        Some(Self {
            call_id: response.call_id().into(),
            local_tag: Tag::parse(response.from_tag()?)?,
            local: response.from().as_str().into(),
            remote: response.to().as_str().into(),
            remote_target: target(response, || response.to()),
            route_set: routes.join(",").into(),
            local_cseq: response.cseq(),
            remote_cseq: 0,
        })
    }

    /// This confirmed dialog, counting on from the requests in the `early` one (RFC 3261 13.2.2.4).
    #[must_use]
    pub fn after(self, early: &Self) -> Self {
        Self { local_cseq: early.local_cseq, remote_cseq: early.remote_cseq, ..self }
    }

    /// The dialog that [`Self::parts`] gave. `None` if its From tag is not one of ours.
    pub fn resume(parts: DialogParts) -> Option<Self> {
        Some(Self {
            local_tag: Tag::parse(NameAddr::parse(&parts.from)?.tag()?)?,
            call_id: parts.call_id.into(),
            local: parts.from.into(),
            remote: parts.to.into(),
            remote_target: parts.target.into(),
            route_set: parts.route.into(),
            local_cseq: parts.cseq,
            remote_cseq: 0,
        })
    }

    /// But for the CSeq, they change only with [`Self::refresh_target`].
    pub fn parts(&self) -> DialogParts {
        DialogParts {
            call_id: self.call_id.to_string(),
            from: self.local.to_string(),
            to: self.remote.to_string(),
            target: self.remote_target.to_string(),
            route: self.route_set.to_string(),
            cseq: self.local_cseq,
        }
    }

    /// Our tag, which only the forks of one INVITE share. Look a request's dialog up by
    /// [`Request::dialog_id`], then check [`Self::matches`].
    pub fn id(&self) -> Tag {
        self.local_tag
    }

    /// The Call-ID.
    pub fn call_id(&self) -> &str {
        &self.call_id
    }

    /// Whether `request` has this dialog's Call-ID and both its tags.
    pub fn matches(&self, request: &Request) -> bool {
        let remote_tag = NameAddr::parse(&self.remote).and_then(|remote| remote.tag());
        request.dialog_id() == Some(self.local_tag)
            && request.call_id() == &*self.call_id
            && request.from_tag().unwrap_or("").eq_ignore_ascii_case(remote_tag.unwrap_or(""))
    }

    /// Checks and notes the CSeq of a request from the peer.
    pub fn receive(&mut self, request: &Request) -> Result<(), OutOfOrder> {
        match request.method() {
            // These two repeat the number of their INVITE.
            Method::Ack | Method::Cancel => {}
            _ if request.cseq() < self.remote_cseq => return Err(OutOfOrder),
            _ => self.remote_cseq = request.cseq(),
        }
        Ok(())
    }

    /// Takes the new Contact, if any, from a re-INVITE or UPDATE that we accept, or from the 2xx to
    /// one of ours (RFC 6141 4).
    pub fn refresh_target(&mut self, message: &Envelope) {
        if let Some(contact) = message.contact() {
            self.remote_target = contact.uri().without_headers().into();
        }
    }

    /// The next request. The caller adds Contact where the method needs one.
    pub fn request(&mut self, method: Method) -> RequestBuilder {
        self.local_cseq = self.local_cseq.saturating_add(1);
        self.routed(method).cseq(self.local_cseq)
    }

    /// The ACK for a 2xx to the INVITE that had this `cseq`.
    pub fn ack(&self, cseq: u32) -> RequestBuilder {
        self.routed(Method::Ack).cseq(cseq)
    }

    /// RFC 3261 12.2.1.1.
    fn routed(&self, method: Method) -> RequestBuilder {
        let Self { call_id, local_tag, local, remote, remote_target, route_set, .. } = self;
        let addressed =
            |uri| RequestBuilder::with_tagged_from(method, uri, local, *local_tag, remote, call_id);
        let mut routes = crate::value::syntax::items(route_set, b',');
        match routes.next().map(NameAddr::parse) {
            None => addressed(&**remote_target),
            Some(Some(strict)) if !strict.uri().params().contains("lr") => {
                let last = format!("<{remote_target}>");
                let rest: Vec<_> = routes.chain([last.as_str()]).collect();
                addressed(strict.uri().without_headers()).header(Header::Route, rest.join(","))
            }
            Some(_) => addressed(remote_target).header(Header::Route, route_set),
        }
    }
}

/// A peer that gives no Contact can still be reached on its flow, under its own address.
fn target<'a>(message: &'a Envelope, peer: impl FnOnce() -> NameAddr<'a>) -> Box<str> {
    message.contact().unwrap_or_else(peer).uri().without_headers().into()
}
