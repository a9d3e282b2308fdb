//! Forming and removing regroups, and being told of them (TS 24.379 16.2.1, 16.3.1).

use pressel_mcptt::{Regroup, RegroupAction, names};
use pressel_sip::{Method, Multipart, Part, Request};

use super::agent::{Agent, Owner};
use super::body::{info_of, name_of};
use super::{Asked, News, Target};

/// `asked` has names where the body has URIs.
pub(super) fn send(asked: Regroup, agent: &mut Agent) {
    let uris = |names: &[String]| names.iter().map(|name| agent.uri(name)).collect();
    let regroup = Regroup {
        action: asked.action,
        uri: agent.uri(&asked.uri),
        template: asked.template.map(|name| agent.uri(&name)),
        groups: uris(&asked.groups),
        users: uris(&asked.users),
    };
    let Multipart { content_type, body } = Multipart::mixed(&[
        Part::new(names::INFO_TYPE, agent.info().to_xml().as_bytes()),
        Part::new(names::REGROUP_TYPE, regroup.to_xml().as_bytes()),
    ]);
    let tag = agent.ids.tag();
    let request = agent.request(Method::Message, tag).body(content_type, body);
    let what = if asked.action == RegroupAction::Create { Asked::Regroup } else { Asked::Ungroup };
    agent.send(Owner::Message(what, Some(Target::Group(asked.uri)), None), request);
}

pub(super) fn read(message: &Request, agent: &mut Agent) {
    let Some(Ok(regroup)) = message.part(names::REGROUP_TYPE).map(Regroup::parse) else { return };
    let news = match regroup.action {
        RegroupAction::Create => News::Regrouped {
            groups: regroup.groups.iter().map(|uri| name_of(uri)).collect(),
            by: info_of(message).calling_user.as_deref().map(name_of),
        },
        RegroupAction::Remove => News::Ungrouped,
    };
    agent.tell(Some(&Target::Group(name_of(&regroup.uri))), news);
}
