//! The call's half of the state: who is in it, its floor and its conditions.

mod conditions;
mod floor;
mod group;
mod history;
mod members;
mod private;
mod roll_call;
mod session;

pub(crate) use floor::Claim;
pub(crate) use group::{Bulletin, Group, Sitter};
pub(crate) use history::Past;
pub(crate) use members::Attendance;
pub(crate) use private::{Offer, Private};
pub(crate) use roll_call::{Poll, Reply};
