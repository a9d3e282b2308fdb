//! The users as CSV that a spreadsheet shows as it is, and that imports back unchanged.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::USER_COLUMNS;
use super::membership::Listings;
use crate::directory::{Actor, Directory};

/// What stands between cells. Where the decimal mark is a comma, spreadsheets expect semicolons.
#[derive(Clone, Copy, Default, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Separator {
    #[default]
    Comma,
    Semicolon,
    Tab,
}

/// Everyone whom `actor` may see. The password column is empty, for new ones to be typed in.
pub(crate) fn export(directory: &Directory, actor: Actor, separator: Separator) -> String {
    let (access, listings) = (directory.access(actor), Listings::new(directory, actor));
    // Without a byte-order mark, Excel takes UTF-8 for a code page.
    let mut text = format!("\u{feff}{}", line(USER_COLUMNS.iter().map(|it| &it.key), separator));
    for user in directory.users_after("").filter(|&user| access.sees_user(user)) {
        let mut values = json!(access.settings(user));
        values["groups"] = listings.shown(user).collect();
        text += &line(USER_COLUMNS.iter().map(|it| it.write(&values[&it.key])), separator);
    }
    text
}

/// One row, in which every cell stays text.
pub(crate) fn line(cells: impl IntoIterator<Item: AsRef<str>>, separator: Separator) -> String {
    let cells = cells.into_iter().map(|cell| {
        let cell = cell.as_ref();
        let guard = if needs_guard(cell) { "'" } else { "" };
        if cell.contains([',', ';', '\t', '"', '\r', '\n']) || cell.trim() != cell {
            format!("\"{guard}{}\"", cell.replace('"', "\"\""))
        } else {
            format!("{guard}{cell}")
        }
    });
    let separator = match separator {
        Separator::Comma => ",",
        Separator::Semicolon => ";",
        Separator::Tab => "\t",
    };
    Vec::from_iter(cells).join(separator) + "\r\n"
}

/// A cell's text: without the apostrophe that [`line`] put before it, or else without stray spaces.
pub(super) fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| needs_guard(text)).unwrap_or(cell.trim())
}

/// Whether a spreadsheet would run `text` as a formula, or lose some of its digits or spaces.
fn needs_guard(text: &str) -> bool {
    /// The digits that a spreadsheet shows before it turns to an exponent.
    const MAX_DIGITS: usize = 11;
    let text = text.trim_start_matches('\'');
    let is_code = text.len() > 1 && text.bytes().all(|it| it.is_ascii_digit());
    text.starts_with(['=', '+', '-', '@'])
        || text.trim() != text
        || (is_code && (text.starts_with('0') || text.len() > MAX_DIGITS))
}
