//! Certificates, as OpenSSL sees them.

use std::process::Command;

use super::Site;
use crate::rig::{Process, pressel};

/// A connection on which the server has shown a certificate that is good for `name`.
fn connect(site: &Site, name: &str) -> Process {
    let mut openssl = Command::new("openssl");
    openssl.args([
        "s_client",
        "-crlf",
        "-verify_return_error",
        "-verify_hostname",
        name,
        "-CAfile",
    ]);
    openssl.arg(site.authority()).arg(format!("{}:5061", site.server.ip));
    let openssl = Process::start("openssl", &mut openssl);
    openssl.wait_for(&["Verification: OK"]);
    openssl
}

#[test]
fn a_renewed_certificate_is_shown_at_once_and_a_broken_one_never() {
    let site = Site::start("");
    let earlier = connect(&site, "ptt.test");

    site.certificates.issue("ours", "DNS:renewed.test");
    connect(&site, "renewed.test");
    std::fs::copy(site.certificates.file("ca.key"), site.certificates.file("ours.key")).unwrap();
    connect(&site, "renewed.test");
    site.server.process.wait_for(&["keeping the old certificate", "are not a pair"]);
    let check = pressel(site.server.folder.path()).arg("check").output().unwrap();
    assert!(
        !check.status.success() && String::from_utf8_lossy(&check.stderr).contains("[sip.tls]")
    );

    earlier.type_line(
        "OPTIONS sips:ptt.test SIP/2.0\nVia: SIP/2.0/TLS a.invalid;branch=z9hG4bK1\n\
         From: <sips:a@ptt.test>;tag=1\nTo: <sips:ptt.test>\nCall-ID: 1\nCSeq: 1 OPTIONS\n",
    );
    earlier.wait_for(&["SIP/2.0 200 OK"]);
}
