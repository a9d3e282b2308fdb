//! What the store holds. These shapes are its format: change one only with a migration.

use std::net::SocketAddr;

use pressel_arbiter::{Condition, Position};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::calls::{DialogRecord, Pulse};
use super::shared::{Entry, Membership};
use crate::config::Endpoint;
use crate::directory::{GroupEntry, RegroupEntry, UserEntry};

/// A row of one table, kept as JSON.
pub(crate) trait Record: Serialize + DeserializeOwned {
    const TABLE: &'static str;

    /// In lower case, since a name means the same in any.
    fn key(&self) -> String;
}

macro_rules! records {
    ($($record:ty, $table:literal, |$it:ident| $key:expr;)*) => {
        $(impl Record for $record {
            const TABLE: &'static str = $table;

            fn key(&self) -> String {
                let $it = self;
                $key.to_ascii_lowercase()
 }
        })*
    };
}

records! {
    UserEntry, "users", |it| it.name;
    GroupEntry, "groups", |it| it.name;
    InFile<UserEntry>, "users-in-file", |it| it.0.key();
    InFile<GroupEntry>, "groups-in-file", |it| it.0.key();
    InAnyFile<UserEntry>, "users-in-any-file", |it| it.0.key();
    InAnyFile<GroupEntry>, "groups-in-any-file", |it| it.0.key();
    Membership, "membership", |_it| "membership";
    Entry, "entries", |it| it.key;
    RegroupRecord, "regroups", |it| it.entry.name;
    FormerName, "former-names", |it| it.name;
    Secret, "secrets", |it| it.purpose;
    TokenRecord, "tokens", |it| it.hash;
    SessionRecord, "sessions", |it| it.hash;
    Registrations, "registrations", |it| it.user;
    DialogRecord, "dialogs", |it| it.tag;
    Pulse, "pulse", |_it| "pulse";
    UserState, "user-states", |it| it.user;
    ConditionRecord, "conditions", |it| format!("{} {}", it.group, it.condition.class().name());
    EmergencyRecord, "emergencies", |it| it.name;
    AlertRecord, "alerts", |it| format!("{} {} {}", it.target, it.verified, it.sender);
}

/// A user, group or regroup that was removed, and when.
#[derive(Serialize, Deserialize)]
pub(crate) struct FormerName {
    pub(crate) name: String,
    pub(crate) until: u64,
}

/// Something random that must stay the same from one start to the next.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Secret {
    pub(crate) purpose: String,
    pub(crate) value: String,
}

/// An entry as the config file last gave it.
#[derive(Serialize, Deserialize)]
pub(crate) struct InFile<E>(pub(crate) E);

/// The same for the file of whichever node of a cluster last gave it.
#[derive(Serialize, Deserialize)]
pub(crate) struct InAnyFile<E>(pub(crate) E);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct RegroupRecord {
    pub(crate) creator: String,
    /// Whether the creator has been removed since.
    #[serde(default)]
    pub(crate) orphaned: bool,
    pub(crate) entry: RegroupEntry,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct TokenRecord {
    /// SHA-256 of the secret, in hexadecimal.
    pub(crate) hash: String,
    pub(crate) user: String,
    pub(crate) label: Option<String>,
    pub(crate) created: u64,
    pub(crate) expires: Option<u64>,
}

/// A browser's log-in.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SessionRecord {
    /// SHA-256 of the secret, in hexadecimal.
    pub(crate) hash: String,
    pub(crate) user: String,
    /// The same of the secret together with the user's password.
    pub(crate) seal: String,
    pub(crate) created: u64,
}

/// A user's devices. They are what affiliates the user to their groups.
#[derive(Serialize, Deserialize)]
pub(crate) struct Registrations {
    pub(crate) user: String,
    pub(crate) devices: Vec<DeviceRecord>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct DeviceRecord {
    pub(crate) uri: String,
    pub(crate) subscriber: Option<Subscriber>,
    pub(crate) instance: Option<String>,
    pub(crate) local: SocketAddr,
    pub(crate) remote: Endpoint,
    pub(crate) route: Option<String>,
    #[serde(default)]
    pub(crate) behind_nat: bool,
    pub(crate) radio: bool,
    pub(crate) max_bursts: Option<usize>,
    pub(crate) accepts_text: bool,
    #[serde(default)]
    pub(crate) service: Service,
    /// In milliseconds since 1970, as are all times here. This is by the steady clock.
    pub(crate) expires: u64,
}

/// A user as an IMS core knows them.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Subscriber {
    /// The public identity that the core is asked for.
    pub(crate) identity: String,
    pub(crate) warrant: Warrant,
    /// Their P-Charging-Function-Addresses.
    pub(crate) charging: Option<String>,
}

/// Why a public identity is taken to be a user's.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Warrant {
    /// The directory gives the user this URI: the identity, or one that the core associates with it.
    Listed(String),
    /// It is nobody's, and the user has logged on at it with an access token.
    Token,
}

/// What a device has said by service authorisation (TS 24.379 7.3).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Service {
    /// Nothing. It is served for being registered.
    #[default]
    Unasked,
    /// That it is an MCPTT client.
    Authorised,
    /// That, and that it answers calls by itself.
    Automatic,
    /// That, and that its user answers.
    Manual,
    /// That it wants nothing more, though it stays registered.
    LoggedOff,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct UserState {
    pub(crate) user: String,
    pub(crate) selected: Option<String>,
    pub(crate) latched: bool,
    /// The groups that the user has chosen not to follow.
    #[serde(default)]
    pub(crate) left: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ConditionRecord {
    pub(crate) group: String,
    pub(crate) condition: Condition,
    pub(crate) initiators: Vec<String>,
    /// By the steady clock.
    pub(crate) since: u64,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Alert)]
pub(crate) struct AlertRecord {
    pub(crate) sender: String,
    /// Whether the sender proved who they are.
    pub(crate) verified: bool,
    pub(crate) target: String,
    /// Whether that is a group. If not, it is a user.
    #[serde(default, rename = "to-group")]
    pub(crate) to_group: bool,
    #[schema(value_type = Option<[f64; 2]>)]
    pub(crate) position: Option<Position>,
    pub(crate) radius: Option<f64>,
}

/// A note on an alert, or on one user's part in a condition.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct EmergencyRecord {
    /// What was raised, where and by whom.
    pub(crate) name: String,
    pub(crate) id: u64,
    pub(crate) since: u64,
    pub(crate) acknowledged: Option<Acknowledgement>,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub(crate) struct Acknowledgement {
    pub(crate) by: String,
    /// In milliseconds since 1970.
    pub(crate) at: u64,
}

/// One of the arbiter's decisions, or something that an administrator did.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct Event {
    /// Each event has a higher one than the last.
    pub(crate) id: u64,
    /// In milliseconds since 1970.
    pub(crate) at: u64,
    /// Whom it is about.
    pub(crate) user: Option<String>,
    /// The other user in a private call, or the one that an alert is for.
    pub(crate) peer: Option<String>,
    /// A group's name, or a private call's.
    pub(crate) call: Option<String>,
    pub(crate) leg: Option<u64>,
    pub(crate) call_id: Option<String>,
    pub(crate) verdict: String,
    pub(crate) detail: Option<String>,
    pub(crate) rule: String,
    /// Who else had a hand in it.
    pub(crate) by: Option<String>,
    /// The user's rank, and the one that it was compared with.
    pub(crate) ranks: Option<[String; 2]>,
    /// Whether its group was closed at the time.
    pub(crate) closed: bool,
    /// Whether it is for administrators alone.
    pub(crate) audit: bool,
    /// Whether it is kept from its peer, who was monitored, whatever their rights.
    pub(crate) covert: bool,
}

impl Event {
    /// Something that `by` did by their rights.
    pub(crate) fn audit(verdict: &str, detail: Option<String>, by: &str) -> Self {
        let rule = pressel_arbiter::Rule::Authorised.name().into();
        Self {
            verdict: verdict.into(),
            detail,
            rule,
            by: Some(by.into()),
            audit: true,
            ..Self::default()
        }
    }

    /// Whether it says what its user is listening to.
    pub(crate) fn is_personal(&self) -> bool {
        self.verdict == "hears"
    }
    /// Whether the user did not get, or did not keep, what they wanted.
    pub(crate) fn is_setback(&self) -> bool {
        match &*self.verdict {
            "denied" | "queued" | "cut-off" | "refused" | "waiting" | "ended" | "barred" => true,
            "released" => self.rule == pressel_arbiter::Rule::NoMedia.name(),
            _ => false,
        }
    }
}
