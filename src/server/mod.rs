//! The running server: call control with sockets, a clock, the media plane and the store around it.

mod consoles;
mod descriptors;
mod dns;
mod editor;
mod framing;
mod handle;
pub(crate) mod locate;
mod start;
mod tcp;
pub(crate) mod tls;
mod transport;
mod udp;
mod websocket;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use anyhow::Context as _;
use pressel_media::{Dscp, Plane, Settings};
use tokio::sync::{Notify, mpsc, watch};

use self::descriptors::Shares;
pub(crate) use self::editor::Editor;
pub(crate) use self::handle::Handle;
use self::handle::{Core, Job};
use self::locate::{Located, Locator};
pub(crate) use self::start::load;
pub(crate) use self::transport::{Inbound, Transports, mark};
pub(crate) use self::udp::facing;
use crate::bearer::Bearers;
use crate::config::{Config, Endpoint, PublicMedia};
use crate::control::{Control, Epoch, Setup};
use crate::metrics::Metrics;
use crate::recording::{self, Recorder};
use crate::store::{Log, Sessions, Store, Tokens, Writer};
use crate::{http, oidc, random};

/// Media events taken in a row before SIP gets a turn: about a millisecond of work.
const MAX_MEDIA_EVENTS: usize = 256;

pub(crate) struct Server {
    core: Core,
    transports: Transports,
    locator: Locator,
    http: http::Service,
    jobs: mpsc::Receiver<Job>,
    media_ready: Arc<Notify>,
    barriers: watch::Receiver<u64>,
    metrics: Arc<Metrics>,
    bearers: Option<Bearers>,
}

impl Server {
    /// Opens every port and takes back what `store` has kept. Nothing is answered until it is run.
    pub(crate) async fn bind(mut config: Config, store: Store) -> anyhow::Result<Self> {
        let shares = Shares::new(&config);
        let transports = Transports::bind(&config.sip, shares.sip)?;
        config.sip.listen = transports.endpoints().to_vec();
        let (peers, sip) = (config.peers().map(|(_, peer)| peer.clone()), config.sip.clone());
        let locator = Locator::start(peers, &config.sip, move |it| sip.reaches(it))?;

        let listeners = http::Listeners {
            connections: shares.http,
            plain: transport::listen(config.http.listen.0, "HTTP", "[http] listen")?,
            secure: match &config.https {
                Some(https) => Some((
                    transport::listen(https.listen.0, "HTTPS", "[https] listen")?,
                    http::tls::acceptor(https)?,
                )),
                None => None,
            },
        };
        let media_ready = Arc::new(Notify::new());
        let notify = media_ready.clone();
        let (plane, ports) = Plane::start(media_settings(&config), move || notify.notify_one())?;

        let context = format!("cannot use the store in {}", config.server.data_dir.display());
        let (directory, saved) = load(&mut config, &store).context(context)?;
        let (log, tokens) = (Log::open(store.clone())?, Tokens::open(store.clone(), &directory)?);
        let (passed, barriers) = watch::channel(0);
        let writer = Writer::start((store.clone(), log.clone()), config.events, move |barrier| {
            _ = passed.send(barrier)
        })?;

        let metrics = Arc::new(Metrics::default());
        let recorder = Recorder::start(&config, plane.tap(recording::TAP_PACKETS))?;
        let (mut registry, recordings) =
            (metrics.registry(plane.counters().clone()), recorder.catalogue());
        recorder.register(&mut registry);
        let recent = recorder.recent();
        let epoch = Epoch {
            instant: Instant::now(),
            since_1970: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
        };
        let setup = Setup {
            config: config.clone(),
            directory,
            ports,
            metrics: metrics.clone(),
            epoch,
            seed: random::seed(),
        };
        let bearers = config.pcf.as_ref().map(|pcf| {
            let notices = transport::listen(pcf.listen.0, "the PCF's notices", "[pcf] listen")?;
            anyhow::Ok(Bearers::start(pcf, notices, metrics.clone())?)
        });
        let (bearers, control) = (bearers.transpose()?, Control::new(setup, saved));
        let issuer = control.issuer();
        issuer.iter().try_for_each(oidc::fetch::start)?;
        let (core, handle, jobs) = Core::new((control, plane, writer, recorder), barriers.clone());
        let (console, sessions) = (config.console.clone(), Sessions::open(store.clone())?);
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
            local_token: random::secret(),
        };
        let http = http::Service::start(listeners, shared)?;
        Ok(Self { core, transports, locator, http, jobs, media_ready, barriers, metrics, bearers })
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

    /// Serves until `shutdown`, or until the media plane fails.
    pub(crate) async fn run(mut self, shutdown: impl Future<Output = ()>) -> anyhow::Result<()> {
        let timer = tokio::time::sleep_until(tokio::time::Instant::now());
        tokio::pin!(shutdown, timer);
        loop {
            self.carry_out();
            let control = &mut self.core.control;
            let deadline = control.next_timeout().map(tokio::time::Instant::from_std);
            if let Some(deadline) = deadline.filter(|&deadline| deadline != timer.deadline()) {
                timer.as_mut().reset(deadline);
            }
            // Unbiased, so that no source can starve another.
            tokio::select! {
                () = self.media_ready.notified() => self.take_media_events()?,
                Ok(()) = self.barriers.changed() => control.committed(Instant::now(), *self.barriers.borrow()),
                () = &mut timer, if deadline.is_some() => control.handle_timeout(Instant::now()),
                Located { peer, places } = self.locator.next() => {
                    self.transports.locate(&peer, places.iter().map(|&(place, _)| place));
                    control.located(&peer, places);
                }
                inbound = self.transports.next() => match inbound {
                    Inbound::Connected(flow) => control.connection_opened(flow),
                    Inbound::Packet(flow, packet) => control.receive(Instant::now(), flow, packet),
                    Inbound::Closed(flow) => control.connection_closed(Instant::now(), flow),
                    Inbound::Garbled => self.metrics.count_arrival(crate::metrics::Arrival::Malformed),
                },
                Some(job) = self.jobs.recv() => job(&mut self.core),
                () = &mut shutdown => break,
            }
        }
        self.core.control.shut_down(Instant::now());
        self.carry_out();
        tokio::task::yield_now().await;
        Ok(())
    }

    fn take_media_events(&mut self) -> anyhow::Result<()> {
        anyhow::ensure!(
            self.core.plane.is_running(),
            "the media thread has failed, so no call can be heard. Start the server again"
        );
        for _ in 0..MAX_MEDIA_EVENTS {
            let Some(event) = self.core.plane.poll_event() else { return Ok(()) };
            self.core.control.media_event(Instant::now(), event);
            self.carry_out();
        }
        self.media_ready.notify_one();
        Ok(())
    }

    /// Voice goes first, since an emergency's talker must not wait for a thousand texts to be sent.
    fn carry_out(&mut self) {
        self.core.publish();
        let Core { control, plane, writer, recorder, consoles, .. } = &mut self.core;
        let effects = control.effects();
        effects.recording.drain(..).for_each(|note| recorder.submit(note));
        if !effects.media.is_empty() {
            plane.push(effects.media.drain(..));
        }
        if !effects.store.is_empty() {
            self.metrics.events_dropped.inc_by(writer.submit(effects.store.drain(..)));
        }
        effects.consoles.drain(..).for_each(|(device, report)| consoles.send(device, report));
        for (flow, packet) in effects.sip.drain(..) {
            if !self.transports.send(flow, packet) {
                self.metrics.unsent.inc();
            }
        }
        if let Some(bearers) = self.bearers.as_ref().filter(|_| !effects.bearers.is_empty()) {
            bearers.submit(effects.bearers.drain(..));
        }
    }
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
    settings.replay_seconds = config.replay.seconds.into();
    settings.replay_bytes = config.replay.memory_mb.0.try_into().unwrap_or(usize::MAX);
    settings.max_kbps = config.limits.max_kbps.map(u32::from);
    settings
}
