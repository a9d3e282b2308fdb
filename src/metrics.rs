//! What `/metrics` reports.

use std::sync::Arc;

use pressel_arbiter::Rule;
use pressel_media::Counters;
use pressel_sip::Status;
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

/// Label values come from the program and never from the network, so every family is bounded.
type Counts<const LABELS: usize, V = &'static str> = Family<[(&'static str, V); LABELS], Counter>;

/// What became of something that came to a SIP port. Each has exactly one outcome.
#[derive(Clone, Copy)]
pub(crate) enum Arrival {
    Handled,
    Repeat,
    Stray,
    KeepAlive,
    Malformed,
    /// Refused, or left unanswered, for overload.
    Shed,
}

#[derive(Default)]
pub(crate) struct Metrics {
    arrivals: Counts<1>,
    responses: Counts<1, u16>,
    floor_packets: Counts<1>,
    decisions: Counts<2>,
    bearer_requests: Counts<2>,
    pub(crate) bearers: Gauge,
    pub(crate) forwarded: Counter,
    pub(crate) unsent: Counter,
    pub(crate) withheld: Counter,
    pub(crate) turned_away: Counter,
    pub(crate) panics: Counter,
    pub(crate) events_dropped: Counter,
    pub(crate) faults: Gauge,
    calls: Gauge,
    legs: Gauge,
    devices: Gauge,
}

impl Metrics {
    pub(crate) fn count_arrival(&self, arrival: Arrival) {
        let outcome = match arrival {
            Arrival::Handled => "handled",
            Arrival::Repeat => "repeat",
            Arrival::Stray => "stray",
            Arrival::KeepAlive => "keep_alive",
            Arrival::Malformed => "malformed",
            Arrival::Shed => "shed",
        };
        self.arrivals.get_or_create(&[("outcome", outcome)]).inc();
    }

    pub(crate) fn count_response(&self, status: Status) {
        self.responses.get_or_create(&[("status", status.code())]).inc();
    }

    pub(crate) fn count_floor_packet(&self, readable: bool) {
        self.floor_packets
            .get_or_create(&[("outcome", if readable { "read" } else { "malformed" })])
            .inc();
    }

    pub(crate) fn count_decision(&self, verdict: &'static str, rule: Rule) {
        self.decisions.get_or_create(&[("verdict", verdict), ("rule", rule.name())]).inc();
    }

    pub(crate) fn count_bearer_request(&self, step: &'static str, outcome: &'static str) {
        self.bearer_requests.get_or_create(&[("step", step), ("outcome", outcome)]).inc();
    }

    pub(crate) fn set_load(&self, calls: usize, legs: usize, devices: usize) {
        for (gauge, count) in [(&self.calls, calls), (&self.legs, legs), (&self.devices, devices)] {
            gauge.set(count as i64);
        }
    }

    pub(crate) fn registry(&self, media: Arc<Counters>) -> Registry {
        let mut registry = Registry::with_prefix("pressel");
        registry.register("sip_received", "What came to the SIP ports", self.arrivals.clone());
        registry.register(
            "sip_responses",
            "Responses to well-formed requests",
            self.responses.clone(),
        );
        registry.register(
            "sip_forwarded",
            "Requests that the proxy sent on",
            self.forwarded.clone(),
        );
        registry.register("sip_unsent", "SIP messages that could not be sent", self.unsent.clone());
        registry.register(
            "floor_received",
            "Floor packets from MCPTT clients",
            self.floor_packets.clone(),
        );
        registry.register("decisions", "The arbiter's decisions", self.decisions.clone());
        registry.register(
            "events_dropped",
            "Events that a slow disk kept out of the log",
            self.events_dropped.clone(),
        );
        let help =
            "Responses to strangers that were not sent, for being longer than their requests";
        registry.register("sip_withheld", help, self.withheld.clone());
        let help = "Connections that were closed for want of room";
        registry.register("connections_turned_away", help, self.turned_away.clone());
        registry.register("panics", "Panics in call control", self.panics.clone());
        registry.register("faults", "What /healthz finds wrong", self.faults.clone());
        registry.register("calls", "Calls in progress", self.calls.clone());
        registry.register("legs", "Legs, ringing ones included", self.legs.clone());
        registry.register("devices", "Registered devices", self.devices.clone());
        registry.register("bearers", "Bearers that the PCF has granted", self.bearers.clone());
        registry.register("bearer_requests", "Requests to the PCF", self.bearer_requests.clone());
        registry.register_collector(Box::new(Media(media)));
        registry
    }
}

/// The media plane counts for itself, so that its packet path takes no lock.
#[derive(Debug)]
struct Media(Arc<Counters>);

impl Collector for Media {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> std::fmt::Result {
        let families: [(_, _, _, Vec<_>); 3] = [
            (
                "media_received",
                "What came to the media ports",
                "outcome",
                self.0.all_received().collect(),
            ),
            ("media_sent", "What left them", "kind", self.0.all_sent().collect()),
            (
                "media_dropped",
                "What was not delivered, once for each listener",
                "reason",
                self.0.all_dropped().collect(),
            ),
        ];
        for (name, help, label, totals) in families {
            let mut family = encoder.encode_descriptor(name, help, None, MetricType::Counter)?;
            for (value, total) in totals {
                ConstCounter::new(total).encode(family.encode_family(&[(label, value)])?)?;
            }
        }
        Ok(())
    }
}
