//! The names by which the arbiter knows things.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// One server of a cluster. A server that is alone is node 0.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct NodeId(pub u8);

/// A user in the directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UserId(pub u32);

/// A group in the directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(pub u32);

/// Each node numbers its users and groups in its own way. So the numbers are serialised in a form
/// that can be found in any message, and exchanged for names.
macro_rules! tagged {
    ($id:ident, $tag:literal) => {
        impl $id {
            /// It is serialised as a map, with this one key and the number for its value.
            pub const TAG: &str = $tag;
        }

        const _: () = {
            #[derive(Serialize, Deserialize)]
            struct Tagged {
                #[serde(rename = $tag)]
                number: u32,
            }

            impl Serialize for $id {
                fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    Tagged { number: self.0 }.serialize(serializer)
                }
            }

            impl<'de> Deserialize<'de> for $id {
                fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                    Tagged::deserialize(deserializer).map(|it| Self(it.number))
                }
            }
        };
    };
}

tagged!(UserId, "@user");
tagged!(GroupId, "@group");

/// An organisation in the directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct OrganisationId(pub u32);

/// A registered phone or radio, which the server can call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct DeviceId(pub u64);

/// One connection between a device and a call. Never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LegId(pub u64);

impl LegId {
    /// Legs that dial to listen discreetly are numbered from here, so that they leave no gap.
    pub(crate) const ASIDE: u64 = 1 << 52;

    /// Above these bits is the number of its node.
    pub(crate) const OWN_BITS: u32 = 44;

    /// The node that its device is attached to.
    pub fn node(self) -> NodeId {
        NodeId((self.0 >> Self::OWN_BITS) as u8)
    }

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
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ClipId(pub u64);

/// A call. A group has at most one, so the group names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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
