//! The config file: what it may say, and reading it strictly.

mod check;
mod error;
mod recording;
mod sections;
pub(crate) mod starter;
#[cfg(test)]
mod tests;
mod text;
mod values;
mod wording;

use std::path::Path;

use serde::Deserialize;

pub(crate) use self::error::ConfigError;
use self::error::Problem;
pub(crate) use self::recording::Recording;
use self::sections::{Alerts, Floor, Http, Limits, Media, Priorities, Server};
pub(crate) use self::sections::{Events, Keys, Organisation, Sip};
pub(crate) use self::values::{Dscp, Endpoint, Seconds};
pub(crate) use self::wording::{Texts, fill};
use crate::directory::{GroupEntry, UserEntry};

/// The file that `pressel serve` looks for, and writes if it is not there.
pub(crate) const DEFAULT_FILE: &str = "pressel.toml";

/// A config that has passed every check. Its users have digest hashes in place of passwords.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Config {
    pub(crate) server: Server,
    pub(crate) sip: Sip,
    pub(crate) media: Media,
    pub(crate) http: Http,
    pub(crate) limits: Limits,
    pub(crate) floor: Floor,
    pub(crate) call_priority: pressel_arbiter::TypePriorities,
    pub(crate) resource_priority: Priorities,
    pub(crate) keys: Keys,
    pub(crate) texts: Texts,
    pub(crate) alerts: Alerts,
    pub(crate) events: Events,
    pub(crate) recording: Recording,
    #[serde(rename = "organisation")]
    pub(crate) organisations: Vec<Organisation>,
    #[serde(rename = "user")]
    pub(crate) users: Vec<UserEntry>,
    #[serde(rename = "group")]
    pub(crate) groups: Vec<GroupEntry>,
}

impl Config {
    /// Reads `file`. A relative `data-dir` is taken from the folder that the file is in.
    pub(crate) fn load(file: &Path) -> Result<Self, ConfigError> {
        let bytes = std::fs::read(file).map_err(|cause| ConfigError::unreadable(file, &cause))?;
        let mut config =
            Self::parse(&bytes).map_err(|problems| ConfigError::new(file, problems))?;
        config.server.data_dir = file.with_file_name("").join(&config.server.data_dir);
        Ok(config)
    }

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, Vec<Problem>> {
        let text = text::decode(bytes).map_err(|problem| vec![problem])?;
        let mut config: Self =
            toml::from_str(&text).map_err(|cause| vec![Problem::from_toml(&text, &cause)])?;
        let faults = check::check(&config);
        if !faults.is_empty() {
            return Err(Problem::from_faults(&text, faults));
        }
        for user in &mut config.users {
            user.hash_password(&config.server.domain);
        }
        Ok(config)
    }
}
