//! Numbers as spreadsheets write them, in any country.

use super::quoted;

pub(super) fn read(text: &str) -> Result<f64, String> {
    let not_one = || format!("{} is not a number. Give digits alone, with no unit", quoted(text));
    if is_ambiguous(text) {
        let whole = text.replace([',', '.'], "");
        return Err(format!("{text:?} can be read in two ways. Write {whole}, or else {text}0"));
    }
    let decimal = text.rfind([',', '.']).filter(|&at| text.matches(&text[at..=at]).count() == 1);
    let (whole, fraction) = decimal.map_or((text, ""), |at| (&text[..at], &text[at + 1..]));
    let thousands = Vec::from_iter(whole.split(|c: char| ",.'".contains(c) || c.is_whitespace()));
    if thousands.iter().skip(1).any(|digits| digits.len() != 3) {
        return Err(not_one());
    }
    let plain = thousands.concat() + if decimal.is_some() { "." } else { "" } + fraction;
    plain.parse().ok().filter(|number: &f64| number.is_finite()).ok_or_else(not_one)
}

pub(super) fn write(number: f64) -> String {
    let text = number.to_string();
    if is_ambiguous(&text) { text + "0" } else { text }
}

/// Latitude and longitude. No degree has a thousands mark.
pub(super) fn read_pair(text: &str) -> Option<[f64; 2]> {
    let apart = text.split(|c: char| ";:".contains(c) || c.is_whitespace());
    let mut parts =
        Vec::from_iter(apart.map(|it| it.trim_matches(',')).filter(|it| !it.is_empty()));
    if parts.len() == 1 && text.contains('.') {
        parts = text.split(',').collect();
    }
    let degrees = |part: &str| part.replace(',', ".").parse().ok();
    let [latitude, longitude] = parts[..] else { return None };
    Some([degrees(latitude)?, degrees(longitude)?])
}

/// 1,500 and 1.500 are each fifteen hundred in some countries, and one and a half in others.
fn is_ambiguous(text: &str) -> bool {
    text.split_once([',', '.']).is_some_and(|(whole, rest)| {
        let are_digits = whole.bytes().chain(rest.bytes()).all(|it| it.is_ascii_digit());
        are_digits && (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
    })
}
