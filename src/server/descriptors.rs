//! Shares out the files that the process may have open, so that connections, which anyone can
//! make, never take those that an emergency's media ports and the store need.

use crate::config::Config;

/// For the store, recordings, listeners, connections to peers and the runtimes.
const SPARE: usize = 128;
/// More than any control room and its scripts use.
const MAX_HTTP: usize = 4096;
const MAX_SIP: usize = 16_384;

/// How many connections each listener may hold, and SIP may open to devices.
#[derive(Clone, Copy)]
pub(super) struct Shares {
    pub(super) sip: usize,
    pub(super) http: usize,
}

impl Shares {
    /// Raises the limit as far as the system allows.
    pub(super) fn new(config: &Config) -> Self {
        let limit = rlimit::increase_nofile_limit(1 << 20).unwrap_or(1024) as usize;
        let versions = 1 + usize::from(config.media.second_address(&config.sip).is_some());
        let media = (config.media.ports.0.len() * versions).min(limit / 2);
        let left = limit.saturating_sub(media + SPARE);
        let streams =
            config.sip.listen.iter().filter(|it| it.transport != pressel_sip::Transport::Udp);
        let share = |of: usize, listeners: usize, most| (of / listeners.max(1)).clamp(1, most);
        Self {
            sip: share(left * 3 / 4, streams.count() + 1, MAX_SIP),
            http: share(left / 4, 1 + usize::from(config.https.is_some()), MAX_HTTP),
        }
    }
}
