//! A user and a group as people write them down: the same in the config file and in the store.

use std::fmt;
use std::num::NonZeroUsize;

use pressel_arbiter::{GroupKind, PerilUnderEmergency, Position, Right, Rights, Unacknowledged};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::digest::{Digest, DigestAlgorithm};
use super::table::Entry;
use crate::config::{Dscp, Seconds};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct UserEntry {
    #[schema(required = false)]
    pub(crate) name: String,
    /// Only ever read, and dropped as soon as it is hashed.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, write_only)]
    pub(crate) password: Option<Password>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(ignore, value_type = Object)]
    pub(crate) digest: Option<Digest>,
    /// The only one that the user's devices are offered, and may use.
    #[serde(default)]
    pub(crate) digest_algorithm: DigestAlgorithm,
    pub(crate) alias: Option<String>,
    pub(crate) organisation: Option<String>,
    /// The SIP and tel URIs by which an IMS core knows the user.
    #[serde(default)]
    pub(crate) identities: Vec<String>,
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
    #[schema(value_type = Option<usize>, minimum = 1)]
    pub(crate) max_calls: Option<NonZeroUsize>,
    /// N4.
    #[schema(value_type = Option<usize>, minimum = 1)]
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
    /// Latitude and longitude, until a device says otherwise.
    #[schema(value_type = Option<[f64; 2]>)]
    pub(crate) position: Option<Position>,
}

impl Entry for UserEntry {
    fn name(&self) -> &str {
        &self.name
    }
}

impl UserEntry {
    pub(super) fn called(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// The entry as people may see it: with its rights spelt out, and no secret.
    pub(crate) fn shown(&self) -> Self {
        Self { digest: None, rights: Some(self.listed_rights().into()), ..self.clone() }
    }

    pub(crate) fn hash_password(&mut self, realm: &str) {
        if let Some(Password(password)) = self.password.take().filter(|it| !it.is_empty()) {
            self.digest = Some(Digest::new(&self.name, realm, &password));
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

/// A password is hashed before its entry goes anywhere, so this is only a guard.
impl Serialize for Password {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_none()
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password(..)")
    }
}

/// How a plain phone asks for the floor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Asking {
    #[default]
    Keys,
    Voice,
}

/// Which texts a user is sent, fewest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Verbosity {
    Off,
    /// Conditions and alerts.
    Urgent,
    All,
}

/// How something is brought to a user's notice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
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

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct GroupEntry {
    #[schema(required = false)]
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
    #[schema(value_type = Option<u8>, maximum = 63)]
    pub(crate) dscp: Option<Dscp>,
    #[serde(default)]
    pub(crate) members: Vec<String>,
    /// With those of the groups beneath it.
    #[schema(value_type = Option<usize>, minimum = 1)]
    pub(crate) max_members: Option<NonZeroUsize>,
    /// Hidden from all but its members, whatever their rights.
    #[serde(default)]
    pub(crate) closed: bool,
    /// No device joins or hears it without SRTP, keyed over TLS.
    #[serde(default)]
    pub(crate) require_srtp: bool,
    /// The groups beneath it, whose members are its members too.
    #[serde(default)]
    pub(crate) groups: Vec<String>,
    /// A broadcast ends all the calls beneath it; a System Call, its members' group calls.
    #[serde(default)]
    pub(crate) ends_calls: bool,
    #[serde(default)]
    pub(crate) ends_groups: Vec<String>,
    /// The members who must acknowledge a call before anyone talks in it.
    #[serde(default)]
    pub(crate) required: Vec<String>,
    /// So must every member here: `LAT:LON:METRES`, or three or more `LAT:LON` joined by `/`.
    pub(crate) required_area: Option<String>,
    #[schema(value_type = Option<f64>)]
    pub(crate) acknowledge_timeout: Option<Seconds>,
    pub(crate) unacknowledged: Option<Unacknowledged>,
    /// Unless it is given, as its organisation says.
    pub(crate) record: Option<bool>,
    #[schema(value_type = Option<f64>)]
    pub(crate) talk_limit: Option<Seconds>,
    #[schema(value_type = Option<f64>)]
    pub(crate) hang_time: Option<Seconds>,
    #[schema(value_type = Option<f64>)]
    pub(crate) emergency_limit: Option<Seconds>,
    #[schema(value_type = Option<f64>)]
    pub(crate) peril_limit: Option<Seconds>,
    pub(crate) peril_under_emergency: Option<PerilUnderEmergency>,
}

impl Entry for GroupEntry {
    fn name(&self) -> &str {
        &self.name
    }
}
