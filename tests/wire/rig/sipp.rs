//! SIPp, playing the scenarios in sip-scenarios/.

use std::collections::VecDeque;
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Process, Server};

/// SIPp's errors and every message become its output, to be waited for and shown on failure.
const TRACE: &str =
    "-nostdin -trace_msg -message_file /dev/stdout -trace_err -error_file /dev/stderr";

pub(crate) fn scenarios() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("sip-scenarios")
}

pub(crate) struct Sipp {
    pub(crate) process: Process,
}

impl Sipp {
    /// Gives `line` to a shell in sip-scenarios/, as a user would, with `ip` for each 127.0.0.1.
    pub(crate) fn start(ip: Ipv4Addr, line: &str) -> Self {
        let script = format!("exec {} {TRACE}", line.replace("127.0.0.1", &ip.to_string()));
        let mut shell = Command::new("sh");
        Self { process: Process::start(line, shell.current_dir(scenarios()).args(["-c", &script])) }
    }

    /// Waits for it to end with every check passed. Returns all that it sent and received.
    pub(crate) fn succeeds(mut self) -> String {
        let status = self.process.finish();
        assert!(status.success(), "SIPp ended with {status}");
        self.process.output()
    }
}

/// The SIPp command lines under one heading of the scenarios' README. A test must run them all,
/// in their order, and names each one's scenario as it does.
pub(crate) struct Readme {
    ip: Ipv4Addr,
    lines: VecDeque<&'static str>,
}

impl Readme {
    /// Each heading, and the command lines under it.
    pub(crate) fn sections() -> impl Iterator<Item = (&'static str, VecDeque<&'static str>)> {
        include_str!("../../../sip-scenarios/README.md").split("\n## ").map(|section| {
            let commands = section.lines().filter(|line| line.starts_with("sipp "));
            let uncommented = commands.map(|line| line.split_once(" #").map_or(line, |it| it.0));
            (section.lines().next().unwrap(), uncommented.collect())
        })
    }

    /// A server with the scenarios' config, and the lines under `heading` to run against it.
    pub(crate) fn open(heading: &str) -> (Server, Self) {
        let server = Server::start(include_str!("../../../sip-scenarios/pressel.toml"));
        let (_, lines) = Self::sections().find(|(it, _)| *it == heading).expect("no such heading");
        let ip = server.ip;
        (server, Self { ip, lines })
    }

    /// The lines that are left go to another server.
    pub(crate) fn aim_at(&mut self, server: &Server) -> &mut Self {
        self.ip = server.ip;
        self
    }

    pub(crate) fn start(&mut self, scenario: &str) -> Sipp {
        let line = self.lines.pop_front().expect("the README has no more lines here");
        assert!(line.contains(&format!("-sf {scenario}.xml")), "the README's next line is {line}");
        Sipp::start(self.ip, line)
    }

    pub(crate) fn run(&mut self, scenario: &str) -> String {
        self.start(scenario).succeeds()
    }
}

impl Drop for Readme {
    fn drop(&mut self) {
        assert!(self.lines.is_empty() || std::thread::panicking(), "never run: {:?}", self.lines);
    }
}
