//! Starts and watches the server and its peers.

mod process;
mod server;
mod sipp;

pub(crate) use process::Process;
pub(crate) use server::{PASSWORD, Server, pressel, users};
pub(crate) use sipp::Sipp;
