//! `pressel migrate`.

use std::path::PathBuf;

use anyhow::{Context, ensure};

use super::output::{Output, count};
use crate::cluster;
use crate::config::{Config, DEFAULT_FILE};
use crate::store::Store;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The server's config file, with [cluster] added
    #[arg(long, short, value_name = "FILE", env = "PRESSEL_CONFIG", default_value = DEFAULT_FILE)]
    config: PathBuf,
    /// Put its users and groups in place of any that the cluster has by the same names
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    output: Output,
}

pub(crate) fn run(Options { config, replace, output }: &Options) -> anyhow::Result<()> {
    let config = Config::load(config)?;
    let folder = &config.server.data_dir;
    ensure!(
        Store::exists_in(folder),
        "{} has no store to move. A new node needs only `pressel serve`",
        folder.display()
    );
    let store = Store::open(folder)
        .with_context(|| format!("cannot use the store in {}", folder.display()))?;
    let moved = cluster::migrate(&config, &store, *replace)?;
    output.show(&moved, || {
        format!(
            "Moved {} and {} into the cluster. Conditions and alerts that stand: {}.\nStart this node with `pressel serve`.\n",
            count(moved.users, "user"),
            count(moved.groups, "group"),
            moved.emergencies,
        )
    })
}
