//! An MCPTT client with no socket, task or clock.
//!
//! Packets, commands, microphone frames and `now` go into a [`Radio`]. After each, drain
//! [`Radio::poll_transmit`] and [`Radio::poll_event`], and come back at [`Radio::next_timeout`].

mod agent;
mod body;
mod call;
mod calls;
mod command;
mod emergency;
mod event;
mod groups;
mod messages;
mod monitoring;
mod registration;
mod regroups;
mod reports;
mod signalling;
#[cfg(test)]
mod tests;

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use bytes::Bytes;
use pressel_sip::Flow;

use self::agent::Agent;
pub(crate) use self::agent::{Settings, Transmit};
pub(crate) use self::call::{Call, Holder, Ports};
use self::calls::Calls;
pub(crate) use self::command::{
    AnswerMode, Cancel, Command, Condition, Dial, Kind, Target, Unable,
};
use self::emergency::Raised;
pub(crate) use self::event::{Asked, Ending, Event, News, Refusal};
pub(crate) use self::groups::Errand;
use self::groups::Groups;
pub(crate) use self::monitoring::Listen;
use self::registration::Registration;
use self::signalling::Signalling;

/// In hertz.
pub(crate) const SAMPLE_RATE: u32 = 8000;
pub(crate) const FRAME_TIME: Duration = Duration::from_millis(20);
/// Samples in [`FRAME_TIME`].
pub(crate) const FRAME: usize = 160;
pub(crate) type Frame = [i16; FRAME];

pub(crate) struct Radio {
    agent: Agent,
    registration: Registration,
    calls: Calls,
    raised: Raised,
    groups: Groups,
}

impl Radio {
    /// Starts to register over `flow`. The radio can be in one call for each of `ports`, which are
    /// on the flow's local IP address. `seed` must be secret, and new at each start.
    pub(crate) fn new(
        now: Instant,
        settings: Settings,
        flow: Flow,
        ports: Vec<Ports>,
        seed: [u8; 32],
    ) -> Self {
        let mut agent = Agent::new(now, settings, flow, seed);
        let registration = Registration::start(&mut agent);
        Self {
            agent,
            registration,
            calls: Calls::new(ports),
            raised: Raised::default(),
            groups: Groups::default(),
        }
    }

    /// Has a new radio wait for [`Self::reconnected`], and never give up on a silent server.
    pub(crate) fn postpone_registration(&mut self) {
        self.registration.postpone(&mut self.agent);
        while self.poll_transmit().is_some() {}
    }

    pub(crate) fn is_registered(&self) -> bool {
        self.registration.is_registered()
    }

    /// It may, until a server says otherwise.
    pub(crate) fn may_go_off_network(&self) -> bool {
        !self.registration.is_barred
    }

    pub(crate) fn calls(&self) -> &[Call] {
        &self.calls.list
    }

    /// Those that the user may be shown.
    pub(crate) fn shown_calls(&self) -> Vec<&Call> {
        self.calls().iter().filter(|call| !call.target.name().is_empty()).collect()
    }

    pub(crate) fn selected(&self) -> Option<&Target> {
        self.calls.selected()
    }

    pub(crate) fn in_emergency(&self) -> bool {
        self.raised.in_emergency()
    }

    /// Whether every request has been answered, if only by "wait" or "ringing". Nothing waits for
    /// the search for a lost server.
    pub(crate) fn is_settled(&self) -> bool {
        let of_call = |id: &_| self.calls().iter().any(|call| call.awaits(*id));
        self.agent.unanswered.iter().all(|id| of_call(id) || self.registration.is_retry(*id))
            && self.groups.is_settled()
            && !self.calls().iter().any(Call::is_asking)
    }

    pub(crate) fn command(&mut self, now: Instant, command: Command) -> Result<(), Unable> {
        self.agent.now = now;
        let outcome = self.obey(command);
        self.settle();
        outcome
    }

    fn obey(&mut self, command: Command) -> Result<(), Unable> {
        let Self { agent, calls, raised, .. } = self;
        match command {
            Command::Dial(dial) => self.dial(dial)?,
            Command::Select(name) => calls.select(calls.resolve(Some(name))?, agent),
            Command::Talk => self.talk()?,
            Command::Release => calls.list.iter_mut().for_each(|call| call.release(agent.now)),
            // A call for help goes somewhere even then.
            Command::Raise(Condition::Emergency, None) if calls.resolve_for_help(None).is_err() => {
                raised.alert(None, agent)
            }
            Command::Raise(condition, name) => {
                raised.raise(calls.resolve_for_help(name)?, condition, calls, agent)?
            }
            Command::Alert(name) => raised.alert(calls.resolve_for_help(name).ok(), agent),
            Command::Cancel(cancel) => raised.cancel(cancel, calls, agent)?,
            Command::Answer => {
                let call = calls.list.iter_mut().find(|call| call.is_ringing());
                let call = call.ok_or(Unable::NotRinging)?;
                call.answer(agent);
                let target = call.target.clone();
                calls.select(target, agent);
            }
            Command::HangUp(name) => {
                let ringing = calls.list.iter().find(|call| name.is_none() && call.is_ringing());
                let target =
                    ringing.map_or_else(|| calls.resolve(name), |it| Ok(it.target.clone()))?;
                let call =
                    calls.find(&target).ok_or_else(|| Unable::NoSuchCall(target.name().into()))?;
                call.hang_up(Ending::HungUp, agent);
            }
            Command::Remote { user, group, notify } => {
                monitoring::ask(&user, group.as_deref(), notify, agent)
            }
            Command::Locate(position) => reports::moved(position, agent),
            Command::Groups(errand) => self.groups.run(errand, agent)?,
            Command::Regroup(regroup) => regroups::send(regroup, agent),
        }
        Ok(())
    }

    fn dial(&mut self, mut dial: Dial) -> Result<(), Unable> {
        let Self { agent, calls, raised, .. } = self;
        if let Kind::Listen(_) = dial.kind {
            return calls.dial(dial, agent);
        }
        if !matches!(dial.kind, Kind::Broadcast { .. }) && calls.find(&dial.target).is_some() {
            calls.select(dial.target.clone(), agent);
            return match dial.raise {
                Some(condition) => raised.raise(dial.target, condition, calls, agent),
                None if dial.talk => self.talk(),
                None => Ok(()),
            };
        }
        dial.raise = dial.raise.max(raised.in_emergency().then_some(Condition::Emergency));
        dial.raise.into_iter().for_each(|condition| raised.note(&dial.target, condition, agent));
        calls.dial(dial, agent)
    }

    fn talk(&mut self) -> Result<(), Unable> {
        let Self { agent, calls, raised, .. } = self;
        let target = calls.resolve(None)?;
        let Some(call) = calls.find(&target) else {
            return self.dial(Dial { talk: true, ..Dial::to(target) });
        };
        let mine = raised.on(&target);
        let stands = [mine, call.condition()] == [Some(Condition::Emergency); 2];
        if raised.in_emergency() && !stands && !call.is_pressed() {
            return raised.raise(target, Condition::Emergency, calls, agent);
        }
        call.press(mine, agent.now);
        Ok(())
    }

    /// Takes one datagram from the server's SIP port, or one frame of its stream.
    pub(crate) fn receive_sip(&mut self, now: Instant, packet: Bytes) {
        self.agent.now = now;
        self.signalling().receive(packet);
        self.settle();
    }

    /// Takes a datagram that came to one of the radio's [`Ports`].
    pub(crate) fn receive_media(
        &mut self,
        now: Instant,
        port: u16,
        from: SocketAddr,
        datagram: &[u8],
    ) {
        self.agent.now = now;
        if let Some(call) = self.calls.receiving(port) {
            call.session.receive((port, from), datagram, &call.target, &mut self.agent);
            self.settle();
        }
    }

    /// The connection has closed, or the network says that nothing listens there.
    pub(crate) fn unreachable(&mut self, now: Instant, why: impl ToString) {
        self.agent.now = now;
        self.registration.fail(Refusal::unanswered(why), &mut self.agent);
        self.agent.transactions.flow_closed(self.agent.flow);
        self.settle();
    }

    pub(crate) fn reconnected(&mut self, now: Instant, flow: Flow) {
        self.agent.now = now;
        self.agent.transactions.flow_closed(self.agent.flow);
        self.agent.flow = flow;
        self.registration.refresh(&mut self.agent);
        self.settle();
    }

    /// Leaves every call and unregisters. The server holds on to whatever the user has raised.
    pub(crate) fn switch_off(&mut self, now: Instant) {
        self.agent.now = now;
        self.calls.list.iter_mut().for_each(|call| call.hang_up(Ending::HungUp, &mut self.agent));
        self.registration.stop(&mut self.agent);
        self.settle();
    }

    /// Whether it is time for [`Self::speak`]. It never is once the floor is lost.
    pub(crate) fn wants_frame(&self, now: Instant) -> bool {
        self.frame_due().is_some_and(|due| due <= now)
    }

    pub(crate) fn speak(&mut self, now: Instant, frame: &Frame) {
        self.agent.now = now;
        self.calls.list.iter_mut().for_each(|call| call.session.speak(frame, &mut self.agent));
    }

    fn frame_due(&self) -> Option<Instant> {
        self.calls().iter().filter_map(|call| call.session.frame_due()).min()
    }

    /// When to call [`Self::handle_timeout`], and to ask [`Self::wants_frame`].
    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        let own = [
            self.agent.transactions.next_timeout(),
            self.registration.next_timeout(),
            self.frame_due(),
            self.groups.next_timeout(),
            reports::due(&self.agent, self.in_emergency()).map(|(at, _)| at),
        ];
        own.into_iter().chain(self.calls().iter().map(Call::next_timeout)).flatten().min()
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        self.agent.now = now;
        self.agent.transactions.handle_timeout(now);
        self.registration.handle_timeout(&mut self.agent);
        self.groups.handle_timeout(&mut self.agent);
        self.settle();
    }

    pub(crate) fn poll_transmit(&mut self) -> Option<Transmit> {
        let sip = self.agent.transactions.poll_transmit().map(|(_, packet)| Transmit::Sip(packet));
        sip.or_else(|| self.agent.transmits.pop_front())
    }

    pub(crate) fn poll_event(&mut self) -> Option<Event> {
        self.agent.events.pop_front()
    }

    fn signalling(&mut self) -> Signalling<'_> {
        let Self { agent, registration, calls, raised, groups } = self;
        Signalling { agent, registration, calls, raised, groups }
    }

    fn settle(&mut self) {
        self.signalling().dispatch();
        reports::settle(&mut self.agent, self.raised.in_emergency());
        monitoring::obey(self);
        monitoring::yield_microphone(self);
        for over in self.calls.settle(&mut self.agent) {
            // The call ended under its user's call for help, which therefore needs another.
            if let Some(condition) = over.unraised() {
                let dial = Dial {
                    talk: over.is_pressed(),
                    raise: Some(condition),
                    ..Dial::to(over.target)
                };
                let _ = self.calls.dial(dial, &mut self.agent);
            }
        }
    }
}
