//! The waits after a key press.

use std::net::UdpSocket;

use crate::Effort;
use crate::capacity::{TOWN, most_groups};
use crate::figure::{Figure, Goal, Row};
use crate::pressel::{Outcome, Pressel};

pub(crate) fn measure(effort: Effort) -> anyhow::Result<Vec<Row>> {
    let groups = (most_groups(&Pressel::start(0, TOWN, "")?)? * 7).div_ceil(10).max(2);
    let (users, seconds) = (format!("--groups {groups} --members 100"), effort.of(20, 10));
    let (server, echo) = (Pressel::start(0, &users, "")?, echo()?);
    let load = format!("{users} --seconds {seconds} --burst 1");
    let floor = effort.runs(|| server.load(&format!("{load} --echo 127.0.0.1:{echo}")))?;
    let busy =
        effort.runs(|| server.load(&format!("{load} --emergencies 2 --calls 20 --late-entry")))?;
    drop(server);

    let load = "--groups 1 --members 1000";
    let server = Pressel::start(0, load, "")?;
    let plain = effort.runs(|| server.load(&format!("{load} --seconds 6")))?;
    let cut = effort
        .runs(|| server.load(&format!("{load} --seconds {} --emergencies 2", 2 * seconds)))?;

    let ms = |runs: &[Outcome], path: &str| Figure::new("ms", runs.iter().map(|it| it.at(path)));
    let row = |work, ours, limit| Row::new(work, ours, Goal::AtMost(limit));
    let loaded = format!("Floor Request to Granted, p99, with {groups} groups of 100 talking");
    Ok(vec![
        row(&*loaded, ms(&floor, "/floor/ms/p99"), 2.0).beyond(
            1.0,
            "UDP echo",
            ms(&floor, "/echo/ms/p99"),
        ),
        row(
            "Emergency until the last of 1,000 hears it, p99",
            ms(&cut, "/emergencies-heard/ms/p99"),
            20.0,
        )
        .beyond(1.0, "plain fan-out", ms(&plain, "/voice/ms/p99")),
        row("KPI 1, access time, p95", ms(&busy, "/floor/ms/p95"), 300.0),
        row("KPI 1 for an emergency, p99", ms(&busy, "/emergencies/ms/p99"), 300.0),
        row("KPI 2, end-to-end access, p99", ms(&busy, "/emergencies-heard/ms/p99"), 1000.0),
        row("KPI 3, mouth to ear, p95", ms(&busy, "/voice/ms/p95"), 300.0),
        row("KPI 4, late entry, p95", ms(&busy, "/late-entries/ms/p95"), 150.0),
    ])
}

/// Starts a thread that sends each datagram back. Returns its port.
fn echo() -> anyhow::Result<u16> {
    let socket = UdpSocket::bind("127.0.0.1:0")?;
    let port = socket.local_addr()?.port();
    std::thread::spawn(move || {
        let mut bytes = [0; 64];
        while let Ok((length, from)) = socket.recv_from(&mut bytes) {
            _ = socket.send_to(&bytes[..length], from);
        }
    });
    Ok(port)
}
