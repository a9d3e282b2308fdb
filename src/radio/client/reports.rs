//! Reports the radio's position when the server has said to (TS 24.379 13.3).

use std::num::NonZeroU32;
use std::time::{Duration, Instant};

use pressel_arbiter::Position;
use pressel_mcptt::{Location, LocationOrder, ReportCause, ReportType, Reporting, names};
use pressel_sip::{Method, Request};

use super::Asked;
use super::agent::{Agent, Owner};

#[derive(Default)]
pub(super) struct Reporter {
    /// The server's configuration, if it has a trigger.
    reporting: Option<Reporting>,
    last: Option<(Instant, Location)>,
    /// The ID of a request that has yet to be answered.
    requested: Option<String>,
}

/// Takes note of a configuration or a request.
pub(super) fn read(message: &Request, agent: &mut Agent) {
    match message.part(names::LOCATION_TYPE).map(LocationOrder::parse) {
        Some(Ok(Some(LocationOrder::Configure(it)))) => {
            agent.reporter.reporting = it.period.or(it.distance).map(|_| it);
        }
        Some(Ok(Some(LocationOrder::Request(id)))) => agent.reporter.requested = Some(id),
        _ => {}
    }
}

/// The server needs a position to include the radio in an area broadcast or an alert's radius.
pub(super) fn report(agent: &mut Agent) {
    send(agent, Owner::Message(Asked::Position, None, None), ReportType::NonEmergency, None);
}

/// A new position is reported at once, unless the server has said when it wants one.
pub(super) fn moved(position: Location, agent: &mut Agent) {
    agent.settings.position = Some(position);
    if agent.reporter.reporting.is_none() {
        report(agent);
    }
}

/// When the next report is due, and why.
pub(super) fn due(agent: &Agent, in_emergency: bool) -> Option<(Instant, ReportCause)> {
    let (Reporter { reporting, last, requested }, here) =
        (&agent.reporter, agent.settings.position?);
    if let Some(id) = requested {
        return Some((agent.now, ReportCause::Request(id.clone())));
    }
    let reporting = reporting.as_ref()?;
    let Some((then, there)) = *last else { return Some((agent.now, ReportCause::Period)) };
    let after = |seconds: NonZeroU32| then + Duration::from_secs(seconds.get().into());
    let least =
        if in_emergency { reporting.emergency_min_interval } else { reporting.min_interval };
    if reporting.distance.is_some_and(|metres| distance(here, there) >= Some(metres.get().into())) {
        return Some((after(least), ReportCause::Distance));
    }
    reporting.period.map(|period| (after(period.max(least)), ReportCause::Period))
}

/// The user did not ask for these reports, and is not told if one fails.
pub(super) fn settle(agent: &mut Agent, in_emergency: bool) {
    if let Some((_, cause)) = due(agent, in_emergency).filter(|(at, _)| *at <= agent.now) {
        let kind = if in_emergency { ReportType::Emergency } else { ReportType::NonEmergency };
        agent.reporter.requested = None;
        send(agent, Owner::Nobody, kind, Some(&cause));
    }
}

fn send(agent: &mut Agent, owner: Owner, kind: ReportType, cause: Option<&ReportCause>) {
    let Some(position) = agent.settings.position else { return };
    agent.reporter.last = Some((agent.now, position));
    let (tag, xml) = (agent.ids.tag(), position.to_report_for(kind, cause));
    let request = agent.request(Method::Message, tag).body(names::LOCATION_TYPE, xml);
    agent.send(owner, request);
}

fn distance(from: Location, to: Location) -> Option<f64> {
    let position = |at: Location| Position::new(at.latitude(), at.longitude());
    Some(position(from)?.distance(position(to)?))
}
