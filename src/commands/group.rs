//! `pressel group`.

use anyhow::{Context, ensure};
use serde_json::{Value, json};

use super::client::{Client, path};
use super::connection::Connection;
use super::keys::{Keys, OfGroup};
use super::output::{Output, details, listing, words};
use crate::directory::RegroupEntry;
use crate::sheet::GROUP_COLUMNS;

#[derive(clap::Args)]
pub(crate) struct Options {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    connection: Connection,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the groups and regroups
    List,
    /// Show a group's keys, and how its call stands
    Show { name: String },
    /// Add a group
    Add {
        name: String,
        #[command(flatten)]
        keys: Keys<OfGroup>,
    },
    /// Change some of a group's keys, in mid-call if need be
    Set {
        name: String,
        #[command(flatten)]
        keys: Keys<OfGroup>,
    },
    /// Remove a group. Its call ends
    Remove { name: String },
    /// List, add and remove a group's members
    #[command(subcommand)]
    Members(MemberAction),
    /// Join groups, or users, into one for a while. Needs --user
    Regroup(Regroup),
    /// Remove a regroup
    Ungroup { name: String },
    /// Cancel an emergency or imminent peril on a group. Needs --user
    Cancel {
        name: String,
        #[arg(value_parser = ["emergency", "imminent-peril"])]
        condition: String,
    },
}

#[derive(clap::Subcommand)]
enum MemberAction {
    /// List the members, with who is affiliated and who is in the call
    List { group: String },
    /// Put users into a group, and into its call
    Add(Members),
    /// Take users out of a group, and out of its call
    Remove(Members),
}

#[derive(clap::Args)]
struct Members {
    group: String,
    #[arg(required = true, value_delimiter = ',')]
    users: Vec<String>,
}

#[derive(clap::Args)]
struct Regroup {
    /// What is dialled for it
    name: String,
    /// The groups to join
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', required_unless_present = "users")]
    groups: Vec<String>,
    /// The users to join, in place of groups
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', conflicts_with = "groups")]
    users: Vec<String>,
    /// What people are shown for it
    #[arg(long, value_name = "TEXT")]
    alias: Option<String>,
    /// Only you talk, and its groups go on with their own calls beneath it
    #[arg(long)]
    one_way: bool,
    /// [default: the highest of its groups']
    #[arg(long, value_name = "NUMBER")]
    priority: Option<u8>,
}

pub(crate) fn run(Options { action, connection }: &Options) -> anyhow::Result<()> {
    ensure!(
        !(connection.is_operator() && matches!(action, Action::Regroup(_) | Action::Cancel { .. })),
        "the members are told who did this, so it takes a user who has the right. Give --user NAME"
    );
    let (client, output) = (connection.client()?, &connection.output);
    let failed = |verb: &str, name: &str| format!("cannot {verb} {name:?}");
    let done =
        |verb: &str, it: Value| output.show(&it, || format!("{verb} {}.\n", words(&it["name"])));
    let remove = |kind: &str, name: &str| {
        client.delete(&path([kind, name])).context(failed("remove", name))?;
        output.show(&json!({"removed": name}), || format!("Removed {name}.\n"))
    };
    match action {
        Action::List => {
            let groups = client.long_list("groups")?;
            let keys = ["name", "number", "alias", "kind", "priority", "condition", "talker"];
            output.show(&groups, || listing(&groups, keys))
        }
        Action::Show { name } => {
            let group = client.get(&path(["groups", name])).context(failed("show", name))?;
            output.show(&group, || details(&group, GROUP_COLUMNS.iter().map(|it| &*it.key)))
        }
        Action::Add { name, keys } => {
            let mut body = json!(keys.0);
            body["name"] = json!(name);
            done("Added", client.send("POST", "groups", &body).context(failed("add", name))?)
        }
        Action::Set { name, keys } => {
            ensure!(
                !keys.0.is_empty(),
                "give a key to change, such as --priority. --help lists them"
            );
            let group = client.send("PATCH", &path(["groups", name]), &json!(keys.0));
            done("Changed", group.context(failed("change", name))?)
        }
        Action::Remove { name } => remove("groups", name),
        Action::Members(action) => members(&client, output, action),
        Action::Regroup(regroup) => {
            let formed = client.send("POST", "regroups", &json!(regroup.entry()));
            done("Formed", formed.context(failed("form", &regroup.name))?)
        }
        Action::Ungroup { name } => remove("regroups", name),
        Action::Cancel { name, condition } => cancel(&client, output, name, condition),
    }
}

impl Regroup {
    fn entry(&self) -> RegroupEntry {
        RegroupEntry {
            name: self.name.clone(),
            alias: self.alias.clone(),
            groups: self.groups.clone(),
            users: self.users.clone(),
            one_way: self.one_way,
            priority: self.priority,
        }
    }
}

/// An initiator's cancel withdraws only their own part, so this says what still stands.
fn cancel(client: &Client, output: &Output, name: &str, condition: &str) -> anyhow::Result<()> {
    let cancelled = client.delete(&path(["groups", name, "conditions", condition]));
    cancelled.with_context(|| format!("cannot cancel the {condition} on {name:?}"))?;
    let group: Value = client.get(&path(["groups", name]))?;
    output.show(&group, || match words(&group["condition"]) {
        now if now == "normal" => format!("Cancelled. Nothing stands on {name} now.\n"),
        now => format!(
            "Done, but an {now} still stands on {name}, raised by {}.\n",
            words(&group["initiators"])
        ),
    })
}

fn members(client: &Client, output: &Output, action: &MemberAction) -> anyhow::Result<()> {
    let (method, verb, place, Members { group, users }) = match action {
        MemberAction::List { group } => {
            let members = client.long_list(&path(["groups", group, "members"]));
            let members = members.with_context(|| format!("cannot list {group:?}"))?;
            let keys = ["name", "alias", "organisation", "affiliated", "present"];
            return output.show(&members, || listing(&members, keys));
        }
        MemberAction::Add(members) => ("PUT", "put", "into", members),
        MemberAction::Remove(members) => ("DELETE", "take", "out of", members),
    };
    for (at, user) in users.iter().enumerate() {
        let answer = client.send(method, &path(["groups", group, "members", user]), &Value::Null);
        answer.with_context(|| {
            let done = if at == 0 {
                String::new()
            } else {
                format!("did {}, but ", users[..at].join(", "))
            };
            format!("{done}cannot {verb} {user:?} {place} {group:?}")
        })?;
    }
    let text = || format!("Done: {verb} {} {place} {group}.\n", users.join(", "));
    output.show(&json!({"group": group, "users": users}), text)
}
