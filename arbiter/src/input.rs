//! What users and their devices do.
//!
//! A key press, a Floor Request and a click on a console all arrive as the same [`Input`].

use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::{
    AlertTarget, Area, ClipId, Condition, DeviceId, GroupId, LegId, Listening, Monitor, Position,
    UserId,
};

/// How a device takes part in calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Client {
    /// A plain softphone: one leg, which scans all of the user's groups.
    Phone,
    /// An MCPTT client: one leg for each call.
    Radio,
    /// A browser: it hears many groups with no leg, and has one for each call that it talks in.
    Console,
}

/// Something that one user, or one of their devices, does.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Input {
    /// A device registers, or refreshes its registration.
    Register {
        /// The device.
        device: DeviceId,
        /// Its kind.
        client: Client,
        /// How many bursts it can play at once, if it says.
        max_bursts: Option<usize>,
        /// Whether it has started afresh, and so knows nothing that it was told before.
        fresh: bool,
    },
    /// A leg that was dialled before its device had registered is this device's. Say so first.
    Identify(LegId, DeviceId),
    /// A device's registration ends.
    Unregister(DeviceId),
    /// A console lists the groups that it would like to hear.
    Tune(DeviceId, Vec<GroupId>),
    /// A device asks for a call.
    Dial(Dial),
    /// A device is back whose leg in this group a restart has broken.
    Recall(DeviceId, GroupId),
    /// A leg that the server started is ringing.
    Ringing(LegId),
    /// A leg that the server started is answered.
    Answered(LegId),
    /// Whether a leg's audio is encrypted has been settled, or has changed. Give it before
    /// [`Input::Answered`], or in its place if the leg cannot be.
    Encrypted(LegId, bool),
    /// A device puts a leg on hold, or takes it up again.
    Held(LegId, bool),
    /// A leg is gone.
    Left(LegId, Departure),
    /// A leg asks for the floor.
    Press(LegId, Press),
    /// A leg gives up the floor, or its place in the queue.
    Release(LegId),
    /// A leg asks for its place in the queue.
    AskPosition(LegId),
    /// Audio is arriving from a leg that holds a floor.
    Audio(LegId),
    /// The replay key is pressed on a leg. It acknowledges instead, if the leg was asked to.
    Replay(LegId),
    /// A replay has reached its end.
    Replayed {
        /// The leg that heard it.
        leg: LegId,
        /// The burst.
        clip: ClipId,
        /// False if there had been no room to keep it.
        played: bool,
    },
    /// A leg raises a condition, and with it asks for the floor.
    Raise {
        /// The leg.
        leg: LegId,
        /// The condition.
        condition: Condition,
        /// How it asks for the floor.
        press: Press,
        /// Whether an alert goes with an emergency.
        alert: bool,
    },
    /// The user cancels something.
    Cancel(Cancel),
    /// The user sends an emergency alert.
    Alert {
        /// The kind of device that it came from. A phone has no emergency state of its own.
        client: Client,
        /// The leg that it came on, if any.
        leg: Option<LegId>,
        /// Whom the device names, if anyone.
        target: Option<AlertTarget>,
    },
    /// The user is here now.
    Locate(Position),
    /// The user follows one of their groups, or stops following it.
    Affiliate(GroupId, bool),
    /// The user acknowledges a group's call, which waits for that.
    Acknowledge(GroupId),
    /// The user does something about monitoring.
    Monitor(Monitor),
}

/// A request for a call.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dial {
    /// The new leg, from [`Arbiter::new_leg`](crate::Arbiter::new_leg).
    pub leg: LegId,
    /// The kind of device.
    pub client: Client,
    /// The device, if it is a registered one.
    pub device: Option<DeviceId>,
    /// Whom it calls.
    pub target: Target,
    /// The condition that the call raises.
    pub raise: Option<Condition>,
    /// Whether an alert goes with an emergency.
    pub alert: bool,
    /// How the leg asks for the floor, should it come to that.
    pub press: Press,
    /// Whether it asks now. A call that raises a condition need not.
    pub wants_floor: bool,
    /// Whether a broadcast to an area waits until everyone there has acknowledged it.
    pub acknowledged: bool,
    /// Whether its audio is encrypted, with keys that nobody else has seen.
    pub encrypted: bool,
    /// With no audio that can be used the call is refused, but a call for help is made known.
    pub has_audio: bool,
}

impl Dial {
    /// A normal call from an unregistered device.
    pub fn new(leg: LegId, client: Client, target: Target, press: Press) -> Self {
        Self {
            leg,
            client,
            device: None,
            target,
            raise: None,
            alert: false,
            press,
            wants_floor: false,
            acknowledged: false,
            encrypted: false,
            has_audio: true,
        }
    }
}

/// Whom a call is for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Target {
    /// A group.
    Group(GroupId),
    /// A group, with only the caller talking, and perhaps only to those in an area.
    Broadcast(GroupId, Option<Arc<Area>>),
    /// The user's last selected group.
    Selected,
    /// Another user.
    User {
        /// The person called.
        callee: UserId,
        /// Whether the two take turns, rather than both being heard at once.
        floor_control: bool,
        /// How the caller would like it answered.
        answer: Answer,
    },
    /// Nobody: the caller hears their own voice.
    Echo,
    /// Nobody yet: the leg only listens, until it raises something.
    Standby,
    /// Another user, to listen to them or to be listened to.
    Listen(Listening),
}

/// How a called device should answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    /// As it is set up to.
    Usual,
    /// By itself.
    Automatic,
    /// When its user picks up.
    Manual,
    /// By itself, and with its microphone open.
    ToBeHeard {
        /// Whether it should let its user know.
        notify: bool,
    },
    /// By itself, to hear its caller's surroundings.
    ToListen,
}

/// The terms of a request for the floor.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Press {
    /// When the user began to speak or press. Speech since then is played if the floor is free.
    pub since: Instant,
    /// The priority asked for. It can lower the user's own, never raise it.
    pub priority: Option<u8>,
    /// Whether the device can wait in the queue.
    pub queues: bool,
}

impl Press {
    /// A request at the user's own priority, which waits if it must.
    pub fn at(since: Instant) -> Self {
        Self { since, priority: None, queues: true }
    }
}

/// How a leg went.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Departure {
    /// Its user hung up.
    HungUp,
    /// Its user did not want the call.
    Declined,
    /// The device is in another call.
    Busy,
    /// The device does not respond.
    Lost,
}

/// What a user cancels.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Cancel {
    /// The most urgent thing that they raised. If there is none, what others raised on the leg's
    /// call, which takes the right to.
    Mine(LegId),
    /// A condition on a leg's call.
    OnLeg(LegId, Condition),
    /// A condition on a group.
    OnGroup(GroupId, Condition),
    /// The same, by someone whose authority over the group takes the place of membership.
    Supervised(GroupId, Condition),
    /// A user's alerts to these targets: their own, someone else's, or with no user, unverified ones.
    AlertsOf(Option<UserId>, Vec<AlertTarget>),
}
