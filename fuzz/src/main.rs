//! Gives libFuzzer the target that `PRESSEL_TARGET` names. With none, lists them.
#![no_main]

use std::sync::LazyLock;
use std::{env, fs, panic, process};

use pressel_fuzz::{TARGETS, Target};

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = env::var("PRESSEL_TARGET").unwrap_or_default();
    TARGETS.iter().find(|it| it.name == name).unwrap_or_else(|| {
        println!("{}", TARGETS.map(|it| it.name).join(" "));
        process::exit(i32::from(!name.is_empty()))
    })
});

fn sow() -> std::io::Result<()> {
    let (seeds, corpus) = ((TARGET.seeds)(), env::var("PRESSEL_CORPUS").unwrap_or_default());
    eprintln!("Fuzzing: {}", TARGET.name);
    fs::create_dir_all(&corpus)?;
    // A codec's panic is shown, but is a failure only if it is not contained.
    drop(panic::take_hook());
    seeds.iter().zip(0..).try_for_each(|(seed, n)| fs::write(format!("{corpus}/seed-{n}"), seed))
}

libfuzzer_sys::fuzz_target!(init: sow().expect("a corpus can be written"), |input: &[u8]| {
    (TARGET.check)(input);
});
