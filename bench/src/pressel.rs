//! The built server, as a user has it: with its store, its logs and its metrics. And its generator.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};
use serde_json::Value;
use tempfile::TempDir;

use crate::process::Process;

pub(crate) struct Pressel {
    pub(crate) process: Process,
    pub(crate) port: u16,
    /// The core that the generator is kept to, if any.
    pub(crate) generator_core: Option<usize>,
    http: u16,
    folder: TempDir,
}

/// What a load found, and what the server had used at each of its stages.
pub(crate) struct Outcome {
    report: Value,
    /// When registering, joining, the load and the wait after it began.
    pub(crate) stages: [Usage; 4],
}

#[derive(Clone, Copy)]
pub(crate) struct Usage {
    /// In microseconds.
    pub(crate) cpu: f64,
    pub(crate) codec_cpu: f64,
    /// In KiB.
    pub(crate) memory: f64,
}

impl Outcome {
    /// Such as `/voice/ms/p99`. What was never measured is infinite, so that it meets no goal.
    pub(crate) fn at(&self, path: &str) -> f64 {
        self.report.pointer(path).and_then(Value::as_f64).unwrap_or(f64::INFINITY)
    }

    /// How many packets of this kind reached no listener.
    pub(crate) fn lost(&self, kind: &str) -> f64 {
        (self.at(&format!("/{kind}/expected")) - self.at(&format!("/{kind}/heard"))).max(0.0)
    }

    /// The server's, while the load lasted.
    pub(crate) fn cpu(&self) -> f64 {
        self.stages[3].cpu - self.stages[2].cpu
    }
}

impl Pressel {
    /// A server with the `users` that these options of `pressel load` give. `more` goes into its
    /// config, at the end of `[sip]`. Each `number` has ports of its own.
    pub(crate) fn start(number: u16, users: &str, more: &str) -> anyhow::Result<Self> {
        // Not in /tmp, which may be memory: the store is to write to a disk.
        let (port, folder) = (5060 + number, tempfile::tempdir_in(binary()?.with_file_name(""))?);
        let printed = load(port, users)?.arg("--print-config").output()?;
        ensure!(printed.status.success(), "{}", String::from_utf8_lossy(&printed.stderr));
        let (http, listen) = (8080 + number, format!(":{port}\"]\n"));
        let more = format!(
            ":{port}\", \"tcp:127.0.0.1{listen}{more}\n[http]\nlisten = \"127.0.0.1:{http}\"\n"
        );
        let config = String::from_utf8(printed.stdout)?.replacen(&listen, &more, 1);
        fs::write(folder.path().join("pressel.toml"), config)?;
        let mut process = serve(Command::new(binary()?), folder.path())?;
        process.await_words("is listening")?;
        Ok(Self { process, port, generator_core: None, http, folder })
    }

    /// After it was killed. This does not wait for it to listen.
    pub(crate) fn start_again(&mut self) -> anyhow::Result<()> {
        self.process.child.wait()?;
        self.process = serve(Command::new(binary()?), self.folder.path())?;
        Ok(())
    }

    /// Starts it again, so that it cannot allocate more than this.
    pub(crate) fn cap_memory(&mut self, mebibytes: usize) -> anyhow::Result<()> {
        self.process.kill();
        self.process.child.wait()?;
        let mut capped = Command::new("prlimit");
        capped.arg(format!("--data={}", mebibytes << 20)).arg(binary()?);
        self.process = serve(capped, self.folder.path())?;
        self.process.await_words("is listening")
    }

    /// A request such as `GET users`, by the operator. It must succeed.
    pub(crate) fn ask(&self, request: &str, body: &Value) -> anyhow::Result<Value> {
        let access = fs::read(self.folder.path().join("load-data/local-access.json"))?;
        let token = serde_json::from_slice::<Value>(&access)?["token"].take();
        let (method, path) = request.split_once(' ').context("no method")?;
        let request = ureq::http::Request::builder()
            .method(method)
            .uri(format!("http://127.0.0.1:{}/api/v1/{path}", self.http))
            .header("Authorization", format!("Bearer {}", token.as_str().unwrap_or_default()))
            .header("Content-Type", "application/json")
            .body(if body.is_null() { String::new() } else { body.to_string() })?;
        let answer = agent().run(request)?.body_mut().read_to_vec()?;
        Ok(serde_json::from_slice(&answer).unwrap_or_default())
    }

    pub(crate) fn is_well(&self) -> bool {
        agent().get(format!("http://127.0.0.1:{}/healthz", self.http)).call().is_ok()
    }

    /// A load whose report is not wanted.
    pub(crate) fn load_beside(&self, options: &str) -> anyhow::Result<Process> {
        Process::start(&mut load(self.port, options)?, &self.folder.path().join("load-log"))
    }

    pub(crate) fn load(&self, options: &str) -> anyhow::Result<Outcome> {
        let mut command = load(self.port, options)?;
        let mut child =
            command.arg("--json").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        if let Some(core) = self.generator_core {
            let (core, generator) = (core.to_string(), child.id().to_string());
            Command::new("taskset").args(["-p", "-c", &core, &generator]).output()?;
        }
        let (mut stages, mut said) = (Vec::new(), String::new());
        for line in BufReader::new(child.stderr.take().context("no pipe")?).lines() {
            stages.push(self.usage()?);
            said += &(line? + "\n");
        }
        let output = child.wait_with_output()?;
        ensure!(output.status.success(), "pressel load {options} has failed: {said}");
        let stages = *stages.first_chunk().context("pressel load has not told of its stages")?;
        Ok(Outcome { report: serde_json::from_slice(&output.stdout)?, stages })
    }

    fn usage(&self) -> anyhow::Result<Usage> {
        let (cpu, codec_cpu) = (self.process.cpu(), self.process.cpu_of("pressel-codecs"));
        Ok(Usage { cpu, codec_cpu, memory: self.process.memory()? })
    }
}

fn serve(mut command: Command, folder: &Path) -> anyhow::Result<Process> {
    command.arg("serve").current_dir(folder).env_remove("PRESSEL_LOG");
    Process::start(&mut command, &folder.join("log"))
}

fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().proxy(None).build().new_agent()
}

fn load(port: u16, options: &str) -> anyhow::Result<Command> {
    let mut command = Command::new(binary()?);
    command.args(["load", "--server", &format!("127.0.0.1:{port}")]).env_remove("PRESSEL_PASSWORD");
    command.args(options.split_whitespace());
    Ok(command)
}

fn binary() -> anyhow::Result<PathBuf> {
    Ok(std::env::current_exe()?.with_file_name("pressel"))
}
