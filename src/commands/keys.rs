//! An option for each of an entry's keys, read as a spreadsheet's cell is.

use std::marker::PhantomData;

use clap::{Arg, ArgMatches, Command};
use serde_json::Value;

use crate::directory::Patch;
use crate::sheet::{Column, GROUP_COLUMNS, Kind, USER_COLUMNS};

/// Which keys a command takes.
pub(super) trait Columns {
    fn all() -> impl Iterator<Item = &'static Column>;
}

pub(super) struct OfUser;
pub(super) struct OfGroup;

impl Columns for OfUser {
    fn all() -> impl Iterator<Item = &'static Column> {
        USER_COLUMNS.iter().filter(|it| !["name", "password", "groups"].contains(&&*it.key))
    }
}

impl Columns for OfGroup {
    fn all() -> impl Iterator<Item = &'static Column> {
        GROUP_COLUMNS.iter().filter(|it| it.key != "name")
    }
}

/// The keys that were given.
pub(super) struct Keys<C>(pub(super) Patch, PhantomData<C>);

impl<C: Columns> clap::Args for Keys<C> {
    fn augment_args(command: Command) -> Command {
        command.args(C::all().map(option))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<C: Columns> clap::FromArgMatches for Keys<C> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given =
            |it: &Column| Some((it.key.clone(), matches.get_one::<Value>(&it.key)?.clone()));
        Ok(Self(C::all().filter_map(given).collect(), PhantomData))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|more| self.0.extend(more.0))
    }
}

fn option(column: &'static Column) -> Arg {
    let (placeholder, choices) = match &column.kind {
        Kind::Text => ("TEXT", None),
        Kind::Number => ("NUMBER", None),
        Kind::Flag => ("yes|no", None),
        Kind::Word(choices) => ("WORD", Some(format!("[one of: {}]", choices.join(", ")))),
        Kind::Words(choices) => ("WORD,...", Some(format!("[any of: {}]", choices.join(", ")))),
        Kind::Names => ("NAME,...", None),
        Kind::Position => ("LAT,LON", None),
    };
    let help = format!("{} {}", column.help.trim_end_matches('.'), choices.unwrap_or_default());
    let option = Arg::new(&*column.key)
        .long(&*column.key)
        .value_name(placeholder)
        .value_parser(|text: &str| column.read(text))
        .help(help.trim().replace('\n', " "))
        .help_heading("Keys (as in the config file; \"\" gives the default)");
    match column.kind {
        Kind::Flag => option.num_args(0..=1).default_missing_value("yes"),
        Kind::Position => option.allow_hyphen_values(true),
        _ => option,
    }
}
