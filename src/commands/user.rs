//! `pressel user`.

use std::io::{self, IsTerminal};
use std::time::{Duration, SystemTime};

use anyhow::{Context, ensure};
use serde_json::{Value, json};

use super::client::{Client, path};
use super::connection::Connection;
use super::keys::{Keys, OfUser};
use super::output::{Output, details, listing, words};
use crate::config::starter;
use crate::radio::ask_secret;
use crate::sheet::USER_COLUMNS;

#[derive(clap::Args)]
pub(crate) struct Options {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    connection: Connection,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the users
    List,
    /// Show a user's keys, groups and devices
    Show { name: String },
    /// Add a user
    Add {
        name: String,
        #[command(flatten)]
        password: NewPassword,
        /// The groups to put them into
        #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
        groups: Vec<String>,
        #[command(flatten)]
        keys: Keys<OfUser>,
    },
    /// Change some of a user's keys. Their groups are changed with `group members`
    Set {
        name: String,
        #[command(flatten)]
        keys: Keys<OfUser>,
    },
    /// Remove a user. Their calls end, and what they raised stands
    Remove { name: String },
    /// Give a user a new password
    Password {
        name: String,
        #[command(flatten)]
        password: NewPassword,
    },
    /// Issue, list and revoke a user's tokens for the API
    #[command(subcommand)]
    Token(TokenAction),
}

#[derive(clap::Args)]
struct NewPassword {
    /// The password, or - to type it or pipe it in [default: one is made up, and shown once]
    #[arg(long)]
    password: Option<String>,
}

#[derive(clap::Subcommand)]
enum TokenAction {
    /// Issue a token, which is shown once
    Issue {
        name: String,
        /// What it is for
        #[arg(long, value_name = "TEXT")]
        label: Option<String>,
        /// How long it works, such as 12h or 90d [default: until it is revoked]
        #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
        lifetime: Option<Duration>,
    },
    /// List a user's tokens
    List { name: String },
    /// Stop a token from working
    Revoke { name: String, id: String },
}

pub(crate) fn run(Options { action, connection }: &Options) -> anyhow::Result<()> {
    let (client, output) = (connection.client()?, &connection.output);
    let failed = |verb: &str, name: &str| format!("cannot {verb} {name:?}");
    match action {
        Action::List => {
            let users = client.long_list("users")?;
            let keys = ["name", "alias", "organisation", "priority", "devices", "groups"];
            output.show(&users, || listing(&users, keys))
        }
        Action::Show { name } => {
            let user = client.get(&path(["users", name])).context(failed("show", name))?;
            output.show(&user, || details(&user, USER_COLUMNS.iter().map(|it| &*it.key)))
        }
        Action::Add { name, password, groups, keys } => {
            let mut body = json!(keys.0);
            body["name"] = json!(name);
            body["groups"] = groups.iter().map(|group| group.trim()).collect();
            let add =
                |body: &Value| client.send("POST", "users", body).context(failed("add", name));
            password.set(output, "Added", body, add)
        }
        Action::Set { name, keys } => {
            ensure!(!keys.0.is_empty(), "give a key to change, such as --alias. --help lists them");
            let user = client.send("PATCH", &path(["users", name]), &json!(keys.0));
            let user = user.context(failed("change", name))?;
            output.show(&user, || format!("Changed {}.\n", words(&user["name"])))
        }
        Action::Remove { name } => {
            client.delete(&path(["users", name])).context(failed("remove", name))?;
            output.show(&json!({"removed": name}), || format!("Removed {name}.\n"))
        }
        Action::Password { name, password } => {
            let change = |body: &Value| {
                client.send("PATCH", &path(["users", name]), body).context(failed("change", name))
            };
            password.set(output, "Changed the password of", json!({}), change)
        }
        Action::Token(action) => token(&client, output, action),
    }
}

impl NewPassword {
    /// Sends it in `body`, and shows it if it was made up.
    fn set(
        &self,
        output: &Output,
        done: &str,
        mut body: Value,
        send: impl FnOnce(&Value) -> anyhow::Result<Value>,
    ) -> anyhow::Result<()> {
        body["password"] = json!(self.text()?);
        let mut user = send(&body)?;
        let mut text = format!("{done} {}.\n", words(&user["name"]));
        if let (None, Some(keys)) = (&self.password, user.as_object_mut()) {
            text += &format!(
                "The password, which cannot be shown again: {}\n",
                words(&body["password"])
            );
            keys.insert("password".into(), body["password"].take());
        }
        output.show(&user, || text)
    }

    fn text(&self) -> anyhow::Result<String> {
        Ok(match self.password.as_deref() {
            None => starter::password(),
            Some("-") if io::stdin().is_terminal() => {
                let typed = ask_secret("New password: ")?;
                ensure!(
                    ask_secret("Once more: ")? == typed,
                    "the two differ, so nothing has changed"
                );
                typed
            }
            Some("-") => io::stdin().lines().next().transpose()?.unwrap_or_default(),
            Some(given) => given.into(),
        })
    }
}

fn token(client: &Client, output: &Output, action: &TokenAction) -> anyhow::Result<()> {
    match action {
        TokenAction::Issue { name, label, lifetime } => {
            let terms = json!({"label": label, "lifetime": lifetime.map(|it| it.as_secs_f64())});
            let token = client.send("POST", &path(["users", name, "tokens"]), &terms);
            let token = token.with_context(|| format!("cannot issue a token to {name:?}"))?;
            let (id, secret) = (words(&token["id"]), words(&token["token"]));
            output.show(&token, || {
                format!("Issued {id} to {name}. It cannot be shown again:\n{secret}\n")
            })
        }
        TokenAction::List { name } => {
            let tokens = client.list::<Value>(&path(["users", name, "tokens"]));
            let tokens = tokens.with_context(|| format!("cannot list the tokens of {name:?}"))?;
            let dated = |it: &Value| json!({"id": it["id"], "label": it["label"], "created": time(&it["created"]), "expires": time(&it["expires"])});
            let rows = Vec::from_iter(tokens.iter().map(dated));
            output.show(&tokens, || listing(&rows, ["id", "created", "expires", "label"]))
        }
        TokenAction::Revoke { name, id } => {
            let revoked = client.delete(&path(["users", name, "tokens", id]));
            revoked.with_context(|| format!("cannot revoke {id:?} of {name:?}"))?;
            output.show(&json!({"revoked": id}), || format!("Revoked {id}.\n"))
        }
    }
}

fn time(milliseconds: &Value) -> String {
    let time = milliseconds.as_u64().map(|it| SystemTime::UNIX_EPOCH + Duration::from_millis(it));
    time.map_or("never".into(), |time| humantime::format_rfc3339_seconds(time).to_string())
}
