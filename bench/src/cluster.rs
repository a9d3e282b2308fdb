//! Three nodes and etcd: how soon a dead controller is replaced, and what each node spends on whom.

use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use nix::sys::signal::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::Effort;
use crate::faults::count;
use crate::faults::phones::{Conversation, PEER, Phone};
use crate::figure::{Figure, Goal, Row};
use crate::pressel::{Outcome, Pressel};
use crate::process::Process;

const NAMES: [&str; 3] = ["a", "b", "c"];

struct Cluster {
    nodes: Vec<Pressel>,
    _etcd: (Process, TempDir),
}

impl Cluster {
    /// As [`Pressel::start`].
    fn start(users: &str, more: &str) -> anyhow::Result<Self> {
        let folder = tempfile::tempdir()?;
        let mut etcd =
            Process::start(Command::new("etcd").current_dir(&folder), &folder.path().join("log"))?;
        etcd.await_words("ready to serve")?;
        let node = |(name, number)| {
            let cluster = format!("[cluster]\nnode = {name:?}\netcd = [\"http://127.0.0.1:2379\"]");
            Pressel::start(number, users, &format!("{more}\n{cluster}"))
        };
        let mut nodes = NAMES.into_iter().zip(0..).map(node).collect::<anyhow::Result<Vec<_>>>()?;
        for (node, own) in nodes.iter_mut().zip(NAMES) {
            let mut others = NAMES.into_iter().filter(|&name| name != own);
            others
                .try_for_each(|name| node.process.await_words(&format!(" linked node={name:?}")))?;
        }
        Ok(Self { nodes, _etcd: (etcd, folder) })
    }

    /// Each node's CPU time, in microseconds.
    fn cpu(&self) -> [f64; 3] {
        [0, 1, 2].map(|at| self.nodes[at].process.cpu())
    }

    /// Puts a load on the first node. Returns what each has spent meanwhile, and in how many seconds.
    fn load(&self, options: &str) -> anyhow::Result<(Outcome, [f64; 3], f64)> {
        let (before, start) = (self.cpu(), Instant::now());
        let (outcome, after) = (self.nodes[0].load(options)?, self.cpu());
        Ok((outcome, [0, 1, 2].map(|at| after[at] - before[at]), start.elapsed().as_secs_f64()))
    }
}

pub(crate) fn measure(effort: Effort) -> anyhow::Result<Vec<Row>> {
    let (mut rows, mut harmed) = (Vec::new(), 0);
    for (signal, fate) in [(Signal::SIGKILL, "killed"), (Signal::SIGSTOP, "frozen")] {
        let rounds =
            (0..effort.of(5, 1)).map(|_| take_over(signal)).collect::<anyhow::Result<Vec<_>>>()?;
        harmed += rounds.iter().filter(|(_, is_intact)| !is_intact).count();
        let waits = Figure::new("ms", rounds.into_iter().map(|(wait, _)| wait));
        rows.push(Row::new(
            format!("From a press to being heard, as the controlling node is {fate}"),
            waits,
            Goal::AtMost(5000.0),
        ));
    }
    rows.push(count(
        "Of those rounds, ones that changed the emergency or its initiators",
        harmed,
        Goal::AtMost(0.0),
    ));

    let seconds = effort.of(15, 3);
    let runs = effort.runs(|| Ok([listen(100, seconds)?, listen(1000, seconds)?]))?;
    let cpu =
        |size: usize, node: usize| Figure::new("% of a core", runs.iter().map(|it| it[size][node]));
    for (node, work, goal) in [
        (2, "A node's CPU with 1,000 listeners", Goal::None),
        (1, "That of a node with 100 in the same group", Goal::AtMost(1.3)),
        (0, "That of the talker's node, which has 100 too", Goal::AtMost(1.3)),
    ] {
        rows.push(Row::new(work, cpu(1, node), goal).over("100 on each", cpu(0, node)));
    }

    let town = "--groups 30 --members 3";
    for (work, load, served) in [
        ("joining and leaving", "--talking 0 --calls 200", "/hang-ups/served"),
        ("a turn at the floor", "--burst 0.2", "/floor/served"),
    ] {
        let runs = effort.runs(|| {
            let (outcome, cpu, _) =
                Cluster::start(town, "")?.load(&format!("{town} --seconds {seconds} {load}"))?;
            Ok([cpu[0], (cpu[1] + cpu[2]) / 2.0].map(|it| it / outcome.at(served)))
        })?;
        let [own, other] = [0, 1].map(|at| Figure::new("µs", runs.iter().map(|it| it[at])));
        rows.push(
            Row::new(format!("What {work} costs each other node"), other, Goal::None)
                .over("the user's own", own),
        );
    }
    Ok(rows)
}

/// Returns the milliseconds until the listener hears, and whether the emergency is as it was.
fn take_over(signal: Signal) -> anyhow::Result<(f64, bool)> {
    let users = ["talker", "listener", "first", "second"];
    let tables: String = users.iter().map(|name| format!("[[user]]\nname = {name:?}\n")).collect();
    let config = format!(
        "trusted-peers = [{PEER:?}]\n{tables}[[group]]\nname = \"talk\"\nkind = \"chat\"\nmembers = {users:?}"
    );
    let Cluster { nodes, _etcd } =
        Cluster::start("--groups 1 --members 2", &(config + "\n[floor]\nend-of-media = 1"))?;
    let _initiators = [Phone::new("first", nodes[0].port)?, Phone::new("second", nodes[1].port)?]
        .map(|phone| phone.call("emergency").map(|_| phone));
    // They say nothing and lose the floor, and the group is claimed.
    sleep(Duration::from_millis(3500));
    let listed = nodes[0].ask("GET nodes", &Value::Null)?;
    let doomed = (0..3)
        .find(|&at| listed["items"][at]["controls"] == json!(["talk"]))
        .context("no controller")?;
    let others = [1, 2].map(|step| &nodes[(doomed + step) % 3]);
    let mut talk = Conversation::start("talk", others.map(|node| node.port))?;
    ensure!(
        talk.go_on(Duration::from_millis(fastrand::u64(100..600))).is_none(),
        "the talker is heard too soon"
    );

    let start = Instant::now();
    nodes[doomed].process.signal(signal);
    talk.press()?;
    let heard = talk.go_on(Duration::from_secs(6));
    let is_intact = |node: &&Pressel| {
        node.ask("GET groups/talk", &Value::Null)
            .is_ok_and(|it| it["initiators"] == json!(["first", "second"]))
    };
    Ok((
        heard.map_or(f64::INFINITY, |at| (at - start).as_secs_f64() * 1000.0),
        others.iter().all(is_intact),
    ))
}

/// Each node's share of a core while one group talks, with this many listeners on the third.
fn listen(on_third: usize, seconds: u32) -> anyhow::Result<[f64; 3]> {
    let cluster = Cluster::start("--groups 1 --members 1000", "")?;
    let listeners = |at: usize, count: usize| {
        let mut load = cluster.nodes[at]
            .load_beside(&format!("--groups 1 --members {count} --talking 0 --seconds 86400"))?;
        load.await_words("Load").map(|()| load)
    };
    let _listeners = [listeners(1, 100)?, listeners(2, on_third)?];
    let (_, cpu, seconds) =
        cluster.load(&format!("--groups 1 --members 100 --seconds {seconds} --burst 5"))?;
    Ok(cpu.map(|microseconds| microseconds / seconds / 1e4))
}
