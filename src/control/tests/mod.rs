//! Incidents, played out against the real call control, arbiter and relay on a virtual clock.

mod abuse;
mod access_tokens;
mod acknowledgement;
mod affiliation;
mod alerts;
mod authorisation;
mod bearers;
mod broadcasts;
#[cfg(captures)]
mod captures;
mod codecs;
mod conditions;
mod conference;
mod console_calls;
mod consoles;
mod damage;
mod dialogs;
mod discreet;
mod durability;
mod encryption;
mod faults;
mod field_reports;
mod floor;
mod group_calls;
mod handsets;
mod ims;
mod listening;
mod live_changes;
mod location;
mod losses;
mod microphones;
mod nat;
mod overload;
mod phones;
mod private_calls;
mod radios;
mod registration;
mod regroup_messages;
mod regrouping;
mod replays;
mod resource_priority;
mod resources;
mod restarts;
mod rig;
#[cfg(schemas)]
mod schemas;
mod session_timer;
mod subscriptions;
mod takes;

pub(super) use self::rig::browser_offer;
