//! A console in a browser: it does ICE, DTLS and SRTP with the server, and answers its pings.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use pressel_arbiter::DeviceId;
use pressel_media::{Codec, Encoder, MasterKey, Srtp, Suite};
use rtc_dtls::config::ConfigBuilder;
use rtc_dtls::crypto_provider::default_provider;
use rtc_dtls::endpoint::Endpoint;
use rtc_dtls::extension::extension_use_srtp::SrtpProtectionProfile;
use rtc_shared::TransportProtocol;
use rtc_stun::attributes::ATTR_USERNAME;
use rtc_stun::integrity::MessageIntegrity;
use rtc_stun::message::{BINDING_REQUEST, Message, TransactionId};
use rtc_stun::textattrs::TextAttribute;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::{SERVER, Scene};
use crate::sdp::BrowserOffer;

const OPUS: u8 = 111;

pub(crate) struct Browser {
    name: String,
    pub(super) device: DeviceId,
    pub(crate) address: SocketAddr,
    pub(crate) answer: String,
    dtls: Endpoint,
    /// What it sends under, and what it receives under.
    srtp: Option<(Srtp, Srtp)>,
    words_spoken: u16,
    pub(super) reports: Vec<Value>,
    /// The group or user that each track was last said to carry.
    tracks: Vec<String>,
    heard: BTreeSet<String>,
    /// How many of its checks have been answered.
    pub(crate) checks_answered: usize,
    pub(crate) regroups_reported: usize,
    pub(crate) is_stalled: bool,
}

/// An offer of `tracks` tracks.
pub(crate) fn browser_offer(tracks: usize, certificate: &[u8]) -> String {
    let hash: Vec<_> = Sha256::digest(certificate).iter().map(|it| format!("{it:02X}")).collect();
    let track = |mid| {
        format!(
            "m=audio 9 UDP/TLS/RTP/SAVPF {OPUS} 0\r\na=mid:{mid}\r\na=rtpmap:{OPUS} opus/48000/2\r\n"
        )
    };
    let tracks: String = (0..tracks).map(track).collect();
    format!("v=0\r\na=fingerprint:sha-256 {}\r\n{tracks}", hash.join(":"))
}

impl Browser {
    /// The values of the answer's attributes of this name.
    pub(crate) fn attributes(&self, name: &str) -> Vec<&str> {
        let prefix = format!("a={name}:");
        self.answer.lines().filter_map(|line| line.strip_prefix(&prefix)).collect()
    }

    /// From the last candidate, which is never an advertised one.
    fn server_port(&self) -> u16 {
        self.attributes("candidate").last().unwrap().split(' ').nth(5).unwrap().parse().unwrap()
    }

    pub(super) fn follow(&mut self, report: Value) {
        match report["type"].as_str().unwrap() {
            "answer" => self.answer = report["sdp"].as_str().unwrap().into(),
            "track" => {
                let name = report["group"].as_str().or(report["talker"].as_str());
                self.tracks[report["track"].as_u64().unwrap() as usize] =
                    name.unwrap_or("?").into();
            }
            "regrouped" => self.regroups_reported += 1,
            _ => self.reports.push(report),
        }
    }

    pub(super) fn receive(&mut self, now: Instant, datagram: &[u8]) {
        match datagram[0] {
            0..=3 => self.checks_answered += 1,
            20..=63 => _ = self.dtls.read(now, SERVER, None, datagram.into()),
            _ => {
                let packet = self.srtp().1.unprotect(datagram).expect("it is under the agreed key");
                let ssrc = format!("{} ", u32::from_be_bytes(packet[8..12].try_into().unwrap()));
                let track = self.attributes("ssrc").iter().position(|it| it.starts_with(&ssrc));
                self.heard.insert(self.tracks[track.unwrap()].clone());
            }
        }
    }

    fn srtp(&mut self) -> &mut (Srtp, Srtp) {
        self.srtp.get_or_insert_with(|| {
            let state = self.dtls.get_connection_state(SERVER).unwrap();
            let material = state.export_keying_material("EXTRACTOR-dtls_srtp", &[], 60).unwrap();
            let srtp = |key: usize, salt: usize| {
                let bytes = [&material.as_ref()[key..][..16], &material.as_ref()[salt..][..14]];
                let bytes = bytes.concat().try_into().unwrap();
                Srtp::new(&MasterKey { suite: Suite::AesCm128Sha1_80, bytes })
            };
            (srtp(0, 32), srtp(16, 46))
        })
    }

    /// The next 20 ms of a loud note, lower than any tone.
    fn word(&mut self) -> Vec<u8> {
        let note: Vec<i16> = (0..320).map(|n| if n % 64 < 32 { 8000 } else { -8000 }).collect();
        let payload = Encoder::new(Codec::Opus).encode(&note).unwrap();
        self.words_spoken += 1;
        let (sequence, timestamp) = (self.words_spoken, u32::from(self.words_spoken) * 960);
        let header =
            [&[0x80, OPUS][..], &sequence.to_be_bytes(), &timestamp.to_be_bytes(), &[7; 4]];
        self.srtp().0.protect(&[header.concat(), payload].concat()).unwrap().into()
    }
}

impl Scene {
    /// Opens a console of eight tracks for each, with its audio up.
    pub(crate) fn consoles<const N: usize>(mut self, names: [&str; N]) -> Self {
        names.into_iter().for_each(|name| self.open_console(name, 8, true));
        self
    }

    /// Unless it `is_genuine`, its certificate is not the one in its offer.
    pub(crate) fn open_console(&mut self, name: &str, tracks: usize, is_genuine: bool) {
        let provider = default_provider().unwrap();
        let own = crate::webrtc::certificate().unwrap();
        let offer =
            browser_offer(tracks, if is_genuine { &own.certificate[0] } else { b"another" });
        let config = ConfigBuilder::default()
            .with_crypto_provider(provider)
            .with_certificates(vec![own])
            .with_insecure_skip_verify(true)
            .with_srtp_protection_profiles(vec![
                SrtpProtectionProfile::Srtp_Aes128_Cm_Hmac_Sha1_80,
            ]);
        let address = ([10, 0, 1, self.browsers.len() as u8 + 1], 50_000).into();
        let mut dtls = Endpoint::new(address, TransportProtocol::UDP, None);
        dtls.connect(self.now, SERVER, Arc::new(config.build(true, Some(SERVER)).unwrap()), None)
            .unwrap();

        let user = self.user_id(name.split('/').next().unwrap());
        let offer = BrowserOffer::parse(&offer).unwrap();
        self.browsers.push(Browser {
            name: name.into(),
            device: self.server.control.open_console(self.now, user, (&offer, &[])).unwrap(),
            address,
            answer: String::new(),
            dtls,
            srtp: None,
            words_spoken: 0,
            reports: Vec::new(),
            tracks: vec![String::new(); tracks],
            heard: BTreeSet::new(),
            checks_answered: 0,
            regroups_reported: 0,
            is_stalled: false,
        });
        self.settle();
        self.check(name, None);
        while let Some(transmit) = self.browser(name).dtls.poll_transmit() {
            self.send_from_browser(name, &transmit.message);
        }
    }

    pub(crate) fn browser(&mut self, name: &str) -> &mut Browser {
        self.browsers.iter_mut().find(|it| it.name == name).unwrap()
    }

    /// Sends a connectivity check that nominates the browser's address, with the right password
    /// unless another is given.
    pub(crate) fn check(&mut self, name: &str, password: Option<&str>) {
        let (browser, provider) = (self.browser(name), default_provider().unwrap());
        let username = format!("{}:tab", browser.attributes("ice-ufrag")[0]);
        let password = password.unwrap_or(browser.attributes("ice-pwd")[0]);
        let mut check = Message::new();
        let built = check.build(&[
            Box::new(BINDING_REQUEST),
            Box::new(TransactionId::new()),
            Box::new(TextAttribute::new(ATTR_USERNAME, username)),
            Box::new(rtc_stun::attributes::RawAttribute {
                typ: rtc_stun::attributes::ATTR_USE_CANDIDATE,
                ..Default::default()
            }),
            Box::new(MessageIntegrity::new_raw_integrity_with_provider(
                password,
                provider.crypto(),
            )),
        ]);
        built.unwrap();
        self.send_from_browser(name, &check.raw);
    }

    pub(crate) fn send_from_browser(&mut self, name: &str, datagram: &[u8]) {
        let (port, from) = (self.browser(name).server_port(), self.browser(name).address);
        self.server.relay.receive(self.now, port, from, datagram);
        self.settle();
    }

    /// `order` is JSON, as the page would send it.
    pub(crate) fn order(&mut self, name: &str, order: Value) {
        let (device, order) = (self.browser(name).device, serde_json::from_value(order).unwrap());
        self.control(|control, now| control.console_order(now, device, order));
    }

    pub(crate) fn monitor(&mut self, name: &str, groups: &[&str]) {
        self.order(name, json!({"type": "monitor", "groups": groups}));
    }

    pub(crate) fn select_and_press(&mut self, name: &str, group: &str) {
        self.order(name, json!({"type": "select", "group": group}));
        self.order(name, json!({"type": "press", "turn": 1}));
    }

    pub(crate) fn drop_link(&mut self, name: &str) {
        let device = self.browser(name).device;
        self.control(|control, now| control.close_console(now, device));
    }

    /// Its microphone sends ten words.
    pub(crate) fn speak_from_browser(&mut self, name: &str) {
        for _ in 0..10 {
            let word = self.browser(name).word();
            self.send_from_browser(name, &word);
            self.wait(20);
        }
        self.wait(500);
    }

    /// The groups, and the users in private calls, whose tracks have carried audio.
    pub(crate) fn sounded(&mut self, name: &str) -> Vec<String> {
        std::mem::take(&mut self.browser(name).heard).into_iter().collect()
    }

    /// Each report in a line, such as `talking on fire`, `calls: incoming bob`, or its reason.
    pub(crate) fn reported(&mut self, name: &str) -> Vec<String> {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        let describe = |report: Value| match report["calls"].as_array() {
            Some(calls) => calls.iter().fold("calls:".into(), |line: String, call| {
                format!("{line} {} {}", text(&call["state"]), text(&call["with"]))
            }),
            None if report["reason"].is_string() => text(&report["reason"]),
            None if report["state"] == "queued" => format!("queued {}", report["position"]),
            None => format!("{} on {}", text(&report["state"]), text(&report["group"])),
        };
        self.browser(name).reports.drain(..).map(describe).collect()
    }

    /// The ID of the first call in the last report of them, which stays to be read.
    pub(crate) fn call_at(&mut self, name: &str) -> Value {
        let mut reports = self.browser(name).reports.iter();
        reports.rfind(|it| it["type"] == "calls").unwrap()["calls"][0]["id"].clone()
    }

    /// Each browser's consent, and the answer of each page that still runs to a ping.
    pub(super) fn keep_browsers_alive(&mut self) {
        for name in Vec::from_iter(self.browsers.iter().map(|it| it.name.clone())) {
            self.check(&name, None);
            if !self.browser(&name).is_stalled {
                self.order(&name, json!({"type": "alive"}));
            }
        }
    }
}
