//! Headless Chromium, worked as a user would work it, by the DevTools protocol over a pipe.

use std::cell::{Cell, RefCell};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::tab::Tab;
use crate::rig::Server;
use crate::rig::phone::Recording;

/// Only a test that is failing waits this long. Chromium is slow to start on a busy machine.
const PATIENCE: Duration = Duration::from_secs(90);

/// It talks to nothing but the pages that it is sent to, and looks up no name.
const FLAGS: [&str; 16] = [
    "--headless",
    "--remote-debugging-pipe",
    // Its sandbox will not start as root, which the tests are in their namespace.
    "--no-sandbox",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-extensions",
    "--disable-breakpad",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.*",
    "--disable-features=WebRtcHideLocalIpsWithMdns,MediaRouter",
    "--allow-loopback-in-peer-connection",
    "--use-fake-device-for-media-stream",
];

pub(super) struct Browser {
    child: Child,
    messages: Receiver<Value>,
    last_id: Cell<u64>,
    /// Exceptions that no page caught, and what the content security policy stopped.
    faults: RefCell<Vec<String>>,
    pub(super) folder: TempDir,
}

impl Browser {
    /// With a silent microphone.
    pub(super) fn start() -> Self {
        Self::playing(Recording::Silence)
    }

    /// With `recording` for a microphone, which every page may use.
    pub(super) fn playing(recording: Recording) -> Self {
        Self::launch(recording, "--use-fake-ui-for-media-stream")
    }

    pub(super) fn launch(recording: Recording, consent: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let microphone = folder.path().join("microphone.wav");
        recording.write(&microphone, 16_000);
        // It reads commands from descriptor 3, and answers on 4.
        let mut child = Command::new("sh")
            .args(["-c", r#"exec chromium "$@" 3<&0 4>&1 </dev/null >chromium.log 2>&1"#, "sh"])
            .args(FLAGS)
            .arg(consent)
            .arg(format!("--use-file-for-fake-audio-capture={}", microphone.display()))
            .arg(format!("--user-data-dir={}/profile", folder.path().display()))
            .arg("about:blank")
            .current_dir(&folder)
            .env("HOME", folder.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (pipe, (sender, messages)) = (child.stdout.take().unwrap(), mpsc::channel());
        std::thread::spawn(move || {
            let mut frames = BufReader::new(pipe).split(0).map_while(Result::ok);
            frames.all(|frame| sender.send(serde_json::from_slice(&frame).unwrap()).is_ok())
        });
        let (last_id, faults) = Default::default();
        Self { child, messages, last_id, faults, folder }
    }

    /// A new window of a desk's size, at the log-in page.
    pub(super) fn open(&self, server: &Server) -> Tab<'_> {
        Tab::open(self, &format!("http://{}:8080/", server.ip))
    }

    /// The same, logged in as `user` and with the link up.
    pub(super) fn log_in(&self, server: &Server, user: &str) -> Tab<'_> {
        let tab = self.open(server);
        tab.log_in(user);
        tab
    }

    /// Gives a command to the browser, or to one of its tabs. Returns the result or the error.
    pub(super) fn command(
        &self,
        session: Option<&str>,
        method: &str,
        params: Value,
    ) -> Result<Value, Value> {
        let id = self.last_id.replace(self.last_id.get() + 1);
        let mut command = json!({"id": id, "method": method, "params": params});
        session.inspect(|&session| command["sessionId"] = session.into());
        _ = self.child.stdin.as_ref().unwrap().write_all(format!("{command}\0").as_bytes());
        loop {
            let mut message = self.messages.recv_timeout(PATIENCE).unwrap_or_else(|_| {
                panic!("Chromium did not answer {method}. tests/run installs what the tests need")
            });
            let entry = &message["params"]["entry"];
            if message["id"] == id {
                return message.get_mut("result").map(Value::take).ok_or(message);
            } else if message["method"] == "Runtime.exceptionThrown"
                || (entry["source"] == "security" && entry["level"] == "error")
            {
                self.faults.borrow_mut().push(message["params"].to_string());
            }
        }
    }

    /// Those so far, which then no longer fail the test.
    pub(super) fn take_faults(&self) -> Vec<String> {
        self.faults.take()
    }
}

/// A fault in any page fails the test.
impl Drop for Browser {
    fn drop(&mut self) {
        // It ends, with all its children, when its pipe closes.
        drop(self.child.stdin.take());
        if !crate::rig::eventually(|| self.child.try_wait().is_ok_and(|it| it.is_some())) {
            _ = (self.child.kill(), self.child.wait());
        }
        let faults = self.take_faults();
        if std::thread::panicking() {
            let log = std::fs::read_to_string(self.folder.path().join("chromium.log"));
            eprintln!("---- chromium said ----\n{}\n{faults:#?}", log.unwrap_or_default());
        } else {
            assert!(faults.is_empty(), "{faults:#?}");
        }
    }
}
