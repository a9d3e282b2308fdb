//! From text to rows of cells (RFC 4180).
//!
//! The `csv` crate takes a quote after a space for text, and lets one that is never closed swallow
//! the rest of the file in silence. People's files have both.

use super::mistake;
use crate::directory::Mistake;

/// Cells after these must be empty, and are not kept.
const MAX_CELLS: usize = 256;

pub(super) struct Record {
    /// Where it starts, counting from 1.
    pub(super) line: usize,
    /// Without the spaces around them, unless those were within quotes.
    pub(super) cells: Vec<Box<str>>,
}

/// The rows that have anything in them. A mistake is the last item.
#[derive(Clone)]
pub(super) struct Records<'a> {
    rest: &'a str,
    separator: char,
    line: usize,
}

impl<'a> Records<'a> {
    pub(super) fn new(text: &'a str, separator: char) -> Self {
        Self { rest: text, separator, line: 1 }
    }

    fn record(&mut self) -> Result<Record, Mistake> {
        let mut record = Record { line: self.line, cells: Vec::new() };
        loop {
            match self.cell()? {
                cell if record.cells.len() < MAX_CELLS => record.cells.push(cell),
                cell if cell.is_empty() => {}
                _ => {
                    return Err(mistake(
                        self.line,
                        "row",
                        format!("it has over {MAX_CELLS} cells"),
                    ));
                }
            }
            match self.rest.strip_prefix(self.separator) {
                Some(rest) => self.rest = rest,
                None => break,
            }
        }
        let rest = self.rest.strip_prefix('\r').unwrap_or(self.rest);
        (self.rest, self.line) = (rest.strip_prefix('\n').unwrap_or(rest), self.line + 1);
        Ok(record)
    }

    fn cell(&mut self) -> Result<Box<str>, Mistake> {
        let (start, (bare, rest)) = (self.line, self.up_to_separator(self.rest));
        if !bare.trim_start().starts_with('"') {
            self.rest = rest;
            return Ok(bare.trim().into());
        }
        let unclosed = || {
            let message = "a cell starts with a quote and does not end with one. Close it, and write each quote within it twice";
            mistake(start, "row", message)
        };
        let (mut text, mut rest) = (String::new(), &self.rest.trim_start()[1..]);
        loop {
            let (part, after) = rest.split_once('"').ok_or_else(unclosed)?;
            text += part;
            rest = after;
            let Some(after) = rest.strip_prefix('"') else { break };
            text.push('"');
            rest = after;
        }
        let (stray, rest) = self.up_to_separator(rest);
        (self.rest, self.line) = (rest, start + line_ends(&text));
        if stray.trim().is_empty() { Ok(text.into()) } else { Err(unclosed()) }
    }

    fn up_to_separator(&self, text: &'a str) -> (&'a str, &'a str) {
        text.split_at(text.find([self.separator, '\r', '\n']).unwrap_or(text.len()))
    }
}

impl Iterator for Records<'_> {
    type Item = Result<Record, Mistake>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            match self.record() {
                Ok(record) if record.cells.iter().all(|cell| cell.trim().is_empty()) => {}
                Ok(record) => return Some(Ok(record)),
                Err(mistake) => {
                    self.rest = "";
                    return Some(Err(mistake));
                }
            }
        }
        None
    }
}

/// Of any system's kind.
pub(super) fn line_ends(text: &str) -> usize {
    text.matches(['\r', '\n']).count() - text.matches("\r\n").count()
}
