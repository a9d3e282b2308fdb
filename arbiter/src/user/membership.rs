//! A user's groups change: they affiliate or leave, a regroup forms, or the directory is edited.

use super::leg::{Leg, Origin};
use super::profile::Profile;
use super::telling;
use super::terminals::Terminals;
use crate::post::{About, Post};
use crate::{Client, GroupId, Notice, Request, Rule, UserPolicy, Verdict};

/// The user asks to follow `group`, or to stop following it.
pub(super) fn affiliate(
    profile: &mut Profile,
    terminals: &mut Terminals,
    (group, wanted): (GroupId, bool),
    post: &mut Post,
) {
    let about = About { user: Some(profile.id), leg: None, call: Some(group.into()) };
    let routed = profile.routed(group);
    let obstacle = match profile.membership(group) {
        None => Some(Rule::NotMember),
        Some(_) if wanted => None,
        Some(_) if !profile.converses_in(group) => Some(Rule::AlwaysAffiliated),
        Some(_) if profile.has_raised_on(group) || profile.has_raised_on(routed) => {
            Some(Rule::StillRaised)
        }
        Some(_) => None,
    };
    if let Some(rule) = obstacle {
        return post.decide(about, Verdict::Refused(Request::Affiliation), rule);
    }
    profile.set_affiliated(group, wanted, Rule::OwnChoice, post);
    end_strays(profile, terminals, post);
}

/// Ends the legs in groups that the user has stopped following.
pub(super) fn end_strays(profile: &Profile, terminals: &mut Terminals, post: &mut Post) {
    let left = |leg: &Leg| leg.group().is_some_and(|group| !may_stay(profile, leg.client, group));
    for leg in terminals.find(left) {
        terminals.end(leg, Rule::NotAffiliated.into(), profile, post);
    }
}

/// A member's leg needs their affiliation. A dispatcher's needs only their right.
pub(super) fn may_stay(profile: &Profile, client: Client, group: GroupId) -> bool {
    profile.is_affiliated(group)
        || (profile.membership(group).is_none() && profile.admission(client, group).is_some())
}

/// Takes the user's new entry in the directory, and brings their legs into line with it.
pub(super) fn adopt(
    profile: &mut Profile,
    terminals: &mut Terminals,
    policy: UserPolicy,
    post: &mut Post,
) {
    let regroups_before = profile.regroups();
    // Where each leg would be if there were no regroups.
    let origins: Vec<_> = (terminals.legs.iter())
        .filter_map(|leg| Some((leg.id, leg.group()?, profile.constituent(leg.group()?))))
        .collect();
    profile.set_policy(policy, post);

    let regroups = profile.regroups();
    let formed = regroups.iter().filter(|it| !regroups_before.contains(it));
    let removed = regroups_before.iter().filter(|it| !regroups.contains(it));
    for notice in
        formed.copied().map(Notice::Regrouped).chain(removed.copied().map(Notice::Ungrouped))
    {
        telling::everywhere(profile, terminals, &notice, post);
    }

    for leg in &mut terminals.legs {
        leg.home = leg.home.filter(|&(home, _)| may_stay(profile, leg.client, home));
    }
    for (id, group, constituent) in origins {
        let Some(leg) = terminals.leg(id) else { continue };
        let kept = [Some(group), constituent].into_iter().flatten();
        let place = kept.map(|it| profile.routed(it)).find(|&it| may_stay(profile, leg.client, it));
        if place == Some(group) {
            continue;
        }
        let stays_on = leg.client == Client::Phone && leg.origin == Origin::Dialled;
        let rule = match place {
            _ if regroups_before.contains(&group) => Rule::RegroupRemoved,
            Some(_) => Rule::Regrouped,
            None => Rule::NotMember,
        };
        match place.filter(|_| stays_on && leg.is_connected()) {
            Some(place) => terminals.transfer(id, place, rule, profile, post),
            None => terminals.end(id, rule.into(), profile, post),
        }
    }
}
