//! The post between nodes, which divides the work as TS 23.379 does.
//!
//! A user's own node *participates*: it holds their devices and legs, finds them seats, and decides
//! on what they raise and cancel. One node *controls* each call, and runs its floor. No user, call or
//! desk knows of this. Their mail is sorted here, and some of it is sent away.

mod seats;
mod sorting;
mod users;

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use self::seats::Seats;
use self::users::Users;
pub(crate) use self::users::Whereabouts;
use crate::admission::Ticket;
use crate::call::{Attendance, Bulletin, Sitter};
use crate::post::{Mail, ToCall, ToUser};
use crate::{
    CallId, Decision, GroupId, LegId, NodeId, Position, Rank, Route, Source, Status, UserId,
};

/// What one node's arbiter has to say to another's. The users and groups in it are numbered as on
/// the node that has it: see [`UserId::TAG`] and [`GroupId::TAG`].
#[derive(Clone, Serialize, Deserialize)]
pub struct Message(pub(crate) Item);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Item {
    User(UserId, ToUser),
    Call(CallId, ToCall),
    /// For the admission desk of the leg's node.
    Request(Box<Ticket>),
    /// For the node of the leg that it is about.
    Decision(Box<Decision>),
    Feed(Source, Feed),
    Member(GroupId, Attendance),
    /// This user's leg is up in the group's call. With no user, it has gone.
    Present(GroupId, LegId, Option<UserId>),
    Bulletin(GroupId, Option<Arc<Bulletin>>),
    /// The sender brings its legs to the group's call, which it last saw like this.
    Rejoin(GroupId, Option<(Arc<Status>, Vec<Sitter>)>),
    /// The answer to that.
    Welcome(GroupId, Option<Arc<Bulletin>>),
    /// The sender takes them away again.
    Detach(GroupId),
    Whereabouts(UserId, Whereabouts),
    Position(UserId, Position),
}

/// A [`Route`] that concerns every node.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Feed {
    Open(LegId, Rank),
    Rerank(Rank),
    Close,
    Cut,
}

impl Feed {
    fn of(route: Route) -> Option<(Source, Self)> {
        let (source, feed) = match route {
            Route::Open { source, leg, rank, .. } => (source, Self::Open(leg, rank)),
            Route::Rerank(source, rank) => (source, Self::Rerank(rank)),
            Route::Close(source) => (source, Self::Close),
            Route::Cut(source) => (source, Self::Cut),
            Route::Keep { .. } | Route::Forget(_) => return None,
        };
        (!matches!(source, Source::Replay(_))).then_some((source, feed))
    }

    pub(crate) fn route(self, source: Source, since: Instant) -> Route {
        match self {
            Self::Open(leg, rank) => Route::Open { source, leg, rank, since, echo: false },
            Self::Rerank(rank) => Route::Rerank(source, rank),
            Self::Close => Route::Close(source),
            Self::Cut => Route::Cut(source),
        }
    }
}

/// The node to which a group's legs have been brought.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Tie {
    pub(crate) node: NodeId,
    /// Until it has answered, what it says of the call is out of date.
    pub(crate) has_answered: bool,
}

#[derive(Default)]
pub(crate) struct Cluster {
    pub(crate) node: NodeId,
    /// The nodes that can be reached.
    pub(crate) peers: BTreeSet<NodeId>,
    pub(crate) ties: HashMap<GroupId, Tie>,
    pub(crate) seats: Seats,
    /// The legs that are up in each group's call, on any node.
    pub(crate) present: BTreeMap<(GroupId, LegId), UserId>,
    pub(crate) users: Users,
    /// The private calls that other nodes run.
    pub(crate) privates: BTreeMap<LegId, Arc<Status>>,
    /// The sources that each of them has opened, but for groups' floors.
    pub(crate) feeds: BTreeMap<Source, NodeId>,
    /// Sorted mail that is for this node.
    pub(crate) inbox: VecDeque<Mail>,
    /// Each is for one node, or for all.
    pub(crate) outbox: VecDeque<(Option<NodeId>, Message)>,
}

impl Cluster {
    pub(crate) fn new(node: NodeId) -> Self {
        Self { node, ..Self::default() }
    }

    pub(crate) fn tie(&self, group: GroupId) -> Tie {
        self.ties.get(&group).copied().unwrap_or(Tie { node: self.node, has_answered: true })
    }

    /// A private call is run where it was dialled.
    pub(crate) fn controller(&self, call: CallId) -> NodeId {
        match call {
            CallId::Group(group) => self.tie(group).node,
            CallId::Private(leg) => leg.node(),
        }
    }

    /// Whether what `node` says of `source` holds here.
    pub(crate) fn heeds(&self, node: NodeId, source: Source) -> bool {
        match source {
            Source::Floor(CallId::Group(group)) => {
                self.tie(group) == Tie { node, has_answered: true }
            }
            _ => true,
        }
    }

    pub(crate) fn present(&self, group: GroupId) -> impl Iterator<Item = (LegId, UserId)> {
        let legs = self.present.range((group, LegId(0))..=(group, LegId(u64::MAX)));
        legs.map(|(&(_, leg), &user)| (leg, user))
    }

    pub(crate) fn send(&mut self, to: NodeId, item: Item) {
        if self.peers.contains(&to) {
            self.outbox.push_back((Some(to), Message(item)));
        }
    }

    pub(crate) fn send_to_all(&mut self, item: Item) {
        if !self.peers.is_empty() {
            self.outbox.push_back((None, Message(item)));
        }
    }
}
