//! The subcommands that run the server and look after it.

pub(crate) mod check;
mod local_access;
pub(crate) mod serve;
mod signals;
mod welcome;
pub(crate) mod why;

use std::io::Write;

/// Prints `text`. A reader that has gone, as `head` does, is no fault.
fn print(text: &str) {
    _ = std::io::stdout().write_all(text.as_bytes());
}

/// Users' text, with nothing in it that a terminal would obey.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Rows with their columns lined up, each on an indented line.
fn table<const COLUMNS: usize>(rows: &[[String; COLUMNS]]) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: [usize; COLUMNS] = std::array::from_fn(width);
    let line = |row: &[String; COLUMNS]| {
        let cells: Vec<_> = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{:width$}", printable(cell)))
            .collect();
        format!("  {}\n", cells.join("   ").trim_end())
    };
    rows.iter().map(line).collect()
}
