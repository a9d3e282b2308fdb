//! What a config must satisfy beyond parsing: its names are sound, and its references lead somewhere.

use std::collections::{HashMap, HashSet};

use pressel_arbiter::GroupKind;

use super::error::{Fault, suggestion};
use super::{Config, wording};
use crate::directory::{GroupEntry, Hierarchy, RESERVED_NAMES, SESSION_PREFIX, UserEntry};

/// With the domain, an MCPTT ID must fit the 255 octets of a floor packet's field.
const MAX_NAME: usize = 64;
const MAX_DOMAIN: usize = 180;
/// Characters in an alias or organisation: ample, and a text that names two still fits a datagram.
const MAX_LABEL: usize = 128;
/// Looking for a likely name reads the whole directory, so it is done for the first faults only.
const MAX_SUGGESTIONS: usize = 20;

pub(super) fn check(config: &Config) -> Vec<Fault> {
    let mut checker = Checker {
        config,
        users: config.users.iter().map(|user| user.name.as_str()).collect(),
        groups: config.groups.iter().map(|group| (group.name.as_str(), group)).collect(),
        faults: Vec::new(),
    };
    checker.network();
    checker.behaviour();
    checker.keys();
    checker.names();
    config.groups.iter().enumerate().for_each(|(at, group)| checker.group(at, group));
    checker.users();
    checker.faults
}

struct Checker<'a> {
    config: &'a Config,
    users: HashSet<&'a str>,
    groups: HashMap<&'a str, &'a GroupEntry>,
    faults: Vec<Fault>,
}

impl Checker<'_> {
    fn fault(&mut self, path: impl Into<String>, message: impl Into<String>) {
        self.faults.push(Fault { path: path.into(), message: message.into() });
    }

    fn network(&mut self) {
        let Config { server, sip, media, .. } = self.config;
        let host_like = |c: char| c.is_ascii_alphanumeric() || "-.".contains(c);
        if !(1..=MAX_DOMAIN).contains(&server.domain.len()) || !server.domain.chars().all(host_like)
        {
            let domain = &server.domain;
            self.fault("server.domain", format!("{domain:?} is not a domain. Give a host name such as \"ptt.test\", with no port"));
        }
        if sip.listen.is_empty() {
            self.fault(
                "sip.listen",
                "listen is empty. Give an address such as \"udp:127.0.0.1:5060\"",
            );
        }
        for (at, endpoint) in sip.listen.iter().enumerate() {
            let path = format!("sip.listen.{at}");
            if sip.listen.iter().take(at).any(|earlier| earlier == endpoint) {
                self.fault(path, format!("{endpoint} is listed twice. Remove one"));
            } else if sip.next_hop == Some(*endpoint) {
                self.fault(
                    "sip.next-hop",
                    "next-hop is this server itself. Name the PBX or IMS core",
                );
            }
        }
        let open = sip.listen.iter().find(|endpoint| !endpoint.address.ip().is_loopback());
        if let Some(open) = open.filter(|_| media.address(sip).is_loopback()) {
            let message = format!(
                "SIP listens on {open} but media only on loopback, so phones on the network would hear nothing. Set [media] address = \"{}\"",
                open.address.ip()
            );
            self.fault("media.address", message);
        }
        let reaches = |hop: super::Endpoint| {
            sip.listen.iter().any(|it| {
                it.transport == hop.transport && it.address.is_ipv4() == hop.address.is_ipv4()
            })
        };
        if let Some(hop) = sip.next_hop.filter(|&hop| !reaches(hop)) {
            self.fault(
                "sip.next-hop",
                format!(
                    "nothing in listen can reach {hop}. Add a {} address of the same IP version",
                    hop.transport
                ),
            );
        }
    }

    fn behaviour(&mut self) {
        let Config { floor, limits, resource_priority: levels, texts, alerts, .. } = self.config;
        for (key, time) in [("end-of-media", floor.end_of_media), ("talk-limit", floor.talk_limit)]
        {
            if time.0.as_secs() == 0 {
                self.fault(
                    format!("floor.{key}"),
                    format!("{key} would let nobody talk. Give 1 second or more"),
                );
            }
        }
        if limits.reserve_kbps.is_some()
            && limits.max_kbps.is_none_or(|all| Some(all) < limits.reserve_kbps)
        {
            self.fault(
                "limits.reserve-kbps",
                "reserve-kbps is each leg's share of max-kbps. Set max-kbps, to at least as much",
            );
        }
        let levels =
            [levels.normal, levels.imminent_peril, levels.emergency].map(|it| it.0.level());
        if !levels.is_sorted_by(|lower, higher| lower < higher) {
            self.fault("resource-priority", "the levels are out of order. Make emergency higher than imminent-peril, and that higher than normal");
        }
        for (key, template, known) in texts.all() {
            for unknown in wording::placeholders(template).filter(|it| !known.contains(it)) {
                let message = format!(
                    "the {key} text cannot use {{{unknown}}}. It can use: {}",
                    known.join(", ")
                );
                self.fault(format!("texts.{key}"), message);
            }
        }
        if let Some(target) =
            alerts.unverified_target.as_deref().filter(|it| !self.users.contains(it))
        {
            self.expect_group("alerts.unverified-target", "unverified-target is", target);
        }
    }

    fn keys(&mut self) {
        let keys = &self.config.keys;
        let all = [
            ("talk", &keys.talk),
            ("release", &keys.release),
            ("emergency", &keys.emergency),
            ("imminent-peril", &keys.imminent_peril),
            ("alert", &keys.alert),
            ("cancel", &keys.cancel),
        ];
        for (name, code) in all {
            let path = format!("keys.{name}");
            let hidden_by = all
                .iter()
                .find(|(other, it)| *other != name && !it.is_empty() && code.contains(*it));
            if !(1..=8).contains(&code.len())
                || !code.chars().all(|key| "0123456789*#ABCD".contains(key))
            {
                self.fault(
                    path,
                    format!("{code:?} is not a key sequence. Give 1 to 8 of 0-9, *, # and A-D"),
                );
            } else if let Some((other, short)) = hidden_by {
                self.fault(path, format!("pressing {code:?} for {name} would also press {short:?} for {other}. Change one of them"));
            }
        }
    }

    /// Users, groups and numbers are all dialled the same way, so they share one set of names.
    fn names(&mut self) {
        let Config { users, groups, organisations, .. } = self.config;
        let users = users.iter().enumerate().map(|(at, it)| (format!("user.{at}.name"), &it.name));
        let groups = groups.iter().enumerate().flat_map(|(at, group)| {
            let number = group.number.iter().filter(|&number| *number != group.name);
            let number = number.map(move |number| (format!("group.{at}.number"), number));
            [(format!("group.{at}.name"), &group.name)].into_iter().chain(number)
        });
        let mut seen = HashSet::new();
        for (path, name) in users.chain(groups) {
            let lower = name.to_ascii_lowercase();
            let dialable = |c: char| c.is_ascii_alphanumeric() || "-_.+".contains(c);
            if !(1..=MAX_NAME).contains(&name.len()) || !name.chars().all(dialable) {
                self.fault(path, format!("{name:?} cannot be dialled. Use 1 to {MAX_NAME} of a-z, 0-9, - _ . and +; anything else can go in alias"));
            } else if RESERVED_NAMES.contains(&lower.as_str()) || lower.starts_with(SESSION_PREFIX)
            {
                self.fault(
                    path,
                    format!("{name:?} is one of the server's own addresses. Choose another"),
                );
            } else if !seen.insert(lower) {
                self.fault(
                    path,
                    format!(
                        "{name:?} is already the name or number of a user or group. Choose another"
                    ),
                );
            }
        }
        let named: HashSet<&str> = (self.config.users.iter().map(|user| &user.organisation))
            .chain(self.config.groups.iter().map(|group| &group.organisation))
            .filter_map(Option::as_deref)
            .collect();
        for (at, organisation) in organisations.iter().enumerate() {
            let (path, name) = (format!("organisation.{at}.name"), organisation.name.as_str());
            if organisations.iter().take(at).any(|earlier| earlier.name == name) {
                self.fault(path, format!("organisation {name:?} is given twice. Merge the two"));
            } else if !named.contains(name) {
                let remedy =
                    self.remedy(name, named.iter().copied(), "Give a user that organisation");
                self.fault(path, format!("no user or group belongs to {name:?}. {remedy}"));
            }
        }
    }

    fn group(&mut self, at: usize, group: &GroupEntry) {
        let name = &group.name;
        self.labels(&format!("group.{at}"), [&group.alias, &group.organisation]);
        for (index, member) in group.members.iter().enumerate() {
            if !self.users.contains(member.as_str()) {
                let remedy =
                    self.remedy(member, self.users.iter().copied(), "Add a [[user]] of that name");
                let message =
                    format!("group {name:?} lists {member:?}, who is not a user. {remedy}");
                self.fault(format!("group.{at}.members.{index}"), message);
            }
        }
        for (index, child) in group.groups.iter().enumerate() {
            let path = format!("group.{at}.groups.{index}");
            self.expect_group(&path, &format!("group {name:?} lists"), child);
            let system =
                self.groups.get(child.as_str()).is_some_and(|it| it.kind == GroupKind::System);
            if system && group.kind == GroupKind::Broadcast {
                self.fault(path, format!("{child:?} outranks every broadcast, so it cannot lie beneath {name:?}. Take it out"));
            }
        }
        let nests = matches!(group.kind, GroupKind::Broadcast | GroupKind::System);
        for (key, used) in [("groups", !group.groups.is_empty()), ("ends-calls", group.ends_calls)]
        {
            if used && !nests {
                self.fault(format!("group.{at}.{key}"), format!("{key} is for groups of kind \"broadcast\" or \"system\". Set the kind of {name:?}"));
            }
        }
        if group.talk_limit.is_some_and(|limit| limit.0.as_secs() == 0) {
            self.fault(
                format!("group.{at}.talk-limit"),
                "talk-limit would let nobody talk. Give 1 second or more",
            );
        }
    }

    /// Returns nothing to go on if the groups form a cycle.
    fn hierarchy(&mut self) -> Option<Hierarchy> {
        let Config { groups, limits, .. } = self.config;
        let hierarchy = match Hierarchy::new(groups) {
            Ok(hierarchy) => hierarchy,
            Err(cycle) => {
                let names: Vec<_> = cycle.iter().map(|&at| groups[at].name.as_str()).collect();
                let message = format!(
                    "these groups lie beneath themselves: {}. Take one out of another's groups",
                    names.join(" > ")
                );
                self.fault(format!("group.{}.groups", cycle.first()?), message);
                return None;
            }
        };
        for (at, group) in groups.iter().enumerate() {
            let (name, depth) = (&group.name, hierarchy.height(at));
            if depth > limits.max_depth {
                self.fault(format!("group.{at}.groups"), format!("{name:?} has {depth} levels beneath it. Flatten them, or raise [limits] max-depth"));
            }
            for (index, ended) in group.ends_groups.iter().enumerate() {
                if !hierarchy.beneath(at).iter().any(|&child| groups[child].name == *ended) {
                    self.fault(
                        format!("group.{at}.ends-groups.{index}"),
                        format!("{ended:?} is not beneath {name:?}. Add it to groups"),
                    );
                }
            }
        }
        Some(hierarchy)
    }

    fn users(&mut self) {
        let Config { users, groups, organisations, limits, .. } = self.config;
        let Some(hierarchy) = self.hierarchy() else { return };
        let memberships: HashSet<(&str, &str)> = (groups.iter().enumerate())
            .flat_map(|(at, it)| hierarchy.members(at, groups).map(|user| (user, it.name.as_str())))
            .collect();
        let mut first_in_queue: HashMap<Option<&str>, usize> = HashMap::new();
        for (at, user) in users.iter().enumerate() {
            self.user(at, user, &memberships);
            if user.top_of_queue {
                let own =
                    organisations.iter().find(|it| Some(&it.name) == user.organisation.as_ref());
                let limit = own.and_then(|it| it.top_of_queue).unwrap_or(limits.top_of_queue);
                let count = first_in_queue.entry(user.organisation.as_deref()).or_default();
                *count += 1;
                if *count > limit {
                    self.fault(format!("user.{at}.top-of-queue"), format!("more than {limit} users of one organisation have top-of-queue. Take it from some, or raise [limits] top-of-queue"));
                }
            }
        }
    }

    fn user(&mut self, at: usize, user: &UserEntry, memberships: &HashSet<(&str, &str)>) {
        let (name, path) = (user.name.as_str(), |key: &str| format!("user.{at}.{key}"));
        self.labels(&format!("user.{at}"), [&user.alias, &user.organisation]);
        if user.digest.is_some() {
            self.fault(path("digest"), "unknown key \"digest\". Did you mean \"password\"?");
        } else if user.password.as_ref().is_none_or(|it| it.is_empty())
            && self.config.sip.trusted_peers.is_empty()
        {
            self.fault(
                path("password"),
                format!("user {name:?} has no password, and so could never log in. Give one"),
            );
        }
        let alert_group = user.alert_target.as_ref().filter(|it| !self.users.contains(it.as_str()));
        let single = [
            ("emergency-group", user.emergency_group.as_ref()),
            ("peril-group", user.peril_group.as_ref()),
            ("alert-target", alert_group),
        ];
        let single = single.into_iter().filter_map(|(key, group)| Some((key, group?)));
        for (key, group) in single.chain(user.monitor.iter().map(|group| ("monitor", group))) {
            if self.expect_group(&path(key), &format!("the {key} of {name:?} names"), group)
                && !memberships.contains(&(name, group.as_str()))
            {
                self.fault(
                    path(key),
                    format!("{name:?} is not a member of {group:?}. Add them to its members"),
                );
            }
        }
        if user.alert_radius.is_some_and(|metres| !(metres > 0.0 && metres.is_finite())) {
            self.fault(path("alert-radius"), "alert-radius must be a number of metres above 0");
        }
    }

    fn labels(&mut self, entry: &str, labels: [&Option<String>; 2]) {
        for (key, label) in ["alias", "organisation"].into_iter().zip(labels) {
            if label.as_ref().is_some_and(|label| label.chars().count() > MAX_LABEL) {
                self.fault(
                    format!("{entry}.{key}"),
                    format!("{key} is too long. Keep it to {MAX_LABEL} characters"),
                );
            }
        }
    }

    fn expect_group(&mut self, path: &str, context: &str, name: &str) -> bool {
        let known = self.groups.contains_key(name);
        if !known {
            let remedy =
                self.remedy(name, self.groups.keys().copied(), "Add a [[group]] of that name");
            self.fault(path, format!("{context} {name:?}, which is not a group. {remedy}"));
        }
        known
    }

    fn remedy<'a>(
        &self,
        name: &str,
        known: impl Iterator<Item = &'a str>,
        otherwise: &str,
    ) -> String {
        let likely =
            (self.faults.len() < MAX_SUGGESTIONS).then(|| suggestion(name, known)).flatten();
        likely.unwrap_or_else(|| otherwise.into())
    }
}
