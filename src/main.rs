//! Pressel, a mission-critical push-to-talk server.
//!
//! The program joins four crates that know nothing of one another. `control` does that with no
//! I/O, and `server` gives it sockets, a clock, the media plane and the store.

mod allocator;
mod bearer;
mod clock;
mod cluster;
mod commands;
mod config;
mod control;
mod deadlines;
mod demo;
mod directory;
mod guesses;
mod http;
mod load;
mod meter;
mod metrics;
mod oidc;
mod porter;
mod private_file;
mod radio;
mod random;
mod recording;
mod sdp;
mod server;
mod sheet;
mod store;
mod webrtc;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::{
    backup, check, completions, drain, group, import, manual, migrate, nodes, reload, serve,
    status, user, why,
};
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
    /// Drive many radios at a server, and report how long they waited
    Load(Box<load::Options>),
    /// Print a starter config, with new passwords
    Starter,
    /// Check a config file, and print what it defines
    Check(check::Options),
    /// Watch the groups, private calls and alerts, live
    Status(status::Options),
    /// Explain why a user was denied, queued or cut off
    Why(why::Options),
    /// List, add, change and remove users, their passwords and their tokens
    User(user::Options),
    /// List, add, change and remove groups, their members and regroups
    Group(group::Options),
    /// Add and change users from a CSV file: all of it, or none
    Import(import::Options),
    /// Write the users as a CSV file for a spreadsheet
    Export(import::ExportOptions),
    /// Have the running server read its config file again
    Reload(reload::Options),
    /// Have the running server refuse new calls unless they are urgent
    Drain(drain::Options),
    /// List the nodes of the cluster, and the groups that each controls
    Nodes(nodes::Options),
    /// Move a stopped server's users, groups and emergencies into a cluster
    Migrate(migrate::Options),
    /// Save all that the server has stored, while it runs or not
    Backup(backup::Options),
    /// Put a backup in place of a stopped server's store
    Restore(backup::RestoreOptions),
    /// Print a script that completes pressel's commands in a shell
    Completions(completions::Options),
    /// Print the manual page, for man
    Manual,
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Serve(options) => serve::run(&options),
        Command::Demo(options) => demo::run(&options),
        Command::Radio(options) => radio::run(&options),
        Command::Load(options) => load::run(&options),
        Command::Starter => serve::print_starter(),
        Command::Manual => manual::run(Cli::command()),
        Command::Check(options) => check::run(&options),
        Command::Status(options) => status::run(&options),
        Command::Why(options) => why::run(&options),
        Command::User(options) => user::run(&options),
        Command::Group(options) => group::run(&options),
        Command::Import(options) => import::run(&options),
        Command::Export(options) => import::export(&options),
        Command::Reload(options) => reload::run(&options),
        Command::Drain(options) => drain::run(&options),
        Command::Nodes(options) => nodes::run(&options),
        Command::Migrate(options) => migrate::run(&options),
        Command::Backup(options) => backup::run(&options),
        Command::Restore(options) => backup::restore(&options),
        Command::Completions(options) => completions::run(&options, Cli::command()),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.is::<ConfigError>() => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
        Err(error) => {
            commands::complain(&error);
            ExitCode::FAILURE
        }
    }
}
