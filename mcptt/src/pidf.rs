//! PIDF-LO (RFC 4119, RFC 5491): how SIP phones that are not MCPTT clients say where they are.

use crate::Location;
use crate::xml::{BodyError, Element};

pub(crate) const PIDF: &str = "urn:ietf:params:xml:ns:pidf";
const GEOPRIV: &str = "urn:ietf:params:xml:ns:pidf:geopriv10";
const SHAPES: &str = "http://www.opengis.net/pidflo/1.0";
const GML: &str = "http://www.opengis.net/gml";
/// The namespace that RFC 4119 gives GML.
const GML_3_0: &str = "urn:opengis:specification:gml:schema-xsd:feature:v3.0";

/// The EPSG codes of WGS 84, without and with altitude: the only ones that RFC 5491 allows.
const WGS_84: [&str; 2] = [":4326", ":4979"];

impl Location {
    /// Reads the first point of a PIDF-LO body, or the centre of its first circle.
    ///
    /// `None` if it has neither: only a civic address, say, or another shape.
    pub fn from_pidf(body: &[u8]) -> Result<Option<Self>, BodyError> {
        let root = Element::parse(body, PIDF, "presence")?;
        let shape = root
            .descendants()
            .filter(|element| element.is(GEOPRIV, "location-info"))
            .flat_map(Element::descendants)
            .find(|element| is_gml(element, "Point") || element.is(SHAPES, "Circle"));
        shape.map(|shape| centre(shape).ok_or(BodyError::BadValue("location-info"))).transpose()
    }
}

fn is_gml(element: &Element, name: &str) -> bool {
    element.is(GML, name) || element.is(GML_3_0, name)
}

fn centre(shape: &Element) -> Option<Location> {
    let system = shape.attribute("srsName");
    if system.is_some_and(|system| !WGS_84.iter().any(|code| system.ends_with(code))) {
        return None;
    }
    let position =
        shape.descendants().find(|child| is_gml(child, "pos") || is_gml(child, "coordinates"))?;
    let mut numbers = position.text().split_whitespace();
    let latitude = degrees(numbers.next()?, 'N', 'S')?;
    let longitude = degrees(numbers.next()?, 'E', 'W')?;
    Location::from_degrees(latitude, longitude)
}

/// Reads `-122.4194`, or `122:25:10W` as RFC 4119 writes it.
fn degrees(text: &str, positive: char, negative: char) -> Option<f64> {
    let (sign, angle) = match (text.strip_suffix(positive), text.strip_suffix(negative)) {
        (Some(angle), _) => (1.0, angle),
        (_, Some(angle)) => (-1.0, angle),
        _ => return text.parse().ok(),
    };
    let parts = angle.splitn(3, ':').zip([1.0, 60.0, 3600.0]);
    parts.map(|(part, per_degree)| Some(sign * part.parse::<f64>().ok()? / per_degree)).sum()
}
