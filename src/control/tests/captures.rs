//! Packets captured from other people's phones and cores, one to a file, in which Alice uses
//! `group1`. They are not ours to ship, so this is compiled only when they are at hand: see `build.rs`.

use pressel_sip::Flow;

use super::rig::*;

#[test]
fn every_captured_packet_is_handled_properly() {
    let files: Vec<_> = std::fs::read_dir(env!("PRESSEL_CAPTURES")).unwrap().collect();
    assert!(!files.is_empty());
    for file in files {
        let path = file.unwrap().path();
        println!("{}", path.display());
        let packet = std::fs::read(path).unwrap();
        match str::from_utf8(&packet).ok().filter(|text| text.contains("SIP/2.0")) {
            None => keep_alive(packet),
            Some(response) if response.starts_with("SIP/2.0") => answer(response),
            Some(request) if line(request, "To").contains("tag=") => in_call(request),
            Some(request) => outside_any_call(request),
        }
    }
}

fn scene(trusted: &str) -> Scene {
    let group = r#"group.group1.members = ["alice", "bob"]"#;
    Scene::new(&format!("{group}\nsip.trusted-peers = [{trusted}]")).phones(["alice", "bob"])
}

fn flow() -> Flow {
    Flow::udp(([127, 0, 0, 1], 15060).into(), ([127, 0, 0, 1], 15070).into())
}

fn line<'a>(message: &'a str, name: &str) -> &'a str {
    message.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).unwrap()
}

/// `message` with the headers `names` as `value` gives them.
fn graft<'a>(message: &str, names: &[&str], value: impl Fn(&str) -> &'a str) -> String {
    names.iter().fold(message.into(), |all: String, name| {
        all.replace(
            &format!("\n{name}: {}", line(message, name)),
            &format!("\n{name}: {}", value(name)),
        )
    })
}

fn statuses(net: &mut Scene, request: &str) -> Vec<u16> {
    net.inject(flow(), request.to_owned());
    let replies = net.strays.iter().filter(|(_, packet)| packet.starts_with(b"SIP/2.0"));
    replies.map(|(_, packet)| Sip::read(0, packet).status).collect()
}

fn keep_alive(packet: Vec<u8>) {
    let (mut net, is_stun) = (scene(""), packet.starts_with(&[0, 1]));
    net.inject(flow(), packet);
    assert_eq!(net.strays.len(), usize::from(is_stun));
}

/// Its credentials were made for another server's challenge, so it is served only when trusted.
fn outside_any_call(request: &str) {
    let served = ["INVITE", "REGISTER", "MESSAGE"].iter().any(|method| request.starts_with(method));
    assert_eq!(statuses(&mut scene(r#""127.0.0.1""#), request), [if served { 200 } else { 489 }]);
    let untrusted = statuses(&mut scene(""), request);
    assert!(
        matches!((served, &untrusted[..]), (true, [401 | 403]) | (false, [489])),
        "{untrusted:?}"
    );
}

fn in_call(request: &str) {
    let mut net = scene("");
    let ok = net.dial("alice", "group1").last();
    let request = graft(request, &["From", "To", "Call-ID"], |name| ok.header(name));
    let expected: &[u16] = if request.starts_with("ACK") { &[] } else { &[200] };
    assert_eq!(statuses(&mut net, &request), expected);
    assert_eq!(net.server.control.legs.len(), if request.starts_with("BYE") { 1 } else { 2 });
}

/// Only a 200 to an INVITE calls for anything.
fn answer(response: &str) {
    let mut net = scene("");
    net.device("alice").answers = Answers::Never;
    net.dial("bob", "group1");
    let (invite, to_invite) =
        (net.request("alice", "INVITE"), line(response, "CSeq").ends_with("INVITE"));
    let names: &[&str] = if to_invite { &["Via", "From", "Call-ID", "CSeq"] } else { &[] };
    let from = net.device("alice").flow();
    net.inject(from, graft(response, names, |name| invite.header(name)));

    let acks = usize::from(to_invite && response.starts_with("SIP/2.0 200"));
    assert_eq!(net.requests("alice", "ACK").len(), acks);
    assert!(net.requests("alice", "BYE").is_empty() && net.strays.is_empty());
}
