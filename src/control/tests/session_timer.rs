//! Sessions that a device leaves to the server to refresh.

use super::rig::*;

const MINUTE: u64 = 60_000;

fn refreshes_in_an_hour(refresher: &str) -> Vec<Sip> {
    let mut net = Scene::new("").phones(["alice"]).radios(["bob"]);
    net.device("bob").accepts_with =
        vec![("Session-Expires", format!("1800;refresher={refresher}"))];
    net.dial("alice", "bob");
    net.requests("bob", "INVITE");
    net.wait(59 * MINUTE);
    assert_eq!(net.calls("bob"), ["alice"]);
    net.requests("bob", "INVITE")
}

#[test]
fn a_session_left_to_the_server_is_refreshed_at_half_its_interval_and_no_other_is() {
    let refreshes = refreshes_in_an_hour("uac");

    assert_eq!(Vec::from_iter(refreshes.iter().map(|it| it.at / MINUTE)), [15, 30, 45]);
    assert!(refreshes.iter().all(|it| it.header("Session-Expires") == "1800;refresher=uac"));
    assert!(refreshes_in_an_hour("uas").is_empty());
}
