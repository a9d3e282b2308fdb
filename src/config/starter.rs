//! The config that a newcomer starts with.

use std::io::{self, Write};
use std::path::Path;

use super::environment;
use crate::{private_file, random};

/// Easy to type on a phone, and to tell apart: no 0, o, 1 or l.
const ALPHABET: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";
/// 60 bits.
const PASSWORD_LENGTH: usize = 12;

const TEMPLATE: &str = include_str!("starter.toml");
const USERS: [&str; 4] = ["alice", "bob", "carol", "dispatch"];

/// Writes a starter config that only its owner can read. Returns its users and their passwords.
pub(crate) fn write(file: &Path) -> io::Result<Vec<(&'static str, String)>> {
    let (text, passwords) = text();
    private_file::options().create_new(true).open(file)?.write_all(text.as_bytes())?;
    Ok(passwords)
}

/// With new passwords. A server that is given an address to advertise is in a container, where
/// nothing would reach it on loopback, and where each port has to be published.
pub(crate) fn text() -> (String, Vec<(&'static str, String)>) {
    let passwords = USERS.map(|user| (user, password()));
    let values = passwords.each_ref().map(|(user, password)| (*user, password.as_str()));
    let mut text = super::fill(TEMPLATE, &values);
    if environment::get(environment::ADVERTISE).is_some() {
        let kept = text.split_inclusive('\n').filter(|line| !line.starts_with("# To let phones"));
        text = kept.collect::<String>().replace("127.0.0.1", "0.0.0.0").replace("-20999", "-20099");
    }
    (text, passwords.into())
}

pub(crate) fn password() -> String {
    let letters = random::seed().into_iter().take(PASSWORD_LENGTH);
    letters.map(|byte| char::from(ALPHABET[usize::from(byte) % ALPHABET.len()])).collect()
}
