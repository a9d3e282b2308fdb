//! How commands on the server's machine find its API: by a file that it leaves in its data folder.

use std::io::{self, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;

use serde::{Deserialize, Serialize};

const FILE: &str = "local-access.json";

#[derive(Serialize, Deserialize)]
pub(super) struct LocalAccess {
    pub(super) url: String,
    /// New at each start.
    pub(super) token: String,
}

impl LocalAccess {
    pub(super) fn new(mut http: SocketAddr, token: &str) -> Self {
        match http.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => http.set_ip(Ipv4Addr::LOCALHOST.into()),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => http.set_ip(Ipv6Addr::LOCALHOST.into()),
            _ => {}
        }
        Self { url: format!("http://{http}"), token: token.into() }
    }

    pub(super) fn save(&self, folder: &Path) -> io::Result<()> {
        let mut file =
            crate::private_file::options().create(true).truncate(true).open(folder.join(FILE))?;
        file.write_all(&serde_json::to_vec(self)?)
    }

    pub(super) fn load(folder: &Path) -> io::Result<Self> {
        Ok(serde_json::from_slice(&std::fs::read(folder.join(FILE))?)?)
    }
}
