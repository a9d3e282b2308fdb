//! What a user's consoles hear: the best bursts of many groups, on a few tracks.
//!
//! A console listens without a leg, so it takes no seat and is never called for a group. It dials
//! only to talk.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use super::hearing;
use super::profile::Profile;
use super::terminals::Terminals;
use crate::post::{Post, ToCall};
use crate::{
    Class, Client, DeviceId, GroupId, Heard, LegId, Mode, Notice, Recipient, Right, Source, Status,
};

#[derive(Default)]
pub(super) struct Consoles {
    consoles: Vec<Console>,
    /// The groups that post their status for them, each with how many of them monitor it.
    watches: BTreeMap<GroupId, usize>,
}

struct Console {
    device: DeviceId,
    /// The groups that it has asked for.
    asked: Vec<GroupId>,
    /// Those of them that the user may hear, and the regroups that take their calls.
    monitored: BTreeSet<GroupId>,
    tracks: Vec<Track>,
}

/// A track stays with its call between bursts, so that the end of a burst is played out.
#[derive(Clone, Copy, Default)]
struct Track {
    heard: Option<Heard>,
    last_used: Option<Instant>,
}

impl Consoles {
    /// Follow it with [`Self::review`].
    pub(super) fn tune(&mut self, device: DeviceId, groups: Vec<GroupId>) {
        if let Some(console) = self.consoles.iter_mut().find(|it| it.device == device) {
            console.asked = groups;
        }
    }

    /// Catches up with the user's devices, their groups, and what each console has asked for.
    pub(super) fn review(&mut self, profile: &mut Profile, terminals: &Terminals, post: &mut Post) {
        let devices = || terminals.devices.iter().filter(|it| it.client == Client::Console);
        for mut gone in self.consoles.extract_if(.., |it| devices().all(|d| d.id != it.device)) {
            gone.play(profile, &[], &[], post);
        }
        for device in devices() {
            if self.consoles.iter().all(|it| it.device != device.id) {
                self.consoles.push(Console::new(device.id, device.max_bursts.unwrap_or(1)));
            }
        }

        let mut watches = BTreeMap::new();
        if !self.consoles.is_empty() {
            watches.extend(profile.usable().map(|it| (it.group, 0)));
        }
        for console in &mut self.consoles {
            let routed = console.asked.iter().flat_map(|&group| [group, profile.routed(group)]);
            console.monitored = routed.filter(|it| watches.contains_key(it)).collect();
            for &group in &console.monitored {
                *watches.entry(group).or_default() += 1;
            }
        }
        let groups = self.watches.keys().chain(watches.keys()).collect::<BTreeSet<_>>();
        for group in groups.into_iter().filter(|it| self.watches.get(it) != watches.get(it)) {
            post.call(*group, ToCall::Watch(profile.id, watches.get(group).copied()));
        }
        profile.watch(watches.keys().copied());
        self.watches = watches;
    }

    /// Gives each console's tracks to the best of what is being said.
    pub(super) fn update(&mut self, profile: &Profile, terminals: &Terminals, post: &mut Post) {
        for console in &mut self.consoles {
            let own: Vec<LegId> = terminals.legs_of(console.device).map(|leg| leg.id).collect();
            let privates = terminals.legs_of(console.device).filter(|leg| leg.group().is_none());
            let privates =
                privates.filter_map(|leg| Some((leg.hears?, profile.status(leg.call()?)?)));
            let groups = profile.watched().filter(|status| console.may_hear(profile, status));
            let mut audible: Vec<_> = (groups
                .map(|it| (Source::Floor(it.call), it))
                .chain(privates))
            .filter(|(_, status)| status.burst.is_none_or(|burst| !own.contains(&burst.leg)))
            .map(|(source, status)| (heard(profile, source, status), status))
            .collect();
            let mut best: Vec<_> = audible.extract_if(.., |it| it.0.talker.is_some()).collect();
            // Within a class, the user's own conversation is never the one that is left out.
            best.sort_by_cached_key(|(heard, status)| {
                let is_private = heard.call.group().is_none();
                Reverse((heard.class, is_private, hearing::precedence(profile, None, status)))
            });
            best.truncate(
                profile.policy.max_bursts.unwrap_or(usize::MAX).min(console.tracks.len()),
            );
            let [best, quiet] = [best, audible].map(|it| Vec::from_iter(it.iter().map(|it| it.0)));
            console.play(profile, &best, &quiet, post);
        }
    }
}

impl Console {
    fn new(device: DeviceId, tracks: usize) -> Self {
        let tracks = vec![Track::default(); tracks];
        Self { device, asked: Vec::new(), monitored: BTreeSet::new(), tracks }
    }

    /// An emergency or a System Call is heard whether or not it was asked for.
    fn may_hear(&self, profile: &Profile, status: &Status) -> bool {
        let Some(group) = status.call.group() else { return false };
        let dispatches = profile.may(Right::Dispatch) || profile.may(Right::Admin);
        let imposed = || {
            status.rank.class >= Class::Emergency && (dispatches || profile.is_affiliated(group))
        };
        (self.monitored.contains(&group) || imposed())
            && (!status.closed || profile.membership(group).is_some())
            && (dispatches || status.reaches(profile.position()))
    }

    /// Each of the `best` gets a track. A track may stay with one of the `quiet` calls.
    fn play(&mut self, profile: &Profile, best: &[Heard], quiet: &[Heard], post: &mut Post) {
        let before = self.tracks.clone();
        for track in &mut self.tracks {
            let source = track.heard.map(|heard| heard.source);
            track.heard = best.iter().chain(quiet).find(|it| Some(it.source) == source).copied();
        }
        for &heard in best {
            if self.tracks.iter().all(|track| track.heard != Some(heard)) {
                let idle = self.tracks.iter_mut().filter(|track| !track.is_sounding());
                let longest_idle = idle.min_by_key(|track| track.last_used);
                longest_idle.into_iter().for_each(|track| track.heard = Some(heard));
            }
        }
        for (number, (track, before)) in self.tracks.iter_mut().zip(before).enumerate() {
            if track.is_sounding() || before.is_sounding() {
                track.last_used = Some(post.now);
            }
            if track.heard != before.heard {
                let notice = Notice::Track(number, track.heard);
                post.tell(profile.id, Recipient::Device(self.device), notice);
            }
        }
    }
}

impl Track {
    fn is_sounding(&self) -> bool {
        self.heard.is_some_and(|heard| heard.talker.is_some())
    }
}

fn heard(profile: &Profile, source: Source, status: &Status) -> Heard {
    let talker = match status.mode {
        Mode::Duplex(_) => status.caller.filter(|&it| it != profile.id).or(status.callee),
        _ => status.burst.map(|burst| burst.user),
    };
    Heard { source, call: status.call, talker, class: status.rank.class }
}
