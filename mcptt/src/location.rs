//! A point on the earth as TS 23.032 codes it, and the report that carries one (TS 24.379 F.3).

use crate::markup::Node;
use crate::reporting::{DISTANCE_TRIGGER, PERIOD_TRIGGER, ReportCause};
use crate::xml::{BodyError, Element};

pub(crate) const NAMESPACE: &str = "urn:3gpp:ns:mcpttLocationInfo:1.0";

/// Each coordinate is 24 bits.
const RANGE: u32 = 1 << 24;
const SIGN: u32 = 1 << 23;
/// Degrees in one unit: about 1.2 m.
const LATITUDE_STEP: f64 = 90.0 / SIGN as f64;
/// Degrees in one unit: about 2.4 m at the equator.
const LONGITUDE_STEP: f64 = 360.0 / RANGE as f64;

/// A WGS 84 latitude and longitude, to within 3 m. It is kept as coded, so relaying loses nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    /// Sign and magnitude; the sign is set in the south.
    latitude: u32,
    /// Two's complement; negative in the west.
    longitude: u32,
}

/// Whether the user whose location is reported is in an emergency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReportType {
    /// They are.
    Emergency,
    /// They are not.
    NonEmergency,
}

impl Location {
    /// From degrees north and east. `None` beyond ±90 and ±180, or for NaN.
    pub fn from_degrees(latitude: f64, longitude: f64) -> Option<Self> {
        if !(-90.0..=90.0).contains(&latitude) || !(-180.0..=180.0).contains(&longitude) {
            return None;
        }
        // The poles would need one bit more than there is.
        let magnitude = ((latitude.abs() / LATITUDE_STEP) as u32).min(SIGN - 1);
        let south = latitude < 0.0 && magnitude > 0;
        Some(Self {
            latitude: if south { SIGN | magnitude } else { magnitude },
            longitude: ((longitude / LONGITUDE_STEP).floor() as i32).cast_unsigned() % RANGE,
        })
    }

    /// Degrees north; negative in the south.
    pub fn latitude(self) -> f64 {
        let degrees = f64::from(self.latitude % SIGN) * LATITUDE_STEP;
        if self.latitude > SIGN { -degrees } else { degrees }
    }

    /// Degrees east; negative in the west. The date line is -180.
    pub fn longitude(self) -> f64 {
        let degrees = f64::from(self.longitude) * LONGITUDE_STEP;
        if self.longitude >= SIGN { degrees - 360.0 } else { degrees }
    }

    /// Reads a location-info body. `None` if it is not a report, or reports only cells and areas.
    pub fn from_report(body: &[u8]) -> Result<Option<Self>, BodyError> {
        let root = Element::parse(body, NAMESPACE, "location-info")?;
        let path = ["Report", "CurrentLocation", "CurrentCoordinate"];
        let Some(point) = path.into_iter().try_fold(&root, Element::child) else { return Ok(None) };
        let coordinate = |name| {
            let units = point.value(name, &["threebytes"])?.and_then(|text| text.parse().ok());
            units.filter(|units| *units < RANGE).ok_or(BodyError::BadValue(name))
        };
        Ok(Some(Self { latitude: coordinate("latitude")?, longitude: coordinate("longitude")? }))
    }

    /// Writes a location-info body that reports this point.
    pub fn to_report(self, report_type: ReportType) -> String {
        self.to_report_for(report_type, None)
    }

    /// The same, saying what the server's configuration or request had to do with it.
    pub fn to_report_for(self, report_type: ReportType, cause: Option<&ReportCause>) -> String {
        let report_type = match report_type {
            ReportType::Emergency => "Emergency",
            ReportType::NonEmergency => "NonEmergency",
        };
        let report = Node::new("Report").attribute("ReportType", report_type);
        let report = match cause {
            None => report,
            Some(ReportCause::Period) => report.value("TriggerId", PERIOD_TRIGGER),
            Some(ReportCause::Distance) => report.value("TriggerId", DISTANCE_TRIGGER),
            Some(ReportCause::Request(id)) => report.attribute("ReportID", id),
        };
        let point = [("longitude", self.longitude), ("latitude", self.latitude)]
            .map(|(name, it)| Node::new(name).attribute("type", "Normal").value("threebytes", it));
        let place =
            Node::new("CurrentLocation").child(Node::new("CurrentCoordinate").children(point));
        Node::new("location-info")
            .attribute("xmlns", NAMESPACE)
            .child(report.child(place))
            .document()
    }

    /// As in a floor packet, where the latitude comes first.
    pub(crate) fn from_octets([a, b, c, d, e, f]: [u8; 6]) -> Self {
        Self {
            latitude: u32::from_be_bytes([0, a, b, c]),
            longitude: u32::from_be_bytes([0, d, e, f]),
        }
    }

    pub(crate) fn to_octets(self) -> [u8; 6] {
        let [_, a, b, c] = self.latitude.to_be_bytes();
        let [_, d, e, f] = self.longitude.to_be_bytes();
        [a, b, c, d, e, f]
    }
}
