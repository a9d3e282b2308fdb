use std::num::NonZeroU32;

use pressel_mcptt::{LocationOrder, Reporting, names};
use pressel_sip::{Method, Status};

use super::scene::Scene;

fn order(scene: &mut Scene, order: &LocationOrder) {
    let message = scene.start(Method::Message).body(names::LOCATION_TYPE, order.to_xml());
    assert_eq!(scene.send(message).status(), Status::OK);
}

/// Lets time pass, and returns the one report that is sent as it ends.
#[track_caller]
fn report_after(scene: &mut Scene, millis: u64) -> String {
    scene.pass(millis - 1);
    assert!(scene.sip.is_empty());
    scene.pass(1);
    String::from_utf8(scene.answer(Method::Message, Status::OK).body().into()).unwrap()
}

#[test]
fn the_position_is_reported_by_period_by_distance_and_on_request_but_not_too_often() {
    let mut scene = Scene::registered();
    scene.user("position 48.8584:2.2945");
    scene.answer(Method::Message, Status::OK);
    let [period, distance, min_interval] = [30, 200, 10].map(|it| NonZeroU32::new(it).unwrap());
    let (period, distance, emergency_min_interval) = (Some(period), Some(distance), min_interval);
    let reporting = Reporting { period, distance, min_interval, emergency_min_interval };
    order(&mut scene, &LocationOrder::Configure(reporting));

    scene.user("position 48.8590:2.2945");
    assert!(report_after(&mut scene, 30_000).contains("<TriggerId>period<"));
    scene.user("position 48.8690:2.2945");
    assert!(report_after(&mut scene, 10_000).contains("<TriggerId>distance<"));

    order(&mut scene, &LocationOrder::Request("r\"1".into()));
    let answer = scene.answer(Method::Message, Status::OK);
    assert!(str::from_utf8(answer.body()).unwrap().contains(r#"ReportID="r&quot;1""#));
}

#[test]
fn a_list_of_groups_that_never_comes_is_given_up_and_the_next_errand_starts() {
    let mut scene = Scene::registered();
    scene.user("groups");
    scene.user("leave fire");
    scene.answer(Method::Subscribe, Status::OK);
    assert!(!scene.radio.is_settled());
    scene.pass(8000);
    scene.answer(Method::Subscribe, Status::BAD_EVENT);
    let lines = [
        "list of groups failed: no answer within 8 s",
        "affiliation on fire refused: 489 Bad Event",
    ];
    assert_eq!(scene.shown(), lines);
    assert!(scene.radio.is_settled());
}
