//! A child process whose output can be waited for.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

/// Only a test that is failing waits this long.
const PATIENCE: Duration = Duration::from_secs(30);

/// Whether `happened` comes to hold. For what can only be polled: a file, a counter, the API.
pub(crate) fn eventually(mut happened: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !happened() {
        if start.elapsed() > PATIENCE {
            return false;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    true
}

#[derive(Default)]
struct Transcript {
    /// Standard output and standard error together.
    lines: Vec<String>,
    closed_streams: u8,
}

/// It is killed when dropped, and its output is shown if the test has failed.
pub(crate) struct Process {
    name: String,
    child: Child,
    transcript: Arc<(Mutex<Transcript>, Condvar)>,
}

impl Process {
    pub(crate) fn start(name: &str, command: &mut Command) -> Self {
        let spawned =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut child = spawned.unwrap_or_else(|error| {
            panic!("cannot start {command:?}: {error}. tests/run installs what the tests need")
        });
        let transcript = Arc::new((Mutex::new(Transcript::default()), Condvar::new()));
        let streams: [Box<dyn Read + Send>; 2] =
            [Box::new(child.stdout.take().unwrap()), Box::new(child.stderr.take().unwrap())];
        for stream in streams {
            let transcript = transcript.clone();
            std::thread::spawn(move || {
                for line in BufReader::new(stream).split(b'\n').map_while(Result::ok) {
                    transcript.0.lock().unwrap().lines.push(String::from_utf8_lossy(&line).into());
                    transcript.1.notify_all();
                }
                transcript.0.lock().unwrap().closed_streams += 1;
                transcript.1.notify_all();
            });
        }
        Self { name: name.into(), child, transcript }
    }

    /// The first line that has all of `words` in it, once there is one.
    pub(crate) fn wait_for(&self, words: &[&str]) -> String {
        self.wait_for_nth(1, words)
    }

    /// The same for the `nth` such line, counting from 1.
    pub(crate) fn wait_for_nth(&self, nth: usize, words: &[&str]) -> String {
        let find = |it: &Transcript| {
            it.lines
                .iter()
                .filter(|line| words.iter().all(|word| line.contains(word)))
                .nth(nth - 1)
                .cloned()
        };
        let found = self.wait_until(|it| it.closed_streams == 2 || find(it).is_some(), find);
        found.unwrap_or_else(|| panic!("{} never said {words:?} (time {nth})", self.name))
    }

    pub(crate) fn type_line(&self, line: &str) {
        self.child.stdin.as_ref().unwrap().write_all(format!("{line}\n").as_bytes()).unwrap();
    }

    pub(crate) fn output(&self) -> String {
        self.transcript.0.lock().unwrap().lines.join("\n")
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id().try_into().unwrap()), signal).unwrap();
    }

    /// Waits for it to end, and for all its output.
    pub(crate) fn finish(&mut self) -> ExitStatus {
        let ended = |it: &Transcript| it.closed_streams == 2;
        assert!(self.wait_until(ended, ended), "{} did not end", self.name);
        self.child.wait().unwrap()
    }

    fn wait_until<T>(
        &self,
        done: impl Fn(&Transcript) -> bool,
        read: impl Fn(&Transcript) -> T,
    ) -> T {
        let (transcript, changed) = &*self.transcript;
        read(
            &changed
                .wait_timeout_while(transcript.lock().unwrap(), PATIENCE, |it| !done(it))
                .unwrap()
                .0,
        )
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = (self.child.kill(), self.child.wait());
        if std::thread::panicking() {
            eprintln!("---- {} said ----\n{}", self.name, self.output());
        }
    }
}
