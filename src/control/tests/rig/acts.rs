//! What people do with their devices, and what they notice.

use super::call::Stage;
use super::floor::{self, FloorPacket};
use super::{Draft, Exchange, Scene, Sip, Tone, ear, group_call, invite, reinvite, request};

const KEY_EVENTS: u8 = 101;

impl Scene {
    /// Sends a request outside any call.
    pub(crate) fn send(&mut self, who: &str, draft: Draft) -> Exchange {
        let exchange = self.device(who).start(draft);
        self.settle();
        exchange
    }

    pub(crate) fn send_in_call(&mut self, who: &str, draft: Draft) -> Exchange {
        let dialog = self.call(who).dialog.clone();
        let exchange = self.device(who).ask(draft, dialog, Exchange::default());
        self.settle();
        exchange
    }

    /// A phone dials anything. A radio starts or joins a prearranged group call.
    pub(crate) fn dial(&mut self, who: &str, to: &str) -> Exchange {
        let draft = if self.is_radio(who) { group_call(to) } else { invite(to) };
        self.send(who, draft)
    }

    pub(crate) fn dial_and_press(&mut self, who: &str, to: &str) {
        assert_eq!(self.dial(who, to).status(), 200);
        self.press(who);
    }

    pub(crate) fn cancel(&mut self, who: &str) -> Exchange {
        let exchange = self.device(who).cancel();
        self.settle();
        exchange
    }

    /// Answers the INVITE or re-INVITE for which a device is ringing.
    pub(crate) fn answer(&mut self, who: &str, status: u16) {
        let device = self.device(who);
        let ringing = device.calls.iter().position(|call| call.unanswered.is_some());
        device.answer(ringing.unwrap_or_else(|| panic!("{who} is not ringing")), status);
        self.settle();
    }

    pub(crate) fn hang_up(&mut self, who: &str) {
        assert_eq!(self.send_in_call(who, request("BYE", "")).status(), 200);
        self.call(who).stage = Stage::Over;
    }

    /// Asks for the floor, as the device does that.
    pub(crate) fn press(&mut self, who: &str) {
        if self.is_radio(who) {
            self.send_floor(who, floor::REQUEST, &[])
        } else {
            self.keys(who, "*")
        }
    }

    pub(crate) fn release(&mut self, who: &str) {
        if self.is_radio(who) {
            self.send_floor(who, floor::RELEASE, &[])
        } else {
            self.keys(who, "#")
        }
    }

    /// Raises an emergency inside a call.
    pub(crate) fn raise_emergency(&mut self, who: &str) {
        if self.is_radio(who) {
            assert_eq!(self.send_in_call(who, reinvite().emergency()).status(), 200);
        } else {
            self.keys(who, "91");
        }
    }

    /// Presses keys by RFC 4733, and leaves half a second for the tones that follow.
    pub(crate) fn keys(&mut self, who: &str, keys: &str) {
        for key in keys.chars() {
            let (event, began) = ("0123456789*#".find(key).unwrap() as u8, self.ms() as u32 * 8);
            for end in [0, 0x80, 0x80] {
                self.send_rtp(who, KEY_EVENTS, began, &[event, end | 10, 0, 160]);
                self.wait(20);
            }
        }
        self.wait(500);
    }

    /// They all say twenty words at once, and a second passes for the last to be heard.
    pub(crate) fn speak<const N: usize>(&mut self, talkers: [&str; N]) {
        self.speak_for(400, &talkers);
        self.wait(1000);
    }

    /// Each sends a word every 20 ms, with or without the floor.
    pub(crate) fn speak_for(&mut self, ms: u64, talkers: &[&str]) {
        for _ in 0..ms / 20 {
            for who in talkers {
                let (codec, name) = (self.device(who).codec.0, self.device(who).name.clone());
                let device = self.devices.iter().position(|it| it.name == name).unwrap();
                let word = ear::word(device as u8, self.call(who).words_spoken);
                self.call(who).words_spoken += 1;
                self.send_rtp(who, codec, self.ms() as u32 * 8, &word);
            }
            self.wait(20);
        }
    }

    pub(crate) fn send_floor(&mut self, who: &str, subtype: u8, fields: &[u8]) {
        self.send_to_floor_port(who, &floor::write(subtype, fields));
    }

    pub(crate) fn send_to_floor_port(&mut self, who: &str, datagram: &[u8]) {
        let ports = (self.call(who).port + 2, self.call(who).floor_to);
        self.send_media(who, ports, datagram);
    }

    pub(super) fn send_rtp(&mut self, who: &str, payload_type: u8, timestamp: u32, payload: &[u8]) {
        let call = self.call(who);
        let (ports, packet) =
            ((call.port, call.audio_to), call.rtp(payload_type, timestamp, payload));
        let packet = call.keys.seal(packet);
        self.send_media(who, ports, &packet);
    }

    pub(super) fn send_media(&mut self, who: &str, (from, to): (u16, u16), datagram: &[u8]) {
        let from = (self.device(who).address.ip(), from + self.device(who).mapping).into();
        self.server.relay.receive(self.now, to, from, datagram);
        self.settle();
    }

    pub(crate) fn is_radio(&mut self, who: &str) -> bool {
        self.device(who).floor.is_some()
    }

    /// The groups and users that a device is connected to.
    pub(crate) fn calls(&mut self, who: &str) -> Vec<String> {
        let up = self.device(who).calls.iter().filter(|call| matches!(call.stage, Stage::Up));
        up.map(|call| call.peer.clone()).collect()
    }

    /// Whose voices, in order.
    pub(crate) fn heard_by(&mut self, who: &str) -> Vec<String> {
        let mut talkers: Vec<_> = self.words(who).into_iter().map(|(talker, _)| talker).collect();
        talkers.dedup();
        talkers
    }

    /// The same over all the calls that a device is in.
    pub(crate) fn heard_anywhere(&mut self, who: &str) -> Vec<String> {
        let calls = self.calls(who).into_iter();
        calls.flat_map(|call| self.heard_by(&format!("{who} on {call}"))).collect()
    }

    /// Each word's talker, and its number among theirs.
    pub(crate) fn words(&mut self, who: &str) -> Vec<(String, u16)> {
        let words = std::mem::take(&mut self.call(who).ear.words).into_iter();
        words
            .map(|(device, number)| (self.devices[usize::from(device)].name.clone(), number))
            .collect()
    }

    pub(crate) fn tones(&mut self, who: &str) -> Vec<Tone> {
        std::mem::take(&mut self.call(who).ear.tones)
    }

    /// The marking of the last word heard.
    pub(crate) fn dscp(&mut self, who: &str) -> u8 {
        self.call(who).ear.dscp
    }

    pub(crate) fn rtp(&mut self, who: &str) -> Vec<rtc_rtp::Packet> {
        std::mem::take(&mut self.call(who).ear.packets)
    }

    /// Floor messages, such as `granted`, `taken by alice`, `queued 1` or `revoke 4`.
    pub(crate) fn told(&mut self, who: &str) -> Vec<String> {
        self.floor_packets(who).iter().map(ToString::to_string).collect()
    }

    pub(crate) fn floor_packets(&mut self, who: &str) -> Vec<FloorPacket> {
        std::mem::take(&mut self.call(who).told)
    }

    pub(crate) fn requests(&mut self, who: &str, method: &str) -> Vec<Sip> {
        self.device(who).inbox.extract_if(.., |it| it.method == method).collect()
    }

    /// The one such request that has come.
    #[track_caller]
    pub(crate) fn request(&mut self, who: &str, method: &str) -> Sip {
        let mut requests = self.requests(who, method);
        assert_eq!(requests.len(), 1, "{method} to {who}: {requests:#?}");
        requests.remove(0)
    }

    pub(crate) fn texts(&mut self, who: &str) -> Vec<String> {
        let texts = self.device(who).inbox.extract_if(.., |it| !it.part("text/plain").is_empty());
        texts.map(|message| message.part("text/plain").into()).collect()
    }

    /// Lets tones end, and then has every device forget what it has noticed.
    pub(crate) fn forget(&mut self) {
        self.wait(750);
        for device in &mut self.devices {
            device.inbox.clear();
            for call in &mut device.calls {
                call.told.clear();
                (call.ear.words, call.ear.tones, call.ear.packets) = Default::default();
            }
        }
    }
}
