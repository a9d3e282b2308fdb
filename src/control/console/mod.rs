//! Browser consoles: the third kind of client.
//!
//! Each is a device of its user's for as long as its link is up. `orders` turns what it asks into
//! the arbiter's inputs, `reports` tells it of the outcome, and `audio` joins it to the relay.

mod audio;
mod desk;
mod orders;
pub(crate) mod protocol;
pub(super) mod reports;

use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, Instant};

use pressel_arbiter::{Client, DeviceId, Input, LegId, UserId};
use pressel_media as media;

use self::audio::Audio;
use self::desk::Desk;
use self::protocol::{Order, Report};
use super::Control;
use super::context::Context;
use super::hashed::HashMap;
use crate::deadlines::Deadlines;
use crate::sdp::{BrowserOffer, Format};
use crate::webrtc::Check;

/// More tabs than one person uses.
const MAX_PER_USER: usize = 16;
/// A browser goes on sending audio while its page is stuck. The page answers a ping each second,
/// and one that has not for this long cannot be trusted to see its key come up.
const STALL: Duration = Duration::from_secs(3);
/// After this long, it is dropped.
const SILENCE: Duration = Duration::from_secs(15);

struct Console {
    desk: Desk,
    audio: Audio,
    last_order: Instant,
}

impl Console {
    fn next_timeout(&self) -> Instant {
        let patience = if self.desk.is_pressed() { STALL } else { SILENCE };
        self.audio.next_timeout().min(self.last_order + patience)
    }

    /// The error is why the console must go.
    fn handle_timeout(&mut self, cx: &mut Context) -> Result<(), String> {
        if self.last_order + STALL <= cx.now {
            self.desk.lose_turn(cx, "The floor was given up because this page stalled.".into());
        }
        if self.last_order + SILENCE <= cx.now {
            return Err("this page stopped answering".into());
        }
        self.audio.handle_timeout(cx)
    }
}

#[derive(Default)]
pub(super) struct Consoles {
    consoles: HashMap<DeviceId, Console>,
    by_ufrag: HashMap<String, DeviceId>,
    by_microphone: HashMap<media::LegId, DeviceId>,
    /// Each address that has passed a connectivity check.
    by_address: HashMap<SocketAddr, DeviceId>,
    deadlines: Deadlines<DeviceId>,
}

impl Consoles {
    pub(super) fn len(&self) -> usize {
        self.consoles.len()
    }

    pub(super) fn devices(&self) -> impl Iterator<Item = DeviceId> {
        self.consoles.keys().copied()
    }

    /// Whose `leg` is and what it sends, if it is a console's.
    pub(super) fn talker(&self, cx: &Context, leg: LegId) -> Option<(UserId, &Format)> {
        let console = self.consoles.get(&cx.calls.seats.get(&leg)?.device)?;
        Some((console.desk.user, console.audio.format()))
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.deadlines.next()
    }

    /// Returns whether a timer was due.
    pub(super) fn run_one_timer(&mut self, cx: &mut Context) -> bool {
        let due = self.deadlines.pop_due(cx.now);
        due.inspect(|&device| self.attempt(cx, device, Console::handle_timeout)).is_some()
    }

    /// Audio is arriving from `microphone`. Returns whether that is a console's.
    pub(super) fn hear(&self, cx: &mut Context, microphone: media::LegId) -> bool {
        let console = self.by_microphone.get(&microphone).and_then(|it| self.consoles.get(it));
        if let Some((user, turn)) = console.and_then(|it| Some((it.desk.user, it.desk.turn?))) {
            cx.input(user, Input::Audio(turn.leg));
        }
        console.is_some()
    }

    /// Takes a datagram of ICE or DTLS.
    pub(super) fn handshake(&mut self, cx: &mut Context, from: SocketAddr, datagram: &[u8]) {
        let owner = self.by_address.get(&from).copied();
        let check = Check::parse(datagram);
        let named = |check: &Check| self.by_ufrag.get(&check.ufrag()?).copied();
        let device = check.as_ref().map_or(owner, named);
        // Nobody takes another console's address, and its audio with it.
        let Some(device) = device.filter(|&it| owner.is_none_or(|owner| owner == it)) else {
            return;
        };
        self.attempt(cx, device, |Console { desk, audio, .. }, cx| {
            let was_up = audio.is_up();
            match check {
                Some(check) => audio.check(cx, from, check),
                None => audio.negotiate(cx, from, datagram)?,
            }
            if audio.is_up() && !was_up {
                desk.resume_call(cx);
            }
            Ok(())
        });
        if self.consoles.get(&device).is_some_and(|it| it.audio.addresses().contains(&from)) {
            self.by_address.insert(from, device);
        }
    }

    /// Ends the consoles of a user who has been removed.
    pub(super) fn dismiss(&mut self, cx: &mut Context, user: UserId) {
        for device in Vec::from_iter(self.of(user)) {
            self.close(cx, device, "the user was taken out of the directory".into());
        }
    }

    /// A regroup that `concerns` some users has formed or gone.
    pub(super) fn follow_regroup(&mut self, cx: &mut Context, concerns: impl Fn(UserId) -> bool) {
        for Console { desk, .. } in self.consoles.values_mut().filter(|it| concerns(it.desk.user)) {
            orders::follow_regroup(cx, desk);
        }
    }

    fn of(&self, user: UserId) -> impl Iterator<Item = DeviceId> {
        self.consoles.iter().filter(move |(_, it)| it.desk.user == user).map(|(&device, _)| device)
    }

    /// Changes a console, and then keeps its timer.
    fn update(
        &mut self,
        cx: &mut Context,
        device: DeviceId,
        change: impl FnOnce(&mut Console, &mut Context),
    ) {
        if let Some(console) = self.consoles.get_mut(&device) {
            change(console, cx);
            self.deadlines.set(device, Some(console.next_timeout()));
        }
    }

    /// The same, and closes it if the change fails.
    fn attempt(
        &mut self,
        cx: &mut Context,
        device: DeviceId,
        change: impl FnOnce(&mut Console, &mut Context) -> Result<(), String>,
    ) {
        let mut outcome = Ok(());
        self.update(cx, device, |console, cx| outcome = change(console, cx));
        outcome.unwrap_or_else(|reason| self.close(cx, device, reason));
    }

    fn close(&mut self, cx: &mut Context, device: DeviceId, reason: String) {
        let Some(Console { mut desk, audio, .. }) = self.consoles.remove(&device) else { return };
        self.deadlines.set(device, None);
        self.by_ufrag.remove(audio.ufrag());
        self.by_microphone.remove(&audio.microphone());
        audio.addresses().iter().for_each(|address| _ = self.by_address.remove(address));
        audio.close(cx);
        desk.leave_all(cx);
        cx.input(desk.user, Input::Unregister(device));
        tracing::info!(user = cx.directory.user(desk.user).name, reason, "console closed");
        desk.report(cx, Report::Closed { reason });
    }
}

impl Control {
    /// Answers a browser's offer. `hosts` are this machine's addresses. The error is for its user.
    pub(crate) fn open_console(
        &mut self,
        now: Instant,
        user: UserId,
        (offer, hosts): (&BrowserOffer, &[IpAddr]),
    ) -> Result<DeviceId, String> {
        let Self { cx, consoles, registrar, .. } = self;
        cx.now = now;
        if consoles.of(user).count() >= MAX_PER_USER {
            return Err(format!("you have {MAX_PER_USER} consoles open. Close one"));
        }
        let (audio, sdp) = Audio::answer(cx, offer, hosts)?;
        let device = registrar.new_device();
        let desk = Desk::new(user, device, audio.microphone());
        desk.report(cx, Report::Answer { sdp });
        consoles.by_ufrag.insert(audio.ufrag().into(), device);
        consoles.by_microphone.insert(audio.microphone(), device);
        consoles.consoles.insert(device, Console { desk, audio, last_order: now });
        consoles.update(cx, device, |_, cx| {
            let (client, max_bursts) = (Client::Console, Some(offer.tracks()));
            cx.input(user, Input::Register { device, client, max_bursts, fresh: true });
        });
        super::cluster::greet(cx, device);
        tracing::info!(user = cx.directory.user(user).name, "console opened");
        self.settle();
        Ok(device)
    }

    pub(crate) fn console_order(&mut self, now: Instant, device: DeviceId, order: Order) {
        self.cx.now = now;
        self.consoles.update(&mut self.cx, device, |console, _| console.last_order = now);
        orders::obey(self, device, order);
        self.settle();
    }

    #[cfg(test)]
    pub(super) fn skip_handshake(&mut self, device: DeviceId, path: SocketAddr) {
        self.consoles.update(&mut self.cx, device, |it, cx| it.audio.skip_handshake(cx, path));
    }

    /// A console's link has dropped.
    pub(crate) fn close_console(&mut self, now: Instant, device: DeviceId) {
        self.cx.now = now;
        self.consoles.close(&mut self.cx, device, "the link has dropped".into());
        self.settle();
    }
}
