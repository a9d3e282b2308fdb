//! Which events the user is shown, and in what form.

use std::io::{self, Write};
use std::time::Instant;

use clap::ValueEnum;
use serde::Serialize;

use super::client::{Event, News};
use super::station::Station;
use super::wording::is_unsafe;

/// How the user learns of something.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Notice {
    /// A line, and a beep from the speaker and the terminal.
    Sound,
    /// A line.
    Show,
    /// Nothing.
    Hide,
}

pub(super) struct Screen {
    pub(super) output: Box<dyn Write>,
    pub(super) json: bool,
    pub(super) alerts: Notice,
    pub(super) receipt: Notice,
    pub(super) started: Instant,
}

#[derive(Serialize)]
struct Record<'a> {
    time: f64,
    #[serde(flatten)]
    event: &'a Event,
    text: String,
}

impl Screen {
    pub(super) fn notice(&self, event: &Event) -> Notice {
        match event.news {
            News::Audio(_) => Notice::Hide,
            News::Alert { .. } => self.alerts,
            News::Receipt { .. } => self.receipt,
            _ => Notice::Show,
        }
    }

    /// The line for `event`, unless it is hidden. Any beep that goes with it is sounded.
    pub(super) fn present(&self, event: &Event, station: &mut Station) -> Option<String> {
        match self.notice(event) {
            Notice::Hide => return None,
            Notice::Sound => station.beep(),
            Notice::Show => {}
        }
        let time = self.started.elapsed().as_millis() as f64 / 1000.0;
        Some(if self.json { json(time, event) } else { format!("{time:8.3}  {event}") })
    }

    pub(super) fn print(&mut self, event: &Event, station: &mut Station) -> io::Result<()> {
        let Some(line) = self.present(event, station) else { return Ok(()) };
        writeln!(self.output, "{line}")?;
        self.output.flush()
    }
}

/// JSON lets through some characters that terminals act on, so those are escaped as well.
fn json(time: f64, event: &Event) -> String {
    let record = Record { time, event, text: event.to_string() };
    let json = serde_json::to_string(&record).expect("an event that is shown can be serialised");
    let escape =
        |it: char| if is_unsafe(it) { format!("\\u{:04x}", u32::from(it)) } else { it.into() };
    json.chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::radio::client::Target;

    #[test]
    fn a_radios_user_chooses_how_alerts_and_receipts_are_announced() {
        let alert = News::Alert { from: None, organisation: None, position: None };
        let events =
            [alert, News::Receipt { cancelled: false }].map(|news| Event { news, about: None });
        for [alerts, receipt] in [[Notice::Sound, Notice::Hide], [Notice::Hide, Notice::Sound]] {
            let (output, started) = (Box::new(io::sink()), Instant::now());
            let screen = Screen { output, json: false, alerts, receipt, started };
            assert_eq!(events.each_ref().map(|event| screen.notice(event)), [alerts, receipt]);
        }
    }

    #[test]
    fn a_peers_text_cannot_drive_the_terminal() {
        let talker = "eve\x1b[2J\r\n\u{9b}31m\u{202e}";
        let news = News::Taken { talker: Some(talker.into()), position: None };
        let event = Event { news, about: Some(Target::Group("fire".into())) };
        assert_eq!(event.to_string(), "eve\u{fffd}[2J  \u{fffd}31m\u{fffd} is talking on fire");

        let line = json(1.5, &event);
        assert!(!line.contains(is_unsafe), "{line:?}");
        let read: serde_json::Value = serde_json::from_str(&line).unwrap();
        assert_eq!([&read["event"], &read["group"], &read["talker"]], ["taken", "fire", talker]);
    }
}
