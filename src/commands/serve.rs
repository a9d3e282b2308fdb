//! `pressel serve`.

use std::path::{Path, PathBuf};

use anyhow::Context;
use tracing::level_filters::LevelFilter;

use super::local_access::LocalAccess;
use super::logging::Logging;
use super::signals::{HangUps, server_stop};
use super::welcome::Welcome;
use crate::config::{Config, DEFAULT_FILE, starter};
use crate::server::{Server, Start};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The config file [default: pressel.toml, written if it is not there]
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// How much to log: off, error, warn, info or debug
    #[arg(long, value_name = "LEVEL", env = "PRESSEL_LOG", default_value = "info")]
    log: LevelFilter,
}

pub(crate) fn run(options: &Options) -> anyhow::Result<()> {
    let file = options.config.as_deref().unwrap_or(Path::new(DEFAULT_FILE));
    let is_new = options.config.is_none() && !file.exists();
    let context = || {
        format!(
            "cannot write a starter {DEFAULT_FILE} here. Run pressel in a folder that you may write to"
        )
    };
    let passwords = is_new.then(|| starter::write(file)).transpose().with_context(context)?;
    let config = Config::load(file)?;
    let _logging = Logging::start(options.log)?;
    crate::allocator::keep_trim()?;

    let folder = config.server.data_dir.clone();
    let welcome = Welcome::new(&config, file, passwords);
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let (stop, hang_ups) = (server_stop()?, HangUps::listen()?);
        let server = Server::bind(Start::from_disk(config, file)?).await?;
        let access = LocalAccess::new(server.http(), server.local_token());
        if let Err(error) = access.save(&folder) {
            let folder = folder.display();
            tracing::error!("cannot write to {folder}, so commands need --url and --user: {error}");
        }
        super::output::print(&welcome.text(server.sip(), &access.url));
        tokio::spawn(hang_ups.on_each(server.reloader()));
        server.run(stop).await
    })
}

/// `pressel starter`.
pub(crate) fn print_starter() -> anyhow::Result<()> {
    super::output::write(&starter::text().0)
}
