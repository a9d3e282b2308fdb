//! Peers that are found through dnsmasq, and requests too large for a datagram.

use std::io::{BufRead, BufReader};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, UdpSocket};
use std::process::Command;
use std::time::Duration;

use super::Site;
use crate::rig::radio::Radio;
use crate::rig::{Certificates, Process, Server, eventually, users};

const PATIENCE: Option<Duration> = Some(Duration::from_secs(30));

/// Serves `.test` on port 5353 of `ip` from `records`, which last a second, and asks nobody else.
fn dnsmasq(ip: Ipv4Addr, records: &[String]) -> Process {
    let mut command = Command::new("dnsmasq");
    command.args([
        "--no-daemon",
        "--conf-file=/dev/null",
        "--no-resolv",
        "--no-hosts",
        "--bind-interfaces",
    ]);
    command.args([
        "--port=5353",
        "--local=/test/",
        "--local-ttl=1",
        &format!("--listen-address={ip}"),
    ]);
    let process = Process::start("dnsmasq", command.args(records));
    process.wait_for(&["started"]);
    process
}

/// OpenSSL, which shows a certificate for `name`, demands ours, and prints what it is sent.
fn tls_peer(certificates: &Certificates, name: &str, (ip, port): (Ipv4Addr, u16)) -> Process {
    certificates.issue(name, &format!("DNS:{name}"));
    let mut command = Command::new("openssl");
    command.args([
        "s_server",
        "-Verify",
        "1",
        "-CAfile",
        "ca.pem",
        "-accept",
        &format!("{ip}:{port}"),
    ]);
    command.args(["-cert", &format!("{name}.pem"), "-key", &format!("{name}.key")]);
    let openssl = Process::start(name, command.current_dir(certificates.path()));
    openssl.wait_for(&["ACCEPT"]);
    openssl
}

fn socket(ip: Ipv4Addr, port: u16) -> UdpSocket {
    let socket = UdpSocket::bind((ip, port)).unwrap();
    socket.set_read_timeout(PATIENCE).unwrap();
    socket
}

/// The next datagram with `text` in it.
fn receive(socket: &UdpSocket, text: &str) -> String {
    let next = || {
        let mut buffer = [0; 4096];
        let length = socket.recv(&mut buffer).unwrap();
        String::from_utf8_lossy(&buffer[..length]).into_owned()
    };
    std::iter::repeat_with(next).find(|it| it.contains(text)).unwrap()
}

/// A trusted caller's MESSAGE for someone beyond the next hop.
fn send(caller: &UdpSocket, server: SocketAddr, id: &str, body: &str) {
    let request = format!(
        "MESSAGE sip:555@ptt.test SIP/2.0\r\nVia: SIP/2.0/UDP {};branch=z9hG4bK{id}\r\n\
         From: <sip:alice@ptt.test>;tag=1\r\nTo: <sip:555@ptt.test>\r\nCall-ID: {id}\r\n\
         CSeq: 1 MESSAGE\r\nContent-Type: text/plain\r\nContent-Length: {}\r\n\r\n{body}",
        caller.local_addr().unwrap(),
        body.len()
    );
    caller.send_to(request.as_bytes(), server).unwrap();
}

fn config(ip: Ipv4Addr, next_hop: &str) -> String {
    format!(
        "next-hop = \"{next_hop}\"\ndns-servers = [\"{ip}:5353\"]\ntrusted-peers = [\"{ip}\"]\n{}",
        users(&["alice"])
    )
}

#[test]
fn the_next_hop_is_found_by_naptr_and_srv_passed_over_when_dead_and_followed_when_it_moves() {
    let ip = Ipv4Addr::new(127, 0, 53, 1);
    let (caller, pbx, moved) = (socket(ip, 0), socket(ip, 5070), socket(ip, 5060));
    let server = Server::start(&config(ip, "pbx.test"));
    server.process.wait_for(&["not found", "no answer from the DNS server"]);
    send(&caller, server.sip(), "early", "");
    assert!(receive(&caller, "early").starts_with("SIP/2.0 503"));

    let mut records = vec![
        "--naptr-record=pbx.test,1,1,s,SIPS+D2T,,_sips._tcp.pbx.test".to_owned(),
        "--naptr-record=pbx.test,3,1,s,SIP+D2U,,_second.pbx.test".into(),
        "--naptr-record=pbx.test,2,1,s,SIP+D2T,,_first.pbx.test".into(),
        "--srv-host=_sips._tcp.pbx.test,a.pbx.test,5061".into(),
        "--srv-host=_first.pbx.test,a.pbx.test,5071".into(),
        "--srv-host=_second.pbx.test,a.pbx.test,5070,1".into(),
        format!("--host-record=a.pbx.test,{ip}"),
    ];
    // So many that the answer does not fit a datagram.
    records.extend(
        (0..12).map(|n| format!("--srv-host=_second.pbx.test,{n}{}.test,1,2", "x".repeat(50))),
    );
    let dns = dnsmasq(ip, &records);
    server.process.wait_for(&[" found", &format!("at=\"tcp:{ip}:5071 udp:{ip}:5070\"")]);
    send(&caller, server.sip(), "refused", "");
    assert!(receive(&caller, "refused").starts_with("SIP/2.0 5"));
    send(&caller, server.sip(), "second", "");
    receive(&pbx, "second");

    drop(dns);
    server.process.wait_for_nth(2, &["not found"]);
    send(&caller, server.sip(), "stale", "");
    receive(&pbx, "stale");

    let _dns = dnsmasq(ip, &[format!("--host-record=pbx.test,{ip}")]);
    server.process.wait_for(&[" found", &format!("at=\"udp:{ip}:5060\"")]);
    send(&caller, server.sip(), "moved", "");
    receive(&moved, "moved");
}

#[test]
fn a_next_hop_on_tls_must_prove_the_name_in_the_config_and_not_the_one_that_dns_gave() {
    let ip = Ipv4Addr::new(127, 0, 53, 2);
    let records = [
        "--srv-host=_sips._tcp.pbx.test,a.pbx.test,5071,1".into(),
        "--srv-host=_sips._tcp.pbx.test,a.pbx.test,5072,2".into(),
        format!("--host-record=a.pbx.test,{ip}"),
    ];
    let (_dns, caller, site) =
        (dnsmasq(ip, &records), socket(ip, 0), Site::start(&config(ip, "tls:pbx.test")));
    let [impostor, pbx] = [("a.pbx.test", 5071), ("pbx.test", 5072)]
        .map(|(name, port)| tls_peer(&site.certificates, name, (ip, port)));
    site.server.process.wait_for(&[" found"]);

    send(&caller, site.server.sip(), "first", "");
    site.server.process.wait_for(&["cannot connect", "not valid for name"]);
    receive(&caller, "first");
    send(&caller, site.server.sip(), "second", "");
    pbx.wait_for(&["Via: SIP/2.0/TLS "]);
    assert!(!impostor.output().contains("MESSAGE"));
}

#[test]
fn a_large_request_goes_by_tcp_or_by_udp_to_a_next_hop_that_has_no_tcp() {
    for (host, has_tcp) in [(3, true), (4, false)] {
        let ip = Ipv4Addr::new(127, 0, 53, host);
        let (caller, udp) = (socket(ip, 0), socket(ip, 5070));
        let tcp = has_tcp.then(|| TcpListener::bind((ip, 5070)).unwrap());
        let server = Server::start(&config(ip, &format!("udp:{ip}:5070")));
        send(&caller, server.sip(), "large", &"a".repeat(2000));
        send(&caller, server.sip(), "small", "a");

        let Some(tcp) = tcp else {
            assert!(
                receive(&udp, "large").lines().nth(1).unwrap().starts_with("Via: SIP/2.0/UDP ")
            );
            continue;
        };
        assert!(receive(&udp, "MESSAGE").contains("small"));
        tcp.set_nonblocking(true).unwrap();
        let mut accepted = None;
        assert!(eventually(|| tcp.accept().map(|(it, _)| accepted = Some(it)).is_ok()));
        let mut lines = BufReader::new(accepted.unwrap()).lines();
        assert!(lines.nth(1).unwrap().unwrap().starts_with("Via: SIP/2.0/TCP "));
    }
}

#[test]
fn a_recorder_that_dns_names_only_later_gets_the_burst_at_the_first_address_that_is_alive() {
    let (ip, certificates) = (Ipv4Addr::new(127, 0, 53, 5), Certificates::new(&["pressel.test"]));
    let [ca, cert, key] =
        ["ca.pem", "pressel.test.pem", "pressel.test.key"].map(|it| certificates.file(it));
    let server = Server::start(&format!(
        "dns-servers = [\"{ip}:5353\"]\n{}record = true\n[recording.siprec]\n\
         address = \"recorder.test\"\nca-file = {ca:?}\ncert-file = {cert:?}\nkey-file = {key:?}\n",
        crate::softphones::fire("prearranged")
    ));
    let (bob, alice) = (Radio::on(&server, "bob"), Radio::on(&server, "alice"));
    alice.does("call fire talk", "floor granted on fire");
    bob.shows("hearing alice on fire");

    let recorder = tls_peer(&certificates, "recorder.test", (ip, 5072));
    let _dns = dnsmasq(
        ip,
        &[
            "--srv-host=_sips._tcp.recorder.test,a.test,5071,1".into(),
            "--srv-host=_sips._tcp.recorder.test,a.test,5072,2".into(),
            format!("--host-record=a.test,{ip}"),
        ],
    );
    recorder.wait_for(&["INVITE sip:recorder@recorder.test;transport=tls "]);
}
