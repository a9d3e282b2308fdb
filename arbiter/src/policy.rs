//! What the administrator has decided in advance.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{AlertTarget, Area, Class, Condition, GroupId, OrganisationId, Position, UserId};

/// Something that a user may be allowed to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub enum Right {
    /// Raise an emergency.
    Emergency,
    /// Raise imminent peril.
    ImminentPeril,
    /// Send an emergency alert.
    Alert,
    /// Call another user.
    PrivateCall,
    /// Cut off a normal talker of lower priority.
    Override,
    /// Cancel what others raised.
    CancelAny,
    /// Make a broadcast call.
    Broadcast,
    /// Make a System Call.
    SystemCall,
    /// Create and remove regroups.
    Regroup,
    /// Watch and steer groups without being a member.
    Dispatch,
    /// Listen to members without their noticing.
    DiscreetListen,
    /// Make a device transmit.
    AmbientListen,
    /// Talk with no server.
    OffNetwork,
    /// Manage the directory.
    Admin,
}

impl From<Condition> for Right {
    fn from(condition: Condition) -> Self {
        match condition {
            Condition::ImminentPeril => Self::ImminentPeril,
            Condition::Emergency => Self::Emergency,
        }
    }
}

/// A set of rights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rights(u32);

impl Rights {
    /// What a user may do unless the administrator says otherwise.
    pub const USUAL: [Right; 4] =
        [Right::Emergency, Right::ImminentPeril, Right::Alert, Right::PrivateCall];

    /// Whether the set holds `right`.
    pub fn has(self, right: Right) -> bool {
        self.0 & (1 << right as u32) != 0
    }
}

impl Default for Rights {
    fn default() -> Self {
        Self::USUAL.into_iter().collect()
    }
}

impl FromIterator<Right> for Rights {
    fn from_iter<I: IntoIterator<Item = Right>>(rights: I) -> Self {
        Self(rights.into_iter().fold(0, |set, right| set | 1 << right as u32))
    }
}

/// How a group's call reaches its members.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub enum GroupKind {
    /// Members are called.
    #[default]
    Prearranged,
    /// Members dial in, and are called only for a condition.
    Chat,
    /// One user talks to the members of several groups.
    Broadcast,
    /// One user talks to chosen users, above every other call.
    System,
}

impl GroupKind {
    /// The right needed to start a call, for the kinds in which only the caller talks.
    pub fn announcing_right(self) -> Option<Right> {
        match self {
            Self::Prearranged | Self::Chat => None,
            Self::Broadcast => Some(Right::Broadcast),
            Self::System => Some(Right::SystemCall),
        }
    }
}

/// A group that a user may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Membership {
    /// The group.
    pub group: GroupId,
    /// Its kind.
    pub kind: GroupKind,
    /// The regroup that takes its calls for now.
    pub regrouped: Option<GroupId>,
    /// If it is itself a regroup: whether the user made it. Only its creator talks in a one-way one.
    pub creator: Option<bool>,
    /// The same as the group's [`GroupPolicy::requires_srtp`].
    pub requires_srtp: bool,
}

impl Membership {
    /// In a lasting group that takes its own calls.
    pub fn new(group: GroupId, kind: GroupKind) -> Self {
        Self { group, kind, regrouped: None, creator: None, requires_srtp: false }
    }
}

/// A user, as far as decisions go.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct UserPolicy {
    /// Priority on the floor.
    pub priority: u8,
    /// The least priority of a call that this user starts.
    pub call_priority: u8,
    /// What the user may do.
    pub rights: Rights,
    /// Whether the user queues ahead of others of the same class.
    pub top_of_queue: bool,
    /// Whose limits the user's calls count against, where the group names nobody.
    pub organisation: Option<OrganisationId>,
    /// The groups that the user may use.
    pub groups: Vec<Membership>,
    /// The further groups that a dispatcher may hear and talk on, from a console.
    pub supervised: Vec<Membership>,
    /// Which group is heard when bursts rank equally, first to last.
    pub monitoring_order: Vec<GroupId>,
    /// Where emergencies go instead of the selected group.
    pub emergency_group: Option<GroupId>,
    /// Where imminent peril goes instead of the selected group.
    pub peril_group: Option<GroupId>,
    /// Where alerts go instead of the selected group.
    pub alert_target: Option<AlertTarget>,
    /// Alerts also reach everyone this near, in metres.
    pub alert_radius: Option<f64>,
    /// Whether raising an emergency also sends an alert.
    pub alert_on_emergency: bool,
    /// N6: how many calls the user's radios are in at once.
    pub max_calls: Option<usize>,
    /// N4: how many bursts one radio is sent at once.
    pub max_bursts: Option<usize>,
    /// Where the user is until a device says otherwise.
    pub position: Option<Position>,
}

impl UserPolicy {
    /// Someone with no rights and no groups.
    pub fn nobody() -> Self {
        Self { rights: Rights(0), ..Self::default() }
    }
}

/// The timers and queue of a floor. The defaults are those of TS 24.380.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FloorPolicy {
    /// T1: a talker who sends nothing for this long loses the floor.
    pub end_of_media: Duration,
    /// T2: the longest burst, from its first packet.
    pub talk_limit: Duration,
    /// T3: how long a talker may go on after the talk limit.
    pub grace: Duration,
    /// T3 for a talker who is pre-empted.
    pub preemption_grace: Duration,
    /// T9: how long a talker who overran must wait to ask again.
    pub retry_after: Duration,
    /// How many requests may wait.
    pub queue_depth: usize,
}

impl Default for FloorPolicy {
    fn default() -> Self {
        Self {
            end_of_media: Duration::from_secs(4),
            talk_limit: Duration::from_secs(30),
            grace: Duration::from_secs(3),
            preemption_grace: Duration::ZERO,
            retry_after: Duration::ZERO,
            queue_depth: 16,
        }
    }
}

/// What an emergency does to imminent peril on the same group.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum PerilUnderEmergency {
    /// The peril stays beneath and returns, since nobody has said that it is over.
    #[default]
    Keep,
    /// The emergency clears it, as in TS 24.379.
    Clear,
}

/// What becomes of a call that a required member has not acknowledged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum Unacknowledged {
    /// It goes ahead without them.
    #[default]
    Proceed,
    /// It ends.
    Abandon,
}

/// Who must acknowledge a group's normal call before anyone talks in it, if they are affiliated.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Acknowledgement {
    /// These members.
    pub members: BTreeSet<UserId>,
    /// And every member here.
    pub area: Option<Arc<Area>>,
    /// TNG1: how long the call waits.
    pub timeout: Duration,
    /// What happens then, or when one of them declines.
    pub otherwise: Unacknowledged,
}

impl Default for Acknowledgement {
    fn default() -> Self {
        let (timeout, otherwise) = (Duration::from_secs(15), Unacknowledged::default());
        Self { members: BTreeSet::new(), area: None, timeout, otherwise }
    }
}

/// A group, as far as decisions go.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroupPolicy {
    /// How its call reaches the members.
    pub kind: GroupKind,
    /// The least priority of its call.
    pub priority: u8,
    /// Whether its normal calls may end lower ones for resources.
    pub may_preempt: bool,
    /// Whose limits its call counts against.
    pub organisation: Option<OrganisationId>,
    /// Its floor.
    pub floor: FloorPolicy,
    /// T4: legs that the server started end when nobody has talked for this long.
    pub hang_time: Duration,
    /// What an emergency does to imminent peril.
    pub peril_under_emergency: PerilUnderEmergency,
    /// TNG2: an emergency ends by itself after this long.
    pub emergency_limit: Option<Duration>,
    /// Imminent peril ends by itself after this long.
    pub peril_limit: Option<Duration>,
    /// The broadcast groups that it lies beneath, at any depth.
    pub above: Vec<GroupId>,
    /// The groups whose normal calls a broadcast on this one ends.
    pub ends_groups: Vec<GroupId>,
    /// Whether a System Call on it takes its members out of their group calls.
    pub ends_members_calls: bool,
    /// Whom its call waits for.
    pub acknowledgement: Acknowledgement,
    /// Whether only its members may overhear it.
    pub closed: bool,
    /// Whether only encrypted legs may be in its call, or hear it.
    pub requires_srtp: bool,
}

impl Default for GroupPolicy {
    fn default() -> Self {
        Self {
            kind: GroupKind::default(),
            priority: 0,
            may_preempt: false,
            organisation: None,
            floor: FloorPolicy::default(),
            hang_time: Duration::from_secs(30),
            peril_under_emergency: PerilUnderEmergency::default(),
            emergency_limit: None,
            peril_limit: None,
            above: Vec::new(),
            ends_groups: Vec::new(),
            ends_members_calls: false,
            acknowledgement: Acknowledgement::default(),
            closed: false,
            requires_srtp: false,
        }
    }
}

/// The least priority that each type of call has.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct TypePriorities {
    /// An ordinary group call.
    pub group: u8,
    /// A private call.
    pub private: u8,
    /// A broadcast call.
    pub broadcast: u8,
    /// An imminent peril call.
    pub imminent_peril: u8,
    /// An emergency call.
    pub emergency: u8,
    /// A System Call.
    pub system: u8,
}

impl TypePriorities {
    pub(crate) fn of_class(&self, class: Class) -> u8 {
        match class {
            Class::Normal => 0,
            Class::ImminentPeril => self.imminent_peril,
            Class::Emergency => self.emergency,
            Class::System => self.system,
        }
    }
}

/// How much may be in progress at once.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quota {
    /// Group and private calls.
    pub calls: Option<usize>,
    /// Legs in those calls, ringing ones included.
    pub legs: Option<usize>,
}

/// The resources that calls compete for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// For the whole server.
    pub total: Quota,
    /// For the calls of one organisation.
    pub organisations: BTreeMap<OrganisationId, Quota>,
    /// How long a call waits for room. An emergency waits for as long as its caller does.
    pub queue_time: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            total: Quota::default(),
            organisations: BTreeMap::new(),
            queue_time: Duration::from_secs(30),
        }
    }
}

/// What holds for the whole service.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Policy {
    /// The resources that calls compete for.
    pub limits: Limits,
    /// The least priority of each type of call.
    pub priorities: TypePriorities,
    /// The floor of a private call that has one.
    pub private_floor: FloorPolicy,
    /// Where alerts from unauthenticated devices go. With none, they are refused.
    pub unverified_target: Option<AlertTarget>,
    /// How many of those are taken in a minute.
    pub unverified_per_minute: usize,
}
