//! CPU time for each packet delivered: Pressel, rtpengine and a bare loop, in alternate rounds, to
//! the same sockets.

mod phones;
mod radios;
mod rtpengine;

use std::io::IoSlice;
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::AsRawFd;
use std::time::Duration;

use nix::sys::socket::{MsgFlags, MultiHeaders, SockaddrStorage, sendmmsg};
use nix::time::{ClockId, clock_gettime};

use self::phones::{Group, Talker, paced};
use crate::Effort;
use crate::figure::{Figure, Goal, Row};
use crate::process::Process;

pub(crate) fn measure(effort: Effort) -> anyhow::Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (work, shape, srtp, (of_bare, of_rtpengine)) in [
        ("1 group of 500", (1, 500), false, (Goal::AtMost(1.15), 0.6)),
        ("25 groups of 20", (25, 20), false, (Goal::AtMost(1.3), 0.65)),
        ("1 group of 500, SRTP", (1, 500), true, (Goal::None, 0.6)),
    ] {
        let [bare, ours, rtpengine] = compare(effort, shape, srtp)?;
        rows.push(Row::new(work, ours.clone(), of_bare).over("bare loop", bare));
        rows.push(Row::new(work, ours, Goal::AtMost(of_rtpengine)).over("rtpengine", rtpengine));
    }
    Ok(rows)
}

fn compare(
    effort: Effort,
    (groups, size): (usize, usize),
    srtp: bool,
) -> anyhow::Result<[Figure; 3]> {
    let groups = (0..groups).map(|_| Group::new(size)).collect::<anyhow::Result<Vec<_>>>()?;
    let (pressel, mut our_talkers) = radios::start(&groups, srtp)?;
    let (rtpengine, mut their_talkers) = rtpengine::start(&groups, srtp)?;
    let mut rounds = Vec::new();
    for _ in 0..effort.of(10, 4) {
        rounds.push([
            per_packet(&groups, || bare_round(&groups))?,
            per_packet(&groups, || round(&pressel.process, &mut our_talkers))?,
            per_packet(&groups, || round(&rtpengine.process, &mut their_talkers))?,
        ]);
    }
    // The first round warms them up.
    Ok([0, 1, 2].map(|at| Figure::new("µs", rounds.iter().skip(1).map(|round| round[at]))))
}

fn per_packet(
    groups: &[Group],
    round: impl FnOnce() -> anyhow::Result<f64>,
) -> anyhow::Result<f64> {
    let (cpu, heard) = phones::listen(groups, round);
    anyhow::ensure!(heard > 0, "no packet has arrived");
    Ok(cpu? / heard as f64)
}

fn round(server: &Process, talkers: &mut [Talker]) -> anyhow::Result<f64> {
    let before = server.cpu();
    paced(talkers.len(), |group| talkers[group].speak())?;
    Ok(server.cpu() - before)
}

/// The least that any relay must do: one prepared packet, and one call for each group's frame.
fn bare_round(groups: &[Group]) -> anyhow::Result<f64> {
    let (socket, packet) = (UdpSocket::bind("127.0.0.1:0")?, phones::packet(0));
    let size = groups.iter().map(|group| group.listeners.len()).max().unwrap_or(0);
    let buffers = vec![[IoSlice::new(&packet)]; size];
    let address = |port| Some(SockaddrStorage::from(SocketAddr::from(([127, 0, 0, 1], port))));
    let addresses = |group: &Group| group.listeners.iter().map(|it| address(it.port)).collect();
    let to: Vec<Vec<_>> = groups.iter().map(addresses).collect();
    let mut headers = MultiHeaders::preallocate(size, None);
    let clock = || clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).map(Duration::from);
    let before = clock()?;
    paced(groups.len(), |group| {
        sendmmsg(socket.as_raw_fd(), &mut headers, &buffers, &to[group], [], MsgFlags::empty())?;
        Ok(())
    })?;
    Ok((clock()? - before).as_secs_f64() * 1e6)
}
