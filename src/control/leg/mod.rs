//! One leg as the wire sees it: a SIP session, an audio stream, and its way of asking for the floor.

mod audio;
mod callees;
mod caller;
pub(super) mod diagnosis;
mod exchange;
mod floor_link;
mod keypad;
mod liveness;
mod radio;
mod record;
pub(super) mod secrecy;
mod session;
mod session_timer;
mod trouble;

use std::sync::Arc;
use std::time::Instant;

use pressel_arbiter::{
    Burst, CallId, Client, Condition, DeviceId, LegId, Listening, Position, Press, Recipient,
    Status, UserId,
};
use pressel_mcptt::Info;
use pressel_mcptt::floor::Message;
use pressel_media::{Command, Style, Tone};
use pressel_sip::RequestBuilder;

pub(super) use self::audio::{Audio, media_leg};
pub(super) use self::callees::{EarlyAnswer, turn_away};
pub(super) use self::exchange::Retry;
pub(super) use self::floor_link::{FloorLink, Repeat, indicator};
pub(super) use self::keypad::{Action, Carrier, Keypad};
pub(super) use self::radio::Radio;
pub(super) use self::session::Session;
pub(super) use self::session_timer::SessionTimer;
pub(super) use self::trouble::Trouble;
use super::context::Context;
use super::messenger::{Address, Mailbox};
use super::path::Path;
use super::subscriptions::Subject;
use super::{bodies, ims};
use crate::directory::Asking;
use crate::sdp::Description;
use crate::store::Write;
use crate::store::calls::DialogRecord;
use crate::store::records::Subscriber;

/// Signals kept for a device that has not yet confirmed its call. Set-up makes three at most.
const MAX_EARLY_SIGNALS: usize = 8;

/// What an INVITE asked for, besides a call.
#[derive(Clone, Copy, Default)]
pub(super) struct Asked {
    pub(super) raise: Option<Condition>,
    /// The floor, by an implicit request that counts.
    pub(super) floor: bool,
    pub(super) alert: bool,
    /// To cancel an alert, which was refused.
    pub(super) alert_stands: bool,
    /// That everyone in the area of its broadcast acknowledge it.
    pub(super) acknowledged: bool,
}

pub(super) struct Leg {
    pub(super) id: LegId,
    pub(super) user: UserId,
    pub(super) device: Option<DeviceId>,
    /// Who the user is to the core that the leg runs through, if it does.
    pub(super) subscriber: Option<Arc<Subscriber>>,
    /// The charging identifier that it was dialled with.
    pub(super) icid: Option<Box<str>>,
    pub(super) session: Session,
    pub(super) audio: Audio,
    /// Our first INVITE without its body, while that may yet be sent with the other kind of audio.
    pub(super) second_try: Option<Box<(RequestBuilder, Option<Info>)>>,
    pub(super) keypad: Keypad,
    /// With none, the device is a plain phone.
    pub(super) radio: Option<Radio>,
    /// The Resource-Priority level last seen on the leg. Repeating it raises nothing anew.
    pub(super) level: Option<u8>,
    /// What the device's first INVITE asked for and offered, until that is answered.
    pub(super) asked: Asked,
    pub(super) offer: Option<Box<Description>>,
    pub(super) timer: Option<SessionTimer>,
    /// What it dialled for, if that was to listen or be listened to.
    pub(super) listening: Option<Listening>,
    /// The server is making a call for it without notice, so it gets no signs of the floor.
    pub(super) hushed: bool,
    /// Whether the store has a row for it.
    pub(super) is_saved: bool,
    call: Option<CallId>,
    /// The burst that was under way when it came into its call.
    found: Option<Burst>,
    /// Tones, replays and floor packets that wait for the first ACK, before which they would be lost.
    early: Vec<Command>,
}

impl Leg {
    pub(super) fn new(
        cx: &mut Context,
        (id, user): (LegId, UserId),
        session: Session,
        radio: Option<Radio>,
    ) -> Self {
        let voice_detection = cx.directory.user(user).floor == Asking::Voice;
        let style = if radio.is_some() { Style::Radio } else { Style::Phone { voice_detection } };
        let audio = Audio::new(cx, (id, user), session.path(), style);
        let (keypad, early) = (Keypad::default(), Vec::new());
        Self {
            id,
            user,
            device: None,
            subscriber: None,
            icid: None,
            session,
            audio,
            second_try: None,
            keypad,
            radio,
            level: None,
            asked: Asked::default(),
            offer: None,
            timer: None,
            listening: None,
            hushed: false,
            is_saved: false,
            call: None,
            found: None,
            early,
        }
    }

    pub(super) fn client(&self) -> Client {
        if self.radio.is_some() { Client::Radio } else { Client::Phone }
    }

    pub(super) fn call(&self) -> Option<CallId> {
        self.call
    }

    pub(super) fn set_call(&mut self, cx: &mut Context, call: Option<CallId>) {
        call.inspect(|&call| cx.calls.enrol(call, self.icid.as_deref(), &mut cx.ids));
        call.inspect(|_| cx.unsaved.touch(cx.now, self.id));
        self.audio.set_call(cx, call);
        if let Some(old) = std::mem::replace(&mut self.call, call) {
            cx.calls.discharge(old);
            old.group().inspect(|&group| cx.touch(Subject::Conference(group)));
        }
        self.come_in(cx);
    }

    /// It has been let into its call, or has answered.
    pub(super) fn come_in(&mut self, cx: &mut Context) {
        self.found = cx.status(self.call).and_then(|status| status.burst);
        self.call.and_then(CallId::group).inspect(|&it| cx.touch(Subject::Conference(it)));
    }

    /// Where the talker is, if the leg came in late for their burst.
    pub(super) fn talker_position(&self, cx: &Context, status: &Status) -> Option<Position> {
        bodies::talker_position(cx, status).filter(|_| status.burst == self.found)
    }

    pub(super) fn address(&self, cx: &Context) -> Address {
        let core = self.subscriber.as_ref().and_then(|_| ims::core(cx));
        Address {
            mailbox: Mailbox::Known(Recipient::Leg(self.id)),
            user: self.user,
            uri: self.subscriber.as_ref().map_or(self.session.peer(), |it| &it.identity).into(),
            subscriber: self.subscriber.clone(),
            flow: core.map_or_else(|| self.session.flow(cx), |core| core.flow(cx)),
            route: self.session.route.clone(),
            is_radio: self.radio.is_some(),
            accepts_text: self.radio.as_ref().is_none_or(|radio| radio.accepts_text),
        }
    }

    /// A request for the floor on the terms that this leg has agreed.
    pub(super) fn press(&self, since: Instant, priority: Option<u8>) -> Press {
        let link = self.radio.as_ref().and_then(|radio| radio.link.as_ref());
        link.map_or(Press::at(since), |link| link.press(since, priority))
    }

    pub(super) fn link(&mut self) -> Option<&mut FloorLink> {
        self.radio.as_mut()?.link.as_mut()
    }

    /// Takes note of the floor control that the device's SDP has, or lacks.
    pub(super) fn agree_floor(&mut self, cx: &mut Context, description: &Description) {
        let Some(radio) = &mut self.radio else { return };
        match description.floor {
            Some(floor) => {
                radio.link.get_or_insert_with(|| FloorLink::new(cx.random())).agree(floor.params)
            }
            None => radio.link = None,
        }
    }

    /// Takes the device's answer to our offer.
    pub(super) fn take_answer(
        &mut self,
        cx: &mut Context,
        sdp: Option<&[u8]>,
    ) -> Result<(), Trouble> {
        let answer = Description::parse(sdp.ok_or(Trouble::NoAnswer)?)?;
        self.agree_floor(cx, &answer);
        self.audio.take_answer(cx, answer)
    }

    /// The device is now reached by `path`. Its media follows at the next [`Self::catch_up`].
    pub(super) fn follow(&mut self, cx: &mut Context, path: Path) {
        if secrecy::would_expose(cx, self, path.source) {
            return;
        }
        let old = self.session.path();
        if old.source != path.source {
            tracing::info!(leg = self.id.0, from = %old.source, to = %path.source, "changed address");
        }
        if old != path {
            self.session.follow(cx, path);
            self.audio.follow(cx, path);
        }
    }

    /// Says again who has the floor, to a radio that it could not reach before.
    pub(super) fn repeat_floor_state(&mut self, cx: &mut Context) {
        if let Some(bytes) = self.link().and_then(FloorLink::repeat_state) {
            self.signal(cx, Command::Floor { leg: media_leg(self.id), bytes });
        }
    }

    /// A radio makes its own tones.
    pub(super) fn play(&mut self, cx: &mut Context, tone: Tone) {
        if self.radio.is_none() {
            self.signal(cx, Command::Tone { leg: media_leg(self.id), tone });
        }
    }

    pub(super) fn send_floor(&mut self, cx: &mut Context, message: Message, repeat: Repeat) {
        if let Some(bytes) = self.link().map(|link| link.send(cx.now, message, repeat)) {
            self.signal(cx, Command::Floor { leg: media_leg(self.id), bytes });
        }
        if self.link().is_some_and(|link| link.has_gone_far()) {
            cx.unsaved.touch(cx.now, self.id);
        }
    }

    /// Does whatever had to wait until no offer or answer was under way.
    pub(super) fn catch_up(&mut self, cx: &mut Context) {
        self.audio.catch_up(cx);
        if self.session.is_confirmed() {
            cx.effects.media.append(&mut self.early);
        }
        if self.session.is_idle() {
            radio::bring_up_to_date(self, cx);
        }
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        let link = self.radio.as_ref().and_then(|radio| radio.link.as_ref());
        let refresh = self.timer.as_ref().filter(|_| self.session.is_idle()).map(|it| it.due);
        [refresh, self.session.next_timeout(), link.and_then(FloorLink::next_timeout)]
            .into_iter()
            .flatten()
            .min()
    }

    pub(super) fn handle_timeout(&mut self, cx: &mut Context) {
        self.session.handle_timeout(cx);
        if self.timer.as_mut().is_some_and(|timer| timer.lapses(cx.now)) {
            self.session.probe(cx);
        }
        if let Some(bytes) = self.link().and_then(|link| link.handle_timeout(cx.now)) {
            self.signal(cx, Command::Floor { leg: media_leg(self.id), bytes });
        }
        self.catch_up(cx);
    }

    pub(super) fn close(&mut self, cx: &mut Context) {
        self.set_call(cx, None);
        self.audio.close(cx);
        if self.is_saved {
            cx.effects.store.push(Write::delete::<DialogRecord>(self.session.tag().as_str()));
        }
    }

    pub(super) fn signal(&mut self, cx: &mut Context, command: Command) {
        if self.session.is_confirmed() {
            return cx.effects.media.push(command);
        }
        if self.early.len() == MAX_EARLY_SIGNALS {
            self.early.remove(0);
        }
        self.early.push(command);
    }
}
