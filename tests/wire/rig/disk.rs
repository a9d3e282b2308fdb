//! A small file system, in a mount namespace that lasts as long as its process.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use super::Process;

pub(crate) struct Disk {
    pid: String,
    folder: TempDir,
    _process: Process,
}

impl Disk {
    pub(crate) fn new() -> Self {
        let script = r#"mount -t tmpfs -o size=16m disk "$0" && echo pid $$ && exec cat"#;
        let (folder, mut unshare) = (tempfile::tempdir().unwrap(), Command::new("unshare"));
        unshare.args(["--mount", "sh", "-c", script]).arg(folder.path());
        let process = Process::start("unshare", &mut unshare);
        Self { pid: process.wait_for(&["pid "]).replace("pid ", ""), folder, _process: process }
    }

    pub(crate) fn path(&self) -> PathBuf {
        format!("/proc/{}/root{}", self.pid, self.folder.path().display()).into()
    }

    /// What a config needs to have its data here.
    pub(crate) fn section(&self) -> String {
        format!("[server]\ndata-dir = {:?}\n", self.path().join("data"))
    }

    pub(crate) fn make_room(&self) {
        fs::remove_file(self.path().join("filler")).unwrap();
    }

    pub(crate) fn fill(&self) {
        assert!(fs::write(self.path().join("filler"), vec![1; 16 << 20]).is_err());
    }

    pub(crate) fn make_read_only(&self) {
        let mut mount = Command::new("nsenter");
        mount.args(["--mount", "--target", &self.pid, "mount", "-o", "remount,bind,ro"]);
        assert!(mount.arg(self.folder.path()).status().unwrap().success());
    }
}
