//! `kill -9` at random moments, while people call for help and the directory is being changed.

use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use anyhow::ensure;
use serde_json::{Value, json};

use super::count;
use super::phones::{Conversation, PEER, Phone};
use crate::Effort;
use crate::figure::{Figure, Goal, Row};
use crate::pressel::Pressel;

const TOWN: &str = "--groups 10 --members 20";
/// The most calls for help in one round. Each is by a user who has a group to themselves.
const CALLS: usize = 12;

/// What the server has acknowledged, each with a number that is in the user's name.
#[derive(Clone, Copy, Debug)]
enum Promise {
    Condition(usize, &'static str),
    Alert(usize),
    User(usize),
}

pub(crate) fn measure(effort: Effort) -> anyhow::Result<Vec<Row>> {
    let rounds = effort.of(100, 5);
    let mut server = Pressel::start(0, TOWN, &config(rounds * CALLS))?;
    let mut load = server.load_beside(&format!("{TOWN} --seconds 86400 --calls 100"))?;
    load.await_words("Load")?;
    let mut talk = Conversation::start("talk", [server.port; 2])?;
    talk.press()?;
    ensure!(talk.go_on(Duration::from_secs(1)).is_some(), "the talker is not heard");

    let (mut promises, mut silences) = (Vec::new(), Vec::new());
    for round in 0..rounds {
        talk.go_on(Duration::from_millis(fastrand::u64(..500)));
        let numbers = round * CALLS..(round + 1) * CALLS;
        scope(|threads| {
            let acts = [call_for_help, add_user].map(|act| {
                let (numbers, server) = (numbers.clone(), &server);
                threads.spawn(move || Vec::from_iter(numbers.map_while(|it| act(server, it).ok())))
            });
            sleep(Duration::from_micros(fastrand::u64(..40_000)));
            server.process.kill();
            promises.extend(acts.into_iter().flat_map(|it| it.join().unwrap_or_default()));
        });
        let start = Instant::now();
        server.start_again()?;
        let heard = talk.go_on(Duration::from_secs(1));
        let heard = heard.or_else(|| talk.go_on(Duration::from_secs(5)));
        silences.push(heard.map_or(f64::INFINITY, |at| (at - start).as_secs_f64() * 1000.0));
    }
    ensure!(load.child.try_wait()?.is_none(), "the load has not lasted");

    let (alerts, mut lost) = (server.ask("GET alerts?limit=1000", &Value::Null)?, 0);
    for promise in promises.iter().filter(|&&it| !stands(&server, &alerts, it)) {
        eprintln!("Lost: {promise:?}");
        lost += 1;
    }
    let edits = promises.iter().filter(|it| matches!(it, Promise::User(_))).count();
    let longest = silences.iter().copied().fold(0.0, f64::max);
    Ok(vec![
        count("Rounds of `kill -9`", rounds, Goal::None),
        count("Emergencies, perils and alerts acknowledged", promises.len() - edits, Goal::None),
        count("Changes to the directory acknowledged", edits, Goal::None),
        count("Of all those, lost", lost, Goal::AtMost(0.0)),
        Row::new(
            "From starting to the talker being heard",
            Figure::new("ms", silences),
            Goal::None,
        ),
        Row::new("The longest of those", Figure::new("ms", [longest]), Goal::AtMost(1000.0)),
        count("Ports and SSRCs that the listener got", talk.streams.len(), Goal::AtMost(1.0)),
    ])
}

fn config(callers: usize) -> String {
    let caller = |n| {
        format!(
            "[[user]]\nname = \"caller-{n}\"\n[[group]]\nname = \"post-{n}\"\nmembers = [\"caller-{n}\"]\n"
        )
    };
    format!(
        "trusted-peers = [\"{PEER}\"]\n[floor]\ntalk-limit = 3600\n{}\
         [[user]]\nname = \"talker\"\n[[user]]\nname = \"listener\"\n\
         [[group]]\nname = \"talk\"\nkind = \"chat\"\nmembers = [\"talker\", \"listener\"]",
        (0..callers).map(caller).collect::<String>()
    )
}

fn call_for_help(server: &Pressel, number: usize) -> anyhow::Result<Promise> {
    let phone = Phone::new(&format!("caller-{number}"), server.port)?;
    match fastrand::u8(..3) {
        0 => phone.call("emergency").map(|_| Promise::Condition(number, "emergency")),
        1 => phone.call("peril").map(|_| Promise::Condition(number, "imminent-peril")),
        _ => phone.alert().map(|_| Promise::Alert(number)),
    }
}

fn add_user(server: &Pressel, number: usize) -> anyhow::Result<Promise> {
    server.ask("POST users", &json!({"name": format!("new-{number}")}))?;
    Ok(Promise::User(number))
}

fn stands(server: &Pressel, alerts: &Value, promise: Promise) -> bool {
    let get = |path: String| server.ask(&format!("GET {path}"), &Value::Null);
    match promise {
        Promise::Condition(number, condition) => {
            get(format!("groups/post-{number}")).is_ok_and(|it| it["condition"] == condition)
        }
        Promise::Alert(number) => {
            let mut alerts = alerts["items"].as_array().into_iter().flatten();
            alerts.any(|it| it["sender"] == format!("caller-{number}"))
        }
        Promise::User(number) => get(format!("users/new-{number}")).is_ok(),
    }
}
