//! The crate as its users see it, on a virtual clock.

#![allow(clippy::unwrap_used)]

mod bodies;
mod called;
mod calling;
mod dialogs;
mod digest;
mod large_requests;
mod priority;
mod properties;
mod proxying;
mod reading;
mod scene;
mod transport;
mod writing;
