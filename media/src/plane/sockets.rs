//! The open sockets, and the slice of datagrams that is about to leave by them.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mio::Token;
use mio::net::UdpSocket;
use socket2::SockRef;

use super::batch::{Incoming, Outgoing, RECEIVE_BATCH, Syscalls};
use super::senders::{self, Receipt, Sender};
use crate::relay::SLICE;
use crate::rtp::MAX_DATAGRAM;
use crate::{Counters, Datagram, Dropped, Wire};

/// A port is released before the last commands for its leg are pushed. This lets them through.
const LINGER: Duration = Duration::from_millis(500);

/// A slice, and the keep-alives that go with it.
const MAX_PENDING: usize = 2 * SLICE;

/// One socket: a port, on the address of one IP version.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Door {
    pub(super) port: u16,
    ipv6: bool,
}

impl Door {
    pub(super) fn at(address: SocketAddr) -> Self {
        Self { port: address.port(), ipv6: address.is_ipv6() }
    }
}

impl From<Door> for Token {
    fn from(door: Door) -> Self {
        Self(usize::from(door.port) << 1 | usize::from(door.ipv6))
    }
}

impl From<Token> for Door {
    fn from(Token(token): Token) -> Self {
        Self { port: (token >> 1) as u16, ipv6: token & 1 == 1 }
    }
}

struct Socket {
    udp: Arc<UdpSocket>,
    /// The marking in force. Setting it only when it changes is cheaper than one for each packet.
    dscp: Option<u8>,
    /// Whether it is in the queue of those to read.
    readable: bool,
    close_at: Option<Instant>,
    /// For the last of its packets that another thread was given.
    receipt: Option<Receipt>,
}

pub(super) struct Sockets {
    /// Whether IPv4 leaves by IPv6 sockets.
    dual_stack: bool,
    open: BTreeMap<Door, Socket>,
    readable: VecDeque<Door>,
    closing: VecDeque<(Instant, Door)>,
    syscalls: Syscalls,
    senders: Vec<Sender>,
    pending: Vec<Outgoing>,
    bytes: Vec<u8>,
    counters: Arc<Counters>,
}

impl Sockets {
    pub(super) fn new(dual_stack: bool, senders: Vec<Sender>, counters: Arc<Counters>) -> Self {
        Self {
            dual_stack,
            open: BTreeMap::new(),
            readable: VecDeque::new(),
            closing: VecDeque::new(),
            syscalls: Syscalls::new(),
            senders,
            pending: Vec::with_capacity(MAX_PENDING),
            bytes: Vec::with_capacity(MAX_PENDING * MAX_DATAGRAM),
            counters,
        }
    }

    /// Returns whether the socket is new, and not one taken back from closing.
    pub(super) fn adopt(&mut self, door: Door, udp: Arc<UdpSocket>) -> bool {
        if let Some(socket) = self.open.get_mut(&door) {
            socket.close_at = None;
            return false;
        }
        self.open.insert(
            door,
            Socket { udp, dscp: None, readable: false, close_at: None, receipt: None },
        );
        self.readable.reserve(self.open.len());
        // The poller may have announced a datagram before the socket got here.
        self.mark_readable(door);
        true
    }

    pub(super) fn close_soon(&mut self, now: Instant, door: Door) {
        if let Some(socket) = self.open.get_mut(&door) {
            socket.close_at = Some(now + LINGER);
            self.closing.push_back((now + LINGER, door));
        }
    }

    pub(super) fn next_close(&self) -> Option<Instant> {
        self.closing.front().map(|(at, _)| *at)
    }

    /// Closes one socket whose time is up, and returns its port.
    pub(super) fn close_due(&mut self, now: Instant) -> Option<u16> {
        while let Some((at, door)) = self.closing.pop_front_if(|(at, _)| *at <= now) {
            if self.open.get(&door).is_some_and(|socket| socket.close_at == Some(at)) {
                self.open.remove(&door);
                return Some(door.port);
            }
        }
        None
    }

    pub(super) fn mark_readable(&mut self, door: Door) {
        if let Some(socket) = self.open.get_mut(&door).filter(|socket| !socket.readable) {
            socket.readable = true;
            self.readable.push_back(door);
        }
    }

    pub(super) fn readable(&self) -> usize {
        self.readable.len()
    }

    /// Reads a batch from the socket whose turn it is. Returns its port, and how many it had.
    pub(super) fn read(&mut self, into: &mut [Incoming; RECEIVE_BATCH]) -> Option<(u16, usize)> {
        let door = self.readable.pop_front()?;
        let socket = self.open.get_mut(&door)?;
        socket.readable = false;
        let count = self.syscalls.receive(&socket.udp, into).unwrap_or(0);
        if count == RECEIVE_BATCH {
            self.mark_readable(door);
        }
        Some((door.port, count))
    }

    /// Sends what is pending, with one system call for each socket and marking. If the relay
    /// `is_busy`, other threads may make some of them.
    pub(super) fn flush(&mut self, is_busy: bool) {
        // The place in the buffer keeps each socket's packets in their order.
        self.pending.sort_unstable_by_key(|datagram| (datagram.door, datagram.bytes.start));
        for datagrams in self.pending.chunk_by(|a, b| (a.door, a.dscp) == (b.door, b.dscp)) {
            let Outgoing { door, dscp, .. } = datagrams[0];
            let Some(socket) = self.open.get_mut(&door) else {
                self.counters.count_dropped(Dropped::SendFailed, datagrams.len() as u64);
                continue;
            };
            let remark = socket.dscp.replace(dscp) != Some(dscp);
            let run = Run { socket: &socket.udp, remark, datagrams, bytes: &self.bytes };
            match senders::delegate(&mut self.senders, &run, socket.receipt, is_busy) {
                Some(receipt) => socket.receipt = Some(receipt),
                None => transmit(&run, &mut self.syscalls, &self.counters),
            }
        }
        self.pending.clear();
        self.bytes.clear();
    }
}

/// Datagrams for one socket, with one marking.
pub(super) struct Run<'a> {
    pub(super) socket: &'a Arc<UdpSocket>,
    /// Whether the socket has another.
    pub(super) remark: bool,
    pub(super) datagrams: &'a [Outgoing],
    pub(super) bytes: &'a [u8],
}

pub(super) fn transmit(run: &Run<'_>, syscalls: &mut Syscalls, counters: &Counters) {
    let mut rest = run.datagrams;
    if let Some(first) = rest.first().filter(|_| run.remark) {
        mark(run.socket, first.door.ipv6, first.dscp);
    }
    while !rest.is_empty() {
        let done = match syscalls.send(run.socket, rest, run.bytes) {
            Ok(sent @ 1..) => sent,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            // Only the first has failed, and those after it get their own try.
            _ => {
                counters.count_dropped(Dropped::SendFailed, 1);
                1
            }
        };
        rest = &rest[done..];
    }
}

impl Wire for Sockets {
    fn send(&mut self, Datagram { local_port, to, dscp, bytes }: Datagram<'_>) {
        let to = match to {
            SocketAddr::V4(to) if self.dual_stack => (to.ip().to_ipv6_mapped(), to.port()).into(),
            _ => to,
        };
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        let door = Door { port: local_port, ipv6: to.is_ipv6() };
        self.pending.push(Outgoing { door, dscp, to, bytes: start..self.bytes.len() });
    }
}

/// An IPv6 socket also sends IPv4, so it gets both options. Where the system refuses one, voice
/// without its marking is better than none.
fn mark(socket: &UdpSocket, ipv6: bool, dscp: u8) {
    let (socket, field) = (SockRef::from(socket), u32::from(dscp & 0x3f) << 2);
    let _ = socket.set_tos_v4(field);
    if ipv6 {
        #[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
        let _ = socket.set_tclass_v6(field);
    }
}
