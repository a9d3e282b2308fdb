//! Where a server keeps its data, from a config that may have gained a mistake since it started.

use std::path::Path;

use super::sections::Server;
use super::text;

/// `[server]`'s `domain` and `data-dir`. Each line is read by itself, so no other line's mistake
/// matters.
pub(crate) fn salvage(file: &Path) -> std::io::Result<Server> {
    let bytes = std::fs::read(file)?;
    let text = text::decode(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into());
    let value = |key: &str| {
        text.lines().filter(|line| line.contains(key)).find_map(|line| {
            let table = line.parse::<toml::Table>().ok()?;
            let value = table.get(key).or_else(|| table.get("server")?.get(key))?;
            value.as_str().map(String::from)
        })
    };
    let mut server = Server::default();
    server.domain = value("domain").unwrap_or(server.domain);
    let data_dir = value("data-dir").map_or(server.data_dir, Into::into);
    server.data_dir = file.with_file_name("").join(data_dir);
    Ok(server)
}
