//! Randomness for secrets, from the operating system.

/// 256 unguessable bits.
pub(crate) fn seed() -> [u8; 32] {
    let mut seed = [0; 32];
    getrandom::fill(&mut seed).expect("the operating system should give random numbers");
    seed
}

/// 256 bits, in hexadecimal.
pub(crate) fn secret() -> String {
    seed().map(|byte| format!("{byte:02x}")).concat()
}
