//! Requests inside a call.

use pressel_sip::*;

use crate::scene::*;

fn routes(request: &Request) -> Vec<&str> {
    request.values(Header::Route).collect()
}

#[test]
fn we_hang_up_on_a_caller() {
    let mut dialog = Dialog::uas(&request(INVITE), tag(1));
    let (message, bye) =
        (built(&dialog.request(Method::Message)), built(&dialog.request(Method::Bye)));

    assert_eq!(bye.uri().as_str(), "sip:alice@192.0.2.7:5070");
    assert_eq!((bye.from_tag(), bye.to_tag()), (Some(tag(1).as_str()), Some("a1")));
    assert_eq!((bye.call_id(), bye.cseq()), ("call-1", message.cseq() + 1));
    assert_eq!(bye.header(Header::Route), None);
}

#[test]
fn a_dialog_resumed_from_its_parts_can_still_be_hung_up() {
    let invite = built(&to_bob(Method::Invite).header(Header::RecordRoute, "<sip:a.test;lr>"));
    let ok = invite.reply(Status::OK).tag(tag(2));
    let mut caller = Dialog::uac(&response(ok.build(udp().local))).unwrap();
    let mut callee = Dialog::uas(&invite, tag(2));
    let parts = callee.parts();
    caller.receive(&built(&callee.request(Method::Info))).unwrap();
    caller.receive(&built(&callee.request(Method::Info))).unwrap();

    let bye = built(
        &Dialog::resume(DialogParts { cseq: parts.cseq + 10, ..parts })
            .unwrap()
            .request(Method::Bye),
    );
    assert!(caller.matches(&bye));
    assert_eq!((caller.receive(&bye), routes(&bye)), (Ok(()), vec!["<sip:a.test;lr>"]));
}

#[test]
fn both_ends_follow_the_recorded_route_from_their_own_side() {
    let recorded = to_bob(Method::Invite)
        .header(Header::RecordRoute, "<sip:c.test;lr>, <sip:b.test;lr>")
        .header(Header::RecordRoute, "<sip:a.test;lr>");
    let invite = built(&recorded);
    let ok = invite.reply(Status::OK).tag(tag(2)).header(Header::Contact, "<sip:bob@desk.test>");
    let mut caller = Dialog::uac(&response(ok.build(udp().local))).unwrap();
    let mut callee = Dialog::uas(&invite, tag(2));

    let (ack, info) = (built(&caller.ack(1)), built(&caller.request(Method::Info)));
    assert_eq!((ack.cseq(), info.cseq(), info.uri().as_str()), (1, 2, "sip:bob@desk.test"));
    assert_eq!(routes(&info), ["<sip:a.test;lr>", "<sip:b.test;lr>", "<sip:c.test;lr>"]);
    assert!(callee.matches(&ack) && callee.matches(&info));

    let bye = built(&callee.request(Method::Bye));
    assert_eq!(routes(&bye), ["<sip:c.test;lr>", "<sip:b.test;lr>", "<sip:a.test;lr>"]);
    assert!(caller.matches(&bye));
}

#[test]
fn a_strict_router_goes_in_the_request_uri() {
    let invite = request(with(INVITE, "Record-Route: <sip:old.test>, <sip:new.test;lr>"));
    let bye = built(&Dialog::uas(&invite, tag(1)).request(Method::Bye));

    assert_eq!(bye.uri().as_str(), "sip:old.test");
    assert_eq!(routes(&bye), ["<sip:new.test;lr>", "<sip:alice@192.0.2.7:5070>"]);
}

#[test]
fn a_bye_needs_both_tags_and_the_call_id() {
    let dialog = Dialog::uas(&request(INVITE), tag(1));
    let bye = in_dialog("BYE", 8, tag(1).as_str());

    assert_eq!(request(&bye).dialog_id(), Some(dialog.id()));
    assert!(dialog.matches(&request(&bye)));
    for wrong in [
        bye.replace("tag=a1", "tag=a2"),
        bye.replace(";tag=a1", ""),
        bye.replace("call-1", "call-2"),
        in_dialog("BYE", 8, tag(2).as_str()),
        sample("BYE"),
    ] {
        assert!(!dialog.matches(&request(wrong)));
    }
}

#[test]
fn an_overtaken_request_is_out_of_order_but_a_late_ack_is_not() {
    let mut dialog = Dialog::uas(&request(INVITE), tag(1));
    let mut receive = |method, cseq| dialog.receive(&request(in_dialog(method, cseq, "x")));

    assert_eq!(receive("INFO", 9), Ok(()));
    assert_eq!(receive("INFO", 8), Err(OutOfOrder));
    assert_eq!(receive("ACK", 7), Ok(()));
}

#[test]
fn a_phone_moves_during_the_call() {
    let mut dialog = Dialog::uas(&request(INVITE), tag(1));
    let moved = in_dialog("INVITE", 8, "x").replace("192.0.2.7:5070>", "192.0.2.8?Subject=x>");
    dialog.refresh_target(&request(moved));

    assert_eq!(built(&dialog.request(Method::Bye)).uri().as_str(), "sip:alice@192.0.2.8");
}
