//! A [`Radio`] on real sockets and the real clock, with its microphone and speaker.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use tokio::time::{Sleep, sleep_until, timeout};

use super::audio::{Microphone, Speaker};
use super::client::{Command, Event, News, Radio, Settings, Unable};
use super::network::{Arrival, Network};
use crate::config::Endpoint;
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
    microphone: Microphone,
    speaker: Option<Speaker>,
    timer: Pin<Box<Sleep>>,
}

impl Station {
    /// Starts to register. [`News::Registered`] or [`News::Refused`] tells the outcome.
    pub(crate) async fn open(
        server: Endpoint,
        settings: Settings,
        equipment: Equipment,
    ) -> io::Result<Self> {
        let Equipment { microphone, speaker, max_calls } = equipment;
        let (network, flow, ports) = Network::open(server, max_calls).await?;
        let now = Instant::now();
        let radio = Radio::new(now, settings, flow, ports, random::seed());
        Ok(Self { radio, network, microphone, speaker, timer: Box::pin(sleep_until(now.into())) })
    }

    pub(crate) fn radio(&self) -> &Radio {
        &self.radio
    }

    pub(crate) fn command(&mut self, command: Command) -> Result<(), Unable> {
        let outcome = self.radio.command(Instant::now(), command);
        self.transmit();
        outcome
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
            self.transmit();
            if let Some(event) = self.radio.poll_event() {
                self.route_audio(&event);
                return Poll::Ready(event);
            }
            if !self.receive(cx) && !self.run_timers(cx) {
                return Poll::Pending;
            }
        }
    }

    /// Leaves every call, unregisters, and finishes the speaker's file.
    pub(crate) async fn close(mut self) -> anyhow::Result<()> {
        self.radio.switch_off(Instant::now());
        let _ =
            timeout(FAREWELL, async { while self.event_until_settled().await.is_some() {} }).await;
        self.speaker.map_or(Ok(()), Speaker::close)
    }

    fn transmit(&mut self) {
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
        let Some(due) = self.radio.next_timeout().into_iter().chain(tick).min() else {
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
        self.speaker.iter_mut().for_each(|speaker| speaker.tick(now));
        if self.radio.wants_frame(now) {
            match self.microphone.frame() {
                Some(frame) => self.radio.speak(now, &frame),
                None => _ = self.radio.command(now, Command::Release),
            }
        }
        true
    }
}
