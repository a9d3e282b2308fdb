//! Which codecs a channel's listeners have, and what the transcoder is given for them.
//!
//! What it makes goes into the channel's one queue, among the talker's own frames. Each listener
//! takes the frames of its family and passes over the rest.

use super::channel::{Burst, Frame};
use crate::inbound::Sound;
use crate::ring::Ring;
use crate::time::Nanos;
use crate::transcode::{Job, Link, Rendition, Task};
use crate::{ChannelId, Codec};

/// The listeners of one family.
#[derive(Clone, Copy, Default)]
struct Section {
    listeners: u32,
    /// The first frame that has been neither given to the transcoder nor passed over.
    next: u64,
    /// Frames of a burst before this one come too late.
    oldest_burst: Option<u32>,
}

/// By [`Codec::index`].
#[derive(Default)]
pub(super) struct Audience([Section; Codec::DECODABLE.len()]);

impl Audience {
    /// The first of a family has the speech transcoded from frame `entry` on.
    pub(super) fn join(&mut self, codec: Codec, entry: u64) {
        if let Some(section) = self.section(codec) {
            if section.listeners == 0 {
                section.next = section.next.max(entry);
            }
            section.listeners += 1;
        }
    }

    pub(super) fn leave(&mut self, codec: Codec) {
        self.section(codec).into_iter().for_each(|section| section.listeners -= 1);
    }

    /// The families into which speech in `codec` has to be transcoded, each with its index.
    pub(super) fn wants(&self, codec: Codec) -> impl Iterator<Item = (usize, Codec)> + use<> {
        let listeners = self.0.map(|section| section.listeners);
        Codec::DECODABLE.iter().copied().enumerate().filter(move |&(index, family)| {
            listeners[index] > 0 && family != codec.family() && codec.is_decodable()
        })
    }

    /// Gives the transcoder whatever of the burst it has not had, and is wanted.
    pub(super) fn feed(
        &mut self,
        now: Nanos,
        (channel, burst): (ChannelId, &Burst),
        frames: &Ring<Frame>,
        link: &mut Link,
    ) {
        for (index, codec) in self.wants(burst.codec) {
            let next = std::mem::replace(&mut self.0[index].next, frames.head());
            let waiting = (next.max(burst.first).max(frames.first())..frames.head())
                .filter_map(|number| frames.get(number))
                .filter(|(frame, _)| !frame.sound.transcoded)
                .filter(|(frame, _)| frame.sound.codec.family() == burst.codec.family());
            for (&Frame { sound, rank, pre_roll, .. }, payload) in waiting {
                // What a late listener has missed comes in a clump, as pre-roll does.
                let pre_roll = pre_roll || sound.arrived < now;
                let job = Job { sound, rank, pre_roll, given: now };
                link.give(task(channel, burst, codec), job, payload);
            }
        }
    }

    /// Gives the transcoder a packet that a later one overtook. The decoder may be waiting for it.
    pub(super) fn feed_straggler(
        &self,
        (channel, burst): (ChannelId, &Burst),
        (sound, payload): (Sound, &[u8]),
        link: &mut Link,
    ) {
        let job = Job { sound, rank: burst.rank, pre_roll: false, given: sound.arrived };
        for (_, codec) in self.wants(burst.codec) {
            link.give(task(channel, burst, codec), job, payload);
        }
    }

    pub(super) fn finish(&self, (channel, burst): (ChannelId, &Burst), link: &mut Link) {
        self.wants(burst.codec).for_each(|(_, codec)| link.end(task(channel, burst, codec)));
    }

    /// Whether a frame may enter the channel: not once its family has heard a later burst.
    pub(super) fn admits(&mut self, frame: &Frame) -> bool {
        let Some(section) = self.section(frame.sound.codec) else { return true };
        let timely = section.oldest_burst.is_none_or(|it| frame.burst.wrapping_sub(it) as i32 >= 0);
        if timely {
            section.oldest_burst = Some(frame.burst);
        }
        timely
    }

    /// Refuses what the transcoder may still make of `burst`, and of those before it.
    pub(super) fn cut(&mut self, burst: u32) {
        self.0.iter_mut().for_each(|section| section.oldest_burst = Some(burst.wrapping_add(1)));
    }

    fn section(&mut self, codec: Codec) -> Option<&mut Section> {
        Some(&mut self.0[codec.index()?])
    }
}

fn task(channel: ChannelId, burst: &Burst, codec: Codec) -> Task {
    let Burst { id, talker, echo, .. } = *burst;
    Task::Render(Rendition { channel, burst: id, talker, echo, codec })
}
