//! The users, groups and limits that scenarios start from.

use super::disk::Rows;
use crate::config::Config;
use crate::directory::{GroupEntry, UserEntry};
use crate::server::load;
use crate::store::{Store, Write};

pub(super) const DISPATCHER: &str = "dana";
pub(super) const USERS: [&str; 6] = ["alice", "bob", "carol", "dave", "erin", DISPATCHER];
/// Those in which members talk.
pub(super) const GROUPS: [&str; 3] = ["fire", "police", "secret"];
pub(super) const PASSWORD: &str = "secret";

const RIGHTS: &str = r#""emergency", "imminent-peril", "alert", "private-call""#;

pub(super) struct Town {
    pub(super) config: Config,
    pub(super) rows: Rows,
}

impl Town {
    pub(super) fn all() -> Vec<Self> {
        let variants = [
            ["", "", ""],
            ["[limits]\nmax-calls = 2\nmax-legs = 6\nqueue-time = 5", "", "may-preempt = true"],
            [
                "[floor]\npreemption-grace = 1\ntalk-limit = 5\nhang-time = 3",
                r#"emergency-group = "police""#,
                "",
            ],
            [
                "",
                "max-calls = 1\nalert-on-emergency = true",
                "required = [\"bob\"]\nacknowledge-timeout = 2",
            ],
        ];
        variants.into_iter().map(Self::new).collect()
    }

    /// Each is further TOML: tables, keys of Alice's, and keys of the group fire.
    fn new([tables, alice, fire]: [&str; 3]) -> Self {
        let text = format!(
            r#"
            sip = {{ listen = ["udp:192.0.2.1:5060", "tcp:192.0.2.1:5060"], max-udp-request = 0 }}
            {tables}
            [[user]]
            name = "alice"
            password = "{PASSWORD}"
            {alice}
            [[user]]
            name = "bob"
            password = "{PASSWORD}"
            priority = 5
            rights = [{RIGHTS}, "override", "broadcast"]
            [[user]]
            name = "carol"
            password = "{PASSWORD}"
            [[user]]
            name = "dave"
            password = "{PASSWORD}"
            [[user]]
            name = "erin"
            password = "{PASSWORD}"
            rights = ["private-call"]
            [[user]]
            name = "{DISPATCHER}"
            password = "{PASSWORD}"
            rights = [{RIGHTS}, "dispatch", "cancel-any", "regroup", "broadcast", "system-call"]
            [[group]]
            name = "fire"
            members = ["alice", "bob", "carol"]
            {fire}
            [[group]]
            name = "police"
            kind = "chat"
            members = ["alice", "dave", "erin", "{DISPATCHER}"]
            [[group]]
            name = "secret"
            closed = true
            priority = 9
            members = ["bob", "dave"]
            [[group]]
            name = "all"
            kind = "broadcast"
            groups = ["fire", "police"]
            [[group]]
            name = "siren"
            kind = "system"
            ends-calls = true
            groups = ["fire", "police"]
            "#
        );
        let (mut config, store) = (Config::parse(text.as_bytes()).unwrap(), Store::in_memory());
        load(&mut config, &store).unwrap();
        let (users, groups) =
            (store.all::<UserEntry>().unwrap(), store.all::<GroupEntry>().unwrap());
        let mut rows = Rows::default();
        rows.apply(users.iter().map(Write::put).chain(groups.iter().map(Write::put)));
        Self { config, rows }
    }
}
