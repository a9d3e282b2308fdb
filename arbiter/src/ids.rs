//! The names by which the arbiter knows things.

/// A user in the directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UserId(pub u32);

/// A group in the directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(pub u32);

/// An organisation in the directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OrganisationId(pub u32);

/// A registered phone or radio, which the server can call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DeviceId(pub u64);

/// One connection between a device and a call. Never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LegId(pub u64);

impl LegId {
    /// Legs that dial to listen discreetly are numbered from here, so that they leave no gap.
    pub(crate) const ASIDE: u64 = 1 << 52;

    /// Whether it dialled to listen discreetly.
    pub fn is_aside(self) -> bool {
        self.0 >= Self::ASIDE
    }

    /// The number to show, which does not give that away.
    pub fn number(self) -> u64 {
        self.0 % Self::ASIDE
    }
}

/// A burst that is kept to be played again. A later one has a higher number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClipId(pub u64);

/// A call. A group has at most one, so the group names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum CallId {
    /// The call of a group.
    Group(GroupId),
    /// A call between two users, named after the leg that dialled it.
    Private(LegId),
}

impl CallId {
    /// The group, if this is a group's call.
    pub fn group(self) -> Option<GroupId> {
        match self {
            Self::Group(group) => Some(group),
            Self::Private(_) => None,
        }
    }
}

impl From<GroupId> for CallId {
    fn from(group: GroupId) -> Self {
        Self::Group(group)
    }
}

/// Something that a leg can listen to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    /// Whoever holds the floor of a call.
    Floor(CallId),
    /// One leg, all the time: the other end of a full-duplex call, or an echo test.
    Leg(LegId),
    /// What a leg sends while it is on the air nowhere else, for ambient listening.
    Microphone(LegId),
    /// A past burst, played for this leg alone.
    Replay(LegId),
}
