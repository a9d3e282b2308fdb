//! The built server while it is killed, flooded, and left running. These count losses, not speed.

pub(crate) mod crashes;
pub(crate) mod flood;
pub(crate) mod phones;
pub(crate) mod soak;

use crate::figure::{Figure, Goal, Row};

pub(crate) fn count(work: &str, value: usize, goal: Goal) -> Row {
    Row::new(work, Figure::new("", [value as f64]), goal)
}
