//! Turns a file as people really save it into the text that they meant.

use super::error::Problem;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, with any kind of line end.
pub(super) fn decode(bytes: &[u8]) -> Result<String, Problem> {
    // A config begins with an ASCII character, so a zero beside it gives UTF-16 away.
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] => return Err(not_utf8(1)),
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            let before = bytes.iter().take(error.utf8_error().valid_up_to());
            not_utf8(1 + before.filter(|&&byte| byte == b'\n').count())
        })?,
    };
    // Old DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Problem> {
    let (units, []) = bytes.as_chunks() else { return Err(not_utf8(1)) };
    char::decode_utf16(units.iter().copied().map(unit))
        .collect::<Result<_, _>>()
        .map_err(|_| not_utf8(1))
}

/// Guessing a code page could silently change a password or an alias.
fn not_utf8(line: usize) -> Problem {
    Problem::at(line, "the file's encoding is not UTF-8 or UTF-16. Save it again as UTF-8")
}
