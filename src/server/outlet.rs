//! What waits to be written to one connection.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use tokio::sync::mpsc;

use crate::porter::Pass;

/// A proxy's connection may carry an INVITE for each member of a large group.
const MAX_BYTES: usize = 16 << 20;
/// A stranger is sent only challenges and refusals.
const MAX_STRANGERS_BYTES: usize = 32 << 10;

/// The way to a connection. Dropping it closes the connection.
pub(super) struct Outlet {
    queue: mpsc::UnboundedSender<Bytes>,
    waiting: Arc<AtomicUsize>,
    /// One that we have opened has none.
    pub(super) pass: Option<Pass>,
}

pub(super) struct Outgoing(mpsc::UnboundedReceiver<Bytes>, Arc<AtomicUsize>);

pub(super) fn open(pass: Option<Pass>) -> (Outlet, Outgoing) {
    let ((queue, outgoing), waiting) = (mpsc::unbounded_channel(), Arc::<AtomicUsize>::default());
    (Outlet { queue, waiting: waiting.clone(), pass }, Outgoing(outgoing, waiting))
}

impl Outlet {
    pub(super) fn is_drained(&self) -> bool {
        self.waiting.load(Relaxed) == 0 || self.queue.is_closed()
    }

    /// Fails if the peer has stopped reading, or has gone.
    pub(super) fn send(&self, packet: Bytes) -> bool {
        let is_known = self.pass.as_ref().is_none_or(Pass::is_vouched);
        let room = if is_known { MAX_BYTES } else { MAX_STRANGERS_BYTES };
        self.waiting.fetch_add(packet.len(), Relaxed) < room && self.queue.send(packet).is_ok()
    }
}

impl Outgoing {
    pub(super) async fn recv(&mut self) -> Option<Bytes> {
        self.0.recv().await.inspect(|packet| _ = self.1.fetch_sub(packet.len(), Relaxed))
    }
}
