//! Keys that come by INFO. No standard has them, and each maker writes them a little differently.

use std::time::Duration;

use pressel_sip::{Request, Status};

use crate::control::leg::Carrier;
use crate::control::refusal::Refusal;

/// `Signal=5` with a `Duration`, or a bare `5`. Phones put either under either type.
const TYPES: [&str; 2] = ["application/dtmf-relay", "application/dtmf"];
/// In the order of their RFC 4733 events, by which some phones name them: 10 is the star.
const KEYS: &str = "0123456789*#ABCD";
/// A flash of the hook, which is no key.
const FLASH: [&str; 3] = ["16", "HF", "!"];

pub(super) fn key(request: &Request) -> Result<Option<(char, Carrier)>, Refusal> {
    let Some(body) = TYPES.into_iter().find_map(|kind| request.part(kind)) else {
        let understood = request.body().is_empty() || request.header("Info-Package").is_some();
        return if understood { Ok(None) } else { Err(super::unsupported_body()) };
    };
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
    let key = key.ok_or_else(|| Refusal::new(Status::BAD_REQUEST, "the INFO names no key"))?;
    let ms: u16 = field("DURATION").and_then(|ms| ms.parse().ok()).unwrap_or(0);
    Ok(Some((key, Carrier::Info { held: Duration::from_millis(ms.into()) })))
}
