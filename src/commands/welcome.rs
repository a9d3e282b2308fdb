//! What `pressel serve` prints once it is listening: all that a newcomer needs to make a call.

use std::path::Path;

use super::output::table;
use crate::config::{Advertise, Config, Endpoint};

/// How many users and groups are shown.
const MAX_SHOWN: usize = 6;

pub(super) struct Welcome {
    file: String,
    is_new: bool,
    domain: String,
    https_port: Option<u16>,
    advertise: Advertise,
    accounts: Vec<[String; 3]>,
    groups: Vec<String>,
    example_group: Option<String>,
    keys: Vec<[String; 2]>,
}

impl Welcome {
    /// Passwords are shown only when they have just been made up.
    pub(super) fn new(
        config: &Config,
        file: &Path,
        passwords: Option<Vec<(&str, String)>>,
    ) -> Self {
        let (file, domain, keys) =
            (file.display().to_string(), config.server.domain.clone(), &config.keys);
        let accounts = config.users.iter().take(MAX_SHOWN).map(|user| {
            let password = passwords.iter().flatten().find(|(name, _)| *name == user.name);
            let password =
                password.map_or_else(|| format!("(in {file})"), |(_, password)| password.clone());
            [user.name.clone(), password, format!("sip:{}@{domain}", user.name)]
        });
        let accounts = [["User", "Password", "Address"].map(String::from)]
            .into_iter()
            .chain(accounts)
            .collect();
        let groups = config.groups.iter().take(MAX_SHOWN).map(|group| match &group.number {
            Some(number) => format!("{} (or {number})", group.name),
            None => group.name.clone(),
        });
        let keys = [
            (&keys.talk, "talk"),
            (&keys.release, "stop talking"),
            (&keys.emergency, "emergency"),
            (&keys.imminent_peril, "imminent peril"),
            (&keys.alert, "alert"),
            (&keys.cancel, "cancel what you raised"),
            (&keys.replay, "replay the last burst"),
        ];
        Self {
            is_new: passwords.is_some(),
            https_port: config.https.as_ref().map(|https| https.listen.0.port()),
            groups: groups.collect(),
            example_group: config.groups.first().map(|group| group.name.clone()),
            keys: keys.map(|(key, meaning)| [key.clone(), meaning.into()]).into(),
            advertise: config.advertise.clone(),
            accounts,
            domain,
            file,
        }
    }

    pub(super) fn text(&self, sip: &[Endpoint], url: &str) -> String {
        let Self { file, domain, .. } = self;
        let mut text = if self.is_new {
            format!("Wrote {file}, with new passwords.\n")
        } else {
            String::new()
        };
        let listen: Vec<_> = sip.iter().map(ToString::to_string).collect();
        text += &format!("Pressel is listening on {}\n\n", listen.join(" and "));

        let server = sip.first().map(|first| match first.address {
            inner if let Some(public) = self.advertise.public(inner) => public,
            any if any.ip().is_unspecified() => {
                format!("this machine's address, port {}", any.port())
            }
            address => address.to_string(),
        });
        let settings = [
            ["Server (outbound proxy)".into(), server.unwrap_or_default()],
            ["Domain (realm)".into(), domain.clone()],
        ];
        text += &format!(
            "Type this into a softphone, with one user for each phone:\n{}\n{}\n",
            table(&settings),
            table(&self.accounts)
        );
        text += &format!(
            "If the phone has no outbound proxy setting, put the server in place of {domain}.\n\n"
        );
        text += &match &self.groups[..] {
            [] => format!(
                "Dial echo to hear yourself. There is no group yet: add a [[group]] to {file}.\n\n"
            ),
            groups => format!(
                "Dial {}, or echo to hear yourself. Then press:\n{}\n",
                groups.join(", "),
                table(&self.keys)
            ),
        };
        if let (Some([user, ..]), Some(group), Some(first)) =
            (self.accounts.get(1), &self.example_group, sip.first())
        {
            text += &format!(
                "With no softphone: pressel radio {user} --group {group} --server {first} --domain {domain}\n"
            );
        }
        text += &format!("The console is at {url}/ (log in as a user; each tab can be another)\n");
        if let Some(port) = self.https_port {
            text += &format!("From other machines, use https:// with port {port}.\n");
        }
        if sip.iter().all(|endpoint| endpoint.address.ip().is_loopback()) {
            text += &format!(
                "Only this machine can connect. To open it to the LAN, put the machine's address in place of the loopback one\nunder [sip] and [media] in {file}.\n"
            );
        }
        text + "\n"
    }
}
