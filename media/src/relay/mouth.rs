//! The sending side of a leg: whether it may talk, and what it has just said.

use super::channel::Channel;
use crate::codec::Law;
use crate::inbound::{Keys, Presence, Sound, Timeline, TouchTones, Voice};
use crate::ring::Ring;
use crate::rtcp::Reports;
use crate::rtp::Packet;
use crate::time::{Allowance, MS, Nanos, SECOND};
use crate::{Bookmark, Codec, Received};

/// 200 ms of G.711 at any packet time from 10 ms: the onset of speech, and the wait for a grant.
const PRE_ROLL_FRAMES: usize = 20;
const PRE_ROLL_BYTES: u16 = 1600;

/// Older audio is not part of the word being spoken, whatever the grant says.
const MAX_PRE_ROLL_AGE: Nanos = 400 * MS;

/// The shortest packet time. A shorter packet costs a talker as much.
const MIN_FRAME_COST: Nanos = 10 * MS;

const AUDIO_REPORT_INTERVAL: Nanos = 250 * MS;

/// A radio that has lost the floor has had time to learn of it by then.
const GRACE: Nanos = 500 * MS;

enum Permit {
    /// The leg talks on the channel in this slot.
    Granted {
        channel: usize,
        report_at: Nanos,
    },
    None {
        complain_at: Nanos,
    },
}

pub(super) struct Mouth {
    permit: Permit,
    pub(super) timeline: Timeline,
    /// The last audio that was not relayed.
    pre_roll: Ring<Sound>,
    pub(super) voice: Voice,
    pub(super) keys: Keys,
    pub(super) reports: Reports,
    /// For a leg that sends its keys as tones.
    pub(super) touch_tones: Option<Box<TouchTones>>,
    pub(super) presence: Presence,
    /// The last that call control has, unless it must be given another whatever that says.
    pub(super) bookmark: Option<Bookmark>,
    /// It was resumed, and no bookmark has yet shown that the device was sent anything since.
    pub(super) has_leapt: bool,
    audio_allowance: Allowance,
    pub(super) key_allowance: Allowance,
    pub(super) floor_allowance: Allowance,
}

impl Default for Mouth {
    fn default() -> Self {
        Self {
            permit: Permit::None { complain_at: 0 },
            timeline: Timeline::default(),
            pre_roll: Ring::new(PRE_ROLL_FRAMES, PRE_ROLL_BYTES),
            voice: Voice::default(),
            keys: Keys::default(),
            reports: Reports::default(),
            touch_tones: None,
            presence: Presence::default(),
            bookmark: None,
            has_leapt: false,
            audio_allowance: Allowance::default(),
            key_allowance: Allowance::default(),
            floor_allowance: Allowance::default(),
        }
    }
}

impl Mouth {
    /// The slot of the channel on which the leg talks.
    pub(super) fn channel(&self) -> Option<usize> {
        match self.permit {
            Permit::Granted { channel, .. } => Some(channel),
            Permit::None { .. } => None,
        }
    }

    /// Lets the leg talk, starting with what it has said since `since`. Returns whether there was
    /// any of that.
    pub(super) fn grant(
        &mut self,
        now: Nanos,
        since: Nanos,
        slot: usize,
        to: &mut Channel,
    ) -> bool {
        self.permit = Permit::Granted { channel: slot, report_at: now };
        let since = since.max(now.saturating_sub(MAX_PRE_ROLL_AGE));
        let head = to.frames.head();
        for (sound, payload) in self.pre_roll.iter().filter(|(sound, _)| sound.arrived >= since) {
            to.push(now, *sound, payload, true);
        }
        self.pre_roll.clear();
        to.frames.head() > head
    }

    pub(super) fn revoke(&mut self, now: Nanos) {
        self.permit = Permit::None { complain_at: now + GRACE };
    }

    /// Examines a packet of audio. Returns it as a sound, with the start of speech if it shows one.
    /// Only G.711 can show that without being decoded.
    pub(super) fn hear(
        &mut self,
        now: Nanos,
        packet: &Packet,
        codec: Codec,
        detect_voice: bool,
    ) -> Result<(Sound, Option<Nanos>), Received> {
        let mut sound = self.timeline.place(now, packet, codec).ok_or(Received::Late)?;
        let length = sound.length();
        // Each packet is multiplied by the listeners, so none may come much faster than speech.
        // The quarter off is for fast clocks, and for making up a stall.
        if !self.audio_allowance.spend(now, length.max(MIN_FRAME_COST) / 4 * 3) {
            self.timeline.drop_latest();
            return Err(Received::RateLimited);
        }
        let level = Law::of(codec).map(|law| law.level(packet.payload));
        let verdict = level.map(|level| self.voice.hear(now, level, length, detect_voice));
        sound.silent = verdict.as_ref().is_some_and(|verdict| verdict.silent);
        Ok((sound, verdict.and_then(|verdict| verdict.onset)))
    }

    pub(super) fn keep(&mut self, sound: Sound, payload: &[u8]) {
        self.pre_roll.push(sound, payload);
    }

    /// Whether it is time to tell call control that the leg is sending, with or without a grant.
    pub(super) fn is_report_due(&mut self, now: Nanos) -> bool {
        let (at, interval) = match &mut self.permit {
            Permit::Granted { report_at, .. } => (report_at, AUDIO_REPORT_INTERVAL),
            Permit::None { complain_at } => (complain_at, SECOND),
        };
        let due = *at <= now;
        if due {
            *at = now + interval;
        }
        due
    }
}
