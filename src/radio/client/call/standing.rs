//! The condition on a call, as the server's mcptt-info bodies tell it.

use pressel_sip::Envelope;

use crate::radio::client::agent::Agent;
use crate::radio::client::body::{condition_of, info_of, name_of};
use crate::radio::client::{Condition, News, Target, messages};

#[derive(Default)]
pub(super) struct Standing {
    pub(super) condition: Option<Condition>,
    /// Who was last said to have raised it.
    by: Option<String>,
}

impl Standing {
    /// Tells the user what is new in `message`. Returns whether it spoke of conditions at all.
    pub(super) fn read(&mut self, message: &Envelope, call: &Target, agent: &mut Agent) -> bool {
        let info = info_of(message);
        let by = info.calling_user.as_deref().map(name_of);
        let denied = match self.condition {
            Some(Condition::Emergency) => info.emergency == Some(false),
            Some(Condition::ImminentPeril) => info.imminent_peril == Some(false),
            None => false,
        };
        let stated = condition_of(&info);
        if let Some(condition) = self.condition.take_if(|it| denied && stated < Some(*it)) {
            agent.tell(Some(call), News::Cleared { condition, by: by.clone() });
            // Whoever ended an emergency did not raise the peril that lay beneath it.
            stated.into_iter().for_each(|beneath| self.raise(beneath, None, call, agent));
        } else if let Some(condition) = stated {
            self.raise(condition, by.clone(), call, agent);
        }
        // Each emergency says again that its raiser's alert stands. Sounding one's own alert could
        // give away a user who raised it in secret.
        let alerter = by.filter(|by| info.alert == Some(true) && *by != agent.settings.user);
        if alerter.is_some_and(|alerter| agent.alerts.insert(&alerter)) {
            agent.tell(Some(call), messages::alert(&info, message));
        }
        info.emergency.or(info.imminent_peril).is_some()
    }

    pub(super) fn raise(
        &mut self,
        condition: Condition,
        by: Option<String>,
        call: &Target,
        agent: &mut Agent,
    ) {
        let known = self.condition == Some(condition) && (by.is_none() || by == self.by);
        if !known && self.condition <= Some(condition) {
            *self = Self { condition: Some(condition), by: by.clone() };
            agent.tell(Some(call), News::Raised { condition, by });
        }
    }
}
