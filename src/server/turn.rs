//! The main thread's loop. Each turn does a little of everything, the most pressing first.

use std::time::{Duration, Instant};

use super::handle::Core;
use super::locate::Located;
use super::{Inbound, Server};
use crate::control::Crowd;
use crate::metrics::Arrival;

/// Media events taken in a row before SIP gets a turn: about a millisecond of work.
const MAX_MEDIA_EVENTS: usize = 64;
/// The same for SIP messages, most of which are only sorted.
const MAX_MESSAGES: usize = 32;
/// If the SIP ports have not once been empty in this long, even refusals take too much time.
const SWAMPED_AFTER: Duration = Duration::from_millis(20);

impl Server {
    /// Serves until `shutdown`, or until the media plane fails.
    pub(crate) async fn run(mut self, shutdown: impl Future<Output = ()>) -> anyhow::Result<()> {
        let timer = tokio::time::sleep_until(tokio::time::Instant::now());
        tokio::pin!(shutdown, timer);
        loop {
            self.carry_out();
            let (control, mut first) = (&mut self.core.control, None);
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
                () = &mut shutdown => break,
                Located { peer, places } = self.locator.next() => {
                    self.transports.locate(&peer, places.iter().map(|&(place, _)| place));
                    control.located(&peer, places);
                }
                Some(job) = self.jobs.recv() => job(&mut self.core),
                () = std::future::ready(()), if is_busy => {}
                inbound = self.transports.next() => first = Some(inbound),
                () = self.news.notified() => {}
                () = &mut timer, if latest.is_some() => {}
            }
            self.take_commits();
            self.take_media_events()?;
            self.take_messages(first);
            let (control, now) = (&mut self.core.control, Instant::now());
            if timeouts.is_some_and(|(due, _)| due <= now) {
                control.handle_timeout(now);
            }
            self.carry_out();
            if self.core.control.gives_way_until(now).is_none() {
                self.core.control.catch_up(now);
                if self.unread_since.is_none() {
                    self.core.control.serve_waiting(now);
                }
            }
        }
        self.core.control.shut_down(Instant::now());
        self.carry_out();
        tokio::task::yield_now().await;
        Ok(())
    }

    fn take_commits(&mut self) {
        if self.barriers.has_changed().unwrap_or(false) {
            let barrier = *self.barriers.borrow_and_update();
            self.core.control.committed(Instant::now(), barrier);
            self.carry_out();
        }
    }

    fn take_media_events(&mut self) -> anyhow::Result<()> {
        anyhow::ensure!(
            self.core.plane.is_running(),
            "the media thread has failed, so no call can be heard. Start the server again"
        );
        for _ in 0..MAX_MEDIA_EVENTS {
            let Some(event) = self.core.plane.poll_event() else { return Ok(()) };
            self.core.control.media_event(Instant::now(), event);
            self.carry_out();
        }
        self.news.notify_one();
        Ok(())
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
            let (control, now) = (&mut self.core.control, Instant::now());
            let is_alone = count == 1 && next.is_none() && !control.has_work();
            let is_swamped = self.unread_since.is_some_and(|since| now > since + SWAMPED_AFTER);
            match inbound {
                Inbound::Packet(flow, packet) if is_alone => control.receive(now, flow, packet),
                Inbound::Packet(flow, packet) => {
                    let crowd = if is_swamped { Crowd::Swamping } else { Crowd::Busy };
                    control.sort(now, (flow, packet), crowd);
                }
                Inbound::Connected(flow) => control.connection_opened(flow),
                Inbound::Closed(flow) => control.connection_closed(now, flow),
                Inbound::Garbled => self.metrics.count_arrival(Arrival::Malformed),
            }
            self.carry_out();
        }
        self.unread_since.get_or_insert_with(Instant::now);
    }

    /// Voice goes first, since an emergency's talker must not wait for a thousand texts to be sent.
    fn carry_out(&mut self) {
        self.core.publish();
        let Core { control, plane, writer, recorder, consoles, .. } = &mut self.core;
        let effects = control.effects();
        effects.recording.drain(..).for_each(|note| recorder.submit(note));
        if !effects.media.is_empty() {
            plane.push(effects.media.drain(..));
        }
        if !effects.store.is_empty() {
            self.metrics.events_dropped.inc_by(writer.submit(effects.store.drain(..)));
        }
        effects.consoles.drain(..).for_each(|(device, report)| consoles.send(device, report));
        for (flow, packet) in effects.sip.drain(..) {
            if !self.transports.send(flow, packet) {
                self.metrics.unsent.inc();
            }
        }
        if let Some(bearers) = self.bearers.as_ref().filter(|_| !effects.bearers.is_empty()) {
            bearers.submit(effects.bearers.drain(..));
        }
    }
}
