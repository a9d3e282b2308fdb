//! The way from call control to each console's link.

use std::collections::HashMap;

use pressel_arbiter::DeviceId;
use tokio::sync::mpsc;

use crate::control::console::protocol::Report;

/// Reports that wait for one link: seconds of the busiest eight tracks.
const MAX_REPORTS: usize = 512;

#[derive(Default)]
pub(crate) struct Outboxes(HashMap<DeviceId, mpsc::Sender<Report>>);

impl Outboxes {
    pub(crate) fn open(&mut self, device: DeviceId) -> mpsc::Receiver<Report> {
        let (outbox, reports) = mpsc::channel(MAX_REPORTS);
        self.0.insert(device, outbox);
        reports
    }

    /// Never waits. A link that has fallen behind finds its reports at an end, and closes.
    pub(super) fn send(&mut self, device: DeviceId, report: Report) {
        let is_last = matches!(report, Report::Closed { .. });
        if self.0.get(&device).is_some_and(|outbox| outbox.try_send(report).is_err() || is_last) {
            self.0.remove(&device);
        }
    }
}
