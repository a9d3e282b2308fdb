//! Multipart bodies.

use pressel_sip::*;

use crate::scene::*;

fn carrying(content_type: &str, body: &[u8]) -> Request {
    request([with(INVITE, &format!("c: {content_type}")).as_bytes(), body].concat())
}

#[test]
fn each_part_is_found_with_a_quoted_or_bare_boundary() {
    let body =
        b"preamble\r\n--b \r\ncontent-type:\r\n text/XML;a=1\r\nX: y\r\n\r\n<a/>\r\n--bb\r\n\
        --b\r\nc: application/sdp\r\n\r\nv=0\r\n\xff--b\r\n\r\n\
        --b\n\nplain\n\
        --b--\r\n--b\r\nc: image/png\r\n\r\nepilogue";
    for content_type in ["multipart/mixed;boundary=b", "Multipart/Related ; x=1; Boundary=\"b\""] {
        let invite = carrying(content_type, body);
        assert_eq!(invite.part("text/xml").unwrap(), b"<a/>\r\n--bb");
        assert_eq!(invite.part("application/sdp").unwrap(), b"v=0\r\n\xff--b\r\n");
        assert_eq!(invite.part("text/plain").unwrap(), b"plain");
        assert_eq!(invite.part("image/png"), None);
    }
}

#[test]
fn a_missing_last_boundary_is_forgiven_and_a_missing_body_is_no_part() {
    let unclosed = carrying("multipart/mixed;boundary=b", b"--b\r\nc: a/b\r\n\r\nend");
    assert_eq!(unclosed.part("a/b").unwrap(), b"end");
    assert_eq!(carrying("multipart/mixed", unclosed.body()).part("a/b"), None);
    assert_eq!(carrying("application/sdp", b"").part("application/sdp"), None);
}

#[test]
fn nesting_is_followed_only_so_far() {
    let mut nest = Multipart::mixed(&[Part::new("application/sdp", b"v=0")]);
    for found in [true, true, true, false] {
        assert_eq!(
            carrying(&nest.content_type, &nest.body).part("application/sdp").is_some(),
            found
        );
        nest = Multipart::mixed(&[Part::new(&nest.content_type, &nest.body)]);
    }
}

#[test]
fn a_part_keeps_its_own_headers() {
    let list =
        Part::new("text/xml", b"<list/>").header(Header::ContentDisposition, "recipient-list");
    let Multipart { content_type, body } = Multipart::mixed(&[list]);
    let mark = content_type.strip_prefix("multipart/mixed;boundary=").unwrap();

    let lines = "Content-Type: text/xml\r\nContent-Disposition: recipient-list";
    assert_eq!(body, format!("--{mark}\r\n{lines}\r\n\r\n<list/>\r\n--{mark}--\r\n"));
}
