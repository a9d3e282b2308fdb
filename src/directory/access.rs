//! Who may see and change what. SIP and HTTP both ask here.
//!
//! A right reaches as far as its holder's organisation, or everywhere if they have none. No right
//! opens a closed group. What a user may do in a call is the arbiter's to say.

use pressel_arbiter::{Alert, AlertTarget, CallId, GroupId, Right, Status, UserId, Way};

use super::{Denial, Directory, UserEntry};
use crate::recording;
use crate::store::records::Event;

/// Whoever is asking.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Actor {
    User(UserId),
    /// Someone who can read the server's data folder, and so has everything in it already.
    Operator,
}

impl Actor {
    pub(crate) fn user(self) -> Option<UserId> {
        match self {
            Self::User(user) => Some(user),
            Self::Operator => None,
        }
    }
}

impl From<UserId> for Actor {
    fn from(user: UserId) -> Self {
        Self::User(user)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Access<'a> {
    directory: &'a Directory,
    actor: Actor,
}

impl Directory {
    pub(crate) fn access(&self, actor: impl Into<Actor>) -> Access<'_> {
        Access { directory: self, actor: actor.into() }
    }
}

impl<'a> Access<'a> {
    /// What the event log calls the actor. No user can have the operator's name.
    pub(crate) fn name(self) -> &'a str {
        self.actor.user().map_or("(operator)", |user| &self.directory.user(user).name)
    }

    pub(crate) fn organisation(self) -> Option<&'a str> {
        self.directory.user(self.actor.user()?).organisation.as_deref()
    }

    pub(crate) fn is(self, user: UserId) -> bool {
        self.actor == Actor::User(user)
    }

    pub(crate) fn has(self, right: Right) -> bool {
        self.actor.user().is_none_or(|user| {
            self.directory.has_user(user) && self.directory.user(user).rights().has(right)
        })
    }

    /// Whether the actor's rights reach the users and groups of `organisation`.
    pub(crate) fn reaches(self, organisation: Option<&str>) -> bool {
        self.organisation().is_none_or(|own| Some(own) == organisation)
    }

    /// Whether the actor holds `right`, and it reaches `user`.
    pub(crate) fn has_over(self, right: Right, user: UserId) -> bool {
        self.has(right) && self.reaches(self.directory.user(user).organisation.as_deref())
    }

    /// The same for a group. One of several organisations is in reach of each, and one of none,
    /// of all.
    pub(crate) fn has_on(self, right: Right, group: GroupId) -> bool {
        let owners = self.directory.owners(group);
        self.has(right)
            && self.is_let_into(group)
            && (owners.is_empty() || owners.iter().any(|owner| self.reaches(Some(owner))))
    }

    pub(crate) fn is_member(self, group: GroupId) -> bool {
        self.actor.user().is_some_and(|user| self.directory.is_member(user, group))
    }

    /// An administrator may do all that a dispatcher may.
    pub(crate) fn dispatches(self) -> bool {
        SUPERVISING.into_iter().any(|right| self.has(right))
    }

    pub(crate) fn supervises_user(self, user: UserId) -> bool {
        SUPERVISING.into_iter().any(|right| self.has_over(right, user))
    }

    pub(crate) fn supervises_group(self, group: GroupId) -> bool {
        SUPERVISING.into_iter().any(|right| self.has_on(right, group))
    }

    pub(crate) fn sees_user(self, user: UserId) -> bool {
        self.is(user) || self.supervises_user(user)
    }

    pub(crate) fn sees_group(self, group: GroupId) -> bool {
        self.is_member(group) || self.supervises_group(group)
    }

    /// Whether the actor's console may hear `group` and talk on it, wherever its calls now go.
    pub(crate) fn talks_on(self, group: GroupId) -> bool {
        let regroup = self.directory.regrouped_into(group);
        self.sees_group(group) && regroup.is_none_or(|it| self.sees_group(it))
    }

    /// Also true of a closed group that the actor cannot see.
    pub(crate) fn manages_members(self, group: GroupId) -> bool {
        let owner = match self.directory.owners(group) {
            [owner] => Some(owner.as_str()),
            _ => None,
        };
        self.has(Right::Admin) && self.reaches(owner)
    }

    /// Whether the actor may put `group` into a regroup, or remove it if it is one.
    pub(crate) fn may_regroup(self, group: GroupId) -> bool {
        let own = self.directory.regroup(group).map_or(self.is_member(group), |it| {
            self.directory.presiding(it).is_some_and(|it| self.is(it))
        });
        self.has_on(Right::Regroup, group) || (own && self.has(Right::Regroup))
    }

    /// Whether the actor may listen to `user` in this `way`. These rights stop at the actor's own
    /// organisation even if that is none.
    pub(crate) fn may_listen(self, way: Way, user: UserId) -> bool {
        let right =
            if let Way::Discreet(_) = way { Right::DiscreetListen } else { Right::AmbientListen };
        self.actor.user().is_some_and(|own| own != user)
            && self.has(right)
            && self.directory.has_user(user)
            && self.organisation() == self.directory.user(user).organisation.as_deref()
    }

    /// Whether the actor may have the device of `user` call `group`, or else the actor.
    pub(crate) fn may_start_call(self, user: UserId, group: Option<GroupId>) -> bool {
        let is_open = |group| {
            self.is_let_into(group)
                && self.directory.regrouped_into(group).is_none_or(|it| self.is_let_into(it))
        };
        self.may_listen(Way::Ambient { notify: false }, user) && group.is_none_or(is_open)
    }

    pub(crate) fn sees_call(self, status: &Status) -> bool {
        match status.call {
            CallId::Group(group) => self.sees_group(group),
            CallId::Private(_) => parties(status).any(|user| self.sees_user(user)),
        }
    }

    pub(crate) fn supervises_call(self, status: &Status) -> bool {
        match status.call {
            CallId::Group(group) => self.supervises_group(group),
            CallId::Private(_) => parties(status).any(|user| self.supervises_user(user)),
        }
    }

    pub(crate) fn sees_alert(self, alert: &Alert) -> bool {
        let sender = alert.sender.user();
        let sees_sender = sender.is_some_and(|sender| self.sees_user(sender));
        match alert.target {
            _ if sender.is_some_and(|sender| self.is(sender)) => true,
            AlertTarget::Group(group) => {
                self.sees_group(group) || (sees_sender && self.is_let_into(group))
            }
            AlertTarget::User(user) => sees_sender || self.sees_user(user),
        }
    }

    /// Whether it is the actor's job to respond when `sender` raises something to `target`.
    pub(crate) fn attends(self, sender: Option<UserId>, target: AlertTarget) -> bool {
        sender.is_some_and(|sender| self.supervises_user(sender))
            || match target {
                AlertTarget::Group(group) => self.supervises_group(group),
                AlertTarget::User(user) => self.supervises_user(user),
            }
    }

    /// The log outlives the directory, so an event goes by names, and by how they stand today.
    pub(crate) fn sees_event(self, event: &Event) -> bool {
        let still = |name: &&str| !self.directory.meant_another(name, event.at);
        let user =
            |name: &Option<String>| self.directory.find_former_user(name.as_deref().filter(still)?);
        let (subject, peer) = (user(&event.user), user(&event.peer));
        let sees_party = [subject, peer].into_iter().flatten().any(|it| self.sees_user(it));
        let group =
            event.call.as_deref().filter(still).and_then(|name| self.directory.find_group(name));
        let sees_place = match group {
            _ if event.closed => group.is_some_and(|group| self.is_member(group)),
            Some(group) => self.sees_group(group) || (sees_party && self.is_let_into(group)),
            None => sees_party,
        };
        let is_own = |party: Option<UserId>| party.is_some_and(|user| self.is(user));
        match self.actor {
            Actor::Operator => true,
            _ if event.covert && is_own(peer) && peer != subject => false,
            _ if event.audit => {
                (is_own(user(&event.by)) && !event.closed) || (self.has(Right::Admin) && sees_place)
            }
            // What a phone scans may be any of its user's groups.
            _ if event.is_personal() => is_own(subject),
            _ => sees_place || (is_own(subject) && !event.closed),
        }
    }

    /// A recording outlives its group, so it goes by names, and by how they stand today. A
    /// regroup's is for those of its groups. With no group left, it is for those who supervise its
    /// organisation, unless it was closed.
    pub(crate) fn hears_recording(self, entry: &recording::Entry) -> bool {
        let (directory, organisation) = (self.directory, entry.organisation.as_deref());
        let names = entry.regroup_of.as_deref().unwrap_or(std::slice::from_ref(&entry.group));
        // Anyone's regroup, or another organisation's group, may have taken the name since.
        let is_the_same = |&group: &GroupId| {
            let owners = directory.owners(group);
            let owned = organisation.is_none_or(|it| owners.iter().any(|owner| owner == it));
            directory.regroup(group).is_none() && (owned || self.reaches(organisation))
        };
        let names = names.iter().filter(|name| !directory.meant_another(name, entry.id.start));
        let groups = names.filter_map(|name| directory.find_group(name));
        let mut groups = groups.filter(is_the_same).peekable();
        match self.actor {
            Actor::Operator => true,
            _ if entry.closed => groups.any(|group| self.is_member(group)),
            _ if groups.peek().is_some() => groups.any(|group| self.sees_group(group)),
            _ => self.dispatches() && self.reaches(organisation),
        }
    }

    /// A user whom the actor may see.
    pub(crate) fn user(self, name: &str) -> Result<UserId, Denial> {
        self.directory
            .find_user(name)
            .filter(|&it| self.sees_user(it))
            .ok_or(Denial::NotFound("user"))
    }

    /// A user's entry as the actor may see it: with no secret, and no hidden group's name.
    pub(crate) fn settings(self, user: UserId) -> UserEntry {
        let mut entry = self.directory.user(user).shown();
        entry.monitor.retain(|name| !self.is_hidden(name));
        for key in [&mut entry.emergency_group, &mut entry.peril_group, &mut entry.alert_target] {
            key.take_if(|name| self.is_hidden(name));
        }
        entry
    }

    /// A group that the actor may see.
    pub(crate) fn group(self, name: &str) -> Result<GroupId, Denial> {
        let group = self.directory.find_group(name).filter(|&group| self.sees_group(group));
        group.ok_or(Denial::NotFound("group"))
    }

    /// Whether `name` is that of a group whose existence the actor may not learn of.
    pub(crate) fn is_hidden(self, name: &str) -> bool {
        self.directory.find_group(name).is_some_and(|group| !self.sees_group(group))
    }

    /// Whether `group` is open, or the actor is inside it.
    pub(crate) fn is_let_into(self, group: GroupId) -> bool {
        !self.directory.group(group).closed
            || self.actor == Actor::Operator
            || self.is_member(group)
    }
}

const SUPERVISING: [Right; 2] = [Right::Dispatch, Right::Admin];

fn parties(status: &Status) -> impl Iterator<Item = UserId> {
    [status.caller, status.callee].into_iter().flatten()
}
