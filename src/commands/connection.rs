//! The options that say which server a command is for, and who is asking.

use std::env;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::client::Client;
use super::local_access::LocalAccess;
use super::output::Output;
use crate::config::{self, DEFAULT_FILE};
use crate::radio::ask_secret;
use crate::store::{Store, StoreError};

#[derive(clap::Args)]
#[command(next_help_heading = "Server (on its own machine, none of these is needed)")]
pub(super) struct Connection {
    /// The server's config file, which leads to its data folder
    #[arg(long, short, global = true, value_name = "FILE", env = "PRESSEL_CONFIG", default_value = DEFAULT_FILE)]
    config: PathBuf,
    /// The server's data folder, if the config does not lead to it
    #[arg(long, global = true, value_name = "FOLDER")]
    data_dir: Option<PathBuf>,
    /// The address of a server elsewhere, such as https://ptt.example.org:8443
    #[arg(long, global = true, env = "PRESSEL_URL")]
    url: Option<String>,
    /// Act as this user, whose password is asked for unless PRESSEL_PASSWORD has it [env: PRESSEL_USER]
    #[arg(
        long = "user",
        short = 'u',
        global = true,
        value_name = "NAME",
        conflicts_with = "token"
    )]
    login: Option<String>,
    /// Act as this token's user [env: PRESSEL_TOKEN]
    #[arg(long, global = true)]
    token: Option<String>,
    /// Trust the certificates in this PEM file, and not the system's
    #[arg(long, global = true, value_name = "FILE", env = "PRESSEL_CA")]
    ca: Option<PathBuf>,
    #[command(flatten)]
    pub(super) output: Output,
}

/// For the commands that can also read a stopped server's store.
pub(super) enum Reached {
    Running(Client),
    Stopped { store: Store, domain: String },
}

impl Connection {
    pub(super) fn client(&self) -> anyhow::Result<Client> {
        let authorization = self.authorization()?;
        let Some(url) = self.url() else {
            let LocalAccess { url, token } = self.local_access()?;
            return Client::new(&url, authorization.unwrap_or(format!("Bearer {token}")), None);
        };
        let who = "say who you are with --user NAME or --token TOKEN, or set PRESSEL_TOKEN";
        Client::new(url, authorization.context(who)?, self.ca.as_deref())
    }

    pub(super) fn reach(&self) -> anyhow::Result<Reached> {
        if self.is_operator() {
            let folder = self.folder()?;
            let shown = folder.display();
            ensure!(
                Store::exists_in(&folder),
                "there is no store in {shown}. Has the server run with this config?"
            );
            match Store::open(&folder) {
                Err(StoreError::InUse) => {}
                opened => {
                    let store =
                        opened.with_context(|| format!("cannot use the store in {shown}"))?;
                    let domain =
                        config::salvage(&self.config).map(|it| it.domain).unwrap_or_default();
                    return Ok(Reached::Stopped { store, domain });
                }
            }
        }
        self.client().map(Reached::Running)
    }

    pub(super) fn is_operator(&self) -> bool {
        self.url().is_none() && self.identity() == (None, None)
    }

    fn url(&self) -> Option<&str> {
        self.url.as_deref().filter(|url| !url.is_empty())
    }

    /// A token and a user's name. What the command line says goes before all the environment.
    fn identity(&self) -> (Option<String>, Option<String>) {
        match (self.token.clone(), self.login.clone()) {
            (None, None) => (variable("PRESSEL_TOKEN"), variable("PRESSEL_USER")),
            given => given,
        }
    }

    fn authorization(&self) -> anyhow::Result<Option<String>> {
        let user = match self.identity() {
            (Some(token), _) => return Ok(Some(format!("Bearer {}", token.trim()))),
            (None, Some(user)) => user,
            (None, None) => return Ok(None),
        };
        let password = match variable("PRESSEL_PASSWORD") {
            Some(password) => password,
            None if io::stdin().is_terminal() => ask_secret(&format!("Password for {user}: "))?,
            None => bail!("there is no password for {user}. Set PRESSEL_PASSWORD, or give --token"),
        };
        Ok(Some(format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")))))
    }

    fn folder(&self) -> anyhow::Result<PathBuf> {
        let from_config = || config::salvage(&self.config).map(|server| server.data_dir);
        self.data_dir.clone().map_or_else(from_config, Ok).with_context(|| {
            let file = self.config.display();
            format!(
                "run this in the server's folder, or give --config or --url. Cannot read {file}"
            )
        })
    }

    fn local_access(&self) -> anyhow::Result<LocalAccess> {
        let folder = self.folder()?;
        LocalAccess::load(&folder).map_err(|cause| {
            let remedy = match cause.kind() {
                io::ErrorKind::PermissionDenied => {
                    "Run this as the server's own user, or give --url"
                }
                _ => "Start one with `pressel serve`, or give --data-dir or --url",
            };
            anyhow::anyhow!("cannot find a server through {}: {cause}. {remedy}", folder.display())
        })
    }
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}
