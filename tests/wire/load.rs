//! `pressel load`, and the SIPp scenarios for load. Nothing here is timed.

use serde_json::Value;

use crate::rig::{Process, Readme, Server, pressel};

fn load(options: &str) -> (bool, String) {
    let mut command = pressel(&std::env::temp_dir());
    let mut load = Process::start("load", command.arg("load").args(options.split(' ')));
    (load.finish().success(), load.output())
}

/// The users and groups that `--print-config` gives.
fn town(options: &str) -> String {
    let (_, config) = load(&format!("{options} --print-config"));
    config[config.find("[[user]]").unwrap()..].into()
}

#[test]
fn a_load_counts_what_the_server_counts() {
    let server = Server::start(&town("--groups 2 --members 4"));
    let options = "--seconds 2 --burst 0.5 --emergencies 1 --calls 5 --false-claims 5 --json";
    let (ended_well, output) =
        load(&format!("--server {} --groups 2 --members 4 {options}", server.sip()));
    assert!(ended_well, "{output}");
    let mut values = serde_json::Deserializer::from_str(&output[output.find('{').unwrap()..]);
    let report: Value = serde::Deserialize::deserialize(&mut values).unwrap();
    let count = |path| report.pointer(path).and_then(Value::as_u64).unwrap();

    assert_eq!((count("/registrations/served"), count("/joins/served")), (8, 8));
    assert_eq!(count("/emergencies/served"), count("/emergencies/sent"));
    assert_eq!(count("/false-claims/served"), 0);
    for path in ["/floor/served", "/emergencies/sent", "/calls/served", "/false-claims/refused"] {
        assert!(count(path) > 0, "{path}: {report}");
    }
    for (path, kind) in [("/voice/heard", "normal"), ("/emergency-voice/heard", "emergency")] {
        let sent = server.metric(&format!("pressel_media_sent_total{{kind=\"{kind}\"}}"));
        assert!((1..=sent).contains(&count(path)), "{sent} sent: {report}");
    }
}

#[test]
fn a_load_that_cannot_be_run_says_why() {
    let server = Server::start("");
    for (options, expected) in [
        ("--groups 1 --members 2", "--print-config"),
        ("--groups 0 --calls 5", "Give --groups 1 or more"),
        ("--emergencies 50", "Give --emergencies 3 or less"),
        ("--groups 5000 --members 5000", "Ask for 1000000 or fewer"),
        ("--seconds NaN", "give 0.2 to 86400 seconds"),
    ] {
        let (ended_well, output) = load(&format!("--server {} {options}", server.sip()));
        assert!(!ended_well && output.contains(expected), "{options}: {output}");
    }
}

#[test]
fn sipp_registers_and_joins_as_each_user_of_the_file() {
    let ((_, mut readme), users) = (Readme::open("Load"), town("--groups 1 --members 200"));
    let server = Server::start(&users);
    readme.aim_at(&server).run("load/register");
    assert_eq!(server.api("users/load-radio-199", crate::rig::OPERATOR)["devices"], 1);

    let server = Server::listening(|ip| (vec![], format!("trusted-peers = [\"{ip}\"]\n{users}")));
    readme.aim_at(&server).run("load/join");
    server.process.wait_for(&["admitted", "load-radio-199"]);
}
