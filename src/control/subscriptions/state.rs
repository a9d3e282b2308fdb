//! What a NOTIFY says. A subscriber's right to know is checked anew for each.

use std::hash::{DefaultHasher, Hash, Hasher};

use pressel_arbiter::{GroupId, UserId};
use pressel_mcptt::{Affiliations, Conference, Info, UsableGroup, documents, names};

use super::{Ending, Subject};
use crate::control::bodies::{self, Body};
use crate::control::context::Context;

/// Users in one conference NOTIFY. With the longest names and aliases, they still fit a datagram.
const PAGE: usize = 48;

/// A subject as one subscriber sees it.
pub(crate) struct View {
    pub(crate) subscriber: UserId,
    pub(crate) subject: Subject,
    /// The MCPTT client that affiliations are listed for.
    pub(crate) client: Option<String>,
    /// The `p-id` of the subscriber's last PUBLISH.
    pub(crate) publication: Option<String>,
    /// Whether affiliations come with all the groups that their user may use.
    pub(crate) lists_usable: bool,
    /// The XCAP root, and the paths below it that were subscribed to.
    pub(crate) documents: (String, Vec<String>),
    /// A hash of the last presence body.
    told: Option<u64>,
    /// Whom the subscriber takes to be in the call, in order.
    present: Vec<UserId>,
    version: u32,
}

/// The outcome of a look at a subject.
pub(super) struct Look {
    /// None if there is nothing new to say.
    pub(super) body: Option<Body>,
    /// Whether there is more than one NOTIFY holds.
    pub(super) has_more: bool,
    /// How many users or groups were gone through.
    pub(super) size: usize,
}

impl View {
    pub(crate) fn new(subscriber: UserId, subject: Subject) -> Self {
        Self {
            subscriber,
            subject,
            client: None,
            publication: None,
            lists_usable: false,
            documents: Default::default(),
            told: None,
            present: Vec::new(),
            version: 0,
        }
    }

    /// With `afresh`, the whole state is said whether or not it is new.
    pub(super) fn look(&mut self, cx: &mut Context, afresh: bool) -> Result<Look, Ending> {
        let (directory, access) = (&cx.directory, cx.directory.access(self.subscriber));
        match self.subject {
            _ if !directory.has_user(self.subscriber) => Err(Ending::Rejected),
            Subject::Affiliations(user) if !directory.has_user(user) => Err(Ending::NoResource),
            Subject::Affiliations(user) if access.sees_user(user) => {
                let state = self.affiliations(cx, user);
                Ok(self.presence(state.to_state(), state.groups.len(), afresh))
            }
            Subject::Affiliations(_) => Err(Ending::Rejected),
            // What may not be seen is no different from what is not there.
            Subject::Members(group) | Subject::Conference(group)
                if !directory.has_group(group) || !access.sees_group(group) =>
            {
                Err(Ending::NoResource)
            }
            Subject::Members(group) => {
                let users = cx.arbiter.group(group).ok_or(Ending::NoResource)?.affiliated;
                let ids = users.iter().map(|&user| bodies::user_uri(directory, user));
                let xml =
                    pressel_mcptt::affiliated_members(&bodies::group_uri(directory, group), ids);
                Ok(self.presence(xml, users.len(), afresh))
            }
            Subject::Conference(group) => self.conference(cx, group, afresh),
            Subject::Documents(_) => {
                let (root, paths) = &self.documents;
                let xml = documents::diff(root, paths, cx.ids.tag().as_str());
                let body = Some((names::XCAP_DIFF_TYPE.into(), xml.into()));
                Ok(Look { body, has_more: false, size: paths.len() })
            }
        }
    }

    fn affiliations(&self, cx: &Context, user: UserId) -> Affiliations {
        let directory = &cx.directory;
        let visible = |group: &GroupId| directory.access(self.subscriber).sees_group(*group);
        let view = cx.arbiter.user(user).filter(|view| view.is_there || self.lists_usable);
        let groups = view.map(|view| view.following).unwrap_or_default();
        let usable = if self.lists_usable { directory.groups_of(user) } else { Vec::new() };
        let describe = |group| {
            let status = cx.arbiter.status(pressel_arbiter::CallId::Group(group));
            let burst = status.and_then(|status| status.burst);
            UsableGroup {
                group: bodies::group_uri(directory, group),
                alias: directory.group(group).alias.clone(),
                has_call: status.is_some_and(|status| status.is_running()),
                talker: burst.map(|burst| bodies::user_uri(directory, burst.user)),
            }
        };
        let user = bodies::user_uri(directory, user);
        Affiliations {
            client: self.client.clone().unwrap_or_else(|| user.clone()),
            user,
            groups: (groups.into_iter().filter(visible))
                .map(|group| bodies::group_uri(directory, group))
                .collect(),
            publication: self.publication.clone(),
            usable: usable.into_iter().filter(visible).map(describe).collect(),
        }
    }

    fn presence(&mut self, xml: String, size: usize, afresh: bool) -> Look {
        let mut hasher = DefaultHasher::new();
        xml.hash(&mut hasher);
        let is_new = self.told.replace(hasher.finish()) != self.told;
        let body = (is_new || afresh).then(|| (names::PIDF_TYPE.into(), xml.into()));
        Look { body, has_more: false, size }
    }

    /// A call that fits one NOTIFY is told in full, and a larger one by what has changed.
    fn conference(&mut self, cx: &Context, group: GroupId, afresh: bool) -> Result<Look, Ending> {
        let directory = &cx.directory;
        let now = cx.arbiter.group(group).ok_or(Ending::NoResource)?.present;
        let size = now.len();
        if !may_watch_call(cx, self.subscriber, group, &now) {
            return Err(Ending::NoResource);
        } else if now == self.present && !afresh {
            return Ok(Look { body: None, has_more: false, size });
        }
        let is_partial = size > PAGE && !afresh;
        if !is_partial {
            self.present.clear();
        }
        let gone = first_missing(&self.present, &now, PAGE);
        let come = first_missing(&now, &self.present, PAGE - gone.len());
        self.present.retain(|user| gone.binary_search(user).is_err());
        self.present.extend(&come);
        self.present.sort();
        self.version = self.version.wrapping_add(1);

        let id = |&user: &UserId| bodies::user_uri(directory, user);
        let conference = Conference {
            group: bodies::group_uri(directory, group),
            version: self.version,
            is_partial,
            count: size,
            present: come.iter().map(|it| (id(it), directory.user(*it).alias.clone())).collect(),
            gone: gone.iter().map(id).collect(),
        };
        let info = Info {
            request_uri: Some(id(&self.subscriber)),
            calling_group: Some(conference.group.clone()),
            ..Info::default()
        };
        let body = bodies::two_parts(
            (names::INFO_TYPE, &info.to_xml()),
            (names::CONFERENCE_TYPE, &conference.to_xml()),
        );
        Ok(Look { body: Some(body), has_more: self.present != now, size })
    }
}

/// Whether `user` may follow the call of `group`, in which those `present` are.
pub(crate) fn may_watch_call(
    cx: &Context,
    user: UserId,
    group: GroupId,
    present: &[UserId],
) -> bool {
    present.binary_search(&user).is_ok()
        || (!present.is_empty() && cx.directory.access(user).supervises_group(group))
}

/// Up to `count` of `users` who are not among `others`. Both are in order.
fn first_missing(users: &[UserId], others: &[UserId], count: usize) -> Vec<UserId> {
    users.iter().copied().filter(|user| others.binary_search(user).is_err()).take(count).collect()
}
