//! Half an hour of people coming and going, and what the server holds before and after.

use std::net::TcpStream;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::ensure;
use serde_json::{Value, json};

use super::count;
use crate::Effort;
use crate::figure::{Figure, Goal, Row};
use crate::pressel::Pressel;

const TOWN: &str = "--groups 10 --members 10";
const CHURN: &str = "--seconds 15 --burst 0.5 --calls 50 --emergencies 1 --false-claims 2";
/// The usual 32 MiB of recent bursts would still be filling at the end.
const SMALL_CACHE: &str = "[replay]\nrecent-mb = 4\n";

pub(crate) fn measure(effort: Effort) -> anyhow::Result<Vec<Row>> {
    let (server, start) = (Pressel::start(0, TOWN, SMALL_CACHE)?, Instant::now());
    let (mut calls, mut failed) = (0.0, 0.0);
    let mut churn_until = |minutes: u64| {
        while start.elapsed().as_secs() < minutes * 60 {
            let outcome = server.load(&format!("{TOWN} {CHURN}"))?;
            calls += outcome.at("/hang-ups/served");
            failed += outcome.at("/emergencies/sent") - outcome.at("/emergencies/served");
            come_and_go(&server)?;
        }
        // Transactions last 32 s, and so does a call's hang time.
        sleep(Duration::from_secs(45));
        ensure!(server.is_well(), "the server is not well");
        let (descriptors, sockets) = server.process.descriptors()?;
        Ok([server.process.memory()? / 1024.0, descriptors as f64, sockets as f64])
    };
    // The first minutes fill the caches, and give the maps their size.
    let (before, after) = (churn_until(effort.of(6, 1))?, churn_until(effort.of(30, 3))?);

    let row = |work, at: usize, unit, limit| {
        let [before, after] = [before, after].map(|it| Figure::new(unit, [it[at]]));
        Row::new(work, after, Goal::AtMost(limit)).over("near the start", before)
    };
    Ok(vec![
        count("Calls joined and left", calls as usize, Goal::None),
        count("Emergencies not admitted", failed as usize, Goal::AtMost(0.0)),
        row("Memory at the end", 0, "MiB", 1.1),
        row("Descriptors at the end", 1, "", 1.0),
        row("Sockets at the end, media ports among them", 2, "", 1.0),
    ])
}

/// Users, groups and connections.
fn come_and_go(server: &Pressel) -> anyhow::Result<()> {
    for _ in 0..5 {
        let name = format!("n{}", fastrand::u64(..));
        server.ask("POST users", &json!({"name": name, "password": name}))?;
        server.ask("POST groups", &json!({"name": format!("g{name}"), "members": [name]}))?;
        server.ask(&format!("DELETE groups/g{name}"), &Value::Null)?;
        server.ask(&format!("DELETE users/{name}"), &Value::Null)?;
        TcpStream::connect(("127.0.0.1", server.port))?;
    }
    Ok(())
}
