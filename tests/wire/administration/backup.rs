//! `pressel backup` and `pressel restore`.

use nix::sys::signal::Signal;
use serde_json::json;

use super::{Shell, station};
use crate::rig::radio::Radio;
use crate::rig::{OPERATOR, Server};

fn stop(server: &mut Server) {
    server.process.signal(Signal::SIGTERM);
    server.process.finish();
}

#[test]
fn a_restore_brings_back_the_directory_and_keeps_what_has_been_raised_since() {
    let mut server = station();
    let shell = Shell(&server);
    shell.run("user add zoe --password hunter2");
    shell.fails("backup monday --user chief", "the token in the server's data folder");
    assert!(shell.run("backup monday").contains("Recordings and the config file are not in it"));
    assert!(shell.is_private("monday"));

    shell.run("user remove zoe");
    shell.run("user add yan --password secret");
    shell.run("user add xi --password secret --groups ems");
    shell.run("user add wim --password secret");
    shell.run("group add hazmat --members yan,bob,wim");
    shell.run("group add spare --members yan");
    shell.run("user set yan --monitor spare,hazmat --peril-group spare");
    let yan = Radio::on(&server, "yan");
    yan.does("emergency hazmat", "floor granted");
    server.order("xi", r#"POST alerts {"group": "ems"}"#);
    shell.fails("restore monday", "the server is running");
    stop(&mut server);

    let said = Shell(&server).run("restore monday");
    assert!(said.contains("An emergency stands on hazmat, raised by yan"), "{said}");
    let kept = said.split_once("kept as ").unwrap().1.split(".\n").next().unwrap();
    assert!(String::from_utf8_lossy(&Shell(&server).read(kept)).contains("hazmat"));
    server.start_again();
    assert!(Shell(&server).logs_in("zoe", "hunter2") && !Shell(&server).logs_in("wim", "secret"));
    assert_eq!(server.api("groups/hazmat", "bob")["initiators"], json!(["yan"]));
    assert_eq!(server.listed(OPERATOR, "alerts", "sender"), json!(["xi"]));
    Radio::on(&server, "yan").does("cancel emergency hazmat", "emergency over");
    assert!(server.listed("xi", "groups", "name").to_string().contains("ems"));
    assert!(server.api("events?user=zoe", OPERATOR).to_string().contains("added"));
}

#[test]
fn a_bad_backup_touches_nothing_and_a_good_one_mends_a_ruined_store() {
    let mut server = station();
    Shell(&server).run("user add zoe --password hunter2");
    stop(&mut server);
    let shell = Shell(&server);
    shell.fails("backup pressel.toml", "is not a backup");
    shell.run("backup cold");
    let (backup, store) = (shell.read("cold"), shell.read("data/pressel.redb"));
    shell.write("cut", &backup[..backup.len() - 1]);
    shell.fails("restore cut", "nothing has changed: it is damaged or cut short");
    shell.fails("restore pressel.toml", "it is not a Pressel backup");
    assert!(shell.read("data/pressel.redb") == store);

    shell.write("data/pressel.redb", "ruined".repeat(1000));
    let restored = shell.command("restore cold").output().unwrap();
    assert!(restored.status.success());
    assert!(String::from_utf8_lossy(&restored.stderr).contains("may be lost"));
    server.start_again();
    assert!(Shell(&server).logs_in("zoe", "hunter2"));
}
