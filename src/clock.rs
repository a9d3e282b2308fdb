//! The time of day, in milliseconds since 1970.

use std::sync::LazyLock;
use std::time::{Instant, SystemTime};

pub(crate) fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64
}

/// The time by which things are removed for their age. It does not follow a jump forward, so a wrong
/// clock cannot empty the event log or the recordings while the server runs.
pub(crate) fn for_pruning() -> u64 {
    static FIRST: LazyLock<(Instant, u64)> = LazyLock::new(|| (Instant::now(), now()));
    now().min(FIRST.1 + FIRST.0.elapsed().as_millis() as u64)
}
