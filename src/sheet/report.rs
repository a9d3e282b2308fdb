//! What an import did, or would do.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[schema(as = Import)]
pub(crate) struct Report {
    /// False after a dry run.
    pub(crate) applied: bool,
    /// In which the file was read.
    pub(crate) encoding: String,
    /// What was assumed or left out. Show these to whoever sent the file.
    pub(crate) notes: Vec<String>,
    /// The rows that add or change a user.
    pub(crate) users: Vec<RowReport>,
    /// How many rows say what is so already.
    pub(crate) unchanged: usize,
    pub(crate) added_groups: Vec<String>,
}

#[derive(Serialize, Deserialize, ToSchema)]
#[schema(as = ImportedUser)]
pub(crate) struct RowReport {
    pub(crate) line: usize,
    pub(crate) name: String,
    pub(crate) action: Action,
    pub(crate) changes: Vec<Change>,
    /// Made up for a new user whose row had none. It cannot be had again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) password: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[schema(as = ImportAction)]
pub(crate) enum Action {
    Add,
    Change,
}

/// One key's text before and after. A password is only said to be `(given)` or `(generated)`.
#[derive(Serialize, Deserialize, ToSchema)]
#[schema(as = ImportChange)]
pub(crate) struct Change {
    pub(crate) key: String,
    pub(crate) from: String,
    pub(crate) to: String,
}
