//! A relay, its senders and its transcoders, on a thread each, with real sockets.

mod batch;
mod binder;
mod senders;
mod sockets;
mod transcoding;
mod worker;

use std::io;
use std::net::IpAddr;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::{Instant, SystemTime};

use mio::net::UdpSocket;
use mio::{Poll, Token, Waker};

use self::binder::SocketBinder;
pub use self::binder::local_addresses;
use self::senders::Sender;
use self::sockets::Door;
use self::transcoding::Transcoding;
use self::worker::Worker;
use crate::tap::{Intake, Tap};
use crate::{Command, Counters, Event, Ports, Relay, Settings};

/// Batches of commands on their way. The thread collects them between slices, so this is seconds
/// of the busiest signalling.
const MAX_ORDERS: usize = 8192;

/// Events on their way. More wait in the relay, which knows which of them matter most.
const MAX_EVENTS: usize = 1024;

/// A socket's token is made from its port, which is never 0.
const WAKER: Token = Token(0);

/// Why the media plane could not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// No pair of ports in the range could be bound.
    #[error(
        "cannot open media ports {}-{} on {}: {cause}. Choose an address of this machine, \
         and a range with two free ports that starts on an even one",
        ports.start(), ports.end(), Vec::from_iter(addresses.iter().map(IpAddr::to_string)).join(" and ")
    )]
    Bind {
        /// The addresses from the settings.
        addresses: Vec<IpAddr>,
        /// The range from the settings.
        ports: RangeInclusive<u16>,
        /// What the last attempt met with.
        cause: io::Error,
    },
    /// The operating system refused a thread or a poller.
    #[error("cannot start the media thread: {0}. Check the limits on open files and processes")]
    Thread(io::Error),
}

enum Order {
    Commands(Vec<Command>),
    Open(Door, Arc<UdpSocket>),
    Close(Door),
    Tap(Intake),
    Inspect(Box<dyn FnOnce(&Relay) + Send>),
    Stop,
}

/// The way to the thread. Commands and sockets share it, so they keep their order.
#[derive(Clone)]
struct Orders {
    queue: SyncSender<Order>,
    waker: Arc<Waker>,
}

impl Orders {
    /// Fails only if the thread has ended, which [`Plane::is_running`] shows.
    fn give(&self, order: Order) {
        if self.queue.send(order).is_ok() {
            let _ = self.waker.wake();
        }
    }
}

/// Clears the running flag however the thread ends, and wakes the owner to notice.
struct Farewell<W: Fn()> {
    running: Arc<AtomicBool>,
    wake: W,
}

impl<W: Fn()> Drop for Farewell<W> {
    fn drop(&mut self) {
        self.running.store(false, Ordering::Release);
        (self.wake)();
    }
}

/// Stops the relay when another of its threads ends, so that the plane is never half alive.
struct LastWord(Orders);

impl Drop for LastWord {
    fn drop(&mut self) {
        self.0.give(Order::Stop);
    }
}

/// The handle of the media thread, which stops when this is dropped.
pub struct Plane {
    orders: Orders,
    events: Receiver<Event>,
    counters: Arc<Counters>,
    running: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Plane {
    /// Opens the first ports and starts the thread. The [`Ports`] open and close its sockets.
    ///
    /// The thread calls `wake` when there are new events, and when it ends. It must not block. For
    /// [`Event::Audio`], [`Event::Heard`] and [`Event::Bookmark`] alone it waits up to 100 ms.
    ///
    /// # Errors
    ///
    /// If no pair of ports in the range can be bound, or the thread cannot be started.
    pub fn start(
        mut settings: Settings,
        wake: impl Fn() + Send + 'static,
    ) -> Result<(Self, Ports), StartError> {
        let poll = Poll::new().map_err(StartError::Thread)?;
        let registry = poll.registry().try_clone().map_err(StartError::Thread)?;
        let waker = Arc::new(Waker::new(&registry, WAKER).map_err(StartError::Thread)?);
        let (queue, inbox) = mpsc::sync_channel(MAX_ORDERS);
        let (outbox, events) = mpsc::sync_channel(MAX_EVENTS);
        let orders = Orders { queue, waker };

        let addresses = Vec::from_iter(settings.addresses());
        let dual_stack = settings.address.is_ipv6() && settings.second_address.is_none();
        if addresses.iter().any(IpAddr::is_unspecified) {
            settings.aliases.extend(binder::local_addresses());
        }
        let mut relay = Relay::new(Instant::now(), &settings);
        relay.wall_clock.since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let counters = Arc::clone(relay.counters());
        let running = Arc::new(AtomicBool::new(true));
        let farewell = Farewell { running: Arc::clone(&running), wake };
        let (waker, last_word) = (|| Arc::clone(&orders.waker), || LastWord(orders.clone()));
        let transcoding = (0..settings.threads.max(1))
            .map(|_| Transcoding::start(relay.transcoder(), waker(), last_word()));
        let transcoding = transcoding.collect::<Result<_, _>>().map_err(StartError::Thread)?;
        let senders =
            (1..settings.threads).map(|_| Sender::start(Arc::clone(&counters), last_word()));
        let senders = senders.collect::<Result<_, _>>().map_err(StartError::Thread)?;
        let thread = thread::Builder::new()
            .name("pressel-media".into())
            .spawn(move || {
                Worker::new((relay, transcoding, senders), poll, dual_stack, inbox, outbox)
                    .run(farewell)
            })
            .map_err(StartError::Thread)?;

        let binder = SocketBinder::new(addresses.clone(), registry, orders.clone());
        let plane = Self { orders, events, counters, running, thread: Some(thread) };
        let ports = Ports::new(settings.ports.clone(), binder)
            .map_err(|cause| StartError::Bind { addresses, ports: settings.ports, cause })?;
        Ok((plane, ports))
    }

    /// Hands over commands, which are obeyed in order and with no packet sent between them. This
    /// waits only if the thread is thousands of batches behind.
    pub fn push(&self, commands: impl IntoIterator<Item = Command>) {
        let commands = Vec::from_iter(commands);
        if !commands.is_empty() {
            self.orders.give(Order::Commands(commands));
        }
    }

    /// Opens the way for [`Command::Record`], with room for so many unread packets of G.711.
    pub fn tap(&self, packets: usize) -> Tap {
        let (intake, tap) = Tap::new(packets);
        self.orders.give(Order::Tap(intake));
        tap
    }

    /// Lets `look` read the relay, on the media thread. Keep it short: every packet waits for it.
    pub fn inspect(&self, look: impl FnOnce(&Relay) + Send + 'static) {
        self.orders.give(Order::Inspect(Box::new(look)));
    }

    /// The oldest event not yet collected. After a wake-up, call this until it returns `None`.
    pub fn poll_event(&self) -> Option<Event> {
        self.events.try_recv().ok()
    }

    /// What has become of every packet.
    pub fn counters(&self) -> &Arc<Counters> {
        &self.counters
    }

    /// False if the thread has failed. No media flows after that.
    pub fn is_running(&self) -> bool {
        self.running.load(Ordering::Acquire)
    }
}

impl Drop for Plane {
    fn drop(&mut self) {
        self.orders.give(Order::Stop);
        if let Some(thread) = self.thread.take() {
            // A panic there has been printed, and is not raised a second time.
            let _ = thread.join();
        }
    }
}
