//! Shows a board as it changes: in place at a terminal, and anywhere else one after another.

use std::io::{self, IsTerminal, Write};
use std::time::SystemTime;

use crossterm::style::{Print, Stylize};
use crossterm::terminal::{self, Clear, ClearType, DisableLineWrap, EnableLineWrap};
use crossterm::{cursor, queue};
use serde_json::json;

use super::board::{Board, Urgency};
use crate::commands::output::{inert, printable};

enum Form {
    Screen,
    Text,
    Json,
}

enum Contact {
    NotYet,
    Live,
    /// The board is from before this time.
    Lost(String),
}

pub(super) struct Display {
    url: String,
    form: Form,
    board: Board,
    contact: Contact,
}

impl Display {
    pub(super) fn new(url: &str, json: bool, board: Board) -> Self {
        let is_screen =
            io::stdout().is_terminal() && std::env::var_os("TERM").is_none_or(|it| it != "dumb");
        let form = match (json, is_screen) {
            (true, _) => Form::Json,
            (false, true) => Form::Screen,
            (false, false) => Form::Text,
        };
        Self { url: url.into(), form, board, contact: Contact::NotYet }
    }

    pub(super) fn show(&mut self, board: Board) -> io::Result<()> {
        let is_new = board != self.board || !matches!(self.contact, Contact::Live);
        (self.board, self.contact) = (board, Contact::Live);
        match self.form {
            Form::Screen => self.draw(),
            Form::Text if is_new => writeln!(io::stdout(), "{}\n{}", now(), self.board.text()),
            Form::Json if is_new => {
                writeln!(io::stdout(), "{}", inert(&json!(self.board).to_string()))
            }
            Form::Text | Form::Json => Ok(()),
        }
    }

    pub(super) fn show_loss(&mut self, cause: &str) -> io::Result<()> {
        let is_new = !matches!(self.contact, Contact::Lost(_));
        if is_new {
            self.contact = Contact::Lost(now());
        }
        match self.form {
            Form::Screen => self.draw(),
            Form::Text if is_new => writeln!(
                io::stdout(),
                "{}\nNO CONTACT, trying again: {}\n",
                now(),
                printable(cause)
            ),
            Form::Json if is_new => {
                writeln!(io::stdout(), "{}", inert(&json!({"lost": cause}).to_string()))
            }
            Form::Text | Form::Json => Ok(()),
        }
    }

    /// Leaves the terminal's modes as they were, so that Ctrl-C has nothing to put back.
    fn draw(&self) -> io::Result<()> {
        let height = terminal::size().map_or(24, |(_, rows)| usize::from(rows));
        let (title, is_live) = match &self.contact {
            Contact::Lost(since) => (
                format!("NO CONTACT since {since}, trying again. This is out of date.")
                    .reverse()
                    .bold(),
                false,
            ),
            _ => (format!("Pressel at {}   {}   Ctrl-C ends", self.url, now()).stylize(), true),
        };
        // The title, an empty line, and the cursor's.
        let lines = fit(self.board.lines(), height.saturating_sub(3));
        let lines = lines.into_iter().map(|(urgency, line)| match urgency {
            Urgency::Emergency => line.red().bold(),
            Urgency::Peril => line.yellow().bold(),
            _ if !is_live => line.dim(),
            Urgency::Heading => line.bold(),
            Urgency::InCall => line.green(),
            Urgency::Idle => line.stylize(),
        });
        let mut frame = Vec::new();
        queue!(frame, DisableLineWrap, cursor::MoveTo(0, 0))?;
        for line in [title, String::new().stylize()].into_iter().chain(lines) {
            queue!(frame, Clear(ClearType::CurrentLine), Print(line), Print("\n"))?;
        }
        queue!(frame, Clear(ClearType::FromCursorDown), EnableLineWrap)?;
        io::stdout().write_all(&frame).and_then(|()| io::stdout().flush())
    }
}

/// Leaves out the least urgent lines, wherever they are, until the rest have `room`.
fn fit(lines: Vec<(Urgency, String)>, room: usize) -> Vec<(Urgency, String)> {
    if lines.len() <= room {
        return lines;
    }
    let mut ranked = Vec::from_iter(lines.into_iter().enumerate());
    ranked.sort_by_key(|(_, (urgency, _))| *urgency);
    let left_out = ranked.split_off(room.saturating_sub(1));
    ranked.sort_by_key(|(at, _)| *at);
    let worst = left_out.first().map_or(Urgency::Idle, |(_, (urgency, _))| *urgency);
    let more = (worst, format!("  and {} more, which --once lists", left_out.len()));
    ranked.into_iter().map(|(_, line)| line).chain([more]).collect()
}

fn now() -> String {
    humantime::format_rfc3339_seconds(SystemTime::now()).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_private_emergency_below_a_screenful_of_idle_groups_is_still_shown() {
        let idle = (0..50).map(|n| (Urgency::Idle, format!("group{n}")));
        let lines = fit(idle.chain([(Urgency::Emergency, "alice to bob".into())]).collect(), 3);
        let texts = Vec::from_iter(lines.iter().map(|(_, text)| text));
        assert_eq!(texts, ["group0", "alice to bob", "  and 49 more, which --once lists"]);
    }
}
