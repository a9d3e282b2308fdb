//! `pressel import` and `pressel export`. The server reads and writes the CSV.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};
use serde_json::json;

use super::client::{Refusal, query};
use super::connection::Connection;
use super::new_file::NewFile;
use super::output::{Output, count, printable, progress, table, words, write};
use crate::directory::Mistake;
use crate::sheet::{self, Action, MAX_BYTES, Report, RowReport, Separator};

/// How many added users are listed. Every change to a user who was there is.
const MAX_ADDED_SHOWN: usize = 50;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// A CSV file with a row for each user, or - for standard input
    file: PathBuf,
    /// Check the file and show what it would change, but change nothing
    #[arg(long)]
    dry_run: bool,
    /// Add the groups that the file names and the server lacks
    #[arg(long)]
    add_groups: bool,
    /// The file's code page, such as windows-1250, if it is not in UTF-8 or UTF-16
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Write the passwords that are made up to this new file, and not to the screen
    #[arg(long, value_name = "FILE")]
    passwords: Option<PathBuf>,
    #[command(flatten)]
    connection: Connection,
}

#[derive(clap::Args)]
pub(crate) struct ExportOptions {
    /// The file to write [default: standard output]
    file: Option<PathBuf>,
    /// Where the decimal mark is a comma, spreadsheets expect semicolons
    #[arg(long, value_enum, default_value_t)]
    separator: Separator,
    #[command(flatten)]
    connection: Connection,
}

pub(crate) fn run(options: &Options) -> anyhow::Result<()> {
    let Options { file, dry_run, add_groups, encoding, passwords, connection } = options;
    let bytes = read(file).with_context(|| format!("cannot read {}", file.display()))?;
    let client = connection.client()?;
    // Opened first: once the users are added, their passwords cannot be asked for again.
    let vault = passwords.as_deref().filter(|_| !dry_run).map(|name| {
        ensure!(
            !name.exists(),
            "{} may hold the only copy of some passwords. Give a new name",
            name.display()
        );
        Ok((name, NewFile::create(name)?))
    });
    let vault = vault.transpose()?;

    let flags = [("dry-run", *dry_run), ("add-groups", *add_groups)].into_iter().filter(|it| it.1);
    let terms =
        flags.map(|(key, _)| (key, "true")).chain(encoding.as_deref().map(|it| ("encoding", it)));
    let bar = progress(if *dry_run { "Checking" } else { "Importing" }, Some(bytes.len() as u64));
    let answer =
        client.upload_csv(&format!("import?{}", query(terms)), &mut bar.wrap_read(&*bytes));
    drop(bar);
    let mut report: Report = answer.map_err(|error| explain(error, file, &connection.output))?;

    let saved = vault.map_or(Ok(()), |(name, vault)| save_passwords(&mut report, name, vault));
    connection.output.show(&report, || describe(&report))?;
    saved.context("the file was imported, and the passwords are shown above")
}

fn read(file: &Path) -> anyhow::Result<Vec<u8>> {
    let source: Box<dyn Read> =
        if file == "-" { Box::new(io::stdin()) } else { Box::new(File::open(file)?) };
    let mut bytes = Vec::new();
    source.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= MAX_BYTES, "it has over {} MiB. Split it", MAX_BYTES >> 20);
    Ok(bytes)
}

/// Lists each mistake as a compiler would, so that an editor can go to its line.
fn explain(error: anyhow::Error, file: &Path, output: &Output) -> anyhow::Error {
    let Some(Refusal { errors, .. }) =
        error.downcast_ref().filter(|it: &&Refusal| !it.errors.is_empty())
    else {
        return error;
    };
    if output.json {
        _ = output.show(&json!({"applied": false, "errors": errors}), String::new);
    }
    let lines = errors.iter().map(|Mistake { line, field, message, .. }| {
        let line = line.map(|line| format!(":{line}")).unwrap_or_default();
        format!("\n{}{line}: {field}: {}", file.display(), printable(message))
    });
    anyhow!(
        "nothing was imported, because of {}:{}",
        count(errors.len(), "mistake"),
        String::from_iter(lines)
    )
}

fn made_up(report: &Report) -> impl Iterator<Item = [String; 2]> {
    report.users.iter().filter_map(|user| Some([user.name.clone(), user.password.clone()?]))
}

/// Moves them from `report` to a file that can itself be imported.
fn save_passwords(report: &mut Report, name: &Path, mut vault: NewFile) -> anyhow::Result<()> {
    let rows = Vec::from_iter(made_up(report).map(|row| sheet::line(row, Separator::Comma)));
    if !rows.is_empty() {
        let header = sheet::line(["name", "password"], Separator::Comma);
        vault.file.write_all((header + &rows.concat()).as_bytes())?;
        vault.keep()?;
        report.users.iter_mut().for_each(|user| user.password = None);
        report.notes.push(format!(
            "Wrote {} to {}.",
            count(rows.len(), "new password"),
            name.display()
        ));
    }
    Ok(())
}

fn describe(report: &Report) -> String {
    let (added, changed): (Vec<_>, Vec<_>) =
        report.users.iter().partition(|it| it.action == Action::Add);
    let shown = changed.iter().chain(added.iter().take(MAX_ADDED_SHOWN));
    let mut text = table(&Vec::from_iter(shown.map(|user| row(user))));
    if added.len() > MAX_ADDED_SHOWN {
        text +=
            &format!("  and {} more to add, which --json lists\n", added.len() - MAX_ADDED_SHOWN);
    }
    let passwords = Vec::from_iter(made_up(report));
    if !passwords.is_empty() {
        text += &format!("New passwords, which cannot be shown again:\n{}", table(&passwords));
    }
    text.extend(report.notes.iter().map(|note| printable(note) + "\n"));
    let (add, change, end) = match report.applied {
        true => ("Added", "changed", ""),
        false => ("Would add", "change", " Nothing has changed."),
    };
    if let groups @ [_, ..] = &report.added_groups[..] {
        text += &format!("{add} {}: {}.\n", count(groups.len(), "group"), words(&json!(groups)));
    }
    let (added, changed, same) = (count(added.len(), "user"), changed.len(), report.unchanged);
    text + &format!("{add} {added} and {change} {changed}, with {same} unchanged.{end}\n")
}

fn row(user: &RowReport) -> [String; 4] {
    let changes = user.changes.iter().map(|it| match user.action {
        _ if it.key == "password" => format!("password {}", it.to),
        Action::Add => format!("{} \"{}\"", it.key, it.to),
        Action::Change => format!("{} \"{}\" -> \"{}\"", it.key, it.from, it.to),
    });
    let (line, action) = (format!("line {}", user.line), words(&json!(user.action)));
    [line, action, user.name.clone(), Vec::from_iter(changes).join(", ")]
}

pub(crate) fn export(
    ExportOptions { file, separator, connection }: &ExportOptions,
) -> anyhow::Result<()> {
    let (client, bar, mut text) =
        (connection.client()?, progress("Exporting", None), String::new());
    let body = client.download(&format!("export?separator={}", words(&json!(separator))))?;
    bar.wrap_read(body).read_to_string(&mut text)?;
    drop(bar);
    match file.as_deref().filter(|&file| file != "-") {
        Some(file) => {
            let mut new = NewFile::create(file)?;
            new.file.write_all(text.as_bytes())?;
            new.keep()?;
            connection
                .output
                .show(&json!({"file": file}), || format!("Wrote {}.\n", file.display()))
        }
        None if connection.output.json || io::stdout().is_terminal() => connection
            .output
            .show(&json!({"csv": text}), || text.trim_start_matches('\u{feff}').into()),
        None => write(&text),
    }
}
