//! Puts the phones into Pressel's group calls, as MCPTT radios behind a trusted peer.

use std::net::UdpSocket;
use std::time::Duration;

use anyhow::{Context, ensure};

use super::phones::{Group, Phone, Talker};
use crate::pressel::Pressel;

/// The talkers keep the floor while the other relays have their rounds.
const CONFIG: &str =
    "trusted-peers = [\"127.0.0.1\"]\n[floor]\ntalk-limit = 3600\nend-of-media = 60";

pub(super) fn start(groups: &[Group], srtp: bool) -> anyhow::Result<(Pressel, Vec<Talker>)> {
    let members = 1 + groups.first().map_or(0, |group| group.listeners.len());
    let server =
        Pressel::start(0, &format!("--groups {} --members {members}", groups.len()), CONFIG)?;
    let sip = UdpSocket::bind("127.0.0.1:0")?;
    sip.connect(("127.0.0.1", server.port))?;
    sip.set_read_timeout(Some(Duration::from_secs(5)))?;
    let (mut users, mut talkers) = (0.., Vec::new());
    for (number, group) in groups.iter().enumerate() {
        let mut join = |phone: &Phone| {
            let sdp = format!("{}m=application {} udp MCPTT\r\n", phone.sdp(srtp), phone.port + 1);
            join(&sip, (users.next().unwrap_or(0), number), &sdp)
        };
        group.listeners.iter().try_for_each(|phone| join(phone).map(drop))?;
        let answer = join(&group.talker)?;
        let floor = answer.split_once("m=application ").and_then(|(_, it)| it.split(' ').next());
        group.talker.ask_for_floor(floor.context("the answer has no floor control")?.parse()?)?;
        talkers.push(Talker::new(&group.talker, &answer, srtp)?);
    }
    Ok((server, talkers))
}

/// Returns the 200.
fn join(sip: &UdpSocket, (user, group): (usize, usize), sdp: &str) -> anyhow::Result<String> {
    let local = sip.local_addr()?;
    let head = |method: &str, to: &str| {
        format!(
            "{method} sip:mcptt@ptt.test SIP/2.0\r\nVia: SIP/2.0/UDP {local};branch=z9hG4bK{method}{user}\r\n\
             From: <sip:load-radio-{user}@ptt.test>;tag=1\r\n{to}\r\nCall-ID: {user}\r\nCSeq: 1 {method}\r\n"
        )
    };
    let invite = format!(
        "{}Contact: <sip:radio@{local}>\r\nAccept-Contact: *;+g.3gpp.mcptt\r\n\
         Content-Type: multipart/mixed;boundary=b\r\n\r\n\
         --b\r\nContent-Type: application/sdp\r\n\r\n{sdp}\r\n\
         --b\r\nContent-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n\
         <mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"><mcptt-Params>\
         <mcptt-request-uri>sip:load-{group}@ptt.test</mcptt-request-uri>\
         </mcptt-Params></mcpttinfo>\r\n--b--\r\n",
        head("INVITE", "To: <sip:mcptt@ptt.test>")
    );
    sip.send(invite.as_bytes())?;
    let mut buffer = [0; 4096];
    let length = sip.recv(&mut buffer)?;
    let answer = String::from_utf8_lossy(&buffer[..length]).into_owned();
    ensure!(answer.starts_with("SIP/2.0 200"), "Pressel has refused a radio: {answer}");
    let to = answer.lines().find(|line| line.starts_with("To:")).context("the 200 has no To")?;
    sip.send((head("ACK", to) + "\r\n").as_bytes())?;
    Ok(answer)
}
