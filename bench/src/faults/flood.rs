//! Malformed datagrams and stalled connections, at a server with little memory and a call going on.

use std::io::Write;
use std::net::{TcpStream, UdpSocket};
use std::thread::{scope, sleep};
use std::time::Duration;

use anyhow::{Context, ensure};

use super::count;
use crate::figure::{Figure, Goal, Row};
use crate::pressel::Pressel;

const TOWN: &str = "--groups 2 --members 20";
const DATAGRAMS: usize = 100_000;
const CONNECTIONS: usize = 5000;
const CAP_MIB: usize = 256;
/// For SIP, audio, its reports, and floor control.
const PORTS: [u16; 5] = [5060, 5060, 20_000, 20_001, 20_002];
const SOUND: [&[u8]; 3] = [
    b"INVITE sip:load-0@ptt.test SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.2;rport;branch=z9hG4bKflood\r\n\
      From: <sip:load-radio-0@ptt.test>;tag=1\r\nTo: <sip:load-0@ptt.test>\r\nCall-ID: flood\r\nCSeq: 1 INVITE\r\n\
      Resource-Priority: mcpttp.15\r\nContent-Type: application/sdp\r\nContent-Length: 5\r\n\r\nv=0\r\n",
    b"\x80\x00\x00\x01\x00\x00\x00\xa0ssrcvoice",
    b"\x80\xcc\x00\x03ssrcMCPT\x00\x02\x01\x00",
];

pub(crate) fn measure() -> anyhow::Result<Vec<Row>> {
    let mut server = Pressel::start(0, TOWN, "")?;
    server.cap_memory(CAP_MIB)?;
    let flooded = |more: &str| {
        let (outcome, stalled) = scope(|threads| {
            let flood = threads.spawn(|| flood(server.port));
            (server.load(&format!("{TOWN} --seconds 16 {more}")), flood.join())
        });
        stalled.ok().context("the flood has failed")??;
        outcome
    };
    // Apart, since a frame that is on its way when its talker is cut off would count as lost.
    let (outcome, urgent) = (flooded("")?, flooded("--emergencies 1")?);
    ensure!(outcome.at("/voice/heard") > 0.0, "nobody has talked");

    let one = |work, unit, value, goal| Row::new(work, Figure::new(unit, [value]), goal);
    let lost = outcome.lost("voice") + urgent.lost("emergency-voice");
    let refused = urgent.at("/emergencies/sent") - urgent.at("/emergencies/served");
    let peak = server.process.status("VmHWM")? / 1024.0;
    Ok(vec![
        count("Malformed datagrams", DATAGRAMS, Goal::None),
        count("Stalled connections", CONNECTIONS, Goal::None),
        one("Voice packets lost", "", lost, Goal::AtMost(0.0)),
        one("The latest voice packet", "ms", outcome.at("/voice/ms/max"), Goal::AtMost(60.0)),
        one("Emergencies not admitted", "", refused, Goal::AtMost(0.0)),
        one("Most memory used", "MiB", peak, Goal::AtMost(CAP_MIB as f64)),
    ])
}

/// Takes about 10 s, from when the load has joined. Each connection holds most of the largest message.
fn flood(port: u16) -> anyhow::Result<Vec<TcpStream>> {
    let (socket, mut stalled) = (UdpSocket::bind("127.0.0.2:0")?, Vec::new());
    let start = format!("INVITE sip:load-0@ptt.test SIP/2.0\r\nSubject: {}", "a".repeat(60_000));
    sleep(Duration::from_secs(2));
    for _ in 0..CONNECTIONS {
        for _ in 0..DATAGRAMS / CONNECTIONS {
            socket.send_to(&damaged(), ("127.0.0.1", PORTS[fastrand::usize(..PORTS.len())]))?;
        }
        let mut stream = TcpStream::connect(("127.0.0.1", port))?;
        // The server may already have closed it.
        _ = stream.write_all(start.as_bytes());
        stalled.push(stream);
        sleep(Duration::from_micros(1500));
    }
    Ok(stalled)
}

fn damaged() -> Vec<u8> {
    let mut bytes = SOUND[[0, 0, 0, 1, 2][fastrand::usize(..5)]].to_vec();
    for _ in 0..fastrand::u8(1..8) {
        let at = fastrand::usize(..bytes.len());
        let noise = std::iter::repeat_with(|| fastrand::u8(..)).take(fastrand::usize(1..20));
        bytes.splice(at..bytes.len().min(at + fastrand::usize(..10)), noise);
    }
    bytes
}
