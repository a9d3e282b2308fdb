//! Listing the user's groups, and affiliating (TS 24.379 9.2.1).
//!
//! A PUBLISH gives the whole set of groups and is not told what came of it, so the radio fetches
//! the set before and after. It keeps no subscription.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use pressel_mcptt::{Affiliations, Info, names};
use pressel_sip::{Header, Method, Multipart, Part, Request, Response, Tag};

use super::agent::{Agent, Owner};
use super::body::name_of;
use super::{Asked, News, Refusal, Target, Unable};

const PATIENCE: Duration = Duration::from_secs(8);
/// More than anyone types while one is under way.
const MAX_ERRANDS: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Errand {
    List,
    Affiliate(String, bool),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Fetching,
    Publishing,
    Confirming,
}

/// The request that is under way for the first errand.
#[derive(Clone, Copy)]
struct Pending {
    step: Step,
    tag: Tag,
    until: Instant,
}

#[derive(Default)]
pub(super) struct Groups {
    errands: VecDeque<Errand>,
    pending: Option<Pending>,
}

impl Groups {
    pub(super) fn is_settled(&self) -> bool {
        self.errands.is_empty()
    }

    pub(super) fn run(&mut self, errand: Errand, agent: &mut Agent) -> Result<(), Unable> {
        if self.errands.len() == MAX_ERRANDS {
            return Err(Unable::Busy);
        }
        self.errands.push_back(errand);
        if self.pending.is_none() {
            self.fetch(Step::Fetching, agent);
        }
        Ok(())
    }

    pub(super) fn awaits(&self, notify: &Request) -> bool {
        self.pending.is_some_and(|it| Some(it.tag) == notify.dialog_id())
    }

    pub(super) fn on_notify(&mut self, notify: &Request, agent: &mut Agent) {
        let (Some(pending), Some(errand)) = (self.pending, self.errands.front()) else { return };
        let mut state = match Affiliations::parse(notify.part(names::PIDF_TYPE).unwrap_or_default())
        {
            Ok(state) => state,
            Err(error) => return self.fail(pending.tag, Refusal::unanswered(error), agent),
        };
        let Errand::Affiliate(name, wanted) = errand else {
            list(state, agent);
            return self.finish(agent);
        };
        let is_it = |uri: &String| name_of(uri).eq_ignore_ascii_case(name);
        if state.groups.iter().any(is_it) == *wanted
            && state.usable.iter().any(|it| is_it(&it.group))
        {
            agent.tell(Some(&Target::Group(name.clone())), News::Affiliated { on: *wanted });
            self.finish(agent);
        } else if !state.usable.iter().any(|it| is_it(&it.group)) {
            self.fail(pending.tag, Refusal::unanswered("it is not one of your groups"), agent);
        } else if pending.step == Step::Confirming {
            self.fail(pending.tag, Refusal::unanswered("the server did not allow it"), agent);
        } else {
            state.groups.retain(|uri| !is_it(uri));
            state.groups.extend(wanted.then(|| agent.uri(name)));
            self.publish(state.groups, agent);
        }
    }

    pub(super) fn on_success(&mut self, tag: Tag, response: &Response, agent: &mut Agent) {
        if response.method() == Method::Publish && self.pending.is_some_and(|it| it.tag == tag) {
            self.fetch(Step::Confirming, agent);
        }
    }

    pub(super) fn fail(&mut self, tag: Tag, why: Refusal, agent: &mut Agent) {
        let (about, request) = match self.errands.front() {
            _ if self.pending.is_none_or(|it| it.tag != tag) => return,
            Some(Errand::Affiliate(name, _)) => {
                (Some(Target::Group(name.clone())), Asked::Affiliation)
            }
            _ => (None, Asked::Groups),
        };
        agent.tell(about.as_ref(), News::Refused { request, why });
        self.finish(agent);
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.pending.map(|pending| pending.until)
    }

    pub(super) fn handle_timeout(&mut self, agent: &mut Agent) {
        if let Some(late) = self.pending.filter(|pending| pending.until <= agent.now) {
            let silence = format!("no answer within {} s", PATIENCE.as_secs());
            self.fail(late.tag, Refusal::unanswered(silence), agent);
        }
    }

    fn finish(&mut self, agent: &mut Agent) {
        (_, self.pending) = (self.errands.pop_front(), None);
        if !self.errands.is_empty() {
            self.fetch(Step::Fetching, agent);
        }
    }

    fn begin(&mut self, step: Step, agent: &mut Agent) -> Tag {
        self.pending.insert(Pending { step, tag: agent.ids.tag(), until: agent.now + PATIENCE }).tag
    }

    fn fetch(&mut self, step: Step, agent: &mut Agent) {
        let tag = self.begin(step, agent);
        let request = (agent.request(Method::Subscribe, tag))
            .header(Header::Event, "presence;groups")
            .header(Header::Expires, 0)
            .header(Header::Accept, names::PIDF_TYPE)
            .header(Header::Contact, agent.contact())
            .body(names::INFO_TYPE, own_info(agent));
        agent.send(Owner::Groups(tag), request);
    }

    fn publish(&mut self, groups: Vec<String>, agent: &mut Agent) {
        let tag = self.begin(Step::Publishing, agent);
        let (user, client) = (agent.uri(&agent.settings.user), agent.instance.clone());
        let wish = Affiliations { user, client, groups, ..Affiliations::default() }.to_wish();
        let Multipart { content_type, body } = Multipart::mixed(&[
            Part::new(names::INFO_TYPE, own_info(agent).as_bytes()),
            Part::new(names::PIDF_TYPE, wish.as_bytes()),
        ]);
        let request = (agent.request(Method::Publish, tag).header(Header::Event, "presence"))
            .header(Header::Expires, names::FOR_EVER)
            .body(content_type, body);
        agent.send(Owner::Groups(tag), request);
    }
}

fn own_info(agent: &Agent) -> String {
    Info { request_uri: Some(agent.uri(&agent.settings.user)), ..agent.info() }.to_xml()
}

fn list(state: Affiliations, agent: &mut Agent) {
    agent.tell(None, News::Groups { count: state.usable.len() });
    for it in state.usable {
        let news = News::Group {
            alias: it.alias,
            affiliated: state.groups.contains(&it.group),
            call: it.has_call,
            talker: it.talker.as_deref().map(name_of),
        };
        agent.tell(Some(&Target::Group(name_of(&it.group))), news);
    }
}
