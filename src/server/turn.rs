//! The main thread's loop. Each turn does a little of everything, the most pressing first.

use std::time::{Duration, Instant};

use super::handle::Core;
use super::locate::Located;
use super::{Inbound, Server, this_moment};
use crate::control::{Control, Crowd, cluster};
use crate::metrics::Arrival;

/// Media events taken in a row before SIP gets a turn: about a millisecond of work.
const MAX_MEDIA_EVENTS: usize = 64;
/// The same for SIP messages, most of which are only sorted.
const MAX_MESSAGES: usize = 32;
/// The same for what comes from other nodes, each of which may be many words.
const MAX_CLUSTER_EVENTS: usize = 4;
/// If the SIP ports have not once been empty in this long, even refusals take too much time.
const SWAMPED_AFTER: Duration = Duration::from_millis(20);

/// How long a server that is stopping lets its connections take their last messages.
const FAREWELL: Duration = Duration::from_secs(1);

/// What becomes of the calls in progress when the server stops.
#[derive(Clone, Copy)]
pub(crate) enum Stop {
    HangUp,
    /// Another process is about to take them up.
    HandOver,
}

impl Server {
    /// Serves until `shutdown`, or until a fault that only a new start can mend.
    pub(crate) async fn run(mut self, shutdown: impl Future<Output = Stop>) -> anyhow::Result<()> {
        let timer = tokio::time::sleep_until(tokio::time::Instant::now());
        tokio::pin!(shutdown, timer);
        let stop = loop {
            self.carry_out();
            let (Core { control, cluster, .. }, mut first, mut heard) =
                (&mut self.core, None, None);
            let from_cluster = async { Some(cluster.as_mut()?.next().await) };
            let (timeouts, now) = (control.timeouts(), Instant::now());
            let pause = control.gives_way_until(now).filter(|_| control.has_work());
            let is_busy = (control.has_work() && pause.is_none())
                || self.unread_since.is_some()
                || timeouts.is_some_and(|(due, _)| due <= now);
            let latest = timeouts.map(|(_, latest)| latest).into_iter().chain(pause).min();
            let latest = latest.map(tokio::time::Instant::from_std);
            if is_busy {
                // Lets the runtime look at the sockets, and run the connections' tasks.
                tokio::task::yield_now().await;
            } else if let Some(latest) = latest.filter(|&latest| latest != timer.deadline()) {
                timer.as_mut().reset(latest);
            }
            // What comes after the first three is seen to in every turn, whichever began it.
            tokio::select! {
                biased;
                stop = &mut shutdown => break stop,
                Located { peer, places } = self.locator.next() => {
                    self.transports.locate(&peer, places.iter().map(|&(place, _)| place));
                    control.located(&peer, places);
                }
                Some(job) = self.jobs.recv() => self.core.guarded(job),
                () = std::future::ready(()), if is_busy => {}
                Some(event) = from_cluster => heard = Some(event),
                inbound = self.transports.next() => first = Some(inbound),
                () = self.news.notified() => {}
                () = &mut timer, if latest.is_some() => {}
            }
            self.check()?;
            self.take_commits();
            self.take_cluster_events(heard);
            self.take_media_events();
            self.take_messages(first);
            let now = Instant::now();
            if timeouts.is_some_and(|(due, _)| due <= now) {
                self.step(|control| control.handle_timeout(now));
            }
            if self.core.control.has_work() && self.core.control.gives_way_until(now).is_none() {
                self.step(|control| control.catch_up(now));
                if self.unread_since.is_none() {
                    self.step(|control| control.serve_waiting(now));
                }
            }
        };
        tracing::info!("stopping");
        self.step(|control| match stop {
            Stop::HangUp => control.shut_down(Instant::now()),
            Stop::HandOver => control.hand_over(Instant::now()),
        });
        _ = tokio::time::timeout(FAREWELL, self.transports.flushed()).await;
        if let (Some(cluster), Stop::HangUp) = (&self.core.cluster, stop) {
            // Lets the links take their last words.
            tokio::task::yield_now().await;
            cluster.leave();
        }
        Ok(())
    }

    /// Has call control do one thing, and carries out what comes of it.
    fn step(&mut self, work: impl FnOnce(&mut Control)) {
        self.core.guarded(|core| work(&mut core.control));
        self.carry_out();
    }

    fn check(&mut self) -> anyhow::Result<()> {
        let Core { control, plane, incidents, is_sound, .. } = &mut self.core;
        control.check_clock(this_moment()).inspect(|&jump| incidents.note_jump(jump));
        incidents.follow_media(plane.counters().panics());
        anyhow::ensure!(
            *is_sound,
            "call control has failed. Start the server again, and calls go on"
        );
        anyhow::ensure!(
            plane.is_running(),
            "the media thread has failed. Start the server again, and calls go on"
        );
        Ok(())
    }

    fn take_commits(&mut self) {
        if self.barriers.has_changed().unwrap_or(false) {
            let barrier = *self.barriers.borrow_and_update();
            self.step(|control| control.committed(Instant::now(), barrier));
        }
    }

    fn take_cluster_events(&mut self, mut first: Option<cluster::Event>) {
        for _ in 0..MAX_CLUSTER_EVENTS {
            let Some(event) = first.take().or_else(|| self.core.cluster.as_mut()?.try_next())
            else {
                return;
            };
            self.step(|control| control.cluster_event(Instant::now(), event));
        }
    }

    fn take_media_events(&mut self) {
        for _ in 0..MAX_MEDIA_EVENTS {
            let Some(event) = self.core.plane.poll_event() else { return };
            self.step(|control| control.media_event(Instant::now(), event));
        }
        self.news.notify_one();
    }

    /// A message that comes alone to an idle server is served. Any other is sorted by rank.
    fn take_messages(&mut self, first: Option<Inbound>) {
        let mut next = first.or_else(|| self.transports.try_next());
        for count in 1..=MAX_MESSAGES {
            let Some(inbound) = next else {
                self.unread_since = None;
                return;
            };
            next = (count < MAX_MESSAGES).then(|| self.transports.try_next()).flatten();
            let now = Instant::now();
            let is_alone = count == 1 && next.is_none() && !self.core.control.has_work();
            let is_swamped = self.unread_since.is_some_and(|since| now > since + SWAMPED_AFTER);
            let crowd = if is_swamped { Crowd::Swamping } else { Crowd::Busy };
            match inbound {
                Inbound::Packet(flow, packet) if is_alone => {
                    self.step(|it| it.receive(now, flow, packet))
                }
                Inbound::Packet(flow, packet) => {
                    self.step(|it| it.sort(now, (flow, packet), crowd))
                }
                Inbound::Connected(flow) => self.step(|it| it.connection_opened(flow)),
                Inbound::Closed(flow) => self.step(|it| it.connection_closed(now, flow)),
                Inbound::Garbled => self.metrics.count_arrival(Arrival::Malformed),
            }
        }
        self.unread_since.get_or_insert_with(Instant::now);
    }

    /// Voice goes first, since an emergency's talker must not wait for a thousand texts to be sent.
    fn carry_out(&mut self) {
        self.core.publish();
        let Core { control, plane, writer, recorder, consoles, bearers, cluster, .. } =
            &mut self.core;
        let effects = control.effects();
        effects.recording.drain(..).for_each(|note| recorder.submit(note));
        if !effects.media.is_empty() {
            plane.push(effects.media.drain(..));
        }
        cluster.iter_mut().for_each(|cluster| cluster.carry_out(effects));
        if !effects.store.is_empty() {
            self.metrics.events_dropped.inc_by(writer.submit(effects.store.drain(..)));
        }
        effects.consoles.drain(..).for_each(|(device, report)| consoles.send(device, report));
        effects.vouched.drain(..).for_each(|flow| self.transports.vouch(flow));
        for (flow, packet) in effects.sip.drain(..) {
            if !self.transports.send(flow, packet) {
                self.metrics.unsent.inc();
            }
        }
        if let Some(bearers) = bearers.as_ref().filter(|_| !effects.bearers.is_empty()) {
            bearers.submit(effects.bearers.drain(..));
        }
    }
}
