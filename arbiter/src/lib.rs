//! Every push-to-talk decision: rank, the floor, conditions, admission and who hears what.
//!
//! The arbiter knows nothing of SIP, RTP or HTTP, and owns no socket, task or clock. An [`Input`]
//! and the time go into an [`Arbiter`], and [`Output`]s come out. Each [`Decision`] among them
//! carries its [`Reason`].
//!
//! Inside, state is split as 3GPP splits it. A *user* holds devices, legs, the emergency state and
//! what they hear. A *call*, group or private, holds the floor and the conditions. Two small desks
//! serve both: admission and alerts. None of them reaches into another; they post messages.
//! In a cluster some of that post is for another node, and goes there as a [`Message`].

mod admission;
mod alerts;
mod arbiter;
mod call;
mod cluster;
mod geo;
mod ids;
mod input;
mod monitor;
mod output;
mod policy;
mod post;
mod rank;
mod reason;
mod seat;
mod status;
mod user;

pub use alerts::{Alert, AlertTarget, Sender};
pub use arbiter::{Arbiter, GroupView, UserView};
pub use cluster::Message;
pub use geo::{Area, Position};
pub use ids::{CallId, ClipId, DeviceId, GroupId, LegId, NodeId, OrganisationId, Source, UserId};
pub use input::{Answer, Cancel, Client, Departure, Dial, Input, Press, Target};
pub use monitor::{Listening, Monitor, RemoteCall, Side, Way};
pub use output::{Decision, Fact, Heard, News, Notice, Output, Recipient, Request, Route, Verdict};
pub use policy::{
    Acknowledgement, FloorPolicy, GroupKind, GroupPolicy, Limits, Membership, PerilUnderEmergency,
    Policy, Quota, Right, Rights, TypePriorities, Unacknowledged, UserPolicy,
};
pub use rank::{Class, Condition, Rank};
pub use reason::{Reason, Rule};
pub use seat::{Seat, Survivor};
pub use status::{Burst, Mode, Status};
