//! The subcommands that run the server and look after it.

pub(crate) mod backup;
pub(crate) mod check;
mod client;
pub(crate) mod completions;
mod connection;
pub(crate) mod drain;
pub(crate) mod group;
pub(crate) mod import;
mod keys;
mod local_access;
mod logging;
pub(crate) mod manual;
pub(crate) mod migrate;
mod new_file;
pub(crate) mod nodes;
pub(crate) mod output;
pub(crate) mod reload;
pub(crate) mod serve;
pub(crate) mod signals;
pub(crate) mod status;
pub(crate) mod user;
mod welcome;
pub(crate) mod why;

pub(crate) use self::output::complain;
