//! Finds a file's header, and with it the separator and what each column means.

use super::export::unguarded;
use super::{Column, Record, Records, USER_COLUMNS, mistake, quoted, squashed};
use crate::directory::{Denial, Mistake};

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
/// How many rows of titles and export details may lie above the header.
const MAX_PREAMBLE: usize = 30;
const SYNONYMS: [(&str, &str); 6] = [
    ("user", "name"),
    ("username", "name"),
    ("login", "name"),
    ("displayname", "alias"),
    ("organization", "organisation"),
    ("group", "groups"),
];

pub(super) struct Header {
    /// By place, up to the last that has a title. One that means nothing here is `None`.
    pub(super) columns: Vec<Option<&'static Column>>,
    /// What was passed over.
    pub(super) notes: Vec<String>,
}

impl Header {
    /// The header is the early row that has a name column, and the most others. Returns the rows
    /// below it too.
    pub(super) fn find(text: &str) -> Result<(Self, Records<'_>), Denial> {
        let mut best: Option<(usize, Record, Records<'_>)> = None;
        for separator in declared_separator(text).into_iter().chain(SEPARATORS) {
            let mut records = Records::new(text, separator);
            for _ in 0..=MAX_PREAMBLE {
                let Some(Ok(record)) = records.next() else { break };
                let known = Vec::from_iter(record.cells.iter().filter_map(|it| column(it)));
                let is_better = best.as_ref().is_none_or(|(most, ..)| known.len() > *most);
                if is_better && known.iter().any(|column| column.key == "name") {
                    best = Some((known.len(), record, records.clone()));
                }
            }
        }
        let Some((_, record, rows)) = best else {
            let cause =
                if text.trim().is_empty() { "it is empty" } else { "no column is headed \"name\"" };
            let message =
                format!("{cause}. Start it with a row such as: name,password,alias,groups");
            return Err(Denial::invalid("file", message));
        };
        Ok((Self::read(&record)?, rows))
    }

    fn read(Record { line, cells }: &Record) -> Result<Self, Mistake> {
        let width = cells.iter().rposition(|title| !title.is_empty()).map_or(0, |last| last + 1);
        let columns = Vec::from_iter(cells[..width].iter().map(|title| column(title)));
        let place = |key: &str| columns.iter().position(|it| it.is_some_and(|it| it.key == key));
        let mut notes = Vec::new();
        for (at, (title, column)) in cells.iter().zip(&columns).enumerate() {
            let absent = || USER_COLUMNS.iter().filter(|it| place(&it.key).is_none());
            if let Some(Column { key, .. }) = column {
                if let Some(first) = place(key).filter(|&first| first != at) {
                    let both = format!("{} and {}", quoted(&cells[first]), quoted(title));
                    return Err(mistake(*line, key, format!("{both} both mean this. Rename one")));
                }
            } else if let Some(meant) = absent().find(|it| is_slip(title, &it.key)) {
                let message =
                    format!("{} is no column. Did you mean {:?}?", quoted(title), meant.key);
                return Err(mistake(*line, "header", message));
            } else {
                notes.push(format!(
                    "Column {}, {}, is not a user's key and was left out.",
                    at + 1,
                    quoted(title)
                ));
            }
        }
        Ok(Self { columns, notes })
    }

    /// The cells of `row` that mean something, as they are written.
    pub(super) fn cells<'a>(
        &'a self,
        row: &'a Record,
    ) -> impl Iterator<Item = (&'static Column, &'a str)> {
        self.columns.iter().zip(&row.cells).filter_map(|(column, cell)| Some(((*column)?, &**cell)))
    }

    /// As happens when one sheet is pasted below another.
    pub(super) fn is_repeated_by(&self, row: &Record) -> bool {
        self.cells(row).all(|(own, cell)| column(cell).is_some_and(|it| it.key == own.key))
    }

    pub(super) fn name<'a>(&'a self, row: &'a Record) -> &'a str {
        self.cells(row).find(|(column, _)| column.key == "name").map_or("", |it| unguarded(it.1))
    }
}

/// Excel's `sep=;` on a first line of its own.
fn declared_separator(text: &str) -> Option<char> {
    let (key, rest) = text.trim_start_matches('"').split_at_checked(4)?;
    rest.chars().next().filter(|it| key.eq_ignore_ascii_case("sep=") && !"\"\r\n".contains(*it))
}

fn column(title: &str) -> Option<&'static Column> {
    // With the wrong separator, a whole row is one cell.
    let title = squashed(Some(title).filter(|it| !it.contains(SEPARATORS))?);
    let title = SYNONYMS.iter().find(|(other, _)| *other == title).map_or(&*title, |it| it.1);
    USER_COLUMNS.iter().find(|column| squashed(&column.key) == title)
}

/// Leaving out a column that is only misspelt would give users what nobody meant them to have.
fn is_slip(title: &str, key: &str) -> bool {
    let (title, key) = (squashed(title), squashed(key));
    title.len().abs_diff(key.len()) <= 1 && strsim::osa_distance(&title, &key) <= 1
}
