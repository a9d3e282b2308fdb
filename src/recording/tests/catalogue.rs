//! Finding recordings, and removing old ones.

use super::*;
use crate::recording::id::Id;
use crate::recording::retention::Retention;
use crate::recording::take::Take;

const HOUR: u64 = 3_600_000;
const DAY: u64 = 24 * HOUR;

/// A recording of a second for each time, group and talker.
fn shelved(folder: &Path, bursts: &[(u64, &str, &str)]) -> Shelf {
    let shelf = Shelf { root: folder.into() };
    for &(start, group, talker) in bursts {
        let subject = Subject { group: group.into(), talker: talker.into(), ..subject(start) };
        let mut take = Take::new(subject, Room::new(0));
        take.length = 8000;
        shelf.put(&take, &Ending { at: start + 1000, how: "own-release", by: None }, &[]).unwrap();
    }
    shelf
}

fn starts(shelf: &Shelf, query: &Query) -> (Vec<u64>, Option<Id>) {
    let page = Catalogue(shelf.clone()).list(query, |entry| entry.group != "secret").unwrap();
    (page.recordings.iter().map(|it| it.entry.id.start).collect(), page.next)
}

fn all() -> Query {
    Query { limit: 100, ..Query::default() }
}

fn retention(shelf: &Shelf, settings: &str) -> Retention {
    let config = Config::parse(format!("[recording]\n{settings}").as_bytes()).unwrap();
    Retention::new(shelf.clone(), &config.recording)
}

#[test]
fn recordings_are_listed_newest_first_by_page_group_talker_and_time() {
    let folder = tempfile::tempdir().unwrap();
    let bursts = [
        (1, "secret", "carol"),
        (5, "fire", "alice"),
        (6, "police", "bob"),
        (HOUR, "fire", "bob"),
        (DAY, "secret", "carol"),
        (DAY + 1, "fire", "alice"),
    ];
    let shelf = shelved(folder.path(), &bursts);

    let (first, cursor) = starts(&shelf, &Query { limit: 2, ..all() });
    assert_eq!(first, [DAY + 1, HOUR]);
    assert_eq!(starts(&shelf, &Query { limit: 2, cursor, ..all() }), (vec![6, 5], None));
    assert_eq!(
        starts(&shelf, &Query { group: Some("Fire".into()), ..all() }).0,
        [DAY + 1, HOUR, 5]
    );
    assert_eq!(starts(&shelf, &Query { talker: Some("bob".into()), ..all() }).0, [HOUR, 6]);
    assert_eq!(
        starts(&shelf, &Query { since: Some(6), until: Some(DAY + 1), ..all() }).0,
        [HOUR, 6]
    );
}

#[test]
fn only_an_id_names_a_recording() {
    let id = Id { start: 1_772_373_902_250, salt: 7 };
    assert_eq!(id.to_string().parse(), Ok(id));
    for text in [
        "",
        "../../etc/passwd",
        "2026-03-01T140502.250Z-+0000007",
        "2026-03-01T1405ü.250Z-00000007",
        "2026-03-01T140502Z-00000007",
    ] {
        assert!(text.parse::<Id>().is_err(), "{text}");
    }
}

#[test]
fn old_recordings_go_with_their_folders_and_other_files_stay() {
    let folder = tempfile::tempdir().unwrap();
    let shelf = shelved(folder.path(), &[0, DAY, 2 * DAY, 3 * DAY].map(|at| (at, "fire", "alice")));
    let notes = folder.path().join("1970-01-02/00/notes.json");
    std::fs::write(&notes, "not ours").unwrap();

    assert_eq!(retention(&shelf, "keep-days = 0").prune(400 * DAY).unwrap(), 0);
    assert_eq!(retention(&shelf, "keep-days = 7").prune(9 * DAY).unwrap(), 2);

    assert_eq!(starts(&shelf, &all()).0, [3 * DAY, 2 * DAY]);
    assert!(notes.exists() && !folder.path().join("1970-01-01").exists());
}

#[test]
fn the_oldest_recordings_make_room_for_new_ones() {
    let mut studio = Studio::new("keep-mb = 0.04");
    (0..5).for_each(|n| studio.burst(n * 50..n * 50 + 50));

    let kept: Vec<_> = studio.stop().iter().map(|it| played(&studio.audio(it))).collect();
    assert_eq!(kept, [decoded("ul", &words(150..200)), decoded("ul", &words(200..250))]);
    assert_eq!(files_under(studio.folder.path()).len(), 4);
}

#[test]
fn recordings_moved_away_by_hand_no_longer_count_against_the_size() {
    let folder = tempfile::tempdir().unwrap();
    let shelf = shelved(folder.path(), &[(0, "fire", "alice"), (DAY, "fire", "alice")]);
    let mut retention = retention(&shelf, "keep-mb = 0.04");
    assert_eq!(retention.prune(DAY).unwrap(), 0);

    std::fs::remove_dir_all(folder.path().join("1970-01-02")).unwrap();
    shelved(folder.path(), &[(2 * DAY, "fire", "alice")]);
    retention.add(16_500);

    assert_eq!(retention.prune(2 * DAY).unwrap(), 0);
}
