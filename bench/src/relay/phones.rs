//! The talkers and listeners, which are the same for every relay.

use std::net::UdpSocket;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use anyhow::Context;
use base64::prelude::{BASE64_STANDARD, Engine};
use pressel_media::{MasterKey, Srtp, Suite};

/// 20 ms of G.711.
const PACKET: usize = 12 + 160;
const FRAME_TIME: Duration = Duration::from_millis(20);
const FRAMES: u32 = 100;
/// How often listeners are read. None waits in the kernel, so no relay pays for waking one.
const SWEEP: Duration = Duration::from_millis(100);

pub(super) struct Phone {
    audio: UdpSocket,
    pub(super) port: u16,
    /// Takes RTCP and floor control.
    next: UdpSocket,
}

impl Phone {
    fn new() -> anyhow::Result<Self> {
        loop {
            let audio = UdpSocket::bind("127.0.0.1:0")?;
            let port = audio.local_addr()?.port();
            if let Ok(next) = UdpSocket::bind(("127.0.0.1", port + 1)) {
                audio.set_nonblocking(true)?;
                return Ok(Self { audio, port, next });
            }
        }
    }

    /// With a key of its own, if it is to be `srtp`.
    pub(super) fn sdp(&self, srtp: bool) -> String {
        let (key, port) = (BASE64_STANDARD.encode(self.key().bytes), self.port);
        let crypto = format!("SAVP 0\r\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{key}");
        let profile = if srtp { &crypto } else { "AVP 0" };
        format!(
            "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n\
             m=audio {port} RTP/{profile}\r\n"
        )
    }

    /// Sends a Floor Request (TS 24.380 8.2.4) to this port.
    pub(super) fn ask_for_floor(&self, port: u16) -> anyhow::Result<()> {
        self.next.send_to(b"\x80\xcc\x00\x02ssrcMCPT", ("127.0.0.1", port))?;
        Ok(())
    }

    fn key(&self) -> MasterKey {
        let bytes = std::array::from_fn(|at| self.port.to_be_bytes()[at % 2] ^ at as u8);
        MasterKey { suite: Suite::AesCm128Sha1_80, bytes }
    }

    fn drain(&self) -> usize {
        let mut bytes = [0; 2 * PACKET];
        std::iter::from_fn(|| self.audio.recv(&mut bytes).ok()).filter(|&it| it >= PACKET).count()
    }
}

pub(super) struct Group {
    pub(super) talker: Phone,
    pub(super) listeners: Vec<Phone>,
}

impl Group {
    pub(super) fn new(listeners: usize) -> anyhow::Result<Self> {
        let listeners = (0..listeners).map(|_| Phone::new()).collect::<Result<_, _>>()?;
        Ok(Self { talker: Phone::new()?, listeners })
    }
}

/// A talker's stream to one relay.
pub(super) struct Talker {
    socket: UdpSocket,
    to: u16,
    srtp: Option<Srtp>,
    packets: u16,
}

impl Talker {
    /// `sdp` is the relay's.
    pub(super) fn new(phone: &Phone, sdp: &str, srtp: bool) -> anyhow::Result<Self> {
        let port = sdp.split_once("m=audio ").and_then(|(_, rest)| rest.split(' ').next());
        let to = port.with_context(|| format!("no audio in {sdp}"))?.parse()?;
        let (socket, srtp) = (phone.audio.try_clone()?, srtp.then(|| Srtp::new(&phone.key())));
        Ok(Self { socket, to, srtp, packets: 0 })
    }

    pub(super) fn speak(&mut self) -> anyhow::Result<()> {
        self.packets += 1;
        let packet = packet(self.packets);
        let sealed = self.srtp.as_mut().and_then(|srtp| srtp.protect(&packet));
        self.socket.send_to(sealed.as_deref().unwrap_or(&packet), ("127.0.0.1", self.to))?;
        Ok(())
    }
}

pub(super) fn packet(number: u16) -> Vec<u8> {
    let timestamp = u32::from(number) * 160;
    [&[0x80, 0][..], &number.to_be_bytes(), &timestamp.to_be_bytes(), b"ssrc", &[0x20; 160]]
        .concat()
}

/// One round: calls `frame` every 20 ms for each of so many groups, which are evenly out of step.
pub(super) fn paced(
    groups: usize,
    mut frame: impl FnMut(usize) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let start = Instant::now();
    for number in 0..FRAMES * groups as u32 {
        frame(number as usize % groups)?;
        let next = start + FRAME_TIME * (number + 1) / groups as u32;
        sleep(next.saturating_duration_since(Instant::now()));
    }
    Ok(())
}

/// What `round` returns, and how many packets of speech have come meanwhile.
pub(super) fn listen<T>(groups: &[Group], round: impl FnOnce() -> T) -> (T, usize) {
    let drain = || groups.iter().flat_map(|it| &it.listeners).map(Phone::drain).sum::<usize>();
    let is_over = AtomicBool::new(false);
    drain();
    thread::scope(|scope| {
        let sweeps = scope.spawn(|| {
            let sweep = || (!is_over.load(Ordering::Relaxed)).then(|| (sleep(SWEEP), drain()).1);
            std::iter::from_fn(sweep).sum::<usize>()
        });
        let outcome = round();
        is_over.store(true, Ordering::Relaxed);
        (outcome, sweeps.join().unwrap_or(0) + drain())
    })
}
