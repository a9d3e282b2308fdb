//! `cargo install`, from the crates as they would be published.

use std::path::Path;
use std::process::Command;

use crate::rig::Process;

#[test]
#[ignore = "builds the server again"]
fn the_packaged_crates_install_outside_the_checkout_with_the_console() {
    let (top, folder) = (env!("CARGO_MANIFEST_DIR"), tempfile::tempdir().unwrap());
    let installed =
        Command::new(Path::new(top).join("tests/install")).arg(folder.path()).output().unwrap();
    assert!(installed.status.success(), "{}", String::from_utf8_lossy(&installed.stderr));

    let mut serve = Command::new(folder.path().join("bin/pressel"));
    let server = Process::start("pressel", serve.arg("serve").current_dir(&folder));
    server.wait_for(&["The console is at"]);
    let agent = ureq::Agent::config_builder().proxy(None).build().new_agent();
    let mut script = agent.get("http://127.0.0.1:8080/console/app.js").call().unwrap();
    assert_eq!(script.body_mut().read_to_string().unwrap(), include_str!("../../console/app.js"));
}
