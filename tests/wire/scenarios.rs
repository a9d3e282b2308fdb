//! The scenarios in sip-scenarios/.

use crate::rig::{Server, Sipp};

#[test]
fn a_phone_registers_with_digest() {
    let server = Server::start(include_str!("../../sip-scenarios/pressel.toml"));
    Sipp::start(
        server.ip,
        "sipp 127.0.0.1 -i 127.0.0.1 -m 1 -sf register.xml -key user bob -au bob",
    )
    .succeeds();
    assert_eq!(server.api("users/bob", "bob")["devices"], 1);
}
