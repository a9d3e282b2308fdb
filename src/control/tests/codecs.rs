//! Which codec each device is given, and what is said when there is none.

use super::rig::*;

const G729: (u8, &str) = (18, "G729/8000");
const OPUS: (u8, &str) = (111, "opus/48000/2");

/// An INVITE to fire with these payload types and attributes.
fn offering(types: &str, attributes: &[&str]) -> Draft {
    let attributes: String = attributes.iter().map(|it| format!("a={it}\r\n")).collect();
    let sdp = format!(
        "v=0\r\no=- 1 1 IN IP4 192.0.2.99\r\ns=-\r\nc=IN IP4 192.0.2.99\r\nt=0 0\r\n\
         m=audio 4000 RTP/AVP {types}\r\n{attributes}"
    );
    invite("fire").without_offer().part("application/sdp", &sdp)
}

/// The speech codecs in a message, in order.
fn codecs(message: &Sip) -> Vec<&str> {
    let maps = message.part("application/sdp").lines().filter(|it| it.starts_with("a=rtpmap:"));
    let names = maps.filter_map(|it| it.split([' ', '/']).nth(1));
    names.filter(|name| *name != "telephone-event").collect()
}

fn chat() -> Scene {
    Scene::new("group.fire.kind = 'chat'").phones(["alice", "bob"])
}

#[test]
fn a_member_with_only_opus_or_only_g722_is_called_and_gets_speech_in_it() {
    let mut net = Scene::new("").phones(["alice", "bob", "carol"]);
    (net.device("bob").codec, net.device("carol").codec) = (OPUS, (9, "G722/8000"));
    net.dial_and_press("alice", "fire");
    assert_eq!(codecs(&net.request("bob", "INVITE"))[..4], ["PCMU", "PCMA", "opus", "G722"]);
    net.forget();
    net.speak_for(400, &["alice"]);

    for (who, payload_type) in [("bob", 111), ("carol", 9)] {
        let types: Vec<_> = net.rtp(who).iter().map(|it| it.header.payload_type).collect();
        assert_eq!(types, [payload_type; 20]);
    }
}

#[test]
fn a_phone_that_answers_with_several_codecs_is_heard_in_whichever_it_sends() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    (net.device("bob").codec, net.device("bob").also_answers_pcmu) = (OPUS, true);
    net.dial("alice", "fire");
    net.press("bob");
    net.device("bob").codec = (0, "PCMU/8000");
    net.speak(["bob"]);

    assert_eq!(net.words("alice").len(), 20);
    assert!(net.rtp("bob").iter().all(|it| it.header.payload_type == 111));
}

#[test]
fn a_caller_gets_the_codec_that_most_can_hear_with_the_least_transcoding() {
    let all = || offering("18 96 9 8", &["rtpmap:96 opus/48000/2", "fmtp:96 stereo=1"]);
    assert_eq!(codecs(&chat().send("bob", all()).last()), ["PCMA"]);
    assert_eq!(codecs(&chat().send("bob", offering("18 9", &[])).last()), ["G722"]);

    let mut net = chat();
    net.device("alice").codec = OPUS;
    net.dial("alice", "fire");
    let answer = net.send("bob", all()).last();
    assert_eq!(codecs(&answer), ["opus"]);
    assert_eq!(answer.sdp("a=fmtp:96 "), "useinbandfec=1;maxaveragebitrate=32000");
}

#[test]
fn amr_wb_is_answered_in_the_framing_that_was_offered_and_offered_in_both() {
    let maps = ["rtpmap:107 AMR-WB/16000", "rtpmap:116 AMR-WB/16000"];
    let attributes = [&maps[..], &["fmtp:107 mode-set=0,1,2; octet-align=1"]].concat();
    let answer = chat().send("alice", offering("116 107", &attributes)).last();
    assert!(answer.sdp("m=audio ").ends_with(" RTP/AVP 116") && answer.sdp("a=fmtp:").is_empty());

    let mut net = Scene::new("").phones(["alice", "bob"]);
    let answer = net.send("alice", offering("107 116", &attributes)).last();
    assert_eq!(answer.sdp("a=fmtp:107 "), "mode-set=0,1,2; octet-align=1");
    let offer = net.request("bob", "INVITE");
    assert_eq!(codecs(&offer)[..2], ["AMR-WB"; 2]);
    assert_eq!(offer.sdp("a=fmtp:96 "), "octet-align=1;mode-set=0,1,2");
    assert_eq!(offer.sdp("a=fmtp:97 "), "mode-set=0,1,2");
}

#[test]
fn with_no_codec_in_common_the_refusal_names_both_sides_and_the_peers_words_stay_words() {
    let refusal = chat().send("alice", offering("18 3 97", &["rtpmap:97 x\"\\<é>y/8000"])).last();

    assert_eq!(refusal.status, 488);
    assert_eq!(
        refusal.header("Warning"),
        "399 ptt.test \"no codec in common: the server offers PCMU/8000, PCMA/8000, opus/48000, \
         G722/8000, AMR-WB/16000, and the device has G729/8000, GSM/8000, xy/8000\""
    );
}

#[test]
fn a_leg_keeps_its_codec_when_it_offers_to_change_to_one_that_the_server_lacks() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.dial_and_press("alice", "fire");
    net.device("bob").codec = G729;
    assert_eq!(net.send_in_call("bob", reinvite()).status(), 488);

    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn an_emergency_is_not_refused_for_its_codec_and_reaches_whoever_shares_it() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    (net.device("alice").codec, net.device("bob").codec) = (G729, G729);
    assert_eq!(net.dial("alice", "fire").status(), 488);
    assert_eq!(net.send("alice", invite("fire").priority("mcpttp.15")).status(), 200);

    net.speak(["alice"]);
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn a_call_for_help_is_made_known_though_its_sdp_is_refused() {
    let told = [
        (invite("emergency"), "EMERGENCY on fire, raised by alice"),
        (invite("fire").priority("mcpttp.15"), "EMERGENCY on fire, raised by alice"),
        (invite("alert"), "EMERGENCY ALERT from alice"),
        (invite("bob").priority("mcpttp.15"), "EMERGENCY ALERT from alice"),
    ];
    for (draft, text) in told {
        let mut net = Scene::new("").phones(["alice", "bob"]);
        net.device("alice").sdp_edits = vec![("RTP/AVP", "UDP/TLS/RTP/SAVP".into())];
        assert_eq!(net.dial("alice", "fire").status(), 488);
        assert_eq!(net.texts("bob"), NOTHING);

        assert!(net.send("alice", draft).last().header("Warning").contains("not DTLS"));
        let texts = net.texts("bob");
        assert!(texts.iter().any(|it| it.starts_with(text)), "{texts:?}");
    }
}

#[test]
fn an_emergency_in_a_reinvite_whose_offer_is_refused_is_heard_in_the_codec_that_the_leg_had() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    net.dial("alice", "fire");
    let had = std::mem::replace(&mut net.device("alice").codec, G729);
    assert_eq!(net.send_in_call("alice", reinvite().priority("mcpttp.15")).status(), 488);

    net.device("alice").codec = had;
    net.speak(["alice"]);
    assert_eq!(net.texts("bob")[0], "EMERGENCY on fire, raised by alice");
    assert_eq!(net.heard_by("bob"), ["alice"]);
}

#[test]
fn a_private_call_in_a_codec_that_the_server_lacks_needs_a_callee_who_has_it() {
    for (status, heard) in [(200, &["alice"][..]), (488, &[])] {
        let mut net = Scene::new("").phones(["alice", "bob"]);
        (net.device("alice").codec, net.device("bob").codec) = (G729, G729);
        net.device("bob").answers = Answers::ByHand;
        let call = net.dial("alice", "bob");
        assert_eq!(codecs(&net.request("bob", "INVITE")), ["G729"]);
        net.answer("bob", status);
        assert_eq!(call.status(), status);

        if status == 200 {
            net.speak(["alice"]);
        }
        assert_eq!(net.heard_by("bob"), heard);
    }
}
