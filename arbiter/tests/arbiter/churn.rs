//! What holds after every step while the crowd's groups keep changing under it.
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::collections::BTreeSet;

use pressel_arbiter::*;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::properties::{GROUPS, Step, USERS, crowd, step, take};
use crate::scene::{Emergency, Name, Scene};

/// Made of the first two groups.
const PATCH: GroupId = GroupId(100);

#[derive(Clone, Debug)]
enum Change {
    Act(Step),
    Affiliate(GroupId, bool),
    Member(u32, bool),
    Regroup(bool),
}

fn change() -> impl Strategy<Value = Change> {
    let groups = &[GroupId(0), GroupId(1), GroupId(2), PATCH][..];
    prop_oneof![
        12 => step().prop_map(Change::Act),
        2 => (select(groups), any::<bool>()).prop_map(|(group, on)| Change::Affiliate(group, on)),
        2 => (0..2u32, any::<bool>()).prop_map(|(group, on)| Change::Member(group, on)),
        1 => any::<bool>().prop_map(Change::Regroup),
    ]
}

/// Gives a user the groups that `edit` leaves them, and the regroup that follows from those.
fn set_groups(
    net: &mut Scene,
    name: Name,
    regrouped: bool,
    edit: impl FnOnce(&mut Vec<Membership>),
) {
    net.change_user(name, |user| {
        user.groups.retain(|it| it.group != PATCH);
        edit(&mut user.groups);
        for membership in &mut user.groups {
            membership.regrouped = (regrouped && membership.group.0 < 2).then_some(PATCH);
        }
        let mut patch = Membership::new(PATCH, GroupKind::Prearranged);
        patch.creator = Some(false);
        user.groups.extend(user.groups.iter().any(|it| it.regrouped.is_some()).then_some(patch));
        user.emergency_group.take_if(|&mut group| user.groups.iter().all(|it| it.group != group));
    });
}

fn check(net: &Scene) {
    let following = |user| net.arbiter.user(user).unwrap().following;
    for (_, &(user, source)) in net.legs.iter().filter(|(leg, _)| !net.monitors_on(**leg)) {
        if let Some(Source::Floor(CallId::Group(group))) = source {
            assert!(following(user).contains(&group), "{} hears {group:?}", net.name(user));
        }
    }
    for group in (0..4).map(GroupId).chain([PATCH]) {
        let view = net.arbiter.group(group).unwrap();
        let users = USERS.iter().map(|name| net.id(name));
        let expected = users
            .filter(|&it| net.arbiter.user(it).unwrap().is_there && following(it).contains(&group));
        assert_eq!(BTreeSet::from_iter(view.affiliated.clone()), expected.collect(), "{group:?}");
        assert!(
            view.present.iter().all(|it| view.affiliated.contains(it)),
            "a stranger is in {group:?}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn only_affiliated_members_hear_a_group_and_an_emergency_can_always_be_raised(
        changes in prop::collection::vec((select(USERS), any::<Index>(), change()), 1..150),
        calls in prop::option::of(1..4usize),
    ) {
        let (mut net, mut regrouped) = (crowd(Quota { calls, legs: None }, false), false);
        net.arbiter.set_group(net.now, PATCH, GroupPolicy::default());
        for (name, which, change) in changes {
            match change {
                Change::Act(step) => take(&mut net, name, which, &step),
                Change::Affiliate(group, on) => net.act(name, Input::Affiliate(group, on)),
                Change::Member(group, on) => set_groups(&mut net, name, regrouped, |groups| {
                    groups.retain(|it| it.group.0 != group);
                    groups.extend(on.then(|| Membership::new(GroupId(group), GROUPS[group as usize].1)));
                }),
                Change::Regroup(_) if net.arbiter.urgent().next().is_some() => {}
                Change::Regroup(on) => {
                    regrouped = on;
                    USERS.iter().for_each(|name| set_groups(&mut net, name, on, |_| {}));
                }
            }
            check(&net);
        }

        for name in USERS {
            net.dial_with(name, Target::Selected, Some(Emergency));
            let raised = |it: &&std::sync::Arc<Status>| it.initiators(Emergency).contains(&net.id(name));
            let on = net.arbiter.urgent().filter(raised).filter_map(|it| it.call.group()).last();
            prop_assert!(on.is_some_and(|group| !regrouped || group.0 >= 2), "{name}: {on:?}");
        }
        for name in USERS {
            net.arbiter.remove_user(net.now, net.id(name));
            net.drain();
        }
        prop_assert_eq!((net.arbiter.calls(), net.sources.len()), (0, 0));
    }
}
