//! Debian's etcd, on a loopback address of its own.

use std::net::Ipv4Addr;
use std::process::Command;
use std::sync::atomic::{AtomicU8, Ordering};

use nix::sys::signal::Signal;
use tempfile::TempDir;

use super::{Process, eventually};

/// Each member takes clients on all of these, so that one node can be cut off from it.
const DOORS: [u16; 3] = [2379, 2381, 2383];

pub(crate) struct Etcd {
    pub(crate) ip: Ipv4Addr,
    process: Process,
    scheme: &'static str,
    arguments: Vec<String>,
    folder: TempDir,
}

impl Etcd {
    /// One that is alone. `more` are further arguments.
    pub(crate) fn start(more: &str) -> Self {
        let [etcd] = Self::members(more);
        etcd
    }

    /// With a `--cert-file` among `more`, clients come by TLS.
    pub(crate) fn members<const N: usize>(more: &str) -> [Self; N] {
        Self::members_at(std::array::from_fn(|_| Self::address()), more)
    }

    pub(crate) fn address() -> Ipv4Addr {
        static STARTED: AtomicU8 = AtomicU8::new(1);
        let [.., high, low] = std::process::id().to_be_bytes();
        Ipv4Addr::new(127, high & 0x3f | 0x40, low, STARTED.fetch_add(1, Ordering::Relaxed))
    }

    pub(crate) fn members_at<const N: usize>(ips: [Ipv4Addr; N], more: &str) -> [Self; N] {
        let scheme = if more.contains("--cert-file") { "https" } else { "http" };
        let all = ips.map(|ip| format!("{ip}=http://{ip}:2380")).join(",");
        let members = ips.map(|ip| {
            let doors = DOORS.map(|port| format!("{scheme}://{ip}:{port}")).join(",");
            let line = format!(
                "--name {ip} --data-dir data --unsafe-no-fsync --initial-cluster {all} \
                 --listen-peer-urls http://{ip}:2380 --initial-advertise-peer-urls http://{ip}:2380 \
                 --listen-client-urls {doors} --advertise-client-urls {doors} {more}"
            );
            let (arguments, folder) = (Vec::from_iter(line.split_whitespace().map(String::from)), tempfile::tempdir().unwrap());
            Self { ip, process: run(&arguments, &folder), scheme, arguments, folder }
        });
        members.iter().for_each(Self::wait_until_ready);
        members
    }

    /// Its address for the node with this number, from 0.
    pub(crate) fn url(&self, node: usize) -> String {
        format!("{}://{}:{}", self.scheme, self.ip, self.port(node))
    }

    pub(crate) fn port(&self, node: usize) -> u16 {
        DOORS[node % DOORS.len()]
    }

    /// What `etcdctl` prints for the words of `line`.
    pub(crate) fn ctl(&self, line: &str) -> String {
        self.try_ctl(line).unwrap_or_else(|said| panic!("{line}: {said}"))
    }

    pub(crate) fn try_ctl(&self, line: &str) -> Result<String, String> {
        let mut command = Command::new("etcdctl");
        command.args(["--endpoints", &self.url(0)]).args(line.split(' '));
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
    }

    /// Waits until a key with this prefix has `text` in it or in its value.
    pub(crate) fn holds(&self, prefix: &str, text: &str) {
        let all = || self.ctl(&format!("get --prefix /pressel/{prefix}"));
        assert!(eventually(|| all().contains(text)), "no {text} in {}", all());
    }

    pub(crate) fn kill(&mut self) {
        self.process.signal(Signal::SIGKILL);
        self.process.finish();
    }

    /// After it was killed, with its data or without.
    pub(crate) fn start_again(&mut self, keeps_data: bool) {
        if !keeps_data {
            std::fs::remove_dir_all(self.folder.path().join("data")).unwrap();
        }
        self.process = run(&self.arguments, &self.folder);
        self.wait_until_ready();
    }

    fn wait_until_ready(&self) {
        self.process.wait_for_nth(DOORS.len(), &["serving", "client"]);
    }
}

fn run(arguments: &[String], folder: &TempDir) -> Process {
    Process::start("etcd", Command::new("etcd").args(arguments).current_dir(folder))
}
