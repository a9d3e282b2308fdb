//! Plain phones behind a trusted peer.

use std::collections::HashSet;
use std::net::{SocketAddr, UdpSocket};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, bail};

pub(crate) const PEER: &str = "127.0.0.3";
const VOICE: [u8; 160] = [0x20; 160];

pub(crate) struct Phone {
    user: String,
    sip: UdpSocket,
    audio: UdpSocket,
}

impl Phone {
    pub(crate) fn new(user: &str, server: u16) -> anyhow::Result<Self> {
        let (sip, audio) = (UdpSocket::bind((PEER, 0))?, UdpSocket::bind((PEER, 0))?);
        sip.connect(("127.0.0.1", server))?;
        sip.set_read_timeout(Some(Duration::from_millis(300)))?;
        audio.set_nonblocking(true)?;
        Ok(Self { user: user.into(), sip, audio })
    }

    /// Returns the 200.
    pub(crate) fn call(&self, name: &str) -> anyhow::Result<String> {
        let port = self.audio.local_addr()?.port();
        let sdp = format!(
            "v=0\r\no=- 1 1 IN IP4 {PEER}\r\ns=-\r\nc=IN IP4 {PEER}\r\nt=0 0\r\nm=audio {port} RTP/AVP 0\r\n"
        );
        self.send(("INVITE", 1), &format!("<sip:{name}@ptt.test>"), ("application/sdp", &sdp))?;
        let answer = self.success()?;
        // The 200 has been seen, whether or not the server is still there.
        _ = self.send(("ACK", 1), after(&answer, "\nTo: ")?, ("text/plain", ""));
        Ok(answer)
    }

    pub(crate) fn alert(&self) -> anyhow::Result<String> {
        self.send(("MESSAGE", 1), "<sip:alert@ptt.test>", ("text/plain", "help"))?;
        self.success()
    }

    fn send(
        &self,
        (method, number): (&str, u8),
        to: &str,
        (kind, body): (&str, &str),
    ) -> anyhow::Result<()> {
        let (user, local) = (&self.user, self.sip.local_addr()?);
        let uri = to.split(['<', '>']).nth(1).context("no URI")?;
        let request = format!(
            "{method} {uri} SIP/2.0\r\nVia: SIP/2.0/UDP {local};branch=z9hG4bK{method}{user}\r\n\
             From: <sip:{user}@ptt.test>;tag=1\r\nTo: {to}\r\nCall-ID: {user}\r\nCSeq: {number} {method}\r\n\
             Contact: <sip:{user}@{local}>\r\nContent-Type: {kind}\r\n\r\n{body}"
        );
        Ok(self.sip.send(request.as_bytes()).map(drop)?)
    }

    fn receive(&self) -> anyhow::Result<String> {
        let mut bytes = [0; 4096];
        let length = self.sip.recv(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes[..length]).into())
    }

    fn success(&self) -> anyhow::Result<String> {
        loop {
            let message = self.receive()?;
            match message.strip_prefix("SIP/2.0 ").and_then(|it| it.chars().next()) {
                Some('2') => return Ok(message),
                Some('1') | None => {}
                Some(_) => bail!("{} was refused: {message}", self.user),
            }
        }
    }

    /// Says 200 to every request that has come.
    fn agree(&self) {
        while let Ok(message) = self.receive() {
            let is_copied = |line: &&str| {
                ["Via:", "From:", "To:", "Call-ID:", "CSeq:"].iter().any(|it| line.starts_with(it))
            };
            let lines: String = message.split_inclusive('\n').filter(is_copied).collect();
            if !message.starts_with("SIP/") {
                _ = self.sip.send(format!("SIP/2.0 200 OK\r\n{lines}\r\n").as_bytes());
            }
        }
    }
}

fn after<'a>(message: &'a str, start: &str) -> anyhow::Result<&'a str> {
    let line = message.split_once(start).and_then(|(_, rest)| rest.lines().next());
    line.with_context(|| format!("no {start:?} in {message}"))
}

/// One who talks, and one who listens. Neither ever calls again.
pub(crate) struct Conversation {
    phones: [Phone; 2],
    /// The talker's To.
    dialog: String,
    relay: SocketAddr,
    start: Instant,
    frames: u32,
    /// Each address and SSRC that the voice has come with.
    pub(crate) streams: HashSet<(SocketAddr, Vec<u8>)>,
}

impl Conversation {
    /// The users `talker` and `listener` call `group`, each at the server on one of these ports.
    pub(crate) fn start(group: &str, servers: [u16; 2]) -> anyhow::Result<Self> {
        let phones = [Phone::new("talker", servers[0])?, Phone::new("listener", servers[1])?];
        let (answer, _) = (phones[0].call(group)?, phones[1].call(group)?);
        let dialog = after(&answer, "\nTo: ")?.into();
        phones.iter().try_for_each(|phone| phone.sip.set_nonblocking(true))?;
        let port = after(&answer, "m=audio ")?.split(' ').next().unwrap_or_default().parse()?;
        let (relay, start) = (([127, 0, 0, 1], port).into(), Instant::now());
        Ok(Self { phones, dialog, relay, start, frames: 0, streams: HashSet::new() })
    }

    /// The talker asks for the floor, once and for all.
    pub(crate) fn press(&self) -> anyhow::Result<()> {
        let key = ("application/dtmf-relay", "Signal=*\r\nDuration=100\r\n");
        self.phones[0].send(("INFO", 2), &self.dialog, key)
    }

    /// Goes on for `span`. Returns when the voice was first heard in that time.
    pub(crate) fn go_on(&mut self, span: Duration) -> Option<Instant> {
        let (end, mut first, mut bytes) = (Instant::now() + span, None, [0; 512]);
        while self.phones[1].audio.recv(&mut bytes).is_ok() {}
        while Instant::now() < end {
            let frame = (self.start.elapsed().as_millis() / 20) as u32;
            if std::mem::replace(&mut self.frames, frame) != frame {
                let (number, time) = ((frame as u16).to_be_bytes(), (frame * 160).to_be_bytes());
                let packet = [&[0x80, 0][..], &number, &time, b"ssrc", &VOICE].concat();
                _ = self.phones[0].audio.send_to(&packet, self.relay);
            }
            while let Ok((length, from)) = self.phones[1].audio.recv_from(&mut bytes) {
                if bytes[..length].ends_with(&VOICE) {
                    first.get_or_insert_with(Instant::now);
                    self.streams.insert((from, bytes[8..12].into()));
                }
            }
            self.phones.iter().for_each(Phone::agree);
            sleep(Duration::from_millis(2));
        }
        first
    }
}
