//! Starts and watches the server and its peers.

mod certificates;
mod disk;
mod etcd;
pub(crate) mod host;
pub(crate) mod phone;
mod process;
pub(crate) mod radio;
mod server;
mod sipp;

pub(crate) use certificates::Certificates;
pub(crate) use disk::Disk;
pub(crate) use etcd::Etcd;
pub(crate) use process::{Process, eventually};
pub(crate) use server::{OPERATOR, PASSWORD, Server, pressel, users};
pub(crate) use sipp::{Readme, Sipp, scenarios};
