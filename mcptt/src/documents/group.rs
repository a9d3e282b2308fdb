//! The group document (TS 24.481 7.2).

use std::time::Duration;

use super::{COMMON_POLICY, Party, Usage, duration};
use crate::markup::Node;
use crate::names::ICSI;

/// A group, with its members.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    /// The group.
    pub id: Party,
    /// Who may use it.
    pub members: Vec<Member>,
    /// Whether members are called, rather than joining by themselves.
    pub invites: bool,
    /// The least priority of its call.
    pub priority: u8,
    /// T4.
    pub hang_time: Duration,
    /// How long an emergency stands at most.
    pub emergency_limit: Option<Duration>,
    /// The same for imminent peril.
    pub peril_limit: Option<Duration>,
}

/// One member of a [`Group`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    /// The user.
    pub id: Party,
    /// Their priority on the floor.
    pub priority: u8,
    /// Whether they may never talk in it.
    pub listens_only: bool,
}

impl Group {
    /// Writes the document. Left out, both kinds of protection would count as required.
    pub fn to_xml(&self) -> String {
        let limits = [
            (
                "gi:on-network-in-progress-emergency-state-cancellation-timeout",
                self.emergency_limit,
            ),
            (
                "gi:on-network-in-progress-imminent-peril-state-cancellation-timeout",
                self.peril_limit,
            ),
        ];
        let limits = limits.map(|(name, limit)| Some(Node::leaf(name, duration(limit?))));
        let media = Node::new("oxe:group-media").child(Node::new("gi:mcptt-speech"));
        let service = Node::new("oxe:service").attribute("enabler", ICSI).child(media);
        let list_service = (Node::new("list-service").attribute("uri", &self.id.uri))
            .value("display-name", &self.id.name)
            .child(Node::new("list").children(self.members.iter().map(Member::entry)))
            .child(rules())
            .child(Node::new("oxe:supported-services").child(service))
            .value("gi:on-network-invite-members", self.invites)
            .value("gi:on-network-group-priority", self.priority)
            .value("gi:on-network-hang-timer", duration(self.hang_time))
            .children(limits.into_iter().flatten())
            .value("gi:protect-media", false)
            .value("gi:protect-floor-control-signalling", false);
        (Usage::Group.root("group"))
            .attribute("xmlns:rl", "urn:ietf:params:xml:ns:resource-lists")
            .attribute("xmlns:cp", COMMON_POLICY)
            .attribute("xmlns:oxe", "urn:oma:xml:xdm:extensions")
            .attribute("xmlns:gi", "urn:3gpp:ns:mcpttGroupInfo:1.0")
            .child(list_service)
            .document()
    }
}

impl Member {
    fn entry(&self) -> Node {
        (Node::new("entry").attribute("uri", &self.id.uri))
            .value("rl:display-name", &self.id.name)
            .value("gi:user-priority", self.priority)
            .children(self.listens_only.then(|| Node::new("gi:on-network-recvonly")))
    }
}

/// A group forbids its members nothing. What one of them may not do is in their profile.
fn rules() -> Node {
    let actions = [
        "allow-initiate-conference",
        "join-handling",
        "gi:allow-MCPTT-emergency-call",
        "gi:allow-imminent-peril-call",
        "gi:allow-MCPTT-emergency-alert",
        "gi:on-network-allow-conference-state",
        "gi:on-network-allow-getting-member-list",
        "gi:on-network-allow-getting-affiliation-list",
    ];
    let rule = (Node::new("cp:rule").attribute("id", "members"))
        .child(Node::new("cp:conditions").child(Node::new("is-list-member")))
        .child(Node::new("cp:actions").children(actions.map(|name| Node::leaf(name, true))));
    Node::new("cp:ruleset").child(rule)
}
