//! A cast of users around an arbiter, with a stand-in for the media plane.
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use pressel_arbiter::*;

pub(crate) use pressel_arbiter::Condition::{Emergency, ImminentPeril as Peril};

pub(crate) type Name = &'static str;

/// A directory in the making. Users come into being when a group or a setting names them.
#[derive(Default)]
pub(crate) struct Cast {
    policy: Policy,
    users: Vec<(Name, UserPolicy, Client)>,
    groups: Vec<(Name, GroupPolicy)>,
}

impl Cast {
    pub(crate) fn group(mut self, name: Name, kind: GroupKind, members: &[Name]) -> Self {
        let group = GroupId(self.groups.len() as u32);
        let mut policy = GroupPolicy::default();
        policy.kind = kind;
        self.groups.push((name, policy));
        for member in members {
            self = self.user(member, |user| user.groups.push(Membership::new(group, kind)));
        }
        self
    }

    pub(crate) fn chat(self, name: Name, members: &[Name]) -> Self {
        self.group(name, GroupKind::Chat, members)
    }

    /// Changes the group that was added last.
    pub(crate) fn with(mut self, change: impl FnOnce(&mut GroupPolicy)) -> Self {
        change(&mut self.groups.last_mut().unwrap().1);
        self
    }

    pub(crate) fn user(mut self, name: Name, change: impl FnOnce(&mut UserPolicy)) -> Self {
        change(&mut self.entry(name).1);
        self
    }

    pub(crate) fn right(self, name: Name, right: Right) -> Self {
        self.user(name, |user| user.rights = Rights::USUAL.into_iter().chain([right]).collect())
    }

    pub(crate) fn radio(mut self, name: Name) -> Self {
        self.entry(name).2 = Client::Radio;
        self
    }

    pub(crate) fn policy(mut self, change: impl FnOnce(&mut Policy)) -> Self {
        change(&mut self.policy);
        self
    }

    pub(crate) fn start(self) -> Scene {
        let now = Instant::now();
        let mut arbiter = Arbiter::new(now, self.policy);
        let mut groups = BTreeMap::new();
        for ((name, policy), id) in self.groups.into_iter().zip((0..).map(GroupId)) {
            arbiter.set_group(now, id, policy.clone());
            groups.insert(name, (id, policy));
        }
        self.users.iter().for_each(|(_, policy, _)| _ = arbiter.add_user(policy.clone()));
        Scene { now, arbiter, users: self.users, groups, ..Scene::empty(now) }
    }

    fn entry(&mut self, name: Name) -> &mut (Name, UserPolicy, Client) {
        if !self.users.iter().any(|user| user.0 == name) {
            self.users.push((name, UserPolicy::default(), Client::Phone));
        }
        self.users.iter_mut().find(|user| user.0 == name).unwrap()
    }
}

pub(crate) struct Scene {
    pub(crate) now: Instant,
    pub(crate) arbiter: Arbiter,
    users: Vec<(Name, UserPolicy, Client)>,
    groups: BTreeMap<Name, (GroupId, GroupPolicy)>,
    registered: BTreeSet<UserId>,
    /// Every leg that has not ended, and what it hears.
    pub(crate) legs: BTreeMap<LegId, (UserId, Option<Source>)>,
    pub(crate) ringing: BTreeSet<LegId>,
    /// The leg that feeds each open source, and its rank.
    pub(crate) sources: BTreeMap<Source, (LegId, Rank)>,
    /// Who spoke each burst that is kept, and what is being replayed to each leg.
    pub(crate) clips: BTreeMap<ClipId, UserId>,
    pub(crate) replays: BTreeMap<LegId, (ClipId, Duration)>,
    pub(crate) log: Vec<Output>,
}

impl Scene {
    fn empty(now: Instant) -> Self {
        Self {
            now,
            arbiter: Arbiter::new(now, Policy::default()),
            users: Vec::new(),
            groups: BTreeMap::new(),
            registered: BTreeSet::new(),
            legs: BTreeMap::new(),
            ringing: BTreeSet::new(),
            sources: BTreeMap::new(),
            clips: BTreeMap::new(),
            replays: BTreeMap::new(),
            log: Vec::new(),
        }
    }

    /// A chat group called fire, which all its members have dialled.
    pub(crate) fn fire(members: &[Name], change: impl FnOnce(Cast) -> Cast) -> Self {
        let mut net = change(Cast::default().chat("fire", members)).start();
        net.join("fire", members);
        net
    }

    pub(crate) fn id(&self, name: Name) -> UserId {
        UserId(self.users.iter().position(|user| user.0 == name).unwrap() as u32)
    }

    pub(crate) fn name(&self, user: UserId) -> Name {
        self.users[user.0 as usize].0
    }

    pub(crate) fn group(&self, name: Name) -> GroupId {
        self.groups[name].0
    }

    pub(crate) fn change_user(&mut self, name: Name, change: impl FnOnce(&mut UserPolicy)) {
        let id = self.id(name);
        let policy = &mut self.users[id.0 as usize].1;
        change(policy);
        self.arbiter.set_user(self.now, id, policy.clone());
        self.drain();
    }

    pub(crate) fn change_group(&mut self, name: Name, change: impl FnOnce(&mut GroupPolicy)) {
        let (id, policy) = self.groups.get_mut(name).unwrap();
        change(policy);
        self.arbiter.set_group(self.now, *id, policy.clone());
        self.drain();
    }

    pub(crate) fn legs_of(&self, name: Name) -> Vec<LegId> {
        let user = self.id(name);
        self.legs.iter().filter(|(_, leg)| leg.0 == user).map(|(&id, _)| id).collect()
    }

    /// The user's newest leg.
    pub(crate) fn leg(&self, name: Name) -> LegId {
        self.legs_of(name).pop().unwrap_or_else(|| panic!("{name} has no leg"))
    }

    pub(crate) fn act(&mut self, name: Name, input: Input) {
        match input {
            Input::Left(leg, _) => self.forget(leg),
            Input::Answered(leg) => _ = self.ringing.remove(&leg),
            Input::Register { .. } => _ = self.registered.insert(self.id(name)),
            Input::Unregister(_) => _ = self.registered.remove(&self.id(name)),
            _ => {}
        }
        self.arbiter.handle(self.now, self.id(name), input);
        self.drain();
    }

    pub(crate) fn register(&mut self, names: &[Name]) {
        for name in names {
            let (device, client) = (self.device(name), self.client(name));
            self.act(name, Input::Register { device, client, max_bursts: None, fresh: false });
        }
    }

    pub(crate) fn device(&self, name: Name) -> DeviceId {
        DeviceId(self.id(name).0.into())
    }

    pub(crate) fn client(&self, name: Name) -> Client {
        self.users[self.id(name).0 as usize].2
    }

    pub(crate) fn dial_with(&mut self, name: Name, target: Target, raise: Option<Condition>) {
        let leg = self.arbiter.new_leg();
        let mut dial = Dial::new(leg, self.client(name), target, Press::at(self.now));
        dial.raise = raise;
        dial.device = self.registered.contains(&self.id(name)).then(|| self.device(name));
        self.legs.insert(leg, (self.id(name), None));
        self.act(name, Input::Dial(dial));
    }

    pub(crate) fn dial(&mut self, name: Name, group: Name) {
        self.dial_with(name, Target::Group(self.group(group)), None);
    }

    pub(crate) fn dial_raising(&mut self, name: Name, group: Name, condition: Condition) {
        self.dial_with(name, Target::Group(self.group(group)), Some(condition));
    }

    pub(crate) fn call(&mut self, caller: Name, callee: Name, raise: Option<Condition>) {
        let target =
            Target::User { callee: self.id(callee), floor_control: false, answer: Answer::Usual };
        self.dial_with(caller, target, raise);
    }

    /// Whether `leg` was let in to listen to another user.
    pub(crate) fn monitors_on(&self, leg: LegId) -> bool {
        let listens =
            |it: &Decision| it.leg == Some(leg) && matches!(it.verdict, Verdict::Listening(..));
        self.log.iter().any(|output| matches!(output, Output::Decision(it) if listens(it)))
    }

    pub(crate) fn listen(&mut self, name: Name, target: Name, way: Way) {
        let listening = Listening { user: self.id(target), way, authorised: name != target };
        self.dial_with(name, Target::Listen(listening), None);
    }

    pub(crate) fn remote_call(&mut self, name: Name, target: Name, group: Option<Name>) {
        let (user, group) = (self.id(target), group.map(|it| self.group(it)));
        let order = RemoteCall { user, group, notify: true, authorised: name != target };
        self.act(name, Input::Monitor(Monitor::Call(order)));
    }

    pub(crate) fn join(&mut self, group: Name, names: &[Name]) {
        names.iter().for_each(|name| self.dial(name, group));
    }

    pub(crate) fn is_ringing(&self, name: Name) -> bool {
        self.legs_of(name).iter().any(|leg| self.ringing.contains(leg))
    }

    pub(crate) fn answer(&mut self, name: Name) {
        assert!(self.is_ringing(name), "{name} is not ringing");
        for leg in self.legs_of(name) {
            self.act(name, Input::Answered(leg));
        }
    }

    pub(crate) fn hang_up(&mut self, name: Name) {
        self.act(name, Input::Left(self.leg(name), Departure::HungUp));
    }

    pub(crate) fn press(&mut self, name: Name) {
        self.act(name, Input::Press(self.leg(name), Press::at(self.now)));
    }

    pub(crate) fn release(&mut self, name: Name) {
        self.act(name, Input::Release(self.leg(name)));
    }

    pub(crate) fn raise(&mut self, name: Name, condition: Condition) {
        let (leg, press) = (self.leg(name), Press::at(self.now));
        self.act(name, Input::Raise { leg, condition, press, alert: false });
    }

    pub(crate) fn cancel(&mut self, name: Name) {
        self.act(name, Input::Cancel(Cancel::Mine(self.leg(name))));
    }

    pub(crate) fn alert(&mut self, name: Name) {
        let (client, leg) = (self.client(name), self.legs_of(name).pop());
        self.act(name, Input::Alert { client, leg, target: None });
    }

    pub(crate) fn wait(&mut self, seconds: u64) {
        let end = self.now + Duration::from_secs(seconds);
        while let Some(due) = self.arbiter.next_timeout().filter(|&due| due <= end) {
            self.now = self.now.max(due);
            self.arbiter.handle_timeout(self.now);
            self.drain();
        }
        self.now = end;
    }

    /// Lets time pass while `name` keeps sending audio.
    pub(crate) fn talk(&mut self, name: Name, seconds: u64) {
        for _ in 0..seconds {
            self.act(name, Input::Audio(self.leg(name)));
            self.wait(1);
        }
    }

    /// Whose voice reaches any of the user's legs.
    pub(crate) fn heard_by(&self, name: Name) -> Vec<Name> {
        let heard = self.legs_of(name).into_iter().filter_map(|leg| {
            let source = self.legs[&leg].1?;
            let (talker, _) = *self.sources.get(&source)?;
            (talker != leg || source == Source::Leg(leg)).then(|| self.name(self.legs[&talker].0))
        });
        heard.collect()
    }

    pub(crate) fn view(&self, group: Name) -> GroupView {
        self.arbiter.group(self.group(group)).unwrap()
    }

    pub(crate) fn talker(&self, group: Name) -> Option<Name> {
        self.view(group).status.burst.map(|burst| self.name(burst.user))
    }

    pub(crate) fn queue(&self, group: Name) -> Vec<Name> {
        self.view(group).queue.iter().map(|&user| self.name(user)).collect()
    }

    pub(crate) fn condition(&self, group: Name) -> Option<Condition> {
        self.view(group).status.condition()
    }

    pub(crate) fn initiators(&self, group: Name, condition: Condition) -> Vec<Name> {
        self.view(group).status.initiators(condition).iter().map(|&it| self.name(it)).collect()
    }

    /// The last decision about the user, apart from what they hear.
    pub(crate) fn decision(&self, name: Name) -> &Decision {
        let mut decisions = self.log.iter().rev().filter_map(|output| match output {
            Output::Decision(it) if !matches!(it.verdict, Verdict::Hears(_)) => Some(it),
            _ => None,
        });
        decisions.find(|decision| decision.user == Some(self.id(name))).unwrap()
    }

    pub(crate) fn verdict(&self, name: Name) -> (Verdict, Rule) {
        (self.decision(name).verdict.clone(), self.decision(name).reason.rule)
    }

    pub(crate) fn notices(&self, name: Name) -> Vec<&Notice> {
        let notices = self.log.iter().filter_map(|output| match output {
            Output::Notice(user, _, notice) if *user == self.id(name) => Some(notice),
            _ => None,
        });
        notices.collect()
    }

    pub(crate) fn news(&self, name: Name) -> Vec<News> {
        let news = self.notices(name).into_iter().filter_map(|notice| match notice {
            Notice::Condition(news, _) => Some(*news),
            _ => None,
        });
        news.collect()
    }

    pub(crate) fn drain(&mut self) {
        while let Some(output) = self.arbiter.poll() {
            match &output {
                Output::Decision(decision) => self.obey(decision),
                Output::Route(route) => self.route(*route),
                _ => {}
            }
            self.log.push(output);
        }
    }

    fn obey(&mut self, decision: &Decision) {
        let (Some(user), Some(leg)) = (decision.user, decision.leg) else { return };
        match decision.verdict {
            Verdict::Invited(..) => {
                self.legs.insert(leg, (user, None));
                self.ringing.insert(leg);
            }
            Verdict::Hears(source) => self.legs.get_mut(&leg).unwrap().1 = source,
            Verdict::Replays { clip, from, .. } => _ = self.replays.insert(leg, (clip, from)),
            Verdict::Ended | Verdict::Refused(Request::Call | Request::Listen) => self.forget(leg),
            _ => {}
        }
    }

    fn route(&mut self, route: Route) {
        match route {
            Route::Open { source, leg, rank, .. } => {
                assert_eq!(
                    self.sources.insert(source, (leg, rank)),
                    None,
                    "two talkers on {source:?}"
                );
            }
            Route::Rerank(source, rank) => self.sources.get_mut(&source).unwrap().1 = rank,
            Route::Keep { source, clip, .. } => {
                // A leg can be granted the floor and ended in one step.
                let talker = self.log.iter().rev().find_map(|output| match output {
                    Output::Decision(it) if it.leg == Some(self.sources[&source].0) => it.user,
                    _ => None,
                });
                self.clips.insert(clip, talker.unwrap());
            }
            Route::Forget(clip) => _ = self.clips.remove(&clip).unwrap(),
            Route::Cut(Source::Replay(leg)) => _ = self.replays.remove(&leg).unwrap(),
            Route::Close(source) | Route::Cut(source) => _ = self.sources.remove(&source).unwrap(),
            _ => unreachable!("{route:?}"),
        }
    }

    fn forget(&mut self, leg: LegId) {
        self.legs.remove(&leg);
        self.ringing.remove(&leg);
        self.replays.remove(&leg);
    }
}
