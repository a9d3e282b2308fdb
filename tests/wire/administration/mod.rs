//! The commands that look after a server, as an administrator types them.

mod backup;
mod commands;
mod import;
mod status;

use std::process::Command;

use serde_json::Value;

use crate::rig::{PASSWORD, Server, pressel, users};

fn station() -> Server {
    let rest = r#"rights = ["admin", "cancel-any", "regroup"]
        [[group]]
        name = "fire"
        members = ["alice", "bob"]
        [[group]]
        name = "ems"
        members = ["carol", "dave"]
    "#;
    Server::start(&(users(&["alice", "bob", "carol", "dave", "chief"]) + rest))
}

/// A shell in the server's folder, with everyone's password in its environment.
struct Shell<'a>(&'a Server);

impl Shell<'_> {
    /// `pressel` and the words of `line`.
    fn command(&self, line: &str) -> Command {
        let mut command = pressel(self.0.folder.path());
        command.env("PRESSEL_PASSWORD", PASSWORD).args(line.split(' '));
        command
    }

    /// What it prints.
    fn run(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    /// It fails, and says `why`.
    fn fails(&self, line: &str, why: &str) {
        let output = self.command(line).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && said.contains(why), "{line}: {said}");
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.0.folder.path().join(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.folder.path().join(name)).unwrap()
    }

    fn is_private(&self, name: &str) -> bool {
        let metadata = std::fs::metadata(self.0.folder.path().join(name)).unwrap();
        std::os::unix::fs::MetadataExt::mode(&metadata) & 0o077 == 0
    }

    fn logs_in(&self, user: &str, password: &str) -> bool {
        let mut command = self.command(&format!("user show {user} --user {user}"));
        command.env("PRESSEL_PASSWORD", password).output().unwrap().status.success()
    }
}
