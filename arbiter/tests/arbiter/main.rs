//! The arbiter through its public face, on a virtual clock.

mod alerts;
mod broadcasts;
mod calls;
mod churn;
mod conditions;
mod floor;
mod listening;
mod membership;
mod pairs;
mod private;
mod properties;
mod replays;
mod resources;
mod scene;
