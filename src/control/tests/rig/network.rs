//! What networks do to devices, and what unusual devices do on the wire.

use super::{Device, Scene};

impl Device {
    /// It writes this address as its own, while its packets come from another, on other ports.
    pub(crate) fn behind_nat(mut self, inside: &str) -> Self {
        (self.inside, self.mapping) = (Some(inside.parse().unwrap()), 30_000);
        self
    }

    /// From now on its audio stream has these further lines.
    pub(crate) fn describes(&mut self, lines: &[&str]) {
        let lines: String = lines.iter().map(|line| format!("{line}\r\n")).collect();
        self.sdp_edits = vec![("a=rtpmap:101", lines + "a=rtpmap:101")];
    }
}

impl Scene {
    /// From now on a device's packets come from this IP address and SIP port, and none reach the old.
    pub(crate) fn relocate(&mut self, who: &str, address: &str) {
        self.device(who).address = address.parse().unwrap();
    }

    /// Its router gives its media other ports.
    pub(crate) fn remap(&mut self, who: &str) {
        self.device(who).mapping += 100;
    }

    /// A device that is ringing responds with `status`, and perhaps with its SDP.
    pub(crate) fn respond(
        &mut self,
        who: &str,
        status: u16,
        headers: &[(&'static str, &str)],
        sdp: bool,
    ) {
        self.device(who).respond(status, headers, sdp);
        self.settle();
    }

    /// Sends one packet of a key's event under `payload_type`.
    pub(crate) fn key_packet(&mut self, who: &str, payload_type: u8, event: u8) {
        self.send_rtp(who, payload_type, self.ms() as u32 * 8, &[event, 0x8a, 0, 160]);
        self.wait(500);
    }

    /// Sends the packet with which a device opens its way through NAT, to each of its call's ports.
    pub(crate) fn knock(&mut self, who: &str) {
        const STUN: &[u8] = b"\x00\x11\x00\x00\x21\x12\xa4\x42transaction!";
        let ports = (self.call(who).port, self.call(who).audio_to);
        self.send_media(who, ports, STUN);
        self.send_to_floor_port(who, STUN);
    }

    /// The server's audio and floor ports for a device's call.
    pub(crate) fn server_ports(&mut self, who: &str) -> (u16, u16) {
        (self.call(who).audio_to, self.call(who).floor_to)
    }

    /// Gives a media port a packet from anywhere.
    pub(crate) fn inject_media(&mut self, port: u16, from: &str, packet: &[u8]) {
        self.server.relay.receive(self.now, port, from.parse().unwrap(), packet);
        self.settle();
    }
}
