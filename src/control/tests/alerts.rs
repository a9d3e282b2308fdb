//! Emergency alerts, and the positions that they carry.

use super::rig::*;

/// 48.8584 N, 2.2945 E.
const LATITUDE: &str = "4553932";
const LONGITUDE: &str = "106931";
const FROM_ALICE: &str = "EMERGENCY ALERT from alice to fire, position unknown";

fn stranger(net: &mut Scene, name: &str) -> Exchange {
    let from = format!("\"Chief\" <sip:{name}@elsewhere.test>;tag=1");
    net.send(
        "stranger",
        text("alert", "all units leave").header("From", &from).ignoring_the_challenge(),
    )
}

#[test]
fn a_radios_alert_reaches_the_members_with_who_and_where_and_gets_a_receipt() {
    let mut net = Scene::new(r#"user.alice.organisation = "City Fire""#)
        .radios(["alice", "bob", "dave"])
        .phones(["carol"]);
    let id = "<mcptt-client-id><mcpttString>urn:uuid:7</mcpttString></mcptt-client-id>";
    assert_eq!(net.send("alice", alert("fire").info(id).report(LATITUDE, LONGITUDE)).status(), 200);

    let receipt = net.request("alice", "MESSAGE");
    assert_eq!(
        ["alert-ind", "alert-ind-rcvd", "mcptt-client-id"].map(|it| receipt.xml(it)),
        ["true", "true", "urn:uuid:7"]
    );
    let notice = net.request("bob", "MESSAGE");
    assert_eq!(
        [
            "alert-ind",
            "mcptt-calling-user-id",
            "mcptt-calling-group-id",
            "mc-org",
            "latitude",
            "longitude"
        ]
        .map(|it| notice.xml(it)),
        ["true", "sip:alice@ptt.test", "sip:fire@ptt.test", "City Fire", LATITUDE, LONGITUDE]
    );
    assert_eq!(
        net.texts("carol"),
        ["EMERGENCY ALERT from alice (City Fire) to fire, position 48.8584, 2.2945"]
    );
    assert!(net.requests("dave", "MESSAGE").is_empty() && net.calls("bob").is_empty());
}

#[test]
fn a_phone_alerts_by_keys_by_dialling_or_by_message() {
    let ways: [fn(&mut Scene); 3] = [
        |net| {
            net.dial("alice", "fire");
            net.keys("alice", "93");
        },
        |net| assert_eq!(net.dial("alice", "alert").status(), 200),
        |net| assert_eq!(net.send("alice", text("alert", "help")).status(), 200),
    ];
    for send_alert in ways {
        let mut net = Scene::new("").phones(["alice", "bob"]);
        send_alert(&mut net);
        assert_eq!(net.texts("bob"), [FROM_ALICE]);
        assert_eq!(net.texts("alice"), ["Your alert to fire was received. 90 cancels it"]);
    }
}

#[test]
fn an_alert_without_the_right_or_to_another_group_is_refused() {
    let mut net = Scene::new("user.alice.rights = []").radios(["alice", "bob", "dave"]);
    let refused = net.send("alice", alert("fire"));
    assert_eq!((refused.status(), refused.last().indicators().as_str()), (403, "alert=false"));
    assert_eq!(net.send("dave", alert("fire")).verdict(), (403, 120));
    assert_eq!(net.send("alice", invite("alert")).status(), 403);
    assert!(net.requests("bob", "MESSAGE").is_empty());
}

#[test]
fn receipt_and_notice_are_shown_sounded_or_neither_as_configured() {
    for (signal, texts, tones) in [("both", 1, 1), ("text", 1, 0), ("tone", 0, 1), ("none", 0, 0)] {
        let settings =
            format!("user = {{ alice.alert-receipt = {signal:?}, bob.alert-notice = {signal:?} }}");
        let mut net = Scene::new(&settings).phones(["alice", "bob"]);
        net.dial("alice", "fire");
        net.keys("alice", "93");
        for who in ["alice", "bob"] {
            assert_eq!(net.texts(who).len(), texts, "{signal} {who}");
            assert_eq!(net.tones(who), vec![Tone::Alert; tones], "{signal} {who}");
        }
    }
}

#[test]
fn after_an_alert_everything_its_sender_transmits_is_an_emergency_until_they_cancel() {
    let mut net = Scene::new("").phones(["alice", "bob", "carol", "zoe"]);
    net.send("alice", text("alert", "help"));
    net.dial("alice", "zoe");
    assert_eq!(net.request("zoe", "INVITE").header("Resource-Priority"), "mcpttp.15");
    net.hang_up("alice");

    net.dial("bob", "fire");
    net.press("bob");
    net.press("alice");
    net.speak(["alice", "bob"]);
    assert_eq!(net.heard_by("carol"), ["alice"]);

    net.keys("alice", "90#");
    assert!(net.texts("carol").contains(&"The alert from alice was cancelled by alice".into()));
    net.press("bob");
    net.forget();
    net.press("alice");
    assert_eq!(net.tones("alice"), [Tone::Queued]);
}

#[test]
fn an_emergency_can_bring_an_alert_with_it() {
    let mut net = Scene::new("user.alice.alert-on-emergency = true").phones(["alice", "bob"]);
    net.dial("alice", "emergency");
    assert!(net.texts("bob").contains(&FROM_ALICE.into()));

    let mut net = net.radios(["dave", "erin"]);
    net.send("dave", group_call("police").flag("emergency", true).flag("alert", true));
    assert_eq!(net.request("erin", "INVITE").indicators(), "emergency=true alert=true");
    net.forget();
    net.send_in_call("dave", reinvite().flag("emergency", false).flag("alert", false));
    assert_eq!(net.request("erin", "MESSAGE").indicators(), "alert=false");
}

#[test]
fn the_alert_of_an_emergency_private_call_goes_to_the_person_called() {
    let mut net = Scene::new("").radios(["alice"]).phones(["bob", "zoe"]);
    net.send("alice", private_call("zoe").flag("emergency", true).flag("alert", true));
    assert!(
        net.texts("zoe").contains(&"EMERGENCY ALERT from alice to zoe, position unknown".into())
    );
    assert_eq!(net.texts("bob"), NOTHING);
}

#[test]
fn an_alert_goes_to_its_configured_group_or_user() {
    let mut net = Scene::new(
        r#"group.police.members = ["alice", "dave"]
           user = { alice.alert-target = "police", bob.alert-target = "zoe" }"#,
    )
    .radios(["alice", "bob"])
    .phones(["carol", "dave", "zoe"]);
    net.send("alice", alert("fire"));
    net.send("bob", alert("fire"));
    assert_eq!(net.texts("dave"), ["EMERGENCY ALERT from alice to police, position unknown"]);
    assert_eq!(net.texts("zoe"), ["EMERGENCY ALERT from bob to zoe, position unknown"]);
    assert_eq!(net.texts("carol"), NOTHING);
}

#[test]
fn an_alert_also_reaches_whoever_is_near_across_the_date_line() {
    let mut net = Scene::new(
        r#"user.alice = { alert-radius = 5000, position = [0, 179.99] }
           user.erin.position = [0, 179.9]"#,
    )
    .phones(["alice", "dave", "erin", "zoe"]);
    net.send("dave", register().pidf("0 -179.99"));
    net.send("alice", text("alert", "help"));

    assert_eq!(
        net.texts("dave"),
        ["EMERGENCY ALERT from alice to fire, position 0.0000, 179.9900"]
    );
    assert_eq!([net.texts("erin"), net.texts("zoe")], [NOTHING; 2]);
}

#[test]
fn an_alert_carries_the_last_position_reported_in_either_format() {
    let mut net = Scene::new("").phones(["alice", "bob"]).radios(["carol"]);
    net.send("alice", text("alert", "help").pidf("-33.4489 -70.6693"));
    assert!(net.texts("bob")[0].ends_with("position -33.4489, -70.6693"));
    let notice = net.request("carol", "MESSAGE");
    assert_eq!((notice.xml("latitude"), notice.xml("longitude")), ("11506271", "13483787"));

    assert_eq!(
        net.send("carol", request("MESSAGE", "mcptt").report(LATITUDE, LONGITUDE)).status(),
        200
    );
    net.send("carol", alert("fire"));
    assert!(net.texts("bob")[0].ends_with("position 48.8584, 2.2945"));
}

#[test]
fn an_unreadable_position_never_stops_an_alert() {
    for draft in [
        alert("fire").report("north", "99999999999"),
        alert("fire").part("application/vnd.3gpp.mcptt-location-info+xml", "<location-info"),
        text("alert", "help").pidf("91 NaN"),
        text("alert", "help").part("application/pidf+xml", "\0"),
    ] {
        let mut net = Scene::new("").radios(["alice"]).phones(["bob"]);
        assert_eq!(net.send("alice", draft).status(), 200);
        assert_eq!(net.texts("bob"), [FROM_ALICE]);
    }
}

#[test]
fn a_device_that_registers_is_told_once_of_the_alerts_still_active() {
    let mut net = Scene::new("").radios(["alice"]);
    net.send("alice", alert("fire"));
    let mut net = net.phones(["bob"]).radios(["carol"]);
    net.send("bob", register());
    assert_eq!(net.texts("bob"), [FROM_ALICE]);
    assert_eq!(net.request("carol", "MESSAGE").indicators(), "alert=true");

    net.send("alice", notice("fire").flag("alert", false));
    assert_eq!(net.phones(["bob/desk"]).texts("bob/desk"), NOTHING);
}

#[test]
fn another_users_alert_is_cancelled_only_with_the_right_and_the_group_is_told() {
    let mut net =
        Scene::new(r#"user.carol.rights = ["cancel-any"]"#).radios(["alice", "bob", "carol"]);
    net.send("alice", alert("fire"));
    net.forget();
    let cancel = notice("fire").flag("alert", false).uri("originated-by", "alice");
    let refused = net.send("bob", cancel.clone()).last();
    assert_eq!((refused.status, refused.indicators().as_str()), (403, "alert=true"));

    assert_eq!(net.send("carol", cancel).status(), 200);
    assert_eq!(net.request("carol", "MESSAGE").xml("alert-ind-rcvd"), "true");
    for who in ["alice", "bob"] {
        let told = net.request(who, "MESSAGE");
        assert_eq!(
            ["alert-ind", "mcptt-calling-user-id", "originated-by"].map(|it| told.xml(it)),
            ["false", "sip:carol@ptt.test", "sip:alice@ptt.test"]
        );
    }
}

#[test]
fn only_the_phone_itself_ends_its_emergency_state() {
    let mut net = Scene::new(r#"user.bob.rights = ["cancel-any"]"#).phones(["alice", "bob"]);
    net.dial("alice", "fire");
    net.keys("alice", "93");
    net.forget();
    net.keys("bob", "90");
    assert!(net.texts("alice")[0].ends_with("You stay in the emergency state until you press 90"));
    net.keys("alice", "90");
    assert_eq!(net.texts("alice"), ["Your emergency state is over"]);
}

#[test]
fn alerts_from_strangers_are_off_by_default() {
    let mut net = Scene::new("").phones(["bob", "zoe"]);
    net.plug_in(Device::phone("stranger"));
    assert_eq!(stranger(&mut net, "hiker").status(), 401);
    assert_eq!([net.texts("bob"), net.texts("zoe")], [NOTHING; 2]);
}

#[test]
fn when_on_they_are_marked_limited_and_go_to_one_target() {
    let mut net =
        Scene::new(r#"alerts = { unverified-target = "zoe", unverified-per-minute = 2 }"#)
            .phones(["bob", "zoe"])
            .radios(["zoe/radio"]);
    net.plug_in(Device::phone("stranger"));
    assert_eq!(["a", "b", "c"].map(|name| stranger(&mut net, name).status()), [200, 200, 503]);

    let texts = net.texts("zoe");
    assert_eq!(
        texts[0],
        "EMERGENCY ALERT from an UNVERIFIED device (a@elsewhere.test) to zoe, position unknown"
    );
    assert_eq!((texts.len(), net.texts("bob").len()), (2, 0));
    assert_eq!(net.requests("zoe/radio", "MESSAGE")[0].xml("mc-org"), "UNVERIFIED");
    net.wait(60_000);
    assert_eq!(stranger(&mut net, "c").status(), 200);
}

#[test]
fn after_a_radios_alert_its_group_and_private_calls_are_emergencies() {
    let mut net = Scene::new("").radios(["alice", "bob", "carol", "zoe"]);
    net.dial_and_press("bob", "fire");
    net.send("alice", alert("fire"));
    net.press("alice");
    net.speak(["alice", "bob"]);
    assert_eq!(net.heard_by("carol"), ["alice"]);

    net.send("alice", private_call("zoe"));
    assert_eq!(net.request("zoe", "INVITE").xml("emergency-ind"), "true");
}

#[test]
fn an_alert_affiliates_its_sender_to_the_group_that_they_had_left() {
    let settings = r#"user.alice.alert-target = "fire""#;
    for (mut net, help) in
        Scene::of_each_kind(settings).into_iter().zip([text("alert", "help"), alert("fire")])
    {
        net.affiliate("alice", "fire", false).unwrap();
        net.dial("bob", "fire");
        assert_eq!(net.calls("alice"), NOTHING);

        net.send("alice", help);
        net.press("bob");
        net.speak(["bob"]);
        assert_eq!(net.heard_by("alice"), ["bob"]);
    }
}

#[test]
fn an_alert_reaches_a_radio_nearby_that_is_no_member() {
    let mut net = Scene::new("user.alice.alert-radius = 1000").radios(["alice", "dave", "erin"]);
    net.send("dave", request("MESSAGE", "mcptt").report(LATITUDE, LONGITUDE));
    net.send("erin", request("MESSAGE", "mcptt").report(LATITUDE, "0"));
    net.send("alice", alert("fire").report(LATITUDE, LONGITUDE));
    assert_eq!(net.request("dave", "MESSAGE").indicators(), "alert=true");
    assert!(net.requests("erin", "MESSAGE").is_empty());
}
