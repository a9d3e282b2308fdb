//! Holds docs/requirements.md to the tests that it names.

use std::collections::BTreeSet;
use std::path::Path;

const PAGE: &str = include_str!("../../docs/requirements.md");
/// Each family of IDs, and how many it has.
const FAMILIES: [(&str, u8); 9] = [
    ("GRP", 20),
    ("BRD", 10),
    ("LAT", 3),
    ("RGP", 7),
    ("MON", 10),
    ("PRI", 7),
    ("EMG", 14),
    ("PER", 11),
    ("ALR", 14),
];

/// Each row's ID, what a user does, and its tests.
fn rows() -> impl Iterator<Item = [&'static str; 3]> {
    let rows = PAGE.lines().filter(|line| line.starts_with("| ") && !line.starts_with("| ID "));
    rows.map(|row| match Vec::from_iter(row.split('|').map(str::trim))[..] {
        ["", id, _, how, tests, ""] => [id, how, tests],
        _ => panic!("this row should have four cells: {row}"),
    })
}

/// Adds the functions under `path` that are marked as tests.
fn find_tests(path: &Path, found: &mut BTreeSet<String>) {
    if path.is_dir() {
        path.read_dir().unwrap().for_each(|entry| find_tests(&entry.unwrap().path(), found));
    } else if path.extension().is_some_and(|it| it == "rs") {
        let source = std::fs::read_to_string(path).unwrap();
        let tests = source.split("#[test]\n").skip(1).map(str::trim_start);
        found
            .extend(tests.filter_map(|it| Some(it.strip_prefix("fn ")?.split_once('(')?.0.into())));
    }
}

#[test]
fn every_requirement_has_exactly_one_row() {
    let ids = FAMILIES
        .iter()
        .flat_map(|&(family, count)| (1..=count).map(move |n| format!("{family}-{n}")));
    assert_eq!(Vec::from_iter(rows().map(|[id, ..]| id)), Vec::from_iter(ids));
}

#[test]
fn every_requirement_names_tests_that_exist_or_says_that_it_is_not_built() {
    let mut known = BTreeSet::new();
    for folder in ["arbiter", "mcptt", "media", "sip", "src", "tests"] {
        find_tests(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &mut known);
    }
    for [id, how, tests] in rows() {
        assert_eq!(tests.is_empty(), how.starts_with("Not built"), "{id}: tests, or \"Not built\"");
        for test in tests.split_terminator(", ") {
            let name = test.strip_prefix('`').and_then(|it| it.strip_suffix('`'));
            assert!(name.is_some_and(|it| known.contains(it)), "{id}: there is no test {test}");
        }
    }
}
