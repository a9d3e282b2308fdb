//! Radios on the air, and what the PCF has for them.

use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::json;

use super::pcf::Pcf;
use crate::rig::radio::Radio;
use crate::rig::{OPERATOR, Process, Server, eventually, users};

const TABLE: &str = r#"level = [
    { class = "normal", res-prio = 1, preemptable = true },
    { class = "normal", from-priority = 100, res-prio = 8, preemptable = true },
    { class = "imminent-peril", res-prio = 14, qos-reference = "unsubscribed" },
    { class = "emergency", res-prio = 15, qos-reference = "mc-voice", may-preempt = true },
]"#;
const NORMAL: &str = "PRIO_1 - NOT_PREEMPT PREEMPTABLE";
const EMERGENCY: &str = "PRIO_15 mc-voice MAY_PREEMPT NOT_PREEMPTABLE";

/// Alice talking on fire, and Bob hearing her.
fn call(pcf: &Pcf, keys: &str) -> (Server, [Radio; 2]) {
    let server = Server::start(&format!(
        "[pcf]\nurl = \"http://{}\"\nlisten = \"127.0.0.1:0\"\nue-networks = [\"127.0.0.0/8\"]\n\
         {keys}\n{TABLE}\n{}[[group]]\nname = \"fire\"\nmembers = [\"alice\", \"bob\"]\n",
        pcf.address,
        users(&["alice", "bob"])
    ));
    let [alice, bob] = ["alice", "bob"].map(|user| Radio::on(&server, user));
    alice.does("call fire talk", "floor granted on fire");
    bob.shows("hearing alice on fire");
    (server, [alice, bob])
}

/// Waits until the PCF has just these sessions.
#[track_caller]
fn comes_to_have(pcf: &Pcf, expected: &[&str]) {
    let sessions = || {
        Vec::from_iter(pcf.state().sessions.values().map(|session| {
            let keys = ["resPrio", "qosReference", "preemptCap", "preemptVuln"];
            keys.map(|key| session["medComponents"]["1"][key].as_str().unwrap_or("-")).join(" ")
        }))
    };
    let came = eventually(|| sessions() == expected);
    let sessions = sessions();
    assert!(came, "it has {sessions:?}, and refused {:?}", pcf.state().refusals);
}

#[test]
fn each_participants_bearer_is_opened_raised_and_closed_at_the_pcf() {
    let pcf = Pcf::start(true);
    let (mut server, [alice, bob]) = call(&pcf, "scp = true");
    comes_to_have(&pcf, &[NORMAL; 2]);
    alice.does("emergency", "EMERGENCY on fire");
    comes_to_have(&pcf, &[EMERGENCY; 2]);
    alice.does("cancel", "emergency over");
    comes_to_have(&pcf, &[NORMAL; 2]);
    server.order(OPERATOR, r#"PATCH groups/fire {"priority": 100}"#);
    let raised = "PRIO_8 - NOT_PREEMPT PREEMPTABLE";
    comes_to_have(&pcf, &[raised; 2]);
    assert_eq!(pcf.state().refusals, []);

    bob.does("peril", "PERIL");
    server
        .process
        .wait_for(&["did not change a bearer", "403 Forbidden: no PCC rule has that 5QI"]);
    assert_eq!(server.metric("pressel_bearers"), 2);

    let (id, session) = pcf.state().sessions.clone().pop_first().unwrap();
    let notice =
        json!({ "termCause": "PDU_SESSION_TERMINATION", "resUri": format!("http://pcf/{id}") });
    let mut curl = Command::new("curl");
    curl.args(["-si", "--noproxy", "*", "--http2-prior-knowledge", "--json", &notice.to_string()]);
    curl.arg(format!("{}/terminate", session["notifUri"].as_str().unwrap()));
    Process::start("curl", &mut curl).wait_for(&["HTTP/2 204"]);
    comes_to_have(&pcf, &[raised]);

    server.process.signal(Signal::SIGTERM);
    assert!(server.process.finish().success());
    assert_eq!(pcf.state().sessions.len(), 0);
}

#[test]
fn a_pcf_that_hangs_holds_up_no_call_and_is_brought_up_to_date_when_it_returns() {
    let pcf = Pcf::start(false);
    pcf.state().hung = true;
    let (server, [alice, bob]) = call(&pcf, "");
    bob.does("emergency", "floor granted on fire");
    alice.shows("hearing bob on fire");
    assert!(eventually(|| pcf.state().requests >= 2));

    server.process.wait_for(&["did not open a bearer", "no answer"]);
    assert!(eventually(|| server.health().is_err_and(|it| it.contains("pcf: "))));

    pcf.state().hung = false;
    comes_to_have(&pcf, &[EMERGENCY; 2]);
    assert!(eventually(|| server.health().is_ok()));
}
