//! The copy of a request that is sent on (RFC 3261 16.6). Lines that do not change are not read.

use std::fmt::Display;

use bytes::Bytes;

use super::Unfit;
use crate::digest::is_for_realm;
use crate::message::MAX_HEADERS;
use crate::value::syntax::items;
use crate::write::{MAGIC_COOKIE, Text, write_via_line};
use crate::{Advertised, Envelope, Flow, Header, HeaderName, Request, Tag, Transport};

/// The most that a UDP datagram carries over IPv4.
const MAX_PACKET: usize = 65_507;
/// Bytes that a Via, and the lines that are rewritten, may add.
pub(super) const ROOM: usize = 256;
/// Via, Max-Forwards and Content-Length.
const OWN_LINES: usize = 3;

/// Which ends of a hop are inside the trust domain (RFC 3325).
#[derive(Debug, Clone, Copy, Default)]
pub struct Trust {
    /// Its P-Asserted-Identity is believed.
    pub sender: bool,
    /// It may learn an identity that is to be kept private.
    pub receiver: bool,
}

impl Trust {
    pub(super) fn reversed(self) -> Self {
        Self { sender: self.receiver, receiver: self.sender }
    }

    pub(super) fn passes_identity(self, message: &Envelope) -> bool {
        let mut privacy = message.values("Privacy").flat_map(|value| items(value, b';'));
        self.sender && (self.receiver || !privacy.any(|kind| kind.eq_ignore_ascii_case("id")))
    }
}

/// A request that has passed [`Proxy::check`](super::Proxy::check), and what is to change in it.
#[derive(Debug)]
#[must_use]
pub struct Forward<'a> {
    request: &'a Request,
    from: Flow,
    pub(super) to: Flow,
    advertised: Advertised,
    pub(super) trust: Trust,
    pub(super) urgent: bool,
    max_forwards: u8,
    own_routes: usize,
    mark: Tag,
    realm: Option<&'a str>,
    dropped: Option<Header>,
    added: Text,
    added_lines: usize,
}

impl<'a> Forward<'a> {
    pub(super) fn new(
        request: &'a Request,
        (from, to): (Flow, Flow),
        advertised: &Advertised,
        max_forwards: u8,
        own_routes: usize,
        mark: Tag,
    ) -> Self {
        Self {
            request,
            from,
            to,
            advertised: advertised.clone(),
            trust: Trust::default(),
            urgent: false,
            max_forwards,
            own_routes,
            mark,
            realm: None,
            dropped: None,
            added: Text::default(),
            added_lines: 0,
        }
    }

    /// Unless this is called, P-Asserted-Identity is taken out of the request and its responses.
    pub fn trust(self, trust: Trust) -> Self {
        Self { trust, ..self }
    }

    /// Lets it use the room that is kept for when the proxy is full.
    pub fn urgent(self, urgent: bool) -> Self {
        Self { urgent, ..self }
    }

    /// Takes out the credentials for `realm`, against which the next hop could try passwords.
    pub fn without_credentials(self, realm: &'a str) -> Self {
        Self { realm: Some(realm), ..self }
    }

    /// Takes out Resource-Priority.
    pub fn without_priority(self) -> Self {
        Self { dropped: Some(Header::ResourcePriority), ..self }
    }

    /// Adds a header line, above the request's own. Control characters in `value` become spaces.
    pub fn header(mut self, name: impl HeaderName, value: impl Display) -> Self {
        self.added.header(name, value);
        self.added_lines += 1;
        self
    }

    pub(super) fn request(&self) -> &'a Request {
        self.request
    }

    /// Each side gets a value of its own if they reach us in different ways (RFC 5658).
    pub(super) fn record(&mut self, token: &str) {
        let Self { from, to, advertised, added, .. } = self;
        let differ = from.transport != to.transport || advertised.on(*from) != advertised.on(*to);
        for flow in [*to].into_iter().chain(differ.then_some(*from)) {
            added.name(Header::RecordRoute).push("<sip:").push(token).push("@");
            added.push(&advertised.on(flow));
            if flow.transport != Transport::Udp {
                added.push(";transport=").show(flow.transport.in_uri());
            }
            added.push(";lr>").end_line();
            self.added_lines += 1;
        }
    }

    pub(super) fn build(&self, branch: Tag) -> Result<Bytes, Unfit> {
        let (request, head) = (self.request, &self.request.head);
        let mut text = Text::with_capacity(head.as_str().len() + self.added.as_str().len() + ROOM);
        text.copy_line(head.start_line());
        text.name(Header::Via).push("SIP/2.0/").push(self.to.transport.as_str()).push(" ");
        text.push(&self.advertised.on(self.to));
        text.push(";branch=").push(MAGIC_COOKIE).push(branch.as_str());
        text.push(".").push(self.mark.as_str()).push(";rport").end_line();
        // Kept together, for peers that read only the first run of them.
        let mut source = Some(self.from.remote);
        for line in head.all().filter(|line| line.known == Some(Header::Via)) {
            match source {
                Some(_) => write_via_line(&mut text, line.value, &mut source),
                None => text.copy_line(line.whole),
            }
        }
        text.header(Header::MaxForwards, self.max_forwards);
        text.append(&self.added);
        let mut own_routes = self.own_routes;
        for line in head.all() {
            match line.known {
                Some(Header::Via | Header::MaxForwards | Header::ContentLength) => {}
                Some(Header::Route) if own_routes > 0 => {
                    copy_without_first(&mut text, Header::Route, line.value, &mut own_routes);
                }
                Some(Header::Authorization | Header::ProxyAuthorization)
                    if self.realm.is_some_and(|realm| is_for_realm(line.value, realm)) => {}
                Some(Header::PAssertedIdentity) if !self.trust.passes_identity(request) => {}
                Some(known) if Some(known) == self.dropped => {}
                _ => text.copy_line(line.whole),
            }
        }
        let packet = text.into_packet("", request.body());
        // A CANCEL is made by reading the INVITE back, so we must be able to.
        let lines = head.all().len() + self.added_lines + OWN_LINES;
        if packet.len() > MAX_PACKET || lines > MAX_HEADERS {
            return Err(Unfit::TooLarge);
        }
        Ok(packet)
    }
}

/// Writes a line of a list without its first `count` values, and counts those off.
pub(super) fn copy_without_first(text: &mut Text, name: Header, list: &str, count: &mut usize) {
    let mut values = items(list, b',');
    *count -= values.by_ref().take(*count).count();
    if let Some(first) = values.next() {
        text.name(name).push(first);
        values.for_each(|value| _ = text.push(",").push(value));
        text.end_line();
    }
}
