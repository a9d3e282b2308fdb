//! A leg's offer and answer (RFC 3264), and what the media plane is told of the outcome.

mod addresses;
mod record;

use std::net::IpAddr;

use pressel_arbiter::{CallId, Input, LegId, Source, UserId};
use pressel_mcptt::FloorParams;
use pressel_media::{self as media, Bookmark, Command, LegSpec, LocalPorts, Remote, Style};

use self::addresses::{other_address, own_address};
use super::Trouble;
use super::secrecy::Secrecy;
use crate::config::PublicMedia;
use crate::control::context::Context;
use crate::control::effects::routes;
use crate::control::path::Path;
use crate::control::{codecs, takes};
use crate::sdp::{Description, Direction, Encryption, Format, Local, SdpError};
use crate::store::calls::Progress;

/// The payload type that we offer for keys; further clock rates take the numbers after it.
const EVENT_TYPE: u8 = 101;

pub(crate) fn media_leg(leg: LegId) -> media::LegId {
    media::LegId(leg.0)
}

/// What offer and answer have settled.
#[derive(Clone)]
struct Agreed {
    remote: Description,
    /// What we send.
    codec: Format,
    /// What else the device may send, by payload type.
    sendable: Vec<(u8, media::Codec)>,
}

pub(crate) struct Audio {
    leg: LegId,
    user: UserId,
    style: Style,
    /// The way that the device's SIP comes.
    path: Path,
    /// That has changed, and the media plane has yet to be told.
    has_moved: bool,
    /// The device has stopped taking audio, so what it sends is music at best.
    on_hold: bool,
    /// Of all that we send.
    pub(crate) ssrc: u32,
    /// The one that a client is told to talk under, if it names none of its own.
    pub(crate) talker_ssrc: u32,
    pub(crate) secrecy: Secrecy,
    local: Local,
    /// Our address for audio of the other IP version than the device's SIP, as through an IMS core.
    other_address: Option<IpAddr>,
    /// What the device is told in place of the address and ports in `local`.
    public: Option<PublicMedia>,
    /// The last SDP that we sent, to tell whether the next is a new version.
    sent: String,
    agreed: Option<Agreed>,
    /// An offer of ours awaits its answer.
    offering: bool,
    /// The device has yet to be offered something, such as the ports that the leg has moved to.
    pub(crate) owes_offer: bool,
    call: Option<CallId>,
    hears: Option<Source>,
    /// How far its streams have got, once they have begun.
    progress: Option<Progress>,
}

impl Audio {
    pub(super) fn new(
        cx: &mut Context,
        (leg, user): (LegId, UserId),
        path: Path,
        style: Style,
    ) -> Self {
        let local = Local {
            address: own_address(cx, path.source),
            session_id: cx.random().into(),
            version: 0,
            audio_port: 0,
            formats: Vec::new(),
            events: Vec::new(),
            direction: Direction::SendRecv,
            floor: None,
            encryption: Encryption::default(),
        };
        Self {
            leg,
            user,
            style,
            path,
            has_moved: false,
            on_hold: false,
            ssrc: cx.random(),
            talker_ssrc: cx.random(),
            secrecy: Secrecy::default(),
            local,
            other_address: other_address(cx, path.source),
            public: cx.config.public_media_for(path.source),
            sent: String::new(),
            agreed: None,
            offering: false,
            owes_offer: false,
            call: None,
            hears: None,
            progress: None,
        }
    }

    pub(crate) fn is_offering(&self) -> bool {
        self.offering
    }

    pub(crate) fn asks_by_voice(&self) -> bool {
        self.style == Style::Phone { voice_detection: true }
    }

    pub(crate) fn format(&self) -> Option<&Format> {
        self.agreed.as_ref().map(|agreed| &agreed.codec)
    }

    /// Why a device has answered our offer with 488, which may list the codecs that it has.
    pub(crate) fn turned_down(&self, theirs: Option<Description>) -> Trouble {
        let theirs =
            theirs.map_or("none of those offered".into(), |it| Format::names(&it.audio.formats));
        Trouble::NoCodec { theirs, ours: Format::names(&self.local.formats) }
    }

    pub(crate) fn floor_port(&self) -> Option<u16> {
        self.local.floor.map(|(port, _)| port)
    }

    pub(crate) fn is_srtp(&self) -> bool {
        self.local.encryption.audio.ours.is_some()
    }

    /// Chooses whether our first offer is of SRTP.
    pub(crate) fn propose_srtp(&mut self, cx: &mut Context, srtp: bool) {
        self.local.encryption =
            if srtp { Encryption::offering(&mut cx.ids) } else { Encryption::default() };
    }

    pub(crate) fn call_heard(&self) -> Option<CallId> {
        match self.hears? {
            Source::Floor(call) => Some(call),
            _ => None,
        }
    }

    /// Checks an offer before anything is done on the strength of it.
    pub(crate) fn check(&self, offer: &Description) -> Result<(), Trouble> {
        self.local.encryption.check(offer)?;
        let reachable = self.crossed(offer).is_none() || self.other_address.is_some();
        reachable.then_some(()).ok_or(Trouble::Family)
    }

    /// Checks that an offer has a codec of the server's, or the one that the leg has already.
    pub(crate) fn check_codecs(&self, offer: &Description) -> Result<(), Trouble> {
        let (theirs, current) = (&offer.audio.formats, self.format().map(Format::key));
        let usable = theirs.iter().any(|it| it.is_known() || Some(it.key()) == current);
        usable.then_some(()).ok_or_else(|| Trouble::no_codec(theirs, &Format::known()))
    }

    /// Our first offer: the call's codecs and `also`, with floor control on these terms.
    pub(crate) fn offer(
        &mut self,
        cx: &mut Context,
        also: &[Format],
        floor: Option<FloorParams>,
    ) -> Result<String, Trouble> {
        let ports = cx.ports.reserve(media_leg(self.leg), self.signalling_ip(), floor.is_some())?;
        self.use_ports(ports, floor);
        let urgent = cx.status(self.call).is_some_and(|status| status.condition().is_some());
        self.local.formats = cx.calls.codecs(self.call).to_offer(also, urgent);
        let mut rates: Vec<u32> =
            self.local.formats.iter().map(|format| format.clock_rate).collect();
        rates.sort_unstable();
        rates.dedup();
        self.local.events = (EVENT_TYPE..)
            .zip(rates)
            .map(|(number, rate)| Format::telephone_event(number, rate))
            .collect();
        self.offering = true;
        Ok(self.write(Local::offer))
    }

    /// Our first offer once more, as it has now been proposed.
    pub(crate) fn offer_again(&mut self) -> String {
        self.write(Local::offer)
    }

    /// An offer that changes nothing, but for the ports if they have moved.
    pub(crate) fn reoffer(&mut self) -> String {
        if let Some((_, params)) = &mut self.local.floor {
            *params = FloorParams {
                queueing: params.queueing,
                priority: params.priority,
                ..FloorParams::default()
            };
        }
        (self.offering, self.owes_offer) = (true, false);
        let last = self.agreed.as_ref().map(|agreed| agreed.remote.clone());
        self.write(|local| last.as_ref().map_or_else(|| local.offer(), |last| local.reoffer(last)))
    }

    /// Our offer will get no answer, and things stay as they were.
    pub(crate) fn withdraw(&mut self) {
        self.offering = false;
    }

    /// Answers `offer` with one codec, and with floor control on these terms if it has that.
    pub(crate) fn answer(
        &mut self,
        cx: &mut Context,
        offer: Description,
        floor: Option<FloorParams>,
    ) -> Result<String, Trouble> {
        let formats = &offer.audio.formats;
        let current = self
            .agreed
            .as_ref()
            .and_then(|it| formats.iter().find(|format| format.key() == it.codec.key()));
        let codec = current
            .or_else(|| cx.calls.codecs(self.call).choose(formats))
            .ok_or(SdpError::NoCodec)?
            .clone();
        let floor = floor.filter(|_| offer.floor.is_some());
        let (ports, remote) = self.claim_ports(cx, &offer, floor.is_some())?;
        self.use_ports(ports, floor);
        self.local.formats = vec![codec.clone()];
        self.local.events = offer.audio.event_for(&codec).cloned().into_iter().collect();
        self.owes_offer = false;
        self.face(cx, self.crossed(&offer));
        self.local.encryption.answer(&offer, &mut cx.ids);
        let answer = self.write(|local| local.answer(&offer));
        self.connect(cx, (ports, remote), Agreed { remote: offer, codec, sendable: Vec::new() });
        Ok(answer)
    }

    pub(crate) fn take_answer(
        &mut self,
        cx: &mut Context,
        answer: Description,
    ) -> Result<(), Trouble> {
        self.offering = false;
        let remote = answer.audio.address.ip();
        if !remote.is_unspecified() && remote.is_ipv4() != self.local.address.is_ipv4() {
            return Err(Trouble::Family);
        }
        self.local.encryption.take_answer(&answer)?;
        let offered =
            |format: &&Format| self.local.formats.iter().any(|ours| ours.key() == format.key());
        let none = || Trouble::no_codec(&answer.audio.formats, &self.local.formats);
        let codec = answer.audio.formats.iter().find(offered).ok_or_else(none)?.clone();
        let (ports, remote) = self.keep_ports(cx, &answer)?;
        let sendable = codecs::sendable(&self.local.formats, &answer.audio.formats);
        self.local.formats.retain(|ours| ours.key() == codec.key());
        self.connect(cx, (ports, remote), Agreed { remote: answer, codec, sendable });
        Ok(())
    }

    pub(crate) fn listen(&mut self, cx: &mut Context, source: Option<Source>) {
        self.hears = source;
        cx.effects.media.push(Command::Listen {
            leg: media_leg(self.leg),
            channel: source.map(routes::channel),
        });
    }

    pub(super) fn set_call(&mut self, cx: &mut Context, call: Option<CallId>) {
        self.count_codec(cx, -1);
        self.call = call;
        self.count_codec(cx, 1);
    }

    pub(super) fn close(&self, cx: &mut Context) {
        cx.effects.media.push(Command::Close { leg: media_leg(self.leg) });
        cx.ports.release(media_leg(self.leg));
    }

    /// Tells the arbiter of a hold, during which music does not ask for the floor.
    fn note_hold(&mut self, cx: &mut Context, direction: Direction, spec: &mut LegSpec) {
        let was_taking =
            self.agreed.as_ref().is_some_and(|it| it.remote.audio.direction.can_receive());
        let on_hold = !direction.can_receive() && (self.on_hold || was_taking);
        if std::mem::replace(&mut self.on_hold, on_hold) != on_hold {
            cx.input(self.user, Input::Held(self.leg, on_hold));
        }
        if let Style::Phone { voice_detection } = &mut spec.style {
            *voice_detection &= !self.on_hold;
        }
    }

    fn connect(&mut self, cx: &mut Context, (ports, remote): (LocalPorts, Remote), agreed: Agreed) {
        let Agreed { remote: Description { audio, .. }, codec: format, sendable } = &agreed;
        let mut spec =
            LegSpec::new(ports, remote, format.codec(), format.payload_type, self.ssrc, self.style);
        spec.other_payload_types = sendable.clone();
        // Phones disagree on whose numbers to send keys under, so take both.
        let events = audio.events.iter().chain(&self.local.events).map(|event| event.payload_type);
        spec.event_payload_types = events.filter(|&number| number != format.payload_type).collect();
        spec.keys_in_audio = audio.events.is_empty() && self.style != Style::Radio;
        spec.keys = self.local.encryption.audio.keys().map(Box::new);
        spec.floor_keys = self.local.encryption.floor.keys().map(Box::new);
        spec.may_send = audio.direction.can_receive();
        self.note_hold(cx, audio.direction, &mut spec);
        self.has_moved = false;
        let srtp = spec.keys.is_some();
        self.secrecy.report(cx, (self.leg, self.user), self.path.source, srtp);
        cx.effects.media.push(Command::Connect { leg: media_leg(self.leg), spec });
        let first = || record::progress(Bookmark::first(self.ssrc), cx.clock.steady(cx.now), 0);
        self.progress = self.progress.or_else(|| Some(first()));
        cx.unsaved.touch(cx.now, self.leg);

        self.count_codec(cx, -1);
        let first = self.agreed.is_none();
        let deaf = cx.calls.codecs(self.call).deaf_to(format);
        if !deaf.is_empty() && self.format().is_none_or(|old| old.key() != format.key()) {
            tracing::warn!(
                leg = self.leg.0,
                codec = Format::names([format]),
                others = Format::names(deaf),
                "this build cannot transcode between this leg and others in its call, so they will not hear each other"
            );
        }
        self.agreed = Some(agreed);
        self.count_codec(cx, 1);
        if first {
            // The arbiter may have routed the leg before the media plane knew of it.
            self.listen(cx, self.hears);
            routes::resume(cx, self.leg, self.call);
        }
        self.format().and_then(|format| takes::start(cx, self.leg, self.call, format));
    }

    fn count_codec(&self, cx: &mut Context, change: isize) {
        if let (Some(call), Some(agreed)) = (self.call, &self.agreed) {
            cx.calls.count_codec(call, &agreed.codec, change);
        }
    }

    /// The version rises exactly when the description changes (RFC 3264 8).
    fn write(&mut self, write: impl Fn(&Local) -> String) -> String {
        if write(&self.as_advertised()) != self.sent {
            self.local.version += 1;
            self.sent = write(&self.as_advertised());
        }
        self.sent.clone()
    }
}
