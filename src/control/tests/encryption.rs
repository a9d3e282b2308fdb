//! SRTP on legs, and groups that require it.

use pressel_sip::Transport::{self, Tls, Udp};

use super::rig::*;

const BARRED: &str = "You cannot join or hear fire: it needs TLS and SRTP on your phone";

fn phone(name: &str, transport: Transport, srtp: bool) -> Device {
    let mut phone = Device::phone(name);
    (phone.transport, phone.srtp) = (transport, srtp.then_some(name.as_bytes()[0]));
    phone
}

/// Fire requires SRTP. Alice and Bob have it, and Carol's phone is as given.
fn guarded(settings: &str, (transport, srtp): (Transport, bool)) -> Scene {
    let mut net = Scene::new(&format!("group.fire.require-srtp = true\n{settings}"));
    net.switch_on(phone("alice", Tls, true));
    net.switch_on(phone("bob", Tls, true));
    net.switch_on(phone("carol", transport, srtp));
    net
}

fn profiles(net: &mut Scene, who: &str) -> Vec<String> {
    let profile = |it: &Sip| it.sdp("m=audio ").split(' ').nth(1).unwrap().to_owned();
    net.requests(who, "INVITE").iter().map(profile).collect()
}

#[test]
fn a_phone_is_offered_what_its_transport_suggests_then_the_other_and_next_time_what_it_took() {
    let (plain, srtp) = ("RTP/AVP", "RTP/SAVP");
    for (transport, insists, offers) in
        [(Tls, true, &[srtp][..]), (Tls, false, &[srtp, plain]), (Udp, true, &[plain, srtp])]
    {
        let mut net = Scene::new("").phones(["alice"]);
        net.switch_on(phone("bob", transport, insists));
        net.dial_and_press("alice", "fire");
        net.speak(["alice"]);
        assert_eq!(net.heard_by("bob"), ["alice"]);
        assert_eq!(profiles(&mut net, "bob"), offers);

        net.hang_up("alice");
        net.hang_up("bob");
        assert_eq!(net.dial("alice", "bob").status(), 200);
        net.speak(["bob"]);
        assert_eq!(net.heard_by("alice"), ["bob"]);
        assert_eq!(profiles(&mut net, "bob"), offers[offers.len() - 1..]);
    }
}

#[test]
fn a_phone_may_change_its_key_in_mid_burst_but_not_drop_it_nor_have_ours_sent_in_the_clear() {
    let mut net = guarded("", (Udp, false));
    let first = net.dial("alice", "fire").last();
    net.press("alice");
    net.speak_for(200, &["alice"]);
    net.device("alice").srtp = Some(1);
    let second = net.send_in_call("alice", reinvite()).last();
    net.speak(["alice"]);
    assert_eq!(net.words("bob").len(), 30);
    assert_eq!(first.sdp("a=crypto:"), second.sdp("a=crypto:"));

    net.device("alice").transport = Udp;
    let exposed = net.send_in_call("alice", reinvite()).last();
    assert_eq!((exposed.status, exposed.sdp("a=crypto:")), (403, ""));
    (net.device("alice").transport, net.device("alice").srtp) = (Tls, None);
    assert_eq!(net.send_in_call("alice", reinvite()).status(), 488);
    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn a_phone_without_srtp_or_with_keys_in_the_clear_is_neither_let_in_nor_called_and_is_told_why() {
    for carols in [(Udp, false), (Udp, true), (Tls, false)] {
        let mut net = guarded("", carols);
        net.dial_and_press("alice", "fire");
        net.speak(["alice"]);
        assert_eq!([net.heard_by("bob"), net.calls("carol")], [vec!["alice"], vec![]]);
        assert_eq!(net.texts("carol"), [BARRED]);
        assert_eq!(profiles(&mut net, "carol").len(), usize::from(carols.0 == Tls));

        let refusal = net.dial("carol", "fire").last();
        assert!(refusal.status == 488 && refusal.header("Warning").contains("requires SRTP"));
        assert_eq!(net.texts("carol"), [BARRED]);
    }
}

#[test]
fn a_phone_that_leaves_the_offer_to_us_stays_only_if_it_answers_with_srtp() {
    for srtp in [true, false] {
        let mut net = guarded("group.fire.kind = \"chat\"", (Tls, srtp));
        net.send("carol", invite("fire").without_offer());
        net.dial_and_press("alice", "fire");
        net.speak(["alice"]);
        assert_eq!([net.calls("carol").len(), net.heard_by("carol").len()], [usize::from(srtp); 2]);
    }
}

#[test]
fn a_phone_in_the_clear_gets_nothing_by_scanning_replay_or_listening_in_even_in_an_emergency() {
    let settings = r#"group.police.members = ["carol", "dave"]
                      user.zoe.rights = ["discreet-listen"]"#;
    let mut net = guarded(settings, (Udp, false)).phones(["zoe"]);
    net.switch_on(phone("carol/desk", Tls, true));
    net.dial("carol", "police");
    assert_eq!(net.dial("zoe", "*80bob").status(), 200);
    net.forget();
    net.dial_and_press("alice", "fire");
    net.speak(["alice"]);
    net.raise_emergency("alice");
    net.speak(["alice"]);
    net.release("alice");
    net.keys("carol", "1");
    net.wait(3000);

    assert_eq!([net.heard_by("carol"), net.heard_by("zoe")], [NOTHING; 2]);
    assert_eq!([net.heard_by("carol/desk"), net.heard_by("bob")], [["alice"]; 2]);
    let texts = net.texts("carol");
    assert_eq!(texts.iter().filter(|it| *it == BARRED).count(), 1, "{texts:?}");
    assert!(texts.iter().any(|it| it.starts_with("EMERGENCY on fire")), "{texts:?}");
}

#[test]
fn an_emergency_from_a_phone_in_the_clear_goes_where_it_can_be_heard_or_else_is_raised_unheard() {
    let mut net =
        guarded(r#"group.police.members = ["carol", "dave"]"#, (Udp, false)).phones(["dave"]);
    assert_eq!(net.dial("carol", "emergency").status(), 200);
    net.speak(["carol"]);
    assert_eq!(net.heard_by("dave"), ["carol"]);

    let mut net = guarded("", (Udp, false));
    assert_eq!(net.dial("carol", "emergency").status(), 488);
    net.wait(60_000);
    assert!(net.texts("bob").iter().any(|it| it.starts_with("EMERGENCY on fire, raised by carol")));
    net.dial("carol", "echo");
    net.keys("carol", "90");
    assert!(net.texts("bob").iter().any(|it| it.contains("was cancelled by carol")));
    net.keys("carol", "91");
    assert!(net.texts("bob").iter().any(|it| it.starts_with("EMERGENCY on fire, raised by carol")));
    assert_eq!(net.calls("carol"), ["echo"]);
}

#[test]
fn an_emergency_with_no_offer_moves_to_where_it_can_be_heard_if_its_answer_is_in_the_clear() {
    let mut net =
        guarded(r#"group.police.members = ["carol", "dave"]"#, (Tls, false)).phones(["dave"]);
    assert_eq!(net.send("carol", invite("emergency").without_offer()).status(), 200);
    net.speak(["carol"]);
    assert_eq!([net.heard_by("dave"), net.heard_by("bob")], [vec!["carol"], vec![]]);

    net.keys("carol", "90");
    for who in ["dave", "bob"] {
        assert!(net.texts(who).iter().any(|it| it.contains("was cancelled by carol")), "{who}");
    }
}

#[test]
fn a_leg_in_the_clear_is_put_out_when_its_group_comes_to_require_srtp_but_not_by_a_regroup() {
    let mut net =
        guarded(r#"user.zoe.rights = ["admin", "regroup"]"#, (Udp, false)).phones(["dave"]);
    net.switch_on(phone("erin", Tls, true));
    net.dial("dave", "police");
    net.dial_and_press("erin", "police");
    let mixed = net.form_regroup("zoe", r#"{"name": "patch", "groups": ["fire", "police"]}"#);
    assert!(format!("{mixed:?}").contains("require-srtp"), "{mixed:?}");
    net.speak(["erin"]);
    assert_eq!(net.heard_by("dave"), ["erin"]);

    net.forget();
    net.change_group("zoe", "police", r#"{"require-srtp": true}"#).unwrap();
    net.speak(["erin"]);
    assert_eq!([net.heard_by("dave"), net.calls("dave")], [NOTHING; 2]);
    assert!(net.texts("dave").iter().any(|it| it.contains("needs TLS and SRTP")));
}

#[test]
fn a_web_page_on_a_trusted_host_is_challenged_like_anyone_else() {
    for (transport, status) in [(Transport::Tcp, 200), (Transport::Ws, 401), (Transport::Wss, 401)]
    {
        let mut net = Scene::new(r#"sip.trusted-peers = ["10.0.0.1"]"#);
        net.plug_in(phone("alice", transport, false));
        assert_eq!(net.send("alice", register().ignoring_the_challenge()).status(), status);
    }
}

#[test]
fn a_sips_address_is_served_only_over_tls_and_answered_with_one() {
    let mut net = guarded("", (Udp, false));
    assert_eq!(net.dial("carol", "sips:echo@ptt.test").status(), 416);
    assert!(
        net.dial("alice", "sips:fire@ptt.test").last().header("Contact").starts_with("<sips:fire@")
    );
}

#[test]
fn keys_that_once_went_in_the_clear_do_not_become_secret_by_a_move_to_tls() {
    let mut net = guarded(r#"group.police.members = ["carol", "dave"]"#, (Udp, true));
    net.dial("carol", "police");
    net.device("carol").transport = Tls;
    assert_eq!(net.send_in_call("carol", reinvite()).status(), 200);
    net.dial_and_press("alice", "fire");
    net.speak(["alice"]);
    assert_eq!([net.heard_by("bob"), net.heard_by("carol")], [vec!["alice"], vec![]]);
}
