//! The token in our Record-Route: both flows of a dialog, sealed (after RFC 5626 5.2).

use std::hash::Hash;
use std::net::{SocketAddr, SocketAddrV6};

use siphasher::sip128::{Hasher128, SipHasher24};
use subtle::ConstantTimeEq;

use crate::value::syntax::unhex;
use crate::{Flow, Request, Transport};

/// The two ways out of the proxy for one dialog.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Route {
    /// The flow on which the first request came.
    pub caller: Flow,
    /// The flow on which it left.
    pub callee: Flow,
    /// Whatever the owner wants to know again, such as who the caller is. It is not secret.
    pub note: u32,
}

/// The end of a dialog that a request is from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// The one that started it.
    Caller,
    /// The other.
    Callee,
}

impl Route {
    /// Where a request from `side` goes.
    pub fn beyond(&self, side: Side) -> Flow {
        match side {
            Side::Caller => self.callee,
            Side::Callee => self.caller,
        }
    }
}

/// Covers the route, the Call-ID and the caller's tag, so a token is of no use in another call.
pub(super) struct Seal(SipHasher24);

impl Seal {
    pub(super) fn new(secret: [u8; 16]) -> Self {
        Self(SipHasher24::new_with_key(&secret))
    }

    pub(super) fn close(&self, route: &Route, request: &Request, side: Side) -> String {
        let mut token = Writer(String::with_capacity(128));
        token.flow(route.caller);
        token.flow(route.callee);
        token.put(&route.note.to_be_bytes());
        token.put(&self.mac(&token.0, request, side));
        token.0
    }

    pub(super) fn open(&self, token: &str, request: &Request) -> Option<(Route, Side)> {
        let mut reader = Reader(token.as_bytes());
        let (caller, callee) = (reader.flow()?, reader.flow()?);
        let route = Route { caller, callee, note: u32::from_be_bytes(reader.take()?) };
        let (content, mac) = (token.get(..token.len() - reader.0.len())?, unhex::<16>(reader.0)?);
        let fits = |side: &Side| self.mac(content, request, *side).ct_eq(&mac).into();
        Some((route, [Side::Caller, Side::Callee].into_iter().find(fits)?))
    }

    fn mac(&self, content: &str, request: &Request, side: Side) -> [u8; 16] {
        let callers_tag = match side {
            Side::Caller => request.from_tag(),
            Side::Callee => request.to_tag(),
        };
        let mut hasher = self.0;
        (content, request.call_id(), callers_tag).hash(&mut hasher);
        hasher.finish128().as_bytes()
    }
}

struct Writer(String);

impl Writer {
    fn put(&mut self, bytes: &[u8]) {
        let nibbles = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xf]);
        self.0.extend(nibbles.filter_map(|nibble| char::from_digit(nibble.into(), 16)));
    }

    fn flow(&mut self, flow: Flow) {
        self.put(match flow.transport {
            Transport::Udp => b"u",
            Transport::Tcp => b"t",
            Transport::Tls => b"s",
            Transport::Ws => b"w",
            Transport::Wss => b"x",
        });
        for address in [flow.local, flow.remote] {
            self.put(&address.port().to_be_bytes());
            match address {
                SocketAddr::V4(address) => {
                    self.put(&[4]);
                    self.put(&address.ip().octets());
                }
                SocketAddr::V6(address) => {
                    self.put(&[6]);
                    self.put(&address.ip().octets());
                    self.put(&address.scope_id().to_be_bytes());
                }
            }
        }
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        unhex(self.0.split_off(..2 * N)?)
    }

    fn flow(&mut self) -> Option<Flow> {
        let transport = match &self.take()? {
            b"u" => Transport::Udp,
            b"t" => Transport::Tcp,
            b"s" => Transport::Tls,
            b"w" => Transport::Ws,
            b"x" => Transport::Wss,
            _ => return None,
        };
        Some(Flow { transport, local: self.address()?, remote: self.address()? })
    }

    fn address(&mut self) -> Option<SocketAddr> {
        let port = u16::from_be_bytes(self.take()?);
        match self.take()? {
            [4] => Some((self.take::<4>()?, port).into()),
            [6] => {
                let (ip, scope) = (self.take::<16>()?, u32::from_be_bytes(self.take()?));
                Some(SocketAddrV6::new(ip.into(), port, 0, scope).into())
            }
            _ => None,
        }
    }
}
