//! rtpengine in user space, on one thread: each talker publishes, and its listeners subscribe.

use std::net::UdpSocket;
use std::process::Command;
use std::time::Duration;

use anyhow::Context;
use tempfile::TempDir;

use super::phones::{Group, Talker};
use crate::process::Process;

const CONTROL: u16 = 2223;

pub(super) struct Rtpengine {
    pub(super) process: Process,
    _folder: TempDir,
}

pub(super) fn start(groups: &[Group], srtp: bool) -> anyhow::Result<(Rtpengine, Vec<Talker>)> {
    let (folder, mut command) = (tempfile::tempdir()?, Command::new("rtpengine"));
    command.args(["--config-file=none", "--foreground", "--log-stderr", "--log-level=4"]);
    command.args(["--table=-1", "--num-threads=1", "--interface=127.0.0.1"]);
    command.args(["--port-min=22000", "--port-max=25999", "--timeout=3600"]);
    command.arg(format!("--listen-ng=127.0.0.1:{CONTROL}"));
    let mut process = Process::start(&mut command, &folder.path().join("log"))?;
    process.await_port(CONTROL)?;
    let control = UdpSocket::bind("127.0.0.1:0")?;
    control.connect(("127.0.0.1", CONTROL))?;
    control.set_read_timeout(Some(Duration::from_secs(10)))?;
    let mut cookies = 0..;
    let mut talkers = Vec::new();
    for (number, group) in groups.iter().enumerate() {
        let call = number.to_string();
        let mut order = |command: &str, more: &[(&str, &str)]| {
            let common = [("command", command), ("call-id", &call), ("from-tag", "talker")];
            ask(&control, cookies.next().unwrap_or(0), &[&common, more].concat())
        };
        let answer = order("publish", &[("sdp", &(group.talker.sdp(srtp) + "a=sendonly\r\n"))])?;
        talkers.push(Talker::new(&group.talker, &answer, srtp)?);
        for phone in &group.listeners {
            let tag = phone.port.to_string();
            let profile = ("transport-protocol", if srtp { "RTP/SAVP" } else { "RTP/AVP" });
            order(
                "subscribe request",
                &[("to-tag", &tag), profile, ("DTLS", "off"), ("ICE", "remove")],
            )?;
            let sdp = phone.sdp(srtp) + "a=recvonly\r\n";
            order("subscribe answer", &[("to-tag", &tag), ("sdp", &sdp)])?;
        }
    }
    Ok((Rtpengine { process, _folder: folder }, talkers))
}

/// A command of the ng protocol: a cookie, and a bencoded dictionary.
fn ask(control: &UdpSocket, cookie: u32, pairs: &[(&str, &str)]) -> anyhow::Result<String> {
    let texts = pairs.iter().flat_map(|&(key, value)| [key, value]);
    let encoded: String = texts.map(|text| format!("{}:{text}", text.len())).collect();
    control.send(format!("{cookie} d{encoded}e").as_bytes())?;
    let mut buffer = [0; 16_384];
    let length = control.recv(&mut buffer).context("rtpengine does not answer")?;
    let answer = String::from_utf8_lossy(&buffer[..length]).into_owned();
    anyhow::ensure!(answer.contains("6:result2:ok"), "rtpengine has refused {pairs:?}: {answer}");
    Ok(answer)
}
