//! What a load found, as text and as JSON.

use std::fmt;
use std::time::{Duration, Instant};

use hdrhistogram::Histogram;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::agent::Ending;
use crate::commands::output::table;

const QUANTILES: [(&str, f64); 5] =
    [("p50", 0.5), ("p95", 0.95), ("p99", 0.99), ("p99.9", 0.999), ("max", 1.0)];
/// In microseconds. Anything longer counts as this.
const LONGEST: u64 = 60_000_000;

/// Times, to three digits.
pub(super) struct Waits(Histogram<u64>);

impl Default for Waits {
    fn default() -> Self {
        Self(Histogram::new_with_max(LONGEST, 3).expect("these bounds are valid"))
    }
}

impl Waits {
    pub(super) fn note(&mut self, wait: Duration) {
        self.0.saturating_record(wait.as_micros().try_into().unwrap_or(LONGEST));
    }

    /// In milliseconds.
    fn quantiles(&self) -> impl Iterator<Item = (&'static str, Option<f64>)> {
        let at = |quantile| self.0.value_at_quantile(quantile) as f64 / 1000.0;
        QUANTILES.into_iter().map(move |(name, it)| (name, (!self.0.is_empty()).then(|| at(it))))
    }
}

impl Serialize for Waits {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        self.quantiles().try_for_each(|(name, ms)| map.serialize_entry(name, &ms))?;
        map.end()
    }
}

/// Requests of one kind. Those that are not counted otherwise had no answer.
#[derive(Default, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Requests {
    pub(super) sent: u64,
    pub(super) served: u64,
    /// With 503.
    pub(super) shed: u64,
    pub(super) refused: u64,
    /// Why the first was.
    pub(super) first_refusal: Option<String>,
    pub(super) ms: Waits,
}

impl Requests {
    pub(super) fn answer(&mut self, sent: Instant, at: Instant) {
        self.served += 1;
        self.ms.note(at.saturating_duration_since(sent));
    }

    pub(super) fn fail(&mut self, ending: Ending) {
        match ending {
            Ending::Shed => self.shed += 1,
            Ending::Failed(why) => {
                self.refused += 1;
                self.first_refusal.get_or_insert(why);
            }
            Ending::Done | Ending::Joined(_) => {}
        }
    }
}

/// Packets, counted once for each listener.
#[derive(Default, Serialize)]
pub(super) struct Packets {
    pub(super) expected: u64,
    pub(super) heard: u64,
    pub(super) ms: Waits,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Report {
    pub(super) seconds: f64,
    pub(super) registrations: Requests,
    pub(super) joins: Requests,
    pub(super) floor: Requests,
    pub(super) echo: Requests,
    pub(super) voice: Packets,
    pub(super) emergencies: Requests,
    /// Until the last listener has its first packet.
    pub(super) emergencies_heard: Requests,
    pub(super) emergency_voice: Packets,
    pub(super) calls: Requests,
    pub(super) late_entries: Requests,
    pub(super) hang_ups: Requests,
    pub(super) false_claims: Requests,
    /// How late the generator was with what it sent.
    pub(super) lag_ms: Waits,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let requests = [
            ("Registration", &self.registrations),
            ("Joining", &self.joins),
            ("Floor Request to Granted", &self.floor),
            ("Echo", &self.echo),
            ("Emergency to 200", &self.emergencies),
            ("Emergency to all hearing it", &self.emergencies_heard),
            ("Call to 200", &self.calls),
            ("Call to hearing the talker", &self.late_entries),
            ("Hanging up", &self.hang_ups),
            ("False claim", &self.false_claims),
        ];
        let packets = [("Voice packet", &self.voice), ("Emergency packet", &self.emergency_voice)];
        let head =
            ["", "SENT", "SERVED", "SHED", "REFUSED", "P50 MS", "P95", "P99", "P99.9", "MAX"];
        let mut rows = vec![head.map(String::from)];
        for (name, it) in requests.iter().filter(|(_, it)| it.sent > 0) {
            rows.push(row(name, &[it.sent, it.served, it.shed, it.refused], &it.ms));
        }
        for (name, it) in packets.iter().filter(|(_, it)| it.expected > 0) {
            rows.push(row(name, &[it.expected, it.heard], &it.ms));
        }
        rows.push(row("The generator's own lag", &[], &self.lag_ms));
        write!(f, "After {:.1} s of load:\n{}", self.seconds, table(&rows))?;
        let refusals =
            requests.iter().filter_map(|(name, it)| Some((name, it.first_refusal.as_ref()?)));
        refusals.into_iter().try_for_each(|(name, why)| writeln!(f, "{name}, first refusal: {why}"))
    }
}

fn row(name: &str, counts: &[u64], waits: &Waits) -> [String; 10] {
    let counts = (0..4).map(|at| counts.get(at).map(u64::to_string));
    let times = waits.quantiles().map(|(_, ms)| ms.map(|ms| format!("{ms:.2}")));
    let mut cells = [Some(name.into())].into_iter().chain(counts).chain(times);
    std::array::from_fn(|_| cells.next().flatten().unwrap_or_default())
}
