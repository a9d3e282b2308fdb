//! Incidents, played out against the real call control, arbiter and relay on a virtual clock.

mod alerts;
mod durability;
mod floor;
mod group_calls;
mod phones;
mod private_calls;
mod radios;
mod registration;
mod rig;
