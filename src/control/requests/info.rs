//! Keys that come by INFO.

use pressel_sip::{Request, Status};

use super::key_text;
use crate::control::leg::Carrier;
use crate::control::refusal::Refusal;

/// Phones put either form of a key under either type.
const TYPES: [&str; 2] = ["application/dtmf-relay", "application/dtmf"];

pub(super) fn key(request: &Request) -> Result<Option<(char, Carrier)>, Refusal> {
    let Some(body) = TYPES.into_iter().find_map(|kind| request.part(kind)) else {
        let understood = request.body().is_empty() || request.header("Info-Package").is_some();
        return if understood { Ok(None) } else { Err(super::unsupported_body()) };
    };
    let key = key_text::read(body)
        .map_err(|_| Refusal::new(Status::BAD_REQUEST, "the INFO names no key"))?;
    Ok(key.map(|(key, held)| (key, Carrier::Info { held })))
}
