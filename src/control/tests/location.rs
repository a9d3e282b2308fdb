//! Location configuration and requests, and telling a late member where the talker is.

use super::rig::*;
use crate::directory::Actor;

const EVERY_MINUTE: &str = "location = { report-every = 60, report-distance = 200 }";
const LOCATION_FIELD: u8 = 19;

fn configurations(net: &mut Scene, who: &str) -> usize {
    net.requests(who, "MESSAGE").iter().filter(|it| it.xml("PeriodicReport") == "60").count()
}

#[test]
fn a_client_is_told_when_to_report_once_for_each_start_and_a_phone_never() {
    let mut net = Scene::new(EVERY_MINUTE).radios(["alice"]).phones(["bob"]);
    let message = net.request("alice", "MESSAGE");
    let numbers = ["PeriodicReport", "TravelledDistance", "minimumIntervalLength"];
    assert_eq!(numbers.map(|name| message.xml(name)), ["60", "200", "10"]);
    assert!(net.requests("bob", "MESSAGE").is_empty());

    net.send("alice", register());
    net.send("alice", settings("automatic"));
    assert_eq!(configurations(&mut net, "alice"), 0);
    net.device("alice").reboot();
    net.send("alice", register());
    net.send("bob", settings("automatic"));
    assert_eq!(["alice", "bob"].map(|who| configurations(&mut net, who)), [1, 1]);
}

#[test]
fn a_configuration_that_was_lost_is_sent_again_at_the_next_registration() {
    let mut net = Scene::new(&format!("{EVERY_MINUTE}\nsip.trusted-peers = [\"10.0.0.1\"]"));
    net.plug_in(Device::radio("alice"));
    net.device("alice").answers = Answers::Never;
    net.send("alice", register());
    net.wait(33_000);
    net.forget();
    net.device("alice").answers = Answers::AtOnce;
    net.send("alice", register());
    assert_eq!(configurations(&mut net, "alice"), 1);
}

#[test]
fn a_client_is_asked_where_it_is_and_its_report_is_kept() {
    let mut net = Scene::new("").radios(["alice"]).phones(["alice/desk"]);
    let alice = net.server.control.directory().find_user("alice").unwrap();
    assert_eq!(net.control(|it, now| it.admin(now).request_position(Actor::Operator, alice)), 1);
    assert_eq!(net.request("alice", "MESSAGE").attributes("Request", "RequestId").len(), 1);
    assert!(net.requests("alice/desk", "MESSAGE").is_empty());

    assert_eq!(net.send("alice", notice("alice").report("4553932", "106931")).status(), 200);
    let position = net.control(|it, now| it.admin(now).arbiter().position(alice)).unwrap();
    assert_eq!(format!("{:.4}", position.latitude()), "48.8584");
}

/// Alice talks from the Eiffel Tower. Bob's radio and Carol's phone come in after she has begun.
fn late_entry(settings: &str) -> Scene {
    let mut net = Scene::new(settings).radios(["alice", "bob/early"]);
    net.send("alice", group_call("fire").report("4553932", "106931"));
    net.press("alice");
    net.switch_on(Device::radio("bob"));
    net.switch_on(Device::phone("carol"));
    net
}

fn locations(net: &mut Scene, who: &str) -> Vec<Vec<u8>> {
    let packets =
        net.floor_packets(who).into_iter().filter(|it| it.to_string() == "taken by alice");
    packets.map(|taken| taken.field(LOCATION_FIELD).to_vec()).collect()
}

#[test]
fn a_late_member_is_told_where_the_talker_is() {
    let mut net = late_entry("");
    assert_eq!(locations(&mut net, "bob"), [[6, 0x45, 0x7c, 0xcc, 0x01, 0xa1, 0xb3]]);
    let words = "alice is talking on fire. Position 48.8584, 2.2945";
    assert_eq!(net.request("carol", "INVITE").header("Subject"), words);
    assert_eq!(net.texts("carol"), [words]);

    assert_eq!(locations(&mut net, "bob/early"), [[0; 0]]);
    net.release("alice");
    net.press("alice");
    assert_eq!(locations(&mut net, "bob"), [[0; 0]]);
}

#[test]
fn an_administrator_can_keep_the_talkers_position_from_late_members() {
    let mut net = late_entry("location.show-talker = false");
    assert_eq!(locations(&mut net, "bob"), [[0; 0]]);
    assert_eq!(net.request("carol", "INVITE").header("Subject"), "alice is talking on fire");
    assert_eq!(net.texts("carol"), ["alice is talking on fire"]);
}
