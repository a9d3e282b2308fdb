//! Asks other nodes for what only they have, such as a recording. Each errand has a connection and a
//! thread of its own, so that no floor waits behind it.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use rustls::{ClientConnection, StreamOwned};
use socket2::{Domain, Socket, Type};
use tokio::sync::Semaphore;

use super::node::{Member, Node};
use super::tls;

const CONNECT_TIME: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(10);
const MAX_REQUEST: u64 = 64 * 1024;
/// More than the longest recording.
const MAX_ANSWER: u64 = 256 << 20;
static AT_ONCE: Semaphore = Semaphore::const_new(32);

/// What answers another node's errand. It may wait for the disk.
pub(crate) type Server = Arc<dyn Fn(&[u8]) -> Vec<u8> + Send + Sync>;

pub(crate) struct Errands(Arc<Node>);

impl Errands {
    pub(super) fn new(node: Arc<Node>) -> Self {
        Self(node)
    }

    /// The answers of the other members, as far as they can be reached. Each is asked when its answer
    /// is wanted.
    pub(crate) fn ask<'a>(&'a self, request: &'a [u8]) -> impl Iterator<Item = Vec<u8>> {
        let (node, members) = (&*self.0, self.0.members.borrow().clone());
        let others = members.into_iter().filter(|(id, _)| *id != node.id());
        others.filter_map(|(_, member)| {
            let complain =
                |error: &anyhow::Error| tracing::warn!(node = member.name, "no answer: {error:#}");
            ask(node, &member, request).inspect_err(complain).ok()
        })
    }
}

fn ask(node: &Node, member: &Member, request: &[u8]) -> anyhow::Result<Vec<u8>> {
    let socket = Socket::new(Domain::for_address(member.address), Type::STREAM, None)?;
    socket.bind(&SocketAddr::new(node.address.ip(), 0).into())?;
    socket.connect_timeout(&member.address.into(), CONNECT_TIME)?;
    let (config, name) = node.credentials.to_call(member, tls::ERRAND)?;
    let mut stream =
        StreamOwned::new(ClientConnection::new(config, name)?, patient(socket.into())?);
    stream.write_all(request)?;
    stream.conn.send_close_notify();
    stream.flush()?;
    read(stream, MAX_ANSWER)
}

pub(super) fn answer(
    stream: tokio_rustls::server::TlsStream<tokio::net::TcpStream>,
    serve: Server,
) -> anyhow::Result<()> {
    let (place, (socket, connection)) = (AT_ONCE.try_acquire()?, stream.into_inner());
    let mut stream = StreamOwned::new(connection, patient(socket.into_std()?)?);
    std::thread::Builder::new().name("errand".into()).spawn(move || {
        let (_place, answer) = (place, serve(&read(&mut stream, MAX_REQUEST)?));
        stream.write_all(&answer)?;
        stream.conn.send_close_notify();
        anyhow::Ok(stream.flush()?)
    })?;
    Ok(())
}

fn patient(stream: TcpStream) -> std::io::Result<TcpStream> {
    stream.set_nonblocking(false)?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(PATIENCE)).map(|()| stream)
}

fn read(stream: impl Read, limit: u64) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(limit).read_to_end(&mut bytes)?;
    Ok(bytes)
}
