//! Real softphones, worked through their consoles, with files for a microphone and an earpiece.

mod baresip;
mod hearing;
mod linphonec;
mod voice;

use std::cell::{Cell, RefCell};
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicU16, Ordering};

use nix::sys::signal::Signal;
use tempfile::TempDir;

pub(crate) use self::hearing::{Heard, Sound};
pub(crate) use self::voice::{Recording, Speaker, WORD_MS, Word};
use super::host::Host;
use super::{PASSWORD, Process, Server, eventually};

/// Each phone has this many ports: SIP on the first, and RTP from the tenth.
const PORTS: u16 = 50;
const MICROPHONE: &str = "microphone.wav";

/// How one make of phone is set up and worked.
struct Make {
    name: &'static str,
    /// Writes the phone's files into the folder, and gives the command that starts it there.
    install: fn(&Setup, &Path) -> Command,
    /// Typed at the start.
    preamble: &'static [&'static str],
    /// Commands, to be followed by an argument where they take one.
    dial: &'static str,
    press: &'static str,
    answer: &'static str,
    hang_up: &'static str,
    /// What it prints.
    ready: &'static str,
    ringing: &'static str,
    connected: &'static str,
    ended: &'static str,
    /// How the name of its recording ends.
    earpiece: &'static str,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Codec {
    Pcmu,
    Pcma,
    G722,
    Opus,
    /// Only baresip has it.
    AmrWb,
    /// The server does not have it.
    Gsm,
}

impl Codec {
    /// The name and clock rate that SDP gives it.
    fn in_sdp(self) -> (&'static str, u32) {
        match self {
            Self::Pcmu => ("PCMU", 8000),
            Self::Pcma => ("PCMA", 8000),
            Self::G722 => ("G722", 8000),
            Self::Opus => ("opus", 48000),
            Self::AmrWb => ("AMR-WB", 16000),
            Self::Gsm => ("GSM", 8000),
        }
    }

    fn sample_rate(self) -> u32 {
        if self == Self::G722 { 16000 } else { self.in_sdp().1 }
    }
}

/// A phone's settings. Unless told otherwise it is silent, uses UDP, offers the codecs that it
/// comes with, sends keys in RTP and answers by itself.
pub(crate) struct Setup {
    make: &'static Make,
    user: String,
    password: String,
    server: SocketAddr,
    host: Option<Host>,
    ip: IpAddr,
    domain: &'static str,
    /// The name that it answers challenges with.
    login: String,
    port: u16,
    recording: Recording,
    codec: Option<Codec>,
    transport: &'static str,
    keys_by_info: bool,
    rings: bool,
    srtp: bool,
    /// Who vouches for the server's certificate.
    authority: PathBuf,
}

impl Setup {
    fn new(make: &'static Make, server: SocketAddr, user: &str) -> Self {
        static NEXT_PORT: AtomicU16 = AtomicU16::new(24000);
        Self {
            make,
            user: user.into(),
            password: PASSWORD.into(),
            server,
            host: None,
            ip: [127, 0, 0, 1].into(),
            domain: "ptt.test",
            login: user.into(),
            port: NEXT_PORT.fetch_add(PORTS, Ordering::Relaxed),
            recording: Recording::Silence,
            codec: None,
            transport: "udp",
            keys_by_info: false,
            rings: false,
            srtp: false,
            authority: PathBuf::new(),
        }
    }

    pub(crate) fn password(self, password: &str) -> Self {
        Self { password: password.into(), ..self }
    }

    pub(crate) fn on(self, host: &Host, address: &str) -> Self {
        Self { host: Some(host.clone()), ip: address.parse().unwrap(), ..self }
    }

    /// It reaches the server at this address, and not at the server's own.
    pub(crate) fn through(self, server: SocketAddr) -> Self {
        Self { server, ..self }
    }

    /// As a subscriber of the IMS core at `server`.
    pub(crate) fn behind(self, server: SocketAddr, domain: &'static str) -> Self {
        Self { server, domain, login: format!("{}@{domain}", self.user), ..self }
    }

    pub(crate) fn playing(self, recording: Recording) -> Self {
        Self { recording, ..self }
    }

    pub(crate) fn only(self, codec: Codec) -> Self {
        Self { codec: Some(codec), ..self }
    }

    pub(crate) fn over_tcp(self) -> Self {
        Self { transport: "tcp", ..self }
    }

    pub(crate) fn over_tls(self, authority: PathBuf) -> Self {
        Self { transport: "tls", server: (self.server.ip(), 5061).into(), authority, ..self }
    }

    pub(crate) fn keys_by_info(self) -> Self {
        Self { keys_by_info: true, ..self }
    }

    /// It then takes no call without.
    pub(crate) fn with_srtp(self) -> Self {
        Self { srtp: true, ..self }
    }

    pub(crate) fn ringing(self) -> Self {
        Self { rings: true, ..self }
    }

    /// Starts the phone, and waits until `server` has registered it.
    pub(crate) fn register(self, server: &Server) -> Phone {
        let (user, phone) = (format!("user=\"{}\"", self.user), self.start());
        server.process.wait_for(&[" registered", &user]);
        phone
    }

    pub(crate) fn start(self) -> Phone {
        let folder = tempfile::tempdir().unwrap();
        self.recording.write(&folder.path().join(MICROPHONE), self.sample_rate());
        self.start_in(folder)
    }

    fn start_in(self, folder: TempDir) -> Phone {
        let mut command = (self.make.install)(&self, folder.path());
        command.current_dir(&folder).env("HOME", folder.path());
        let mut command = self.host.iter().fold(command, |command, host| host.enter(&command));
        let process = Process::start(&format!("{}'s {}", self.user, self.make.name), &mut command);
        self.make.preamble.iter().for_each(|line| process.type_line(line));
        process.wait_for(&[self.make.ready]);
        Phone { setup: self, process, folder, calls: Cell::new(0), heard: RefCell::default() }
    }

    fn address(&self) -> SocketAddr {
        let ip = if self.server.is_ipv6() { self.server.ip() } else { self.ip };
        SocketAddr::new(ip, self.port)
    }

    fn sample_rate(&self) -> u32 {
        self.codec.map_or(8000, Codec::sample_rate)
    }
}

pub(crate) struct Phone {
    setup: Setup,
    process: Process,
    folder: TempDir,
    /// How many have been connected.
    calls: Cell<usize>,
    heard: RefCell<(Option<PathBuf>, Heard)>,
}

impl Phone {
    pub(crate) fn baresip(server: &Server, user: &str) -> Setup {
        Setup::new(&baresip::MAKE, server.sip(), user)
    }

    /// At `own`, for a server that the test did not start itself.
    pub(crate) fn baresip_at(own: &str, server: &str, user: &str) -> Setup {
        Setup {
            ip: own.parse().unwrap(),
            ..Setup::new(&baresip::MAKE, server.parse().unwrap(), user)
        }
    }

    pub(crate) fn linphonec(server: &Server, user: &str) -> Setup {
        Setup::new(&linphonec::MAKE, server.sip(), user)
    }

    pub(crate) fn sip(&self) -> SocketAddr {
        self.setup.address()
    }

    pub(crate) fn dial(&self, name: &str) {
        self.process
            .type_line(&format!("{}sip:{name}@{}", self.setup.make.dial, self.setup.domain));
    }

    /// Dials, and waits until the call is connected.
    pub(crate) fn call(&self, name: &str) {
        self.dial(name);
        self.wait_until_connected();
    }

    pub(crate) fn press(&self, keys: &str) {
        self.process.type_line(&format!("{}{keys}", self.setup.make.press));
    }

    pub(crate) fn answer(&self) {
        self.wait_until_ringing();
        self.process.type_line(self.setup.make.answer);
        self.wait_until_connected();
    }

    pub(crate) fn hang_up(&self) {
        self.process.type_line(self.setup.make.hang_up);
    }

    pub(crate) fn wait_until_ringing(&self) {
        self.process.wait_for(&[self.setup.make.ringing]);
    }

    pub(crate) fn wait_until_connected(&self) {
        self.calls.set(self.calls.get() + 1);
        self.process.wait_for_nth(self.calls.get(), &[self.setup.make.connected]);
    }

    /// Waits until the server has hung up.
    pub(crate) fn wait_until_ended(&self) {
        self.process.wait_for_nth(self.calls.get(), &[self.setup.make.ended]);
    }

    /// Waits until the phone shows `text`.
    pub(crate) fn shows(&self, text: &str) {
        self.process.wait_for(&[text]);
    }

    /// Waits until `sounds` have come in this order, whatever has come between them.
    pub(crate) fn hears(&self, sounds: &[Sound]) {
        let came = || {
            let mut heard = self.heard().sounds().into_iter();
            sounds.iter().all(|sound| heard.any(|it| it == *sound))
        };
        assert!(eventually(came), "waited for {sounds:?}, and heard {:?}", self.heard().sounds());
    }

    /// Waits until `word` has come with less than one packet of it missing.
    pub(crate) fn hears_all_of(&self, speaker: Speaker, word: Word) {
        let length = || self.heard().length_of(speaker, word);
        let whole = eventually(|| length() > WORD_MS - 20);
        assert!(whole, "heard {} ms of {speaker:?}'s {word:?} word", length());
    }

    /// What the phone has recorded of its latest call.
    pub(crate) fn heard(&self) -> Heard {
        let (path, heard) = &mut *self.heard.borrow_mut();
        let latest = self.recordings().max();
        if latest != *path {
            (*path, *heard) = (latest, Heard::default());
        }
        path.iter().for_each(|path| heard.catch_up(path, self.setup.sample_rate()));
        heard.clone()
    }

    /// `kill -9`: it says no goodbye.
    pub(crate) fn crash(&mut self) {
        self.process.signal(Signal::SIGKILL);
        self.process.finish();
    }

    pub(crate) fn crash_and_restart(mut self) -> Self {
        self.crash();
        self.recordings().for_each(|path| std::fs::remove_file(path).unwrap());
        self.setup.start_in(self.folder)
    }

    fn recordings(&self) -> impl Iterator<Item = PathBuf> {
        let files = std::fs::read_dir(&self.folder).unwrap().map(|entry| entry.unwrap().path());
        files.filter(|path| path.to_string_lossy().ends_with(self.setup.make.earpiece))
    }
}
