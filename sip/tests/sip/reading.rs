//! What phones and cores send, well formed or not.

use pressel_sip::*;

use crate::scene::*;

#[test]
fn compact_folded_and_oddly_cased_headers_with_bare_line_feeds() {
    let invite = request(
        "\r\nINVITE sip:fire@ptt.test SIP/2.0\n\
         v: SIP / 2.0 / UDP\n\t192.0.2.7 : 5070 ; BRANCH = z9hG4bK1\n\
         F: sip:alice@ptt.test ;Tag=a1\n\
         tO  :\n <sip:fire@ptt.test>\n\
         i:call-1\n\
         cseq: 0007\n  INVITE\n\
         x-odd: one\n\
         k: timer, 100rel\n\
         x: 1800;refresher=uac\n\
         c: Application/SDP ;charset=utf-8\n\
         l:     3  \n\nv=0 and noise",
    );

    let via = invite.via();
    assert_eq!((via.host(), via.port(), via.branch()), ("192.0.2.7", Some(5070), Some("z9hG4bK1")));
    assert_eq!((invite.from_tag(), invite.to_tag()), (Some("a1"), None));
    assert_eq!((invite.call_id(), invite.cseq()), ("call-1", 7));
    assert_eq!((invite.header("X-Odd"), invite.header("Call-ID")), (Some("one"), Some("call-1")));
    assert_eq!(invite.number(Header::SessionExpires), Some(1800));
    assert!(invite.supports("TIMER") && !invite.requires("timer"));
    assert_eq!(invite.part("application/sdp"), Some(&b"v=0"[..]));
}

#[test]
fn a_binary_body_without_content_length_is_the_rest_of_the_datagram() {
    let body = b"\0\xff\r\n\r\n \x80";
    assert_eq!(request([INVITE.as_bytes(), body].concat()).body(), body);
}

#[test]
fn commas_split_only_outside_quotes_and_brackets() {
    let first = r#""Smith, \"J\" <x>" <sip:a,b@h>;language="en,fr";+sip.instance="<urn:x>""#;
    let invite = request(with(INVITE, &format!("Path: {first} , <tel:1>,\r\nPath: sip:c@h")));
    assert_eq!(invite.values(Header::Path).collect::<Vec<_>>(), [first, "<tel:1>", "sip:c@h"]);

    let address = NameAddr::parse(first).unwrap();
    assert_eq!(address.display_name().unwrap(), "Smith, \"J\" <x>");
    assert_eq!(address.uri().user().unwrap(), "a,b");
    assert_eq!(address.params().unquoted("language").unwrap(), "en,fr");
}

#[test]
fn a_latin_1_name_and_a_stray_control_do_not_spoil_the_call() {
    let (before, after) = INVITE.split_once("Alice").unwrap();
    let invite = request([before.as_bytes(), b"Jos\xe9\r\0X", after.as_bytes(), b"\xe9"].concat());

    assert_eq!(invite.from().display_name().unwrap(), "José  X");
    assert_eq!(invite.body(), b"\xe9");
}

#[test]
fn identities_from_an_ims_core() {
    let parts = |text| {
        let uri = Uri::parse(text).unwrap();
        (uri.scheme(), uri.user().unwrap_or_default().into_owned(), uri.host(), uri.port())
    };
    assert_eq!(parts("tel:112;phone-context=d"), (Scheme::Tel, "112".into(), "", None));
    assert_eq!(parts("sip:+1;npdi@h;user=phone"), (Scheme::Sip, "+1;npdi".into(), "h", None));
    assert_eq!(parts("SIPS:%61%:pw@[::1]:5061"), (Scheme::Sips, "a%".into(), "::1", Some(5061)));
    assert_eq!(parts("urn:service:sos"), (Scheme::Other, String::new(), "", None));
    for bad in ["sip:", "fire", "sip:a@", "sip:a@b@c", "sip:h:65536", "sip:[::1", "sip:a b@h"] {
        assert!(Uri::parse(bad).is_none(), "{bad}");
    }
}

#[test]
fn uris_compare_as_rfc_3261_says() {
    for (a, b, same) in [
        ("sip:%61lice@atlanta.com;transport=TCP", "sip:alice@AtLanTa.CoM;Transport=tcp", true),
        ("sip:carol@chicago.com;security=on", "sip:carol@chicago.com;newparam=5", true),
        ("sip:a@h?subject=x%20y&priority=urgent", "sip:a@h?priority=urgent&subject=x%20y", true),
        ("sip:a@[::1]", "sip:a@[0:0::1]", true),
        ("tel:+1-555-0100", "tel:+15550100", true),
        ("sip:ALICE@atlanta.com", "sip:alice@atlanta.com", false),
        ("sip:bob@biloxi.com", "sip:bob@biloxi.com:5060", false),
        ("sip:bob@biloxi.com", "sip:bob@biloxi.com;transport=udp", false),
        ("sip:bob@biloxi.com", "sips:bob@biloxi.com", false),
        ("sip:carol@chicago.com", "sip:carol@chicago.com?Subject=next", false),
        ("sip:carol@chicago.com;security=on", "sip:carol@chicago.com;security=off", false),
        ("tel:1;phone-context=a", "tel:1", false),
    ] {
        let (a, b) = (Uri::parse(a).unwrap(), Uri::parse(b).unwrap());
        assert_eq!((a.equivalent(&b), b.equivalent(&a)), (same, same), "{a} and {b}");
    }
}

#[test]
fn unknown_methods_and_codes_are_read() {
    let odd = request(sample("FLOOR"));
    assert_eq!((odd.method(), odd.method_name()), (Method::Other, "FLOOR"));

    let odd = response(INVITE.replace("INVITE sip:fire@ptt.test SIP/2.0", "SIP/2.0 499"));
    assert_eq!((odd.status().code(), odd.reason()), (499, ""));
}

#[test]
fn required_options_that_we_lack_are_listed() {
    let invite = request(with(INVITE, "Require: Timer, 100rel\r\nRequire: precondition"));
    assert_eq!(invite.unsupported(&["timer"]).collect::<Vec<_>>(), ["100rel", "precondition"]);
}

#[test]
fn a_flawed_request_is_told_its_flaw() {
    let swap = |old, new| INVITE.replacen(old, new, 1);
    for (packet, flaw, code) in [
        (swap("Call-ID: call-1\r\n", ""), Flaw::Missing(Header::CallId), 400),
        (swap("CSeq: 7", "CSeq: 4294967296"), Flaw::Malformed(Header::CSeq), 400),
        (swap("7 INVITE", "7 BYE"), Flaw::MethodMismatch, 400),
        (swap("\"Alice\"", "\"Alice"), Flaw::Malformed(Header::From), 400),
        (swap("\r\nCall-ID", ";tag=;TAG=x\r\nCall-ID"), Flaw::Malformed(Header::To), 400),
        (swap("sip:fire@ptt.test", "<sip:fire@ptt.test>"), Flaw::RequestUri, 400),
        (swap("\r\n\r\n", "\r\n"), Flaw::Truncated, 400),
        (with(INVITE, "f: <sip:bob@ptt.test>"), Flaw::Repeated(Header::From), 400),
        (with(INVITE, "no colon"), Flaw::HeaderLine, 400),
        (with(INVITE, "l: 5"), Flaw::ShortBody, 400),
        (with(INVITE, "l: -1"), Flaw::Malformed(Header::ContentLength), 400),
        (with(INVITE, "l: 0\r\nl: 1") + "x", Flaw::Repeated(Header::ContentLength), 400),
        (swap("SIP/2.0", "SIP/3.0"), Flaw::Version, 505),
        (with(INVITE, &["A: b"; 200].join("\r\n")), Flaw::TooManyHeaders, 513),
        (with(INVITE, &format!("A: {}", "b".repeat(MAX_MESSAGE))), Flaw::TooLarge, 513),
    ] {
        let error = parse(packet).unwrap_err();
        let (flow, refusal) = error.refusal(udp()).unwrap();
        assert_eq!((error.flaw(), flow), (flaw, udp()));
        let refusal = rsip::Response::try_from(&refusal[..]).unwrap();
        assert_eq!(refusal.status_code.code(), code, "{flaw}");
    }
}

#[test]
fn flawed_acks_responses_and_noise_get_no_answer() {
    for packet in [
        with(&sample("ACK"), "l: 5"),
        INVITE.replace("INVITE sip:fire@ptt.test SIP/2.0", "SIP/2.0 700 High"),
        INVITE.replace("SIP/2.0/UDP", "nonsense"),
        "GET / HTTP/1.1\r\nHost: ptt.test\r\n\r\n".into(),
        String::new(),
    ] {
        assert_eq!(parse(packet).unwrap_err().refusal(udp()), None);
    }
}
