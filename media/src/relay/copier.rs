//! Where a burst goes besides its listeners.

use super::channel::Channel;
use super::clips::Clips;
use crate::inbound::Sound;
use crate::tap::{Intake, Take};
use crate::{ClipId, Settings, TakeId};

/// The copies being made of one channel's burst.
#[derive(Default)]
pub(super) struct Copies {
    /// Boxed, so that the channels which are not recorded stay small.
    take: Option<Box<Take>>,
    clip: Option<ClipId>,
}

pub(super) struct Copier {
    pub(super) intake: Option<Intake>,
    pub(super) clips: Clips,
}

impl Copier {
    pub(super) fn new(settings: &Settings) -> Self {
        Self { intake: None, clips: Clips::new(settings) }
    }

    pub(super) fn keep(&mut self, channel: &mut Channel, id: ClipId, precious: bool) {
        if channel.burst.is_none() {
            return;
        }
        if channel.copies.clip.replace(id) == Some(id) {
            self.clips.treasure(id, precious);
        } else if let Some(clip) = self.clips.open(id, precious) {
            channel.spoken().for_each(|(sound, payload)| clip.push(sound, payload));
        }
    }

    pub(super) fn record(&mut self, channel: &mut Channel, id: TakeId) {
        let Some(intake) = &mut self.intake else { return };
        let mut take = Take::new(id);
        if channel.burst.is_none() {
            return take.end(intake);
        }
        match channel.copies.take.take() {
            Some(earlier) => earlier.end(intake),
            None => channel.spoken().for_each(|(sound, payload)| take.copy(sound, payload, intake)),
        }
        channel.copies.take = Some(Box::new(take));
    }

    pub(super) fn copy(&mut self, copies: &mut Copies, sound: Sound, payload: &[u8]) {
        if let (Some(take), Some(intake)) = (&mut copies.take, &mut self.intake) {
            take.copy(sound, payload, intake);
        }
        if let Some(clip) = copies.clip.and_then(|id| self.clips.get_mut(id)) {
            clip.push(sound, payload);
        }
    }

    pub(super) fn finish(&mut self, copies: &mut Copies) {
        if let (Some(take), Some(intake)) = (copies.take.take(), &mut self.intake) {
            take.end(intake);
        }
        if let Some(id) = copies.clip.take() {
            self.clips.close(id);
        }
    }
}
