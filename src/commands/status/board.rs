//! How the groups, private calls and alerts stand, the most urgent first.

use serde::Serialize;
use serde_json::Value;

use crate::commands::client::Client;
use crate::commands::output::{table, words};

/// Each item is as the API gives it.
#[derive(PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Board {
    alerts: Vec<Value>,
    groups: Vec<Value>,
    private_calls: Vec<Value>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Urgency {
    Emergency,
    Peril,
    Heading,
    InCall,
    Idle,
}

impl Board {
    pub(super) fn read(client: &Client) -> anyhow::Result<Self> {
        let (mut groups, mut calls) = (client.list("groups")?, client.list::<Value>("calls")?);
        calls.retain(|call| call["group"].is_null());
        groups.sort_by_key(urgency);
        calls.sort_by_key(urgency);
        Ok(Self { alerts: client.list("alerts")?, groups, private_calls: calls })
    }

    pub(super) fn text(&self) -> String {
        self.lines().into_iter().map(|(_, line)| line + "\n").collect()
    }

    pub(super) fn lines(&self) -> Vec<(Urgency, String)> {
        let alert = |it: &Value| {
            let doubt = if it["verified"] == true { "" } else { " (unverified)" };
            (
                Urgency::Emergency,
                [words(&it["sender"]) + doubt, words(&it["target"]), words(&it["position"])],
            )
        };
        let group = |it: &Value| {
            let [name, initiators, talker, queue] =
                ["name", "initiators", "talker", "queue"].map(|key| words(&it[key]));
            (urgency(it), [name, state(it), initiators, talker, queue])
        };
        let call = |it: &Value| {
            let parties = format!("{} to {}", words(&it["caller"]), words(&it["callee"]));
            (urgency(it), [parties, state(it), words(&it["initiators"]), words(&it["talker"])])
        };
        let mut lines = [
            section(["ALERT FROM", "TO", "POSITION"], self.alerts.iter().map(alert)),
            section(
                ["GROUP", "STATE", "RAISED BY", "TALKER", "QUEUE"],
                self.groups.iter().map(group),
            ),
            section(
                ["PRIVATE CALL", "STATE", "RAISED BY", "TALKER"],
                self.private_calls.iter().map(call),
            ),
        ]
        .concat();
        if lines.pop().is_none() {
            lines.push((Urgency::Idle, "There is no group, private call or alert to show.".into()));
        }
        lines
    }
}

/// A table and an empty line, or nothing if there are no rows.
fn section<const COLUMNS: usize>(
    titles: [&str; COLUMNS],
    rows: impl Iterator<Item = (Urgency, [String; COLUMNS])>,
) -> Vec<(Urgency, String)> {
    let heading = (Urgency::Heading, titles.map(String::from));
    let (urgencies, rows): (Vec<_>, Vec<_>) = [heading].into_iter().chain(rows).unzip();
    if rows.len() == 1 {
        return Vec::new();
    }
    let text = table(&rows);
    let lines = urgencies.into_iter().zip(text.lines().map(String::from));
    lines.chain([(Urgency::Heading, String::new())]).collect()
}

fn urgency(call: &Value) -> Urgency {
    match call["condition"].as_str() {
        Some("emergency") => Urgency::Emergency,
        Some("imminent-peril") => Urgency::Peril,
        _ if call["in-call"] == true => Urgency::InCall,
        _ => Urgency::Idle,
    }
}

fn state(call: &Value) -> String {
    match urgency(call) {
        Urgency::Emergency => "EMERGENCY",
        Urgency::Peril => "IMMINENT PERIL",
        Urgency::InCall => "in call",
        Urgency::Heading | Urgency::Idle => "idle",
    }
    .into()
}
