//! `pressel completions`.

use super::output::write;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The shell that is to run the script
    shell: clap_complete::Shell,
}

pub(crate) fn run(options: &Options, mut command: clap::Command) -> anyhow::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(options.shell, &mut command, "pressel", &mut script);
    write(&String::from_utf8(script)?)
}
