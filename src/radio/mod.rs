//! `pressel radio`: an MCPTT client for the terminal.
//!
//! [`client`] is the protocol, with no I/O. A [`Station`] gives it sockets, a clock, a microphone
//! and a speaker. A person drives a station with keys, and a program with a script. Beside the
//! client, a station runs the groups that are [`off_network`].

pub(crate) mod audio;
mod cli;
pub(crate) mod client;
mod language;
mod network;
mod off_network;
mod screen;
mod script;
mod station;
mod stream;
mod terminal;
mod wording;

pub(crate) use self::cli::{Options, domain, run};
pub(crate) use self::station::{Equipment, Station};
pub(crate) use self::terminal::ask_secret;
