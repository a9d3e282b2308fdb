//! What this node's legs have asked of their calls, so that another controller can be asked again.

use std::collections::BTreeMap;
use std::time::Instant;

use crate::admission::{Purpose, Ticket};
use crate::call::Sitter;
use crate::post::{FloorRequest, ToCall};
use crate::{CallId, Condition, Decision, LegId, UserId, Verdict};

pub(crate) struct Sitting {
    pub(crate) sitter: Sitter,
    /// It has this until it has its seat.
    pub(crate) ticket: Option<Box<Ticket>>,
    /// Whether it has raised an emergency in a private call.
    pub(crate) has_raised: bool,
}

/// A leg has come up in its call, as this user's, or with none, has left it.
pub(super) type Change = (LegId, Option<UserId>);

#[derive(Default)]
pub(crate) struct Seats(BTreeMap<(CallId, LegId), Sitting>);

impl Seats {
    pub(crate) fn of(&self, call: CallId) -> impl Iterator<Item = &Sitting> {
        self.0.range((call, LegId(0))..=(call, LegId(u64::MAX))).map(|(_, sitting)| sitting)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = (CallId, &Sitting)> {
        self.0.iter().map(|(&(call, _), sitting)| (call, sitting))
    }

    /// Whether the leg on `ticket` has yet to be let in, and still wants to be.
    pub(crate) fn awaits(&self, ticket: &Ticket) -> bool {
        self.0.get(&(ticket.call, ticket.leg)).is_some_and(|sitting| sitting.ticket.is_some())
    }

    /// When `leg` began to speak, if what it has said since is to be heard.
    pub(crate) fn since(&self, call: CallId, leg: LegId) -> Option<Instant> {
        self.0.get(&(call, leg))?.sitter.claim?.since
    }

    /// Takes note of a message on its way to `call`.
    pub(super) fn note(&mut self, call: CallId, message: &mut ToCall) -> Option<Change> {
        match message {
            ToCall::Seek(ticket) => {
                let Ticket { leg, user, claim, .. } = **ticket;
                let sitter =
                    Sitter { leg, user, purpose: ticket.purpose.clone(), is_up: false, claim };
                let ticket = Some(ticket.clone());
                self.0.insert((call, leg), Sitting { sitter, ticket, has_raised: false });
            }
            // The ticket has been on its way for a while, and its user may have let go.
            ToCall::Enter(ticket) => ticket.claim = self.0.get(&(call, ticket.leg))?.sitter.claim,
            ToCall::Answered(leg) => {
                let sitter = &mut self.0.get_mut(&(call, *leg))?.sitter;
                sitter.is_up = true;
                return Some((*leg, Some(sitter.user)));
            }
            ToCall::Leave(leg, _) => {
                return self.0.remove(&(call, *leg))?.sitter.is_up.then_some((*leg, None));
            }
            ToCall::Floor(FloorRequest::Press(claim)) => {
                self.0.get_mut(&(call, claim.leg))?.sitter.claim = Some(*claim);
            }
            ToCall::Floor(FloorRequest::Release(leg)) => {
                self.0.get_mut(&(call, *leg))?.sitter.claim = None;
            }
            ToCall::Raise { leg, condition, claim, .. } => {
                let sitting = self.0.get_mut(&(call, *leg))?;
                sitting.has_raised |= *condition == Condition::Emergency;
                sitting.sitter.claim = claim.or(sitting.sitter.claim);
            }
            ToCall::Cancel { leg, .. } => self.0.get_mut(&(call, (*leg)?))?.has_raised = false,
            _ => {}
        }
        None
    }

    /// The call has let `leg` in. `Err` if it had done so before.
    pub(super) fn enter(&mut self, call: CallId, leg: LegId) -> Result<Option<Change>, ()> {
        let Some(Sitting { sitter, ticket, .. }) = self.0.get_mut(&(call, leg)) else {
            return Ok(None);
        };
        ticket.take().ok_or(())?;
        sitter.is_up = sitter.purpose != Purpose::Called;
        Ok(sitter.is_up.then_some((leg, Some(sitter.user))))
    }

    /// Takes note of what has become of a request for the floor.
    pub(crate) fn learn(&mut self, decision: &Decision) -> Option<()> {
        let claim = &mut self.0.get_mut(&(decision.call?, decision.leg?))?.sitter.claim;
        match decision.verdict {
            Verdict::Denied | Verdict::Revoked | Verdict::Released => *claim = None,
            // What is said while waiting is not meant to be heard.
            Verdict::Queued { .. } => claim.as_mut()?.since = None,
            _ => {}
        }
        Some(())
    }
}
