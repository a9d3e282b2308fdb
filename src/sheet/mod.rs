//! Users as a spreadsheet has them, one to a row: CSV in, as people really save it, and CSV out.

mod column;
mod encoding;
mod export;
mod header;
mod import;
mod membership;
mod number;
mod records;
mod report;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

pub(crate) use self::column::{Column, GROUP_COLUMNS, Kind, USER_COLUMNS};
pub(crate) use self::export::{Separator, export, line};
use self::header::Header;
pub(crate) use self::import::import;
use self::records::{Record, Records};
pub(crate) use self::report::{Action, Report, RowReport};
use crate::directory::{Denial, Mistake};

/// Room for [`MAX_ROWS`] users with every column.
pub(crate) const MAX_BYTES: usize = 64 << 20;
const MAX_ROWS: usize = 250_000;

/// A file whose text, header and rows have been found. Its cells are still to be read.
pub(crate) struct Sheet {
    encoding: encoding::Reading,
    header: Header,
    rows: Vec<Record>,
}

impl Sheet {
    /// `encoding` is for a file that does not show its own.
    pub(crate) fn read(bytes: &[u8], encoding: Option<&str>) -> Result<Self, Denial> {
        let (text, encoding) = encoding::decode(bytes, encoding)?;
        let (header, records) = Header::find(&text)?;
        let rows = records.take(MAX_ROWS + 1).collect::<Result<Vec<_>, _>>()?;
        if let Some(row) = rows.get(MAX_ROWS) {
            let message = format!("a file may have {MAX_ROWS} rows. Split it here");
            return Err(mistake(row.line, "file", message).into());
        }
        Ok(Self { encoding, header, rows })
    }

    /// Gives their lines to the mistakes that the directory found, which it knows by user.
    pub(crate) fn locate(&self, denial: Denial) -> Denial {
        let Denial::Invalid(mut mistakes) = denial else { return denial };
        let named = |row: &Record| (self.header.name(row).to_ascii_lowercase(), row.line);
        let lines: HashMap<_, _> = self.rows.iter().rev().map(named).collect();
        for Mistake { line, entry, .. } in &mut mistakes {
            *line = line.or_else(|| lines.get(&entry.as_ref()?.to_ascii_lowercase()).copied());
        }
        mistakes.sort_by_key(|mistake| mistake.line);
        Denial::Invalid(mistakes)
    }
}

fn mistake(line: usize, field: &str, message: impl Into<String>) -> Mistake {
    Mistake { line: Some(line), ..Mistake::new(field, message) }
}

/// A cell as a message quotes it.
fn quoted(text: &str) -> String {
    const SHOWN: usize = 64;
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// A word without its case, spacing and punctuation.
fn squashed(text: &str) -> String {
    text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
