//! The calls that a radio is in, and which of them its user talks on.

use std::collections::VecDeque;

use super::agent::Agent;
use super::call::Role;
use super::{Call, Dial, Ending, Kind, News, Ports, Target, Unable};

pub(super) struct Calls {
    /// Oldest first. Each holds one of the radio's sets of ports, which bounds them.
    pub(super) list: Vec<Call>,
    /// Longest unused first, so that an old call's last packets do not reach a new one.
    free: VecDeque<Ports>,
    /// A group stays selected when its call ends: talking there starts another.
    group: Option<Target>,
    /// A private call or the user's broadcast, which takes the group's place while it lasts.
    temporary: Option<Target>,
}

impl Calls {
    pub(super) fn new(ports: Vec<Ports>) -> Self {
        Self { list: Vec::new(), free: ports.into(), group: None, temporary: None }
    }

    pub(super) fn selected(&self) -> Option<&Target> {
        self.temporary.as_ref().or(self.group.as_ref())
    }

    /// The call that has this name, or else the group. With no name, the selection.
    pub(super) fn resolve(&self, name: Option<String>) -> Result<Target, Unable> {
        let Some(name) = name else {
            return self.selected().cloned().ok_or(Unable::NothingSelected);
        };
        let call = self.list.iter().find(|call| call.target.name() == name);
        Ok(call.map_or(Target::Group(name), |call| call.target.clone()))
    }

    /// As [`Self::resolve`], for a call for help. Nobody would hear that on a call made to listen.
    pub(super) fn resolve_for_help(&self, name: Option<String>) -> Result<Target, Unable> {
        let monitors =
            |call: &Call| call.role == Role::Monitor && Some(&call.target) == self.selected();
        match name {
            None if self.list.iter().any(monitors) => {
                self.group.clone().ok_or(Unable::NothingSelected)
            }
            name => self.resolve(name),
        }
    }

    /// The newest call to `target`.
    pub(super) fn find(&mut self, target: &Target) -> Option<&mut Call> {
        self.list
            .iter_mut()
            .rfind(|call| call.target == *target && !call.is_over() && call.role != Role::Overheard)
    }

    /// The call that is to have what comes to `port`. A user who broadcasts to a group is in it
    /// twice, and would hear their own voice, or anyone else's twice over.
    pub(super) fn receiving(&mut self, port: u16) -> Option<&mut Call> {
        let owns =
            |call: &Call| [call.session.ports.audio, call.session.ports.floor].contains(&port);
        let at = self.list.iter().position(owns)?;
        let (call, newer) = self.list[at..].split_first_mut()?;
        let is_doubled =
            newer.iter().any(|it| it.role == Role::Announcer && it.target == call.target);
        (!is_doubled || port == call.session.ports.floor).then_some(call)
    }

    /// There is one microphone, so every other call loses it.
    pub(super) fn select(&mut self, target: Target, agent: &mut Agent) {
        for call in self.list.iter_mut().filter(|call| call.target != target) {
            call.release(agent.now);
        }
        if self.selected() != Some(&target) {
            agent.tell(Some(&target), News::Selected);
            if let Some(call) = self.find(&target).filter(|call| call.is_duplex()) {
                call.press(None, agent.now);
            }
        }
        match target {
            Target::Group(_) => (self.group, self.temporary) = (Some(target), None),
            Target::User(_) => self.temporary = Some(target),
        }
    }

    /// The server has connected a call to `dialled` under another name.
    pub(super) fn rename(&mut self, dialled: &Target, connected: &Target) {
        if self.group.as_ref() == Some(dialled) {
            self.group = Some(connected.clone());
        }
    }

    pub(super) fn dial(&mut self, dial: Dial, agent: &mut Agent) -> Result<(), Unable> {
        let ports = self.take_ports(dial.raise.is_some(), agent).ok_or(Unable::TooManyCalls)?;
        self.list.iter_mut().for_each(|call| call.release(agent.now));
        let before = self.group.clone().filter(|group| *group != dial.target);
        self.select(dial.target.clone(), agent);
        if matches!(dial.kind, Kind::Broadcast { .. }) && before.is_some() {
            self.temporary = std::mem::replace(&mut self.group, before);
        }
        self.list.push(Call::dial(dial, ports, agent));
        Ok(())
    }

    /// Asks for the floor of a call that the user has not chosen, and so leaves the selection alone.
    pub(super) fn impose(&mut self, dial: Dial, agent: &mut Agent) {
        if let Some(call) = self.find(&dial.target) {
            call.press(None, agent.now);
        } else if let Some(ports) = self.take_ports(false, agent) {
            self.list.push(Call::dial(dial, ports, agent));
        }
    }

    /// An `urgent` call that finds none takes those of the oldest call with no condition on it.
    pub(super) fn take_ports(&mut self, urgent: bool, agent: &mut Agent) -> Option<Ports> {
        if urgent && self.free.is_empty() {
            let at = self.list.iter().position(|call| call.condition().is_none())?;
            let mut call = self.list.remove(at);
            call.hang_up(Ending::Preempted, agent);
            return Some(call.session.ports);
        }
        self.free.pop_front()
    }

    /// A private call that the user is not too busy for becomes the selected one, as does a first call.
    pub(super) fn admit(&mut self, call: Call, agent: &mut Agent) {
        let is_busy = self.temporary.is_some() || self.list.iter().any(Call::is_pressed);
        let wanted = if call.target.is_group() {
            self.selected().is_none() && call.role == Role::Member
        } else {
            !is_busy && call.role != Role::Overheard
        };
        let chosen = (wanted && !call.is_ringing() && !call.is_over()).then(|| call.target.clone());
        self.list.push(call);
        chosen.into_iter().for_each(|target| self.select(target, agent));
    }

    /// Lets each call do what is due, and clears away those that are over.
    pub(super) fn settle(&mut self, agent: &mut Agent) -> Vec<Call> {
        self.list.iter_mut().for_each(|call| call.settle(agent));
        let over: Vec<_> = self.list.extract_if(.., |call| call.is_over()).collect();
        self.free.extend(over.iter().map(|call| call.session.ports));
        let list = &self.list;
        if self.temporary.take_if(|it| list.iter().all(|call| call.target != *it)).is_some() {
            self.group.iter().for_each(|group| agent.tell(Some(group), News::Selected));
        }
        over
    }
}
