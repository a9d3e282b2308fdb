//! `pressel import` and `pressel export`.

use serde_json::json;

use super::{Shell, station};
use crate::rig::OPERATOR;
use crate::rig::radio::{Radio, note};

#[test]
fn a_file_is_previewed_and_then_imported_whole_or_not_at_all() {
    let mut server = station();
    let shell = Shell(&server);
    let before = shell.run("export");
    let good = "Name;Alias;Groups\nzoe;Engine 9;fire\nbob;Ladder 2;ems\n";
    shell.write("bad.csv", format!("{good}yan;;fier\n"));
    shell.fails("import bad.csv", "bad.csv:4: groups: there is no group \"fier\"");
    shell.write("good.csv", good);
    shell.fails("import good.csv --user alice", "takes the admin right");
    let preview = shell.run("import good.csv --dry-run");
    assert!(preview.contains("groups \"fire\" -> \"ems\""), "{preview}");
    assert!(preview.contains("Would add 1 user and change 1"), "{preview}");
    assert_eq!(shell.run("export"), before);

    shell.run("import good.csv --user chief --passwords new.csv");
    shell.fails("import good.csv --passwords new.csv", "Give a new name");
    let passwords = String::from_utf8(shell.read("new.csv")).unwrap();
    assert!(shell.is_private("new.csv"));
    server.crash_and_restart();
    let shell = Shell(&server);
    assert!(shell.logs_in("zoe", passwords.split_once("zoe,").unwrap().1.trim()));
    assert_eq!(server.api("groups/fire", OPERATOR)["members"], json!(["alice", "zoe"]));
    shell.run("export all.csv --separator semicolon");
    assert_eq!(shell.json("import all.csv")["unchanged"], 6);
}

#[test]
fn more_bad_rows_than_a_problem_usually_lists_are_all_reported() {
    let server = station();
    let rows = String::from_iter((0..300).map(|n| format!("u{n},high\n")));
    Shell(&server).write("bad.csv", format!("name,priority\n{rows}"));
    Shell(&server).fails("import bad.csv", "bad.csv:301: priority");
}

/// `PRESSEL_IMPORT_USERS` sets the size. The usual one takes a debug build a few seconds.
#[test]
fn a_large_import_leaves_a_call_undisturbed() {
    let count = std::env::var("PRESSEL_IMPORT_USERS").map_or(3000, |it| it.parse().unwrap());
    let server = station();
    let shell = Shell(&server);
    let row = |n: usize| format!("u{n},pw{n},Unit {n},{},\"fire,crew{}\"\n", n % 256, n / 100);
    shell.write(
        "big.csv",
        "name,password,alias,priority,groups\n".to_owned()
            + &String::from_iter((0..count).map(row)),
    );

    let [mut bob, carol, _dave] = ["bob", "carol", "dave"].map(|user| Radio::on(&server, user));
    let alice = Radio::with(&server, "udp", "alice", &["--mic", &note(&server, 500, 1)]);
    alice.does("call fire", "floor idle on fire");
    carol.does("call ems", "floor idle on ems");
    bob.shows("floor idle on fire");

    let mut bursts = 0;
    let report = std::thread::scope(|scope| {
        let import = scope.spawn(|| {
            let start = std::time::Instant::now();
            let report = shell.run("import big.csv --add-groups");
            println!("importing {count} users took {:.1?}", start.elapsed());
            report
        });
        while bursts == 0 || !import.is_finished() {
            bursts += 1;
            alice.does("talk", "floor granted on fire");
            while alice.times_shown("floor released on fire") < bursts {
                carol.does("talk", "floor granted on ems");
                carol.does("wait 0.1\nrelease", "floor idle on ems");
            }
            bob.shows_again(bursts + 1, "floor idle on fire");
        }
        import.join().unwrap()
    });
    println!(
        "{bursts} bursts and {} floor requests went on meanwhile",
        carol.times_shown("granted")
    );

    assert!(report.contains(&format!("Added {count} users and change")), "{report}");
    let last = count - 1;
    assert!(shell.logs_in(&format!("u{last}"), &format!("pw{last}")));
    assert_eq!(
        shell.json(&format!("user show u{last}"))["groups"],
        json!(["fire", format!("crew{}", last / 100)])
    );
    assert_eq!(shell.json("group members list fire").as_array().unwrap().len(), count + 2);

    assert_eq!(alice.times_shown("unanswered") + carol.times_shown("unanswered"), 0);
    for reason in ["stale", "bandwidth", "no_destination", "send_failed", "floor_queue_full"] {
        assert_eq!(
            server.metric(&format!("pressel_media_dropped_total{{reason=\"{reason}\"}}")),
            0,
            "{reason}"
        );
    }
    let turns = bob.switch_off().turns(|moment| moment.level([500]) > 1000.0);
    let heard: f32 =
        turns.iter().filter(|(is_alice, _)| *is_alice).map(|(_, seconds)| seconds).sum();
    assert!(heard >= 0.9 * bursts as f32, "bob heard {heard} of {bursts} seconds");
}
