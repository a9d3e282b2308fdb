//! A program that the benchmark has started, and what it has used.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

/// It is stopped when this is dropped.
pub(crate) struct Process {
    pub(crate) child: Child,
    log: PathBuf,
}

impl Process {
    /// All that it prints goes to the file `log`.
    pub(crate) fn start(command: &mut Command, log: &Path) -> anyhow::Result<Self> {
        let file = File::create(log)?;
        command.stdin(Stdio::null()).stdout(file.try_clone()?).stderr(file);
        let child = command.spawn().with_context(|| format!("cannot start {command:?}"))?;
        Ok(Self { child, log: log.into() })
    }

    /// Waits until it has bound a UDP port on loopback.
    pub(crate) fn await_port(&mut self, port: u16) -> anyhow::Result<()> {
        let bound = format!(": 0100007F:{port:04X} ");
        self.await_that(|_| Ok(fs::read_to_string("/proc/net/udp")?.contains(&bound)))
    }

    pub(crate) fn await_words(&mut self, words: &str) -> anyhow::Result<()> {
        self.await_that(|this| Ok(fs::read_to_string(&this.log)?.contains(words)))
    }

    pub(crate) fn await_success(&mut self) -> anyhow::Result<()> {
        ensure!(self.child.wait()?.success(), "a program has failed: {}", self.last_words());
        Ok(())
    }

    /// In microseconds, of all its threads and children, in user space and in the kernel.
    pub(crate) fn cpu(&self) -> f64 {
        cpu(self.child.id(), "")
    }

    /// The same of the threads whose names start with `name`.
    pub(crate) fn cpu_of(&self, name: &str) -> f64 {
        cpu(self.child.id(), name)
    }

    /// Lets all its threads run only on this core.
    pub(crate) fn keep_to(&self, core: usize) -> anyhow::Result<()> {
        let (core, id) = (core.to_string(), self.child.id().to_string());
        let output = Command::new("taskset").args(["-a", "-p", "-c", &core, &id]).output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        Ok(())
    }

    /// Its resident memory, in KiB.
    pub(crate) fn memory(&self) -> anyhow::Result<f64> {
        self.status("VmRSS")
    }

    /// A size that the kernel keeps of it, in KiB.
    pub(crate) fn status(&self, name: &str) -> anyhow::Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let line = status.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
        Ok(line.context("it has ended")?.trim_end_matches("kB").trim().parse()?)
    }

    /// How many it has open, and how many of those are sockets.
    pub(crate) fn descriptors(&self) -> anyhow::Result<(usize, usize)> {
        let open = fs::read_dir(format!("/proc/{}/fd", self.child.id()))?.flatten();
        let targets = Vec::from_iter(open.flat_map(|it| fs::read_link(it.path())));
        let sockets = targets.iter().filter(|it| it.to_string_lossy().starts_with("socket:"));
        Ok((targets.len(), sockets.count()))
    }

    pub(crate) fn kill(&self) {
        self.signal(Signal::SIGKILL);
    }

    pub(crate) fn signal(&self, signal: Signal) {
        _ = kill(Pid::from_raw(self.child.id().cast_signed()), signal);
    }

    fn await_that(&mut self, is_so: impl Fn(&Self) -> anyhow::Result<bool>) -> anyhow::Result<()> {
        let deadline = Instant::now() + Duration::from_secs(120);
        while !is_so(self)? {
            if self.child.try_wait()?.is_some() || Instant::now() > deadline {
                bail!("a program has not started: {}", self.last_words());
            }
            sleep(Duration::from_millis(20));
        }
        Ok(())
    }

    fn last_words(&self) -> String {
        let log = String::from_utf8_lossy(&fs::read(&self.log).unwrap_or_default()).into_owned();
        let lines = Vec::from_iter(log.lines());
        lines[lines.len().saturating_sub(40)..].join("\n")
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            self.signal(Signal::SIGTERM);
            // It may be frozen.
            self.signal(Signal::SIGCONT);
            _ = self.child.wait();
        }
    }
}

fn cpu(process: u32, name: &str) -> f64 {
    let of_thread = |thread: fs::DirEntry| {
        let read = |file| fs::read_to_string(thread.path().join(file)).unwrap_or_default();
        let nanos = read("schedstat").split(' ').next().and_then(|it| it.parse::<f64>().ok());
        let own = nanos.filter(|_| read("comm").starts_with(name)).unwrap_or(0.0) / 1000.0;
        own + children(process, &thread).into_iter().map(|child| cpu(child, name)).sum::<f64>()
    };
    fs::read_dir(format!("/proc/{process}/task"))
        .into_iter()
        .flatten()
        .flatten()
        .map(of_thread)
        .sum()
}

/// They are all put down to the main thread, since not every kernel lists each thread's own.
fn children(process: u32, thread: &fs::DirEntry) -> Vec<u32> {
    if thread.file_name().to_str() != Some(&process.to_string()) {
        return Vec::new();
    }
    let child = |entry: fs::DirEntry| {
        let id = entry.file_name().to_str()?.parse().ok()?;
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        let parent = stat.rsplit_once(") ")?.1.split(' ').nth(1)?.parse::<u32>().ok()?;
        (parent == process).then_some(id)
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(child).collect()
}
