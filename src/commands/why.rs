//! `pressel why`: the event log's account of one user, in words.

use std::time::{Duration, SystemTime};

use anyhow::ensure;
use serde_json::Value;

use super::client::{Refusal, path, query};
use super::connection::{Connection, Reached};
use super::output::printable;
use crate::directory::UserEntry;
use crate::http::{EventFilter, Page};
use crate::store::Log;
use crate::store::records::Event;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The user's name
    user: String,
    /// Show every decision, and not only the setbacks
    #[arg(long)]
    all: bool,
    /// How many of the latest to show
    #[arg(long, short = 'n', value_name = "COUNT", default_value_t = 20, value_parser = clap::value_parser!(u16).range(1..=1000))]
    limit: u16,
    #[command(flatten)]
    connection: Connection,
}

pub(crate) fn run(Options { user, all, limit, connection }: &Options) -> anyhow::Result<()> {
    let server = connection.reach()?;
    let mut events = read(&server, user, !all, usize::from(*limit))?;
    events.reverse();
    ensure!(
        !events.is_empty() || is_user(&server, user)? || !read(&server, user, false, 1)?.is_empty(),
        "there is no user {user:?} in the directory, and none in the event log"
    );
    connection.output.show(&events, || match &events[..] {
        [] if *all => format!("The event log has no decision for {}.\n", printable(user)),
        [] => format!("The event log has no denial, wait or cut-off for {}.\n", printable(user)),
        events => events.iter().map(|event| printable(&explain(event)) + "\n").collect(),
    })
}

/// Newest first.
fn read(server: &Reached, user: &str, setbacks: bool, limit: usize) -> anyhow::Result<Vec<Event>> {
    match server {
        Reached::Running(client) => {
            let (setbacks, limit) = (setbacks.to_string(), limit.to_string());
            let terms = query([("user", user), ("setbacks", &setbacks), ("limit", &limit)]);
            Ok(client.get::<Page<Event>>(&format!("events?{terms}"))?.items)
        }
        Reached::Stopped { store, .. } => {
            let filter = EventFilter { user: Some(user.into()), group: None, setbacks };
            Ok(Log::open(store.clone())?.before(u64::MAX, limit, |it| filter.takes(it))?)
        }
    }
}

fn is_user(server: &Reached, name: &str) -> anyhow::Result<bool> {
    match server {
        Reached::Running(client) => match client.get::<Value>(&path(["users", name])) {
            Err(error) if Refusal::status_of(&error) == Some(404) => Ok(false),
            answer => answer.map(|_| true),
        },
        Reached::Stopped { store, .. } => {
            Ok(store.all::<UserEntry>()?.iter().any(|user| user.name.eq_ignore_ascii_case(name)))
        }
    }
}

fn explain(event: &Event) -> String {
    let time =
        humantime::format_rfc3339_millis(SystemTime::UNIX_EPOCH + Duration::from_millis(event.at));
    format!("{time}  {}", event.explanation())
}
