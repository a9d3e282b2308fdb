//! Randomness for secrets, from the operating system.

/// 256 unguessable bits.
pub(crate) fn seed() -> [u8; 32] {
    let mut seed = [0; 32];
    getrandom::fill(&mut seed).expect("the operating system should give random numbers");
    seed
}
