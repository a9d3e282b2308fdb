//! What is asked of a mobile network for each leg.

use super::rig::*;

const PCF: &str = r#"
    pcf.url = "http://pcf.test"
    pcf.listen = "192.0.2.1:7777"
    pcf.ue-networks = ["10.0.0.0/30"]
"#;
const TABLE: &str = r#"pcf.level = [
    { class = "emergency", res-prio = 15 },
    { class = "normal", from-priority = 100, res-prio = 8 },
    { class = "normal", from-priority = 10, res-prio = 2 },
]"#;

/// What has been asked for since the last time: the last byte of each device's address with its
/// priority, or `closed`.
fn asked(net: &mut Scene) -> Vec<String> {
    net.wait(100);
    let describe = |bearer: crate::bearer::Bearer| {
        let device = bearer.streams.audio.device.ip().to_string();
        format!("{}: {}", device.trim_start_matches("10.0.0."), bearer.level.res_prio)
    };
    let wishes = net.server.control.effects().bearers.drain(..);
    let mut all = Vec::from_iter(wishes.map(|(_, it)| it.map_or("closed".into(), describe)));
    all.sort();
    all
}

#[test]
fn every_participants_bearer_rises_and_falls_with_the_calls_condition() {
    let mut net = Scene::new(PCF).phones(["alice"]).radios(["bob"]);
    net.dial("alice", "fire");
    assert_eq!(asked(&mut net), ["1: 1", "2: 1"]);
    net.press("alice");
    net.release("alice");
    assert_eq!(asked(&mut net), NOTHING);

    net.keys("alice", "92");
    assert_eq!(asked(&mut net), ["1: 14", "2: 14"]);
    net.keys("alice", "91");
    assert_eq!(asked(&mut net), ["1: 15", "2: 15"]);
    net.switch_on(Device::phone("carol"));
    assert_eq!(asked(&mut net), ["3: 15"]);
    net.hang_up("carol");
    assert_eq!(asked(&mut net), ["closed"]);

    net.keys("alice", "90");
    assert_eq!(asked(&mut net), ["1: 14", "2: 14"], "the peril stood beneath");
    net.keys("alice", "90");
    assert_eq!(asked(&mut net), ["1: 1", "2: 1"]);
}

#[test]
fn a_groups_new_priority_reaches_the_network_in_mid_call_by_the_operators_table() {
    let mut net = Scene::new(&format!("{PCF}{TABLE}")).phones(["alice", "bob"]);
    net.dial("alice", "fire");
    assert_eq!(asked(&mut net), NOTHING, "no row is as low as the call");
    for (priority, expected) in
        [(10, ["1: 2", "2: 2"]), (200, ["1: 8", "2: 8"]), (0, ["closed"; 2])]
    {
        net.change_group(OPERATOR, "fire", &format!(r#"{{"priority": {priority}}}"#)).unwrap();
        assert_eq!(asked(&mut net), expected);
    }
    net.keys("alice", "92");
    assert_eq!(asked(&mut net), ["1: 8", "2: 8"], "imminent peril has no row of its own");
}

#[test]
fn a_busy_phone_that_hears_an_emergency_has_its_bearer_raised_for_as_long() {
    let mut net = Scene::new(PCF).phones(["bob", "dave", "alice"]);
    net.dial("bob", "dave");
    assert_eq!(asked(&mut net), ["1: 1", "2: 1"]);
    net.dial("alice", "emergency");
    assert_eq!(asked(&mut net), ["1: 15", "3: 15"]);
    net.release("alice");
    assert_eq!(asked(&mut net), ["1: 1"]);
}

#[test]
fn a_bearer_covers_floor_control_and_is_only_for_the_operators_handsets() {
    let mut net = Scene::new(PCF).radios(["alice", "dave", "erin", "bob"]);
    let ok = net.dial("alice", "fire").last();
    let [(_, Some(bearer))] = &net.server.control.effects().bearers[..] else {
        panic!("Bob's address is not a handset's");
    };
    let ports =
        [("m=audio ", bearer.streams.audio), ("m=application ", bearer.streams.floor.unwrap())];
    for (line, ends) in ports {
        assert_eq!(ends.server.ip(), SERVER.ip());
        assert!(ok.sdp(line).starts_with(&format!("{} ", ends.server.port())));
    }
}

#[test]
fn a_device_gets_no_bearer_for_anothers_address() {
    let mut net = Scene::new(PCF).phones(["alice"]);
    let sdp = "v=0\r\no=- 1 1 IN IP4 10.0.0.2\r\ns=-\r\nc=IN IP4 10.0.0.2\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0\r\n";
    let draft = invite("emergency").without_offer().part("application/sdp", sdp);
    assert_eq!(net.send("alice", draft).status(), 200);
    assert_eq!(asked(&mut net), NOTHING);
}
