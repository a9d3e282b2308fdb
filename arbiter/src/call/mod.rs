//! The call's half of the state: who is in it, its floor and its conditions.

mod conditions;
mod floor;
mod group;
mod history;
mod private;
mod session;

pub(crate) use floor::Claim;
pub(crate) use group::Group;
pub(crate) use history::Past;
pub(crate) use private::{Offer, Private};
