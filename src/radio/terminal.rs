//! Driving a radio by hand: events scroll by above a status line and a line of help.

use std::io::{self, Write};
use std::thread;

use crossterm::event::{self as input, KeyCode, KeyEvent, KeyModifiers};
use crossterm::style::{Print, Stylize};
use crossterm::terminal::{self, Clear, ClearType, DisableLineWrap, EnableLineWrap};
use crossterm::{cursor, queue};
use tokio::sync::mpsc::{self, Receiver};

use super::client::{Call, Cancel, Command, Condition, Event, Holder, News, Target};
use super::language::{self, Step, USAGE};
use super::screen::{Notice, Screen};
use super::station::Station;
use super::wording::safe;

const HELP: &str =
    "space talk  e emergency  p peril  a alert  c cancel  tab select  ? more  q quit";
const MORE: [&str; 3] = [
    "enter answers a ringing call; h declines it, or hangs up the selected call",
    "g calls a group; u calls a user; b broadcasts",
    ": takes any of these commands:",
];

/// The terminal in raw mode. Dropping it, as a panic does too, puts it back.
struct Raw;

impl Raw {
    fn enter() -> io::Result<Self> {
        terminal::enable_raw_mode().map(|()| Self)
    }
}

impl Drop for Raw {
    fn drop(&mut self) {
        let _ = terminal::disable_raw_mode();
    }
}

/// Reads a line from the terminal without showing it.
pub(crate) fn ask_secret(question: &str) -> io::Result<String> {
    let _raw = Raw::enter()?;
    eprint!("{question}");
    let mut typed = String::new();
    let answer = loop {
        let Some(key) = input::read()?.as_key_press_event() else { continue };
        match (key.code, key.modifiers.contains(KeyModifiers::CONTROL)) {
            (KeyCode::Enter, _) | (KeyCode::Char('j'), true) => break Ok(typed),
            (KeyCode::Char('c' | 'd'), true) => break Err(io::Error::other("interrupted")),
            (KeyCode::Char('u'), true) => typed.clear(),
            (KeyCode::Char(letter), false) => typed.push(letter),
            (KeyCode::Backspace, _) => _ = typed.pop(),
            _ => {}
        }
    };
    eprint!("\r\n");
    answer
}

pub(super) struct Terminal<'a> {
    station: &'a mut Station,
    screen: &'a mut Screen,
    /// The command that is being typed.
    prompt: Option<String>,
    _raw: Raw,
}

impl<'a> Terminal<'a> {
    pub(super) fn new(station: &'a mut Station, screen: &'a mut Screen) -> io::Result<Self> {
        Ok(Self { station, screen, prompt: None, _raw: Raw::enter()? })
    }

    pub(super) async fn run(mut self, hints: &[String]) -> io::Result<()> {
        let mut keys = keys();
        self.draw(hints)?;
        loop {
            tokio::select! {
                event = self.station.event() => self.show(&event)?,
                key = keys.recv() => {
                    let step = key.map_or(Ok(Some(Step::Quit)), |key| self.read(key));
                    let outcome = match step {
                        Ok(Some(Step::Quit)) => return Ok(()),
                        Ok(Some(Step::Do(command))) => self.station.command(command).map_err(|it| it.to_string()),
                        Ok(Some(_)) => Err("wait and expect are for scripts".into()),
                        other => other.map(drop),
                    };
                    let remarks = outcome.err().unwrap_or_default();
                    self.draw(&remarks.lines().map(safe).collect::<Vec<_>>())?;
                }
            }
        }
    }

    /// What `key` asks for, or something to tell the user.
    fn read(&mut self, key: KeyEvent) -> Result<Option<Step>, String> {
        if key.modifiers.contains(KeyModifiers::CONTROL) {
            return Ok(matches!(key.code, KeyCode::Char('c' | 'd')).then_some(Step::Quit));
        }
        if let Some(typed) = &mut self.prompt {
            match key.code {
                KeyCode::Char(letter) => typed.push(letter),
                KeyCode::Backspace => _ = typed.pop(),
                KeyCode::Esc => self.prompt = None,
                KeyCode::Enter => return language::parse(&self.prompt.take().unwrap_or_default()),
                _ => {}
            }
            return Ok(None);
        }
        Ok(Some(Step::Do(match key.code {
            KeyCode::Char(' ') if is_pressed(self.station) => Command::Release,
            KeyCode::Char(' ') => Command::Talk,
            KeyCode::Tab => {
                Command::Select(next_call(self.station).ok_or("there is no call to select")?)
            }
            KeyCode::Enter => Command::Answer,
            KeyCode::Char(letter) => match letter.to_ascii_lowercase() {
                'e' => Command::Raise(Condition::Emergency, None),
                'p' => Command::Raise(Condition::ImminentPeril, None),
                'a' => Command::Alert(None),
                'c' => Command::Cancel(Cancel::Mine),
                'h' => Command::HangUp(None),
                'q' => return Ok(Some(Step::Quit)),
                '?' => return Err(more_help()),
                other => {
                    let openings =
                        [(':', ""), ('g', "call "), ('u', "private "), ('b', "broadcast ")];
                    self.prompt =
                        openings.iter().find(|(key, _)| *key == other).map(|it| it.1.into());
                    return Ok(None);
                }
            },
            _ => return Ok(None),
        })))
    }

    fn show(&mut self, event: &Event) -> io::Result<()> {
        let Some(mut line) = self.screen.present(event, self.station) else { return Ok(()) };
        if matches!(event.news, News::Raised { .. } | News::Alert { .. }) {
            line = line.red().bold().to_string();
        }
        if self.screen.notice(event) == Notice::Sound {
            line.push('\x07');
        }
        self.draw(&[line])
    }

    /// Adds `lines` to the log, and redraws the two below it. The cursor rests on the first of those.
    fn draw(&mut self, lines: &[String]) -> io::Result<()> {
        let status = safe(&status(self.station));
        let help = match &self.prompt {
            Some(typed) => format!(":{}_", safe(typed)).stylize(),
            None => HELP.to_owned().dim(),
        };
        let output = &mut self.screen.output;
        queue!(output, cursor::Hide, Print('\r'), Clear(ClearType::FromCursorDown))?;
        lines.iter().try_for_each(|line| write!(output, "{line}\r\n"))?;
        queue!(output, DisableLineWrap, Print(status.reverse()), Print("\r\n"), Print(help))?;
        queue!(output, EnableLineWrap, cursor::MoveToPreviousLine(1))?;
        output.flush()
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        let output = &mut self.screen.output;
        let _ = queue!(output, Print('\r'), Clear(ClearType::FromCursorDown), cursor::Show);
        let _ = output.flush();
    }
}

fn keys() -> Receiver<KeyEvent> {
    let (sender, keys) = mpsc::channel(1);
    thread::spawn(move || {
        let presses =
            std::iter::from_fn(|| input::read().ok()).filter_map(|it| it.as_key_press_event());
        presses.map_while(|key| sender.blocking_send(key).ok()).for_each(drop);
    });
    keys
}

fn more_help() -> String {
    let commands = USAGE.iter().filter(|it| !it.starts_with("wait") && !it.starts_with("expect"));
    commands.fold(MORE.join("\n"), |help, usage| format!("{help}\n    {usage}"))
}

fn is_pressed(station: &Station) -> bool {
    station.radio().shown_calls().into_iter().any(Call::is_pressed)
        || station.off_network().any(|group| group.holder() == Some(Holder::Us))
}

/// The radio's calls, and then the off-network groups.
fn targets(station: &Station) -> impl Iterator<Item = &Target> {
    let calls = station.radio().shown_calls().into_iter().map(Call::target);
    calls.chain(station.off_network().map(|group| group.target()))
}

fn next_call(station: &Station) -> Option<String> {
    let targets = Vec::from_iter(targets(station));
    let selected = targets.iter().rposition(|&target| Some(target) == station.selected());
    let next = selected.and_then(|at| targets.get(at + 1)).or(targets.first())?;
    Some(next.name().to_owned())
}

/// Each call with its talker and condition, and `>` before the selected one.
fn status(station: &Station) -> String {
    let radio = station.radio();
    let mut parts = Vec::new();
    if radio.in_emergency() {
        parts.push("EMERGENCY STATE".to_owned());
    }
    let is_idle = |target: &_| targets(station).all(|other| other != target);
    match station.selected() {
        Some(target) if is_idle(target) => parts.push(format!("> {}: no call", target.name())),
        Some(_) => {}
        None => parts.push("no group selected: g calls one".to_owned()),
    }
    for call in radio.shown_calls() {
        let mark = if station.selected() == Some(call.target()) { "> " } else { "" };
        let activity = match call.holder() {
            _ if call.is_ringing() => "ringing, enter answers".to_owned(),
            Holder::Us => "YOU ARE TALKING".to_owned(),
            _ if call.is_pressed() => "waiting to talk".to_owned(),
            Holder::Other(talker) => format!("{} talking", talker.as_deref().unwrap_or("someone")),
            Holder::Nobody => "idle".to_owned(),
        };
        let condition = call.condition().map(|it| format!(" [{it}]").to_uppercase());
        parts.push(format!(
            "{mark}{}{}: {activity}",
            call.target().name(),
            condition.unwrap_or_default()
        ));
    }
    for group in station.off_network() {
        let mark = if station.selected() == Some(group.target()) { "> " } else { "" };
        let activity = match group.holder() {
            None => "barred".to_owned(),
            Some(Holder::Us) => "YOU ARE TALKING".to_owned(),
            Some(Holder::Other(talker)) => format!("{} talking", talker.unwrap_or_default()),
            Some(Holder::Nobody) => "idle".to_owned(),
        };
        parts.push(format!("{mark}{}: {activity}", group.target().name()));
    }
    format!(" {} ", parts.join(" | "))
}
