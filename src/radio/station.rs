//! A [`Radio`] on real sockets and the real clock, with its microphone and speaker.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use pressel_sip::Flow;
use tokio::time::{Sleep, sleep_until, timeout};

use super::audio::{Microphone, Speaker};
use super::client::{Command, Event, News, Ports, Radio, Settings, Target, Unable};
use super::network::{Arrival, Network, Uplink};
use super::off_network::{self, OffNetwork};
use crate::random;

/// How long the server has to confirm that the radio has left: two sends over UDP, and an answer.
const FAREWELL: Duration = Duration::from_secs(1);

pub(crate) struct Equipment {
    pub(crate) microphone: Microphone,
    pub(crate) speaker: Option<Speaker>,
    /// How many calls the radio has ports for.
    pub(crate) max_calls: usize,
}

pub(crate) struct Station {
    radio: Radio,
    network: Network,
    off_network: OffNetwork,
    microphone: Microphone,
    speaker: Option<Speaker>,
    timer: Pin<Box<Sleep>>,
}

impl Station {
    /// Starts to register. [`News::Registered`] or [`News::Refused`] tells the outcome.
    pub(crate) async fn open(
        server: impl Into<Uplink>,
        settings: Settings,
        equipment: Equipment,
    ) -> io::Result<Self> {
        let opened = Network::open(server.into(), equipment.max_calls).await?;
        Ok(Self::new(opened, settings, equipment))
    }

    /// A station that runs its off-network groups at once, and registers if and when it can.
    pub(super) async fn open_off_network(
        off_network: OffNetwork,
        server: Option<Uplink>,
        settings: Settings,
        equipment: Equipment,
    ) -> io::Result<Self> {
        let calls = if server.is_some() { equipment.max_calls } else { 0 };
        let opened = Network::open_later(server, calls).await?;
        let mut station = Self { off_network, ..Self::new(opened, settings, equipment) };
        station.radio.postpone_registration();
        Ok(station)
    }

    fn new(opened: (Network, Flow, Vec<Ports>), settings: Settings, equipment: Equipment) -> Self {
        let ((network, flow, ports), now) = (opened, Instant::now());
        Self {
            radio: Radio::new(now, settings, flow, ports, random::seed()),
            network,
            off_network: OffNetwork::default(),
            microphone: equipment.microphone,
            speaker: equipment.speaker,
            timer: Box::pin(sleep_until(now.into())),
        }
    }

    pub(crate) fn radio(&self) -> &Radio {
        &self.radio
    }

    pub(super) fn off_network(&self) -> impl Iterator<Item = &off_network::Group> {
        self.off_network.groups()
    }

    /// Where the user talks.
    pub(super) fn selected(&self) -> Option<&Target> {
        self.off_network.selected().or(self.radio.selected())
    }

    pub(crate) fn command(&mut self, command: Command) -> Result<(), Unable> {
        let outcome = self.obey(Instant::now(), command);
        self.transmit();
        outcome
    }

    /// There is one microphone, which the radio and the off-network groups take from each other.
    fn obey(&mut self, now: Instant, command: Command) -> Result<(), Unable> {
        if let Some(outcome) = self.off_network.command(now, &command) {
            return outcome.and_then(|()| self.radio.command(now, Command::Release));
        }
        match command {
            Command::Release => self.off_network.release(),
            _ if !self.network.has_server() => return Err(Unable::NoServer),
            // A call for help that can reach no server must not cost the user the group that works.
            Command::Raise(..) if !self.radio.is_registered() => {}
            Command::Raise(..) | Command::Dial(_) | Command::Select(_) | Command::Answer => {
                self.off_network.deselect()
            }
            _ => {}
        }
        self.radio.command(now, command)
    }

    pub(super) fn beep(&mut self) {
        self.speaker.iter_mut().for_each(Speaker::beep);
    }

    /// Runs the radio until it has news. Nothing is lost if the future is dropped.
    pub(super) async fn event(&mut self) -> Event {
        poll_fn(|cx| self.poll_event(cx)).await
    }

    /// The next event, or `None` once there is none and every request has been answered.
    pub(super) async fn event_until_settled(&mut self) -> Option<Event> {
        poll_fn(|cx| match self.poll_event(cx) {
            Poll::Pending if self.radio.is_settled() => Poll::Ready(None),
            polled => polled.map(Some),
        })
        .await
    }

    pub(crate) fn poll_event(&mut self, cx: &mut Context<'_>) -> Poll<Event> {
        // Tokio's budget makes the sockets and the timer pending before this loop can hog the thread.
        loop {
            self.off_network.authorise(self.radio.may_go_off_network());
            self.transmit();
            if let Some(event) = self.radio_event().or_else(|| self.off_network.poll_event()) {
                self.route_audio(&event);
                return Poll::Ready(event);
            }
            let has_worked = self.receive(cx) || self.run_timers(cx);
            if !self.off_network.receive(cx) && !has_worked {
                return Poll::Pending;
            }
        }
    }

    /// What the radio selects by itself gives way to an off-network group. A grant does not.
    fn radio_event(&mut self) -> Option<Event> {
        let is_off = self.off_network.selected().is_some();
        let mut events = std::iter::from_fn(|| self.radio.poll_event());
        let event = events.find(|event| !is_off || event.news != News::Selected)?;
        if event.news == News::Granted {
            self.off_network.deselect();
        }
        Some(event)
    }

    /// Leaves every call, unregisters, and finishes the speaker's file.
    pub(crate) async fn close(mut self) -> anyhow::Result<()> {
        self.off_network.release();
        self.radio.switch_off(Instant::now());
        let _ =
            timeout(FAREWELL, async { while self.event_until_settled().await.is_some() {} }).await;
        self.speaker.map_or(Ok(()), Speaker::close)
    }

    fn transmit(&mut self) {
        self.off_network.transmit();
        while let Some(transmit) = self.radio.poll_transmit() {
            if let Err(error) = self.network.send(transmit) {
                self.radio.unreachable(Instant::now(), error.kind());
            }
        }
    }

    fn route_audio(&mut self, event: &Event) {
        match (&event.news, &event.about, &mut self.speaker) {
            (News::Granted, ..) => self.microphone.begin(),
            (News::Audio(samples), Some(call), Some(speaker)) => speaker.play(call, samples),
            _ => {}
        }
    }

    fn receive(&mut self, cx: &mut Context<'_>) -> bool {
        let Poll::Ready(arrival) = self.network.poll(cx) else { return false };
        let now = Instant::now();
        match arrival {
            Arrival::Sip(packet) => self.radio.receive_sip(now, packet),
            Arrival::Media { port, from, datagram } => {
                self.radio.receive_media(now, port, from, datagram)
            }
            Arrival::Unreachable(error) if error.raw_os_error().is_some() => {
                self.radio.unreachable(now, error.kind())
            }
            Arrival::Unreachable(error) => self.radio.unreachable(now, error),
            Arrival::Reconnected(flow) => self.radio.reconnected(now, flow),
        }
        true
    }

    fn run_timers(&mut self, cx: &mut Context<'_>) -> bool {
        let tick = self.speaker.as_ref().map(Speaker::next_tick);
        let timeouts = [self.radio.next_timeout(), self.off_network.next_timeout(), tick];
        let Some(due) = timeouts.into_iter().flatten().min() else {
            return false;
        };
        if self.timer.deadline() != due.into() {
            self.timer.as_mut().reset(due.into());
        }
        if self.timer.as_mut().poll(cx).is_pending() {
            return false;
        }
        let now = Instant::now();
        self.radio.handle_timeout(now);
        self.off_network.handle_timeout(now);
        self.speaker.iter_mut().for_each(|speaker| speaker.tick(now));
        if self.off_network.wants_frame(now) {
            match self.microphone.frame() {
                Some(frame) => self.off_network.speak(now, &frame),
                None => self.off_network.release(),
            }
        } else if self.radio.wants_frame(now) {
            match self.microphone.frame() {
                Some(frame) => self.radio.speak(now, &frame),
                None => _ = self.radio.command(now, Command::Release),
            }
        }
        true
    }
}
