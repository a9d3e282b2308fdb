//! Stalled connections, guessed passwords, and what the log gives away.

use std::io::{Read, Write};
use std::net::TcpStream;

use base64::Engine;
use nix::sys::signal::Signal;

use crate::rig::phone::Phone;
use crate::rig::radio::Radio;
use crate::rig::{OPERATOR, PASSWORD, Server};
use crate::softphones::{decided, fire};

#[test]
fn stalled_connections_make_way_for_a_radio_and_for_the_api() {
    rlimit::increase_nofile_limit(8192).unwrap();
    let server = Server::start(&fire("prearranged"));
    let bob = Radio::with(&server, "tcp", "bob", &[]);
    let stall = |(port, start): (u16, &str)| {
        let open = |_| {
            let mut stream = TcpStream::connect((server.ip, port)).unwrap();
            stream.write_all(start.as_bytes()).unwrap();
            stream
        };
        Vec::from_iter((0..1100).map(open))
    };
    let stalled = [(5060, "INVITE sip:fire SIP/2.0\r\n"), (8080, "GET / HTTP/1.1\r\n")].map(stall);

    let alice = Radio::with(&server, "tcp", "alice", &[]);
    alice.does("emergency fire", "floor granted on fire");
    bob.shows("hearing alice on fire");
    assert_eq!(server.api("groups/fire", "bob")["talker"], "alice");
    assert!(server.metric("pressel_connections_turned_away_total") >= 2 * (1100 - 1024));
    for streams in &stalled {
        assert_eq!((&streams[0]).read(&mut [0]).unwrap_or(0), 0, "the oldest was closed");
    }
}

#[test]
fn guessing_at_the_api_is_slowed_alike_for_every_name_and_locks_out_no_user_or_token() {
    let server = Server::start(&fire("prearranged"));
    server.api("users/alice", "alice");
    let guess = |name: &str, password: &str| {
        let body = format!(r#"POST sessions {{"name": "{name}", "password": "{password}"}}"#);
        let (status, problem) = server.ask("", &body);
        (status, problem["title"].to_string())
    };
    assert_eq!(guess("bob", "wrong"), guess("nobody", "wrong"));
    let slowed = (0..100).map(|_| guess("bob", "wrong")).find(|it| it.0 == 429).unwrap();
    assert!((0..3).any(|_| guess("nobody", "wrong") == slowed));

    server.order("alice", r#"POST alerts {"group": "fire"}"#);
    assert_eq!(server.listed(OPERATOR, "alerts", "sender")[0], "alice");
}

#[test]
fn the_most_detailed_log_has_no_password_token_or_key() {
    let mut server = Server::start(&fire("prearranged"));
    server.restart(Signal::SIGTERM, &[("PRESSEL_LOG", "trace")]);
    let alice = Phone::baresip(&server, "alice").with_srtp().register(&server);
    alice.call("emergency");
    decided(&server, "granted", "alice");
    server.order(OPERATOR, r#"POST users {"name": "zed", "password": "zeds-own"}"#);
    server.ask(OPERATOR, r#"POST users {"name": "yan", "password": ["in-a-list"]}"#);
    server.ask("", r#"POST sessions {"name": "typed-as-a-name", "password": "mistyped"}"#);
    let token = server.order("bob", "POST users/bob/tokens {}")["token"].take();
    server.api("users/bob", &format!("Bearer {}", token.as_str().unwrap()));
    let operators = server.authorization(OPERATOR);
    server.process.signal(Signal::SIGTERM);
    server.process.finish();

    let log = server.process.output();
    assert!(log.contains("DEBUG") || log.contains("TRACE"), "{log}");
    let basic = base64::prelude::BASE64_STANDARD.encode(format!("bob:{PASSWORD}"));
    let typed = [PASSWORD, "zeds-own", "in-a-list", "typed-as-a-name", "mistyped"];
    let made = [token.as_str().unwrap(), &operators[7..], &basic, "inline:", "response=\""];
    for secret in typed.into_iter().chain(made) {
        assert_eq!(log.lines().find(|line| line.contains(secret)), None, "{secret}");
    }
}
