//! Pressel, a mission-critical push-to-talk server.
//!
//! The program joins four crates that know nothing of one another. `control` does that with no
//! I/O, and `server` gives it sockets, a clock, the media plane and the store.

mod commands;
mod config;
mod control;
mod deadlines;
mod demo;
mod directory;
mod http;
mod metrics;
mod private_file;
mod radio;
mod random;
mod recording;
mod sdp;
mod server;
mod store;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::commands::{check, serve, why};
use crate::config::ConfigError;

/// A push-to-talk server on which an emergency always gets through.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server. With no config, write a starter one first
    Serve(serve::Options),
    /// Play an incident on a server and four radios of its own, and save what one of them heard
    Demo(demo::Options),
    /// Be an MCPTT radio, at the keyboard or from a script
    Radio(Box<radio::Options>),
    /// Check a config file, and print what it defines
    Check(check::Options),
    /// Explain why a user was denied, queued or cut off
    Why(why::Options),
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Serve(options) => serve::run(&options),
        Command::Demo(options) => demo::run(&options),
        Command::Radio(options) => radio::run(&options),
        Command::Check(options) => check::run(&options),
        Command::Why(options) => why::run(&options),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.is::<ConfigError>() => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
        Err(error) => {
            eprintln!("pressel: {error:#}");
            ExitCode::FAILURE
        }
    }
}
