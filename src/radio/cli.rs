//! The command line of `pressel radio`, and a run from switching on to switching off.

use std::io::{self, IsTerminal};
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{anyhow, bail, ensure};
use pressel_mcptt::Location;
use pressel_sip::{Transport, Uri};

use super::audio::{Microphone, Speaker, is_standard};
use super::client::{Command, Dial, News, Refusal, Settings, Target};
use super::language::{self, USAGE};
use super::network::Uplink;
use super::off_network::{self, OffNetwork};
use super::screen::{Notice, Screen};
use super::script::{Performer, Script};
use super::station::{Equipment, Station};
use super::terminal::{self, Terminal};
use crate::config::{Endpoint, Peer};
use crate::server::tls;

/// Each takes three sockets. Nobody can follow nearly as many.
const MAX_CALLS: usize = 16;

#[derive(clap::Args)]
#[command(after_help = format!("Commands, one to a line of a script:\n  {}", USAGE.join("\n  ")))]
pub(crate) struct Options {
    /// The user's name on the server
    user: String,
    /// The user's password [default: ask for it]
    #[arg(long, env = "PRESSEL_PASSWORD", hide_env_values = true)]
    password: Option<String>,
    /// Where the server takes SIP, as [udp:|tcp:|tls:]HOST[:PORT]. With tls, calls use SRTP
    #[arg(long, default_value = "udp:127.0.0.1:5060", value_parser = server)]
    server: Server,
    /// The PEM file of whoever vouches for the server's certificate [default: those the system trusts]
    #[arg(long, value_name = "FILE", env = "PRESSEL_CA")]
    ca: Option<PathBuf>,
    /// The server's domain
    #[arg(long, default_value = "ptt.test", value_parser = domain)]
    domain: String,
    /// A group to call at the start. Give it again for more; the first is selected
    #[arg(long)]
    group: Vec<String>,
    /// What to say: a WAV file, or raw 16-bit 8 kHz mono from a FIFO or - [default: a soft tone]
    #[arg(long, value_name = "FILE")]
    mic: Option<PathBuf>,
    /// Where to put what is heard: a WAV file, or raw 16-bit 8 kHz mono to a FIFO or -
    #[arg(long, value_name = "FILE")]
    speaker: Option<PathBuf>,
    /// Where the radio is, in degrees north and east
    #[arg(long, value_name = "LAT:LON", allow_hyphen_values = true, value_parser = language::position)]
    position: Option<Location>,
    /// How many talkers the server may send at once (N4)
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..))]
    max_bursts: Option<u8>,
    /// How other users' alerts are announced
    #[arg(long, value_enum, value_name = "HOW", default_value = "sound")]
    alerts: Notice,
    /// How the server's receipt for your own alert is announced
    #[arg(long, value_enum, value_name = "HOW", default_value = "show")]
    receipt: Notice,
    /// Also show the texts that plain phones get: users' messages, and the news with aliases
    #[arg(long)]
    texts: bool,
    /// Take commands from this file. They come from standard input if that is not a terminal
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
    /// How long a script's `expect` waits
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = language::seconds)]
    timeout: Duration,
    /// Print each event as a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    off_network: off_network::Options,
}

#[derive(Clone, Debug)]
struct Server {
    endpoint: Endpoint,
    /// As it was typed, which is what a certificate must be for.
    host: String,
}

pub(crate) fn run(options: &Options) -> anyhow::Result<()> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(options.run())
}

impl Options {
    async fn run(&self) -> anyhow::Result<()> {
        let (settings, script) = (self.settings()?, self.script()?);
        let interrupted = interruption()?;
        let equipment = Equipment {
            microphone: self
                .mic
                .as_deref()
                .map_or_else(|| Ok(Microphone::tone()), Microphone::open)?,
            speaker: self.speaker.as_deref().map(Speaker::open).transpose()?,
            max_calls: MAX_CALLS,
        };
        let mut interrupted = std::pin::pin!(interrupted);
        let mut station = tokio::select! {
            opened = self.open(settings, equipment) => opened?,
            () = &mut interrupted => bail!("interrupted"),
        };
        let is_scripted = script.is_some();
        let outcome = tokio::select! {
            outcome = self.operate(&mut station, script) => outcome,
            () = interrupted => if is_scripted { Err(anyhow!("interrupted")) } else { Ok(()) },
        };
        if station.radio().in_emergency() {
            eprintln!("Switching off cancels nothing: the server still holds what you raised.");
        }
        let closed = station.close().await;
        outcome.and(closed)
    }

    async fn open(&self, settings: Settings, equipment: Equipment) -> anyhow::Result<Station> {
        let Server { endpoint, host } = &self.server;
        let proof =
            endpoint.transport.is_secure().then(|| tls::Peer::new(host, self.ca.as_deref(), None));
        let server = Uplink { endpoint: *endpoint, proof: proof.transpose()? };
        if self.off_network.first().is_none() {
            let opened = Station::open(server, settings, equipment).await;
            return opened.map_err(|error| self.explain(&Refusal::unanswered(error)));
        }
        let groups = OffNetwork::open(&self.off_network, &self.user)?;
        let server = (!self.off_network.no_server).then_some(server);
        Ok(Station::open_off_network(groups, server, settings, equipment).await?)
    }

    async fn operate(&self, station: &mut Station, script: Option<Script>) -> anyhow::Result<()> {
        let output: Box<dyn io::Write> =
            if self.sound_is_on_stdout() { Box::new(io::stderr()) } else { Box::new(io::stdout()) };
        let Self { json, alerts, receipt, .. } = *self;
        let mut screen = Screen { output, json, alerts, receipt, started: Instant::now() };
        if !self.off_network.no_server {
            self.await_registration(station, &mut screen).await?;
        }
        if let Some(first) = self.off_network.first() {
            station.command(Command::Select(first.into()))?;
        }
        let is_registered = station.radio().is_registered();
        for group in self.group.iter().rev().filter(|_| is_registered) {
            station.command(Command::Dial(Dial::to(Target::Group(group.clone()))))?;
        }
        match script {
            Some(script) => {
                Performer::new(station, &mut screen, self.timeout).perform(script).await
            }
            None => Ok(Terminal::new(station, &mut screen)?.run(&self.hints()).await?),
        }
    }

    /// Only a radio that has off-network groups can come out of this unregistered.
    async fn await_registration(
        &self,
        station: &mut Station,
        screen: &mut Screen,
    ) -> anyhow::Result<()> {
        loop {
            let event = station.event().await;
            if let News::Refused { why, .. } = &event.news {
                return Err(self.explain(why));
            }
            screen.print(&event, station)?;
            if matches!(event.news, News::Registered | News::RegistrationLost { .. }) {
                return Ok(());
            }
        }
    }

    /// What someone at the keys would otherwise wonder at.
    fn hints(&self) -> Vec<String> {
        let hints = [
            (&self.mic, "With no --mic you talk in a soft tone. Space starts, and space stops."),
            (
                &self.speaker,
                "With no --speaker nothing is played. docs/radio.md shows how to get sound.",
            ),
        ];
        hints.iter().filter(|(given, _)| given.is_none()).map(|(_, hint)| (*hint).into()).collect()
    }

    fn settings(&self) -> anyhow::Result<Settings> {
        let user = &self.user;
        let password = match self.password.clone() {
            Some(password) => password,
            None if self.off_network.no_server => String::new(),
            None if io::stderr().is_terminal() => {
                terminal::ask_secret(&format!("Password for {user}: "))?
            }
            None => bail!("no password for {user}: give --password, or set PRESSEL_PASSWORD"),
        };
        let Self { position, max_bursts, texts, .. } = *self;
        Ok(Settings {
            user: self.user.clone(),
            password,
            domain: self.domain.clone(),
            position,
            max_bursts,
            texts,
        })
    }

    /// `None` if a person is at the keys.
    fn script(&self) -> anyhow::Result<Option<Script>> {
        if let Some(file) = self.script.as_deref().filter(|file| !is_standard(file)) {
            return Script::file(file).map(Some);
        }
        let has_screen = if self.sound_is_on_stdout() {
            io::stderr().is_terminal()
        } else {
            io::stdout().is_terminal()
        };
        let is_free = self.script.is_none() && !self.json && has_screen;
        // Keys are read from the controlling terminal when standard input is taken.
        if self.mic.as_deref().is_some_and(is_standard) {
            ensure!(is_free, "--mic - takes standard input, so give the commands in --script FILE");
            return Ok(None);
        }
        Ok((!is_free || !io::stdin().is_terminal()).then(Script::input))
    }

    fn sound_is_on_stdout(&self) -> bool {
        self.speaker.as_deref().is_some_and(is_standard)
    }

    fn explain(&self, why: &Refusal) -> anyhow::Error {
        let Self { user, server: Server { endpoint: server, .. }, domain, .. } = self;
        match why.status {
            None if why.to_string().contains("certificate") => anyhow!(
                "cannot trust {server}: {why}. Give --server a name that is in its certificate, and --ca the file that vouches for it"
            ),
            None => anyhow!(
                "cannot reach {server}: {why}. Is `pressel serve` running there? --server names another address"
            ),
            Some(401 | 403 | 407) => anyhow!(
                "{server} does not accept {user}@{domain}: {why}. Check the name, the password and --domain"
            ),
            Some(404) => anyhow!(
                "{server} does not know {user}@{domain}: {why}. Check the name and --domain"
            ),
            Some(_) => anyhow!("{server} would not register {user}@{domain}: {why}"),
        }
    }
}

/// Of a name's addresses an IPv4 one is preferred, since that is where a server listens by default.
fn server(text: &str) -> Result<Server, String> {
    let find = |Peer { transport, host, port }| {
        let transport = transport.unwrap_or(Transport::Udp);
        let all = (&*host, port.unwrap_or(transport.default_port())).to_socket_addrs().ok()?;
        let address = all.min_by_key(SocketAddr::is_ipv6)?;
        Some(Server { endpoint: Endpoint { transport, address }, host })
    };
    Peer::try_from(text.to_owned()).ok().and_then(find).ok_or_else(|| {
        "no such address was found. Write [udp:|tcp:|tls:]HOST[:PORT], such as tcp:192.0.2.1:5060".into()
    })
}

pub(crate) fn domain(text: &str) -> Result<String, String> {
    let uri = format!("sip:{text}");
    let is_host = Uri::parse(&uri).is_some_and(|uri| uri.host() == text.trim_matches(['[', ']']));
    is_host.then(|| text.to_owned()).ok_or_else(|| "write a host name, such as ptt.test".into())
}

/// Catches from now on the signals that ask a program to end, so that it can tidy up first.
#[cfg(unix)]
fn interruption() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut quit) = (signal(SignalKind::interrupt())?, signal(SignalKind::quit())?);
    let (mut terminate, mut hangup) =
        (signal(SignalKind::terminate())?, signal(SignalKind::hangup())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = quit.recv() => {}
            _ = terminate.recv() => {}
            _ = hangup.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn interruption() -> io::Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_server_needs_neither_transport_nor_port() {
        for (short, full) in [
            ("192.0.2.1", "udp:192.0.2.1:5060"),
            ("192.0.2.1:5070", "udp:192.0.2.1:5070"),
            ("TCP:[::1]", "tcp:[::1]:5060"),
            ("[::1]:5070", "udp:[::1]:5070"),
        ] {
            assert_eq!(server(short).unwrap().endpoint.to_string(), full);
        }
        assert!(server("192.0.2.1:99999").unwrap_err().contains("HOST[:PORT]"));
    }
}
