//! Each fuzz target on its seeds, and on seeds with a few bytes changed.

use pressel_fuzz::TARGETS;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

#[test]
fn every_seed_is_understood() {
    for target in TARGETS {
        for (seed, number) in (target.seeds)().iter().zip(0..) {
            assert!((target.check)(seed), "seed {number} of {}", target.name);
        }
    }
}

#[test]
fn whatever_is_read_of_a_damaged_seed_can_be_written_and_read_again() {
    let byte = prop_oneof![select(b"\r\n \t\"\\<>;,:@%=&/-09\x00\xff".to_vec()), any::<u8>()];
    let edits = vec((any::<Index>(), 0..4_usize, vec(byte, 0..4)), 1..5);
    for target in TARGETS {
        let config = Config {
            cases: 500,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        };
        let outcome = TestRunner::new(config).run(
            &(select((target.seeds)()), &edits),
            |(mut input, edits)| {
                for (at, cut, insert) in edits {
                    let at = at.index(input.len() + 1);
                    input.splice(at..input.len().min(at + cut), insert);
                }
                (target.check)(&input);
                Ok(())
            },
        );
        assert!(outcome.is_ok(), "{}: {outcome:?}", target.name);
    }
}
