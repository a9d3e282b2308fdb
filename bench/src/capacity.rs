//! How much the machine carries, with the generator on it too.

use crate::Effort;
use crate::figure::{Figure, Goal, Row};
use crate::pressel::{Outcome, Pressel};

pub(crate) const TOWN: &str = "--groups 200 --members 100";
const LISTENERS: f64 = 99.0;

pub(crate) fn measure(effort: Effort) -> anyhow::Result<Vec<Row>> {
    let mut rows = Vec::new();
    let mut row = |work: &str, unit, values: Vec<f64>| {
        rows.push(Row::new(work, Figure::new(unit, values), Goal::None));
    };
    let cores = std::thread::available_parallelism()?.get();
    for threads in [1, cores] {
        let server = Pressel::start(0, TOWN, &format!("[media]\nthreads = {threads}"))?;
        let listeners = effort.runs(|| Ok(f64::from(most_groups(&server)?) * LISTENERS))?;
        row(&format!("Listeners carried with no loss, `threads = {threads}`"), "", listeners);
    }

    let server = Pressel::start(0, TOWN, "")?;
    let runs = effort.runs(|| server.load(&format!("{TOWN} --seconds 6 --emergencies 1")))?;
    let each = |of: fn(&Outcome) -> f64| Vec::from_iter(runs.iter().map(of));
    row("200 groups of 100, all talking: legs up", "", each(|it| it.at("/joins/served")));
    let heard = |it: &Outcome| 100.0 * it.at("/voice/heard") / it.at("/voice/expected");
    row("The same: normal packets heard", "%", each(heard));
    row("The same: emergency packets lost", "", each(|it| it.lost("emergency-voice")));
    drop(server);

    for (name, codec, groups) in [("G.722", "g722", 100), ("Opus", "opus", 20)] {
        let load = format!("--groups {groups} --members 3 --codec {codec}");
        let server = Pressel::start(0, &load, "")?;
        let per_core = effort.runs(|| {
            let outcome = server.load(&format!("{load} --seconds 6"))?;
            // Each frame is heard by the other talker as it is, and by the listener transcoded.
            let frames = outcome.at("/voice/heard") - outcome.at("/voice/expected") / 2.0;
            let [_, _, before, after] = outcome.stages;
            Ok((frames * 20_000.0 / (after.codec_cpu - before.codec_cpu)).floor())
        })?;
        row(&format!("Groups that a core transcodes from G.711 to {name}"), "", per_core);
    }
    Ok(rows)
}

/// How many groups of 100 can talk at once, with no packet lost and 99% of them within 60 ms.
pub(crate) fn most_groups(server: &Pressel) -> anyhow::Result<u32> {
    let carries = |groups| {
        let outcome =
            server.load(&format!("--groups {groups} --members 100 --seconds 4 --burst 1"))?;
        let all_spoke = outcome.at("/floor/served") + 1.0 >= outcome.at("/floor/sent");
        let is_sound = outcome.lost("voice") == 0.0 && outcome.at("/voice/ms/p99") <= 60.0;
        anyhow::Ok(all_spoke && is_sound)
    };
    let (mut carried, mut failed) = (0, 32);
    while failed <= 200 && carries(failed)? {
        (carried, failed) = (failed, (2 * failed).min(201));
    }
    while failed - carried > 2 {
        let groups = u32::midpoint(carried, failed);
        *if carries(groups)? { &mut carried } else { &mut failed } = groups;
    }
    Ok(carried)
}
