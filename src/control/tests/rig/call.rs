//! A device's end of one call: its dialog, its SDP and its RTP.

use std::net::IpAddr;

use super::Sip;
use super::ear::Ear;
use super::floor::FloorPacket;
use super::keys::Keyring;

/// Call-ID, From, To and CSeq, as the device's next request would have them.
#[derive(Clone, Default)]
pub(super) struct Dialog {
    pub(super) id: String,
    pub(super) local: String,
    pub(super) remote: String,
    pub(super) target: String,
    pub(super) cseq: u32,
}

#[derive(Default)]
pub(super) enum Stage {
    #[default]
    Dialling,
    Up,
    Over,
}

#[derive(Default)]
pub(super) struct Call {
    pub(super) dialog: Dialog,
    pub(super) peer: String,
    pub(super) stage: Stage,
    /// The server's INVITE or re-INVITE that has yet to be answered.
    pub(super) unanswered: Option<Sip>,
    /// For audio. Floor control is two above.
    pub(super) port: u16,
    /// Our floor control parameters, if the call has floor control.
    pub(super) floor: Option<String>,
    /// The server's ports.
    pub(super) audio_to: u16,
    pub(super) floor_to: u16,
    pub(super) ear: Ear,
    pub(super) keys: Keyring,
    pub(super) told: Vec<FloorPacket>,
    pub(super) words_spoken: u16,
    pub(super) sequence: u16,
}

impl Call {
    pub(super) fn sdp(&self, ip: IpAddr, (number, codec): (u8, &str)) -> String {
        let (audio, control) = (self.port, self.port + 2);
        let floor = self.floor.as_ref().map(|parameters| match parameters.as_str() {
            "" => format!("m=application {control} udp MCPTT\r\n"),
            _ => format!("m=application {control} udp MCPTT\r\na=fmtp:MCPTT {parameters}\r\n"),
        });
        let (profile, crypto) = self.keys.describe();
        format!(
            "v=0\r\no=- 1 {} IN IP4 {ip}\r\ns=-\r\nc=IN IP4 {ip}\r\nt=0 0\r\n\
             m=audio {audio} {profile} {number} 101\r\na=rtpmap:{number} {codec}\r\n\
             a=rtpmap:101 telephone-event/8000\r\n{crypto}{}",
            self.dialog.cseq,
            floor.unwrap_or_default()
        )
    }

    /// Takes note of the server's Contact and ports.
    pub(super) fn learn(&mut self, message: &Sip) {
        let port = |line| message.sdp(line).split(' ').next()?.parse().ok();
        self.dialog.target = format!("sip:{}", message.address("Contact"));
        self.keys.learn(message);
        self.audio_to = port("m=audio ").unwrap_or(self.audio_to);
        self.floor_to = port("m=application ").unwrap_or(self.floor_to);
    }

    pub(super) fn rtp(&mut self, payload_type: u8, timestamp: u32, payload: &[u8]) -> Vec<u8> {
        self.sequence = self.sequence.wrapping_add(1);
        let ssrc = u32::from(self.port).to_be_bytes();
        [
            &[0x80, payload_type],
            &self.sequence.to_be_bytes()[..],
            &timestamp.to_be_bytes(),
            &ssrc,
            payload,
        ]
        .concat()
    }
}
