//! What commands print: tables for people, JSON for scripts, and nothing that a terminal would obey.

use std::io::{self, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;
use serde_json::Value;
use unicode_width::UnicodeWidthStr;

#[derive(clap::Args)]
pub(crate) struct Output {
    /// Print JSON
    #[arg(long, global = true, help_heading = "Output")]
    pub(super) json: bool,
}

impl Output {
    /// Prints `value`, or what `text` says of it.
    pub(crate) fn show(
        &self,
        value: &impl Serialize,
        text: impl FnOnce() -> String,
    ) -> anyhow::Result<()> {
        if self.json {
            return write(&(inert(&serde_json::to_string_pretty(value)?) + "\n"));
        }
        write(&printable_lines(&text()))
    }
}

/// Prints a command's result. A reader that has gone, as `head` does, is no fault.
pub(crate) fn write(text: &str) -> anyhow::Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

/// Prints what a command can do without.
pub(super) fn print(text: &str) {
    _ = write(text);
}

/// Says on standard error why a command has failed.
pub(crate) fn complain(error: &anyhow::Error) {
    _ = writeln!(io::stderr(), "pressel: {}", printable_lines(&format!("{error:#}")));
}

/// Control characters, and those that turn the rest of a line around.
fn is_obeyed(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Users' text, on one line.
pub(super) fn printable(text: &str) -> String {
    text.replace(is_obeyed, " ")
}

pub(super) fn printable_lines(text: &str) -> String {
    text.replace(|c| c != '\n' && is_obeyed(c), " ")
}

/// The same JSON, with escapes for what JSON itself would let through.
pub(super) fn inert(json: &str) -> String {
    json.chars().fold(String::with_capacity(json.len()), |mut text, c| {
        if c != '\n' && is_obeyed(c) {
            text += &format!("\\u{:04x}", u32::from(c));
        } else {
            text.push(c);
        }
        text
    })
}

/// Rows with their columns lined up, each on an indented line.
pub(crate) fn table<const COLUMNS: usize>(rows: &[[String; COLUMNS]]) -> String {
    let rows = Vec::from_iter(rows.iter().map(|row| row.each_ref().map(|cell| printable(cell))));
    let width = |column: usize| rows.iter().map(|row| row[column].width()).max().unwrap_or(0);
    let widths: [usize; COLUMNS] = std::array::from_fn(width);
    let line = |row: &[String; COLUMNS]| {
        let padded =
            |(cell, width): (&String, usize)| cell.clone() + &" ".repeat(width - cell.width());
        format!("  {}\n", Vec::from_iter(row.iter().zip(widths).map(padded)).join("   ").trim_end())
    };
    rows.iter().map(line).collect()
}

/// Some `keys` of each of the API's `items`, beneath the keys' names.
pub(super) fn listing<const COLUMNS: usize>(items: &[Value], keys: [&str; COLUMNS]) -> String {
    if items.is_empty() {
        return "There are none.\n".into();
    }
    let rows = items.iter().map(|item| keys.map(|key| words(&item[key])));
    table(&Vec::from_iter([keys.map(str::to_uppercase)].into_iter().chain(rows)))
}

/// Each key of `item` that has a value: those in `first`, and then the rest.
pub(super) fn details<'a>(item: &'a Value, first: impl IntoIterator<Item = &'a str>) -> String {
    let mut keys = Vec::from_iter(first);
    let all = item.as_object().into_iter().flatten().map(|(key, _)| key.as_str());
    keys.extend(Vec::from_iter(all.filter(|key| !keys.contains(key))));
    let rows = keys.into_iter().map(|key| [key.into(), words(&item[key])]);
    table(&Vec::from_iter(rows.filter(|[_, value]| !value.is_empty())))
}

/// A value as people write it.
pub(super) fn words(value: &Value) -> String {
    /// More of a list than this would fill the screen. JSON has them all.
    const MAX_ITEMS: usize = 20;
    match value {
        Value::Null => String::new(),
        Value::Bool(flag) => if *flag { "yes" } else { "no" }.into(),
        Value::String(text) => printable(text),
        Value::Array(items) => {
            let more =
                (items.len() > MAX_ITEMS).then(|| format!("and {} more", items.len() - MAX_ITEMS));
            Vec::from_iter(items.iter().take(MAX_ITEMS).map(words).chain(more)).join(", ")
        }
        other => other.to_string(),
    }
}

/// "1 user", "2 users".
pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Shows on standard error, if that is a terminal, that work goes on. It is gone once dropped.
pub(super) fn progress(doing: &'static str, total_bytes: Option<u64>) -> ProgressBar {
    let template = match total_bytes {
        Some(_) => "{spinner} {msg} {bar:30} {bytes}/{total_bytes} {elapsed}",
        None => "{spinner} {msg} {bytes} {elapsed}",
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = total_bytes.map_or_else(ProgressBar::no_length, ProgressBar::new);
    let bar = bar.with_style(style).with_message(doing).with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(100));
    bar
}
