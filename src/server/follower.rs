//! Takes what other nodes have changed from this node's copy into the running server.

use std::sync::Weak;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use crate::http::Shared;
use crate::store::Rows;
use crate::store::records::{FormerName, Record, SessionRecord, TokenRecord};

/// How long an edit that some node has left half made is waited for, before this one sees to it.
const PATIENCE: Duration = Duration::from_secs(2);

pub(super) fn start(shared: Weak<Shared>, copied: Receiver<Rows>) -> std::io::Result<()> {
    let follow = move || loop {
        let rows = match copied.recv_timeout(PATIENCE) {
            Err(RecvTimeoutError::Disconnected) => return,
            rows => rows.unwrap_or_default(),
        };
        let Some(shared) = shared.upgrade() else { return };
        for ((table, key), row) in rows {
            match table {
                TokenRecord::TABLE => shared.tokens.follow(key, read(row)),
                SessionRecord::TABLE => shared.sessions.follow(key, read(row)),
                FormerName::TABLE if let Some(former) = read(row) => {
                    _ = shared.core.ask_blocking(move |core| core.admin().give_up(&former));
                }
                _ => {}
            }
        }
        if let Err(denial) = shared.editor.follow() {
            tracing::error!("cannot take up the cluster's directory: {denial}");
        }
    };
    std::thread::Builder::new().name("follower".into()).spawn(follow).map(drop)
}

fn read<R: Record>(row: Option<Vec<u8>>) -> Option<R> {
    serde_json::from_slice(&row?).ok()
}
