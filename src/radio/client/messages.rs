//! What passes outside any call, by MESSAGE: alerts, cancels and texts (TS 24.379 12).

use std::collections::VecDeque;

use pressel_mcptt::{Info, names};
use pressel_sip::{Envelope, Header, Method, Request};

use super::agent::{Agent, Owner};
use super::body::{Body, Change, condition_of, group_of, info_of, name_of, position_of};
use super::{Asked, Condition, News, Target, regroups, reports};

/// More senders than this only means that the oldest alert may be announced again.
const MAX_KNOWN_ALERTS: usize = 64;

/// The senders of the standing alerts that the user has been told of.
#[derive(Default)]
pub(super) struct KnownAlerts(VecDeque<String>);

impl KnownAlerts {
    /// Returns whether it is new.
    pub(super) fn insert(&mut self, sender: &str) -> bool {
        let is_new = !self.0.iter().any(|known| known == sender);
        if is_new {
            self.0.truncate(MAX_KNOWN_ALERTS - 1);
            self.0.push_front(sender.to_owned());
        }
        is_new
    }

    fn remove(&mut self, sender: &str) {
        self.0.retain(|known| known != sender);
    }
}

/// With no `target`, the server picks the one that the user is configured with.
pub(super) fn send_alert(target: Option<&Target>, agent: &mut Agent) {
    let info = Info { alert: Some(true), ..addressed(target, agent) };
    let body = Body { info, position: agent.settings.position, ..Body::default() };
    let request = body.attach(new(agent)).header(Header::ResourcePriority, "mcpttp.15");
    agent.send(Owner::Message(Asked::Alert, target.cloned(), None), request);
}

/// Cancels the alerts of `sender`, or else our own.
pub(super) fn cancel_alert(target: Option<&Target>, sender: Option<&str>, agent: &mut Agent) {
    let originated_by = sender.map(|sender| agent.uri(sender));
    let info = Info { alert: Some(false), originated_by, ..addressed(target, agent) };
    let request = Body { info, ..Body::default() }.attach(new(agent));
    agent.send(Owner::Message(Asked::Cancel, target.cloned(), None), request);
}

/// For a group in whose call we are not.
pub(super) fn cancel_condition(group: &Target, condition: Condition, agent: &mut Agent) {
    let (info, change) = (addressed(Some(group), agent), Some(Change::Cancel(condition)));
    let request = Body { info, change, ..Body::default() }.attach(new(agent));
    agent.send(Owner::Message(Asked::Cancel, Some(group.clone()), Some(condition)), request);
}

fn new(agent: &mut Agent) -> pressel_sip::RequestBuilder {
    let tag = agent.ids.tag();
    agent.request(Method::Message, tag)
}

fn addressed(target: Option<&Target>, agent: &Agent) -> Info {
    Info { request_uri: target.map(|target| agent.uri(target.name())), ..agent.info() }
}

/// Tells the user what a MESSAGE says. Returns whether it had a body that we can read.
pub(super) fn read(message: &Request, agent: &mut Agent) -> bool {
    let text = message.part("text/plain");
    if let Some(text) = text {
        agent.tell(None, News::Message { body: String::from_utf8_lossy(text).trim().to_owned() });
    }
    regroups::read(message, agent);
    reports::read(message, agent);
    let info = info_of(message);
    let (group, by) = (group_of(&info), info.calling_user.as_deref().map(name_of));
    let alert = match (info.alert_received, info.alert) {
        (Some(true), alert) => Some(News::Receipt { cancelled: alert == Some(false) }),
        (_, Some(true)) => Some(alert(&info, message)),
        // Beside `emergency-ind` true, it only says that no alert came with the emergency.
        (_, Some(false)) if info.emergency != Some(true) => {
            let from = info.originated_by.as_deref().map(name_of).or_else(|| by.clone());
            Some(News::AlertCancelled { from })
        }
        _ => None,
    };
    match &alert {
        Some(News::Alert { from: Some(sender), .. }) => _ = agent.alerts.insert(sender),
        Some(News::AlertCancelled { from: Some(sender) }) => agent.alerts.remove(sender),
        _ => {}
    }
    let condition = match (condition_of(&info), info.emergency, info.imminent_peril) {
        (_, Some(false), _) => Some(News::Cleared { condition: Condition::Emergency, by }),
        (Some(condition), ..) => Some(News::Raised { condition, by }),
        (_, _, Some(false)) => Some(News::Cleared { condition: Condition::ImminentPeril, by }),
        _ => None,
    };
    condition.into_iter().chain(alert).for_each(|news| agent.tell(group.as_ref(), news));
    text.is_some()
        || [names::INFO_TYPE, names::LOCATION_TYPE].iter().any(|it| message.part(it).is_some())
}

pub(super) fn alert(info: &Info, message: &Envelope) -> News {
    News::Alert {
        from: info.calling_user.as_deref().map(name_of),
        organisation: info.organisation.clone(),
        position: position_of(message),
    }
}
