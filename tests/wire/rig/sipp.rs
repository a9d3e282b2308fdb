//! SIPp, playing the scenarios in sip-scenarios/.

use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::Process;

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
        assert!(status.success(), "SIPp ended with {status}. tests/run installs it if need be");
        self.process.output()
    }
}
