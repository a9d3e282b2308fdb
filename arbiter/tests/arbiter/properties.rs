//! What holds after every step, whatever a mixed crowd does in whatever order.

use std::collections::BTreeSet;

use pressel_arbiter::*;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::scene::*;

pub(crate) const USERS: &[Name] = &["alice", "bob", "carol", "dave", "erin", "chief"];
pub(crate) const GROUPS: [(Name, GroupKind, &[Name]); 4] = [
    ("fire", GroupKind::Prearranged, &["alice", "bob", "carol", "dave", "chief"]),
    ("ems", GroupKind::Chat, &["carol", "dave", "erin", "alice"]),
    ("all", GroupKind::Broadcast, USERS),
    ("system", GroupKind::System, &["chief", "alice", "dave"]),
];

#[derive(Clone, Debug)]
pub(crate) enum Step {
    Register,
    Unregister,
    Dial(usize, Option<Condition>),
    Call(Name, bool, Option<Condition>),
    Standby,
    Answer,
    Leave(Departure),
    Press,
    Release,
    Hold(bool),
    Audio,
    Replay,
    Raise(Condition),
    Cancel,
    Alert,
    Wait(u64),
    Acknowledge,
    Listen(Name, Way),
    Revoke,
    Remote(Name, Option<Name>),
}

pub(crate) fn step() -> impl Strategy<Value = Step> {
    let condition = || select(&Condition::ALL[..]);
    let raise = || prop::option::weighted(0.2, condition());
    let departures = &[Departure::HungUp, Departure::Busy, Departure::Lost][..];
    let ways = &[Way::Discreet(Side::Says), Way::Ambient { notify: true }, Way::Offered][..];
    prop_oneof![
        2 => Just(Step::Acknowledge),
        3 => (select(USERS), select(ways)).prop_map(|(user, way)| Step::Listen(user, way)),
        1 => Just(Step::Revoke),
        2 => (select(USERS), prop::option::of(select(&["fire", "ems"][..]))).prop_map(|(user, group)| Step::Remote(user, group)),
        3 => Just(Step::Register),
        1 => Just(Step::Unregister),
        6 => (0..GROUPS.len(), raise()).prop_map(|(group, raise)| Step::Dial(group, raise)),
        2 => (select(USERS), any::<bool>(), raise()).prop_map(|(to, floor, raise)| Step::Call(to, floor, raise)),
        1 => Just(Step::Standby),
        6 => Just(Step::Answer),
        4 => select(departures).prop_map(Step::Leave),
        8 => Just(Step::Press),
        3 => Just(Step::Release),
        2 => any::<bool>().prop_map(Step::Hold),
        2 => Just(Step::Audio),
        2 => Just(Step::Replay),
        3 => condition().prop_map(Step::Raise),
        4 => Just(Step::Cancel),
        1 => Just(Step::Alert),
        2 => select(&[1, 4, 31][..]).prop_map(Step::Wait),
    ]
}

pub(crate) fn crowd(quota: Quota, ends_calls: bool) -> Scene {
    let cast = GROUPS.into_iter().fold(Cast::default(), |cast, (name, kind, members)| {
        cast.group(name, kind, members).with(|group| match kind {
            GroupKind::Broadcast if ends_calls => group.ends_groups = vec![GroupId(0), GroupId(1)],
            GroupKind::Broadcast => {}
            GroupKind::System => group.ends_members_calls = ends_calls,
            _ => (group.above, group.floor.queue_depth) = (vec![GroupId(2)], 2),
        })
    });
    let chief = [Right::CancelAny, Right::Broadcast, Right::SystemCall, Right::Override];
    cast.radio("dave")
        .radio("erin")
        .user("dave", |dave| (dave.max_calls, dave.max_bursts) = (Some(2), Some(1)))
        .user("carol", |carol| carol.emergency_group = Some(GroupId(1)))
        .user("chief", |it| {
            (it.priority, it.rights) = (9, Rights::USUAL.into_iter().chain(chief).collect())
        })
        .policy(|policy| policy.limits.total = quota)
        .start()
}

pub(crate) fn take(net: &mut Scene, name: Name, which: Index, step: &Step) {
    let legs = net.legs_of(name);
    let leg = (!legs.is_empty()).then(|| *which.get(&legs));
    let press = Press::at(net.now);
    let input = match (step.clone(), leg) {
        (Step::Register, _) => return net.register(&[name]),
        (Step::Unregister, _) => Input::Unregister(net.device(name)),
        (Step::Dial(group, raise), _) => {
            return net.dial_with(name, Target::Group(GroupId(group as u32)), raise);
        }
        (Step::Call(callee, floor_control, raise), _) => {
            let target =
                Target::User { callee: net.id(callee), floor_control, answer: Answer::Usual };
            return net.dial_with(name, target, raise);
        }
        (Step::Standby, _) => return net.dial_with(name, Target::Standby, None),
        (Step::Alert, _) => return net.alert(name),
        (Step::Wait(seconds), _) => return net.wait(seconds),
        (Step::Acknowledge, _) => Input::Acknowledge(GroupId(0)),
        (Step::Listen(user, way), _) => return net.listen(name, user, way),
        (Step::Remote(user, group), _) => return net.remote_call(name, user, group),
        (_, None) => return,
        (Step::Revoke, Some(leg)) => Input::Monitor(Monitor::Revoke(leg)),
        (Step::Answer, Some(leg)) => Input::Answered(leg),
        (Step::Leave(departure), Some(leg)) => Input::Left(leg, departure),
        (Step::Press, Some(leg)) => Input::Press(leg, press),
        (Step::Release, Some(leg)) => Input::Release(leg),
        (Step::Hold(held), Some(leg)) => Input::Held(leg, held),
        (Step::Audio, Some(leg)) => Input::Audio(leg),
        (Step::Replay, Some(leg)) => Input::Replay(leg),
        (Step::Raise(condition), Some(leg)) => Input::Raise { leg, condition, press, alert: false },
        (Step::Cancel, Some(leg)) => Input::Cancel(Cancel::Mine(leg)),
    };
    net.act(name, input);
}

fn parts(net: &Scene) -> BTreeSet<(Name, Condition, Name)> {
    let of = |group, condition| {
        net.initiators(group, condition).into_iter().map(move |it| (group, condition, it))
    };
    GROUPS
        .iter()
        .flat_map(|group| Condition::ALL.map(|condition| of(group.0, condition)))
        .flatten()
        .collect()
}

/// The stand-in media plane has already refused any second talker on one source.
fn check_floors(net: &Scene) {
    for (group, _, members) in GROUPS {
        let GroupView { status, queue, awaited, .. } = net.view(group);
        let source = Source::Floor(status.call);
        let carried = net.sources.get(&source).copied();
        assert_eq!(
            carried,
            status.burst.map(|burst| (burst.leg, status.rank)),
            "the talker on {group}"
        );

        let class =
            |user| Condition::ALL.into_iter().find(|&it| status.initiators(it).contains(user));
        let waiting =
            queue.iter().filter_map(class).map(Condition::class).max().unwrap_or_default();
        let waits = status.awaiting.is_some();
        assert_eq!(waits, !awaited.is_empty(), "{group} waits for nobody");
        assert!(!waits || status.burst.is_none(), "{group} talks before it is acknowledged");
        assert!(!waits || status.rank.class == Class::Normal, "an urgent call waits on {group}");
        assert!(
            status.burst.map_or(queue.is_empty() || waits, |talker| talker.class >= waiting),
            "the queue on {group}"
        );

        let mut listeners = net.legs.iter().filter(|(_, leg)| leg.1 == Some(source));
        assert!(
            listeners.all(|(&id, leg)| members.contains(&net.name(leg.0))
                || (group != "ems" && net.monitors_on(id))),
            "a stranger hears {group}"
        );
    }
    assert!(net.clips.len() <= 3 * GROUPS.len(), "clips pile up");
    for (leg, (clip, _)) in &net.replays {
        assert!(net.clips.contains_key(clip), "a forgotten burst is replayed");
        let mut on_air = net.sources.iter().filter(|(it, _)| !matches!(it, Source::Microphone(_)));
        assert!(on_air.all(|(_, (talker, _))| talker != leg), "a talker hears a replay");
    }
    let talkers: BTreeSet<_> = net.sources.values().map(|(leg, _)| leg).collect();
    assert_eq!(talkers.len(), net.sources.len(), "a leg feeds two sources");
    assert!(net.sources.values().all(|(leg, _)| net.legs.contains_key(leg)), "a dead leg talks");
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn one_talker_a_floor_no_lower_class_first_and_no_condition_lost(
        steps in prop::collection::vec((select(USERS), any::<Index>(), step()), 1..150),
        (calls, legs) in (prop::option::of(1..4usize), prop::option::of(2..8usize)),
        ends_calls in any::<bool>(),
        otherwise in prop::option::of(select(&[Unacknowledged::Proceed, Unacknowledged::Abandon][..])),
    ) {
        let mut net = crowd(Quota { calls, legs }, ends_calls);
        let required = ["bob", "dave"].map(|name| net.id(name));
        net.change_group("ems", |ems| ems.closed = true);
        net.change_group("fire", |fire| {
            fire.acknowledgement.members.extend(required.into_iter().filter(|_| otherwise.is_some()));
            fire.acknowledgement.otherwise = otherwise.unwrap_or_default();
        });
        for (name, which, step) in &steps {
            let before = parts(&net);
            take(&mut net, name, *which, step);
            check_floors(&net);
            prop_assert!(net.arbiter.calls() <= calls.unwrap_or(usize::MAX));
            for (_, _, initiator) in before.difference(&parts(&net)) {
                let entitled = name == initiator || *name == "chief";
                prop_assert!(matches!(step, Step::Cancel) && entitled, "{initiator}'s part was lost");
            }
        }

        for name in USERS {
            net.act(name, Input::Unregister(net.device(name)));
        }
        while let Some((&leg, &(user, _))) = net.legs.first_key_value() {
            net.act(net.name(user), Input::Left(leg, Departure::HungUp));
        }
        prop_assert_eq!((net.arbiter.calls(), net.sources.len(), net.arbiter.next_timeout()), (0, 0, None));
    }
}
