//! `pressel reload`.

use anyhow::Context;
use serde_json::Value;

use super::connection::Connection;
use super::output::words;

#[derive(clap::Args)]
pub(crate) struct Options {
    #[command(flatten)]
    connection: Connection,
}

pub(crate) fn run(Options { connection }: &Options) -> anyhow::Result<()> {
    let answer = connection.client()?.send("POST", "reload", &Value::Null);
    let answer = answer.context("not reloaded, and nothing has changed")?;
    connection.output.show(&answer, || match words(&answer["needs-restart"]) {
        none if none.is_empty() => "Reloaded.\n".into(),
        keys => format!("Reloaded. These take a restart: {keys}\n"),
    })
}
