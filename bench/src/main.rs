//! Measures the built server beside rtpengine, Kamailio and a bare loop. Linux only.
//!
//! It takes fixed ports on loopback, so `bench/run` gives it a network of its own.

mod capacity;
mod chart;
mod cluster;
mod faults;
mod figure;
mod latency;
mod memory;
mod overload;
mod page;
mod pressel;
mod process;
mod relay;
mod scale;
mod signalling;

use std::path::Path;

use clap::{Parser, ValueEnum};

use crate::figure::Row;

/// Measure Pressel beside its peers, and write the figures into docs/performance.md
#[derive(Parser)]
#[command(name = "bench/run")]
struct Options {
    /// What to measure [default: all]
    parts: Vec<Part>,
    /// Take fewer and shorter runs, and only print the figures
    #[arg(long)]
    quick: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    Relay,
    Signalling,
    Capacity,
    Latency,
    Overload,
    Memory,
    Scale,
    Cluster,
    Crashes,
    Flood,
    Soak,
}

/// How thoroughly to measure.
#[derive(Clone, Copy)]
struct Effort {
    is_quick: bool,
}

impl Effort {
    fn of<T>(self, full: T, quick: T) -> T {
        if self.is_quick { quick } else { full }
    }

    /// The outcomes of the runs that a median is taken of.
    fn runs<T>(self, run: impl FnMut() -> anyhow::Result<T>) -> anyhow::Result<Vec<T>> {
        std::iter::repeat_with(run).take(self.of(3, 1)).collect()
    }
}

fn main() -> anyhow::Result<()> {
    let Options { parts, quick } = Options::parse();
    rlimit::increase_nofile_limit(1 << 20)?;
    let (effort, docs) = (Effort { is_quick: quick }, Path::new("docs"));
    for part in if parts.is_empty() { Part::value_variants() } else { &parts } {
        let name = part.to_possible_value().map(|it| it.get_name().to_owned()).unwrap_or_default();
        eprintln!("Measuring: {name}");
        let rows: Vec<Row> = match part {
            Part::Relay => relay::measure(effort),
            Part::Signalling => signalling::measure(effort),
            Part::Capacity => capacity::measure(effort),
            Part::Latency => latency::measure(effort),
            Part::Overload => overload::measure(effort),
            Part::Memory => memory::measure(effort),
            Part::Scale => scale::measure(effort),
            Part::Cluster => cluster::measure(effort),
            Part::Crashes => faults::crashes::measure(effort),
            Part::Flood => faults::flood::measure(),
            Part::Soak => faults::soak::measure(effort),
        }?;
        println!("{}", page::table(&rows));
        if !quick {
            page::update(docs, &name, &rows)?;
        }
    }
    Ok(())
}
