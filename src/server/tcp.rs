//! SIP over TCP, with or without TLS and WebSocket: one task for each connection.

use std::io;
use std::mem::MaybeUninit;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Poll, ready};
use std::time::Duration;

use pressel_sip::{Flow, Framer, Transport};
use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::{Instant, timeout};
use tokio_rustls::TlsAcceptor;

use super::framing::{Ending, Framing, Unit};
use super::outlet::{self, Outgoing, Outlet};
use super::tls;
use super::transport::{self, Inbound, Report};
use super::websocket::WebSocket;
use crate::config::Dscp;
use crate::porter::Porter;

/// How long a connection may take to open, to bring a whole message, or to take one of ours: 64*T1.
const PATIENCE: Duration = Duration::from_secs(32);
/// Longer than a registration lasts, so only a peer that has gone is ever this quiet.
const IDLE: Duration = Duration::from_secs(3900);

trait Stream: AsyncRead + AsyncWrite + Unpin {}

impl<S: AsyncRead + AsyncWrite + Unpin> Stream for S {}

pub(super) async fn accept(
    (listener, transport, acceptor): (TcpListener, Transport, Option<TlsAcceptor>),
    porter: Porter,
    dscp: Dscp,
    reporter: mpsc::Sender<Report>,
) {
    let quiet = Arc::new(Semaphore::new(1));
    loop {
        // Lets whoever has been dismissed close their socket, and calls go on during a flood.
        tokio::task::yield_now().await;
        let accepted = listener.accept().await.and_then(|(stream, remote)| {
            Ok((Flow { transport, local: stream.local_addr()?, remote }, stream))
        });
        let (flow, stream) = match accepted {
            Ok(accepted) => accepted,
            Err(error) => {
                tracing::warn!(
                    "cannot accept a SIP connection: {error}; check the limit on open files"
                );
                tokio::time::sleep(Duration::from_millis(250)).await;
                continue;
            }
        };
        let Some(pass) = porter.admit(flow.remote.ip()) else {
            warn_seldom(
                &quiet,
                || tracing::warn!(from = %flow, "no room for another SIP connection; raise the limit on open files"),
            );
            continue;
        };
        let (outlet, outgoing) = outlet::open(Some(pass.clone()));
        if reporter.send(Report::Opened(flow, outlet)).await.is_err() {
            return;
        }
        let framing: Box<dyn Framing> = match transport.is_websocket() {
            true => Box::new(WebSocket::new()),
            false => Box::new((Framer::server(), flow)),
        };
        let mut connection =
            Connection { flow, framing, outgoing, reporter: Some(reporter.clone()) };
        let (acceptor, quiet) = (acceptor.clone(), quiet.clone());
        tokio::spawn(async move {
            let serve = async {
                match (tune(stream, flow, dscp), acceptor) {
                    (Ok(stream), Some(acceptor)) => {
                        let stream = tls::accept(acceptor, stream).await;
                        stream.as_ref().err().inspect(|error| explain(flow, error, &quiet));
                        connection.run(stream).await
                    }
                    (stream, _) => connection.run(stream).await,
                }
            };
            tokio::select! {
                () = serve => {}
                () = pass.dismissed() => tracing::debug!(peer = %flow, "closed a connection that proved nothing"),
            }
            connection.close().await;
        });
    }
}

fn explain(flow: Flow, error: &io::Error, quiet: &Arc<Semaphore>) {
    if error.kind() == io::ErrorKind::InvalidData {
        warn_seldom(
            quiet,
            || tracing::warn!(from = %flow, "no TLS: {error}; check that the phone uses TLS on this port, and trusts the certificate"),
        );
    }
}

/// Only once a second, since anyone can give cause.
fn warn_seldom(quiet: &Arc<Semaphore>, warn: impl FnOnce()) {
    if let Ok(turn) = quiet.clone().try_acquire_owned() {
        warn();
        tokio::spawn(async move {
            tokio::time::sleep(Duration::from_secs(1)).await;
            drop(turn);
        });
    }
}

/// Opens a connection for `flow`, with TLS if a `peer` is given, and holds its `place` while it
/// lasts. What is sent to it meanwhile waits.
pub(super) fn connect(
    flow: Flow,
    (peer, place): (Option<tls::Peer>, Option<OwnedSemaphorePermit>),
    dscp: Dscp,
    reporter: mpsc::Sender<Report>,
) -> Outlet {
    let (outlet, outgoing) = outlet::open(None);
    let framing = Box::new((Framer::client(), flow));
    let mut connection = Connection { flow, framing, outgoing, reporter: Some(reporter) };
    tokio::spawn(async move {
        let stream = open(flow, dscp).await;
        if stream.is_ok() {
            connection.report(Inbound::Connected(flow)).await;
        }
        let Some(peer) = peer else { return connection.run(stream).await };
        let secure = async { peer.secure(stream?).await };
        // Only the administrator can put a certificate right.
        let warn = |error: &io::Error| tracing::warn!(peer = %flow, "cannot connect: {error}");
        connection.run(secure.await.inspect_err(warn)).await;
        drop(place);
    });
    outlet
}

async fn open(flow: Flow, dscp: Dscp) -> io::Result<TcpStream> {
    let socket = if flow.remote.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.bind(SocketAddr::new(flow.local.ip(), 0))?;
    // Given the very port that it is to call on this machine, a socket would answer itself.
    if socket.local_addr()? == flow.remote {
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    tune(timeout(PATIENCE, socket.connect(flow.remote)).await??, flow, dscp)
}

fn tune(stream: TcpStream, flow: Flow, dscp: Dscp) -> io::Result<TcpStream> {
    stream.set_nodelay(true)?;
    transport::mark(&SockRef::from(&stream), flow.local, dscp);
    Ok(stream)
}

struct Connection {
    flow: Flow,
    framing: Box<dyn Framing>,
    outgoing: Outgoing,
    /// Until the connection has been reported closed.
    reporter: Option<mpsc::Sender<Report>>,
}

impl Connection {
    async fn run(&mut self, stream: io::Result<impl Stream>) {
        let ended = match stream {
            Ok(stream) => self.carry(stream).await,
            Err(error) => Err(error),
        };
        if let Err(error) = ended {
            tracing::debug!(peer = %self.flow, "connection ended: {error}");
        }
        self.close().await;
    }

    /// A second report could be taken for the end of a newer connection to the same peer.
    async fn close(&mut self) {
        self.report(Inbound::Closed(self.flow)).await;
        self.reporter = None;
    }

    async fn carry(&mut self, mut stream: impl Stream) -> io::Result<()> {
        let mut deadline = Instant::now() + PATIENCE;
        loop {
            let began_between = !self.framing.is_mid_message();
            tokio::select! {
                biased;
                packet = self.outgoing.recv() => match packet {
                    Some(packet) => write(&mut stream, &self.framing.wrap(packet)).await?,
                    None => return Ok(()),
                },
                () = tokio::time::sleep_until(deadline) => return Err(io::ErrorKind::TimedOut.into()),
                more = read(&mut stream, &mut *self.framing) => {
                    if !more? {
                        return self.finish(&mut stream).await;
                    }
                    let progressed = self.deliver(&mut stream).await?;
                    // A message that trickles in does not earn more time with each byte.
                    if !self.framing.is_mid_message() && progressed {
                        deadline = Instant::now() + IDLE;
                    } else if self.framing.is_mid_message() && (began_between || progressed) {
                        deadline = Instant::now() + PATIENCE;
                    }
                }
            }
        }
    }

    /// Returns whether anything whole had come.
    async fn deliver(&mut self, stream: &mut impl Stream) -> io::Result<bool> {
        let mut any = false;
        loop {
            match self.framing.pop() {
                Ok(Some(Unit::Message(packet))) => {
                    self.report(Inbound::Packet(self.flow, packet)).await
                }
                Ok(Some(Unit::Reply(bytes))) => write(stream, &bytes).await?,
                Ok(None) => return Ok(any),
                Err(Ending { fault, farewell }) => {
                    if fault.is_some() {
                        self.report(Inbound::Garbled).await;
                    }
                    self.finish(stream).await?;
                    write(stream, &farewell).await?;
                    return Err(io::Error::other(
                        fault.unwrap_or_else(|| "closed by the peer".into()),
                    ));
                }
            }
            any = true;
        }
    }

    /// Nothing more will be read, but the answers to what was read are still due.
    async fn finish(&mut self, stream: &mut impl Stream) -> io::Result<()> {
        self.close().await;
        while let Some(packet) = self.outgoing.recv().await {
            write(stream, &self.framing.wrap(packet)).await?;
        }
        Ok(())
    }

    async fn report(&mut self, inbound: Inbound) {
        if let Some(reporter) = &self.reporter {
            // It fails only when the server is stopping.
            _ = reporter.send(Report::Inbound(inbound)).await;
        }
    }
}

/// Returns whether the peer may send more. No buffer is held while the connection idles.
async fn read(stream: &mut impl Stream, framing: &mut dyn Framing) -> io::Result<bool> {
    std::future::poll_fn(|cx| {
        let mut space = [MaybeUninit::uninit(); 16 * 1024];
        let mut buffer = ReadBuf::uninit(&mut space);
        ready!(Pin::new(&mut *stream).poll_read(cx, &mut buffer))?;
        framing.push(buffer.filled());
        Poll::Ready(Ok(!buffer.filled().is_empty()))
    })
    .await
}

async fn write(stream: &mut impl Stream, packet: &[u8]) -> io::Result<()> {
    timeout(PATIENCE, stream.write_all(packet)).await??;
    timeout(PATIENCE, stream.flush()).await?
}
