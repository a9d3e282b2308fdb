//! One TLS connection to each other member, made by the one with the lower number.
//!
//! It carries lines of text. An empty one says only that its sender is alive.

use std::collections::BTreeSet;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::Duration;

use anyhow::{Context, ensure};
use bytes::BytesMut;
use pressel_arbiter::NodeId;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::{Semaphore, mpsc};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsConnector;

use super::node::{Member, Node, Notice};
use super::{errands, tls};
use crate::control::cluster::Event;

/// Bytes that wait for a link, or in one line. A link that is this far behind is made again.
const MAX_WAITING: usize = 128 << 20;
/// Bytes that are read in one go: a millisecond or two of work.
const CHUNK: usize = 32 * 1024;
const REDIAL: Duration = Duration::from_millis(100);
/// Connections that have yet to prove whose they are.
const MAX_STRANGERS: usize = 64;
const KEY_LABEL: &[u8] = b"EXPORTER-pressel-trunk";

/// Dropping it closes its link.
pub(super) struct Outlet {
    queue: mpsc::UnboundedSender<Vec<u8>>,
    waiting: Arc<AtomicUsize>,
}

impl Outlet {
    /// Returns whether the link is of any more use.
    pub(super) fn send(&self, words: Vec<u8>) -> bool {
        self.waiting.fetch_add(words.len(), Ordering::Relaxed) < MAX_WAITING
            && self.queue.send(words).is_ok()
    }
}

pub(super) fn start(
    node: &Arc<Node>,
    listener: std::net::TcpListener,
    serve: errands::Server,
) -> io::Result<()> {
    tokio::spawn(listen(node.clone(), TcpListener::from_std(listener)?, serve));
    let (node, mut members, mut dialled) =
        (node.clone(), node.members.subscribe(), BTreeSet::new());
    tokio::spawn(async move {
        loop {
            let higher = Vec::from_iter(
                members.borrow_and_update().keys().copied().filter(|&it| it > node.id()),
            );
            for id in higher.into_iter().filter(|&id| dialled.insert(id)) {
                tokio::spawn(keep_dialling(node.clone(), id));
            }
            let Ok(()) = members.changed().await else { return };
        }
    });
    Ok(())
}

async fn keep_dialling(node: Arc<Node>, id: NodeId) {
    let mut members = node.members.subscribe();
    while let Ok(Some(member)) =
        members.wait_for(|all| all.contains_key(&id)).await.map(|all| all.get(&id).cloned())
    {
        if let Err(error) = dial(&node, &member).await {
            tracing::debug!(node = member.name, "cannot link: {error:#}");
        }
        sleep(REDIAL).await;
    }
}

async fn dial(node: &Node, member: &Member) -> anyhow::Result<()> {
    let (config, name) = node.credentials.to_call(member, tls::LINK)?;
    let socket = if member.address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.bind(SocketAddr::new(node.address.ip(), 0))?;
    let stream = timeout(silence(node) / 2, socket.connect(member.address)).await??;
    stream.set_nodelay(true)?;
    let mut stream =
        timeout(silence(node), TlsConnector::from(config).connect(name, stream)).await??;
    // The handshake is over for this end before the other has looked at its certificate.
    timeout(silence(node), stream.read_u8()).await??;
    let keys: [u8; 64] = stream.get_ref().1.export_keying_material([0; 64], KEY_LABEL, None)?;
    run(node, member, stream, keys).await;
    Ok(())
}

async fn listen(node: Arc<Node>, listener: TcpListener, serve: errands::Server) {
    let room = Arc::new(Semaphore::new(MAX_STRANGERS));
    loop {
        let Ok((stream, from)) = listener.accept().await else {
            sleep(REDIAL).await;
            continue;
        };
        let there = node
            .members
            .borrow()
            .values()
            .filter(|it| it.address.ip() == from.ip())
            .cloned()
            .collect::<Vec<_>>();
        let Some(place) = room.clone().try_acquire_owned().ok().filter(|_| !there.is_empty())
        else {
            continue;
        };
        let (node, serve) = (node.clone(), serve.clone());
        tokio::spawn(async move {
            if let Err(error) = answer(&node, (stream, place), there, serve).await {
                tracing::debug!(%from, "no link: {error:#}");
            }
        });
    }
}

async fn answer(
    node: &Node,
    (stream, place): (TcpStream, impl Send),
    callers: Vec<Member>,
    serve: errands::Server,
) -> anyhow::Result<()> {
    stream.set_nodelay(true)?;
    let stream =
        crate::server::tls::accept(node.credentials.to_answer(&callers)?.into(), stream).await?;
    drop(place);
    let connection = stream.get_ref().1;
    let member = tls::caller(connection, callers)?;
    if connection.alpn_protocol() == Some(tls::ERRAND) {
        return errands::answer(stream, serve);
    }
    let mut keys: [u8; 64] = connection.export_keying_material([0; 64], KEY_LABEL, None)?;
    keys.rotate_left(32);
    run(node, &member, stream, keys).await;
    Ok(())
}

/// `keys` are those for speech to the member, and then from it.
async fn run(node: &Node, member: &Member, stream: impl AsyncRead + AsyncWrite, keys: [u8; 64]) {
    static LINKS: AtomicU64 = AtomicU64::new(0);
    let (id, link) = (NodeId(member.number), LINKS.fetch_add(1, Ordering::Relaxed));
    let ((queue, words), waiting) = (mpsc::unbounded_channel(), Arc::new(AtomicUsize::new(0)));
    let keys = Box::new([0, 32].map(|from| std::array::from_fn(|at| keys[from + at])));
    let (outlet, event) =
        (Outlet { queue, waiting: waiting.clone() }, Event::Linked(id, member.address.ip(), keys));
    _ = node.notices.send(Notice::Up { node: id, link, outlet, event }).await;
    tracing::info!(node = member.name, "linked");

    let ((reader, writer), mut members) = (tokio::io::split(stream), node.members.subscribe());
    let has_left = async { members.wait_for(|all| all.get(&id) != Some(member)).await.map(drop) };
    let why = tokio::select! {
        outcome = read(node, reader, (id, link)) => outcome.err().map(|error| error.to_string()),
        outcome = write(node, writer, words, &waiting) => outcome.err().map(|error| error.to_string()),
        _ = has_left => Some("its lease has gone".into()),
    };
    tracing::warn!(node = member.name, why, "unlinked");
    _ = node.notices.send(Notice::Down(id, link)).await;
}

async fn read(
    node: &Node,
    mut reader: impl AsyncRead + Unpin,
    (id, link): (NodeId, u64),
) -> anyhow::Result<()> {
    let mut buffer = BytesMut::new();
    loop {
        let before = buffer.len();
        buffer.reserve(CHUNK);
        let count =
            timeout(silence(node), (&mut reader).take(CHUNK as u64).read_buf(&mut buffer)).await;
        ensure!(
            count.context("it has fallen silent")?.is_ok_and(|it| it > 0),
            "it has closed the link"
        );
        ensure!(buffer.len() < MAX_WAITING, "it has sent a line with no end");
        let Some(end) = memchr::memrchr(b'\n', &buffer[before..]) else { continue };
        let words = buffer.split_to(before + end + 1).freeze();
        if words.len() > 1 {
            node.notices
                .send(Notice::Words(id, link, words))
                .await
                .ok()
                .context("this node is stopping")?;
        }
    }
}

async fn write(
    node: &Node,
    mut writer: impl AsyncWrite + Unpin,
    mut queue: mpsc::UnboundedReceiver<Vec<u8>>,
    waiting: &AtomicUsize,
) -> io::Result<()> {
    let mut words = b"\n".to_vec();
    loop {
        writer.write_all(&words).await?;
        writer.flush().await?;
        words = match timeout(silence(node) / 8, queue.recv()).await {
            Ok(None) => return Ok(()),
            Ok(Some(mut words)) => {
                while let Some(more) =
                    (words.len() < CHUNK).then(|| queue.try_recv().ok()).flatten()
                {
                    words.extend(more);
                }
                waiting.fetch_sub(words.len(), Ordering::Relaxed);
                words
            }
            Err(_) => b"\n".to_vec(),
        };
    }
}

/// After this long a node is given up on: sooner than etcd would, since calls are waiting.
fn silence(node: &Node) -> Duration {
    node.settings.lease.0 * 2 / 3
}
