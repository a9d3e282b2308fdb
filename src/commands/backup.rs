//! `pressel backup` and `pressel restore`.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek};
use std::path::PathBuf;

use anyhow::{Context, bail};
use serde_json::json;

use super::connection::{Connection, Reached};
use super::new_file::NewFile;
use super::output::{Output, count, printable, progress};
use crate::config::{Config, DEFAULT_FILE};
use crate::store::{Backup, BackupError, Restored, Store, StoreError};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The file to write. Only its owner can read it
    file: PathBuf,
    #[command(flatten)]
    connection: Connection,
}

#[derive(clap::Args)]
pub(crate) struct RestoreOptions {
    /// A file that `pressel backup` wrote
    file: PathBuf,
    /// The server's config file, which leads to its data folder
    #[arg(long, short, value_name = "FILE", env = "PRESSEL_CONFIG", default_value = DEFAULT_FILE)]
    config: PathBuf,
    #[command(flatten)]
    output: Output,
}

pub(crate) fn run(Options { file, connection }: &Options) -> anyhow::Result<()> {
    let there = File::open(file).ok().filter(|it| it.metadata().is_ok_and(|it| it.len() > 0));
    if let Some(Err(BackupError::Foreign)) = there.map(Backup::check) {
        bail!("{} is there already, and is not a backup. Give another name", file.display());
    }
    let (server, mut new) = (connection.reach()?, NewFile::create(file)?);
    let bar = progress("Backing up", None);
    let copied = match server {
        Reached::Running(client) => {
            let mut body = client.download("backup").context("cannot make a backup")?;
            io::copy(&mut body, &mut bar.wrap_write(&new.file)).map(drop).map_err(Into::into)
        }
        Reached::Stopped { store, domain } => {
            store.back_up(&domain, BufWriter::new(bar.wrap_write(&new.file)))
        }
    };
    let bytes = new.file.stream_position()?;
    let checked = copied.and_then(|()| Backup::check(BufReader::new(&new.file)));
    let label = checked.context("the backup was not finished, and is not kept")?.label;
    new.keep()?;
    drop(bar);
    let summary =
        json!({"file": file, "bytes": bytes, "format": label.format, "created": label.created});
    connection.output.show(&summary, || {
        let (file, size) = (file.display(), indicatif::HumanBytes(bytes));
        format!(
            "Wrote {file}: {size}, format {}. Guard it as you would every user's password.\n\
             Recordings and the config file are not in it: copy those yourself.\n",
            label.format
        )
    })
}

pub(crate) fn restore(
    RestoreOptions { file, config, output }: &RestoreOptions,
) -> anyhow::Result<()> {
    let failed = || format!("{} was not restored, and nothing has changed", file.display());
    let server = Config::load(config)?.server;
    let source = File::open(file).with_context(failed)?;
    // It is read twice: to check it, and to unpack it.
    let bar = progress("Restoring", Some(2 * source.metadata()?.len()));
    let mut backup = Backup::check(BufReader::new(bar.wrap_read(source))).with_context(failed)?;
    let restored = match Store::restore(&server.data_dir, &mut backup) {
        Err(BackupError::Store(StoreError::InUse)) => {
            bail!("{}: the server is running. Stop it, restore, and start it again", failed())
        }
        outcome => outcome.with_context(failed)?,
    };
    bar.finish_and_clear();

    let label = &backup.label;
    let mut warnings = Vec::from_iter(restored.unreadable.iter().map(|cause| {
        format!("an emergency or alert raised since the backup may be lost, so ask on the air. The old store could not be read: {cause}")
    }));
    if !label.domain.is_empty() && label.domain != server.domain {
        let (then, now) = (&label.domain, &server.domain);
        warnings.push(format!(
            "the backup's passwords work only in the domain {then}, and the config has {now}"
        ));
    }
    warnings.iter().for_each(|warning| eprintln!("pressel: warning: {}", printable(warning)));
    output.show(&restored, || describe(&restored, &label.created))
}

fn describe(restored: &Restored, created: &str) -> String {
    let (users, groups) = (count(restored.users, "user"), count(restored.groups, "group"));
    let conditions = restored.conditions.iter().map(|it| {
        let (condition, initiators) = (it.condition.class().name(), it.initiators.join(", "));
        format!("An {condition} stands on {}, raised by {initiators}.", it.group)
    });
    let alerts = restored
        .alerts
        .iter()
        .map(|it| format!("An alert stands from {} to {}.", it.sender, it.target));
    let kept = restored
        .replaced
        .iter()
        .map(|it| format!("The store that was there is kept as {}.", it.display()));
    let first = format!("Restored {users} and {groups} as of {created}.");
    let last = "Passwords and tokens are as they were then. Start the server.".into();
    let lines = [first].into_iter().chain(conditions).chain(alerts).chain(kept).chain([last]);
    lines.map(|line| printable(&line) + "\n").collect()
}
