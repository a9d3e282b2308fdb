//! What the user has raised, and the emergency state that comes of it (TS 22.179 5.7.3).
//!
//! Nothing from the network clears that state, not even a refusal: only its user's cancel does.

use super::agent::Agent;
use super::calls::Calls;
use super::{Cancel, Condition, Dial, News, Target, Unable, messages};

/// Each list has one entry at most for each name that the user has given.
#[derive(Default)]
pub(super) struct Raised {
    conditions: Vec<(Target, Condition)>,
    /// `None` is an alert whose target the server chose.
    alerts: Vec<Option<Target>>,
    /// The emergency state, as the user was last told it.
    told: bool,
}

impl Raised {
    pub(super) fn in_emergency(&self) -> bool {
        !self.alerts.is_empty() || self.conditions.iter().any(|(_, it)| *it == Condition::Emergency)
    }

    /// The highest condition that the user has raised on `target`.
    pub(super) fn on(&self, target: &Target) -> Option<Condition> {
        self.conditions.iter().filter(|(on, _)| on == target).map(|(_, it)| *it).max()
    }

    pub(super) fn note(&mut self, target: &Target, condition: Condition, agent: &mut Agent) {
        let raised = (target.clone(), condition);
        if !self.conditions.contains(&raised) {
            self.conditions.push(raised);
        }
        self.announce(agent);
    }

    pub(super) fn rename(&mut self, dialled: &Target, connected: &Target) {
        for (target, _) in self.conditions.iter_mut().filter(|(target, _)| target == dialled) {
            *target = connected.clone();
        }
    }

    pub(super) fn raise(
        &mut self,
        target: Target,
        condition: Condition,
        calls: &mut Calls,
        agent: &mut Agent,
    ) -> Result<(), Unable> {
        let condition = if self.in_emergency() { Condition::Emergency } else { condition };
        if condition == Condition::ImminentPeril && !target.is_group() {
            return Err(Unable::PerilInPrivate);
        }
        self.note(&target, condition, agent);
        calls.select(target.clone(), agent);
        match calls.find(&target) {
            Some(call) => call.raise(condition, agent),
            None => calls
                .dial(Dial { talk: true, raise: Some(condition), ..Dial::to(target) }, agent)?,
        }
        Ok(())
    }

    pub(super) fn alert(&mut self, target: Option<Target>, agent: &mut Agent) {
        messages::send_alert(target.as_ref(), agent);
        if !self.alerts.contains(&target) {
            self.alerts.push(target);
        }
        self.announce(agent);
    }

    pub(super) fn cancel(
        &mut self,
        cancel: Cancel,
        calls: &mut Calls,
        agent: &mut Agent,
    ) -> Result<(), Unable> {
        match cancel {
            Cancel::Mine if self.in_emergency() => {
                self.cancel_alerts(agent);
                self.cancel_all(Condition::Emergency, calls, agent);
            }
            Cancel::Mine if !self.conditions.is_empty() => {
                self.cancel_all(Condition::ImminentPeril, calls, agent);
            }
            Cancel::Mine => {
                let target = calls.selected().cloned().ok_or(Unable::NothingToCancel)?;
                let condition = calls.find(&target).and_then(|call| call.condition());
                cancel_on(&target, condition.ok_or(Unable::NothingToCancel)?, calls, agent);
            }
            Cancel::Condition(condition, name) => {
                let target = calls.resolve(name)?;
                self.conditions.retain(|(on, it)| (on, *it) != (&target, condition));
                cancel_on(&target, condition, calls, agent);
            }
            Cancel::Alert(None) if !self.alerts.is_empty() => self.cancel_alerts(agent),
            // One's own may be left from before the radio was last switched off.
            Cancel::Alert(sender) => {
                messages::cancel_alert(calls.selected(), sender.as_deref(), agent)
            }
        }
        self.announce(agent);
        Ok(())
    }

    fn cancel_alerts(&mut self, agent: &mut Agent) {
        for target in self.alerts.drain(..) {
            messages::cancel_alert(target.as_ref(), None, agent);
        }
    }

    fn cancel_all(&mut self, condition: Condition, calls: &mut Calls, agent: &mut Agent) {
        for (target, _) in self.conditions.extract_if(.., |(_, it)| *it == condition) {
            cancel_on(&target, condition, calls, agent);
        }
    }

    fn announce(&mut self, agent: &mut Agent) {
        let on = self.in_emergency();
        if std::mem::replace(&mut self.told, on) != on {
            agent.tell(None, News::EmergencyState { on });
        }
    }
}

/// A private call's condition has ended with the call, so with no call there is nothing to send.
fn cancel_on(target: &Target, condition: Condition, calls: &mut Calls, agent: &mut Agent) {
    match calls.find(target).filter(|call| !call.is_ringing()) {
        Some(call) => call.cancel(condition),
        None if target.is_group() => messages::cancel_condition(target, condition, agent),
        None => {}
    }
}
