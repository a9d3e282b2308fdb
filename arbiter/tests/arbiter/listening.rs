//! What someone in several groups hears.

use pressel_arbiter::*;

use crate::scene::*;

/// `pat` is in all three groups, each of which has a talker who is in no other.
fn three_groups(change: impl FnOnce(Cast) -> Cast) -> Scene {
    let cast = Cast::default()
        .chat("fire", &["pat", "fred", "fay"])
        .chat("ems", &["pat", "emma", "ed"])
        .chat("police", &["pat", "paul", "pia"])
        .with(|police| police.priority = 9);
    let mut net = change(cast).start();
    net.register(&["pat"]);
    net.join("fire", &["fred", "fay"]);
    net.join("ems", &["emma", "ed"]);
    net.join("police", &["paul", "pia"]);
    net
}

#[test]
fn a_phone_hears_the_highest_ranked_burst_on_its_one_leg() {
    let mut net = three_groups(|cast| cast);
    net.dial("pat", "fire");
    for talker in ["emma", "fred", "paul"] {
        net.press(talker);
        assert_eq!(net.heard_by("pat"), [talker]);
    }
    net.raise("ed", Peril);
    assert_eq!(net.heard_by("pat"), ["ed"]);

    net.release("ed");
    assert_eq!((net.heard_by("pat"), net.legs_of("pat").len()), (vec!["paul"], 1));
}

#[test]
fn ties_go_by_the_monitoring_order_which_can_change() {
    let mut net =
        three_groups(|cast| cast.user("pat", |pat| pat.monitoring_order = vec![GroupId(1)]));
    net.dial("pat", "fire");
    net.press("fred");
    net.press("emma");
    assert_eq!(net.heard_by("pat"), ["emma"]);

    let order = vec![net.group("fire"), net.group("ems")];
    net.change_user("pat", |pat| pat.monitoring_order = order);
    assert_eq!(net.heard_by("pat"), ["fred"]);
}

#[test]
fn someone_talking_at_lower_rank_also_hears_the_emergency() {
    let mut net = three_groups(|cast| cast);
    net.dial("pat", "fire");
    net.press("pat");
    net.press("emma");
    assert!(net.heard_by("pat").is_empty());

    net.raise("ed", Emergency);
    assert_eq!((net.heard_by("pat"), net.heard_by("fay")), (vec!["ed"], vec!["pat"]));
}

#[test]
fn a_groups_priority_can_change_in_mid_burst() {
    let mut net = three_groups(|cast| cast);
    net.dial("pat", "fire");
    net.press("paul");
    net.press("emma");
    net.change_group("ems", |ems| ems.priority = 10);

    assert_eq!(net.heard_by("pat"), ["emma"]);
    assert_eq!(net.sources[&Source::Floor(net.group("ems").into())].1.priority, 10);
}

#[test]
fn a_calls_priority_is_the_highest_of_its_groups_its_callers_and_its_types() {
    let mut net = three_groups(|cast| {
        let cast =
            cast.user("emma", |it| it.call_priority = 7).user("paul", |it| it.call_priority = 7);
        cast.policy(|policy| (policy.priorities.group, policy.priorities.emergency) = (3, 50))
    });
    let priorities =
        |net: &Scene| ["fire", "ems", "police"].map(|it| net.view(it).status.rank.priority);
    assert_eq!(priorities(&net), [3, 7, 9]);

    net.raise("fay", Emergency);
    assert_eq!(priorities(&net), [50, 7, 9]);
}

#[test]
fn a_radio_is_sent_its_highest_bursts_up_to_n4_and_told_of_every_talker() {
    let mut net =
        three_groups(|cast| cast.radio("pat").user("pat", |pat| pat.max_bursts = Some(2)));
    ["fire", "ems", "police"].into_iter().for_each(|group| net.dial("pat", group));
    net.log.clear();
    ["fred", "emma", "paul"].into_iter().for_each(|talker| net.press(talker));
    assert_eq!(net.heard_by("pat"), ["fred", "paul"]);
    assert!(matches!(
        net.notices("pat")[..],
        [Notice::Taken(_), Notice::Taken(_), Notice::Taken(_)]
    ));

    net.raise("ed", Emergency);
    assert_eq!(net.heard_by("pat"), ["ed", "paul"]);
}

#[test]
fn a_radio_at_n6_is_refused_another_call_but_leaves_its_lowest_for_an_emergency() {
    let mut net = three_groups(|cast| cast.radio("pat").user("pat", |pat| pat.max_calls = Some(1)));
    net.dial("pat", "police");
    net.dial("pat", "fire");
    assert_eq!(net.verdict("pat"), (Verdict::Refused(Request::Call), Rule::TooManyCalls));

    net.raise("ed", Emergency);
    net.answer("pat");
    assert_eq!((net.heard_by("pat"), net.legs_of("pat").len()), (vec!["ed"], 1));
}

#[test]
fn a_called_phone_is_not_hung_up_on_while_another_of_its_groups_is_in_an_emergency() {
    let cast = Cast::default().group("fire", GroupKind::Prearranged, &["pat", "fred"]);
    let mut net = cast.chat("ems", &["pat", "ed"]).start();
    net.register(&["pat"]);
    net.dial("fred", "fire");
    net.answer("pat");
    let leg = net.leg("pat");
    net.dial_raising("ed", "ems", Emergency);
    net.wait(100);
    net.press("ed");

    assert_eq!((net.legs_of("pat"), net.heard_by("pat")), (vec![leg], vec!["ed"]));
}

#[test]
fn a_radio_at_n6_keeps_the_emergency_call_that_it_has_just_dialled() {
    let mut net = three_groups(|cast| cast.radio("pat").user("pat", |pat| pat.max_calls = Some(1)));
    net.raise("ed", Peril);
    net.answer("pat");
    net.call("pat", "fred", Some(Emergency));

    assert_eq!(net.heard_by("fred"), ["pat"]);
}
