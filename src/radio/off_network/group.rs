//! One off-network group's floor, which each radio works out for itself from what it hears.
//!
//! Nobody starts while another is heard. If two are on the air all the same, the burst with the
//! lower SSRC keeps the floor: every radio follows that one, and the other talker stops.

use std::collections::VecDeque;
use std::fmt::Display;
use std::time::{Duration, Instant};

use bytes::Bytes;
use pressel_mcptt::floor::{DenyCause, RevokeCause};
use pressel_sip::Ids;
use rtc_rtcp::sender_report::SenderReport;

use super::announcement::{self, Announcement, Identity};
use crate::radio::client::{Ending, Event, FRAME, Frame, Holder, News, Target};
use crate::radio::stream::{Receiver, Sender};
use crate::sdp::Format;

/// Frames between announcements, so a radio that missed one loses at most 200 ms.
const ANNOUNCE_EVERY: u32 = 10;
/// Frames in the longest burst: 30 s, as on a server. Nobody else could free a stuck key.
const TALK_LIMIT: u32 = 1500;
/// A talker who has sent no speech for so long is out of range, or their BYE was lost.
const SILENCE: Duration = Duration::from_secs(1);
/// Talkers that are taken up in one second. People manage two or three, and a flood thousands.
const MAX_TALKERS: u8 = 10;

enum Floor {
    /// The server says that the user lacks the right.
    Barred,
    Idle,
    Ours(Sender, SenderReport),
    Theirs {
        ssrc: u32,
        name: String,
        receiver: Receiver,
        is_heard: bool,
        until: Instant,
    },
}

pub(in crate::radio) struct Group {
    target: Target,
    identity: Identity,
    floor: Floor,
    /// The end of the present second, and how many talkers it has had.
    talkers: (Instant, u8),
    ids: Ids,
    events: VecDeque<News>,
    transmits: VecDeque<Bytes>,
}

impl Group {
    pub(super) fn new(now: Instant, target: Target, identity: Identity, seed: [u8; 32]) -> Self {
        Self {
            target,
            identity,
            floor: Floor::Idle,
            talkers: (now, 0),
            ids: Ids::new(seed),
            events: [News::Joined { caller: None, broadcast: false }].into(),
            transmits: VecDeque::new(),
        }
    }

    pub(in crate::radio) fn target(&self) -> &Target {
        &self.target
    }

    /// `None` while the user is barred.
    pub(in crate::radio) fn holder(&self) -> Option<Holder> {
        Some(match &self.floor {
            Floor::Barred => return None,
            Floor::Idle => Holder::Nobody,
            Floor::Ours(..) => Holder::Us,
            Floor::Theirs { name, .. } => Holder::Other(Some(name.clone())),
        })
    }

    pub(super) fn note_selected(&mut self) {
        self.events.push_back(News::Selected);
    }

    pub(super) fn authorise(&mut self, is_authorised: bool) {
        match (&self.floor, is_authorised) {
            (Floor::Barred, true) => {
                self.floor = Floor::Idle;
                self.events.push_back(News::Joined { caller: None, broadcast: false });
            }
            (Floor::Barred, false) | (_, true) => {}
            (_, false) => {
                self.revoke(RevokeCause::NoPermission, None);
                self.floor = Floor::Barred;
                self.events.push_back(News::Left { why: Ending::Barred });
            }
        }
    }

    pub(super) fn press(&mut self, now: Instant) {
        let denied =
            |cause, phrase: Option<&str>| News::Denied { cause, phrase: phrase.map(Into::into) };
        let news = match self.floor {
            Floor::Ours(..) => return,
            Floor::Barred => denied(DenyCause::Other, Some("you lack the off-network right")),
            Floor::Theirs { .. } => denied(DenyCause::AnotherHasPermission, None),
            Floor::Idle => {
                // Each burst has a new SSRC, so no radio wins every collision.
                let mut sender = Sender::new(now, [(); 3].map(|()| self.random()));
                sender.set_talking(true, now);
                let report = SenderReport { ssrc: sender.ssrc, ..SenderReport::default() };
                self.floor = Floor::Ours(sender, report);
                News::Granted
            }
        };
        self.events.push_back(news);
    }

    pub(super) fn release(&mut self) {
        self.stop(News::Released);
    }

    pub(super) fn cannot_send(&mut self, why: &impl Display) {
        self.revoke(RevokeCause::NoResources, Some(format!("cannot send: {why}")));
    }

    pub(super) fn frame_due(&self) -> Option<Instant> {
        if let Floor::Ours(sender, _) = &self.floor { sender.due() } else { None }
    }

    pub(super) fn speak(&mut self, now: Instant, frame: &Frame) {
        let Floor::Ours(sender, report) = &mut self.floor else { return };
        let Some(packet) = sender.pack(&Format::pcmu(), frame, now) else { return };
        report.rtp_time = word_at(4, &packet).unwrap_or_default();
        if report.packet_count % ANNOUNCE_EVERY == 0 {
            self.transmits.extend(announce(&self.identity, report, false));
        }
        self.transmits.push_back(packet);
        report.packet_count += 1;
        report.octet_count += FRAME as u32;
        if report.packet_count == TALK_LIMIT {
            self.revoke(RevokeCause::BurstTooLong, None);
        }
    }

    pub(super) fn receive(&mut self, now: Instant, datagram: &[u8]) {
        if !announcement::is_rtcp(datagram) {
            return self.hear(now, datagram);
        }
        // The network hands a radio its own packets too, for the sake of others on its host.
        let read = Announcement::read(datagram);
        if let Some(announcement) = read.filter(|it| it.talker.cname != self.identity.cname) {
            self.follow(now, announcement);
        }
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        if let Floor::Theirs { until, .. } = self.floor { Some(until) } else { self.frame_due() }
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) {
        if matches!(self.floor, Floor::Theirs { until, .. } if until <= now) {
            self.fall_idle();
        }
    }

    pub(super) fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front().map(|news| Event { news, about: Some(self.target.clone()) })
    }

    pub(super) fn poll_transmit(&mut self) -> Option<Bytes> {
        self.transmits.pop_front()
    }

    fn follow(&mut self, now: Instant, Announcement { ssrc, talker, is_last }: Announcement) {
        let wins = match &self.floor {
            Floor::Theirs { ssrc: held, .. } if is_last && ssrc == *held => {
                return self.fall_idle();
            }
            Floor::Barred => false,
            Floor::Idle => true,
            Floor::Ours(sender, _) => ssrc < sender.ssrc,
            Floor::Theirs { ssrc: held, .. } => ssrc < *held,
        };
        if self.talkers.0 <= now {
            self.talkers = (now + Duration::from_secs(1), 0);
        }
        if !wins || is_last || self.talkers.1 == MAX_TALKERS {
            return;
        }
        self.talkers.1 += 1;
        let name = talker.name;
        self.revoke(RevokeCause::Preempted, Some(format!("{name} was talking too")));
        self.events.push_back(News::Taken { talker: Some(name.clone()), position: None });
        let (receiver, until) = (Receiver::default(), now + SILENCE);
        self.floor = Floor::Theirs { ssrc, name, receiver, is_heard: false, until };
    }

    fn hear(&mut self, now: Instant, datagram: &[u8]) {
        let Floor::Theirs { ssrc, name, receiver, is_heard, until } = &mut self.floor else {
            return;
        };
        if word_at(8, datagram) != Some(*ssrc) {
            return;
        }
        let formats = [Format::pcmu(), Format::pcma()];
        let Some(speech) = receiver.unpack(&formats, datagram, now) else { return };
        *until = now + SILENCE;
        if !std::mem::replace(is_heard, true) {
            self.events.push_back(News::Hearing { talker: Some(name.clone()) });
        }
        self.events.push_back(News::Audio(speech.samples));
    }

    fn fall_idle(&mut self) {
        self.floor = Floor::Idle;
        self.events.push_back(News::Idle);
    }

    fn revoke(&mut self, cause: RevokeCause, phrase: Option<String>) {
        self.stop(News::Revoked { cause, phrase });
    }

    /// Ends our burst, if there is one.
    fn stop(&mut self, why: News) {
        let Floor::Ours(_, report) = &self.floor else { return };
        self.transmits.extend(announce(&self.identity, report, true));
        self.floor = Floor::Idle;
        self.events.push_back(why);
    }

    fn random(&mut self) -> u32 {
        word_at(0, &self.ids.seed()).unwrap_or_default()
    }
}

fn announce(talker: &Identity, report: &SenderReport, is_last: bool) -> Option<Bytes> {
    Announcement { ssrc: report.ssrc, talker: talker.clone(), is_last }.write(report)
}

fn word_at(offset: usize, bytes: &[u8]) -> Option<u32> {
    bytes.get(offset..)?.first_chunk().copied().map(u32::from_be_bytes)
}
