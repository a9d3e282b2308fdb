//! The media thread's loop: obey, read, send a slice, report.

use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, TrySendError};
use std::time::{Duration, Instant};

use mio::{Events, Poll};

use super::batch::{Incoming, RECEIVE_BATCH};
use super::senders::Sender;
use super::sockets::Sockets;
use super::transcoding::Transcoding;
use super::{Farewell, Order};
use crate::relay::SLICE;
use crate::{Event, Relay};

/// Sockets that one poll can announce: all of the default range.
const POLL_EVENTS: usize = 1024;

/// Batches of commands obeyed in one go. Most take a microsecond, so this is about a slice.
const ORDERS_PER_TURN: usize = 256;

/// How soon to try again when the owner has not been collecting events.
const EVENT_RETRY: Duration = Duration::from_millis(1);

/// How long word that talkers are still talking is gathered, before the owner is woken for it.
const GATHERING: Duration = Duration::from_millis(100);

/// A relay that panics a hundred times in a row is past mending. The thread ends, and the server with
/// it, to be started afresh.
const PANIC_COST: Duration = Duration::from_millis(10);
const PANIC_ALLOWANCE: Duration = Duration::from_secs(1);

pub(super) struct Worker {
    relay: Relay,
    transcoding: Vec<Transcoding>,
    poll: Poll,
    sockets: Sockets,
    incoming: Box<[Incoming; RECEIVE_BATCH]>,
    orders: Receiver<Order>,
    /// Whether orders were left in the queue, for which no further wake-up will come.
    orders_left: bool,
    events: SyncSender<Event>,
    /// An event for which the queue had no room.
    undelivered: Option<Event>,
    /// When to wake the owner, for events that it has not been woken for.
    wake_at: Option<Instant>,
}

impl Worker {
    pub(super) fn new(
        (relay, transcoding, senders): (Relay, Vec<Transcoding>, Vec<Sender>),
        poll: Poll,
        dual_stack: bool,
        orders: Receiver<Order>,
        events: SyncSender<Event>,
    ) -> Self {
        let sockets = Sockets::new(dual_stack, senders, Arc::clone(relay.counters()));
        let empty = |_| Incoming { from: None, length: 0, bytes: [0; _] };
        let incoming = Box::new(std::array::from_fn(empty));
        Self {
            relay,
            transcoding,
            poll,
            sockets,
            incoming,
            orders,
            orders_left: false,
            events,
            undelivered: None,
            wake_at: None,
        }
    }

    pub(super) fn run(mut self, owner: Farewell<impl Fn()>) {
        let mut ready = Events::with_capacity(POLL_EVENTS);
        let mut patience = Instant::now();
        loop {
            let work = || while self.turn(&mut ready, &owner.wake).is_continue() {};
            if catch_unwind(AssertUnwindSafe(work)).is_ok() {
                return;
            }
            patience = patience.max(Instant::now()) + PANIC_COST;
            if patience > Instant::now() + PANIC_ALLOWANCE {
                return;
            }
            self.relay.recover(Instant::now());
            // No second wake-up will come for them.
            self.orders_left = true;
        }
    }

    fn turn(&mut self, ready: &mut Events, wake: &impl Fn()) -> ControlFlow<()> {
        match self.poll.poll(ready, self.timeout()) {
            Err(error) if error.kind() != io::ErrorKind::Interrupted => return Break(()),
            _ => ready.iter().for_each(|event| self.sockets.mark_readable(event.token().into())),
        }
        self.obey()?;
        let received = self.read()?;
        self.report(wake);
        // A slice for each slice's worth read, so that a flood cannot starve the sending.
        for _ in 0..received.div_ceil(SLICE).max(1) {
            let more = self.relay.send(Instant::now(), &mut self.sockets);
            self.sockets.flush(more);
            if !more {
                break;
            }
        }
        self.report(wake);
        self.relay.awaited_transcoders().for_each(|it| self.transcoding[it].thread().unpark());
        if let Some(port) = self.sockets.close_due(Instant::now()) {
            self.relay.use_port(port, -1);
        }
        Continue(())
    }

    fn timeout(&self) -> Option<Duration> {
        if self.orders_left || self.sockets.readable() > 0 {
            return Some(Duration::ZERO);
        }
        let now = Instant::now();
        let retry = self.undelivered.as_ref().map(|_| now + EVENT_RETRY);
        let times = [self.relay.next_timeout(), self.sockets.next_close(), retry, self.wake_at];
        times.into_iter().flatten().min().map(|at| at.saturating_duration_since(now))
    }

    fn obey(&mut self) -> ControlFlow<()> {
        for _ in 0..ORDERS_PER_TURN {
            let order = self.orders.try_recv();
            self.orders_left = order.is_ok();
            match order {
                Ok(Order::Commands(commands)) => {
                    let now = Instant::now();
                    commands.into_iter().for_each(|command| self.relay.command(now, command));
                }
                Ok(Order::Open(door, socket)) => {
                    if self.sockets.adopt(door, socket) {
                        self.relay.use_port(door.port, 1);
                    }
                }
                Ok(Order::Close(door)) => self.sockets.close_soon(Instant::now(), door),
                Ok(Order::Tap(intake)) => self.relay.fit(intake),
                Ok(Order::Inspect(look)) => look(&self.relay),
                Ok(Order::Stop) => return Break(()),
                Err(_) => break,
            }
        }
        Continue(())
    }

    /// Reads one batch from each socket that has any. Returns how many datagrams that made.
    fn read(&mut self) -> ControlFlow<(), usize> {
        let mut total = 0;
        for _ in 0..self.sockets.readable() {
            let Some((port, count)) = self.sockets.read(&mut self.incoming) else { continue };
            // A command given before a packet was sent must take effect before it does.
            self.obey()?;
            let now = Instant::now();
            for Incoming { from, length, bytes } in self.incoming.iter().take(count) {
                if let Some((from, datagram)) = from.zip(bytes.get(..*length)) {
                    self.relay.receive(now, port, from, datagram);
                }
            }
            total += count;
        }
        Continue(total)
    }

    fn report(&mut self, wake: &impl Fn()) {
        let mut is_pressing = false;
        while let Some(event) = self.undelivered.take().or_else(|| self.relay.poll_event()) {
            is_pressing |= !matches!(
                event,
                Event::Audio { .. } | Event::Heard { .. } | Event::Bookmark { .. }
            );
            self.wake_at.get_or_insert_with(|| Instant::now() + GATHERING);
            if let Err(TrySendError::Full(event)) = self.events.try_send(event) {
                (self.undelivered, is_pressing) = (Some(event), true);
                break;
            }
        }
        if self.wake_at.take_if(|at| is_pressing || *at <= Instant::now()).is_some() {
            wake();
        }
    }
}
