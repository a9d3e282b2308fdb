//! Real softphones, worked through their consoles, with files for a microphone and an earpiece.

mod baresip;
mod hearing;
mod linphonec;
mod voice;

use std::cell::{Cell, RefCell};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicU16, Ordering};

use tempfile::TempDir;

pub(crate) use self::hearing::{Heard, Sound};
pub(crate) use self::voice::{Recording, Speaker, WORD_MS, Word};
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
}

impl Codec {
    /// The name and clock rate that SDP gives it.
    fn in_sdp(self) -> (&'static str, u32) {
        match self {
            Self::Pcmu => ("PCMU", 8000),
            Self::Pcma => ("PCMA", 8000),
            Self::G722 => ("G722", 8000),
            Self::Opus => ("opus", 48000),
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
    port: u16,
    recording: Recording,
    codec: Option<Codec>,
    transport: &'static str,
    keys_by_info: bool,
    rings: bool,
}

impl Setup {
    fn new(make: &'static Make, server: SocketAddr, user: &str) -> Self {
        static NEXT_PORT: AtomicU16 = AtomicU16::new(24000);
        Self {
            make,
            user: user.into(),
            password: PASSWORD.into(),
            server,
            port: NEXT_PORT.fetch_add(PORTS, Ordering::Relaxed),
            recording: Recording::Silence,
            codec: None,
            transport: "udp",
            keys_by_info: false,
            rings: false,
        }
    }

    pub(crate) fn password(self, password: &str) -> Self {
        Self { password: password.into(), ..self }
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

    pub(crate) fn keys_by_info(self) -> Self {
        Self { keys_by_info: true, ..self }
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
        let (make, folder) = (self.make, tempfile::tempdir().unwrap());
        let rate = self.codec.map_or(8000, Codec::sample_rate);
        self.recording.write(&folder.path().join(MICROPHONE), rate);
        let mut command = (make.install)(&self, folder.path());
        command.current_dir(&folder).env("HOME", folder.path());
        let process = Process::start(&format!("{}'s {}", self.user, make.name), &mut command);
        make.preamble.iter().for_each(|line| process.type_line(line));
        process.wait_for(&[make.ready]);
        Phone { make, process, folder, rate, calls: Cell::new(0), heard: RefCell::default() }
    }
}

pub(crate) struct Phone {
    make: &'static Make,
    pub(crate) process: Process,
    folder: TempDir,
    /// Of its recordings, in hertz.
    rate: u32,
    /// How many have been connected.
    calls: Cell<usize>,
    heard: RefCell<(PathBuf, Heard)>,
}

impl Phone {
    pub(crate) fn baresip(server: &Server, user: &str) -> Setup {
        Setup::new(&baresip::MAKE, server.sip(), user)
    }

    pub(crate) fn linphonec(server: &Server, user: &str) -> Setup {
        Setup::new(&linphonec::MAKE, server.sip(), user)
    }

    pub(crate) fn dial(&self, name: &str) {
        self.process.type_line(&format!("{}sip:{name}@ptt.test", self.make.dial));
    }

    /// Dials, and waits until the call is connected.
    pub(crate) fn call(&self, name: &str) {
        self.dial(name);
        self.wait_until_connected();
    }

    pub(crate) fn press(&self, keys: &str) {
        self.process.type_line(&format!("{}{keys}", self.make.press));
    }

    pub(crate) fn answer(&self) {
        self.wait_until_ringing();
        self.process.type_line(self.make.answer);
        self.wait_until_connected();
    }

    pub(crate) fn hang_up(&self) {
        self.process.type_line(self.make.hang_up);
        self.wait_until_ended();
    }

    pub(crate) fn wait_until_ringing(&self) {
        self.process.wait_for(&[self.make.ringing]);
    }

    pub(crate) fn wait_until_connected(&self) {
        self.calls.set(self.calls.get() + 1);
        self.process.wait_for_nth(self.calls.get(), &[self.make.connected]);
    }

    pub(crate) fn wait_until_ended(&self) {
        self.process.wait_for_nth(self.calls.get(), &[self.make.ended]);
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
        let files = std::fs::read_dir(&self.folder).unwrap().map(|entry| entry.unwrap().path());
        let latest = files.filter(|it| it.to_string_lossy().ends_with(self.make.earpiece)).max();
        let (path, heard) = &mut *self.heard.borrow_mut();
        if let Some(latest) = latest.filter(|latest| latest != path) {
            (*path, *heard) = (latest, Heard::default());
        }
        heard.catch_up(path, self.rate);
        heard.clone()
    }
}
