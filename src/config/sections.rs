//! The tables of the config file, with their defaults.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::num::{NonZeroU8, NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use pressel_arbiter::{Class, Condition, FloorPolicy, GroupPolicy, PerilUnderEmergency};
use pressel_sip::{ResourcePriority, Transport};
use serde::{Deserialize, Serialize};

use super::Peer;
use super::values::{Address, Dscp, Endpoint, Host, Level, Network, PortRange, Seconds};

const LOOPBACK: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Server {
    pub(crate) domain: String,
    pub(crate) data_dir: PathBuf,
    pub(crate) peril_under_emergency: PerilUnderEmergency,
}

impl Default for Server {
    fn default() -> Self {
        let peril_under_emergency = PerilUnderEmergency::default();
        Self { domain: "ptt.test".into(), data_dir: "data".into(), peril_under_emergency }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Sip {
    pub(crate) listen: Vec<Endpoint>,
    pub(crate) trusted_peers: Vec<Network>,
    pub(crate) next_hop: Option<Peer>,
    /// With none, the system's.
    pub(crate) dns_servers: Vec<Address>,
    /// In bytes. A larger request tries TCP first. With 0, none does.
    pub(crate) max_udp_request: usize,
    pub(crate) tls: SipTls,
    pub(crate) dscp: Dscp,
    /// How often a device behind NAT is sent something, to keep the way to it open.
    pub(crate) keep_alive: Seconds,
}

impl Default for Sip {
    fn default() -> Self {
        let address = SocketAddr::new(LOOPBACK, 5060);
        let listen =
            [Transport::Udp, Transport::Tcp].map(|transport| Endpoint { transport, address });
        // CS5, for signalling (RFC 4594).
        Self {
            listen: listen.into(),
            trusted_peers: Vec::new(),
            next_hop: None,
            dns_servers: Vec::new(),
            // RFC 3261 18.1.1.
            max_udp_request: 1300,
            tls: SipTls::default(),
            dscp: Dscp(40),
            // Many routers forget a UDP mapping after 30 s.
            keep_alive: Seconds(Duration::from_secs(25)),
        }
    }
}

impl Sip {
    /// Whether something in `listen` can send to `peer`.
    pub(crate) fn reaches(&self, peer: Endpoint) -> bool {
        self.listen.iter().any(|it| it.is_like(peer))
    }
}

/// PEM files, for `tls` and `wss`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct SipTls {
    /// The chain, the server's own certificate first.
    pub(crate) certificate: Option<PathBuf>,
    pub(crate) key: Option<PathBuf>,
    /// Who may vouch for the peers that we connect to. With none, whomever the system trusts.
    pub(crate) ca_file: Option<PathBuf>,
}

impl SipTls {
    pub(super) fn files(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        [&mut self.certificate, &mut self.key, &mut self.ca_file].into_iter().flatten()
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Media {
    address: Option<Host>,
    second_address: Option<Host>,
    pub(crate) ports: PortRange,
    pub(crate) dscp: MediaDscp,
    threads: Option<NonZeroU8>,
}

impl Default for Media {
    fn default() -> Self {
        Self {
            address: None,
            second_address: None,
            ports: PortRange(20000..=20999),
            dscp: MediaDscp::default(),
            threads: None,
        }
    }
}

impl Media {
    /// Unless it is given, all cores but the one that signalling needs. One relay keeps no more
    /// than about a dozen threads busy.
    pub(crate) fn threads(&self) -> usize {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        self.threads.map_or((cores - 1).clamp(1, 12), |threads| threads.get().into())
    }

    /// Unless it is given, the address on which SIP first listens.
    pub(crate) fn address(&self, sip: &Sip) -> IpAddr {
        let of_sip = sip.listen.first().map(|endpoint| endpoint.address.ip());
        self.address.map(|host| host.0).or(of_sip).unwrap_or(LOOPBACK)
    }

    /// Unless it is given, the first of the other IP version on which SIP listens.
    pub(crate) fn second_address(&self, sip: &Sip) -> Option<IpAddr> {
        let mut of_sip = sip.listen.iter().map(|endpoint| endpoint.address.ip());
        let other = of_sip.find(|ip| ip.is_ipv4() != self.address(sip).is_ipv4());
        self.second_address.map(|host| host.0).or(other)
    }

    /// The one of the two that has the IP version of `other`.
    pub(crate) fn address_like(&self, sip: &Sip, other: IpAddr) -> Option<IpAddr> {
        let mut both = [self.address(sip)].into_iter().chain(self.second_address(sip));
        both.find(|ip| ip.is_ipv4() == other.is_ipv4())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct MediaDscp {
    pub(crate) normal: Dscp,
    pub(crate) imminent_peril: Dscp,
    pub(crate) emergency: Dscp,
    pub(crate) system: Dscp,
}

impl Default for MediaDscp {
    /// EF for all (RFC 4594): a network that is not set up for a code treats it as best effort.
    fn default() -> Self {
        let voice = Dscp(46);
        Self { normal: voice, imminent_peril: voice, emergency: voice, system: voice }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Http {
    pub(crate) listen: Address,
}

impl Default for Http {
    fn default() -> Self {
        Self { listen: Address(SocketAddr::new(LOOPBACK, 8080)) }
    }
}

/// The same routes again, over TLS.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Https {
    pub(crate) listen: Address,
    /// A PEM file with the chain, the server's own certificate first.
    pub(crate) certificate: PathBuf,
    pub(crate) key: PathBuf,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Limits {
    pub(crate) max_calls: Option<NonZeroUsize>,
    pub(crate) max_legs: Option<NonZeroUsize>,
    pub(crate) max_kbps: Option<NonZeroU32>,
    /// What each leg sets aside of `max_kbps`, which then limits admission too.
    pub(crate) reserve_kbps: Option<NonZeroU32>,
    pub(crate) queue_time: Seconds,
    /// N5, the cap on every user's N6 and N4.
    pub(crate) max_user_calls: Option<NonZeroUsize>,
    /// How many levels of broadcast or system groups may lie above another group.
    pub(crate) max_depth: usize,
    /// How many users in each organisation may have top-of-queue priority.
    pub(crate) top_of_queue: usize,
    /// How many requests outside calls one user may send in a second, besides urgent ones.
    pub(crate) request_rate: NonZeroU32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_calls: None,
            max_legs: None,
            max_kbps: None,
            reserve_kbps: None,
            queue_time: Seconds(pressel_arbiter::Limits::default().queue_time),
            max_user_calls: None,
            max_depth: 8,
            top_of_queue: 5,
            request_rate: const { NonZeroU32::new(1000).expect("it is not zero") },
        }
    }
}

impl Limits {
    pub(crate) fn legs(&self) -> Option<usize> {
        let reserved =
            self.max_kbps.zip(self.reserve_kbps).map(|(all, each)| all.get() / each.get());
        let limits = [self.max_legs.map(usize::from), reserved.map(|legs| legs as usize)];
        limits.into_iter().flatten().min()
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Organisation {
    pub(crate) name: String,
    pub(crate) max_calls: Option<NonZeroUsize>,
    pub(crate) max_legs: Option<NonZeroUsize>,
    pub(crate) top_of_queue: Option<usize>,
    #[serde(default)]
    pub(crate) record: bool,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Floor {
    pub(crate) end_of_media: Seconds,
    pub(crate) talk_limit: Seconds,
    pub(crate) grace: Seconds,
    pub(crate) preemption_grace: Seconds,
    pub(crate) retry_after: Seconds,
    pub(crate) queue_depth: u8,
    pub(crate) hang_time: Seconds,
}

impl Default for Floor {
    fn default() -> Self {
        let GroupPolicy { floor, hang_time, .. } = GroupPolicy::default();
        Self {
            end_of_media: Seconds(floor.end_of_media),
            talk_limit: Seconds(floor.talk_limit),
            grace: Seconds(floor.grace),
            preemption_grace: Seconds(floor.preemption_grace),
            retry_after: Seconds(floor.retry_after),
            queue_depth: u8::try_from(floor.queue_depth).unwrap_or(u8::MAX),
            hang_time: Seconds(hang_time),
        }
    }
}

impl Floor {
    pub(crate) fn policy(&self) -> FloorPolicy {
        let mut policy = FloorPolicy::default();
        policy.end_of_media = self.end_of_media.0;
        policy.talk_limit = self.talk_limit.0;
        policy.grace = self.grace.0;
        policy.preemption_grace = self.preemption_grace.0;
        policy.retry_after = self.retry_after.0;
        policy.queue_depth = self.queue_depth.into();
        policy
    }
}

/// What Resource-Priority values mean here. RFC 8101 leaves that to the operator.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Priorities {
    pub(super) normal: Level,
    pub(super) imminent_peril: Level,
    pub(super) emergency: Level,
}

impl Default for Priorities {
    fn default() -> Self {
        Self {
            normal: Level::mcpttp::<0>(),
            imminent_peril: Level::mcpttp::<14>(),
            emergency: Level::mcpttp::<15>(),
        }
    }
}

impl Priorities {
    /// The value that the server's requests carry for a call of `class`.
    pub(crate) fn value(&self, class: Class) -> ResourcePriority {
        match class {
            Class::Normal => self.normal.0,
            Class::ImminentPeril => self.imminent_peril.0,
            Class::Emergency | Class::System => self.emergency.0,
        }
    }

    /// The condition that `value` claims, in either namespace.
    pub(crate) fn condition(&self, value: ResourcePriority) -> Option<Condition> {
        Condition::ALL.into_iter().find(|it| value.level() >= self.value(it.class()).level())
    }
}

/// What a plain phone's keys do.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Keys {
    pub(crate) talk: String,
    pub(crate) release: String,
    pub(crate) emergency: String,
    pub(crate) imminent_peril: String,
    pub(crate) alert: String,
    pub(crate) cancel: String,
    pub(crate) replay: String,
}

impl Default for Keys {
    fn default() -> Self {
        let [talk, release, emergency, imminent_peril, alert, cancel, replay] =
            ["*", "#", "91", "92", "93", "90", "1"].map(String::from);
        Self { talk, release, emergency, imminent_peril, alert, cancel, replay }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Alerts {
    /// The group or user that gets alerts from unauthenticated devices. With none, they are off.
    pub(crate) unverified_target: Option<String>,
    pub(crate) unverified_per_minute: usize,
}

impl Default for Alerts {
    fn default() -> Self {
        Self { unverified_target: None, unverified_per_minute: 6 }
    }
}

/// The priorities that whoever forms a regroup may give it.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Regrouping {
    pub(crate) min_priority: u8,
    pub(crate) max_priority: u8,
}

impl Default for Regrouping {
    fn default() -> Self {
        Self { min_priority: u8::MIN, max_priority: u8::MAX }
    }
}

/// How much of the event log is kept. The oldest events go when either bound is passed.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Events {
    keep_days: u16,
    pub(crate) keep_count: u64,
}

impl Default for Events {
    fn default() -> Self {
        Self { keep_days: 30, keep_count: 1_000_000 }
    }
}

impl Events {
    pub(crate) fn keep_time(&self) -> Duration {
        Duration::from_secs(u64::from(self.keep_days) * 86_400)
    }
}
