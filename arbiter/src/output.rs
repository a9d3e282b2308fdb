//! What the arbiter gives back: decisions, and what follows from them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::{
    Alert, Answer, CallId, Class, ClipId, Condition, DeviceId, GroupId, LegId, Rank, Reason,
    RemoteCall, Source, Status, UserId, Way,
};

/// One thing to carry out. Outputs are carried out in order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Output {
    /// Something was decided.
    Decision(Decision),
    /// Someone must be told.
    Notice(UserId, Recipient, Notice),
    /// Audio must start, stop or change rank.
    Route(Route),
    /// Something must outlive a restart.
    Keep(Fact),
    /// The user has become affiliated to the group, or has stopped being, for whatever reason.
    Affiliation(UserId, GroupId),
    /// A leg on another node has come up in the group's call, or has gone from it.
    Attendance(GroupId),
}

/// A verdict, whom it is about, and why.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Decision {
    /// The user that it is about.
    pub user: Option<UserId>,
    /// The leg that it is about.
    pub leg: Option<LegId>,
    /// The call that it is about.
    pub call: Option<CallId>,
    /// What was decided.
    pub verdict: Verdict,
    /// Why.
    pub reason: Reason,
    /// Whether it would give away that someone is being listened to.
    pub covert: bool,
}

/// What was decided.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Verdict {
    /// A leg that dialled is in its call, whose status is given. An echo or standby leg has none.
    Admitted {
        /// The call with the leg in it.
        status: Option<Arc<Status>>,
        /// Whether the call was already in progress.
        late: bool,
    },
    /// A leg must wait for room.
    Waiting,
    /// A request is turned down, and changes nothing.
    Refused(Request),
    /// A device is to be called, on a new leg.
    Invited(DeviceId, Arc<Status>, Answer),
    /// A phone's leg is in another call now.
    Moved(Arc<Status>),
    /// A leg is ended.
    Ended,
    /// A leg has gone of its own accord.
    Left,
    /// A leg hears this from now on.
    Hears(Option<Source>),
    /// A leg misses a burst, and will miss all of that group's.
    Barred,
    /// A past burst is played into the leg's [`Source::Replay`]. Follow it with
    /// [`Input::Replayed`](crate::Input::Replayed) when it has ended.
    Replays {
        /// The burst.
        clip: ClipId,
        /// How much of its start to leave out.
        from: Duration,
        /// The rank at which it is carried.
        rank: Rank,
    },
    /// A replay is cut short.
    ReplayStopped,
    /// A leg holds the floor.
    Granted {
        /// How long it may talk.
        limit: Duration,
        /// The priority that it was given.
        priority: u8,
    },
    /// A leg waits for the floor.
    Queued {
        /// Its place, from 1.
        position: usize,
        /// The priority that it waits at.
        priority: u8,
    },
    /// A leg does not get the floor.
    Denied,
    /// A talker must stop.
    Revoked,
    /// A leg no longer holds or waits for the floor.
    Released,
    /// The user has raised a condition.
    Raised(Condition),
    /// The user's part in a condition is withdrawn; others' parts stand.
    Withdrawn(Condition),
    /// A condition is over.
    Cleared(Condition),
    /// An alert is held.
    Alerted(Arc<Alert>),
    /// An alert is over.
    AlertCancelled(Arc<Alert>),
    /// The user follows the group again, or no longer does.
    Affiliated(bool),
    /// The leg's call waits for these users to acknowledge it.
    Awaiting(Vec<UserId>),
    /// The user has acknowledged the call.
    Acknowledged,
    /// The leg's call waits no longer, and these users never acknowledged it.
    WaitOver(Vec<UserId>),
    /// The leg listens to this user.
    Listening(UserId, Way),
    /// It no longer does.
    StoppedListening(UserId, Way),
    /// The user's request for a remotely initiated call is being carried out.
    RemoteCall(RemoteCall),
    /// Whether that call was made.
    RemoteOutcome(RemoteCall, bool),
}

/// What can be refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Request {
    /// A call. The leg is gone.
    Call,
    /// Raising a condition. If a call was to raise it, that is refused too.
    Raise(Condition),
    /// Cancelling a condition.
    Cancel,
    /// An alert.
    Alert,
    /// Cancelling an alert.
    CancelAlert,
    /// Affiliating to a group, or leaving it.
    Affiliation,
    /// Acknowledging a call.
    Acknowledgement,
    /// A call to listen, or to be listened to. The leg is gone.
    Listen,
    /// A remotely initiated call.
    RemoteCall,
    /// Hearing the last burst again.
    Replay,
}

/// Where a notice goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Recipient {
    /// To a leg that is connected.
    Leg(LegId),
    /// To a device that has no leg for it.
    Device(DeviceId),
}

/// Something that a user must be told.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Notice {
    /// Someone else holds the floor that the leg follows.
    Taken(Arc<Status>),
    /// Nobody holds it.
    Idle(Arc<Status>),
    /// The leg's place in the queue and its priority there, if it is queued.
    Position(Option<(usize, u8)>),
    /// Nobody else is in the leg's call.
    Alone(CallId),
    /// The device can neither join nor hear this group, which requires SRTP.
    Barred(GroupId),
    /// The person whom the leg is calling is being rung.
    Ringing,
    /// News of a call's conditions, with the call as it stands afterwards.
    Condition(News, Arc<Status>),
    /// Someone has sent an alert that concerns the user.
    Alert(Arc<Alert>),
    /// That alert was cancelled, by this user.
    AlertCancelled(Arc<Alert>, UserId),
    /// The user is in this regroup.
    Regrouped(GroupId),
    /// The user is no longer in it.
    Ungrouped(GroupId),
    /// This group's call waits for the user to acknowledge it.
    Acknowledge(GroupId),
    /// This user has begun to listen through the user's device, or has stopped.
    Overheard(UserId, bool),
    /// This user has a radio make a call, or the server make one for a phone.
    RemoteCall(UserId, RemoteCall),
    /// Whether the call that the user asked for was made.
    RemoteOutcome(RemoteCall, bool),
    /// The console's track of this number carries this from now on.
    Track(usize, Option<Heard>),
}

/// What one of a console's tracks carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Heard {
    /// The audio.
    pub source: Source,
    /// The call that it is part of.
    pub call: CallId,
    /// Who is speaking, if anyone is.
    pub talker: Option<UserId>,
    /// The call's class.
    pub class: Class,
}

/// What happened to a call's conditions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum News {
    /// A user raised one.
    Raised(Condition, UserId),
    /// A user withdrew their part; others' parts stand.
    Withdrawn(Condition, UserId),
    /// One is over: a user cancelled it, or its time ran out.
    Cleared(Condition, Option<UserId>),
    /// One was raised before the recipient came.
    Standing(Condition),
    /// The same, for a leg whose device was told before it answered.
    Reminder(Condition),
    /// A user's emergency call found no resources.
    NoResources(UserId),
}

/// An instruction for the media plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// A leg's audio feeds a source.
    Open {
        /// The source.
        source: Source,
        /// The leg.
        leg: LegId,
        /// The rank at which it is carried.
        rank: Rank,
        /// Speech that arrived since then is played too.
        since: Instant,
        /// Whether the leg hears itself.
        echo: bool,
    },
    /// An open source is carried at another rank.
    Rerank(Source, Rank),
    /// A source closes once what was already said has been played.
    Close(Source),
    /// A source closes in mid-word.
    Cut(Source),
    /// The burst that a source is carrying is kept, from its start.
    Keep {
        /// The source.
        source: Source,
        /// What the burst is called.
        clip: ClipId,
        /// Whether it is among the last to go when memory is short.
        precious: bool,
    },
    /// Nobody will ask for this burst again.
    Forget(ClipId),
}

/// The part of the arbiter's state that must outlive a restart. Each replaces the last of its kind
/// for the same subject, and goes back in through [`Arbiter::restore`](crate::Arbiter::restore).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Fact {
    /// A condition of a group.
    Condition {
        /// The group.
        group: GroupId,
        /// The condition.
        condition: Condition,
        /// Who raised it. With nobody, it is over.
        initiators: Vec<UserId>,
        /// How long it has stood.
        age: Duration,
        /// Who has changed it, if anyone has.
        by: Option<UserId>,
    },
    /// The user has raised again what they had raised. A cancellation that a node of the cluster has
    /// made without knowing of this does not end it.
    Renewed(GroupId, Condition, UserId),
    /// What the server remembers on a user's behalf.
    User {
        /// The user.
        user: UserId,
        /// The group that they last dialled.
        selected: Option<GroupId>,
        /// Whether their phone is in the emergency state, which only they can end.
        latched: bool,
        /// The groups that they have chosen not to follow.
        left: Vec<GroupId>,
    },
    /// An alert is active.
    Alert(Arc<Alert>),
    /// An alert is over, cancelled by this user.
    AlertOver(Arc<Alert>, UserId),
}
