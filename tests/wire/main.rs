//! The built binary against programs that we did not write. `tests/run` installs them.
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod abuse;
mod administration;
mod api;
mod cluster;
mod command_line;
mod console;
mod containers;
mod crash;
mod faults;
mod groups;
mod ims;
mod load;
mod marking;
mod nat;
mod off_network;
mod packages;
mod proxy;
mod radio;
mod requirements;
mod restarts;
mod rig;
mod scenarios;
mod softphones;
mod stores;
mod transports;
