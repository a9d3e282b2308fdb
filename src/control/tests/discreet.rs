//! Discreet listening.

use super::rig::*;

/// Zoe may listen. Bob and Erin are administrators.
fn town(settings: &str) -> Scene {
    Scene::new(&format!(
        r#"user.zoe.rights = ["discreet-listen", "emergency"]
        user.bob.rights = ["admin", "emergency", "alert", "private-call"]
        user.erin.rights = ["admin"]
        {settings}"#
    ))
}

#[test]
fn a_listener_hears_what_a_user_says_and_hears_and_is_never_heard() {
    for radio in [false, true] {
        let mut net = town("").phones(["alice", "bob"]);
        net.switch_on(if radio { Device::radio("zoe") } else { Device::phone("zoe") });
        let call = net.send("zoe", if radio { discreet_call("bob") } else { invite("*80bob") });
        assert_eq!(call.status(), 200);
        net.dial("alice", "fire");
        for talker in ["alice", "bob"] {
            net.press(talker);
            net.speak([talker, "zoe"]);
            net.release(talker);
        }
        net.press("zoe");
        net.speak(["zoe"]);

        assert_eq!(net.heard_by("zoe"), ["alice", "bob"]);
        assert_eq!([net.heard_by("alice"), net.heard_by("bob")], [["bob"], ["alice"]]);
    }
}

#[test]
fn the_talk_key_turns_a_listener_from_one_side_of_a_full_duplex_call_to_the_other() {
    let mut net = town("").phones(["alice", "bob", "zoe", "zoe/desk"]);
    net.dial("alice", "bob");
    net.dial("zoe", "sip:bob@ptt.test;listen");
    net.dial("zoe/desk", "sip:bob@ptt.test;listen=hears");
    net.speak(["alice", "bob"]);
    net.press("zoe");
    net.speak(["alice", "bob"]);

    assert_eq!(net.heard_by("zoe"), ["bob", "alice"]);
    assert_eq!(net.heard_by("zoe/desk"), ["alice"]);
}

#[test]
fn listening_takes_the_right_and_the_same_organisation_even_if_that_is_none() {
    for (listener, settings, status) in [
        ("alice", "", 403),
        ("zoe", r#"user.dave.organisation = "Police""#, 403),
        ("zoe", r#"user.zoe.organisation = "Police""#, 403),
        ("zoe", "user.zoe.organisation = \"Police\"\nuser.dave.organisation = \"Police\"", 200),
    ] {
        let mut net = town(settings).phones([listener, "dave"]);
        assert_eq!(net.dial(listener, "*80dave").status(), status, "{settings}");
        assert_eq!(net.dial(listener, "sip:dave@ptt.test;listen=quietly").status(), 400);
        assert_eq!(net.dial(listener, "*82dave").verdict(), (403, 154));
        assert!(net.requests("dave", "INVITE").is_empty());
        assert!(
            net.audit("erin")
                .contains(&format!("{listener} refused dave: listening (no-authority)"))
        );
    }
}

#[test]
fn a_closed_group_is_heard_only_by_a_listener_who_is_in_it() {
    for (members, heard) in [(r#"["alice", "bob"]"#, 0), (r#"["alice", "bob", "zoe"]"#, 2)] {
        let secret =
            format!(r#"group.secret = {{ kind = "chat", closed = true, members = {members} }}"#);
        let mut net = town(&secret).phones(["alice", "bob", "zoe"]);
        net.dial("zoe", "*80bob");
        net.dial("alice", "secret");
        net.dial("bob", "secret");
        for talker in ["alice", "bob"] {
            net.press(talker);
            net.speak([talker]);
            net.release(talker);
        }
        assert_eq!((net.heard_by("zoe").len(), net.texts("zoe").len()), (heard, heard));
    }
}

#[test]
fn listening_ends_when_the_right_goes_and_is_audited_where_its_target_cannot_read() {
    for change in [r#"{"rights": []}"#, r#"{"organisation": "Police"}"#] {
        let mut net = town("").phones(["bob", "zoe"]);
        net.dial("zoe", "*80bob");
        net.change_user(OPERATOR, "zoe", change).unwrap();

        assert_eq!(net.calls("zoe"), NOTHING);
        assert_eq!(
            net.audit("erin"),
            [
                "zoe listening bob: discreet (authorised)",
                "zoe stopped-listening bob: discreet (no-authority)"
            ]
        );
        assert_eq!([net.audit("bob"), net.audit("alice")], [NOTHING; 2]);
    }
}

#[test]
fn the_end_of_listening_is_audited_when_the_server_stops() {
    let mut net = town("").phones(["bob", "zoe"]);
    net.dial("zoe", "*80bob");
    net.control(|control, now| control.shut_down(now));

    assert_eq!(net.audit("erin")[1], "zoe stopped-listening bob: discreet (hung-up)");
}

/// Everything that the members were sent, and could have read from the API after each step.
fn incident(listener: Option<(Device, Draft)>) -> (Vec<Vec<Arrival>>, Vec<String>) {
    let ems = r#"group.ems = { kind = "chat", members = ["bob", "zoe"] }"#;
    let mut net = town(ems).phones(["alice", "bob"]).radios(["carol"]);
    let (device, call) = listener.unzip();
    net.plug_in(device.unwrap_or(Device::phone("zoe")));
    let listens = call.map(|call| net.send("zoe", call)).is_some();
    let steps: [fn(&mut Scene); 13] = [
        |net| _ = net.dial("bob", "ems"),
        |net| net.press("bob"),
        |net| net.keys("bob", "91"),
        |net| net.keys("bob", "90"),
        |net| net.hang_up("bob"),
        |net| _ = net.dial("alice", "fire"),
        |net| net.press("alice"),
        |net| net.press("bob"),
        |net| net.raise_emergency("carol"),
        |net| net.hang_up("bob"),
        |net| _ = net.dial("bob", "carol"),
        |net| net.wait(310_000),
        |net| _ = net.send("bob", register()),
    ];
    let (mut reports, mut overheard) = (Vec::new(), Vec::new());
    for (number, step) in steps.into_iter().enumerate() {
        step(&mut net);
        let on_the_line = ["alice", "bob", "carol", "zoe"].into_iter();
        let talkers: Vec<_> = on_the_line.filter(|who| !net.calls(who).is_empty()).collect();
        net.speak_for(200, &talkers);
        if listens && number < 12 {
            overheard.extend(net.heard_by("zoe"));
        }
        if listens && number == 11 {
            net.hang_up("zoe");
        }
        reports.push(net.control(|control, now| {
            let directory = control.directory().clone();
            let admin = control.admin(now);
            let groups = directory.groups().map(|group| admin.arbiter().group(group).unwrap());
            let groups = groups.map(|it| (it.status.burst, it.queue, it.affiliated, it.present));
            let users = directory.all_users().map(|user| admin.arbiter().user(user));
            let calls = admin.arbiter().running().map(|it| it.call);
            format!("{:?}", (Vec::from_iter(groups), Vec::from_iter(users), Vec::from_iter(calls)))
        }));
    }
    let members = ["alice", "bob", "carol"];
    assert!(
        !listens || members.iter().all(|it| overheard.contains(&it.to_string())),
        "{overheard:?}"
    );
    reports.extend(members.iter().flat_map(|it| net.events(it)).map(|it| format!("{it:?}")));
    (members.map(|member| net.device(member).received.clone()).into(), reports)
}

#[test]
fn not_a_byte_that_a_member_receives_differs_while_they_are_listened_to() {
    let (packets, reports) = incident(None);
    for listener in
        [(Device::phone("zoe"), invite("*80bob")), (Device::radio("zoe"), discreet_call("bob"))]
    {
        let (packets_then, reports_then) = incident(Some(listener));
        for (alone, overheard) in packets.iter().zip(&packets_then) {
            for (a, b) in alone.iter().zip(overheard) {
                let [text, other] = [a, b].map(|it| String::from_utf8_lossy(&it.2));
                assert!(a == b, "at {} ms:\n{text}\nat {} ms:\n{other}", a.0, b.0);
            }
            assert_eq!(alone.len(), overheard.len());
        }
        reports
            .iter()
            .zip(&reports_then)
            .for_each(|(alone, overheard)| assert_eq!(alone, overheard));
        assert_eq!(reports.len(), reports_then.len());
    }
}
