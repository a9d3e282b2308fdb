//! Places on the Earth, taken as a sphere.
//!
//! The sums are done on unit vectors, for which the poles and the date line are nothing special.

use serde::{Deserialize, Serialize};

/// The mean radius in metres. Distances are within 0.6% of those on the ellipsoid.
const EARTH_RADIUS: f64 = 6_371_008.8;

/// Corners of an area that people write. Every member's position is tested against each.
const MAX_CORNERS: usize = 64;

/// A point on the Earth.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "[f64; 2]", into = "[f64; 2]")]
pub struct Position {
    latitude: f64,
    longitude: f64,
}

impl Position {
    /// The point at these degrees north and east, if there is one.
    pub fn new(latitude: f64, longitude: f64) -> Option<Self> {
        (latitude.abs() <= 90.0 && longitude.abs() <= 180.0).then_some(Self { latitude, longitude })
    }

    /// Degrees north.
    pub fn latitude(self) -> f64 {
        self.latitude
    }

    /// Degrees east.
    pub fn longitude(self) -> f64 {
        self.longitude
    }

    /// The shortest way to `other`, in metres.
    pub fn distance(self, other: Self) -> f64 {
        let (a, b) = (self.vector(), other.vector());
        let normal = cross(a, b);
        dot(normal, normal).sqrt().atan2(dot(a, b)) * EARTH_RADIUS
    }

    fn vector(self) -> Vector {
        let (north, east) = (self.latitude.to_radians(), self.longitude.to_radians());
        [north.cos() * east.cos(), north.cos() * east.sin(), north.sin()]
    }
}

impl TryFrom<[f64; 2]> for Position {
    type Error = &'static str;

    fn try_from([latitude, longitude]: [f64; 2]) -> Result<Self, Self::Error> {
        Self::new(latitude, longitude)
            .ok_or("a position is [latitude, longitude] in degrees, within 90 and 180 of zero")
    }
}

impl From<Position> for [f64; 2] {
    fn from(position: Position) -> Self {
        [position.latitude, position.longitude]
    }
}

/// A part of the Earth.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Area(Shape);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Shape {
    Circle { centre: Position, metres: f64 },
    Polygon { middle: Vector, corners: Vec<Vector> },
}

impl Area {
    /// Everywhere within `metres` of `centre`, if that is a distance.
    pub fn circle(centre: Position, metres: f64) -> Option<Self> {
        (metres >= 0.0 && metres.is_finite()).then_some(Self(Shape::Circle { centre, metres }))
    }

    /// The smaller side of the great-circle arcs that join `corners`, in either direction.
    ///
    /// There must be three or more, all within the hemisphere around their middle.
    pub fn polygon(corners: &[Position]) -> Option<Self> {
        let corners: Vec<Vector> = corners.iter().map(|corner| corner.vector()).collect();
        let middle = [0, 1, 2].map(|axis| corners.iter().map(|corner| corner[axis]).sum());
        let fits = corners.len() >= 3 && corners.iter().all(|&corner| dot(corner, middle) > 1e-6);
        fits.then_some(Self(Shape::Polygon { middle, corners }))
    }

    /// Reads `LAT:LON:METRES`, or three or more `LAT:LON` joined by `/`.
    pub fn parse(text: &str) -> Option<Self> {
        let numbers = |part: &str| {
            part.split(':').map(|number| number.parse().ok()).collect::<Option<Vec<f64>>>()
        };
        if let Some(&[latitude, longitude, metres]) = numbers(text).as_deref() {
            return Self::circle(Position::new(latitude, longitude)?, metres);
        }
        let corner = |part| Position::try_from(<[f64; 2]>::try_from(numbers(part)?).ok()?).ok();
        let corners: Vec<Position> = text.split('/').map(corner).collect::<Option<_>>()?;
        Self::polygon(&corners).filter(|_| corners.len() <= MAX_CORNERS)
    }

    /// Whether `position` lies inside.
    pub fn contains(&self, position: Position) -> bool {
        match &self.0 {
            Shape::Circle { centre, metres } => centre.distance(position) <= *metres,
            Shape::Polygon { middle, corners } => encloses(*middle, corners, position.vector()),
        }
    }
}

/// The even-odd rule on the plane that touches the Earth at `middle`. Projected onto it from the
/// Earth's centre, great circles are straight lines.
fn encloses(middle: Vector, corners: &[Vector], point: Vector) -> bool {
    if dot(point, middle) <= 0.0 {
        return false;
    }
    let polar = middle[2].abs() > middle[0].hypot(middle[1]);
    let across = cross(middle, if polar { [1.0, 0.0, 0.0] } else { [0.0, 0.0, 1.0] });
    let up = cross(middle, across);
    let project = |v: Vector| (dot(v, across) / dot(v, middle), dot(v, up) / dot(v, middle));

    let (x, y) = project(point);
    let edges = corners.iter().zip(corners.iter().cycle().skip(1));
    let crossings = edges.filter(|&(&from, &to)| {
        let ((x1, y1), (x2, y2)) = (project(from), project(to));
        (y1 > y) != (y2 > y) && x < x1 + (y - y1) / (y2 - y1) * (x2 - x1)
    });
    crossings.count() % 2 == 1
}

type Vector = [f64; 3];

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(latitude: f64, longitude: f64) -> Position {
        Position::new(latitude, longitude).unwrap()
    }

    fn polygon(corners: &[(f64, f64)]) -> Option<Area> {
        Area::polygon(&corners.iter().map(|&(north, east)| at(north, east)).collect::<Vec<_>>())
    }

    #[test]
    fn a_degree_along_the_equator_is_111_km() {
        assert_eq!(at(0.0, 10.0).distance(at(0.0, 11.0)).round(), 111_195.0);
    }

    #[test]
    fn a_circle_reaches_across_the_date_line_and_over_the_pole() {
        let fiji = Area::circle(at(-16.8, 179.999), 500.0).unwrap();
        assert!(fiji.contains(at(-16.8, -179.999)));
        assert!(!fiji.contains(at(-16.8, -179.99)));

        let station = Area::circle(at(-89.999, 0.0), 300.0).unwrap();
        assert!(station.contains(at(-89.999, 180.0)));
        assert!(!station.contains(at(-89.99, 180.0)));
    }

    #[test]
    fn a_polygon_lies_across_the_date_line_whichever_way_it_is_drawn() {
        let mut corners = [(-1.0, 179.0), (1.0, 179.0), (1.0, -179.0), (-1.0, -179.0)];
        for _ in 0..2 {
            let area = polygon(&corners).unwrap();
            assert!(area.contains(at(0.0, 180.0)) && area.contains(at(0.5, -179.5)));
            assert!(!area.contains(at(0.0, 0.0)) && !area.contains(at(0.0, 178.0)));
            corners.reverse();
        }
    }

    #[test]
    fn a_polygon_can_surround_a_pole() {
        let cap = polygon(&[(80.0, 0.0), (80.0, 90.0), (80.0, 180.0), (80.0, -90.0)]).unwrap();
        assert!(cap.contains(at(90.0, 0.0)) && cap.contains(at(85.0, -135.0)));
        assert!(!cap.contains(at(79.0, 0.0)) && !cap.contains(at(-90.0, 0.0)));
    }

    #[test]
    fn the_notch_of_a_concave_polygon_is_outside() {
        let area = polygon(&[(0.0, 0.0), (0.0, 4.0), (4.0, 4.0), (1.0, 2.0), (4.0, 0.0)]).unwrap();
        assert!(area.contains(at(0.5, 2.0)));
        assert!(!area.contains(at(3.0, 2.0)));
    }

    #[test]
    fn a_slanted_edge_parts_the_places_just_on_either_side_of_it() {
        let area = polygon(&[(0.0, 0.0), (0.0, 4.0), (4.0, 0.0)]).unwrap();
        for north in [0.5, 1.5, 2.5, 3.5] {
            assert!(area.contains(at(north, 3.9 - north)), "{north}");
            assert!(!area.contains(at(north, 4.1 - north)), "{north}");
        }
    }

    #[test]
    fn what_is_no_place_is_refused() {
        assert_eq!(Position::new(91.0, 0.0), None);
        assert_eq!(Position::new(0.0, f64::NAN), None);
        assert_eq!(Area::circle(at(0.0, 0.0), -1.0), None);
        assert_eq!(polygon(&[(0.0, 0.0), (1.0, 1.0)]), None);
        assert_eq!(polygon(&[(0.0, 0.0), (0.0, 120.0), (0.0, -120.0)]), None);
    }
}
