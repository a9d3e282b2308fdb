//! Calls outlive the server's process.

use pressel_sip::Transport;

use super::rig::*;

/// The server is killed a second from now, and is down for two.
fn restart(net: &mut Scene) {
    net.wait(1000);
    net.forget();
    net.restart_after(2000);
}

#[test]
fn a_group_call_goes_on_with_its_talker_and_queue_and_nobody_is_sent_a_request() {
    for mut net in Scene::of_each_kind("") {
        net.dial_and_press("alice", "fire");
        net.press("bob");
        net.speak_for(200, &["alice"]);
        restart(&mut net);

        net.speak_for(400, &["alice", "bob"]);
        assert_eq!(net.heard_by("carol"), ["alice"]);
        for who in ["alice", "bob", "carol"] {
            assert!(["INVITE", "BYE"].iter().all(|it| net.requests(who, it).is_empty()));
        }
        net.release("alice");
        net.speak(["bob"]);
        assert_eq!(net.heard_by("carol").last().unwrap(), "bob");
        net.hang_up("carol");
    }
}

#[test]
fn a_radio_that_was_talking_is_never_told_that_the_floor_is_idle() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    net.dial_and_press("alice", "fire");
    restart(&mut net);
    assert_eq!(net.told("alice"), ["granted"]);
    assert_eq!(net.told("bob").last().unwrap(), "taken by alice");
}

#[test]
fn a_stream_goes_on_under_its_ssrc_a_little_ahead_and_in_time() {
    let mut net = Scene::new("floor.talk-limit = 600").radios(["alice", "bob"]);
    net.dial_and_press("alice", "fire");
    net.speak_for(80_000, &["alice"]);
    let before = net.rtp("bob").pop().unwrap().header;
    net.restart_after(2000);
    net.speak_for(20, &["alice"]);
    let after = net.rtp("bob").remove(0).header;

    assert_eq!((after.ssrc, after.marker), (before.ssrc, true));
    // RFC 3550 A.1 takes a step of under 3,000 for loss.
    assert!((1..3000).contains(&after.sequence_number.wrapping_sub(before.sequence_number)));
    assert!((16_000..17_200).contains(&after.timestamp.wrapping_sub(before.timestamp)));
}

#[test]
fn srtp_goes_on_through_many_restarts_and_wraps_of_the_sequence() {
    let mut net = Scene::new(r#"sip.trusted-peers = ["10.0.0.0/8"]"#);
    for name in ["alice", "bob"] {
        let mut device = Device::phone(name);
        device.srtp = Some(name.len() as u8);
        net.switch_on(device);
    }
    net.dial("alice", "fire");
    // Each leap is about 17,000 packets. The phones fail the test if they cannot open one.
    for _ in 0..9 {
        net.wait(5000);
        net.restart_after(100_000);
        net.press("alice");
        net.speak(["alice"]);
        assert_eq!(net.heard_by("bob"), ["alice"]);
        net.release("alice");
    }
}

#[test]
fn a_second_crash_before_anything_was_saved_still_only_goes_forward() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    net.dial_and_press("alice", "fire");
    restart(&mut net);
    net.stall_disk(true);
    net.speak_for(4000, &["alice"]);
    let first = net.request("bob", "INFO");
    net.restart_after(0);
    net.speak_for(4000, &["alice"]);
    let cseq = |it: &Sip| it.header("CSeq").split(' ').next().unwrap().parse::<u32>().unwrap();
    assert!(cseq(&net.request("bob", "INFO")) > cseq(&first));
    assert_eq!(net.words("bob").len(), 400);
}

#[test]
fn phones_behind_one_router_are_heard_where_they_had_latched() {
    let mut net = Scene::new("");
    net.switch_on(Device::radio("alice").behind_nat("192.168.1.2"));
    net.switch_on(Device::radio("bob").behind_nat("192.168.1.3"));
    net.dial("alice", "fire");
    ["alice", "bob"].into_iter().for_each(|who| net.knock(who));
    restart(&mut net);
    net.press("alice");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn an_emergency_call_goes_on_with_nobody_called_or_told_again() {
    for mut net in Scene::of_each_kind("") {
        net.dial("alice", "fire");
        net.raise_emergency("alice");
        net.press("bob");
        restart(&mut net);
        net.speak(["alice", "bob"]);
        assert_eq!(net.heard_by("carol"), ["alice"]);
        assert_eq!(net.requests("carol", "INVITE").len(), 0);
        assert!(net.texts("carol").iter().all(|it| !it.contains("raised")));
    }
}

#[test]
fn an_emergency_call_outlives_a_crash_from_the_moment_that_it_is_acknowledged() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    assert_eq!(net.dial("alice", "emergency").status(), 200);
    net.restart_after(0);
    net.speak(["alice"]);
    assert_eq!(
        (net.heard_by("bob"), net.requests("alice", "INVITE").len()),
        (vec!["alice".into()], 0)
    );
}

#[test]
fn a_private_call_goes_on_and_so_does_its_emergency() {
    let mut net = Scene::new("").phones(["alice", "zoe"]);
    net.dial("alice", "zoe");
    net.keys("alice", "91");
    restart(&mut net);
    net.speak(["alice", "zoe"]);
    assert_eq!([net.heard_by("zoe"), net.heard_by("alice")], [["alice"], ["zoe"]]);
    assert_eq!(net.control(|control, now| control.admin(now).emergencies()).len(), 1);
    net.hang_up("zoe");
    assert_eq!(net.calls("alice"), NOTHING);
}

#[test]
fn an_emergency_private_call_that_cannot_go_on_leaves_an_alert() {
    let mut net = Scene::new("").phones(["alice"]);
    net.switch_on(on(Transport::Tcp, "zoe"));
    net.send("alice", invite("zoe").priority("mcpttp.15"));
    restart(&mut net);
    assert_eq!(net.calls("alice"), NOTHING);
    assert_eq!(net.texts("zoe"), ["EMERGENCY ALERT from alice to zoe, position unknown"]);
}

#[test]
fn a_broadcast_goes_on_with_its_listeners_still_unable_to_talk() {
    let mut net = Scene::new(r#"user.alice.rights = ["broadcast"]"#).radios(["alice", "bob"]);
    net.send("alice", group_call("fire").info("<broadcast-ind>true</broadcast-ind>"));
    net.press("alice");
    restart(&mut net);
    net.press("bob");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
    assert!(net.told("bob").contains(&"deny 5".into()));
}

#[test]
fn legs_that_the_server_started_still_end_with_the_hang_time_and_a_resting_call_calls_nobody() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.dial("alice", "fire");
    restart(&mut net);
    net.wait(31_000);
    assert_eq!([net.calls("alice").len(), net.calls("bob").len()], [1, 0]);
    restart(&mut net);
    net.wait(5000);
    assert_eq!([net.calls("alice").len(), net.requests("bob", "INVITE").len()], [1, 0]);
}

#[test]
fn a_phone_that_hung_up_meanwhile_is_found_out() {
    let mut net = Scene::new(r#"group.fire.kind = "chat""#).phones(["alice"]);
    net.dial("alice", "fire");
    net.wait(1000);
    net.device("alice").reboot();
    net.restart_after(2000);
    net.wait(3000);
    assert_eq!(net.server.control.legs.len(), 0);
}

#[test]
fn someone_who_was_taken_out_of_the_group_as_the_server_died_hears_no_more() {
    let mut net = Scene::new("").phones(["alice", "bob", "carol"]);
    net.dial_and_press("alice", "fire");
    net.wait(1000);
    net.server.config.groups[0].members.retain(|name| name != "bob");
    net.forget();
    net.restart_after(0);
    net.speak(["alice"]);
    assert_eq!(
        [net.heard_by("bob").len(), net.heard_by("carol").len(), net.calls("bob").len()],
        [0, 1, 0]
    );
}

fn on(transport: Transport, name: &str) -> Device {
    let mut device = Device::phone(name);
    device.transport = transport;
    device
}

#[test]
fn a_member_on_tcp_is_hung_up_on_and_called_back_and_then_stays() {
    let mut net = Scene::new(r#"group.fire.kind = "chat""#).phones(["alice"]);
    net.switch_on(on(Transport::Tcp, "bob"));
    ["alice", "bob"].into_iter().for_each(|who| _ = net.dial(who, "fire"));
    restart(&mut net);
    net.request("bob", "BYE");
    assert_eq!(net.request("bob", "INVITE").header("Answer-Mode"), "Auto");
    net.wait(60_000);
    net.press("alice");
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn a_member_on_tls_is_called_back_when_it_reconnects_even_after_a_second_restart() {
    let mut net = Scene::new(r#"group.fire.kind = "chat""#);
    net.switch_on(on(Transport::Tls, "bob"));
    net.dial("bob", "fire");
    net.relocate("bob", "10.0.0.1:40001");
    restart(&mut net);
    net.wait(40_000);
    restart(&mut net);
    assert_eq!(net.requests("bob", "BYE").len(), 0);

    net.send("bob", register());
    net.request("bob", "BYE");
    assert_eq!(net.calls("bob"), ["fire"]);
}

#[test]
fn after_a_long_stop_a_phone_that_still_waits_is_called_afresh_and_one_that_left_is_not() {
    let mut net = Scene::new(r#"group.fire.kind = "chat""#).phones(["alice", "bob"]);
    ["alice", "bob"].into_iter().for_each(|who| _ = net.dial(who, "fire"));
    net.wait(1000);
    net.device("bob").reboot();
    net.restart_after(600_000);
    assert_eq!(["alice", "bob"].map(|who| net.requests(who, "INVITE").len()), [1, 0]);
}

#[test]
fn a_server_that_hands_over_keeps_even_its_newest_call_and_one_that_shuts_down_keeps_none() {
    for hands_over in [true, false] {
        let mut net = Scene::new("").phones(["alice", "bob"]);
        net.dial("alice", "fire");
        net.control(|it, now| if hands_over { it.hand_over(now) } else { it.shut_down(now) });
        net.restart_after(1000);
        assert_eq!(
            [net.calls("bob").len(), net.server.control.legs.len() / 2],
            [usize::from(hands_over); 2]
        );
    }
}
