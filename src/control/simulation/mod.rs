//! The real SIP, call control and arbiter among clients who act at random, on a virtual clock.
//!
//! A scenario is a storm of acts on a network that loses, repeats, delays and reorders, with phones
//! that vanish, changes to the directory, and crashes. `checks` says what must hold after every step,
//! and once the storm is over. Everything follows from the seed, so a failure can be played again:
//!
//! ```sh
//! PRESSEL_SEEDS=1234 cargo test --bin pressel simulation::quick -- --nocapture
//! PRESSEL_SEEDS=0..1000000 cargo test --profile simulation --bin pressel simulation::quick
//! ```

mod acts;
mod checks;
mod device;
mod disk;
mod town;
mod wiring;
mod world;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use self::town::Town;
use self::world::{Plant, World};

const QUICK: Range<u64> = 0..400;

/// Returns a digest of all that the server sent. The error is what did not hold.
fn play(towns: &[Town], seed: u64, plant: Option<Plant>, is_told: bool) -> Result<u64, String> {
    let scenario = || {
        let mut world = World::new(&towns[seed as usize % towns.len()], seed, plant, is_told);
        acts::storm(&mut world);
        checks::aftermath(&mut world);
        world.digest()
    };
    catch_unwind(AssertUnwindSafe(scenario)).map_err(|panic| {
        let text = panic.downcast_ref::<&str>().map(ToString::to_string);
        text.or(panic.downcast_ref().cloned()).unwrap_or_default()
    })
}

#[test]
fn quick_set_of_scenarios_or_those_that_are_asked_for() {
    let asked = std::env::var("PRESSEL_SEEDS").ok().map(|text| {
        let number = |it: &str| it.parse().expect("PRESSEL_SEEDS is N, or FIRST..END");
        text.split_once("..")
            .map_or_else(|| number(&text)..number(&text) + 1, |(a, b)| number(a)..number(b))
    });
    let (towns, seeds) = (Town::all(), asked.unwrap_or(QUICK));
    let is_told = seeds.end - seeds.start == 1;
    let failure =
        |seed| play(&towns, seed, None, is_told).err().map(|why| format!("seed {seed}: {why}"));
    let failures = Vec::from_iter(seeds.filter_map(failure).take(20));
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn a_seed_plays_the_same_scenario_again() {
    let towns = Town::all();
    let digests = || Vec::from_iter((0..30).map(|seed| play(&towns, seed, None, false)));
    let first = digests();
    assert_eq!(first, digests());
    assert_ne!(first[0], first[towns.len()]);
}

#[test]
fn each_planted_fault_is_found() {
    let towns = Town::all();
    for (plant, complaint) in [
        (Plant::TalkersAreNotCutOff, "two talkers"),
        (Plant::EarsAreCrossed, "may not hear"),
        (Plant::BarriersAreNotWaitedFor, "is lost"),
        (Plant::TimersStopForATalker, "never freed"),
        (Plant::RowsAreNotDeleted, "left behind"),
    ] {
        let finds =
            |seed| play(&towns, seed, Some(plant), false).is_err_and(|it| it.contains(complaint));
        assert!(QUICK.into_iter().any(finds), "{plant:?}");
    }
}
