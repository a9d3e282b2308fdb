use std::io::Cursor;

use pressel_arbiter::Condition;
use sha2::{Digest, Sha256};

use super::records::{ConditionRecord, FormerName};
use super::*;
use crate::directory::GroupEntry;

fn group(name: &str) -> GroupEntry {
    GroupEntry { name: name.into(), ..GroupEntry::default() }
}

fn backup_of(store: &Store) -> Vec<u8> {
    let mut file = Vec::new();
    store.back_up("ptt.test", &mut file).unwrap();
    file
}

fn restore(folder: &Path, file: &[u8]) -> Restored {
    Store::restore(folder, &mut Backup::check(Cursor::new(file)).unwrap()).unwrap()
}

#[test]
fn a_table_that_the_backup_has_never_heard_of_is_restored_or_stops_it() {
    let (store, folder) = (Store::in_memory(), tempfile::tempdir().unwrap());
    store.commit([Write::Row(("novelties", "key".into()), Some(b"value".into()))]).unwrap();
    restore(folder.path(), &backup_of(&store));
    let restored = Store::open(folder.path()).unwrap();
    let snapshot = restored.read().unwrap();
    let table = snapshot.open_table(rows("novelties")).unwrap();
    assert_eq!(table.get("key").unwrap().unwrap().value(), b"value");

    let odd = TableDefinition::<u8, bool>::new("odd");
    store.transact(|it| it.open_table(odd).map(drop).map_err(disk)).unwrap();
    assert!(
        matches!(store.back_up("", Vec::new()), Err(BackupError::Shapeless(name)) if name == "odd")
    );
}

#[test]
fn a_backup_taken_during_an_import_has_all_of_it_or_none() {
    let store = Store::in_memory();
    let rows = (0..3000).filter_map(|n| Write::put(&group(&format!("g{n}"))).into_row());
    store.fill_journal(&rows.collect()).unwrap();
    let early = backup_of(&store);
    store.seal_journal().unwrap();
    let groups = [early, backup_of(&store)]
        .map(|it| restore(tempfile::tempdir().unwrap().path(), &it).groups);
    assert_eq!(groups, [0, 3000]);
}

#[test]
fn any_cut_any_changed_byte_and_a_newer_format_are_refused() {
    let store = Store::in_memory();
    store.commit([Write::put(&group("fire"))]).unwrap();
    let file = backup_of(&store);
    for at in 0..file.len() {
        let mut changed = file.clone();
        changed[at] ^= 1;
        for bad in [&changed[..], &file[..at]] {
            let checked = Backup::check(Cursor::new(bad));
            assert!(matches!(checked, Err(BackupError::Damaged | BackupError::Foreign)), "{at}");
        }
    }

    let mut newer = file[..file.len() - 32].to_vec();
    let at = newer.windows(9).position(|it| it == b"\"format\":").unwrap();
    newer[at + 9] = b'9';
    newer.extend(Sha256::digest(&newer));
    assert!(matches!(Backup::check(Cursor::new(newer)), Err(BackupError::Newer(9))));
}

#[test]
fn of_the_groups_added_since_a_backup_only_the_one_with_an_emergency_stays() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let file = backup_of(&store);
    let (condition, initiators) = (Condition::Emergency, vec!["alice".into()]);
    let emergency = ConditionRecord { group: "Fire".into(), condition, initiators, since: 0 };
    store
        .commit([Write::put(&group("Fire")), Write::put(&group("ems")), Write::put(&emergency)])
        .unwrap();
    drop(store);

    assert_eq!(restore(folder.path(), &file).conditions[0].initiators, ["alice"]);
    let store = Store::open(folder.path()).unwrap();
    assert_eq!(store.all::<GroupEntry>().unwrap(), [group("Fire")]);
    assert_eq!(store.all::<FormerName>().unwrap()[0].name, "ems");
}
