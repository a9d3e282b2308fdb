//! `pressel demo --stay`, as a newcomer meets it.

use nix::sys::signal::Signal;

use super::browser::Browser;
use super::tab::Tab;
use crate::rig::{Process, pressel};

#[test]
fn the_demo_keeps_a_town_talking_for_the_console_and_leaves_nothing_behind() {
    let (folder, browser) = (tempfile::tempdir().unwrap(), Browser::start());
    let mut demo = Process::start("demo", pressel(folder.path()).args(["demo", "--stay"]));
    let last_word = |line| demo.wait_for(&[line]).rsplit(' ').next().unwrap().to_owned();
    let tab = Tab::open(&browser, &last_word("The console is at"));
    tab.log_in_with("dispatch", &last_word("The password is"));
    tab.shows(".tile[data-talking]");
    tab.shows("#timeline .burst");
    demo.signal(Signal::SIGINT);
    assert!(demo.finish().success());
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
