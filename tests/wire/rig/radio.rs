//! `pressel radio` under a test's control, what it heard, and tshark's reading of the floor.

use std::f32::consts::TAU;
use std::net::UdpSocket;
use std::path::{Path, PathBuf};
use std::process::Command;

use nix::sys::signal::Signal;

use super::host::Host;
use super::{PASSWORD, Process, Server, eventually, pressel};

const RATE: u32 = 8000;

/// It takes its script a line at a time, and records what it hears.
pub(crate) struct Radio {
    process: Process,
    recording: PathBuf,
}

impl Radio {
    /// Registered over UDP.
    pub(crate) fn on(server: &Server, user: &str) -> Self {
        Self::with(server, "udp", user, &[])
    }

    pub(crate) fn with(server: &Server, transport: &str, user: &str, options: &[&str]) -> Self {
        Self::start(Self::command(server, transport, user), server, user, options)
    }

    pub(crate) fn on_host(host: &Host, server: &Server, user: &str) -> Self {
        Self::start(host.enter(&Self::command(server, "udp", user)), server, user, &[])
    }

    fn start(mut command: Command, server: &Server, user: &str, options: &[&str]) -> Self {
        let recording = server.folder.path().join(format!("{user}-heard.wav"));
        let process = Process::start(user, command.arg("--speaker").arg(&recording).args(options));
        process.wait_for(&["registered"]);
        Self { process, recording }
    }

    /// To be run in the server's folder.
    pub(crate) fn command(server: &Server, transport: &str, user: &str) -> Command {
        let mut command = pressel(server.folder.path());
        command.env("PRESSEL_PASSWORD", PASSWORD);
        command.args(["radio", user, "--server", &format!("{transport}:{}", server.ip)]);
        command
    }

    /// Gives a command, and waits for an event that says `outcome` once more than it has been said.
    pub(crate) fn does(&self, line: &str, outcome: &str) {
        let before = self.times_shown(outcome);
        self.process.type_line(line);
        self.process.wait_for_nth(before + 1, &[outcome]);
    }

    /// Presses until it is granted, as a user would whose request has had no answer.
    pub(crate) fn takes_the_floor(&self) {
        let outcomes =
            || ["floor granted", "floor request unanswered"].map(|it| self.times_shown(it));
        let granted = outcomes()[0];
        for _ in 0..3 {
            let before = outcomes();
            self.process.type_line("talk");
            assert!(eventually(|| outcomes() != before), "the request came to nothing");
            if outcomes()[0] > granted {
                return;
            }
        }
        panic!("three requests had no answer");
    }

    pub(crate) fn last_shown(&self, event: &str) -> String {
        self.process.output().lines().rfind(|line| line.contains(event)).unwrap_or_default().into()
    }

    pub(crate) fn shows(&self, event: &str) -> String {
        self.process.wait_for(&[event])
    }

    pub(crate) fn shows_again(&self, nth: usize, event: &str) {
        self.process.wait_for_nth(nth, &[event]);
    }

    pub(crate) fn times_shown(&self, event: &str) -> usize {
        self.process.output().lines().filter(|line| line.contains(event)).count()
    }

    /// Ends its script, which must have gone well.
    pub(crate) fn switch_off(&mut self) -> Recording {
        self.process.type_line("quit");
        assert!(self.process.finish().success());
        Recording::read(&self.recording)
    }
}

/// Writes a WAV file of one note, as a studio would, for `--mic`.
pub(crate) fn note(server: &Server, hertz: u16, seconds: u32) -> String {
    let (name, sample_rate) = (format!("{hertz}.wav"), 16_000);
    let sample_format = hound::SampleFormat::Int;
    let spec = hound::WavSpec { channels: 1, sample_rate, bits_per_sample: 16, sample_format };
    let mut file = hound::WavWriter::create(server.folder.path().join(&name), spec).unwrap();
    for n in (0..sample_rate).cycle().take((seconds * sample_rate) as usize) {
        let phase = (n * u32::from(hertz) % sample_rate) as f32 / sample_rate as f32;
        file.write_sample(((phase * TAU).sin() * 8000.0) as i16).unwrap();
    }
    file.finalize().unwrap();
    name
}

pub(crate) struct Recording(Vec<i16>);

/// 80 ms of sound.
pub(crate) struct Moment<'a>(&'a [i16]);

impl Recording {
    const MOMENT: usize = 640;

    pub(crate) fn read(file: &Path) -> Self {
        let reader = hound::WavReader::open(file).unwrap();
        assert_eq!((reader.spec().sample_rate, reader.spec().channels), (RATE, 1));
        Self(reader.into_samples().map(Result::unwrap).collect())
    }

    /// Who was heard, in order, and for how many seconds. Silence is left out, and so is the moment
    /// or two at the edge of a burst in which `judge` may be misled.
    pub(crate) fn turns<T: Copy + PartialEq>(
        &self,
        judge: impl Fn(&Moment<'_>) -> T,
    ) -> Vec<(T, f32)> {
        let moments = self.0.chunks_exact(Self::MOMENT);
        let loud = moments.filter(|it| it.iter().any(|sample| sample.unsigned_abs() > 1000));
        let verdicts: Vec<T> = loud.map(|it| judge(&Moment(it))).collect();
        let steady =
            verdicts.chunk_by(T::eq).filter(|run| run.len() > 2).collect::<Vec<_>>().concat();
        let seconds = |run: &[T]| (run.len() * Self::MOMENT) as f32 / RATE as f32;
        steady.chunk_by(T::eq).map(|run| (run[0], seconds(run))).collect()
    }
}

impl Moment<'_> {
    /// The amplitude of the strongest of some frequencies.
    pub(crate) fn level(&self, hertz: impl IntoIterator<Item = u16>) -> f32 {
        let length = self.0.len() as f32;
        let level = |hertz: u16| {
            let (mut real, mut imaginary) = (0.0, 0.0);
            for (n, sample) in self.0.iter().enumerate() {
                let windowed = f32::from(*sample) * (1.0 - (TAU * n as f32 / length).cos());
                let (sin, cos) = (TAU * f32::from(hertz) * n as f32 / RATE as f32).sin_cos();
                (real, imaginary) = (real + windowed * cos, imaginary + windowed * sin);
            }
            2.0 * f32::hypot(real, imaginary) / length
        };
        hertz.into_iter().map(level).fold(0.0, f32::max)
    }
}

/// tshark, decoding each RTCP APP packet that a server sends.
pub(crate) struct FloorCapture(Process);

impl FloorCapture {
    /// What each of tshark's fields is called in [`Self::messages`].
    const FIELDS: [(&str, &str); 13] = [
        ("name", "rtcp.app.name"),
        ("subtype", "rtcp.app.subtype"),
        ("seconds", "rtcp.app_data.mcptt.duration"),
        ("priority", "rtcp.app_data.mcptt.priority"),
        ("talker", "rtcp.mcptt.granted_partys_id"),
        ("may-request", "rtcp.app_data.mcptt.perm_to_req_floor"),
        ("deny", "rtcp.app_data.mcptt.rej_cause.floor_deny"),
        ("revoke", "rtcp.app_data.mcptt.rej_cause.floor_revoke"),
        ("place", "rtcp.app_data.mcptt.queue_pos_inf"),
        ("source", "rtcp.app_data.mcptt.source"),
        ("of", "rtcp.app_data.mcptt.msg_type"),
        ("indicator", "rtcp.app_data.mcptt.floor_ind"),
        // A wrong length and a malformed packet both raise one.
        ("fault", "_ws.expert"),
    ];
    /// Outside the server's range, so that tshark does not take a probe for RTCP.
    const PROBE_PORT: u16 = 19_999;

    pub(crate) fn start(server: &Server) -> Self {
        let filter = format!("udp and src host {} and udp[9] = 204", server.ip);
        let mut tshark = Command::new("tshark");
        tshark.env("TMPDIR", server.folder.path());
        tshark.args(["-i", "lo", "-n", "-l", "-f", &filter, "-d", "udp.port==20000-20999,rtcp"]);
        tshark.args(["-T", "fields", "-E", "separator=|", "-e", "udp.srcport"]);
        tshark.args(Self::FIELDS.iter().flat_map(|(_, field)| ["-e", field]));
        let process = Process::start("tshark", &mut tshark);

        // It says that it is capturing before it is.
        let probe = UdpSocket::bind((server.ip, Self::PROBE_PORT)).unwrap();
        let is_capturing = eventually(|| {
            probe.send_to(&[0, 204], probe.local_addr().unwrap()).unwrap();
            process.output().contains(&format!("{}|", Self::PROBE_PORT))
        });
        assert!(is_capturing, "tshark captures nothing on lo");
        Self(process)
    }

    /// Each packet so far, as `field=value` for each field that it has.
    pub(crate) fn messages(&self) -> Vec<String> {
        let describe = |values: &str| {
            let fields = Self::FIELDS.iter().zip(values.split('|'));
            let present = fields.filter(|(_, value)| !value.is_empty());
            present
                .map(|((name, _), value)| format!("{name}={value}"))
                .collect::<Vec<_>>()
                .join(" ")
        };
        let output = self.0.output();
        let rows = output.lines().filter_map(|line| line.split_once('|'));
        rows.filter(|(port, _)| port.parse() != Ok(Self::PROBE_PORT))
            .map(|(_, it)| describe(it))
            .collect()
    }
}

/// Killed outright, tshark would leave its dumpcap running.
impl Drop for FloorCapture {
    fn drop(&mut self) {
        self.0.signal(Signal::SIGTERM);
        self.0.finish();
    }
}
