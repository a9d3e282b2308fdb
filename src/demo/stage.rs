//! The radios of the demo, and the record of what each of them saw.

use std::future::poll_fn;
use std::io::{self, Write};
use std::task::Poll;
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use tokio::time::timeout_at;

use crate::radio::Station;
use crate::radio::client::{Command, Event, News};

/// The longest that anything in the incident takes, with room for a busy machine.
const PATIENCE: Duration = Duration::from_secs(5);

pub(super) struct Sighting {
    pub(super) radio: &'static str,
    /// Since the act began.
    pub(super) after: Duration,
    pub(super) event: Event,
}

pub(super) struct Stage {
    radios: Vec<(&'static str, Station)>,
    opened: Instant,
    act_began: Instant,
    /// What has happened in this act, in order.
    pub(super) seen: Vec<Sighting>,
}

impl Stage {
    pub(super) fn new(radios: Vec<(&'static str, Station)>) -> Self {
        let now = Instant::now();
        Self { radios, opened: now, act_began: now, seen: Vec::new() }
    }

    /// Starts an act with what a user does.
    pub(super) fn act(&mut self, user: &str, doing: &str, command: Command) -> anyhow::Result<()> {
        self.print_act()?;
        writeln!(io::stdout(), "\n{:.1} s  {user} {doing}", self.opened.elapsed().as_secs_f64())?;
        let (_, station) =
            self.radios.iter_mut().find(|(name, _)| *name == user).context("no such radio")?;
        self.act_began = Instant::now();
        Ok(station.command(command)?)
    }

    /// Waits until each of `radios` has seen `news` in this act. Returns when the last did.
    pub(super) async fn until(&mut self, radios: &[&str], news: &News) -> anyhow::Result<Duration> {
        let deadline = Instant::now() + PATIENCE;
        let mut last = Duration::ZERO;
        for radio in radios {
            let after = loop {
                if let Some(seen) =
                    self.seen.iter().find(|it| it.radio == *radio && it.event.news == *news)
                {
                    break seen.after;
                }
                if !self.watch(deadline).await {
                    bail!(
                        "{radio}'s radio never reported \"{}\"",
                        Event { news: news.clone(), about: None }
                    );
                }
            };
            last = last.max(after);
        }
        Ok(last)
    }

    pub(super) async fn pause(&mut self, time: Duration) {
        let deadline = Instant::now() + time;
        while self.watch(deadline).await {}
    }

    /// Records the next event, unless `deadline` comes first.
    async fn watch(&mut self, deadline: Instant) -> bool {
        let next = poll_fn(|cx| {
            let mut polled =
                self.radios.iter_mut().map(|(name, it)| it.poll_event(cx).map(|it| (*name, it)));
            polled.find(Poll::is_ready).unwrap_or(Poll::Pending)
        });
        let Ok((radio, event)) = timeout_at(deadline.into(), next).await else { return false };
        self.seen.push(Sighting { radio, after: self.act_began.elapsed(), event });
        true
    }

    /// Prints each thing that was seen once, with all who saw it and the time when the last did.
    pub(super) fn print_act(&mut self) -> io::Result<()> {
        let mut lines: Vec<(Duration, Vec<&str>, String)> = Vec::new();
        for Sighting { radio, after, event } in self.seen.drain(..) {
            if matches!(event.news, News::Audio(_) | News::Selected | News::Idle) {
                continue;
            }
            let text = event.to_string();
            match lines
                .iter_mut()
                .find(|(_, radios, said)| *said == text && !radios.contains(&radio))
            {
                Some((last, radios, _)) => {
                    *last = after;
                    radios.push(radio);
                }
                None => lines.push((after, vec![radio], text)),
            }
        }
        lines.sort_by_key(|(after, ..)| *after);
        lines.into_iter().try_for_each(|(after, mut radios, text)| {
            radios.sort_unstable();
            let who = if radios.len() == self.radios.len() {
                "everyone".into()
            } else {
                radios.join(", ")
            };
            writeln!(io::stdout(), "  {:>10}  {who:<23} {text}", format!("+{}", millis(after)))
        })
    }

    pub(super) async fn close(self) -> anyhow::Result<()> {
        for (_, station) in self.radios {
            station.close().await?;
        }
        Ok(())
    }
}

pub(super) fn millis(time: Duration) -> String {
    format!("{:.1} ms", time.as_secs_f64() * 1000.0)
}
