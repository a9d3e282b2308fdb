//! The generator's sockets. Radios share them, and the kernel notes when each packet came.

use std::io::{self, IoSliceMut};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant, SystemTime};

use anyhow::Context;
use mio::net::UdpSocket;
use mio::{Events, Interest, Poll, Token};
use nix::sys::socket::{
    ControlMessageOwned, MsgFlags, MultiHeaders, SockaddrStorage, recvmmsg, setsockopt, sockopt,
};
use nix::sys::time::TimeSpec;
use socket2::SockRef;

use super::town::{Town, Who};

/// A socket, by its number.
pub(super) type Door = usize;

pub(super) const SIP: Door = 0;
pub(super) const ECHO: Door = 1;
/// SIP for those with wrong passwords. The server slows their address, so on loopback they have their own.
pub(super) const IMPOSTORS: Door = 2;
/// Of each kind. The server gives two legs with one address a port each, and fills a port with 128
/// legs, so with this many it uses no more ports than for real radios.
const POOL: usize = 256;
/// Floor control of those who talk. These and the three above are read as soon as anything comes.
const PROMPT: Range<Door> = 3..3 + POOL;
/// What those hear who are not counted as listeners.
pub(super) const VISITING: Range<Door> = PROMPT.end..PROMPT.end + POOL;
const LISTENING: Range<Door> = VISITING.end..VISITING.end + POOL;

/// How often each of the other sockets is read.
pub(super) const SWEEP: Duration = Duration::from_millis(100);
const BUFFER: usize = 4 << 20;
const BATCH: usize = 64;
/// More than the server sends over UDP.
const MAX_DATAGRAM: usize = 4096;

pub(super) struct Arrival<'a> {
    pub(super) door: Door,
    pub(super) from_port: u16,
    pub(super) at: Instant,
    pub(super) bytes: &'a [u8],
}

pub(super) struct Network {
    sockets: Vec<(UdpSocket, SocketAddr)>,
    /// The port after each, which is held so that the server's RTCP troubles nobody else.
    _reports: Vec<UdpSocket>,
    poll: Poll,
    events: Events,
    /// Those that are read promptly, and may have something.
    ready: Vec<Door>,
    /// The next to be swept, and when.
    sweep: (Door, Instant),
}

impl Network {
    pub(super) fn open(server: SocketAddr) -> anyhow::Result<Self> {
        _ = rlimit::increase_nofile_limit(1 << 20);
        let ip = crate::server::facing(server).context("there is no route to the server")?;
        let (poll, mut sockets, mut reports) = (Poll::new()?, Vec::new(), Vec::new());
        for door in 0..LISTENING.end {
            let is_apart = door == IMPOSTORS && ip == Ipv4Addr::LOCALHOST;
            let ip = if is_apart { Ipv4Addr::new(127, 0, 0, 2).into() } else { ip };
            let (mut socket, report) =
                pair(ip).context("cannot open the radios' ports. Raise the limit on open files")?;
            _ = SockRef::from(&socket).set_recv_buffer_size(BUFFER);
            _ = SockRef::from(&socket).set_send_buffer_size(BUFFER);
            _ = SockRef::from(&report).set_recv_buffer_size(0);
            setsockopt(&socket, sockopt::ReceiveTimestampns, &true)?;
            if door < PROMPT.end {
                poll.registry().register(&mut socket, Token(door), Interest::READABLE)?;
            }
            let address = socket.local_addr()?;
            sockets.push((socket, address));
            reports.push(report);
        }
        let (events, sweep) = (Events::with_capacity(PROMPT.end), (PROMPT.end, Instant::now()));
        Ok(Self { sockets, _reports: reports, poll, events, ready: Vec::new(), sweep })
    }

    /// Where someone takes audio, and floor control.
    pub(super) fn doors(town: &Town, who: Who) -> (Door, Door) {
        let (Who::Radio(n) | Who::Idle(n) | Who::Caller(n) | Who::Victim(n) | Who::Impostor(n)) =
            who;
        let n = n as usize;
        let audio =
            if matches!(who, Who::Radio(_)) { LISTENING } else { VISITING }.start + n % POOL;
        let place = 2 * town.group_of(who) as usize + n % 2;
        (audio, if town.is_talker(who) { PROMPT.start + place % POOL } else { audio })
    }

    pub(super) fn address(&self, door: Door) -> SocketAddr {
        self.sockets[door].1
    }

    /// A datagram that cannot be sent shows as one that was lost.
    pub(super) fn send(&self, door: Door, to: SocketAddr, bytes: &[u8]) {
        _ = self.sockets[door].0.send_to(bytes, to);
    }

    /// Waits for something to read, but not past `until`. Returns the sockets to read.
    pub(super) fn wait(&mut self, until: Instant) -> io::Result<Vec<Door>> {
        let until = if self.ready.is_empty() { until.min(self.sweep.1) } else { Instant::now() };
        let timeout = until.saturating_duration_since(Instant::now());
        match self.poll.poll(&mut self.events, Some(timeout)) {
            Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
            _ => self.ready.extend(self.events.iter().map(|event| event.token().0)),
        }
        let (now, swept) = (Instant::now(), LISTENING.end - PROMPT.end);
        let mut doors = std::mem::take(&mut self.ready);
        self.sweep.1 = self.sweep.1.max(now.checked_sub(SWEEP).unwrap_or(now));
        // A few at a time, so that what is due is not kept waiting.
        for _ in 0..16 {
            let (door, due) = self.sweep;
            if due > now {
                break;
            }
            doors.push(door);
            let next = if door + 1 == LISTENING.end { PROMPT.end } else { door + 1 };
            self.sweep = (next, due + SWEEP / swept as u32);
        }
        doors.sort_unstable();
        doors.dedup();
        Ok(doors)
    }

    /// Reads one batch. If there is more, the socket is among the next to be read.
    pub(super) fn read<'a>(&mut self, door: Door, into: &'a mut Batch) -> Vec<Arrival<'a>> {
        let Batch { headers, buffers, epoch } = into;
        let mut slices = buffers.each_mut().map(|buffer| [IoSliceMut::new(buffer)]);
        let socket = self.sockets[door].0.as_raw_fd();
        let read = recvmmsg(socket, headers, &mut slices, MsgFlags::empty(), None);
        let facts = Vec::from_iter(read.into_iter().flatten().map(|it| {
            let stamp = it.cmsgs().into_iter().flatten().find_map(|message| match message {
                ControlMessageOwned::ScmTimestampns(at) => Some(Duration::from(at)),
                _ => None,
            });
            let at = stamp.map_or_else(Instant::now, |at| epoch.0 + at.saturating_sub(epoch.1));
            (it.address.as_ref().and_then(port).unwrap_or(0), at, it.bytes.min(MAX_DATAGRAM))
        }));
        self.ready.extend((facts.len() == BATCH).then_some(door));
        let arrival = |((from_port, at, length), buffer): (_, &'a Vec<u8>)| Arrival {
            door,
            from_port,
            at,
            bytes: &buffer[..length],
        };
        facts.into_iter().zip(buffers.iter()).map(arrival).collect()
    }
}

/// Room for what one read brings.
pub(super) struct Batch {
    headers: MultiHeaders<SockaddrStorage>,
    buffers: [Vec<u8>; BATCH],
    /// One moment on our clock and on that of the kernel's stamps.
    epoch: (Instant, Duration),
}

impl Batch {
    pub(super) fn new() -> Self {
        Self {
            headers: MultiHeaders::preallocate(BATCH, Some(nix::cmsg_space!(TimeSpec))),
            buffers: std::array::from_fn(|_| vec![0; MAX_DATAGRAM]),
            epoch: (Instant::now(), SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()),
        }
    }
}

fn port(address: &SockaddrStorage) -> Option<u16> {
    address.as_sockaddr_in().map(|it| it.port()).or(address.as_sockaddr_in6().map(|it| it.port()))
}

/// Two free ports in a row.
fn pair(ip: IpAddr) -> io::Result<(UdpSocket, UdpSocket)> {
    let attempt = || {
        let first = UdpSocket::bind((ip, 0).into())?;
        let next = first.local_addr()?.port().checked_add(1).ok_or(io::ErrorKind::AddrInUse)?;
        Ok((first, UdpSocket::bind((ip, next).into())?))
    };
    (0..100).find_map(|_| attempt().ok()).map_or_else(attempt, Ok)
}
