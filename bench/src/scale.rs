//! What an operation costs with ten times the users, the groups, or the members of one group.

use crate::Effort;
use crate::figure::{Figure, Goal, Row};
use crate::pressel::{Outcome, Pressel};

const CALLS: &str = "--talking 0 --calls 1000";
/// So short that the floor is most of the work.
const TURNS: &str = "--talking 50 --burst 0.2";

pub(crate) fn measure(effort: Effort) -> anyhow::Result<Vec<Row>> {
    let compare = |towns: [&str; 2], loads: &[&str]| {
        let servers = [(0, towns[0]), (1, towns[1])].map(|(number, town)| {
            Pressel::start(number, town, &format!("[media]\nports = \"2{number}000-2{number}999\""))
        });
        let [small, large] = servers;
        let (small, large) = (small?, large?);
        let both = |load: &&str| {
            let options = |town| format!("{town} {load} --seconds 4");
            effort.runs(|| Ok([small.load(&options(towns[0]))?, large.load(&options(towns[1]))?]))
        };
        loads.iter().map(both).collect::<anyhow::Result<Vec<_>>>()
    };
    let users = compare(["--idle 10000", "--idle 100000"], &[CALLS])?;
    let groups =
        compare(["--groups 100 --members 2", "--groups 1000 --members 2"], &[CALLS, TURNS])?;
    let members = compare(["--groups 1 --members 100", "--groups 1 --members 1000"], &[CALLS])?;

    let call = |it: &Outcome| it.cpu() / it.at("/hang-ups/served");
    let turn = |it: &Outcome| it.cpu() / it.at("/floor/served");
    let registration =
        |it: &Outcome| (it.stages[1].cpu - it.stages[0].cpu) / it.at("/registrations/served");
    let row = |work: &str, runs: &[[Outcome; 2]], cost: &dyn Fn(&Outcome) -> f64| {
        let [small, large] =
            [0, 1].map(|at| Figure::new("µs", runs.iter().map(|it| cost(&it[at]))));
        Row::new(work, large, Goal::AtMost(1.3)).over("a tenth as many", small)
    };
    Ok(vec![
        row("A registration, with 100,000 users", &users[0], &registration),
        row("Joining and leaving, with 100,000 users", &users[0], &call),
        row("Joining and leaving, with 1,000 groups in calls", &groups[0], &call),
        row("A turn at the floor, with 1,000 groups in calls", &groups[1], &turn),
        row("Joining and leaving a call of 1,000", &members[0], &call),
    ])
}
