//! A server and its devices with no sockets, on a virtual clock.
//!
//! Devices go by their user's name. `"alice/desk"` is a second device of Alice's, and
//! `"alice on police"` picks one of a device's calls; otherwise its latest call is meant.
//! Packets take no time. What a device has heard, been told or been sent is reported once.

mod acts;
mod browser;
mod call;
mod control_room;
mod core;
mod device;
mod draft;
mod ear;
mod events;
mod floor;
mod keys;
mod network;
mod received;
mod server;

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use bytes::Bytes;
pub(super) use pressel_media::Tone;
use pressel_sip::Flow;

use self::browser::Browser;
pub(crate) use self::browser::browser_offer;
use self::call::Call;
pub(super) use self::control_room::OPERATOR;
pub(super) use self::core::*;
pub(super) use self::device::{Answers, Arrival, Device};
pub(super) use self::draft::*;
pub(super) use self::events::*;
pub(super) use self::received::{Exchange, Sip};
use self::server::Server;
pub(super) use crate::control::Crowd;
use crate::store::Write;
use crate::store::records::Event;

/// The server's SIP address. Its media is on the same host.
pub(super) const SERVER: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::new(192, 0, 2, 1)), 5060);
pub(super) const NOTHING: [&str; 0] = [];

pub(super) struct Scene {
    pub(super) server: Server,
    /// What the server has sent to hosts at which there is no device.
    pub(super) strays: Vec<(Flow, Bytes)>,
    devices: Vec<Device>,
    browsers: Vec<Browser>,
    start: Instant,
    now: Instant,
}

impl Scene {
    /// Alice, Bob and Carol are in `fire`, Dave and Erin in `police`, and Zoe in no group.
    /// `settings` is TOML that adds to this, with users and groups keyed by name:
    /// `user.alice.alias = "Engine 7"`.
    pub(super) fn new(settings: &str) -> Self {
        let now = Instant::now();
        let server = Server::new(settings, now);
        let (strays, devices, browsers) = Default::default();
        Self { server, strays, devices, browsers, start: now, now }
    }

    /// The same scene twice: everyone has a plain phone, and then everyone has an MCPTT client.
    pub(super) fn of_each_kind(settings: &str) -> [Self; 2] {
        let everyone = ["alice", "bob", "carol", "dave", "erin", "zoe"];
        [Self::new(settings).phones(everyone), Self::new(settings).radios(everyone)]
    }

    /// Registers a plain phone for each.
    pub(super) fn phones<const N: usize>(mut self, names: [&str; N]) -> Self {
        names.into_iter().for_each(|name| self.switch_on(Device::phone(name)));
        self
    }

    /// Registers an MCPTT client for each.
    pub(super) fn radios<const N: usize>(mut self, names: [&str; N]) -> Self {
        names.into_iter().for_each(|name| self.switch_on(Device::radio(name)));
        self
    }

    /// Puts a device on the network and registers it.
    pub(super) fn switch_on(&mut self, device: Device) {
        let name = device.name.clone();
        self.plug_in(device);
        assert_eq!(self.send(&name, register()).status(), 200, "{name} could not register");
    }

    /// Puts a device on the network, unregistered. The first is at 10.0.0.1, and so on.
    pub(super) fn plug_in(&mut self, mut device: Device) {
        let [high, low] = (self.devices.len() as u16 + 1).to_be_bytes();
        device.address = ([10, 0, high, low], 5060).into();
        self.devices.push(device);
    }

    pub(super) fn device(&mut self, who: &str) -> &mut Device {
        let name = who.split(" on ").next().unwrap();
        let found = self.devices.iter_mut().find(|device| device.name == name);
        found.unwrap_or_else(|| panic!("{name} has no device"))
    }

    fn call(&mut self, who: &str) -> &mut Call {
        let (device, peer) = (self.device(who), who.split_once(" on ").map(|(_, peer)| peer));
        let at = device.find_call(peer).unwrap_or_else(|| panic!("{who}: there is no such call"));
        &mut device.calls[at]
    }

    /// Milliseconds since the scene began.
    pub(super) fn ms(&self) -> u64 {
        (self.now - self.start).as_millis() as u64
    }

    pub(super) fn wait(&mut self, ms: u64) {
        let end = self.now + Duration::from_millis(ms);
        while !self.browsers.is_empty() {
            let next_ping = self.start + Duration::from_secs(self.ms() / 1000 + 1);
            if next_ping > end {
                break;
            }
            self.wait_until(next_ping);
            self.keep_browsers_alive();
        }
        self.wait_until(end);
    }

    fn wait_until(&mut self, end: Instant) {
        let mut turns_without_time = 0;
        while let Some(next) = self.server.next_timeout().filter(|&next| next <= end) {
            turns_without_time = if next > self.now { 0 } else { turns_without_time + 1 };
            assert!(turns_without_time < 1000, "a timer is due and never done");
            self.now = self.now.max(next);
            self.server.handle_timeout(self.now);
            self.settle();
        }
        self.now = end;
    }

    /// Gives the server's SIP port a packet from anywhere.
    pub(super) fn inject(&mut self, flow: Flow, packet: impl Into<Bytes>) {
        self.server.receive(self.now, flow, packet.into());
        self.settle();
    }

    /// Has call control do something, such as what an administrator asks.
    pub(super) fn control<T>(
        &mut self,
        act: impl FnOnce(&mut crate::control::Control, Instant) -> T,
    ) -> T {
        let result = act(&mut self.server.control, self.now);
        self.settle();
        result
    }

    /// The events that the API would show to `name`, oldest first.
    pub(super) fn events(&self, name: &str) -> Vec<Event> {
        let directory = self.server.control.directory();
        let access = directory.access(directory.find_user(name).unwrap());
        let events = self.server.committed.iter().filter_map(|write| match write {
            Write::Event(event) => Some(Event { at: 0, ..(**event).clone() }),
            _ => None,
        });
        events.filter(|event| access.sees_event(event)).collect()
    }

    /// What those say of monitoring, such as `zoe listening bob: discreet (authorised)`.
    pub(super) fn audit(&self, name: &str) -> Vec<String> {
        let line = |Event { user, verdict, peer, detail, rule, .. }| {
            let [user, peer, detail] = [user, peer, detail].map(Option::unwrap_or_default);
            format!("{user} {verdict} {peer}: {detail} ({rule})")
        };
        self.events(name).into_iter().filter(|event| event.covert).map(line).collect()
    }

    /// From now on the disk commits nothing, or again everything.
    pub(super) fn stall_disk(&mut self, stalled: bool) {
        self.server.disk_stalled = stalled;
        self.settle();
    }

    /// From now on the server has time only for what is pressing, or again for everything.
    pub(super) fn overload(&mut self, crowd: Option<Crowd>) {
        self.server.crowd = crowd;
        self.settle();
    }

    /// Kills the server, and starts another on what the disk had committed, less every call.
    pub(super) fn crash(&mut self) {
        self.server.committed.retain(|it| !matches!(it, Write::Row(("dialogs", _), Some(_))));
        self.devices.iter_mut().for_each(|device| device.calls.clear());
        self.restart_after(0);
    }

    /// Kills the server, and `ms` later starts another on all that the disk had committed.
    pub(super) fn restart_after(&mut self, ms: u64) {
        self.now += Duration::from_millis(ms);
        self.server.restart(self.now);
        let calls = self.devices.iter_mut().flat_map(|device| &mut device.calls);
        calls.for_each(|call| call.ear.expect_leap());
        self.settle();
    }

    /// The system's clock is set forward, or back.
    pub(super) fn set_clock(&mut self, seconds: i64) -> Option<i64> {
        let jump = self.server.set_clock(self.now, seconds);
        self.settle();
        jump
    }

    /// Delivers packets until none is in flight.
    fn settle(&mut self) {
        let (now, ms) = (self.now, self.ms());
        loop {
            let (sip, media) = self.server.run(now);
            for (device, report) in self.server.control.effects().consoles.drain(..) {
                let browser = self.browsers.iter_mut().find(|it| it.device == device).unwrap();
                browser.follow(serde_json::to_value(report).unwrap());
            }
            for (to, dscp, packet) in media {
                let browser = self.browsers.iter_mut().find(|it| it.address == to);
                browser.into_iter().for_each(|browser| browser.receive(now, &packet));
                let device = self.devices.iter_mut().find(|it| it.address.ip() == to.ip());
                if let Some(device) = device {
                    device.received.push((ms, dscp, packet.clone()));
                    device.receive_media(to.port(), dscp, &packet);
                }
            }
            for (flow, packet) in sip {
                match self.devices.iter_mut().find(|it| it.address == flow.remote) {
                    Some(device) => {
                        device.received.push((ms, 0, packet.to_vec()));
                        device.receive(Sip::read(ms, &packet));
                    }
                    None => self.strays.push((flow, packet)),
                }
            }
            let mut quiet = true;
            for device in &mut self.devices {
                for packet in std::mem::take(&mut device.outbox) {
                    self.server.receive(now, device.flow(), packet.into());
                    quiet = false;
                }
            }
            if quiet {
                return;
            }
        }
    }
}
