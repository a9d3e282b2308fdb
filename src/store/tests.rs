use std::sync::mpsc;

use super::records::ConditionRecord;
use super::*;
use crate::config::Config;
use crate::directory::GroupEntry;

fn group(name: &str, priority: u8) -> GroupEntry {
    GroupEntry { name: name.into(), priority, ..GroupEntry::default() }
}

fn event(user: &str, verdict: &str, at: u64) -> Write {
    Write::Event(Box::new(Event {
        user: Some(user.into()),
        verdict: verdict.into(),
        at,
        ..Event::default()
    }))
}

/// Writes through a [`Writer`] that keeps the log as `[events]` says, and waits for it to finish.
fn write(store: &Store, events: &str, writes: impl IntoIterator<Item = Write>) {
    let retention = Config::parse(format!("[events]\n{events}").as_bytes()).unwrap().events;
    Writer::start((store.clone(), Log::open(store.clone()).unwrap()), retention, drop)
        .unwrap()
        .submit(writes.into_iter());
}

fn now() -> u64 {
    std::time::SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as u64
}

fn merge(store: &Store, in_file: &[GroupEntry]) -> Vec<GroupEntry> {
    let mut writes = Vec::new();
    let merged = store.merge(in_file.into(), &mut writes).unwrap();
    store.commit(writes.into_iter().chain(merged.iter().map(Write::put))).unwrap();
    merged
}

#[test]
fn the_file_is_applied_only_where_it_has_changed() {
    let store = Store::in_memory();
    merge(&store, &[group("fire", 1), group("ems", 1), group("old", 1), group("deleted", 1)]);
    store
        .commit([group("fire", 7), group("ems", 7), group("made", 7)].map(|it| Write::put(&it)))
        .unwrap();
    store.commit([Write::delete::<GroupEntry>("deleted")]).unwrap();

    let merged = merge(&store, &[group("fire", 1), group("ems", 2), group("deleted", 1)]);
    assert_eq!(merged, [group("fire", 7), group("ems", 2), group("made", 7)]);
}

#[test]
fn a_large_change_that_a_crash_cuts_short_is_there_whole_or_not_at_all() {
    let writes = || (0..3000).map(|number| Write::put(&group(&format!("g{number}"), 1)));
    for (sealed, expected) in [(false, 0), (true, 3000)] {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(folder.path()).unwrap();
        store.fill_journal(&writes().filter_map(Write::into_row).collect()).unwrap();
        if sealed {
            store.seal_journal().unwrap();
        }
        drop(store);
        assert_eq!(
            Store::open(folder.path()).unwrap().all::<GroupEntry>().unwrap().len(),
            expected
        );
    }
}

#[test]
fn a_barrier_is_reported_once_the_rows_before_it_can_be_read() {
    let (store, (passed, barriers)) = (Store::in_memory(), mpsc::channel());
    let writer = Writer::start(
        (store.clone(), Log::open(store.clone()).unwrap()),
        Config::default().events,
        move |it| passed.send(it).unwrap(),
    )
    .unwrap();
    writer.submit([Write::put(&group("fire", 1)), Write::Barrier(5)].into_iter());

    assert_eq!(barriers.recv(), Ok(5));
    assert_eq!(store.all::<GroupEntry>().unwrap(), [group("fire", 1)]);
}

#[test]
fn the_event_log_is_bounded_by_count_and_by_age() {
    let times = |store: &Store| -> Vec<u64> {
        Log::open(store.clone())
            .unwrap()
            .after(0, 100)
            .unwrap()
            .iter()
            .map(|event| event.at)
            .collect()
    };
    let (store, now, day) = (Store::in_memory(), now(), 86_400_000);
    write(&store, "keep-days = 2", [3, 1, 0].map(|days| event("bob", "denied", now - days * day)));
    assert_eq!(times(&store), [now - day, now]);

    write(&store, "keep-count = 3", (1..=5).map(|later| event("bob", "denied", now + later)));
    assert_eq!(times(&store), [now + 3, now + 4, now + 5]);
}

#[test]
fn a_query_finds_one_users_latest_setbacks() {
    let store = Store::in_memory();
    let events = [
        ("bob", "denied"),
        ("bob", "queued"),
        ("alice", "denied"),
        ("bob", "cut-off"),
        ("bob", "granted"),
    ];
    write(&store, "", events.map(|(user, verdict)| event(user, verdict, now())));

    let found = Log::open(store)
        .unwrap()
        .before(u64::MAX, 2, |it| it.user.as_deref() == Some("bob") && it.is_setback())
        .unwrap();
    assert_eq!(
        found.iter().map(|event| &*event.verdict).collect::<Vec<_>>(),
        ["cut-off", "queued"]
    );
}

#[test]
fn a_newer_format_and_a_damaged_file_are_refused_and_left_as_they_are() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    store
        .transact(|it| {
            it.open_table(META).unwrap().insert("format", FORMAT + 1).map(drop).map_err(disk)
        })
        .unwrap();
    drop(store);
    assert!(matches!(Store::open(folder.path()), Err(StoreError::Newer(2))));

    let junk = [0x55; 9000];
    std::fs::write(folder.path().join(FILE), junk).unwrap();
    assert!(matches!(Store::open(folder.path()), Err(StoreError::Disk(_))));
    assert_eq!(std::fs::read(folder.path().join(FILE)).unwrap(), junk);
}

/// These rows are format 1. A later release must go on reading them.
#[test]
fn rows_of_format_1_are_read() {
    let rows = [
        (
            "users",
            r#"{"name":"alice","digest":{"bare":[1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16],"with-domain":[1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16]},"rights":["cancel-any"],"floor":"voice","position":[48.5,2.25]}"#,
        ),
        (
            "groups",
            r#"{"name":"fire","kind":"chat","members":["alice"],"hang-time":1.5,"dscp":34}"#,
        ),
        (
            "registrations",
            r#"{"user":"alice","devices":[{"uri":"sip:a@127.0.0.1","for-another":false,"instance":null,"local":"127.0.0.1:5060","remote":"udp:127.0.0.1:5062","radio":false,"max-bursts":null,"accepts-text":false,"expires":1}]}"#,
        ),
        ("user-states", r#"{"user":"alice","selected":"fire","latched":true}"#),
        (
            "conditions",
            r#"{"group":"fire","condition":"imminent-peril","initiators":["alice"],"since":1}"#,
        ),
        (
            "alerts",
            r#"{"sender":"bob","verified":true,"target":"fire","position":[1.0,2.0],"radius":null}"#,
        ),
    ];
    let store = Store::in_memory();
    write(&store, "", rows.map(|(table, row)| Write::Row((table, "key".into()), Some(row.into()))));

    let (directory, saved) = crate::server::load(&mut Config::default(), &store).unwrap();
    assert_eq!(saved.parties().collect::<Vec<_>>(), ["alice", "bob", "fire"]);
    assert_eq!(directory.groups_of(directory.find_user("alice").unwrap()).len(), 1);
    assert!(
        directory.find_former_user("bob").is_some(),
        "a sender who has left the directory is still named"
    );

    write(&store, "", [Write::Row(("conditions", "fire".into()), Some(b"{".into()))]);
    assert!(matches!(store.all::<ConditionRecord>(), Err(StoreError::Damaged { .. })));
}
