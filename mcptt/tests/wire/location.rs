//! Coordinates, location reports and PIDF-LO.

use pressel_mcptt::{BodyError, Location, ReportType};
use proptest::prelude::*;

fn report(current: &str) -> String {
    format!(
        "<location-info xmlns=\"urn:3gpp:ns:mcpttLocationInfo:1.0\">\
         <Report ReportType=\"Emergency\"><CurrentLocation>{current}</CurrentLocation></Report>\
         </location-info>"
    )
}

fn coordinate(latitude: u32, longitude: u32) -> String {
    report(&format!(
        "<CurrentCoordinate>\
         <longitude type=\"Normal\"><threebytes>{longitude}</threebytes></longitude>\
         <latitude type=\"Normal\"><threebytes>{latitude}</threebytes></latitude>\
         </CurrentCoordinate>"
    ))
}

fn pidf(shape: &str) -> Result<Option<Location>, BodyError> {
    let body = format!(
        "<presence xmlns='urn:ietf:params:xml:ns:pidf' entity='pres:alice@ptt.test'
           xmlns:gp='urn:ietf:params:xml:ns:pidf:geopriv10' xmlns:gml='http://www.opengis.net/gml'
           xmlns:gs='http://www.opengis.net/pidflo/1.0'><tuple id='t'><status><gp:geopriv>
           <gp:location-info>{shape}</gp:location-info></gp:geopriv></status></tuple></presence>"
    );
    Location::from_pidf(body.as_bytes())
}

#[test]
fn coordinates_are_coded_in_every_hemisphere_and_at_the_edges() {
    for (degrees, coded) in [
        ((48.8584, 2.2945), (4553932, 106931)),
        ((-33.4489, -70.6693), (11506271, 13483787)),
        ((0.0, 0.0), (0, 0)),
        ((-1e-9, -1e-9), (0, 0xff_ffff)),
        ((90.0, 180.0), (0x7f_ffff, 0x80_0000)),
        ((-90.0, -180.0), (0xff_ffff, 0x80_0000)),
    ] {
        let location = Location::from_degrees(degrees.0, degrees.1).unwrap();
        let body = coordinate(coded.0, coded.1);
        assert_eq!(location.to_report(ReportType::Emergency).lines().nth(1), Some(body.as_str()));
        assert_eq!(Location::from_report(body.as_bytes()), Ok(Some(location)));
    }
}

#[test]
fn places_off_the_earth_are_refused() {
    for (latitude, longitude) in [(90.1, 0.0), (0.0, -180.1), (f64::NAN, 0.0), (0.0, f64::INFINITY)]
    {
        assert_eq!(Location::from_degrees(latitude, longitude), None);
    }
    let body = coordinate(1 << 24, 0);
    assert_eq!(Location::from_report(body.as_bytes()), Err(BodyError::BadValue("latitude")));
}

#[test]
fn report_of_a_cell_alone_has_no_point() {
    assert_eq!(Location::from_report(report("<CurrentServingEcgi/>").as_bytes()), Ok(None));
}

#[test]
fn pidf_gives_a_point_or_the_centre_of_a_circle() {
    for shape in [
        "<gml:Point srsName='urn:ogc:def:crs:EPSG::4326'><gml:pos>-34.5 150.25</gml:pos></gml:Point>",
        "<gml:Point srsName='urn:ogc:def:crs:EPSG::4979'><gml:pos>-34.5 150.25 9</gml:pos></gml:Point>",
        "<gs:Circle><gml:pos>\n-34.5\n150.25\n</gml:pos><gs:radius>850</gs:radius></gs:Circle>",
        "<location xmlns='urn:opengis:specification:gml:schema-xsd:feature:v3.0'>
           <Point srsName='epsg:4326'><coordinates>34:30:00S 150:15:00E</coordinates></Point>
         </location>",
    ] {
        assert_eq!(pidf(shape), Ok(Location::from_degrees(-34.5, 150.25)), "{shape}");
    }
}

#[test]
fn pidf_never_gives_a_guess() {
    assert_eq!(pidf("<gml:Polygon><gml:pos>1 2</gml:pos></gml:Polygon>"), Ok(None));
    for shape in [
        "<gml:Point srsName='urn:ogc:def:crs:EPSG::3857'><gml:pos>1 2</gml:pos></gml:Point>",
        "<gml:Point><gml:pos>NaN 2</gml:pos></gml:Point>",
        "<gml:Point><gml:pos>1</gml:pos></gml:Point>",
    ] {
        assert_eq!(pidf(shape), Err(BodyError::BadValue("location-info")), "{shape}");
    }
}

proptest! {
    #[test]
    fn degrees_come_back_within_a_unit(latitude in -90.0..=90.0, longitude in -180.0..180.0) {
        let location = Location::from_degrees(latitude, longitude).unwrap();

        prop_assert!((location.latitude() - latitude).abs() < 1.1e-5);
        prop_assert!((location.longitude() - longitude).abs() < 2.2e-5);
        let again = Location::from_degrees(location.latitude(), location.longitude());
        prop_assert_eq!(again, Some(location));
    }
}
