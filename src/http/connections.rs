//! A listener that holds only so many connections, and drops those that have gone quiet.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::extract::connect_info::Connected;
use axum::serve::IncomingStream;
use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, Sleep};

use crate::porter::{Pass, Porter};

/// How long a new connection may say nothing.
const OPENING: Duration = Duration::from_secs(10);
/// The same later on: longer than the largest import takes. An event stream is never this quiet.
const IDLE: Duration = Duration::from_secs(300);

const FULL: &[u8] =
    b"HTTP/1.1 503 Too Many Connections\r\nRetry-After: 5\r\nContent-Length: 0\r\n\r\n";

pub(super) struct Listener {
    tcp: TcpListener,
    porter: Porter,
}

impl Listener {
    pub(super) fn new(tcp: std::net::TcpListener, porter: Porter) -> io::Result<Self> {
        Ok(Self { tcp: TcpListener::from_std(tcp)?, porter })
    }
}

impl axum::serve::Listener for Listener {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        loop {
            // Lets whoever has been dismissed close their socket.
            tokio::task::yield_now().await;
            let (stream, peer) = axum::serve::Listener::accept(&mut self.tcp).await;
            let Some(pass) = self.porter.admit(peer.ip()) else {
                _ = SockRef::from(&stream).send(FULL);
                continue;
            };
            // A grant of the floor must not wait for the acknowledgement of the report before it.
            _ = stream.set_nodelay(true);
            let (quiet, dismissed) =
                (Box::pin(tokio::time::sleep(OPENING)), pass.clone().dismissed());
            return (
                Connection { stream, quiet, dismissed: Some(Box::pin(dismissed)), pass },
                peer,
            );
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.tcp.local_addr()
    }
}

pub(super) struct Connection {
    stream: TcpStream,
    quiet: Pin<Box<Sleep>>,
    /// Gone once it has ended.
    dismissed: Option<Pin<Box<dyn Future<Output = ()> + Send>>>,
    pub(super) pass: Pass,
}

impl Connected<IncomingStream<'_, Listener>> for Pass {
    fn connect_info(stream: IncomingStream<'_, Listener>) -> Self {
        stream.io().pass.clone()
    }
}

impl Connection {
    fn timed<T>(
        &mut self,
        cx: &mut Context<'_>,
        progress: Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        self.dismissed.take_if(|it| it.as_mut().poll(cx).is_ready());
        if self.dismissed.is_none() {
            return Poll::Ready(Err(io::ErrorKind::TimedOut.into()));
        }
        if progress.is_ready() {
            self.quiet.as_mut().reset(Instant::now() + IDLE);
            return progress;
        }
        ready!(self.quiet.as_mut().poll(cx));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let progress = Pin::new(&mut self.stream).poll_read(cx, buffer);
        self.timed(cx, progress)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let progress = Pin::new(&mut self.stream).poll_write(cx, bytes);
        self.timed(cx, progress)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
