//! The running server: call control with sockets, a clock, the media plane and the store around it.

mod consoles;
mod descriptors;
mod dns;
mod editor;
mod follower;
mod framing;
mod handle;
mod health;
pub(crate) mod locate;
mod outlet;
mod start;
mod tcp;
pub(crate) mod tls;
mod transport;
mod turn;
mod udp;
mod websocket;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use pressel_media::{Dscp, Plane, Settings};
use tokio::sync::{Notify, mpsc, watch};

use self::descriptors::Shares;
pub(crate) use self::editor::Editor;
pub(crate) use self::handle::Handle;
use self::handle::{Core, Job};
use self::locate::Locator;
pub(crate) use self::start::Start;
#[cfg(test)]
pub(crate) use self::start::load;
pub(crate) use self::transport::{Inbound, Transports, listen, mark};
pub(crate) use self::turn::Stop;
pub(crate) use self::udp::facing;
use crate::bearer::Bearers;
use crate::cluster::Agent;
use crate::config::{Config, Endpoint, PublicMedia};
use crate::control::{Control, Epoch, Setup};
use crate::metrics::Metrics;
use crate::recording::{self, Recorder};
use crate::store::Writer;
use crate::{http, oidc, random};

pub(crate) struct Server {
    core: Core,
    transports: Transports,
    locator: Locator,
    http: http::Service,
    jobs: mpsc::Receiver<Job>,
    /// The media plane has events, or the store has passed a barrier.
    news: Arc<Notify>,
    /// Since when there have always been SIP messages left to read.
    unread_since: Option<Instant>,
    barriers: watch::Receiver<u64>,
    metrics: Arc<Metrics>,
}

impl Server {
    /// Opens every port and takes up what the store has kept. Nothing is answered until it is run.
    pub(crate) async fn bind(start: Start) -> anyhow::Result<Self> {
        let Start { mut config, store, directory, saved, log, tokens, sessions, mut cluster } =
            start;
        let (shares, metrics) = (Shares::new(&config), Arc::new(Metrics::default()));
        let transports = Transports::bind(&config.sip, shares.sip, &metrics.turned_away)?;
        config.sip.listen = transports.endpoints().to_vec();
        let (peers, sip) = (config.peers().map(|(_, peer)| peer.clone()), config.sip.clone());
        let locator = Locator::start(peers, &config.sip, move |it| sip.reaches(it))?;

        let listeners = http::Listeners {
            connections: (shares.http, metrics.turned_away.clone()),
            plain: transport::listen(config.http.listen.0, "HTTP", "[http] listen")?,
            secure: match &config.https {
                Some(https) => Some((
                    transport::listen(https.listen.0, "HTTPS", "[https] listen")?,
                    http::tls::acceptor(https)?,
                )),
                None => None,
            },
        };
        let news = Arc::new(Notify::new());
        let notify = news.clone();
        let (plane, ports) = Plane::start(media_settings(&config), move || notify.notify_one())?;

        let ((passed, barriers), notify) = (watch::channel(0), news.clone());
        let writer = Writer::start((store.clone(), log.clone()), config.events, move |barrier| {
            _ = passed.send(barrier);
            notify.notify_one();
        })?;

        let recorder = Recorder::start(&config, plane.tap(recording::TAP_PACKETS))?;
        let (mut registry, recordings) =
            (metrics.registry(plane.counters().clone()), recorder.catalogue());
        recorder.register(&mut registry);
        let recent = recorder.recent();
        let setup = Setup {
            config: config.clone(),
            directory,
            ports,
            metrics: metrics.clone(),
            epoch: this_moment(),
            seed: random::seed(),
        };
        let bearers = config.pcf.as_ref().map(|pcf| {
            let notices = transport::listen(pcf.listen.0, "the PCF's notices", "[pcf] listen")?;
            anyhow::Ok(Bearers::start(pcf, notices, metrics.clone())?)
        });
        let (bearers, control) = (bearers.transpose()?, Control::new(setup, saved));
        let issuer = control.issuer();
        issuer.iter().try_for_each(oidc::fetch::start)?;
        let (mut core, handle, jobs) =
            Core::new((control, plane, writer, recorder, bearers), barriers.clone());
        let console = config.console.clone();
        let editor = Editor::new(config, handle.clone(), store, tokens.clone());
        let shared = http::Shared {
            core: handle,
            editor,
            log,
            tokens,
            sessions,
            console,
            issuer,
            recordings,
            recent,
            registry,
            metrics: metrics.clone(),
            errands: cluster.as_ref().map(Agent::errands),
            passwords: http::Passwords::default(),
            local_token: random::secret(),
        };
        let http = http::Service::start(listeners, shared)?;
        if let Some(cluster) = &mut cluster {
            let shared = Arc::downgrade(http.shared());
            cluster
                .take_copied()
                .map(|copied| follower::start(shared.clone(), copied))
                .transpose()?;
            cluster.link(Arc::new(move |request| {
                http::run_errand(&shared, request).unwrap_or_default()
            }))?;
        }
        core.cluster = cluster;
        Ok(Self {
            core,
            transports,
            locator,
            http,
            jobs,
            news,
            unread_since: None,
            barriers,
            metrics,
        })
    }

    pub(crate) fn sip(&self) -> &[Endpoint] {
        self.transports.endpoints()
    }

    pub(crate) fn http(&self) -> SocketAddr {
        self.http.address()
    }

    /// The bearer token with which commands on this machine reach the API.
    pub(crate) fn local_token(&self) -> &str {
        &self.http.shared().local_token
    }

    /// What reads the config file again. It returns at once, and logs how that went.
    pub(crate) fn reloader(&self) -> impl Fn() + use<> {
        let shared = self.http.shared().clone();
        move || {
            let shared = shared.clone();
            std::thread::spawn(move || match shared.editor.reload() {
                Ok(waiting) if waiting.is_empty() => {}
                Ok(waiting) => tracing::warn!("these take a restart: {}", waiting.join(", ")),
                Err(denial) => tracing::error!("not reloaded, and nothing has changed: {denial}"),
            });
        }
    }
}

fn this_moment() -> Epoch {
    let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    Epoch { instant: Instant::now(), since_1970 }
}

pub(crate) fn media_settings(config: &Config) -> Settings {
    let mut settings =
        Settings::new(config.media.address(&config.sip), config.media.ports.0.clone());
    settings.second_address = config.media.second_address(&config.sip);
    let same_ports = |public: &PublicMedia| public.port(0) == 0;
    settings.aliases.extend(config.public_media().filter(same_ports).map(|it| it.address));
    let dscp = config.media.dscp;
    settings.dscp = Dscp {
        normal: dscp.normal.0,
        imminent_peril: dscp.imminent_peril.0,
        emergency: dscp.emergency.0,
        system: dscp.system.0,
    };
    settings.threads = config.media.threads();
    settings.replay_seconds = config.replay.seconds.into();
    settings.replay_bytes = config.replay.memory_mb.0.try_into().unwrap_or(usize::MAX);
    settings.max_kbps = config.limits.max_kbps.map(u32::from);
    settings
}
