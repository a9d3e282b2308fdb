//! Resource-Priority (RFC 4412) in the namespaces of RFC 8101.

use std::fmt;

use crate::value::syntax::number;
use crate::{Envelope, Header};

/// Values in one message. Each needs a namespace of its own, and IANA lists fewer than this.
const MAX_VALUES: usize = 64;

/// A namespace that we understand.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Namespace {
    /// `mcpttp`: pre-emption.
    Mcpttp,
    /// `mcpttq`: queueing.
    Mcpttq,
}

impl Namespace {
    const ALL: [Self; 2] = [Self::Mcpttp, Self::Mcpttq];

    const fn as_str(self) -> &'static str {
        match self {
            Self::Mcpttp => "mcpttp",
            Self::Mcpttq => "mcpttq",
        }
    }
}

/// One value. It displays as it is written in the header: `mcpttp.15`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ResourcePriority {
    namespace: Namespace,
    level: u8,
}

impl ResourcePriority {
    /// The highest level. The lowest is 0.
    pub const MAX_LEVEL: u8 = 15;

    /// The value, if `level` is in range.
    pub const fn new(namespace: Namespace, level: u8) -> Option<Self> {
        if level <= Self::MAX_LEVEL { Some(Self { namespace, level }) } else { None }
    }

    /// Reads one value, in any case. `None` means that it is not understood.
    pub fn parse(value: &str) -> Option<Self> {
        let (name, level) = value.split_once('.')?;
        let namespace =
            Namespace::ALL.into_iter().find(|n| n.as_str().eq_ignore_ascii_case(name))?;
        // Levels are registered as tokens, and `07` is not among them.
        Self::new(namespace, number(level).filter(|_| level == "0" || !level.starts_with('0'))?)
    }

    /// The namespace.
    pub const fn namespace(self) -> Namespace {
        self.namespace
    }

    /// The level, from 0 to 15.
    pub const fn level(self) -> u8 {
        self.level
    }

    /// The value of Accept-Resource-Priority: everything that we understand, highest first.
    pub fn accepted() -> impl fmt::Display {
        fmt::from_fn(|f| {
            let mut separator = "";
            for namespace in Namespace::ALL {
                for level in (0..=Self::MAX_LEVEL).rev() {
                    write!(f, "{separator}{}", Self { namespace, level })?;
                    separator = ",";
                }
            }
            Ok(())
        })
    }
}

impl fmt::Display for ResourcePriority {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.namespace.as_str(), self.level)
    }
}

/// Resource-Priority headers that deserve a 400.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PriorityError {
    /// RFC 4412 3.1 allows one value for each namespace.
    #[error("Resource-Priority gives a namespace twice")]
    RepeatedNamespace,
    /// There are more values than namespaces exist.
    #[error("Resource-Priority has more than {MAX_VALUES} values")]
    TooMany,
}

/// The values in a message that we understand.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Priorities {
    mcpttp: Option<ResourcePriority>,
    mcpttq: Option<ResourcePriority>,
}

impl Priorities {
    /// Reads every Resource-Priority line. Unknown namespaces and levels are passed over.
    pub fn parse(message: &Envelope) -> Result<Self, PriorityError> {
        let mut found = Self::default();
        let mut namespaces: Vec<&str> = Vec::new();
        for value in message.values(Header::ResourcePriority) {
            let name = value.split_once('.').map_or(value, |(name, _)| name);
            if namespaces.iter().any(|earlier| earlier.eq_ignore_ascii_case(name)) {
                return Err(PriorityError::RepeatedNamespace);
            }
            if namespaces.len() == MAX_VALUES {
                return Err(PriorityError::TooMany);
            }
            namespaces.push(name);
            let Some(priority) = ResourcePriority::parse(value) else { continue };
            match priority.namespace {
                Namespace::Mcpttp => found.mcpttp = Some(priority),
                Namespace::Mcpttq => found.mcpttq = Some(priority),
            }
        }
        Ok(found)
    }

    /// Each value that was understood.
    pub fn iter(&self) -> impl Iterator<Item = ResourcePriority> + use<> {
        self.mcpttp.into_iter().chain(self.mcpttq)
    }

    /// The value with the highest level; `mcpttp` wins a tie.
    pub fn highest(&self) -> Option<ResourcePriority> {
        self.iter().min_by_key(|priority| std::cmp::Reverse(priority.level))
    }

    /// Whether any value was understood. If none was and the request requires `resource-priority`,
    /// the answer is 417 (RFC 4412 4.6.2).
    pub fn is_understood(&self) -> bool {
        self.highest().is_some()
    }
}
