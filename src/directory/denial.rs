//! Why something that a person asked of the server is not done.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// One thing that is wrong with a request.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub(crate) struct Mistake {
    /// Its line in an imported file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) line: Option<usize>,
    /// The user or group that it is in, if it is in one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) entry: Option<String>,
    /// The key or parameter at fault.
    pub(crate) field: String,
    /// What is wrong, and what to do.
    pub(crate) message: String,
}

impl Mistake {
    pub(crate) fn new(field: impl Into<String>, message: impl Into<String>) -> Self {
        Self { line: None, entry: None, field: field.into(), message: message.into() }
    }
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum Denial {
    #[error("give a user's name and password, or a bearer token that has not been revoked")]
    Unauthenticated,
    #[error("{0}")]
    Forbidden(String),
    /// What the caller may not see is no different from what is not there.
    #[error("there is no such {0}")]
    NotFound(&'static str),
    #[error("{0:?} is already the name or number of a user or group. Choose another")]
    Taken(String),
    /// A condition or an alert stands on the group.
    #[error("{0}")]
    Raised(String),
    /// Something else is in the way, such as a regroup.
    #[error("{0}")]
    InUse(String),
    /// Never empty.
    #[error("{}", summary(.0))]
    Invalid(Vec<Mistake>),
    #[error("{0}")]
    Unavailable(String),
}

impl Denial {
    pub(crate) fn invalid(field: impl Into<String>, message: impl Into<String>) -> Self {
        Mistake::new(field, message).into()
    }

    /// Says what it `takes` to do `what`.
    pub(crate) fn lacking(what: &str, takes: &str) -> Self {
        Self::Forbidden(format!("{what} takes {takes}"))
    }
}

impl From<Mistake> for Denial {
    fn from(mistake: Mistake) -> Self {
        Self::Invalid(vec![mistake])
    }
}

fn summary(mistakes: &[Mistake]) -> String {
    let first = mistakes.first().map(|it| format!("{}: {}", it.field, it.message));
    let more = (mistakes.len() > 1).then(|| format!(" (and {} more)", mistakes.len() - 1));
    first.into_iter().chain(more).collect()
}
