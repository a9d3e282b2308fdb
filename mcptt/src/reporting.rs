//! How a server tells a client when to report its location (TS 24.379 13.2, F.3).

use std::num::NonZeroU32;

use crate::location::NAMESPACE;
use crate::markup::Node;
use crate::xml::{BodyError, Element};

/// When a client reports by itself. With no trigger, it does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reporting {
    /// Every so many seconds.
    pub period: Option<NonZeroU32>,
    /// On having moved so many metres.
    pub distance: Option<NonZeroU32>,
    /// The fewest seconds between two reports.
    pub min_interval: NonZeroU32,
    /// The same, for a user in an emergency.
    pub emergency_min_interval: NonZeroU32,
}

/// A location-info body from a server.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LocationOrder {
    /// Takes the place of any earlier configuration.
    Configure(Reporting),
    /// Asks for a report now, which is to carry this ID.
    Request(String),
}

/// Why a client reports its location.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ReportCause {
    /// [`Reporting::period`] has passed.
    Period,
    /// It has moved [`Reporting::distance`].
    Distance,
    /// It was sent the request with this ID.
    Request(String),
}

pub(crate) const PERIOD_TRIGGER: &str = "period";
pub(crate) const DISTANCE_TRIGGER: &str = "distance";

impl LocationOrder {
    /// Reads a location-info body. `None` if it is a report. Triggers that go by cells and areas
    /// are passed over.
    pub fn parse(body: &[u8]) -> Result<Option<Self>, BodyError> {
        let root = Element::parse(body, NAMESPACE, "location-info")?;
        if let Some(request) = root.child("Request") {
            let id = request.attribute("RequestId").ok_or(BodyError::BadValue("Request"))?;
            return Ok(Some(Self::Request(id.into())));
        }
        let Some(configuration) = root.child("Configuration") else { return Ok(None) };
        let number = |parent, name| {
            let element = configuration.child(parent).and_then(|it| it.child(name));
            element.map(|it| it.text().parse().map_err(|_| BodyError::BadValue(name))).transpose()
        };
        let least = |parent| number(parent, "minimumIntervalLength");
        let min_interval = least("NonEmergencyLocationInformation")?.unwrap_or(NonZeroU32::MIN);
        Ok(Some(Self::Configure(Reporting {
            period: number("TriggeringCriteria", "PeriodicReport")?,
            distance: number("TriggeringCriteria", "TravelledDistance")?,
            min_interval,
            emergency_min_interval: least("EmergencyLocationInformation")?.unwrap_or(min_interval),
        })))
    }

    /// Writes the body.
    pub fn to_xml(&self) -> String {
        let order = match self {
            Self::Configure(reporting) => configuration(reporting),
            Self::Request(id) => Node::new("Request").attribute("RequestId", id),
        };
        Node::new("location-info").attribute("xmlns", NAMESPACE).child(order).document()
    }
}

fn configuration(reporting: &Reporting) -> Node {
    let wanted = |name, seconds| {
        let coordinates = Node::new(name).child(Node::new("GeographicalCoordinate"));
        coordinates.value("minimumIntervalLength", seconds)
    };
    let trigger = |name, id, value: Option<NonZeroU32>| {
        value.map(|value| Node::leaf(name, value).attribute("TriggerId", id))
    };
    let triggers = Node::new("TriggeringCriteria")
        .children(trigger("PeriodicReport", PERIOD_TRIGGER, reporting.period))
        .children(trigger("TravelledDistance", DISTANCE_TRIGGER, reporting.distance))
        .child(Node::new("GeographicalAreaChange"));
    (Node::new("Configuration").attribute("ConfigScope", "Full"))
        .child(wanted("NonEmergencyLocationInformation", reporting.min_interval))
        .child(wanted("EmergencyLocationInformation", reporting.emergency_min_interval))
        .child(triggers)
}
