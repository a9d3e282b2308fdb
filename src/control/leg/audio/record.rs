//! A leg's audio on its way into the store, and back out.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use pressel_media::{Bookmark, Command, LocalPorts};

use super::{Agreed, Audio, media_leg};
use crate::control::codecs;
use crate::control::context::Context;
use crate::control::leg::secrecy::Secrecy;
use crate::sdp::{Description, Encryption, Local};
use crate::store::calls::{AudioPart, Progress};

pub(super) fn progress(mark: Bookmark, at: u64, leapt: u64) -> Progress {
    let Bookmark { index, timestamp, reports, heard } = mark;
    Progress { at, index, timestamp, reports, heard, leapt }
}

impl Audio {
    pub(crate) fn note_bookmark(&mut self, cx: &mut Context, mark: Bookmark, at: Instant) {
        let unmoved = self.progress.filter(|last| last.index == mark.index);
        let leapt = unmoved.map_or(0, |last| last.leapt);
        self.progress = Some(progress(mark, cx.clock.steady(at), leapt));
        cx.unsaved.touch(cx.now, self.leg);
    }

    /// `None` until offer and answer are complete.
    pub(in crate::control::leg) fn part(&self, cx: &Context) -> Option<AudioPart> {
        let Agreed { remote, codec, .. } = self.agreed.as_ref()?;
        Some(AudioPart {
            ours: self.sent.clone(),
            theirs: remote.text.0.to_string(),
            origin: (self.local.session_id, self.local.version),
            payload_type: codec.payload_type,
            audio_port: self.local.audio_port,
            floor_port: self.floor_port(),
            sources: cx.ports.sources(media_leg(self.leg)),
            ssrc: self.ssrc,
            talker_ssrc: self.talker_ssrc,
            encrypted: self.secrecy.encrypted == Some(true),
            on_hold: self.on_hold,
            owes_offer: self.owes_offer || self.offering,
            progress: self.progress?,
        })
    }

    /// Carries on `gap` after `part` was last known to be up to date. Should the config no longer
    /// allow the same address and ports, the device is offered others. Returns its SDP.
    pub(in crate::control::leg) fn resume(
        &mut self,
        cx: &mut Context,
        part: &AudioPart,
        gap: Duration,
    ) -> Option<Description> {
        let [ours, theirs] = [&part.ours, &part.theirs].map(|it| Description::parse(it.as_bytes()));
        let (ours, theirs) = (ours.ok()?, theirs.ok()?);
        let mut formats = theirs.audio.formats.iter();
        let codec = formats.find(|it| it.payload_type == part.payload_type)?.clone();
        let encryption = Encryption::resume(&ours, &theirs).ok()?;

        let Progress { at, index, timestamp, reports, heard, leapt } = part.progress;
        let now = cx.clock.steady(cx.now);
        let age = Duration::from_millis(now.saturating_sub(at));
        let mark = Bookmark { index, timestamp, reports, heard }.leap(age, gap, codec.codec())?;
        let leapt = leapt + mark.index - index;
        if encryption.audio.ours.is_some() && leapt > Bookmark::MAX_LEAP {
            return None;
        }

        let sendable = codecs::sendable(&ours.audio.formats, &theirs.audio.formats);
        let same_codec = ours.audio.formats.iter().filter(|it| it.key() == codec.key());
        self.local = Local {
            session_id: part.origin.0,
            version: part.origin.1,
            audio_port: part.audio_port,
            formats: same_codec.cloned().collect(),
            events: ours.audio.events,
            floor: part.floor_port.zip(ours.floor.map(|floor| floor.params)),
            encryption,
            ..self.local
        };
        self.face(cx, self.crossed(&theirs));
        (self.ssrc, self.talker_ssrc, self.on_hold) = (part.ssrc, part.talker_ssrc, part.on_hold);
        (self.sent, self.secrecy) =
            (part.ours.clone(), Secrecy::resume(part.encrypted, self.is_srtp()));
        self.progress = Some(progress(mark, now, leapt));

        let floor = theirs.floor.filter(|_| self.local.floor.is_some());
        let ends = (
            LocalPorts { audio: part.audio_port, floor: part.floor_port },
            self.remote(theirs.audio.address, floor.map(|floor| floor.address)),
        );
        let leg = media_leg(self.leg);
        let sources =
            cx.ports.reclaim(leg, ends, part.sources).map_or([None; 2], |()| part.sources);
        let claim = self.keep_ports(cx, &theirs).ok()?;
        let Local { address, audio_port, .. } = self.as_advertised();
        self.owes_offer |= part.owes_offer
            || ours.audio.address != SocketAddr::new(address.to_canonical(), audio_port);
        self.connect(cx, claim, Agreed { remote: theirs.clone(), codec, sendable });
        cx.effects.media.push(Command::Resume { leg, mark, sources });
        Some(theirs)
    }
}
