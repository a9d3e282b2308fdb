//! The real call control, relay and store, joined as the running server joins them.

use std::net::SocketAddr;
use std::time::{Duration, Instant, SystemTime};

use bytes::Bytes;
use pressel_media::{Datagram, NoSockets, Ports, Relay, Transcoder};
use pressel_sip::Flow;
use toml::{Table, Value};

use crate::config::Config;
use crate::control::{Control, Crowd, Epoch, Setup};
use crate::server::{load, media_settings};
use crate::store::{Store, Write, Writer};

const CAST: &str = r#"
    sip.listen = ["udp:192.0.2.1:5060", "tcp:192.0.2.1:5060"]
    user = { alice = {}, bob = {}, carol = {}, dave = {}, erin = {}, zoe = {} }
    group.fire = { number = "100", members = ["alice", "bob", "carol"] }
    group.police = { members = ["dave", "erin"] }
"#;
pub(super) const PASSWORD: &str = "correct horse";

/// SIP, and then audio and floor packets with their DSCP.
type Sent = (Vec<(Flow, Bytes)>, Vec<(SocketAddr, u8, Vec<u8>)>);

pub(crate) struct Server {
    pub(crate) control: Control,
    pub(super) relay: Relay,
    transcoder: Transcoder,
    pub(super) disk_stalled: bool,
    /// While there is one, nothing that has been put off is seen to.
    pub(super) crowd: Option<Crowd>,
    pub(crate) config: Config,
    epoch: Epoch,
    starts: u8,
    store: Store,
    /// Only a restart reads these, so only then are they given to the store.
    pub(crate) committed: Vec<Write>,
}

impl Server {
    pub(super) fn new(settings: &str, now: Instant) -> Self {
        let (config, store) = (config(settings), Store::in_memory());
        let epoch = Epoch { instant: now, since_1970: SystemTime::UNIX_EPOCH.elapsed().unwrap() };
        let (control, mut relay) = start(config.clone(), &store, epoch, 0);
        Self {
            control,
            transcoder: relay.transcoder(),
            relay,
            disk_stalled: false,
            crowd: None,
            config,
            epoch,
            starts: 0,
            store,
            committed: Vec::new(),
        }
    }

    pub(super) fn restart(&mut self, now: Instant) {
        let log = crate::store::Log::open(self.store.clone()).unwrap();
        let writer = Writer::start((self.store.clone(), log), self.config.events, |_| {}).unwrap();
        writer.submit(self.committed.drain(..));
        drop(writer);
        let since_1970 = self.epoch.since_1970 + (now - self.epoch.instant);
        (self.epoch, self.disk_stalled) = (Epoch { instant: now, since_1970 }, false);
        self.starts += 1;
        (self.control, self.relay) =
            start(self.config.clone(), &self.store, self.epoch, self.starts);
        self.transcoder = self.relay.transcoder();
    }

    pub(super) fn set_clock(&mut self, now: Instant, seconds: i64) -> Option<i64> {
        let (true_time, span) = (
            self.epoch.since_1970 + (now - self.epoch.instant),
            Duration::from_secs(seconds.unsigned_abs()),
        );
        self.epoch = Epoch {
            instant: now,
            since_1970: if seconds > 0 { true_time + span } else { true_time - span },
        };
        self.control.check_clock(self.epoch)
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        let media = [self.relay.next_timeout(), self.transcoder.next_timeout()];
        media.into_iter().chain([self.control.timeouts().map(|(due, _)| due)]).flatten().min()
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) {
        if self.control.timeouts().map(|(due, _)| due).is_some_and(|due| due <= now) {
            self.control.handle_timeout(now);
        }
    }

    pub(super) fn receive(&mut self, now: Instant, flow: Flow, packet: Bytes) {
        match self.crowd {
            Some(crowd) => self.control.sort(now, (flow, packet), crowd),
            None => self.control.receive(now, flow, packet),
        }
    }

    /// Does all that can be done at this moment.
    pub(super) fn run(&mut self, now: Instant) -> Sent {
        let mut media = Vec::new();
        loop {
            let commands = self.control.effects().media.drain(..);
            commands.for_each(|command| self.relay.command(now, command));
            while self
                .relay
                .send(now, &mut |it: Datagram<'_>| media.push((it.to, it.dscp, it.bytes.to_vec())))
            {
            }
            if self.transcoder.work(now) {
                continue;
            }
            if let Some(event) = self.relay.poll_event() {
                self.control.media_event(now, event);
            } else if let Some(barrier) = self.commit() {
                self.control.committed(now, barrier);
            } else if self.control.has_work() && self.crowd.is_none() {
                self.control.catch_up(now);
                self.control.serve_waiting(now);
            } else {
                return (std::mem::take(&mut self.control.effects().sip), media);
            }
        }
    }

    /// Returns the last barrier passed.
    fn commit(&mut self) -> Option<u64> {
        let mut passed = None;
        for write in self.control.effects().store.extract_if(.., |_| !self.disk_stalled) {
            match write {
                Write::Barrier(barrier) => passed = Some(barrier),
                write => self.committed.push(write),
            }
        }
        passed
    }
}

fn start(mut config: Config, store: &Store, epoch: Epoch, seed: u8) -> (Control, Relay) {
    let settings = media_settings(&config);
    let ports = Ports::new(settings.ports.clone(), NoSockets).unwrap();
    let (directory, saved) = load(&mut config, store).unwrap();
    let setup =
        Setup { config, directory, ports, metrics: Default::default(), epoch, seed: [seed; 32] };
    (Control::new(setup, saved), Relay::new(epoch.instant, &settings))
}

fn config(settings: &str) -> Config {
    let mut file: Table = CAST.parse().unwrap();
    merge(&mut file, settings.parse().unwrap());
    for kind in ["user", "group"] {
        let entries = file[kind].as_table().unwrap().clone().into_iter().map(|(name, entry)| {
            let mut entry = entry.as_table().unwrap().clone();
            entry.insert("name".into(), name.into());
            entry.extend((kind == "user").then(|| ("password".into(), PASSWORD.into())));
            entry
        });
        file[kind] = entries.collect::<Vec<_>>().into();
    }
    Config::parse(file.to_string().as_bytes()).unwrap()
}

fn merge(base: &mut Table, more: Table) {
    for (key, value) in more {
        match (base.get_mut(&key), value) {
            (Some(Value::Table(base)), Value::Table(more)) => merge(base, more),
            (_, value) => _ = base.insert(key, value),
        }
    }
}
