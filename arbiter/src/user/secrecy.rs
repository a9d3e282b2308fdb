//! A group that requires SRTP: no leg without it is in its call, or hears it in any other way.

use super::leg::Leg;
use super::profile::Profile;
use super::raise::{self, Cause};
use super::terminals::Terminals;
use crate::post::{About, Post};
use crate::{Condition, GroupId, LegId, Notice, Press, Recipient, Rule, Status, Verdict};

#[derive(Default)]
pub(super) struct Secrecy {
    /// Unknown for a leg that the server has started, until it is answered.
    pub(super) encrypted: Option<bool>,
    /// The groups that the leg has been told it cannot hear.
    told: Vec<GroupId>,
}

impl Secrecy {
    pub(super) fn of(encrypted: bool) -> Self {
        Self { encrypted: Some(encrypted), told: Vec::new() }
    }

    pub(super) fn is_encrypted(&self) -> bool {
        self.encrypted == Some(true)
    }

    pub(super) fn may_hear(&self, call: &Status) -> bool {
        self.is_encrypted() || !call.requires_srtp
    }

    pub(super) fn may_join(&self, profile: &Profile, group: GroupId) -> bool {
        self.is_encrypted() || !profile.membership(group).is_some_and(|it| it.requires_srtp)
    }

    /// Where a call for help goes: to the `best` group if the leg can be heard there, else to
    /// another of the user's in which it can. With no such group it still goes to the best.
    pub(super) fn choose(
        &self,
        profile: &Profile,
        best: GroupId,
        at_hand: Option<GroupId>,
    ) -> GroupId {
        let others =
            at_hand.into_iter().chain(profile.default_group()).chain(profile.affiliations());
        let others = others.map(|it| profile.routed(it)).filter(|&it| profile.converses_in(it));
        [best].into_iter().chain(others).find(|&it| self.may_join(profile, it)).unwrap_or(best)
    }
}

/// Ends the legs that have turned out to be where they may not be: by their answer, by a regroup,
/// or by a change to the group.
pub(super) fn enforce(profile: &mut Profile, terminals: &mut Terminals, post: &mut Post) {
    let trespass = |profile: &Profile, leg: &Leg| {
        let is_settled = leg.secrecy.encrypted.is_some() || leg.is_connected();
        let group = leg.group().filter(|&it| is_settled && !leg.secrecy.may_join(profile, it))?;
        Some((leg.id, group, leg.device.map_or(Recipient::Leg(leg.id), Recipient::Device)))
    };
    while let Some((leg, group, to)) = terminals.legs.iter().find_map(|it| trespass(profile, it)) {
        post.tell(profile.id, to, Notice::Barred(group));
        rescue(profile, terminals, (leg, group), post);
        if terminals.leg(leg).is_some_and(|it| it.group() == Some(group)) {
            terminals.dismiss(leg, Rule::NeedsSrtp.into(), profile, post);
        }
    }
}

/// A phone that has called for help on `group` does so again where it can be heard, if anywhere.
fn rescue(
    profile: &mut Profile,
    terminals: &mut Terminals,
    (id, group): (LegId, GroupId),
    post: &mut Post,
) -> Option<()> {
    let leg = terminals.leg(id).filter(|leg| leg.is_live_phone())?;
    let status = profile.status(group.into())?;
    let is_own = |&condition: &Condition| status.initiators(condition).contains(&profile.id);
    let condition = Condition::ALL.into_iter().find(is_own)?;
    if leg.secrecy.choose(profile, group, None) != group {
        let cause = Cause::Asked { condition, alert: false };
        raise::raise(profile, terminals, id, cause, Press::at(post.now), post);
    }
    Some(())
}

/// Tells a phone, once for each group, that it is missing what is being said there.
pub(super) fn explain(profile: &Profile, leg: &mut Leg, post: &mut Post) {
    for status in profile.groups().filter(|it| it.burst.is_some()) {
        let is_new =
            |group: &GroupId| !leg.secrecy.may_hear(status) && !leg.secrecy.told.contains(group);
        let Some(group) = status.call.group().filter(is_new) else { continue };
        leg.secrecy.told.push(group);
        post.decide(About::leg(profile.id, leg.id, status.call), Verdict::Barred, Rule::NeedsSrtp);
        post.tell(profile.id, Recipient::Leg(leg.id), Notice::Barred(group));
    }
}
