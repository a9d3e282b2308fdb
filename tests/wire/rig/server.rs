//! The built server, on a loopback address of its own so that tests can run side by side.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicU8, Ordering};

use base64::Engine;
use nix::sys::signal::Signal;
use serde_json::Value;
use tempfile::TempDir;

use super::Process;
use super::host::Host;

/// Everyone's.
pub(crate) const PASSWORD: &str = "secret";

/// Whoever has the token in the server's data folder.
pub(crate) const OPERATOR: &str = "(operator)";

/// The built binary, to be run in `folder`.
pub(crate) fn pressel(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pressel"));
    command.current_dir(folder);
    for variable in ["LOG", "CONFIG", "URL", "USER", "TOKEN", "CA"] {
        command.env_remove(format!("PRESSEL_{variable}"));
    }
    command
}

/// `[[user]]` tables. Lines that follow belong to the last.
pub(crate) fn users(names: &[&str]) -> String {
    names
        .iter()
        .map(|name| format!("[[user]]\nname = \"{name}\"\npassword = \"{PASSWORD}\"\n"))
        .collect()
}

pub(crate) struct Server {
    pub(crate) process: Process,
    pub(crate) ip: Ipv4Addr,
    pub(crate) folder: TempDir,
}

impl Server {
    /// Serves the domain ptt.test. `config` follows `[sip]` and its `listen`, so it may begin with
    /// more keys of that table. Media has the default ports.
    pub(crate) fn start(config: &str) -> Self {
        Self::listening(|_| (Vec::new(), config.into()))
    }

    /// The same, where `setup` gives further places to listen and the config, knowing the address.
    pub(crate) fn listening(setup: impl FnOnce(Ipv4Addr) -> (Vec<String>, String)) -> Self {
        static STARTED: AtomicU8 = AtomicU8::new(1);
        let [.., high, low] = std::process::id().to_be_bytes();
        let ip = Ipv4Addr::new(127, high | 0x80, low, STARTED.fetch_add(1, Ordering::Relaxed));
        let (more, config) = setup(ip);
        Self::start_at(None, (ip, more), &config)
    }

    /// The same on another host, where its HTTP is out of the test's reach.
    pub(crate) fn start_on(host: &Host, address: &str, config: &str) -> Self {
        Self::start_at(Some(host), (address.parse().unwrap(), Vec::new()), config)
    }

    fn start_at(host: Option<&Host>, (ip, more): (Ipv4Addr, Vec<String>), config: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let listen = [vec![format!("udp:{ip}:5060"), format!("tcp:{ip}:5060")], more].concat();
        let head = format!("[http]\nlisten = \"{ip}:8080\"\n[sip]\nlisten = {listen:?}\n");
        std::fs::write(folder.path().join("pressel.toml"), head + config).unwrap();
        Self { process: serve(host, folder.path(), &[]), ip, folder }
    }

    pub(crate) fn sip(&self) -> SocketAddr {
        (self.ip, 5060).into()
    }

    /// `kill -9`, and a new start from the same folder.
    pub(crate) fn crash_and_restart(&mut self) {
        self.restart(Signal::SIGKILL, &[]);
    }

    /// The same with any signal, and with more in the new process's environment.
    pub(crate) fn restart(&mut self, signal: Signal, environment: &[(&str, &str)]) {
        self.process.signal(signal);
        self.process.finish();
        self.process = serve(None, self.folder.path(), environment);
    }

    /// A new start from the same folder, once it has stopped.
    pub(crate) fn start_again(&mut self) {
        self.process = serve(None, self.folder.path(), &[]);
    }

    /// The status and body of a request, made as `user` if one is given.
    pub(crate) fn http(
        &self,
        method: &str,
        path: &str,
        user: Option<&str>,
        json: Option<&str>,
    ) -> (u16, String) {
        let mut request = ureq::http::Request::builder()
            .method(method)
            .uri(format!("http://{}:8080{path}", self.ip));
        if let Some(user) = user {
            request = request.header("Authorization", self.authorization(user));
        }
        let request = request
            .header("Content-Type", "application/json")
            .body(json.unwrap_or_default())
            .unwrap();
        let agent = ureq::Agent::config_builder()
            .proxy(None)
            .http_status_as_error(false)
            .build()
            .new_agent();
        let mut response = agent.run(request).unwrap();
        let body = response.body_mut().read_to_vec().unwrap();
        (response.status().as_u16(), String::from_utf8_lossy(&body).into())
    }

    /// `user` is a name, [`OPERATOR`], or a whole value that starts with `Bearer `.
    pub(crate) fn authorization(&self, user: &str) -> String {
        if user == OPERATOR {
            let access = std::fs::read(self.folder.path().join("data/local-access.json")).unwrap();
            let access: Value = serde_json::from_slice(&access).unwrap();
            return format!("Bearer {}", access["token"].as_str().unwrap());
        }
        let pair = base64::prelude::BASE64_STANDARD.encode(format!("{user}:{PASSWORD}"));
        if user.starts_with("Bearer ") { user.into() } else { format!("Basic {pair}") }
    }

    /// The answer to a request such as `PATCH users/bob {"priority": 3}`. Nobody is `""`.
    pub(crate) fn ask(&self, user: &str, request: &str) -> (u16, Value) {
        let mut words = request.splitn(3, ' ');
        let (method, path) = (words.next().unwrap(), format!("/api/v1/{}", words.next().unwrap()));
        let (status, body) =
            self.http(method, &path, Some(user).filter(|it| !it.is_empty()), words.next());
        (status, serde_json::from_str(&body).unwrap_or(body.into()))
    }

    /// The same for a request that must succeed.
    pub(crate) fn order(&self, user: &str, request: &str) -> Value {
        let (status, body) = self.ask(user, request);
        assert!(status < 300, "{request}: {body}");
        body
    }

    /// One key of each item on the first page of a list.
    pub(crate) fn listed(&self, user: &str, path: &str, key: &str) -> Value {
        self.api(path, user)["items"].as_array().unwrap().iter().map(|it| it[key].clone()).collect()
    }

    /// What `user` is told by `GET /api/v1/PATH`.
    pub(crate) fn api(&self, path: &str, user: &str) -> Value {
        let (status, body) = self.http("GET", &format!("/api/v1/{path}"), Some(user), None);
        assert_eq!(status, 200, "{body}");
        serde_json::from_str(&body).unwrap()
    }

    /// The error is what `/healthz` says is wrong.
    pub(crate) fn health(&self) -> Result<(), String> {
        let (status, body) = self.http("GET", "/healthz", None, None);
        if status == 200 { Ok(()) } else { Err(body) }
    }

    /// The value of a line in `/metrics`, such as `pressel_media_sent_total{kind="normal"}`.
    pub(crate) fn metric(&self, name: &str) -> u64 {
        let (_, text) = self.http("GET", "/metrics", None, None);
        text.lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok())
            .unwrap_or(0)
    }
}

fn serve(host: Option<&Host>, folder: &Path, environment: &[(&str, &str)]) -> Process {
    let mut command = pressel(folder);
    command.args(["serve", "--config", "pressel.toml"]).envs(environment.iter().copied());
    let mut command = host.into_iter().fold(command, |command, host| host.enter(&command));
    let process = Process::start("pressel", &mut command);
    process.wait_for(&["Pressel is listening"]);
    process
}
