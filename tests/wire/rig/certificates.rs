//! An authority of the test's own, made by OpenSSL.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

const NEW: &str = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";

/// A folder with `ca.pem`, and `NAME.pem` and `NAME.key` for each name that it has vouched for.
pub(crate) struct Certificates(TempDir);

impl Certificates {
    pub(crate) fn new(names: &[&str]) -> Self {
        let this = Self(tempfile::tempdir().unwrap());
        this.run(&format!("{NEW} -subj /CN=ca -keyout ca.key -out ca.pem"));
        names.iter().for_each(|name| this.issue(name, &format!("DNS:{name}")));
        this
    }

    /// `subjects` is a list such as `DNS:ptt.test,IP:127.0.0.1`.
    pub(crate) fn issue(&self, name: &str, subjects: &str) {
        self.run(&format!(
            "{NEW} -subj /CN={name} -keyout {name}.key -out {name}.pem -CA ca.pem -CAkey ca.key \
             -addext basicConstraints=CA:false -addext subjectAltName={subjects}"
        ));
    }

    pub(crate) fn path(&self) -> &Path {
        self.0.path()
    }

    pub(crate) fn file(&self, name: &str) -> PathBuf {
        self.path().join(name)
    }

    fn run(&self, line: &str) {
        let output = Command::new("sh").args(["-c", line]).current_dir(&self.0).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
}
