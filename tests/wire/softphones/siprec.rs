//! An outside recorder made of others' programs: OpenSSL in socat for TLS, SIPp for SIP, and
//! baresip to open the SRTP.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use super::{decided, fire};
use crate::rig::phone::Recording::Sentence;
use crate::rig::phone::Speaker::Alice;
use crate::rig::phone::{Phone, Word};
use crate::rig::{Certificates, Process, Server, Sipp, eventually, pressel};

fn certificates() -> Certificates {
    Certificates::new(&["recorder.test", "pressel.test"])
}

fn server(recorder: Ipv4Addr, name: &str, ours: &Path) -> Server {
    let files = ["ca.pem", "pressel.test.pem", "pressel.test.key"];
    let [ca, cert, key] = files.map(|file| ours.join(file));
    Server::start(&format!(
        "{}record = true\n[recording.siprec]\naddress = \"{recorder}:5061\"\nname = \"{name}\"\n\
         ca-file = {ca:?}\ncert-file = {cert:?}\nkey-file = {key:?}\n",
        fire("chat")
    ))
}

/// Takes TLS on port 5061 from a client with a certificate, and passes it on to TCP port 5070.
fn tls_front(ip: Ipv4Addr, certificates: &Path) -> Process {
    let listen = format!(
        "OPENSSL-LISTEN:5061,bind={ip},reuseaddr,cert=recorder.test.pem,key=recorder.test.key,cafile=ca.pem,verify=1"
    );
    let mut socat = Command::new("socat");
    socat.args(["-d", "-d", &listen, &format!("TCP:{ip}:5070,forever,interval=0.1")]);
    let socat = Process::start("socat", socat.current_dir(certificates));
    socat.wait_for(&["listening on"]);
    socat
}

/// Alice says a sentence, all of which Carol hears.
fn burst(server: &Server) {
    let carol = Phone::baresip(server, "carol").start();
    let alice = Phone::baresip(server, "alice").playing(Sentence(Alice)).start();
    carol.call("fire");
    alice.call("emergency");
    carol.hears_all_of(Alice, Word::First);
    carol.hears_all_of(Alice, Word::Last);
    alice.press("#");
    decided(server, "released", "alice");
}

fn health(server: &Server) -> String {
    server.http("GET", "/healthz", None, None).1
}

/// Calls `phone` with this offer, and gives the address in the answer. baresip 1.0 cannot be the
/// recorder itself: it has no SIPREC, and decodes nothing on a stream that is one-way.
fn offer_to(phone: &Phone, socket: &UdpSocket, sdp: &str) -> SocketAddr {
    let (local, remote) = (socket.local_addr().unwrap(), phone.sip());
    let send = |method: &str, to: &str, body: &str| {
        let request = format!(
            "{method} sip:recorder@{remote} SIP/2.0\r\nVia: SIP/2.0/UDP {local};branch=z9hG4bK{method}\r\n\
             From: <sip:test@{local}>;tag=1\r\n{to}\r\nCall-ID: 1\r\nCSeq: 1 {method}\r\n\
             Contact: <sip:test@{local}>\r\nMax-Forwards: 70\r\nContent-Type: application/sdp\r\n\
             Content-Length: {}\r\n\r\n{body}",
            body.len()
        );
        socket.send_to(request.as_bytes(), remote).unwrap();
    };
    send("INVITE", &format!("To: <sip:recorder@{remote}>"), sdp);
    let responses = std::iter::repeat_with(|| String::from_utf8(receive(socket)).unwrap());
    let answer = { responses }.find(|it| !it.starts_with("SIP/2.0 1")).unwrap();
    let line = |start| answer.lines().find(|it| it.starts_with(start)).expect(&answer);
    send("ACK", line("To:"), "");
    phone.wait_until_connected();
    (remote.ip(), line("m=audio").split(' ').nth(1).unwrap().parse().unwrap()).into()
}

fn socket(ip: Ipv4Addr) -> UdpSocket {
    let socket = UdpSocket::bind((ip, 0)).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    socket
}

fn receive(socket: &UdpSocket) -> Vec<u8> {
    let mut buffer = [0; 4096];
    let length = socket.recv(&mut buffer).unwrap();
    buffer[..length].into()
}

#[test]
fn a_recorder_that_was_dead_costs_listeners_nothing_and_gets_the_burst_when_it_is_back() {
    let (ip, certificates) = (Ipv4Addr::new(127, 0, 61, 1), certificates());
    let server = server(ip, "recorder.test", certificates.path());
    burst(&server);
    assert!(eventually(|| health(&server).contains("cannot deliver to the recorder")));

    let (sink, earpiece) = (socket(ip), Phone::baresip(&server, "recorder").with_srtp().start());
    let (port, scenario) =
        (sink.local_addr().unwrap().port(), "../tests/wire/softphones/recorder.xml");
    let line = format!("sipp -sf {scenario} -t t1 -i 127.0.0.1 -p 5070 -m 1 -key sink {port}");
    let (sipp, _socat) = (Sipp::start(ip, &line), tls_front(ip, certificates.path()));
    let mut packets = vec![receive(&sink)];
    let packets = std::thread::scope(|scope| {
        let reader = scope.spawn(|| {
            packets
                .extend(std::iter::repeat_with(|| receive(&sink)).take_while(|it| !it.is_empty()));
            packets
        });
        let delivered =
            || server.metric("pressel_recorder_deliveries_total{outcome=\"delivered\"}");
        assert!(eventually(|| delivered() == 1));
        sink.send_to(&[], sink.local_addr().unwrap()).unwrap();
        reader.join().unwrap()
    });
    assert_eq!(health(&server), "ok\n");

    let transcript = sipp.succeeds();
    let sdp = transcript.lines().skip_while(|it| !it.starts_with("v=0"));
    let sdp: String = sdp
        .map(str::trim_end)
        .take_while(|it| it.contains('='))
        .flat_map(|it| [it, "\r\n"])
        .collect();
    let caller = socket(Ipv4Addr::LOCALHOST);
    let media = offer_to(&earpiece, &caller, &sdp.replace("sendonly", "sendrecv"));
    // The phone's jitter buffer holds ten packets, so it is never sent more than eight ahead.
    for (sent, packet) in packets.iter().enumerate() {
        assert!(eventually(|| earpiece.heard().length_ms() / 20 + 8 >= sent), "stuck at {sent}");
        caller.send_to(packet, media).unwrap();
    }
    earpiece.hears_all_of(Alice, Word::First);
    assert!(eventually(|| earpiece.heard().length_of(Alice, Word::Last) > 0));
}

#[test]
fn nothing_goes_to_a_recorder_whose_certificate_is_for_another_name_or_from_another_authority() {
    let (ours, others) = (certificates(), certificates());
    let cases = [
        (2, "archive.test", &ours, "not valid for name"),
        (3, "recorder.test", &others, "invalid peer certificate"),
    ];
    for (host, name, theirs, complaint) in cases {
        let ip = Ipv4Addr::new(127, 0, 61, host);
        let (server, mut socat) = (server(ip, name, ours.path()), tls_front(ip, theirs.path()));
        let alice = Phone::baresip(&server, "alice").start();
        alice.call("emergency");

        server.process.wait_for(&["cannot connect", complaint]);
        assert!(!socat.finish().success());
    }
}

#[test]
fn a_ca_file_that_has_no_certificate_is_named_by_check() {
    let folder = tempfile::tempdir().unwrap();
    let config = "[recording.siprec]\naddress = \"127.0.0.1:5061\"\nca-file = \"pressel.toml\"\n";
    std::fs::write(folder.path().join("pressel.toml"), config).unwrap();

    let output = pressel(folder.path()).arg("check").output().unwrap();

    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        !output.status.success() && said.contains("certificates from pressel.toml: it has none"),
        "{said}"
    );
}
