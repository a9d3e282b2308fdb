//! From a file's bytes to its text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::mistake;
use super::records::line_ends;
use crate::directory::{Denial, Mistake};

pub(super) const REMEDY: &str =
    "Save the file as CSV UTF-8, or name its code page, as in --encoding windows-1250";

/// How a file was read.
#[derive(Clone, Copy)]
pub(super) enum Reading {
    /// The file shows it, or the caller has said.
    Known(&'static Encoding),
    /// Some code page, of which Western Windows' is the likeliest.
    Assumed,
}

impl Reading {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Known(encoding) => encoding.name(),
            Self::Assumed => WINDOWS_1252.name(),
        }
    }
}

pub(super) fn decode(bytes: &[u8], label: Option<&str>) -> Result<(String, Reading), Denial> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(Denial::invalid("file", "this is a workbook. Save its sheet as CSV UTF-8"));
    }
    let reading = match (Encoding::for_bom(bytes), label.map(named).transpose()?) {
        (Some((encoding, _)), _) | (None, Some(encoding)) => Reading::Known(encoding),
        (None, None) => detect(bytes),
    };
    let encoding = match reading {
        Reading::Known(encoding) => encoding,
        Reading::Assumed => WINDOWS_1252,
    };
    let (text, is_damaged) = encoding.decode_with_bom_removal(bytes);
    if is_damaged {
        return Err(damage(&text, encoding).into());
    }
    // Old DOS tools end a file with Ctrl-Z.
    Ok((text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').into(), reading))
}

fn named(label: &str) -> Result<&'static Encoding, Denial> {
    let spellings = [label.into(), format!("windows-{}", label.trim_start_matches("cp"))];
    let found = spellings.iter().find_map(|it| Encoding::for_label_no_replacement(it.as_bytes()));
    found.ok_or_else(|| {
        let known = "utf-8, windows-1252, windows-1251, macintosh, shift_jis or gbk";
        Denial::invalid("encoding", format!("{label:?} is not known. Give one such as {known}"))
    })
}

fn detect(bytes: &[u8]) -> Reading {
    // A header begins with an ASCII character, so a zero beside it gives UTF-16 away.
    match bytes {
        [1..=255, 0, ..] => Reading::Known(UTF_16LE),
        [0, 1..=255, ..] => Reading::Known(UTF_16BE),
        // Where some of it is UTF-8, a code page would garble that part.
        _ if bytes.is_ascii() || bytes.utf8_chunks().any(|it| !it.valid().is_ascii()) => {
            Reading::Known(UTF_8)
        }
        _ => Reading::Assumed,
    }
}

fn damage(text: &str, encoding: &'static Encoding) -> Mistake {
    let sound = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
    let message = format!("a character on this line is not in {}. {REMEDY}", encoding.name());
    mistake(1 + line_ends(sound), "encoding", message)
}
