//! The user profile (TS 24.484 8.3).

use super::{COMMON_POLICY, Party, Usage};
use crate::markup::Node;

/// A user, their groups and what they may do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Profile {
    /// The user.
    pub id: Party,
    /// Their organisation.
    pub organisation: Option<String>,
    /// Their priority on the floor.
    pub priority: u8,
    /// N6: how many calls they are in at once.
    pub max_calls: usize,
    /// The groups that they may use.
    pub groups: Vec<Party>,
    /// Those that they are affiliated to without asking.
    pub implicit: Vec<Party>,
    /// Where their emergencies go, if not to the selected group.
    pub emergency_group: Option<Party>,
    /// The same for imminent peril.
    pub peril_group: Option<Party>,
    /// The same for alerts.
    pub alert_target: Option<Party>,
    /// What they may do.
    pub may: Permissions,
}

/// What a [`Profile`] allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Permissions {
    /// Call another user.
    pub private_call: bool,
    /// Raise an emergency.
    pub emergency: bool,
    /// Raise imminent peril.
    pub imminent_peril: bool,
    /// Send an alert.
    pub alert: bool,
    /// Cancel what others raised.
    pub cancel_any: bool,
    /// Cut off a talker.
    pub cut_in: bool,
    /// Form and remove regroups.
    pub regroup: bool,
    /// See and change other users' affiliations.
    pub supervise: bool,
    /// Make another's device transmit.
    pub ambient_listening: bool,
}

impl Profile {
    /// Writes the document, as the user's profile number 0.
    pub fn to_xml(&self) -> String {
        let target = |dedicated: &Option<Party>| {
            let (party, kind) = match dedicated {
                Some(party) => (Some(party), "DedicatedGroup"),
                None => (self.groups.first(), "UseCurrentlySelectedGroup"),
            };
            party.map(|party| entry("entry", party).attribute("entry-info", kind))
        };
        let raising = |name, dedicated| {
            let initiation = Node::new("MCPTTGroupInitiation").child(target(dedicated)?);
            Some(Node::new(name).child(initiation))
        };
        let group_call = Node::new("MCPTT-group-call")
            .value("MaxSimultaneousCallsN6", self.max_calls)
            .children(raising("EmergencyCall", &self.emergency_group))
            .children(raising("ImminentPerilCall", &self.peril_group))
            .children(target(&self.alert_target).map(|it| Node::new("EmergencyAlert").child(it)))
            .value("Priority", self.priority);
        let organisation = |name| Node::leaf("MissionCriticalOrganization", name);
        let common = (Node::new("Common").attribute("index", 0))
            .child(Node::new("UserAlias").value("alias-entry", &self.id.name))
            .child(entry("MCPTTUserID", &self.id))
            .child(group_call)
            .children(self.organisation.iter().map(organisation));
        let list = |name, groups: &[Party]| {
            let entries = groups.iter().enumerate();
            let entries = entries.map(|(at, group)| entry("entry", group).attribute("index", at));
            Node::new(name).children(entries)
        };
        let on_network = (Node::new("OnNetwork").attribute("index", 0))
            .child(list("MCPTTGroupInfo", &self.groups))
            .value("MaxAffiliationsN2", self.groups.len().max(1))
            .child(list("ImplicitAffiliations", &self.implicit))
            .value("MaxSimultaneousTransmissionsN7", 1);
        (Usage::Profile.root("mcptt-user-profile").attribute("xmlns:cp", COMMON_POLICY))
            .attribute("XUI-URI", &self.id.uri)
            .attribute("user-profile-index", 0)
            .value("Name", &self.id.name)
            .value("Status", true)
            .child(Node::new("Pre-selected-indication"))
            .children([common, on_network, self.may.rules()])
            .document()
    }
}

impl Permissions {
    /// Whoever may raise something may cancel their own, which a client offers only if allowed to.
    fn rules(self) -> Node {
        let leaf = |(name, allowed)| Node::leaf(name, allowed);
        let actions = [
            ("allow-private-call", self.private_call),
            ("allow-manual-commencement", self.private_call),
            ("allow-automatic-commencement", self.private_call),
            ("allow-force-auto-answer", self.private_call),
            ("allow-emergency-group-call", self.emergency),
            ("allow-emergency-private-call", self.emergency),
            ("allow-cancel-group-emergency", self.emergency || self.cancel_any),
            ("allow-cancel-private-emergency-call", self.emergency || self.cancel_any),
            ("allow-imminent-peril-call", self.imminent_peril),
            ("allow-cancel-imminent-peril", self.imminent_peril || self.cancel_any),
            ("allow-activate-emergency-alert", self.alert),
            ("allow-cancel-emergency-alert", self.alert || self.cancel_any),
            ("allow-request-affiliated-groups", self.supervise),
            ("allow-request-to-affiliate-other-users", self.supervise),
            ("allow-private-call-to-any-user", self.private_call),
            ("allow-regroup", self.regroup),
            ("allow-private-call-participation", true),
            ("allow-override-of-transmission", self.cut_in),
        ];
        let later = [("allow-request-remote-initiated-ambient-listening", self.ambient_listening)];
        let actions = (Node::new("cp:actions").children(actions.map(leaf)))
            .child(Node::new("anyExt").children(later.map(leaf)));
        Node::new("cp:ruleset").child(Node::new("cp:rule").attribute("id", "user").child(actions))
    }
}

fn entry(name: &'static str, party: &Party) -> Node {
    Node::new(name).value("uri-entry", &party.uri).value("display-name", &party.name)
}
