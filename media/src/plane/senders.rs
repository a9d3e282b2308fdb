//! Further threads that make system calls for the relay, which are nine tenths of its work.
//!
//! The relay's own thread still puts every packet in order of rank. It hands a sender only what that
//! can begin on at once, and never waits for one, so the queues stay where they are served by rank.

use std::io;
use std::sync::Arc;
use std::thread::{self, Thread};

use mio::net::UdpSocket;
use rtrb::{Consumer, Producer, RingBuffer};

use super::batch::{Outgoing, Syscalls};
use super::sockets::{Run, transmit};
use crate::Counters;
use crate::relay::SLICE;

/// Parcels that go round between the relay and one sender. More than two are out only while it is
/// kept from running.
const PARCELS: usize = 16;
/// Fewer packets than this take less time to send than a thread takes to wake.
const WORTH_WAKING: usize = 8;
/// The bytes of a slice of G.711 with SRTP. A parcel grows once, if its packets are larger.
const PARCEL_BYTES: usize = SLICE * 192;

/// Datagrams for one socket.
struct Parcel {
    socket: Option<Arc<UdpSocket>>,
    remark: bool,
    datagrams: Vec<Outgoing>,
    bytes: Vec<u8>,
}

/// A sender, and the number of the last parcel that it was given for some socket.
#[derive(Clone, Copy)]
pub(super) struct Receipt(usize, u64);

/// Its thread ends when this is dropped.
pub(super) struct Sender {
    thread: Thread,
    full: Option<Producer<Parcel>>,
    empty: Consumer<Parcel>,
    given: u64,
}

impl Sender {
    /// `farewell` is dropped however the thread ends.
    pub(super) fn start(
        counters: Arc<Counters>,
        farewell: impl Send + 'static,
    ) -> io::Result<Self> {
        let ((full, mut parcels), (mut done, empty)) =
            (RingBuffer::<Parcel>::new(PARCELS), RingBuffer::new(PARCELS));
        for _ in 0..PARCELS {
            let (datagrams, bytes) =
                (Vec::with_capacity(2 * SLICE), Vec::with_capacity(PARCEL_BYTES));
            _ = done.push(Parcel { socket: None, remark: false, datagrams, bytes });
        }
        let run = move || {
            let (_farewell, mut syscalls) = (farewell, Syscalls::new());
            while !parcels.is_abandoned() {
                let Ok(mut parcel) = parcels.pop() else {
                    thread::park();
                    continue;
                };
                if let Some(socket) = &parcel.socket.take() {
                    let Parcel { remark, ref datagrams, ref bytes, .. } = parcel;
                    transmit(&Run { socket, remark, datagrams, bytes }, &mut syscalls, &counters);
                }
                _ = done.push(parcel);
            }
        };
        let thread = thread::Builder::new().name("pressel-send".into()).spawn(run)?;
        Ok(Self { thread: thread.thread().clone(), full: Some(full), empty, given: 0 })
    }

    fn backlog(&self) -> u64 {
        (PARCELS - self.empty.slots()) as u64
    }

    fn take(&mut self, run: &Run<'_>) -> Option<u64> {
        let mut parcel = self.empty.pop().ok()?;
        (parcel.socket, parcel.remark) = (Some(Arc::clone(run.socket)), run.remark);
        parcel.datagrams.clear();
        parcel.bytes.clear();
        for datagram in run.datagrams {
            let start = parcel.bytes.len();
            parcel.bytes.extend_from_slice(&run.bytes[datagram.bytes.clone()]);
            parcel.datagrams.push(Outgoing { bytes: start..parcel.bytes.len(), ..*datagram });
        }
        self.full.as_mut()?.push(parcel).ok()?;
        self.thread.unpark();
        self.given += 1;
        Some(self.given)
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.full = None;
        self.thread.unpark();
    }
}

/// Gives `run` to one of `senders`, unless the caller had better send it. A socket stays with the
/// sender that has its `last` parcel, so that its packets keep their order and their marking.
/// Another is asked only if the caller `is_busy`.
pub(super) fn delegate(
    senders: &mut [Sender],
    run: &Run<'_>,
    last: Option<Receipt>,
    is_busy: bool,
) -> Option<Receipt> {
    let is_out =
        |&Receipt(at, number): &Receipt| senders[at].given - senders[at].backlog() < number;
    let at = match last.filter(is_out) {
        Some(Receipt(at, _)) => at,
        None if !is_busy || run.datagrams.len() < WORTH_WAKING => return None,
        None => senders.iter().position(|sender| sender.backlog() < 2)?,
    };
    Some(Receipt(at, senders[at].take(run)?))
}
