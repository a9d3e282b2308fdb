//! `pressel nodes`.

use serde_json::Value;

use super::connection::Connection;
use super::output::table;

#[derive(clap::Args)]
pub(crate) struct Options {
    #[command(flatten)]
    connection: Connection,
}

pub(crate) fn run(Options { connection }: &Options) -> anyhow::Result<()> {
    let answer: Value = connection.client()?.get("nodes")?;
    let row = |node: &Value| {
        let state = match (&node["this"], &node["linked"]) {
            (Value::Bool(true), _) => "this node",
            (_, Value::Bool(true)) => "linked",
            _ => "not linked",
        };
        let draining = if node["draining"] == true { ", draining" } else { "" };
        let groups = node["controls"].as_array().into_iter().flatten().filter_map(Value::as_str);
        [
            node["name"].as_str().unwrap_or_default().into(),
            format!("{state}{draining}"),
            Vec::from_iter(groups).join(", "),
        ]
    };
    connection.output.show(&answer, || {
        match answer["items"].as_array().filter(|it| !it.is_empty()) {
            Some(nodes) => {
                let heading = ["NODE", "STATE", "CONTROLS"].map(String::from);
                table(&Vec::from_iter([heading].into_iter().chain(nodes.iter().map(row))))
            }
            None => "This server is alone. [cluster] makes it one node of several.\n".into(),
        }
    })
}
