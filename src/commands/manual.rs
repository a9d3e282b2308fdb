//! `pressel manual`.

use clap_mangen::Man;

use super::output::write;

/// One page, with a section for each command.
pub(crate) fn run(mut command: clap::Command) -> anyhow::Result<()> {
    command.build();
    let (man, mut page) = (Man::new(command.clone()), Vec::new());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_description_section(&mut page)?;
    page.extend(b".SH COMMANDS\n");
    describe(&command, &mut page)?;
    page.extend(
        b".SH SEE ALSO\nThe manual, which Debian's package puts in /usr/share/doc/pressel.\n",
    );
    write(&String::from_utf8(page)?)
}

fn describe(parent: &clap::Command, page: &mut Vec<u8>) -> anyhow::Result<()> {
    for command in parent.get_subcommands().filter(|it| it.get_name() != "help") {
        let (man, mut part) = (Man::new(command.clone()), Vec::new());
        man.render_description_section(&mut part)?;
        man.render_options_section(&mut part)?;
        page.extend(format!(".SS \"{}\"\n", command.get_bin_name().unwrap_or_default()).bytes());
        let lines = part.split_inclusive(|&byte| byte == b'\n');
        page.extend(lines.filter(|line| !line.starts_with(b".SH")).flatten());
        describe(command, page)?;
    }
    Ok(())
}
