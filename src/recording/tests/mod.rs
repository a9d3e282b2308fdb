//! The recorder with its threads and a real folder, fed by a relay on a virtual clock.

mod catalogue;
mod files;
mod overload;
mod recent;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::Command as Program;
use std::time::SystemTime;

use pressel_arbiter::{Class, Position};
use pressel_media::*;
use rtc_rtp::{Header, Packet};
use rtc_shared::marshal::Marshal;

use super::metadata::{Cause, Gap, Particulars};
use super::*;
use crate::sdp::Format;

const FIRE: ChannelId = ChannelId(1);
const ALICE: LegId = LegId(1);
const PHONE: &str = "192.0.2.7:4000";

fn now_ms() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as u64
}

pub(super) fn subject(start: u64) -> Subject {
    Subject {
        is_recorded: true,
        talker: "alice".into(),
        alias: Some("../Engine \"7\"\n<x>".into()),
        organisation: Some("City Fire".into()),
        group: "fire".into(),
        closed: false,
        regroup_of: None,
        class: Class::Normal,
        location: Position::new(48.5, 2.25),
        format: Format::pcmu(),
        start,
        salt: 0xabcd,
    }
}

/// 20 ms of audio, unlike its neighbours. Two words have every code of G.711 between them.
pub(super) fn word(number: u16) -> Vec<u8> {
    (0..160).map(|at| (at + usize::from(number) * 161) as u8).collect()
}

pub(super) fn words(numbers: std::ops::Range<u16>) -> Vec<u8> {
    numbers.flat_map(word).collect()
}

/// What a command line prints, with `input` in a file that stands for `FILE`.
pub(super) fn run(line: &str, input: &[u8]) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, input).unwrap();
    let line = line.replace("FILE", file.path().to_str().unwrap());
    let output = Program::new("sh").args(["-c", &line]).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{line}: {errors}. tests/run installs what the tests need");
    output.stdout
}

/// The samples in a WAV file, and in G.711 of one law, as sox reads them.
fn played(wav: &[u8]) -> Vec<u8> {
    run("sox -t wav FILE -t s16 -r 8000 -c 1 -", wav)
}

pub(super) fn decoded(law: &str, codes: &[u8]) -> Vec<u8> {
    run(&format!("sox -t {law} -r 8000 -c 1 FILE -t s16 -"), codes)
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        entries.flat_map(|it| if it.is_dir() { files_under(&it) } else { vec![it] }).collect();
    files.sort();
    files
}

fn eventually(what: &str, happened: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !happened() {
        assert!(Instant::now() < deadline, "it never happened that {what}");
        std::thread::park_timeout(Duration::from_millis(5));
    }
}

/// Alice's phone, a relay and a recorder.
struct Studio {
    recorder: Option<Recorder>,
    catalogue: Catalogue,
    folder: tempfile::TempDir,
    relay: Relay,
    spec: LegSpec,
    now: Instant,
    /// The same moment, in milliseconds since 1970.
    clock: u64,
    header: Header,
    take: TakeId,
}

impl Studio {
    /// `settings` are the keys of `[recording]`.
    fn new(settings: &str) -> Self {
        let mut config = Config::parse(format!("[recording]\n{settings}").as_bytes()).unwrap();
        let folder = tempfile::tempdir().unwrap();
        config.server.data_dir = folder.path().into();
        let (now, settings) = (Instant::now(), Settings::new([192, 0, 2, 1].into(), 2000..=2999));
        let mut relay = Relay::new(now, &settings);
        let recorder = Recorder::start(&config, relay.tap(TAP_PACKETS)).unwrap();

        let audio: SocketAddr = PHONE.parse().unwrap();
        let remote = Remote { audio, floor: None, signalling_ip: audio.ip(), nat_port: None };
        let local = Ports::new(settings.ports, NoSockets).unwrap().connect(ALICE, remote).unwrap();
        Self {
            catalogue: recorder.catalogue(),
            recorder: Some(recorder),
            spec: LegSpec::new(local, remote, Codec::Pcmu, 0, 1, Style::Radio),
            clock: now_ms(),
            header: Header { version: 2, ssrc: 7, ..Header::default() },
            take: TakeId(0),
            folder,
            relay,
            now,
        }
    }

    fn recorder(&self) -> &Recorder {
        self.recorder.as_ref().unwrap()
    }

    fn root(&self) -> PathBuf {
        self.folder.path().join("recordings")
    }

    fn press(&mut self, change: impl FnOnce(&mut Subject)) {
        let mut subject = subject(self.clock);
        change(&mut subject);
        self.take.0 += 1;
        self.recorder().submit(Note::Begin(self.take, Box::new(subject)));
        let (rank, since) = (Rank::default(), self.now);
        for command in [
            Command::Connect { leg: ALICE, spec: self.spec.clone() },
            Command::Grant { channel: FIRE, leg: ALICE, rank, since, echo: false },
            Command::Record { channel: FIRE, take: self.take },
        ] {
            self.relay.command(self.now, command);
        }
    }

    fn say(&mut self, numbers: std::ops::Range<u16>) {
        for number in numbers {
            let packet = Packet { header: self.header.clone(), payload: word(number).into() };
            let (port, from) = (self.spec.local.audio, self.spec.remote.audio);
            self.relay.receive(self.now, port, from, &packet.marshal().unwrap());
            self.lose(1);
        }
    }

    fn lose(&mut self, packets: u16) {
        self.header.sequence_number += packets;
        self.pause(packets);
    }

    fn pause(&mut self, packets: u16) {
        self.header.timestamp += 160 * u32::from(packets);
        self.now += Duration::from_millis(20) * packets.into();
        self.clock += 20 * u64::from(packets);
    }

    fn release(&mut self) {
        let ending = Ending { at: self.clock, how: "own-release", by: None };
        self.recorder().submit(Note::End(self.take, ending));
        self.relay.command(self.now, Command::Release { channel: FIRE });
    }

    fn burst(&mut self, numbers: std::ops::Range<u16>) {
        self.press(|_| {});
        self.say(numbers);
        self.release();
    }

    /// Stops the recorder, and gives all that it kept, oldest first.
    fn stop(&mut self) -> Vec<Metadata> {
        self.recorder = None;
        let page = self.catalogue.list(&Query { limit: 100, ..Query::default() }, |_| true);
        page.unwrap().recordings.into_iter().rev().collect()
    }

    fn audio(&self, recording: &Metadata) -> Vec<u8> {
        let (mut file, mut bytes) =
            (self.catalogue.audio(&recording.entry).unwrap().unwrap(), vec![]);
        std::io::Read::read_to_end(&mut file, &mut bytes).unwrap();
        bytes
    }

    /// The value of a line in `/metrics`.
    fn metric(&self, name: &str) -> u64 {
        let (mut registry, mut text) = (Registry::default(), String::new());
        self.recorder().register(&mut registry);
        prometheus_client::encoding::text::encode(&mut text, &registry).unwrap();
        text.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok()).unwrap_or(0)
    }

    fn wait_for_fault(&self, words: &str) {
        eventually(words, || self.recorder().fault().is_some_and(|it| it.contains(words)));
    }
}

fn particulars(recording: &Metadata) -> &Particulars {
    recording.particulars.as_ref().unwrap()
}
