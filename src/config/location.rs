//! The `[location]` table.

use std::num::NonZeroU32;

use pressel_mcptt::Reporting;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Location {
    /// In seconds, as are the intervals.
    report_every: Option<NonZeroU32>,
    /// In metres.
    report_distance: Option<NonZeroU32>,
    min_interval: NonZeroU32,
    emergency_min_interval: NonZeroU32,
    /// Whether a member who comes in during a burst is told where its talker is.
    pub(crate) show_talker: bool,
}

impl Default for Location {
    fn default() -> Self {
        Self {
            report_every: None,
            report_distance: None,
            min_interval: const { NonZeroU32::new(10).expect("not zero") },
            emergency_min_interval: NonZeroU32::MIN,
            show_talker: true,
        }
    }
}

impl Location {
    pub(crate) fn reporting(self) -> Reporting {
        let Self { min_interval, emergency_min_interval, .. } = self;
        let (period, distance) = (self.report_every, self.report_distance);
        Reporting { period, distance, min_interval, emergency_min_interval }
    }
}
