//! Session timers, whichever end refreshes.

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

fn timed(draft: Draft, terms: &str) -> Draft {
    draft.header("Session-Expires", terms).header("Supported", "timer")
}

#[test]
fn a_caller_refreshes_its_session_unless_it_cannot_or_would_rather_not() {
    let by_a_proxy = invite("echo").header("Session-Expires", "120");
    for (draft, terms, requires, refreshes) in [
        (timed(invite("echo"), "120"), "120;refresher=uac", "timer", 0),
        (timed(invite("echo"), "120;refresher=uas"), "120;refresher=uas", "timer", 1),
        (by_a_proxy, "120;refresher=uas", "", 1),
    ] {
        let mut net = Scene::new("").phones(["alice"]);
        let ok = net.send("alice", draft).last();
        assert_eq!((ok.header("Session-Expires"), ok.header("Require")), (terms, requires));
        net.wait(MINUTE);
        assert_eq!(net.requests("alice", "INVITE").len(), refreshes, "{terms}");
    }
}

#[test]
fn an_update_restarts_the_timer_and_a_missed_one_ends_only_a_call_that_is_dead() {
    let mut net = Scene::new("").phones(["alice"]);
    net.send("alice", timed(invite("echo"), "120"));
    net.wait(MINUTE);
    let ok = net.send_in_call("alice", timed(request("UPDATE", ""), "120;refresher=uac")).last();
    assert_eq!((ok.status, ok.header("Session-Expires")), (200, "120;refresher=uac"));
    net.wait(MINUTE);
    assert!(net.requests("alice", "INFO").is_empty());

    net.wait(MINUTE + 1000);
    net.request("alice", "INFO");
    assert_eq!(net.calls("alice"), ["echo"]);

    net.device("alice").answers = Answers::Never;
    net.wait(2 * MINUTE);
    net.request("alice", "BYE");
}

#[test]
fn too_short_an_interval_is_refused_but_never_for_an_emergency() {
    let mut net = Scene::new("").phones(["alice"]);
    let refusal = net.send("alice", timed(invite("fire"), "30")).last();
    assert_eq!((refusal.status, refusal.header("Min-SE")), (422, "90"));

    let ok = net.send("alice", timed(invite("emergency"), "30")).last();
    assert_eq!((ok.status, ok.header("Session-Expires")), (200, ""));
}

#[test]
fn a_refresh_that_is_refused_as_too_short_is_made_again_with_the_interval_asked_for() {
    let mut net = Scene::new("").phones(["alice"]);
    net.send("alice", timed(invite("echo"), "120;refresher=uas"));
    net.device("alice").answers = Answers::ByHand;
    net.wait(MINUTE);
    net.forget();
    net.respond("alice", 422, &[("Min-SE", "600")], false);
    net.wait(2000);
    assert_eq!(net.request("alice", "INVITE").header("Session-Expires"), "600;refresher=uac");
}
