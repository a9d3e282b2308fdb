//! The users and groups of a load: what they are called, and the config that has them.

use std::fmt::{self, Write};
use std::net::SocketAddr;

use anyhow::ensure;

/// Users who take turns at joining and leaving, and at raising emergencies.
const CALLERS: u32 = 1000;
const VICTIMS: u32 = 16;
/// The members of a group who take turns at talking: its first.
pub(super) const TALKERS: u32 = 2;
const MAX_USERS: u64 = 1_000_000;

#[derive(clap::Args)]
#[command(next_help_heading = "Users (the same as for --print-config)")]
pub(super) struct Town {
    /// Group calls in progress
    #[arg(long, default_value_t = 10)]
    pub(super) groups: u32,
    /// Radios in each of them
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u32).range(2..))]
    pub(super) members: u32,
    /// Further users, who only register
    #[arg(long, default_value_t = 0, value_name = "USERS")]
    pub(super) idle: u32,
    /// What the listeners have. The talkers have G.711, so the server transcodes any other
    #[arg(long, value_enum, default_value = "pcmu")]
    pub(super) codec: Codec,
    /// The server's domain
    #[arg(long, default_value = "ptt.test", value_parser = crate::radio::domain)]
    pub(super) domain: String,
    /// Every user's password
    #[arg(long, default_value = "load", env = "PRESSEL_PASSWORD", hide_env_values = true)]
    pub(super) password: String,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Codec {
    Pcmu,
    G722,
    Opus,
}

/// Whoever sends a request. Each call and each emergency has a number of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Who {
    Radio(u32),
    Idle(u32),
    Caller(u32),
    Victim(u32),
    /// Not in the directory.
    Impostor(u32),
}

impl Who {
    /// The radio of this name.
    pub(super) fn radio(name: &str) -> Option<Self> {
        name.strip_prefix("load-radio-")?.parse().ok().map(Self::Radio)
    }
}

/// The user's name.
impl fmt::Display for Who {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Radio(number) => write!(f, "load-radio-{number}"),
            Self::Idle(number) => write!(f, "load-idle-{number}"),
            Self::Caller(number) => write!(f, "load-caller-{}", number % CALLERS),
            Self::Victim(number) => write!(f, "load-victim-{}", number % VICTIMS),
            Self::Impostor(number) => write!(f, "load-impostor-{number}"),
        }
    }
}

impl Town {
    pub(super) fn check(&self) -> anyhow::Result<()> {
        let users = u64::from(self.groups) * u64::from(self.members) + u64::from(self.idle);
        ensure!(users <= MAX_USERS, "that makes {users} users. Ask for {MAX_USERS} or fewer");
        Ok(())
    }

    pub(super) fn radios(&self) -> u32 {
        self.groups * self.members
    }

    /// Callers keep out of the first group if there is another, since emergencies go to that.
    pub(super) fn group_of(&self, who: Who) -> u32 {
        match who {
            Who::Radio(number) => number / self.members,
            Who::Caller(number) if self.groups > 1 => 1 + number % CALLERS % (self.groups - 1),
            _ => 0,
        }
    }

    pub(super) fn is_talker(&self, who: Who) -> bool {
        matches!(who, Who::Radio(number) if number % self.members < TALKERS)
    }

    pub(super) fn group_name(group: u32) -> String {
        format!("load-{group}")
    }

    pub(super) fn config(&self, server: SocketAddr) -> String {
        let text = |text: &str| toml::Value::from(text);
        let (domain, password) = (text(&self.domain), text(&self.password));
        let mut config = format!(
            "# For pressel load. All its users have one password, so keep it off real networks.\n\n\
             [server]\ndomain = {domain}\ndata-dir = \"load-data\"\n\n\
             [sip]\nlisten = [\"udp:{server}\"]\n"
        );
        let mut groups = vec![Vec::new(); self.groups as usize];
        let callers = (0..CALLERS).map(Who::Caller).chain((0..VICTIMS).map(Who::Victim));
        for who in (0..self.radios()).map(Who::Radio).chain(callers) {
            let Some(group) = groups.get_mut(self.group_of(who) as usize) else { break };
            let rights = if matches!(who, Who::Caller(_)) { "rights = []\n" } else { "" };
            _ = write!(config, "\n[[user]]\nname = \"{who}\"\npassword = {password}\n{rights}");
            group.push(who);
        }
        let idle = Vec::from_iter((0..self.idle).map(Who::Idle));
        for who in &idle {
            _ = write!(config, "\n[[user]]\nname = \"{who}\"\npassword = {password}\n");
        }
        let all = groups.iter().map(Vec::as_slice).chain(idle.chunks(self.members as usize));
        for (members, group) in all.zip(0..) {
            let members = Vec::from_iter(members.iter().map(|who| format!("\"{who}\""))).join(", ");
            let name = Self::group_name(group);
            _ = write!(
                config,
                "\n[[group]]\nname = \"{name}\"\nkind = \"chat\"\nmembers = [{members}]\n"
            );
        }
        config
    }
}
