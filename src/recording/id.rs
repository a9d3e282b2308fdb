//! A recording's name, which is also its place in time and on the disk.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

/// The last moment that four digits of a year can name.
const LATEST: u64 = 253_402_300_799_999;

/// When a burst began, and a random number: `2026-03-01T140502.250Z-5f3a9c01`. It holds no text
/// of anyone's, and tells nothing of how many others there are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Id {
    /// Milliseconds since 1970.
    pub(crate) start: u64,
    pub(super) salt: u32,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("this is not the ID of a recording. Take one from the list of recordings")]
pub(crate) struct NotAnId;

impl Id {
    /// Sorts before every recording that began at `start` or later.
    pub(super) fn first_at(start: u64) -> Self {
        Self { start, salt: 0 }
    }

    /// The day and the hour, in UTC: `2026-03-01/14`. Folders sort as their recordings do.
    pub(super) fn folder(self) -> PathBuf {
        let time = time_text(self.start);
        [&time[..10], &time[11..13]].iter().collect()
    }
}

/// Milliseconds since 1970, as RFC 3339.
pub(super) fn time_text(at: u64) -> String {
    let time = SystemTime::UNIX_EPOCH + Duration::from_millis(at.min(LATEST));
    humantime::format_rfc3339_millis(time).to_string()
}

impl fmt::Display for Id {
    /// Some file systems allow no colon.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{:08x}", time_text(self.start).replace(':', ""), self.salt)
    }
}

impl FromStr for Id {
    type Err = NotAnId;

    fn from_str(text: &str) -> Result<Self, NotAnId> {
        let read = || {
            let (time, salt) = text.rsplit_once('-').filter(|_| text.is_ascii())?;
            let time = [time.get(..13)?, time.get(13..15)?, time.get(15..)?].join(":");
            let since_1970 = humantime::parse_rfc3339(&time)
                .ok()?
                .duration_since(SystemTime::UNIX_EPOCH)
                .ok()?;
            let salt = u32::from_str_radix(salt, 16).ok()?;
            Some(Self { start: since_1970.as_millis() as u64, salt })
        };
        read().filter(|id| id.to_string() == text).ok_or(NotAnId)
    }
}

impl TryFrom<String> for Id {
    type Error = NotAnId;

    fn try_from(text: String) -> Result<Self, NotAnId> {
        text.parse()
    }
}

impl From<Id> for String {
    fn from(id: Id) -> Self {
        id.to_string()
    }
}
