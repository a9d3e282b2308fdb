//! `pressel load`: many MCPTT radios in one thread, and how long each of them had to wait.
//!
//! The load is open-loop: everything is sent when its time has come, whether or not the server has
//! answered what went before. Arrivals are timed by the kernel, so a listener's socket can be left
//! unread for a while, and the generator takes little of the machine that it measures.

#[cfg(target_os = "linux")]
mod agent;
#[cfg(target_os = "linux")]
mod drill;
#[cfg(target_os = "linux")]
mod emergencies;
#[cfg(target_os = "linux")]
mod network;
#[cfg(target_os = "linux")]
mod report;
mod town;
#[cfg(target_os = "linux")]
mod turns;
#[cfg(target_os = "linux")]
mod voice;

use std::net::SocketAddr;
use std::time::Duration;

use self::town::Town;
use crate::commands::output::{self, Output};

#[derive(clap::Args)]
#[command(after_help = "The server must have the users that the load needs:
  pressel load --groups 20 --members 50 --print-config > load.toml
  pressel serve --config load.toml &
  pressel load --groups 20 --members 50")]
pub(crate) struct Options {
    /// Where the server takes SIP over UDP
    #[arg(long, default_value = "127.0.0.1:5060", value_name = "IP:PORT")]
    server: SocketAddr,
    #[command(flatten)]
    town: Town,
    /// Print a server's config with these users and groups, and send nothing
    #[arg(long)]
    print_config: bool,
    /// How long the load lasts, once all the radios have joined
    #[arg(long, default_value = "10", value_parser = seconds, help_heading = "Load")]
    seconds: Duration,
    /// In how many of the groups someone is always talking [default: all]
    #[arg(long, value_name = "GROUPS", help_heading = "Load")]
    talking: Option<u32>,
    /// How long each talker has the floor
    #[arg(long, default_value = "2", value_name = "SECONDS", value_parser = seconds, help_heading = "Load")]
    burst: Duration,
    /// Emergency calls to the first group. Each cuts off its talker, speaks for 200 ms, and cancels
    #[arg(long, default_value = "0", value_name = "PER-SECOND", value_parser = rate, help_heading = "Load")]
    emergencies: f64,
    /// Further radios that join a group's call and leave it
    #[arg(long, default_value = "0", value_name = "PER-SECOND", value_parser = rate, help_heading = "Load")]
    calls: f64,
    /// Have each of those wait until it hears the talker, and time that
    #[arg(long, help_heading = "Load")]
    late_entry: bool,
    /// Emergency calls with a wrong password, or by users who lack the right
    #[arg(long, default_value = "0", value_name = "PER-SECOND", value_parser = rate, help_heading = "Load")]
    false_claims: f64,
    /// A UDP echo, to be timed beside each Floor Request
    #[arg(long, value_name = "IP:PORT", help_heading = "Load")]
    echo: Option<SocketAddr>,
    #[command(flatten)]
    output: Output,
}

pub(crate) fn run(options: &Options) -> anyhow::Result<()> {
    options.town.check()?;
    if options.print_config {
        return output::write(&options.town.config(options.server));
    }
    measure(options)
}

#[cfg(target_os = "linux")]
fn measure(options: &Options) -> anyhow::Result<()> {
    let (town, wants_a_group) = (&options.town, options.calls + options.false_claims > 0.0);
    anyhow::ensure!(
        town.groups > 0 || !(wants_a_group || options.emergencies > 0.0),
        "calls and emergencies need a group to go to. Give --groups 1 or more"
    );
    anyhow::ensure!(
        options.emergencies <= emergencies::MAX_RATE,
        "one emergency has to be over before the next. Give --emergencies {} or less",
        emergencies::MAX_RATE
    );
    let report = drill::run(options)?;
    options.output.show(&report, || report.to_string())
}

#[cfg(not(target_os = "linux"))]
fn measure(_: &Options) -> anyhow::Result<()> {
    anyhow::bail!("pressel load needs Linux, whose kernel times the packets. The server need not")
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|it| (0.2..=86_400.0).contains(it));
    seconds.map(Duration::from_secs_f64).ok_or_else(|| "give 0.2 to 86400 seconds".into())
}

fn rate(text: &str) -> Result<f64, String> {
    let rate = text.parse().ok().filter(|&it| it == 0.0 || (0.001..=1e6).contains(&it));
    rate.ok_or_else(|| "give 0, or a number from 0.001 to 1000000".into())
}
