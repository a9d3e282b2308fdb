//! The arbiter through its public face, on a virtual clock.

mod acknowledgement;
mod alerts;
mod broadcasts;
mod calls;
mod churn;
mod cluster;
mod conditions;
mod floor;
mod listening;
mod membership;
mod monitoring;
mod nodes;
mod pairs;
mod private;
mod properties;
mod replays;
mod resources;
mod scene;
