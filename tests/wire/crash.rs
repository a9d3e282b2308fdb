//! What outlives the server's process: conditions, alerts, and the reasons for its decisions.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::rig::{OPERATOR, Process, Readme, Server, Sipp, eventually, pressel};

/// An acknowledgement waits only so long for a slow disk. Past that, the server says by its health
/// that the store is behind, and promises nothing until it has caught up.
fn crash(server: &mut Server) {
    assert!(eventually(|| server.health().is_ok()));
    server.crash_and_restart();
}

#[test]
fn an_acknowledged_emergency_and_alert_survive_kill_9_and_a_phone_that_registers_is_told() {
    let (mut server, mut readme) = Readme::open("A phone that registers during an emergency");
    // The scenario `told` takes no call, so the reopened one must not wait for it.
    server.order(OPERATOR, r#"PATCH groups/fire {"hang-time": 0}"#);
    for scenario in ["emergency", "alert"] {
        let alice = readme.start(scenario);
        alice.process.wait_for(&["SIP/2.0 200 "]);
        crash(&mut server);
    }

    let (fire, alerts) =
        (server.api("groups/fire", "dispatch"), server.api("alerts", "dispatch")["items"].take());
    assert_eq!(json!([fire["condition"], fire["initiators"]]), json!(["emergency", ["alice"]]));
    assert_eq!(json!([alerts[0]["sender"], alerts[0]["target"]]), json!(["alice", "fire"]));
    assert_eq!(server.api("users/alice", "alice")["emergency-state"], true);

    // Alice's call has carried on too, and that scenario would be called into it.
    server.restart(Signal::SIGTERM, &[]);
    readme.run("register");
    let texts = readme.run("told");
    assert!(texts.contains("EMERGENCY on fire, raised by Engine 7"), "{texts}");
    assert!(texts.contains("to fire, position 48.8584, 2.2945"), "{texts}");

    readme.run("cancel");
    readme.run("cancel");
    crash(&mut server);
    assert_eq!(server.api("groups/fire", "dispatch")["condition"], "normal");
    assert_eq!(server.api("alerts", "dispatch")["items"], json!([]));
    assert_eq!(server.api("users/alice", "alice")["emergency-state"], false);
}

fn why(server: &Server, user: &str) -> String {
    let mut why = Process::start("why", pressel(server.folder.path()).args(["why", user]));
    assert!(why.finish().success());
    why.output()
}

#[test]
fn why_explains_a_refusal_and_a_preemption_with_the_server_running_and_stopped() {
    let config = include_str!("../../sip-scenarios/pressel.toml");
    let mut server = Server::start(&config.replace("max-calls = 2", "max-calls = 1"));
    let sipp = |scenario| {
        Sipp::start(server.ip, &format!("sipp 127.0.0.1 -i 127.0.0.1 -m 1 -sf {scenario}"))
    };
    sipp("refusals.xml").succeeds();
    let carol = sipp("preempted.xml -s roads");
    carol.process.wait_for(&["ACK sip:roads"]);
    sipp("emergency.xml").succeeds();
    carol.succeeds();

    // The event log is written in the background, and in order.
    assert!(eventually(|| why(&server, "carol").contains("ended")));
    let running = ["trainee", "carol"].map(|user| why(&server, user));
    let [refusal, preemption] = &running;
    let expected =
        "trainee had their emergency request refused on fire because the user lacks the right";
    assert!(refusal.contains(expected), "{refusal}");
    let expected = "carol had their call ended on roads because a higher call needed the resources \
                    (carol: normal 10; alice: emergency 50)";
    assert!(preemption.contains(expected), "{preemption}");

    server.process.signal(Signal::SIGTERM);
    assert!(server.process.finish().success());
    assert_eq!(["trainee", "carol"].map(|user| why(&server, user)), running);
}
