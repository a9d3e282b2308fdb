//! A user and a group as people write them down: the same in the config file and in the store.

use std::fmt;
use std::num::NonZeroUsize;

use pressel_arbiter::{GroupKind, PerilUnderEmergency, Position, Right, Rights};
use pressel_sip::Ha1;
use serde::{Deserialize, Serialize};

use crate::config::{Dscp, Seconds};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct UserEntry {
    pub(crate) name: String,
    /// Only ever read, and dropped as soon as it is hashed.
    #[serde(skip_serializing)]
    pub(crate) password: Option<Password>,
    pub(crate) digest: Option<Digest>,
    pub(crate) alias: Option<String>,
    pub(crate) organisation: Option<String>,
    #[serde(default)]
    pub(crate) priority: u8,
    #[serde(default)]
    pub(crate) call_priority: u8,
    #[serde(default)]
    pub(crate) top_of_queue: bool,
    rights: Option<Vec<Right>>,
    #[serde(default)]
    pub(crate) floor: Asking,
    /// Unless it is given, phones get all texts, and radios only if they accept plain text.
    pub(crate) texts: Option<Verbosity>,
    #[serde(default)]
    pub(crate) monitor: Vec<String>,
    /// N6.
    pub(crate) max_calls: Option<NonZeroUsize>,
    /// N4.
    pub(crate) max_bursts: Option<NonZeroUsize>,
    pub(crate) emergency_group: Option<String>,
    pub(crate) peril_group: Option<String>,
    pub(crate) alert_target: Option<String>,
    /// In metres.
    pub(crate) alert_radius: Option<f64>,
    #[serde(default)]
    pub(crate) alert_on_emergency: bool,
    /// How the user learns that their own alert was received.
    #[serde(default)]
    pub(crate) alert_receipt: Signal,
    /// How the user learns of others' alerts.
    #[serde(default)]
    pub(crate) alert_notice: Signal,
    /// What the user may change that to. With none, it is the administrator's choice alone.
    #[serde(default)]
    pub(crate) alert_notice_choices: Vec<Signal>,
    pub(crate) position: Option<Position>,
}

impl UserEntry {
    /// Stands in for someone who has left the directory while something that they raised stands.
    pub(crate) fn departed(name: &str) -> Self {
        Self { name: name.into(), rights: Some(Vec::new()), ..Self::default() }
    }

    pub(crate) fn hash_password(&mut self, realm: &str) {
        if let Some(Password(password)) = self.password.take().filter(|it| !it.is_empty()) {
            let bare = Ha1::new(&self.name, realm, &password).to_bytes();
            let with_domain = Ha1::with_domain(&self.name, realm, &password).to_bytes();
            self.digest = Some(Digest { bare, with_domain });
        }
    }

    pub(crate) fn listed_rights(&self) -> &[Right] {
        self.rights.as_deref().unwrap_or(&Rights::USUAL)
    }

    pub(crate) fn rights(&self) -> Rights {
        self.listed_rights().iter().copied().collect()
    }
}

#[derive(Clone, PartialEq, Deserialize)]
pub(crate) struct Password(String);

impl Password {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password(..)")
    }
}

/// The digest hashes for the two ways in which phones give a user name.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Digest {
    bare: [u8; 16],
    with_domain: [u8; 16],
}

impl Digest {
    pub(crate) fn ha1(self, with_domain: bool) -> Ha1 {
        Ha1::from_bytes(if with_domain { self.with_domain } else { self.bare })
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Digest(..)")
    }
}

/// How a plain phone asks for the floor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Asking {
    #[default]
    Keys,
    Voice,
}

/// Which texts a user is sent, fewest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Verbosity {
    Off,
    /// Conditions and alerts.
    Urgent,
    All,
}

/// How something is brought to a user's notice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Signal {
    #[default]
    Both,
    Text,
    Tone,
    None,
}

impl Signal {
    pub(crate) fn shows(self) -> bool {
        matches!(self, Self::Both | Self::Text)
    }

    pub(crate) fn sounds(self) -> bool {
        matches!(self, Self::Both | Self::Tone)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct GroupEntry {
    pub(crate) name: String,
    pub(crate) number: Option<String>,
    pub(crate) alias: Option<String>,
    pub(crate) organisation: Option<String>,
    #[serde(default)]
    pub(crate) kind: GroupKind,
    #[serde(default)]
    pub(crate) priority: u8,
    #[serde(default)]
    pub(crate) may_preempt: bool,
    /// For its normal calls, in place of the server's.
    pub(crate) dscp: Option<Dscp>,
    #[serde(default)]
    pub(crate) members: Vec<String>,
    /// The groups beneath it, whose members are its members too.
    #[serde(default)]
    pub(crate) groups: Vec<String>,
    /// A broadcast ends all the calls beneath it; a System Call, its members' group calls.
    #[serde(default)]
    pub(crate) ends_calls: bool,
    #[serde(default)]
    pub(crate) ends_groups: Vec<String>,
    /// Unless it is given, as its organisation says.
    pub(crate) record: Option<bool>,
    pub(crate) talk_limit: Option<Seconds>,
    pub(crate) hang_time: Option<Seconds>,
    pub(crate) emergency_limit: Option<Seconds>,
    pub(crate) peril_limit: Option<Seconds>,
    pub(crate) peril_under_emergency: Option<PerilUnderEmergency>,
}
