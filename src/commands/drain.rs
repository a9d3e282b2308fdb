//! `pressel drain`.

use serde_json::{Value, json};

use super::connection::Connection;
use super::output::count;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Take normal calls again
    #[arg(long)]
    off: bool,
    #[command(flatten)]
    connection: Connection,
}

pub(crate) fn run(Options { off, connection }: &Options) -> anyhow::Result<()> {
    let answer: Value = connection.client()?.send("PUT", "drain", &json!({"draining": !off}))?;
    connection.output.show(&answer, || match off {
        true => "Normal calls are taken again.\n".into(),
        false => format!(
            "Draining: only urgent calls are taken. {} in progress.\n",
            count(answer["calls"].as_u64().unwrap_or(0) as usize, "call")
        ),
    })
}
