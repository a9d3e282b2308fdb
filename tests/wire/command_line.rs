//! `serve` and `check`, and the HTTP routes, as an operator meets them.

use std::net::{TcpListener, UdpSocket};

use nix::sys::signal::Signal;

use crate::rig::{PASSWORD, Process, Server, pressel, users};

fn fire() -> String {
    users(&["alice", "eve", "chief"])
        + "rights = [\"dispatch\"]\n[[group]]\nname = \"fire\"\nmembers = [\"alice\"]\n"
}

/// The exit code and output of `pressel ARGS`, with `config` as its pressel.toml.
fn run(config: &str, args: &[&str]) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("pressel.toml"), config).unwrap();
    let mut process = Process::start("pressel", pressel(folder.path()).args(args));
    (process.finish().code(), process.output())
}

/// The only test on the default ports.
#[test]
fn a_first_start_writes_a_config_and_prints_what_to_type() {
    let folder = tempfile::tempdir().unwrap();
    let mut first = Process::start("pressel", pressel(folder.path()).arg("serve"));
    first.wait_for(&["open it to the LAN"]);
    let row = first.wait_for(&["alice", "sip:alice@ptt.test"]);
    let password = row.split_whitespace().nth(1).unwrap();
    assert!(
        std::fs::read_to_string(folder.path().join("pressel.toml"))
            .unwrap()
            .contains(&format!("\"{password}\""))
    );
    first.signal(Signal::SIGINT);
    assert!(first.finish().success());

    let second = Process::start("pressel", pressel(folder.path()).arg("serve"));
    second.wait_for(&["open it to the LAN"]);
    assert!(!second.output().contains(password));
    let store = std::fs::read(folder.path().join("data/pressel.redb")).unwrap();
    assert!(!String::from_utf8_lossy(&store).contains(password));
}

#[test]
fn check_prints_what_a_config_defines_and_no_password() {
    let (code, output) = run(&fire(), &["check", "pressel.toml"]);
    assert_eq!(code, Some(0));
    assert!(
        output.contains("Users (3)") && output.contains("fire") && !output.contains(PASSWORD),
        "{output}"
    );
}

#[test]
fn a_config_mistake_stops_check_and_serve_with_its_line_and_remedy() {
    for command in ["check", "serve"] {
        let (code, output) = run(&fire().replace("[\"alice\"]", "[\"alcie\"]"), &[command]);
        assert_eq!(
            output,
            r#"pressel.toml:13: group "fire" lists "alcie", who is not a user. Did you mean "alice"?"#
        );
        assert_eq!(code, Some(2));
    }
}

#[test]
fn a_busy_port_stops_start_up_with_its_cause_and_remedy() {
    let (udp, tcp) =
        (UdpSocket::bind("127.0.0.1:0").unwrap(), TcpListener::bind("127.0.0.1:0").unwrap());
    let (udp, tcp) = (udp.local_addr().unwrap(), tcp.local_addr().unwrap());
    for (sip, busy, key) in
        [(udp.to_string(), udp, "[sip] listen"), ("127.0.0.1:0".into(), tcp, "[http] listen")]
    {
        let (code, output) = run(
            &format!("[sip]\nlisten = [\"udp:{sip}\"]\n[http]\nlisten = \"{tcp}\"\n"),
            &["serve"],
        );
        assert_eq!(code, Some(1));
        assert!(
            [&busy.to_string(), "already in use", key].iter().all(|it| output.contains(it)),
            "{output}"
        );
    }
}

#[test]
fn a_second_server_cannot_share_a_data_folder() {
    let server = Server::start(&fire());
    let mut second = Process::start("second", pressel(server.folder.path()).arg("serve"));
    assert!(!second.finish().success());
    second.wait_for(&["in use by another pressel"]);
}

#[test]
fn health_and_metrics_need_no_login_and_malformed_sip_is_counted() {
    let server = Server::start(&fire());
    assert_eq!(server.http("GET", "/healthz", None, None).0, 200);

    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(std::time::Duration::from_secs(30))).unwrap();
    socket.send_to(b"\xff\x00junk", server.sip()).unwrap();
    socket
        .send_to(
            b"INVITE sip:fire@ptt.test SIP/2.0\r\nVia: SIP/2.0/UDP h;rport;branch=z9hG4bK1\r\n\r\n",
            server.sip(),
        )
        .unwrap();
    let mut answer = [0; 2000];
    socket.recv(&mut answer).unwrap();
    assert!(answer.starts_with(b"SIP/2.0 400"));
    assert_eq!(server.metric(r#"pressel_sip_received_total{outcome="malformed"}"#), 2);
}
