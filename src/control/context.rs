//! What every part of call control works with: the settings, the layers beneath, and the outbox.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use pressel_arbiter::{Arbiter, CallId, Condition, DeviceId, Input, LegId, NodeId, Status, UserId};
use pressel_media::{Command, Ports};
use pressel_sip::{
    Advertised, Authenticator, ClientId, Flow, Ids, Proxy, Relay, RequestBuilder, ResponseBuilder,
    ServerId, Tag, Transactions, Uri,
};

use super::aside::Aside;
use super::bearers::Bearers;
use super::calls::Calls;
use super::clock::{Clock, Epoch};
use super::cluster::wire::{self, Word};
use super::cluster::{self, Cluster, sharing};
use super::console::protocol::Report;
use super::durability::{Ack, Durability};
use super::emergencies::Ledger;
use super::hashed::HashSet;
use super::ims::{Subscribers, charging};
use super::messenger::Thread;
use super::peers::Peers;
use super::restart::saved::Saved;
use super::restart::unsaved::Unsaved;
use super::rollout::{self, Rollout};
use super::strangers::Strangers;
use super::subscriptions::{Subject, SubscriptionId, Watches};
use super::takes::Takes;
use crate::bearer::Wish;
use crate::config::Config;
use crate::directory::Directory;
use crate::guesses::Guesses;
use crate::meter::Meter;
use crate::metrics::Metrics;
use crate::oidc::Issuer;
use crate::recording::Note;
use crate::store::Write;
use crate::store::records::Event;

/// What call control is made from.
pub(crate) struct Setup {
    pub(crate) config: Config,
    pub(crate) directory: Directory,
    pub(crate) ports: Ports,
    pub(crate) metrics: Arc<Metrics>,
    pub(crate) epoch: Epoch,
    /// Secret, and new at each start.
    pub(crate) seed: [u8; 32],
}

/// What call control wants done, each kind in order.
#[derive(Default)]
pub(crate) struct Effects {
    pub(crate) sip: Vec<(Flow, Bytes)>,
    pub(crate) media: Vec<Command>,
    pub(crate) consoles: Vec<(DeviceId, Report)>,
    pub(crate) store: Vec<Write>,
    /// To be handed over before the media commands.
    pub(crate) recording: Vec<Note>,
    pub(crate) bearers: Vec<Wish>,
    /// Connections on which someone has proved who they are.
    pub(crate) vouched: Vec<Flow>,
    /// Whole words for each other node.
    pub(crate) links: BTreeMap<NodeId, Vec<u8>>,
    pub(crate) cluster: Vec<cluster::Order>,
}

/// Whom a transaction's outcome is for.
#[derive(Clone)]
pub(super) enum Token {
    Nobody,
    /// An INVITE or re-INVITE from the device.
    Answering(LegId),
    /// One of ours. An answer that comes after the leg has gone is acknowledged on the flow.
    Inviting(LegId, Flow),
    Reinviting(LegId, Flow),
    Probe(LegId),
    Message(Thread),
    Notify(SubscriptionId),
    Proxied(Relay),
    /// The BYE for a leg of this user's that a restart has broken.
    Broken(UserId, Tag),
}

impl From<Relay> for Token {
    fn from(relay: Relay) -> Self {
        Self::Proxied(relay)
    }
}

pub(super) struct Context {
    pub(super) now: Instant,
    pub(super) clock: Clock,
    pub(super) config: Config,
    pub(super) directory: Directory,
    pub(super) arbiter: Arbiter,
    pub(super) cluster: Option<Box<Cluster>>,
    pub(super) rollout: Rollout,
    pub(super) calls: Calls,
    pub(super) takes: Takes,
    pub(super) ledger: Ledger,
    pub(super) bearers: Bearers,
    pub(super) subscribers: Subscribers,
    pub(super) issuer: Option<Arc<Issuer>>,
    pub(super) watches: Watches,
    pub(super) transactions: Transactions<Token>,
    pub(super) proxy: Proxy,
    pub(super) peers: Peers,
    pub(super) advertised: Advertised,
    pub(super) authenticator: Authenticator,
    /// Chooses the algorithm that a user who does not exist is challenged with.
    pub(super) decoy: String,
    /// Stands in for the hash of their password.
    pub(super) decoy_hash: [u8; 32],
    /// There is no time to answer the request in hand, unless its sender proves who they are.
    pub(super) is_mute: bool,
    pub(super) ids: Ids,
    pub(super) aside: Aside,
    pub(super) ports: Ports,
    /// The stream connections that are open.
    pub(super) connections: HashSet<Flow>,
    pub(super) strangers: Strangers,
    pub(super) guesses: Guesses,
    /// Each user's requests, against `[limits] request-rate`.
    pub(super) requests: Meter<UserId>,
    pub(super) durability: Durability,
    pub(super) unsaved: Unsaved,
    pub(super) metrics: Arc<Metrics>,
    pub(super) effects: Effects,
    quiet_until: Instant,
    overload_logged: Option<Instant>,
}

impl Context {
    pub(super) fn new(
        Setup { config, directory, ports, metrics, epoch, seed }: Setup,
        saved: &mut Saved,
    ) -> Self {
        let mut ids = Ids::new(seed);
        let advertise = config.advertise.clone();
        let advertised = Advertised::new(move |flow| advertise.outer(flow.local, flow.remote.ip()));
        let (mut transactions, mut proxy) =
            (Transactions::new(ids.seed()), Proxy::new(saved.proxy_seed()));
        transactions.advertise(advertised.clone());
        proxy.advertise(advertised.clone());
        transactions.limit_datagrams(Some(config.sip.max_udp_request).filter(|&bytes| bytes > 0));
        let mut arbiter = directory.arbiter(&config, epoch.instant);
        let cluster = saved.take_cluster().map(|(membership, entries)| {
            let [a, b, c, d, e, f, g, h, ..] = ids.seed();
            arbiter.join(NodeId(membership.number), u64::from_be_bytes([a, b, c, d, e, f, g, h]));
            Box::new(Cluster::new(epoch.instant, (membership, entries), &directory))
        });
        Self {
            now: epoch.instant,
            clock: Clock::new(epoch, saved.skew()),
            strangers: Strangers::default(),
            guesses: Guesses::default(),
            requests: Meter::new(Duration::from_secs(1)),
            unsaved: Unsaved::default(),
            arbiter,
            cluster,
            rollout: Rollout::default(),
            calls: Calls::default(),
            takes: Takes::default(),
            ledger: Ledger::default(),
            bearers: Bearers::default(),
            subscribers: Subscribers::default(),
            issuer: config.oidc.clone().map(|settings| Arc::new(Issuer::new(settings))),
            watches: Watches::default(),
            transactions,
            peers: Peers::new(&config),
            proxy,
            advertised,
            authenticator: Authenticator::new(directory.domain(), ids.seed()),
            decoy: ids.call_id(),
            decoy_hash: ids.seed(),
            is_mute: false,
            overload_logged: None,
            aside: Aside::new(directory.domain(), Ids::new(ids.seed())),
            quiet_until: epoch.instant,
            connections: HashSet::default(),
            durability: Durability::default(),
            effects: Effects::default(),
            config,
            directory,
            ids,
            ports,
            metrics,
        }
    }

    /// Milliseconds since 1970.
    pub(super) fn wall_clock(&self) -> u64 {
        self.clock.time_of_day(self.now)
    }

    /// Whether to log what a sender did who has proved nothing: ten a second cannot fill a disk.
    pub(super) fn may_log_stranger(&mut self) -> bool {
        let may = self.quiet_until <= self.now + Duration::from_secs(1);
        if may {
            self.quiet_until = self.quiet_until.max(self.now) + Duration::from_millis(100);
        }
        may
    }

    /// Once in ten seconds.
    pub(super) fn may_log_overload(&mut self) -> bool {
        self.overload_logged.take_if(|at| self.now >= *at + Duration::from_secs(10));
        let may = self.overload_logged.is_none();
        self.overload_logged.get_or_insert(self.now);
        may
    }

    pub(super) fn random(&mut self) -> u32 {
        let [a, b, c, d, ..] = self.ids.seed();
        u32::from_be_bytes([a, b, c, d])
    }

    pub(super) fn input(&mut self, user: UserId, input: Input) {
        rollout::refresh(self, user);
        self.arbiter.handle(self.now, user, input);
    }

    pub(super) fn may_claim(&mut self, user: UserId, condition: Condition) -> bool {
        rollout::refresh(self, user);
        self.arbiter.may_claim(user, condition)
    }

    /// Logs something that the arbiter had no part in.
    pub(super) fn note(&mut self, event: Event) {
        let Event { user, peer, call, detail, by, verdict, .. } = &event;
        tracing::info!(user, peer, call, detail, by, "{verdict}");
        self.log(Event { at: self.wall_clock(), ..event });
    }

    /// Adds to the event log of every node. What one leg hears is its own node's business.
    pub(super) fn log(&mut self, event: Event) {
        if self.cluster.is_some() && !event.is_personal() {
            wire::send_to_all(self, &Word::Event(Box::new(event.clone())));
        }
        self.effects.store.push(Write::Event(Box::new(event)));
    }

    /// Gives a row to the store, and to the rest of the cluster.
    pub(super) fn share(&mut self, write: Write) {
        sharing::row(self, &write);
        self.effects.store.push(write);
    }

    /// Has the store write all that it has been given without delay. Returns the barrier's number.
    pub(super) fn barrier(&mut self) -> u64 {
        let barrier = self.durability.barrier();
        self.effects.store.push(Write::Barrier(barrier));
        barrier
    }

    /// Has the subscribers to `subject` told, in good time, if it has changed.
    pub(super) fn touch(&mut self, subject: Subject) {
        self.watches.touch(self.now, subject);
    }

    pub(super) fn status(&self, call: Option<CallId>) -> Option<Arc<Status>> {
        self.arbiter.status(call?).cloned()
    }

    pub(super) fn send(&mut self, flow: Flow, request: RequestBuilder, token: Token) -> ClientId {
        self.transactions.send(self.now, flow, request, token)
    }

    pub(super) fn respond(&mut self, server: ServerId, response: ResponseBuilder) {
        self.metrics.count_response(response.status());
        let response = charging::echo(self, response);
        self.transactions.respond(self.now, server, response);
    }

    /// Responds; if that acknowledges something `urgent`, once the store has it.
    pub(super) fn acknowledge(
        &mut self,
        server: ServerId,
        response: ResponseBuilder,
        urgent: bool,
    ) {
        if urgent {
            self.durability.hold(self.now, Ack::Response(server, Box::new(response)));
        } else {
            self.respond(server, response);
        }
    }

    /// Whether the far end of `flow` is a trusted peer. A web page that is open on one is not.
    pub(super) fn trusts(&self, flow: Flow) -> bool {
        let peer = flow.remote.ip().to_canonical();
        !flow.transport.is_websocket()
            && self.config.sip.trusted_peers.iter().any(|network| network.0.contains(&peer))
    }

    /// Whether `uri` names this server, as seen by a device that reached it at `local`.
    pub(super) fn is_ours(&self, uri: Uri<'_>, local: IpAddr) -> bool {
        let listening =
            |ip| self.config.sip.listen.iter().any(|endpoint| endpoint.address.ip() == ip);
        match uri.ip() {
            _ if self.config.advertise.is_host_of(uri) => true,
            Some(ip) => ip == local || listening(ip),
            None if uri.host().eq_ignore_ascii_case("localhost") => local.is_loopback(),
            // A tel URI has no host.
            None => {
                uri.host().is_empty()
                    || self.config.ims.is_home(uri.host())
                    || uri.host().eq_ignore_ascii_case(self.directory.domain())
            }
        }
    }
}
