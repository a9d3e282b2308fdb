//! Lists the console's files for the binary to hold, and finds the tests that need outside files.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    find_outside_files();
    list_console()
}

/// Compiles in the tests that need files which are not ours to ship, when told where those are.
/// So they neither fail nor pass unrun on a machine without them.
fn find_outside_files() {
    for (name, variable) in [("schemas", "PRESSEL_INFO_SCHEMA"), ("captures", "PRESSEL_CAPTURES")] {
        println!("cargo::rustc-check-cfg=cfg({name})");
        println!("cargo::rerun-if-env-changed={variable}");
        if env::var_os(variable).is_some() {
            println!("cargo::rustc-cfg={name}");
        }
    }
}

/// Writes the table of names and contents that `src/http/console.rs` includes.
fn list_console() -> io::Result<()> {
    println!("cargo::rerun-if-changed=console");
    let mut names = Vec::new();
    walk(Path::new("console"), "", &mut names)?;
    names.sort();
    let rows = names.iter().map(|name| {
        let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/console/\", {name:?})");
        format!("({name:?}, include_bytes!({path})),\n")
    });
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    fs::write(out.join("console.rs"), format!("&[\n{}]", rows.collect::<String>()))
}

fn walk(folder: &Path, prefix: &str, names: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.file_type()?.is_dir() {
            walk(&entry.path(), &format!("{name}/"), names)?;
        } else if [".html", ".js", ".css", ".svg"].iter().any(|kind| name.ends_with(kind)) {
            names.push(name);
        }
    }
    Ok(())
}
