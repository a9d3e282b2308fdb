//! `pressel demo --stay`: a town's radios at work, for the console to show.

use std::collections::HashMap;
use std::future::poll_fn;
use std::io::{self, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::task::Poll;
use std::time::Duration;

use anyhow::{Context, anyhow};
use futures_util::FutureExt;
use pressel_arbiter::Position;
use pressel_mcptt::Location;
use tokio::time::{MissedTickBehavior, interval};

use super::voice::Voice;
use crate::commands::signals::stop_signal;
use crate::config::{Config, Endpoint, fill, starter};
use crate::directory::UserEntry;
use crate::radio::Station;
use crate::radio::client::{Cancel, Command, Condition, Event, News};
use crate::server::{Server, Start, Stop};
use crate::store::Store;

const TEMPLATE: &str = include_str!("town.toml");
/// The console's port, if it is free.
const HTTP_PORT: u16 = 8080;
/// Seconds after which [`INCIDENTS`] and [`CHATTER`] begin again.
const ROUNDS: [u64; 2] = [180, 45];
/// In degrees: how far from home a unit drives.
const BEAT: f64 = 0.002;

/// At which second each user talks, and on which group. Some talk over another, and must queue.
const CHATTER: [(u64, &str, &str); 17] = [
    (1, "dan", "fire"),
    (3, "hugo", "police"),
    (6, "eva", "fire"),
    (8, "farid", "ems"),
    (10, "ines", "police"),
    (11, "jon", "police"),
    (14, "carol", "fireground"),
    (17, "grace", "ems"),
    (21, "eva", "command"),
    (23, "jon", "traffic"),
    (26, "hugo", "command"),
    (29, "bob", "fire"),
    (30, "dan", "fire"),
    (34, "ines", "traffic"),
    (37, "alice", "fire"),
    (39, "farid", "ems"),
    (41, "bob", "fireground"),
];

enum Incident {
    Raise(Condition, &'static str),
    Alert(&'static str),
    Cancel,
}

/// Alice cuts bob off.
const INCIDENTS: [(u64, &str, Incident); 6] = [
    (31, "alice", Incident::Raise(Condition::Emergency, "fire")),
    (62, "alice", Incident::Cancel),
    (96, "hugo", Incident::Raise(Condition::ImminentPeril, "police")),
    (112, "hugo", Incident::Cancel),
    (140, "grace", Incident::Alert("ems")),
    (160, "grace", Incident::Cancel),
];

struct Unit {
    name: String,
    home: Position,
    station: Station,
    /// The patch that each of its groups is in, if it is in one.
    patches: HashMap<String, String>,
}

/// Serves until it is interrupted.
pub(super) async fn stay() -> anyhow::Result<()> {
    let (stop, password) = (stop_signal()?, starter::password());
    let config = config(&password)?;
    let users = config.users.clone();
    let server = Server::bind(Start::new(config, Store::in_memory())?).await?;
    let (sip, http) = (*server.sip().first().context("the server has no SIP port")?, server.http());
    let units = switch_on(&users, sip, &password).await?;
    writeln!(
        io::stdout(),
        "A town with {} radios is on the air, and has an emergency in half a minute.\n\n\
         The console is at http://{http}/\n\
         Log in as dispatch, and in another tab as guest. The password is {password}\n\n\
         A softphone can be guest too, at {sip}. Nothing is saved. Ctrl-C ends it.",
        units.len()
    )?;
    tokio::select! {
        served = server.run(stop.map(|()| Stop::HangUp)) => served,
        never = work(units) => never,
    }
}

fn config(password: &str) -> anyhow::Result<Config> {
    let is_free = TcpListener::bind((Ipv4Addr::LOCALHOST, HTTP_PORT)).is_ok();
    let http = format!("127.0.0.1:{}", if is_free { HTTP_PORT } else { 0 });
    let ports = super::media_ports()?;
    let toml = fill(TEMPLATE, &[("password", password), ("ports", &ports), ("http", &http)]);
    Config::parse(toml.as_bytes())
        .map_err(|problems| anyhow!("the demo's config is wrong: {problems:?}"))
}

async fn switch_on(users: &[UserEntry], sip: Endpoint, password: &str) -> io::Result<Vec<Unit>> {
    let mut units = Vec::new();
    for (user, home) in users.iter().filter_map(|user| Some((user, user.position?))) {
        let speech = Voice::of_extra(units.len()).say(16);
        let station = super::radio(sip, (&user.name, password), speech, None, 4).await?;
        units.push(Unit { name: user.name.clone(), home, station, patches: HashMap::new() });
    }
    Ok(units)
}

async fn work(mut units: Vec<Unit>) -> anyhow::Result<()> {
    let mut seconds = interval(Duration::from_secs(1));
    seconds.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut second = 0;
    loop {
        poll_fn(|cx| {
            for unit in &mut units {
                while let Poll::Ready(event) = unit.station.poll_event(cx) {
                    unit.note(event);
                }
            }
            seconds.poll_tick(cx)
        })
        .await;
        for (number, unit) in (0..).zip(&mut units) {
            // Whoever is at the console may have changed anything, so a refusal is no fault.
            for command in unit.moves(number, second) {
                _ = unit.station.command(command);
            }
        }
        second += 1;
    }
}

impl Unit {
    fn note(&mut self, Event { news, about }: Event) {
        match (news, about) {
            (News::Regrouped { groups, .. }, Some(patch)) => {
                self.patches.extend(groups.into_iter().map(|group| (group, patch.name().into())));
            }
            (News::Ungrouped, Some(patch)) => self.patches.retain(|_, it| it != patch.name()),
            _ => {}
        }
    }

    fn moves(&self, number: u32, second: u64) -> Vec<Command> {
        let [of_incidents, of_chatter] = ROUNDS.map(|round| second % round);
        let incident = INCIDENTS.iter().find(|it| it.0 == of_incidents && it.1 == self.name);
        let chatter = CHATTER.iter().find(|it| it.0 == of_chatter && it.1 == self.name);
        let mut commands = match (incident.map(|it| &it.2), chatter) {
            (Some(&Incident::Raise(condition, group)), _) => {
                vec![Command::Raise(condition, Some(group.into()))]
            }
            (Some(&Incident::Alert(group)), _) => vec![Command::Alert(Some(group.into()))],
            (Some(Incident::Cancel), _) => vec![Command::Cancel(Cancel::Mine)],
            (None, Some(&(.., group))) => {
                let group = self.patches.get(group).map_or(group, String::as_str);
                vec![Command::Select(group.into()), Command::Talk]
            }
            (None, None) => Vec::new(),
        };
        if second % 3 == 2 {
            let (north, east) = (second as f64 / 20.0 + f64::from(number)).sin_cos();
            let (latitude, longitude) = (self.home.latitude(), self.home.longitude());
            let place = Location::from_degrees(latitude + BEAT * north, longitude + BEAT * east);
            commands.extend(place.map(Command::Locate));
        }
        commands
    }
}
