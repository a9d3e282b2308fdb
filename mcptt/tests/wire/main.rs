//! Bytes in and bytes out, through the public interface.

mod floor_damage;
mod floor_vectors;
mod headers;
mod info;
mod location;

/// The bytes of hexadecimal words.
fn hex(words: &str) -> Vec<u8> {
    let word = |word| u32::from_str_radix(word, 16).expect("a word in hex").to_be_bytes();
    words.split_whitespace().flat_map(word).collect()
}
