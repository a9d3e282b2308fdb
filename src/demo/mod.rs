//! `pressel demo`: a server and four radios in one process, playing an incident over real sockets.

mod incident;
mod stage;
mod town;
mod voice;

use std::io::{self, Write};
use std::net::{Ipv4Addr, UdpSocket};
use std::path::PathBuf;

use anyhow::{Context, anyhow};
use futures_util::FutureExt;
use tokio::sync::oneshot;

use self::incident::{CAST, GROUP, LISTENER};
use self::stage::Stage;
pub(crate) use self::voice::Voice;
use crate::config::{Config, Endpoint, starter};
use crate::radio::audio::{Microphone, Speaker};
use crate::radio::client::Settings;
use crate::radio::{Equipment, Station};
use crate::server::{Server, Start, Stop};
use crate::store::Store;

const DOMAIN: &str = "ptt.test";
/// The size of the server's range of media ports. It needs a few, and passes over any in use.
const MEDIA_PORTS: u16 = 100;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Where to save what one of the listeners heard
    #[arg(long, value_name = "FILE", default_value = "demo.wav")]
    out: PathBuf,
    /// Keep a town's radios on the air instead, for the console to show, until Ctrl-C
    #[arg(long, conflicts_with = "out")]
    stay: bool,
}

pub(crate) fn run(options: &Options) -> anyhow::Result<()> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        if options.stay {
            return town::stay().await;
        }
        let password = starter::password();
        let server = Server::bind(Start::new(config(&password)?, Store::in_memory())?).await?;
        let sip = *server.sip().first().context("the server has no SIP port")?;
        let (stop, stopped) = oneshot::channel::<()>();
        let (served, played) = tokio::join!(server.run(stopped.map(|_| Stop::HangUp)), async {
            let played = perform(options, sip, &password).await;
            drop(stop);
            played
        });
        served.and(played)
    })
}

async fn perform(options: &Options, server: Endpoint, password: &str) -> anyhow::Result<()> {
    let speeches = CAST.map(|(user, _)| (user, incident::speech(user)));
    let mut speaker = Some(Speaker::record(&options.out)?);
    let mut radios = Vec::new();
    for (user, speech) in speeches {
        let speaker = speaker.take_if(|_| user == LISTENER);
        radios.push((user, radio(server, (user, password), speech, speaker, 1).await?));
    }
    let mut out = io::stdout();
    writeln!(out, "A server on {server}, and four radios in the group \"{GROUP}\":")?;
    writeln!(out, "{}.", CAST.map(|(user, alias)| format!("{user} ({alias})")).join(", "))?;
    writeln!(
        out,
        "Each line is an event that radios saw, timed from the act to the last of them."
    )?;
    writeln!(out, "\n0.0 s  the radios are switched on")?;

    let mut stage = Stage::new(radios);
    let played = incident::play(&mut stage).await;
    stage.print_act()?;
    stage.close().await?;
    let figures = played.context("the incident did not go as it should")?;
    writeln!(
        out,
        "\nThe emergency got through: every packet of alice reached everyone, and none of bob over her."
    )?;
    figures.iter().try_for_each(|figure| writeln!(out, "  {figure}"))?;
    writeln!(
        out,
        "\nWhat {LISTENER} heard is in {}. Bob is the low voice and alice the high one.",
        options.out.display()
    )?;
    Ok(())
}

/// One that says `speech` whenever it has the floor.
async fn radio(
    server: Endpoint,
    (user, password): (&str, &str),
    speech: Vec<i16>,
    speaker: Option<Speaker>,
    max_calls: usize,
) -> io::Result<Station> {
    let settings = Settings {
        user: user.into(),
        password: password.into(),
        domain: DOMAIN.into(),
        position: None,
        max_bursts: None,
        texts: false,
    };
    let equipment = Equipment { microphone: Microphone::recording(speech), speaker, max_calls };
    Station::open(server, settings, equipment).await
}

/// Among the ports that the system hands out, where a real server's range is unlikely to be.
fn media_ports() -> io::Result<String> {
    let free = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port();
    let first = free.min(u16::MAX - MEDIA_PORTS);
    Ok(format!("{first}-{}", first + MEDIA_PORTS))
}

fn config(password: &str) -> anyhow::Result<Config> {
    let (ports, members) = (media_ports()?, CAST.map(|(user, _)| user));
    let users = CAST.map(|(user, alias)| {
        format!("{{ name = {user:?}, alias = {alias:?}, password = {password:?} }}")
    });
    let users = users.join(", ");
    let toml = format!(
        r#"
        server.domain = "{DOMAIN}"
        sip.listen = ["udp:127.0.0.1:0"]
        http.listen = "127.0.0.1:0"
        media.ports = "{ports}"
        user = [{users}]
        group = [{{ name = "{GROUP}", members = {members:?} }}]
        "#
    );
    Config::parse(toml.as_bytes())
        .map_err(|problems| anyhow!("the demo's config is wrong: {problems:?}"))
}
