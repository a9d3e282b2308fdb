//! What users and groups must satisfy: their names are sound, and their references lead somewhere.

use std::collections::{HashMap, HashSet};

use pressel_arbiter::{Area, GroupKind};
use pressel_sip::Algorithm;

use super::digest::DigestAlgorithm;
use super::{GroupEntry, Hierarchy, RESERVED, SESSION_PREFIX, UserEntry};
use crate::config::{Config, Fault, suggestion};

/// With the domain, an MCPTT ID must fit the 255 octets of a floor packet's field.
const MAX_NAME: usize = 64;
/// Characters in an alias or organisation: ample, and a text that names two still fits a datagram.
const MAX_LABEL: usize = 128;
/// In seconds. A member is rung for a minute, and a caller would not hold on for longer.
const ACKNOWLEDGE_TIMEOUTS: std::ops::RangeInclusive<u64> = 1..=60;

/// Looking for a likely name reads the whole directory, so it is done for the first faults only.
const MAX_SUGGESTIONS: usize = 20;

/// A fault's path starts with `user` or `group`, and the entry's place in its list.
pub(crate) fn check(users: &[&UserEntry], groups: &[&GroupEntry], config: &Config) -> Vec<Fault> {
    let mut checker = Checker {
        config,
        entries: (users, groups),
        users: users.iter().map(|user| user.name.as_str()).collect(),
        groups: groups.iter().map(|&group| (group.name.as_str(), group)).collect(),
        faults: Vec::new(),
    };
    checker.names();
    groups.iter().enumerate().for_each(|(at, group)| checker.group(at, group));
    checker.users();
    checker.faults.extend(super::identity::faults(users));
    if let Some(target) = &config.alerts.unverified_target {
        checker.expect_target("alerts.unverified-target", "unverified-target is", target);
    }
    checker.faults
}

/// Whether something could be dialled by `name`.
pub(super) fn name(name: &str) -> Result<(), String> {
    let dialable = |c: char| c.is_ascii_alphanumeric() || "-_.+".contains(c);
    // In a URL, a name of dots alone is a step in the path.
    if name.len() > MAX_NAME || !name.chars().all(dialable) || name.chars().all(|c| c == '.') {
        return Err(format!(
            "{name:?} cannot be dialled. Use 1 to {MAX_NAME} of a-z, 0-9, - _ . and +; anything else can go in alias"
        ));
    }
    let lower = name.to_ascii_lowercase();
    if RESERVED.iter().any(|&(it, _)| it == lower) || lower.starts_with(SESSION_PREFIX) {
        return Err(format!("{name:?} is one of the server's own addresses. Choose another"));
    }
    Ok(())
}

pub(super) fn label(key: &str, label: &Option<String>) -> Result<(), String> {
    let fits = label.as_ref().is_none_or(|label| label.chars().count() <= MAX_LABEL);
    fits.then_some(())
        .ok_or_else(|| format!("{key} is too long. Keep it to {MAX_LABEL} characters"))
}

struct Checker<'a> {
    config: &'a Config,
    entries: (&'a [&'a UserEntry], &'a [&'a GroupEntry]),
    users: HashSet<&'a str>,
    groups: HashMap<&'a str, &'a GroupEntry>,
    faults: Vec<Fault>,
}

impl Checker<'_> {
    fn fault(&mut self, path: impl Into<String>, message: impl Into<String>) {
        self.faults.push(Fault { path: path.into(), message: message.into() });
    }

    /// Users, groups and numbers are all dialled the same way, so they share one set of names.
    fn names(&mut self) {
        let (users, groups) = self.entries;
        let users = users.iter().enumerate().map(|(at, it)| (format!("user.{at}.name"), &it.name));
        let groups = groups.iter().enumerate().flat_map(|(at, group)| {
            let number = group.number.iter().filter(|&number| *number != group.name);
            let number = number.map(move |number| (format!("group.{at}.number"), number));
            [(format!("group.{at}.name"), &group.name)].into_iter().chain(number)
        });
        let mut seen = HashSet::new();
        for (path, name) in users.chain(groups) {
            if let Err(message) = self::name(name) {
                self.fault(path, message);
            } else if !seen.insert(name.to_ascii_lowercase()) {
                self.fault(path, super::Denial::Taken(name.clone()).to_string());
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
        let ((_, groups), limits) = (self.entries, &self.config.limits);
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
            if let Some(limit) = group.max_members.map(usize::from) {
                let count = hierarchy.members(at, groups).collect::<HashSet<_>>().len();
                if count > limit {
                    self.fault(format!("group.{at}.members"), format!("{name:?} would have {count} members, and max-members is {limit}. Take some out, or raise it"));
                }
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
        let ((users, groups), Config { organisations, limits, .. }) = (self.entries, self.config);
        let Some(hierarchy) = self.hierarchy() else { return };
        let memberships: HashSet<(&str, &str)> = (groups.iter().enumerate())
            .flat_map(|(at, it)| hierarchy.members(at, groups).map(|user| (user, it.name.as_str())))
            .collect();
        for (at, group) in groups.iter().enumerate() {
            self.acknowledgement(at, group, &memberships);
        }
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
        if user.digest.is_none()
            && user.password.as_ref().is_none_or(|it| it.is_empty())
            && self.config.sip.trusted_peers.is_empty()
        {
            self.fault(
                path("password"),
                format!("user {name:?} has no password, and so could never log in. Give one"),
            );
        }
        let lacks_hash =
            user.digest.is_some_and(|it| it.ha1_by(Algorithm::Sha256, false).is_none());
        if lacks_hash && user.digest_algorithm == DigestAlgorithm::Sha256 {
            self.fault(
                path("password"),
                format!("user {name:?} has no SHA-256 hash. Give their password again"),
            );
        }
        if let Some(target) = &user.alert_target {
            self.expect_target(
                &path("alert-target"),
                &format!("the alert-target of {name:?} is"),
                target,
            );
        }
        let alert_group =
            user.alert_target.as_ref().filter(|it| self.groups.contains_key(it.as_str()));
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
        if user.monitor.iter().collect::<HashSet<_>>().len() < user.monitor.len() {
            self.fault(path("monitor"), "monitor lists a group twice. Remove one");
        }
        if user.alert_radius.is_some_and(|metres| !(metres > 0.0 && metres.is_finite())) {
            self.fault(path("alert-radius"), "alert-radius must be a number of metres above 0");
        }
    }

    fn acknowledgement(
        &mut self,
        at: usize,
        group: &GroupEntry,
        memberships: &HashSet<(&str, &str)>,
    ) {
        let (name, path) = (group.name.as_str(), |key: &str| format!("group.{at}.{key}"));
        for (index, user) in group.required.iter().enumerate() {
            if !memberships.contains(&(user.as_str(), name)) {
                let message = format!(
                    "group {name:?} requires {user:?}, who is not a member. Add them to members, or take them out of required"
                );
                self.fault(path(&format!("required.{index}")), message);
            }
        }
        if group.required_area.as_deref().is_some_and(|area| Area::parse(area).is_none()) {
            self.fault(path("required-area"), "required-area is not an area. Write LAT:LON:METRES, or 3 to 64 of LAT:LON joined by /");
        }
        if group
            .acknowledge_timeout
            .is_some_and(|it| !ACKNOWLEDGE_TIMEOUTS.contains(&it.0.as_secs()))
        {
            self.fault(
                path("acknowledge-timeout"),
                "acknowledge-timeout is out of range. Give 1 to 60 seconds",
            );
        }
        let never_waits = matches!(group.kind, GroupKind::Chat | GroupKind::System);
        for (key, used) in [
            ("required", !group.required.is_empty()),
            ("required-area", group.required_area.is_some()),
        ] {
            if used && never_waits {
                self.fault(path(key), format!("{key} is for groups of kind \"prearranged\" or \"broadcast\": a chat group calls nobody, and a System Call waits for nobody. Set the kind of {name:?}"));
            }
        }
    }

    fn labels(&mut self, entry: &str, labels: [&Option<String>; 2]) {
        for (key, label) in ["alias", "organisation"].into_iter().zip(labels) {
            if let Err(message) = self::label(key, label) {
                self.fault(format!("{entry}.{key}"), message);
            }
        }
    }

    fn expect_target(&mut self, path: &str, context: &str, name: &str) {
        if !self.users.contains(name) && !self.groups.contains_key(name) {
            let known = self.users.iter().chain(self.groups.keys()).copied();
            let remedy = self.remedy(name, known, "Name one that is there");
            self.fault(path, format!("{context} {name:?}, which is not a group or user. {remedy}"));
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
