//! Driving a radio a line at a time, from a file or from another program.

use std::collections::VecDeque;
use std::io::{self, BufRead};
use std::path::Path;
use std::thread;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use tokio::sync::mpsc::{self, Receiver};
use tokio::time::{Instant, timeout_at};

use super::client::{Event, News};
use super::language::{self, Step};
use super::screen::Screen;
use super::station::Station;

/// Events that an `expect` can look back on: some minutes of a busy group.
const MAX_UNREAD: usize = 1024;

/// A step, and where it was written.
type Line = (String, Step);

pub(super) enum Script {
    File(std::vec::IntoIter<Line>),
    /// A thread reads it, since a read that tokio has started would keep the program from ending.
    Input(Receiver<anyhow::Result<Line>>),
}

impl Script {
    /// The whole file is checked before any of it is done.
    pub(super) fn file(path: &Path) -> anyhow::Result<Self> {
        let name = path.display().to_string();
        let text = std::fs::read(path).with_context(|| format!("cannot read --script {name}"))?;
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
        Ok(Self::File(lines(&name, text).collect::<anyhow::Result<Vec<_>>>()?.into_iter()))
    }

    pub(super) fn input() -> Self {
        let (sender, receiver) = mpsc::channel(1);
        thread::spawn(move || {
            lines("stdin", io::stdin().lock()).all(|line| sender.blocking_send(line).is_ok())
        });
        Self::Input(receiver)
    }

    async fn next(&mut self) -> anyhow::Result<Option<Line>> {
        match self {
            Self::File(lines) => Ok(lines.next()),
            Self::Input(lines) => lines.recv().await.transpose(),
        }
    }
}

fn lines(name: &str, text: impl BufRead) -> impl Iterator<Item = anyhow::Result<Line>> {
    text.lines().zip(1_u64..).filter_map(move |(line, number)| {
        let place = format!("{name}:{number}");
        match line.map_err(|error| error.to_string()).and_then(|line| language::parse(&line)) {
            Ok(step) => Some(Ok((place, step?))),
            Err(fault) => Some(Err(anyhow!("{place}: {fault}"))),
        }
    })
}

pub(super) struct Performer<'a> {
    station: &'a mut Station,
    screen: &'a mut Screen,
    /// How long an `expect` waits.
    patience: Duration,
    /// The events since the one that the last `expect` found.
    unread: VecDeque<Event>,
    /// A refusal that the script has not expected, which will end it at its next command.
    refusal: Option<Event>,
}

impl<'a> Performer<'a> {
    pub(super) fn new(
        station: &'a mut Station,
        screen: &'a mut Screen,
        patience: Duration,
    ) -> Self {
        Self { station, screen, patience, unread: VecDeque::new(), refusal: None }
    }

    pub(super) async fn perform(mut self, mut script: Script) -> anyhow::Result<()> {
        let mut last = "--group".to_owned();
        loop {
            while let Some(event) = self.station.event_until_settled().await {
                self.note(event)?;
            }
            let line = loop {
                tokio::select! {
                    line = script.next() => break line?,
                    event = self.station.event() => self.note(event)?,
                }
            };
            let (place, step) = line.unwrap_or((String::new(), Step::Quit));
            match (step, &self.refusal) {
                (Step::Expect(text), _) => self.expect(&text).await.context(place)?,
                (_, Some(refusal)) => bail!("{last}: {refusal}"),
                (Step::Quit, _) => return Ok(()),
                (Step::Wait(time), _) => self.wait(time).await?,
                (Step::Do(command), _) => {
                    last = place;
                    self.station.command(command).with_context(|| last.clone())?;
                }
            }
        }
    }

    async fn wait(&mut self, time: Duration) -> anyhow::Result<()> {
        let until = Instant::now() + time;
        while let Ok(event) = timeout_at(until, self.station.event()).await {
            self.note(event)?;
        }
        Ok(())
    }

    async fn expect(&mut self, text: &str) -> anyhow::Result<()> {
        let (wanted, until) = (text.to_lowercase(), Instant::now() + self.patience);
        loop {
            while let Some(event) = self.unread.pop_front() {
                if event.to_string().to_lowercase().contains(&wanted) {
                    self.refusal.take_if(|refusal| *refusal == event);
                    return Ok(());
                }
            }
            let Ok(event) = timeout_at(until, self.station.event()).await else {
                let cause =
                    self.refusal.as_ref().map(|it| format!(", after: {it}")).unwrap_or_default();
                bail!("no event said {text:?} within {} s{cause}", self.patience.as_secs_f64());
            };
            self.note(event)?;
        }
    }

    fn note(&mut self, event: Event) -> anyhow::Result<()> {
        self.screen.print(&event, self.station).context("cannot print events")?;
        match event.news {
            News::Audio(_) => return Ok(()),
            News::Refused { .. } => _ = self.refusal.get_or_insert_with(|| event.clone()),
            _ => {}
        }
        if self.unread.len() == MAX_UNREAD {
            self.unread.pop_front();
        }
        self.unread.push_back(event);
        Ok(())
    }
}
