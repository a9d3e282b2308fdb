//! Many datagrams to a system call on Linux, and one at a time elsewhere.

use std::net::SocketAddr;
use std::ops::Range;

use super::sockets::Door;
use crate::rtp::MAX_DATAGRAM;

#[cfg(target_os = "linux")]
pub(super) use self::linux::Syscalls;
#[cfg(not(target_os = "linux"))]
pub(super) use self::plain::Syscalls;

/// Datagrams read from one socket before the next has its turn.
pub(super) const RECEIVE_BATCH: usize = 32;

/// A datagram that was read. The spare byte shows one that is too long.
#[derive(Clone)]
pub(super) struct Incoming {
    pub(super) from: Option<SocketAddr>,
    pub(super) length: usize,
    pub(super) bytes: [u8; MAX_DATAGRAM + 1],
}

/// A datagram to be sent, whose bytes lie in a buffer shared with others.
pub(super) struct Outgoing {
    pub(super) door: Door,
    pub(super) dscp: u8,
    pub(super) to: SocketAddr,
    pub(super) bytes: Range<usize>,
}

#[cfg(unix)]
pub(super) fn to_std(address: &nix::sys::socket::SockaddrStorage) -> Option<SocketAddr> {
    let v4 = address.as_sockaddr_in().map(|address| SocketAddr::from(*address));
    v4.or_else(|| address.as_sockaddr_in6().map(|address| SocketAddr::from(*address)))
}

#[cfg(target_os = "linux")]
mod linux {
    use std::array;
    use std::io::{self, IoSlice, IoSliceMut};
    use std::os::fd::AsRawFd;

    use mio::net::UdpSocket;
    use nix::sys::socket::{MsgFlags, MultiHeaders, SockaddrStorage, recvmmsg, sendmmsg};

    use super::{Incoming, Outgoing, RECEIVE_BATCH, to_std};
    use crate::relay::SLICE;

    pub(in crate::plane) struct Syscalls {
        /// Two sets, since sending overwrites the pointers at which senders' addresses are stored.
        receiving: MultiHeaders<SockaddrStorage>,
        sending: MultiHeaders<SockaddrStorage>,
        destinations: Vec<Option<SockaddrStorage>>,
    }

    impl Syscalls {
        pub(in crate::plane) fn new() -> Self {
            Self {
                receiving: MultiHeaders::preallocate(RECEIVE_BATCH, None),
                sending: MultiHeaders::preallocate(SLICE, None),
                destinations: Vec::with_capacity(SLICE),
            }
        }

        /// Returns how many were read. Fewer than there is room for means that none is left.
        pub(in crate::plane) fn receive(
            &mut self,
            socket: &UdpSocket,
            into: &mut [Incoming; RECEIVE_BATCH],
        ) -> io::Result<usize> {
            let mut read = [(None, 0); RECEIVE_BATCH];
            let mut buffers = into.each_mut().map(|slot| [IoSliceMut::new(&mut slot.bytes)]);
            let flags = MsgFlags::empty();
            let results =
                recvmmsg(socket.as_raw_fd(), &mut self.receiving, &mut buffers, flags, None)?;
            let mut count = 0;
            for (result, read) in results.zip(&mut read) {
                *read = (result.address.as_ref().and_then(to_std), result.bytes);
                count += 1;
            }
            for (slot, read) in into.iter_mut().zip(read).take(count) {
                (slot.from, slot.length) = read;
            }
            Ok(count)
        }

        /// Returns how many were sent. An error is that of the first.
        pub(in crate::plane) fn send(
            &mut self,
            socket: &UdpSocket,
            datagrams: &[Outgoing],
            bytes: &[u8],
        ) -> io::Result<usize> {
            self.destinations.clear();
            self.destinations.extend(datagrams.iter().take(SLICE).map(|d| Some(d.to.into())));
            let buffers: [_; SLICE] = array::from_fn(|index| {
                [IoSlice::new(datagrams.get(index).map_or(&[], |d| &bytes[d.bytes.clone()]))]
            });
            let (fd, flags) = (socket.as_raw_fd(), MsgFlags::empty());
            Ok(sendmmsg(fd, &mut self.sending, &buffers, &self.destinations, [], flags)?.count())
        }
    }
}

/// Built for tests on Linux too, so that it is known to work.
#[cfg(any(test, not(target_os = "linux")))]
mod plain {
    use std::io;

    use mio::net::UdpSocket;

    use super::{Incoming, Outgoing, RECEIVE_BATCH};

    pub(in crate::plane) struct Syscalls;

    impl Syscalls {
        pub(in crate::plane) fn new() -> Self {
            Self
        }

        pub(in crate::plane) fn receive(
            &mut self,
            socket: &UdpSocket,
            into: &mut [Incoming; RECEIVE_BATCH],
        ) -> io::Result<usize> {
            for (count, slot) in into.iter_mut().enumerate() {
                (slot.from, slot.length) = match socket.recv_from(&mut slot.bytes) {
                    Ok((length, from)) => (Some(from), length),
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(count),
                    // Windows reports here that an earlier packet bounced, or that one was too long.
                    Err(_) => (None, 0),
                };
            }
            Ok(RECEIVE_BATCH)
        }

        pub(in crate::plane) fn send(
            &mut self,
            socket: &UdpSocket,
            datagrams: &[Outgoing],
            bytes: &[u8],
        ) -> io::Result<usize> {
            let Some(first) = datagrams.first() else { return Ok(0) };
            socket.send_to(&bytes[first.bytes.clone()], first.to).map(|_| 1)
        }
    }

    #[test]
    fn a_datagram_crosses_loopback_without_batching() -> io::Result<()> {
        let mut socket = UdpSocket::bind(([127, 0, 0, 1], 0).into())?;
        let mut poll = mio::Poll::new()?;
        poll.registry().register(&mut socket, mio::Token(0), mio::Interest::READABLE)?;
        let to = socket.local_addr()?;
        let datagram = Outgoing { door: super::Door::at(to), dscp: 0, to, bytes: 1..4 };
        let mut into = std::array::from_fn(|_| Incoming { from: None, length: 0, bytes: [0; _] });

        assert_eq!(Syscalls::new().send(&socket, &[datagram], b"-abc-")?, 1);
        poll.poll(&mut mio::Events::with_capacity(1), Some(std::time::Duration::from_secs(10)))?;

        assert_eq!(Syscalls::new().receive(&socket, &mut into)?, 1);
        assert_eq!((into[0].from, &into[0].bytes[..into[0].length]), (Some(to), &b"abc"[..]));
        Ok(())
    }
}
