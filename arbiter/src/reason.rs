//! Why a decision went the way it did.

use serde::{Deserialize, Serialize};

use crate::{Rank, UserId};

/// The rule behind a decision, and what it compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reason {
    /// The rule.
    pub rule: Rule,
    /// The other user involved: who cut in, who holds the floor, who cancelled.
    pub by: Option<UserId>,
    /// The rank of the decision's subject, and the rank that it was compared with.
    pub ranks: Option<(Rank, Rank)>,
}

impl Reason {
    pub(crate) fn by(self, user: UserId) -> Self {
        Self { by: Some(user), ..self }
    }

    pub(crate) fn comparing(self, own: Rank, other: Rank) -> Self {
        Self { ranks: Some((own, other)), ..self }
    }
}

impl From<Rule> for Reason {
    fn from(rule: Rule) -> Self {
        Self { rule, by: None, ranks: None }
    }
}

macro_rules! rules {
    ($($rule:ident $name:literal $text:literal,)*) => {
        /// One of the arbiter's rules.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Rule {
            $(#[doc = $text] $rule,)*
        }

        impl Rule {
            /// Every rule.
            pub const ALL: &[Self] = &[$(Self::$rule,)*];

            /// The name used in logs, metrics and the API.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$rule => $name,)*
                }
            }

            /// The rule as a clause that can follow "because".
            pub fn text(self) -> &'static str {
                match self {
                    $(Self::$rule => $text,)*
                }
            }
        }
    };
}

rules! {
    // Who may do what.
    Authorised "authorised" "the user has the right",
    NoRight "no-right" "the user lacks the right",
    NotMember "not-member" "the user is not a member of the group",
    NoGroup "no-group" "the user has no group to send it to",
    NotForPrivateCalls "not-for-private-calls" "a private call cannot be in imminent peril",
    TooManyCalls "too-many-calls" "the user is in as many calls as they may be",
    NeedsSrtp "needs-srtp" "the group requires SRTP over TLS, which the device is not using",
    NoAudio "no-audio" "the device offers no audio that the server can use",

    // Affiliation and regroups.
    OwnChoice "own-choice" "the user asked for it",
    InUse "in-use" "whoever uses a group is affiliated to it",
    NotAffiliated "not-affiliated" "the user is not affiliated to the group",
    AlwaysAffiliated "always-affiliated" "every member hears a broadcast or System Call",
    StillRaised "still-raised" "what the user raised on the group still stands",
    Regrouped "regrouped" "the group is part of a regroup",
    RegroupRemoved "regroup-removed" "the regroup was removed",
    Removed "removed" "the user was taken out of the directory",

    // The floor.
    FloorFree "floor-free" "the floor was free",
    HeadOfQueue "head-of-queue" "the request was first in the queue",
    AlreadyTalking "already-talking" "the user already holds the floor",
    HigherClass "higher-class" "a higher class takes the floor from a lower one",
    Override "override" "the override right takes the floor from a lower priority",
    FloorTaken "floor-taken" "someone else holds the floor",
    QueueFull "queue-full" "the queue is full of requests that rank as high or higher",
    ListenOnly "listen-only" "only the caller talks in a broadcast",
    Alone "alone" "nobody else is there to hear",
    RetryAfter "retry-after" "the user overran a moment ago",
    TalkLimit "talk-limit" "the talk time limit was reached",
    NoMedia "no-media" "no audio came from the talker",
    GraceOver "grace-over" "the time to finish the sentence ran out",
    OwnRelease "own-release" "the user let go",

    // Conditions and alerts.
    EmergencyState "emergency-state" "the user is in the emergency state",
    EmergencyUnheard "emergency-unheard" "the user's emergency private call was not answered, or was broken off",
    OwnPart "own-part" "an initiator withdraws their own part",
    LastPart "last-part" "the last initiator withdrew",
    CancelAny "cancel-any" "a user who may cancel for others did so",
    TimeLimit "time-limit" "the administrator's time limit was reached",
    EmergencyRules "emergency-rules" "an emergency clears imminent peril on this group",
    NothingRaised "nothing-raised" "there is nothing to cancel",
    UnverifiedAllowed "unverified-allowed" "alerts from unauthenticated devices are turned on",
    UnverifiedOff "unverified-off" "alerts from unauthenticated devices are turned off",
    RateLimit "rate-limit" "too many unverified alerts have come",

    // Resources.
    WithinLimits "within-limits" "there is room",
    CallLimit "call-limit" "the limit on calls is reached",
    LegLimit "leg-limit" "the limit on legs is reached",
    WaitedTooLong "waited-too-long" "no room was found in time",
    Draining "draining" "the server is being drained, and takes only urgent calls",
    Preempted "preempted" "a higher call needed the resources",
    BroadcastAbove "broadcast-above" "a broadcast ends the calls beneath it",
    SystemCall "system-call" "a System Call ends its members' group calls",

    // Legs.
    Member "member" "an affiliated member is called for the group's call",
    Callee "callee" "the user is the one being called",
    Answered "answered" "the person called has answered",
    Unreachable "unreachable" "the person called cannot be reached",
    Busy "busy" "the person called is busy",
    Declined "declined" "the person called declined",
    HangTime "hang-time" "nobody has talked for the hang time",
    CallOver "call-over" "the call is over",
    Supervisor "supervisor" "a dispatcher or administrator ended the call",
    AnsweredElsewhere "answered-elsewhere" "another of the user's devices answered",
    HungUp "hung-up" "the device hung up",
    Diverted "diverted" "an urgent call takes over the phone's leg",
    Returned "returned" "the urgent call is over",
    Resumed "resumed" "the call goes on after a restart",
    Fault "fault" "the server met a fault of its own in this call",

    // Acknowledged set-up.
    Awaited "awaited" "required members have yet to acknowledge the call",
    AllAcknowledged "all-acknowledged" "every required member has acknowledged",
    Unacknowledged "unacknowledged" "the group goes ahead without members who do not acknowledge",
    Abandoned "abandoned" "a required member did not acknowledge the call",
    UrgentNeverWaits "urgent-never-waits" "an urgent call waits for nobody",
    NotAwaited "not-awaited" "no call is waiting for the user",
    // Monitoring.
    NoAuthority "no-authority" "the user has no such authority over that person",
    Remote "remote" "an authorised user started the call",
    Urgent "urgent" "the device is needed for an urgent call",
    // Listening.
    Selected "selected" "it is the call that the leg is in",
    HigherRank "higher-rank" "the highest-ranked burst is heard",
    BurstLimit "burst-limit" "the radio already receives as many higher bursts as it can",
    OnHold "on-hold" "the device has the call on hold",
    OutsideArea "outside-area" "the user is not in the broadcast's area",
    LastBurst "last-burst" "the user asked for the last burst",
    LateToEmergency "late-to-emergency" "the user missed the start of the emergency",
    LiveSpeech "live-speech" "live speech comes before a replay",
    NothingToReplay "nothing-to-replay" "there is no burst to replay",
}
