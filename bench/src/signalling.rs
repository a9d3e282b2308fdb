//! CPU time for each call and registration under SIPp, with Kamailio under the same at the same time.

use std::path::Path;
use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::ensure;
use tempfile::TempDir;

use crate::Effort;
use crate::figure::{Figure, Goal, Row};
use crate::pressel::Pressel;
use crate::process::Process;

/// In a second.
const RATE: u32 = 500;
/// As many as `users.csv` has.
const USERS: &str = "--groups 1 --members 10000";
const TRUSTING: &str = "trusted-peers = [\"127.0.0.1\"]\nnext-hop = \"udp:127.0.0.1:5080\"";
const KAMAILIO: u16 = 5070;

/// A server, its port, and the scenario and options of the SIPp that loads it.
type Contender<'a> = (&'a Process, u16, &'a str);

pub(crate) fn measure(effort: Effort) -> anyhow::Result<Vec<Row>> {
    let stage = Stage { effort, folder: tempfile::tempdir()? };
    let mut rows = Vec::new();
    let proxied = "proxy-call.xml -s pbx -d 1000";
    for (work, scenario, goal) in [
        ("A proxied call", proxied, 0.5),
        ("Joining and leaving a group call", "join.xml -inf users.csv -s load-0 -d 1000 -aa", 1.0),
    ] {
        let _next_hops = [5080, 5081].map(|port| stage.sipp(port, "proxy-answer.xml"));
        let (pressel, kamailio) =
            (Pressel::start(0, USERS, TRUSTING)?, stage.kamailio(KAMAILIO, "proxy.cfg", &[])?);
        let [ours, theirs] = stage.compare([
            (&pressel.process, pressel.port, scenario),
            (&kamailio, KAMAILIO, proxied),
        ])?;
        rows.push(Row::new(work, ours, Goal::AtMost(goal)).over("Kamailio, proxying", theirs));
    }

    let (pressel, scenario) = (Pressel::start(0, USERS, "")?, "register.xml -inf users.csv");
    let storing = stage.kamailio(KAMAILIO, "registrar.cfg", &["-A", &stage.database()?])?;
    let forgetful = stage.kamailio(KAMAILIO + 1, "registrar.cfg", &[])?;
    let [ours, storing, forgetful] = stage.compare([
        (&pressel.process, pressel.port, scenario),
        (&storing, KAMAILIO, scenario),
        (&forgetful, KAMAILIO + 1, scenario),
    ])?;
    let row = || Row::new("A registration with digest", ours.clone(), Goal::AtMost(0.5));
    rows.push(row().over("Kamailio with SQLite", storing));
    rows.push(row().over("Kamailio, storing nothing", forgetful));
    Ok(rows)
}

struct Stage {
    effort: Effort,
    folder: TempDir,
}

impl Stage {
    /// Every call must succeed. A transaction lasts 32 s, so only after that is the load steady.
    fn compare<const N: usize>(&self, all: [Contender<'_>; N]) -> anyhow::Result<[Figure; N]> {
        let (warm_up, windows, window) = self.effort.of((34, 5, 6), (3, 3, 3));
        let calls = RATE * (warm_up + windows * window + 1);
        let start = |(&(_, port, scenario), own): (&Contender<'_>, u16)| {
            let options =
                format!("{scenario} 127.0.0.1:{port} -r {RATE} -rp 1000 -m {calls} -l 5000");
            self.sipp(own, &options)
        };
        let callers = all.iter().zip(5090..).map(start).collect::<anyhow::Result<Vec<_>>>()?;
        sleep(Duration::from_secs(warm_up.into()));
        let mut samples = Vec::new();
        for _ in 0..windows {
            let (start, before) = (Instant::now(), all.map(|(server, ..)| server.cpu()));
            sleep(Duration::from_secs(window.into()));
            let calls = start.elapsed().as_secs_f64() * f64::from(RATE);
            samples
                .push(std::array::from_fn::<_, N, _>(|at| (all[at].0.cpu() - before[at]) / calls));
        }
        let end = Instant::now();
        callers.into_iter().try_for_each(|mut sipp| sipp.await_success())?;
        ensure!(end.elapsed() < Duration::from_secs(3), "SIPp has not kept up its rate");
        Ok(std::array::from_fn(|at| Figure::new("µs", samples.iter().map(|it| it[at]))))
    }

    fn sipp(&self, port: u16, options: &str) -> anyhow::Result<Process> {
        let mut command = Command::new("sipp");
        command.args([
            "-i",
            "127.0.0.1",
            "-p",
            &port.to_string(),
            "-buff_size",
            "4000000",
            "-nostdin",
        ]);
        command.args(["-mp", &(30_000 + port % 100 * 4).to_string(), "-sf"]);
        command.args(options.split_whitespace()).current_dir("sip-scenarios/load");
        let mut sipp =
            Process::start(&mut command, &self.folder.path().join(format!("sipp-{port}")))?;
        sipp.await_port(port).map(|()| sipp)
    }

    fn kamailio(&self, port: u16, config: &str, options: &[&str]) -> anyhow::Result<Process> {
        let mut command = Command::new("kamailio");
        command.args(["-DD", "-E", "-m", "1024", "-l", &format!("udp:127.0.0.1:{port}")]);
        command.arg("-Y").arg(self.folder.path()).args(options);
        command.arg("-f").arg(Path::new("bench/peers").join(config).canonicalize()?);
        let log = self.folder.path().join(format!("kamailio-{port}"));
        let mut kamailio = Process::start(&mut command, &log)?;
        kamailio.await_port(port).map(|()| kamailio)
    }

    /// Makes Kamailio's tables, with the same users. Returns the definition that names them.
    fn database(&self) -> anyhow::Result<String> {
        let file = self.folder.path().join("kamailio.db");
        let tables = ["standard", "auth_db", "usrloc"];
        let mut sqlite = Command::new("sqlite3");
        sqlite.arg(&file).arg("pragma journal_mode = wal");
        sqlite
            .args(tables.map(|it| format!(".read /usr/share/kamailio/db_sqlite/{it}-create.sql")));
        sqlite.arg(
            "insert into subscriber (username, domain, password) \
             select 'load-radio-' || value, 'ptt.test', 'load' from generate_series(0, 9999)",
        );
        Process::start(&mut sqlite, &self.folder.path().join("sqlite"))?.await_success()?;
        Ok(format!("DATABASE=\"sqlite:///{}\"", file.display()))
    }
}
