//! Emergencies on a server that has too much of everything else.

use anyhow::ensure;

use crate::Effort;
use crate::figure::{Figure, Goal, Row};
use crate::pressel::{Outcome, Pressel};

/// Far more than a thread can relay. The first group, where the emergencies go, is like the others.
const USERS: &str = "--groups 100 --members 100";
/// On a larger machine the generator could not otherwise overload it.
const CONFIG: &str = "[media]\nthreads = 1";

pub(crate) fn measure(effort: Effort) -> anyhow::Result<Vec<Row>> {
    let mut server = Pressel::start(0, USERS, CONFIG)?;
    // The generator stands for other machines, so it has a core of its own, and the server has one.
    server.generator_core = Some(1);
    server.process.keep_to(0)?;
    let load = |more: String| server.load(&format!("{USERS} --burst 5 {more}"));
    let watch = format!("--seconds {} --emergencies 3", effort.of(35, 10));
    let idle = effort.runs(|| load(format!("{watch} --talking 1")))?;

    let (mut peak, mut rate) = (0.0, 1000.0);
    loop {
        let completed = completed(&load(format!("--seconds 8 --emergencies 3 --calls {rate}"))?);
        peak = completed.max(peak);
        if completed < 0.9 * rate {
            break;
        }
        rate *= 1.2;
    }
    let flood = format!("{watch} --calls {} --false-claims {}", 2.7 * peak, 0.3 * peak);
    let runs = effort.runs(|| load(flood.clone()))?;
    ensure!(runs.iter().all(|it| it.lost("voice") > 0.0), "the relay was not overloaded");

    let each = |unit, of: &dyn Fn(&Outcome) -> f64| Figure::new(unit, runs.iter().map(of));
    let peak = || each("a second", &|_| peak);
    let offered =
        |it: &Outcome| (it.at("/calls/sent") + it.at("/false-claims/sent")) / it.at("/seconds");
    let heard = |it: &Outcome| 100.0 * it.at("/voice/heard") / it.at("/voice/expected");
    let refused = |it: &Outcome| it.at("/emergencies/sent") - it.at("/emergencies/served");
    let p99 = |it: &Outcome| it.at("/emergencies/ms/p99");
    // A loss in any run counts.
    let total = |of: &dyn Fn(&Outcome) -> f64| Figure::new("", [runs.iter().map(of).sum()]);
    Ok(vec![
        Row::new("Calls offered", each("a second", &offered), Goal::None).over("peak", peak()),
        Row::new("Normal packets heard", each("%", &heard), Goal::None),
        Row::new("Emergencies raised, in all", total(&|it| it.at("/emergencies/sent")), Goal::None),
        Row::new("Emergencies not admitted", total(&refused), Goal::AtMost(0.0)),
        Row::new(
            "Emergency packets lost",
            total(&|it| it.lost("emergency-voice")),
            Goal::AtMost(0.0),
        ),
        Row::new(
            "False claims admitted",
            total(&|it| it.at("/false-claims/served")),
            Goal::AtMost(0.0),
        ),
        Row::new("Emergency to 200, p99", each("ms", &p99), Goal::AtMost(5.0)).beyond(
            2.0,
            "idle",
            Figure::new("ms", idle.iter().map(p99)),
        ),
        Row::new("Normal calls completed", each("a second", &completed), Goal::AtLeast(0.8))
            .over("peak", peak()),
    ])
}

/// In a second.
fn completed(outcome: &Outcome) -> f64 {
    outcome.at("/hang-ups/served") / outcome.at("/seconds")
}
