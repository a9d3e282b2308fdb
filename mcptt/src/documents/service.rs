//! The service configuration (TS 24.484 8.4).

use std::time::Duration;

use super::{Usage, duration};
use crate::markup::Node;

/// What holds for every call.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Service {
    /// The SIP domain.
    pub domain: String,
    /// T1.
    pub end_of_media: Duration,
    /// T2.
    pub talk_limit: Duration,
    /// T3.
    pub grace: Duration,
    /// How many requests may wait for the floor.
    pub queue_depth: usize,
    /// The `Resource-Priority` of an emergency, imminent peril and a normal call, as `mcpttp.15`.
    pub resource_priorities: [String; 3],
}

impl Service {
    /// Writes the document. T7, T8 and T20 and their counters have the values of TS 24.380.
    pub fn to_xml(&self) -> String {
        let timers = Node::new("fc-timers-counters")
            .value("T1-end-of-rtp-media", duration(self.end_of_media))
            .value("T3-stop-talking-grace", duration(self.grace))
            .value("T7-floor-idle", "PT1S")
            .value("T8-floor-revoke", "PT1S")
            .value("T20-floor-granted", "PT1S")
            .value("C7-floor-idle", 10)
            .value("C20-floor-granted", 3);
        let protection = Node::new("signalling-protection")
            .value("confidentiality-protection", false)
            .value("integrity-protection", false);
        let names = [
            "emergency-resource-priority",
            "imminent-peril-resource-priority",
            "normal-resource-priority",
        ];
        let priorities = names.into_iter().zip(&self.resource_priorities).map(|(name, value)| {
            let (namespace, level) = value.split_once('.').unwrap_or_default();
            (Node::new(name).value("resource-priority-namespace", namespace))
                .value("resource-priority-priority", level)
        });
        let on_network = Node::new("on-network")
            .value("num-levels-priority-hierarchy", 256)
            .child(Node::new("transmit-time").value("time-limit", duration(self.talk_limit)))
            .child(Node::new("floor-control-queue").value("depth", self.queue_depth))
            .children([timers, protection])
            .children(priorities);
        let params = Node::new("service-configuration-params").attribute("domain", &self.domain);
        Usage::Service.root("service-configuration-info").child(params.child(on_network)).document()
    }
}
