//! A radio's sockets: one path for SIP, and the UDP ports of its calls.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::{Buf, Bytes, BytesMut};
use pressel_sip::{Flow, Frame, Framer, MAX_MESSAGE, Transport};
use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpStream, UdpSocket};

use super::client::{Ports, Transmit};
use crate::config::Endpoint;
use crate::server::tls;

const CONNECT_TIME: Duration = Duration::from_secs(8);
const RECONNECT_PAUSE: Duration = Duration::from_secs(1);
/// Bytes that wait for a server that has stopped reading: some hundreds of requests.
const MAX_UNSENT: usize = 1 << 20;
/// A free port nearly always has a free neighbour, so this many fail only when ports have run out.
const MAX_BIND_TRIES: usize = 64;

/// Where the server is, and how it must prove who it is if that is by TLS.
#[derive(Clone)]
pub(crate) struct Uplink {
    pub(crate) endpoint: Endpoint,
    pub(crate) proof: Option<tls::Peer>,
}

impl From<Endpoint> for Uplink {
    fn from(endpoint: Endpoint) -> Self {
        Self { endpoint, proof: None }
    }
}

pub(super) enum Arrival<'a> {
    Sip(Bytes),
    Media { port: u16, from: SocketAddr, datagram: &'a [u8] },
    Unreachable(io::Error),
    Reconnected(Flow),
}

pub(super) struct Network {
    sip: Sip,
    server: Option<Uplink>,
    media: Vec<(u16, UdpSocket)>,
    /// The server sends RTCP to the port above each audio port. No other program should get it.
    _rtcp: Vec<std::net::UdpSocket>,
    /// Where the next search of `media` starts, so that a busy port cannot starve the others.
    turn: usize,
    buffer: Box<[u8]>,
}

enum Sip {
    Udp(UdpSocket),
    Tcp(Box<Connection>),
    Reconnecting(Attempt),
}

type Attempt = Pin<Box<dyn Future<Output = io::Result<(Sip, Flow)>> + Send>>;

impl Sip {
    async fn open(Uplink { endpoint: server, proof }: Uplink) -> io::Result<(Self, Flow)> {
        if server.transport.is_reliable() {
            let (connection, flow) = Connection::open(server.address, proof).await?;
            return Ok((Self::Tcp(connection.into()), flow));
        }
        let socket = UdpSocket::bind((facing(server.address), 0)).await?;
        socket.connect(server.address).await?;
        let flow = Flow::udp(socket.local_addr()?, server.address);
        Ok((Self::Udp(socket), flow))
    }

    /// One attempt, after a `pause`.
    fn later(server: Option<Uplink>, pause: Duration) -> Self {
        Self::Reconnecting(Box::pin(async move {
            let Some(server) = server else { return std::future::pending().await };
            tokio::time::sleep(pause).await;
            Self::open(server).await
        }))
    }
}

impl Network {
    /// Opens the path to `server`, and ports for so many `calls` on the address that it leaves from.
    pub(super) async fn open(server: Uplink, calls: usize) -> io::Result<(Self, Flow, Vec<Ports>)> {
        let (sip, flow) = Sip::open(server.clone()).await?;
        Self::with_ports(sip, Some(server), flow, calls).await
    }

    /// The same with no wait. The flow is void until [`Arrival::Reconnected`] brings the real one.
    pub(super) async fn open_later(
        server: Option<Uplink>,
        calls: usize,
    ) -> io::Result<(Self, Flow, Vec<Ports>)> {
        let nowhere =
            (server.as_ref().map_or([0_u8; 4].into(), |it| facing(it.endpoint.address)), 0).into();
        let sip = Sip::later(server.clone(), Duration::ZERO);
        Self::with_ports(sip, server, Flow::udp(nowhere, nowhere), calls).await
    }

    pub(super) fn has_server(&self) -> bool {
        self.server.is_some()
    }

    async fn with_ports(
        sip: Sip,
        server: Option<Uplink>,
        flow: Flow,
        calls: usize,
    ) -> io::Result<(Self, Flow, Vec<Ports>)> {
        let (mut media, mut rtcp, mut ports) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..calls {
            let (audio, above) = bind_pair(flow.local.ip())?;
            let floor = UdpSocket::bind((flow.local.ip(), 0)).await?;
            let call =
                Ports { audio: audio.local_addr()?.port(), floor: floor.local_addr()?.port() };
            media.extend([(call.floor, floor), (call.audio, audio)]);
            rtcp.push(above);
            ports.push(call);
        }
        let buffer = vec![0; MAX_MESSAGE].into();
        Ok((Self { sip, server, media, _rtcp: rtcp, turn: 0, buffer }, flow, ports))
    }

    /// What cannot be sent now is lost, as it might be on the way: SIP and floor control repeat.
    pub(super) fn send(&mut self, transmit: Transmit) -> io::Result<()> {
        // Tokio's own `try_send` refuses until the reactor has once seen the socket writable.
        match (transmit, &mut self.sip) {
            (Transmit::Media { port, to, packet }, _) => {
                for (_, socket) in self.media.iter().filter(|(own, _)| *own == port) {
                    let _ = SockRef::from(socket).send_to(&packet, &to.into());
                }
            }
            (Transmit::Sip(packet), Sip::Udp(socket)) => {
                match SockRef::from(&*socket).send(&packet) {
                    Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(error),
                    _ => {}
                }
            }
            (Transmit::Sip(packet), Sip::Tcp(tcp)) if tcp.unsent.len() < MAX_UNSENT => {
                tcp.unsent.extend_from_slice(&packet);
            }
            (Transmit::Sip(_), Sip::Tcp(_)) => {}
            (Transmit::Sip(_), Sip::Reconnecting(_)) => return Err(ErrorKind::NotConnected.into()),
        }
        Ok(())
    }

    pub(super) fn poll(&mut self, cx: &mut Context<'_>) -> Poll<Arrival<'_>> {
        if let Poll::Ready(arrival) = self.poll_sip(cx) {
            return Poll::Ready(arrival);
        }
        let count = self.media.len();
        for at in (self.turn..count).chain(0..self.turn) {
            let (port, socket) = &self.media[at];
            let mut read = ReadBuf::new(&mut self.buffer);
            match socket.poll_recv_from(cx, &mut read) {
                Poll::Ready(Ok(from)) => {
                    let length = read.filled().len();
                    self.turn = at + 1;
                    return Poll::Ready(Arrival::Media {
                        port: *port,
                        from,
                        datagram: &self.buffer[..length],
                    });
                }
                Poll::Ready(Err(_)) => cx.waker().wake_by_ref(),
                Poll::Pending => {}
            }
        }
        Poll::Pending
    }

    fn poll_sip(&mut self, cx: &mut Context<'_>) -> Poll<Arrival<'static>> {
        let mut read = ReadBuf::new(&mut self.buffer);
        Poll::Ready(match &mut self.sip {
            Sip::Udp(socket) => match ready!(socket.poll_recv(cx, &mut read)) {
                Ok(()) => Arrival::Sip(Bytes::copy_from_slice(read.filled())),
                Err(error) => Arrival::Unreachable(error),
            },
            Sip::Tcp(connection) => match ready!(connection.poll(cx, &mut read)) {
                Ok(message) => Arrival::Sip(message),
                Err(error) => {
                    self.sip = Sip::later(self.server.clone(), RECONNECT_PAUSE);
                    Arrival::Unreachable(error)
                }
            },
            Sip::Reconnecting(attempt) => match ready!(attempt.as_mut().poll(cx)) {
                Ok((sip, flow)) => {
                    self.sip = sip;
                    Arrival::Reconnected(flow)
                }
                Err(error) => {
                    self.sip = Sip::later(self.server.clone(), RECONNECT_PAUSE);
                    Arrival::Unreachable(error)
                }
            },
        })
    }
}

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

struct Connection {
    stream: Box<dyn Stream>,
    framer: Framer,
    unsent: BytesMut,
}

impl Connection {
    async fn open(server: SocketAddr, proof: Option<tls::Peer>) -> io::Result<(Self, Flow)> {
        let connected = tokio::time::timeout(CONNECT_TIME, TcpStream::connect(server)).await;
        let stream = connected.map_err(|_| ErrorKind::TimedOut)??;
        stream.set_nodelay(true)?;
        let local = stream.local_addr()?;
        let (transport, stream): (_, Box<dyn Stream>) = match proof {
            Some(proof) => (Transport::Tls, Box::new(proof.secure(stream).await?)),
            None => (Transport::Tcp, Box::new(stream)),
        };
        let flow = Flow { transport, local, remote: server };
        Ok((Self { stream, framer: Framer::client(), unsent: BytesMut::new() }, flow))
    }

    /// Writes what it can, and reads the next message.
    fn poll(&mut self, cx: &mut Context<'_>, read: &mut ReadBuf<'_>) -> Poll<io::Result<Bytes>> {
        while !self.unsent.is_empty()
            && let Poll::Ready(written) = Pin::new(&mut self.stream).poll_write(cx, &self.unsent)?
        {
            self.unsent.advance(written);
        }
        // TLS may be holding some back.
        _ = Pin::new(&mut self.stream).poll_flush(cx)?;
        loop {
            match self.framer.pop().map_err(|_| io::Error::other("what came back is not SIP"))? {
                Some(Frame::Message(message)) => return Poll::Ready(Ok(message)),
                Some(Frame::Ping | Frame::Pong) => continue,
                None => read.clear(),
            }
            ready!(Pin::new(&mut self.stream).poll_read(cx, read))?;
            if read.filled().is_empty() {
                return Poll::Ready(Err(io::Error::other("the server closed the connection")));
            }
            self.framer.push(read.filled());
        }
    }
}

/// The address to bind for `server`. The system narrows an unspecified one when it connects.
fn facing(server: SocketAddr) -> IpAddr {
    if server.is_ipv4() { [0_u8; 4].into() } else { [0_u8; 16].into() }
}

/// An even port for RTP, and the one above it (RFC 3550 11).
fn bind_pair(address: IpAddr) -> io::Result<(UdpSocket, std::net::UdpSocket)> {
    for _ in 0..MAX_BIND_TRIES {
        let first = std::net::UdpSocket::bind((address, 0))?;
        let port = first.local_addr()?.port();
        let Ok(second) = std::net::UdpSocket::bind((address, port ^ 1)) else { continue };
        let (even, odd) = if port % 2 == 0 { (first, second) } else { (second, first) };
        even.set_nonblocking(true)?;
        return Ok((UdpSocket::from_std(even)?, odd));
    }
    Err(io::Error::other("no two neighbouring UDP ports are free"))
}
