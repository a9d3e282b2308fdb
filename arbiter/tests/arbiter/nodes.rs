//! Three arbiters as one cluster, on links whose messages arrive only when a test says so.
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use pressel_arbiter::*;

pub(crate) const NODES: usize = 3;
pub(crate) const USERS: u32 = 5;
/// One group of each kind, which every user is in.
pub(crate) const KINDS: [GroupKind; 3] =
    [GroupKind::Chat, GroupKind::Prearranged, GroupKind::Broadcast];

/// Each time that a user raised an emergency on a group, by a number of its own, and whether it stands.
type Raisings = BTreeMap<u64, (GroupId, UserId, bool)>;

enum Word {
    /// As JSON.
    Message(String),
    Raisings(Raisings),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stage {
    Dialling,
    Ringing,
    Up,
}

pub(crate) struct Node {
    pub(crate) arbiter: Arbiter,
    pub(crate) legs: BTreeMap<LegId, (UserId, Stage)>,
    /// The leg that feeds each open source.
    pub(crate) sources: BTreeMap<Source, LegId>,
    pub(crate) raisings: Raisings,
    pub(crate) verdicts: Vec<(Option<UserId>, Verdict)>,
}

pub(crate) struct Nodes {
    pub(crate) now: Instant,
    pub(crate) nodes: [Node; NODES],
    /// From one node to another, while they are linked.
    links: BTreeMap<(usize, usize), VecDeque<Word>>,
    raisings: u64,
}

pub(crate) fn id(node: usize) -> NodeId {
    NodeId(node as u8 + 1)
}

impl Nodes {
    /// All are linked, and the first controls every group.
    pub(crate) fn new() -> Self {
        let now = Instant::now();
        let node = |at| {
            let (mut arbiter, mut user) =
                (Arbiter::new(now, Policy::default()), UserPolicy::default());
            arbiter.join(id(at), (at as u64) << 40);
            user.rights = Rights::USUAL.into_iter().chain([Right::Broadcast]).collect();
            for (kind, group) in KINDS.into_iter().zip((0..).map(GroupId)) {
                let mut policy = GroupPolicy::default();
                policy.kind = kind;
                arbiter.set_group(now, group, policy);
                user.groups.push(Membership::new(group, kind));
            }
            (0..USERS).for_each(|_| _ = arbiter.add_user(user.clone()));
            let (legs, sources, raisings, verdicts) = Default::default();
            Node { arbiter, legs, sources, raisings, verdicts }
        };
        let mut this =
            Self { now, nodes: std::array::from_fn(node), links: BTreeMap::new(), raisings: 0 };
        this.heal(0);
        this
    }

    pub(crate) fn act(&mut self, at: usize, user: UserId, input: Input) {
        let legs = &mut self.nodes[at].legs;
        match input {
            Input::Left(leg, _) => _ = legs.remove(&leg),
            Input::Answered(leg) => _ = legs.entry(leg).and_modify(|it| it.1 = Stage::Up),
            _ => {}
        }
        self.nodes[at].arbiter.handle(self.now, user, input);
        self.drain(at);
    }

    pub(crate) fn dial(
        &mut self,
        (at, user, client): (usize, UserId, Client),
        target: Target,
        raise: Option<Condition>,
    ) -> LegId {
        let leg = self.nodes[at].arbiter.new_leg();
        let mut dial = Dial::new(leg, client, target, Press::at(self.now));
        dial.raise = raise;
        self.nodes[at].legs.insert(leg, (user, Stage::Dialling));
        self.act(at, user, Input::Dial(dial));
        leg
    }

    pub(crate) fn is_linked(&self, one: usize, other: usize) -> bool {
        self.links.contains_key(&(one, other))
    }

    pub(crate) fn link(&mut self, one: usize, other: usize) {
        let ends = [(one, other), (other, one)];
        for (at, to) in ends
            .into_iter()
            .filter(|_| one != other && !self.is_linked(one, other))
            .collect::<Vec<_>>()
        {
            self.links.insert((at, to), [Word::Raisings(self.nodes[at].raisings.clone())].into());
            self.nodes[at].arbiter.link(self.now, id(to));
            self.drain(at);
        }
    }

    /// What was on its way is lost, and each end takes the groups that the other controlled.
    pub(crate) fn cut(&mut self, one: usize, other: usize) {
        for (at, to) in [(one, other), (other, one)] {
            if self.links.remove(&(at, to)).is_some() {
                self.nodes[at].arbiter.unlink(self.now, id(to));
                let lost = groups().filter(|&it| self.nodes[at].arbiter.controller(it) == id(to));
                Vec::from_iter(lost).into_iter().for_each(|group| self.follow(at, group, at));
                self.drain(at);
            }
        }
    }

    /// Links them all, gives every group to `controller`, and lets all that is sent arrive.
    pub(crate) fn heal(&mut self, controller: usize) {
        for at in 0..NODES {
            (0..at).for_each(|other| self.link(at, other));
        }
        for at in 0..NODES {
            groups().for_each(|group| self.follow(at, group, controller));
        }
        self.flush();
    }

    pub(crate) fn follow(&mut self, at: usize, group: GroupId, controller: usize) {
        if at == controller || self.is_linked(at, controller) {
            self.nodes[at].arbiter.set_controller(self.now, group, id(controller));
            self.drain(at);
        }
    }

    /// What is on its way cannot be understood yet, and is passed over.
    pub(crate) fn garble(&mut self, from: usize, to: usize) {
        self.links.get_mut(&(from, to)).unwrap().clear();
    }

    /// As a node does when it is asked to say everything again.
    pub(crate) fn repeat(&mut self, from: usize, to: usize) {
        self.nodes[from].arbiter.link(self.now, id(to));
        self.drain(from);
    }

    /// Returns whether anything was on its way.
    pub(crate) fn deliver(&mut self, from: usize, to: usize) -> bool {
        match self.links.get_mut(&(from, to)).and_then(VecDeque::pop_front) {
            None => return false,
            Some(Word::Message(json)) => {
                self.nodes[to].arbiter.receive(
                    self.now,
                    id(from),
                    vec![serde_json::from_str(&json).unwrap()],
                );
            }
            Some(Word::Raisings(theirs)) => {
                let Node { arbiter, raisings, .. } = &mut self.nodes[to];
                for (number, raising) in theirs {
                    raisings.entry(number).or_insert(raising).2 &= raising.2;
                }
                for group in groups() {
                    let initiators = initiators(raisings, group).into_iter().collect();
                    let (condition, age) = (Condition::Emergency, Duration::ZERO);
                    arbiter.adopt(
                        self.now,
                        Fact::Condition { group, condition, initiators, age, by: None },
                    );
                }
            }
        }
        self.drain(to);
        true
    }

    pub(crate) fn flush(&mut self) {
        for _ in 0..10_000 {
            let links = Vec::from_iter(self.links.keys().copied());
            if links.into_iter().filter(|&(from, to)| self.deliver(from, to)).count() == 0 {
                return;
            }
        }
        panic!("the nodes never stop talking");
    }

    pub(crate) fn wait(&mut self, milliseconds: u64) {
        self.now += Duration::from_millis(milliseconds);
        for at in 0..NODES {
            self.nodes[at].arbiter.handle_timeout(self.now);
            self.drain(at);
        }
    }

    fn drain(&mut self, at: usize) {
        while let Some(output) = self.nodes[at].arbiter.poll() {
            match output {
                Output::Decision(decision) => self.nodes[at].obey(at, decision),
                Output::Route(Route::Open { source, leg, .. }) => {
                    _ = self.nodes[at].sources.insert(source, leg)
                }
                Output::Route(Route::Close(source) | Route::Cut(source)) => {
                    _ = self.nodes[at].sources.remove(&source)
                }
                Output::Keep(Fact::Condition { group, initiators, .. }) => {
                    self.share(at, group, &initiators)
                }
                _ => {}
            }
        }
        while let Some((to, message)) = self.nodes[at].arbiter.poll_message() {
            let json = serde_json::to_string(&message).unwrap();
            let links = self
                .links
                .iter_mut()
                .filter(|((from, other), _)| *from == at && to.is_none_or(|it| it == id(*other)));
            links.for_each(|(_, link)| link.push_back(Word::Message(json.clone())));
        }
    }

    fn share(&mut self, at: usize, group: GroupId, users: &[UserId]) {
        let raisings = &mut self.nodes[at].raisings;
        raisings
            .values_mut()
            .filter(|it| it.0 == group)
            .for_each(|it| it.2 &= users.contains(&it.1));
        let known = initiators(raisings, group);
        for &user in users.iter().filter(|user| !known.contains(user)) {
            self.raisings += 1;
            raisings.insert(self.raisings, (group, user, true));
        }
        self.relay_raisings(at);
    }

    pub(crate) fn relay_raisings(&mut self, at: usize) {
        let links = self.links.iter_mut().filter(|((from, _), _)| *from == at);
        links.for_each(|(_, link)| link.push_back(Word::Raisings(self.nodes[at].raisings.clone())));
    }
}

impl Node {
    fn obey(&mut self, at: usize, Decision { user, leg, verdict, .. }: Decision) {
        if let Some((user, leg)) = user.zip(leg) {
            assert_eq!(leg.node(), id(at), "{verdict:?} was given to the wrong node");
            match verdict {
                Verdict::Invited(..) => _ = self.legs.insert(leg, (user, Stage::Ringing)),
                Verdict::Admitted { .. } => _ = self.legs.insert(leg, (user, Stage::Up)),
                Verdict::Ended | Verdict::Refused(Request::Call | Request::Listen) => {
                    _ = self.legs.remove(&leg)
                }
                _ => {}
            }
        }
        self.verdicts.push((user, verdict));
    }
}

pub(crate) fn groups() -> impl Iterator<Item = GroupId> {
    (0..KINDS.len() as u32).map(GroupId)
}

pub(crate) fn initiators(raisings: &Raisings, group: GroupId) -> BTreeSet<UserId> {
    raisings.values().filter(|it| it.0 == group && it.2).map(|it| it.1).collect()
}
