//! Resident memory: idle, for each registered user, and for each leg.

use crate::Effort;
use crate::figure::{Figure, Goal, Row};
use crate::pressel::Pressel;

const USERS: f64 = 100_000.0;
const LEGS: f64 = 20_000.0;
/// 20,000 of the users are in calls. The load adds a thousand, who do not register.
const TOWN: &str = "--groups 200 --members 100 --idle 80000";

pub(crate) fn measure(effort: Effort) -> anyhow::Result<Vec<Row>> {
    let runs = effort.runs(|| {
        let few = "--groups 0 --idle 10";
        let idle =
            Pressel::start(0, few, "")?.load(&format!("{few} --seconds 5"))?.stages[3].memory;
        // The transactions of the set-up last 32 s.
        let held = |options: &str| {
            let server = Pressel::start(0, options, "")?;
            anyhow::Ok(
                server.load(&format!("{options} --talking 10 --seconds 40"))?.stages[3].memory,
            )
        };
        let (registered, in_calls) = (held("--groups 0 --members 100 --idle 100000")?, held(TOWN)?);
        Ok([
            idle / 1024.0,
            (registered - idle) / USERS,
            (in_calls - registered) / LEGS,
            in_calls / 1024.0,
        ])
    })?;
    let rows = [
        ("Idle", "MiB", Goal::AtMost(20.0)),
        ("Each of 100,000 registered users", "KiB", Goal::AtMost(2.0)),
        ("Each of 20,000 legs", "KiB", Goal::AtMost(16.0)),
        ("All of those together", "MiB", Goal::None),
    ];
    let row = |(at, (work, unit, goal))| {
        Row::new(work, Figure::new(unit, runs.iter().map(|run: &[f64; 4]| run[at])), goal)
    };
    Ok(rows.into_iter().enumerate().map(row).collect())
}
