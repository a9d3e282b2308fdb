//! What is asked of each parser and decoder, whatever it is given: no panic, and that what it has read
//! can be written and read again. libFuzzer drives these in `fuzz/run`, and proptest in the tests.

mod bodies;
mod media;
mod signalling;

// The program is not a library, so the parsers that live in it are built in here as well.
#[path = "../../src/control/requests/key_text.rs"]
mod key_text;
#[allow(dead_code, unused_imports, reason = "only its reading and answering are used here")]
#[path = "../../src/sdp/mod.rs"]
mod sdp;

/// One thing to fuzz.
#[derive(Clone, Copy)]
pub struct Target {
    /// For `fuzz/run`.
    pub name: &'static str,
    /// Panics if it finds a fault. Returns whether the input was understood.
    pub check: fn(&[u8]) -> bool,
    /// Good inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

/// All of them.
pub const TARGETS: [Target; 11] = [
    Target { name: "sip", check: signalling::message, seeds: signalling::messages },
    Target { name: "framing", check: signalling::stream, seeds: signalling::streams },
    Target { name: "multipart", check: signalling::multipart, seeds: signalling::multiparts },
    Target { name: "sdp", check: bodies::sdp, seeds: bodies::descriptions },
    Target { name: "xml", check: bodies::xml, seeds: bodies::documents },
    Target { name: "keys", check: bodies::key, seeds: bodies::keys },
    Target { name: "floor", check: media::floor, seeds: media::floor_packets },
    Target { name: "amr", check: media::amr, seeds: media::amr_payloads },
    Target { name: "decoders", check: media::decoder, seeds: media::streams },
    Target { name: "srtp", check: media::srtp, seeds: media::rtp_packets },
    Target { name: "relay", check: media::relay, seeds: media::sessions },
];

fn texts<const N: usize>(texts: [&str; N]) -> Vec<Vec<u8>> {
    texts.map(|text| text.replace('\n', "\r\n").into_bytes()).into()
}
