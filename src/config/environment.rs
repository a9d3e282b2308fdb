//! The two settings that differ between containers which share one file.

use super::{Config, Fault};

/// Takes the place of `[advertise] host`.
pub(super) const ADVERTISE: &str = "PRESSEL_ADVERTISE";
/// Takes the place of `[cluster] node`.
const NODE: &str = "PRESSEL_NODE";

pub(super) fn get(variable: &str) -> Option<String> {
    std::env::var(variable).ok().filter(|value| !value.is_empty())
}

pub(super) fn apply(config: &mut Config) -> Vec<Fault> {
    if let Some((cluster, node)) = config.cluster.as_mut().zip(get(NODE)) {
        cluster.node = node;
    }
    let wrong = get(ADVERTISE).and_then(|host| config.advertise.set_host(host).err());
    let fault =
        |why| Fault { path: "advertise.host".into(), message: format!("{ADVERTISE}: {why}") };
    wrong.map(fault).into_iter().collect()
}
