//! What outlives the process.
//!
//! `saved` has registrations, conditions and alerts, which are written as they change. Legs change
//! far more often, so `unsaved` writes them a moment later, and `resume` takes them back. `broken`
//! has those that could not be, until their devices have been told.

pub(super) mod broken;
pub(super) mod resume;
pub(super) mod saved;
pub(super) mod unsaved;
