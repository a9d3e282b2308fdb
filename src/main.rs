//! The `pressel` command.

fn main() {}
