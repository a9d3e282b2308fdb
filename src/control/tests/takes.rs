//! What the recorder is told of each burst.

use super::rig::*;
use crate::recording::Note;

fn notes(net: &mut Scene) -> Vec<String> {
    let describe = |note| match note {
        Note::Begin(_, it) if !it.is_recorded => format!("{} in memory", it.talker),
        Note::Begin(_, it) => format!("{} on {} in {}", it.talker, it.group, it.format.name),
        Note::Raise(_, class) => class.name().into(),
        Note::End(_, ending) => ending.how.into(),
    };
    net.server.control.effects().recording.drain(..).map(describe).collect()
}

#[test]
fn nothing_is_recorded_unless_the_group_or_its_organisation_says_so() {
    let settings = r#"
        organisation = [{ name = "City", record = true }]
        group.fire.organisation = "County"
        group.police.organisation = "City"
        user.alice.organisation = "City"
    "#;
    let mut net = Scene::new(settings).phones(["alice", "bob", "dave", "erin"]);
    for (who, group) in [("alice", "fire"), ("dave", "police")] {
        net.dial(who, group);
        net.press(who);
        net.hang_up(who);
    }

    assert_eq!(
        notes(&mut net),
        ["alice in memory", "hung-up", "dave on police in PCMU", "hung-up"]
    );
}

#[test]
fn a_burst_is_followed_through_a_change_of_class_and_of_codec() {
    let mut net = Scene::new("group.fire.record = true").phones(["alice", "bob"]);
    net.dial("alice", "fire");
    net.press("alice");
    net.keys("alice", "92");
    net.device("alice").codec = (99, "AMR-WB/16000");
    net.send_in_call("alice", reinvite());
    net.raise_emergency("bob");

    let of_alice =
        ["alice on fire in PCMU", "imminent-peril", "continued", "alice on fire in AMR-WB"];
    assert_eq!(notes(&mut net), [&of_alice[..], &["higher-class", "bob on fire in PCMU"]].concat());
}
