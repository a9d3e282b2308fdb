//! A key as text: `Signal=5` with a `Duration`, or a bare `5`. No standard has it, and each maker writes
//! it a little differently.

use std::time::Duration;

/// In the order of their RFC 4733 events, by which some phones name them: 10 is the star.
const KEYS: &str = "0123456789*#ABCD";
/// A flash of the hook, which is no key.
const FLASH: [&str; 3] = ["16", "HF", "!"];

pub(super) struct NoKey;

/// The key, and how long it was held.
pub(super) fn read(body: &[u8]) -> Result<Option<(char, Duration)>, NoKey> {
    let text = String::from_utf8_lossy(body).to_ascii_uppercase();
    let field = |wanted: &str| {
        let mut fields = text.split(['\r', '\n']).filter_map(|line| line.split_once('='));
        fields.find(|(name, _)| name.trim() == wanted).map(|(_, value)| value.trim())
    };
    let signal = field("SIGNAL").unwrap_or(text.trim());
    let key = match signal.parse() {
        _ if FLASH.contains(&signal) => return Ok(None),
        Ok(event) => KEYS.chars().nth(event),
        Err(_) => KEYS.chars().find(|&key| signal.chars().eq([key])),
    };
    let ms: u16 = field("DURATION").and_then(|ms| ms.parse().ok()).unwrap_or(0);
    Ok(Some((key.ok_or(NoKey)?, Duration::from_millis(ms.into()))))
}
