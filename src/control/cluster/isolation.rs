//! Tells this node's users when their calls may not reach everyone, and when they do again.

use std::time::{Duration, Instant};

use pressel_arbiter::{DeviceId, Recipient};

use crate::control::console::protocol::Report;
use crate::control::context::Context;
use crate::control::{Control, effects};

/// By this long after its lease has run out, a node that has died is no longer a member.
const MARGIN: Duration = Duration::from_secs(2);
/// Texts in one go: about a millisecond of work.
const SLICE: usize = 16;

#[derive(Default)]
pub(super) struct Isolation {
    pub(super) stands: bool,
    /// Since when there has been a member that cannot be reached.
    lacking_since: Option<Instant>,
    untold: Vec<Recipient>,
}

impl Isolation {
    pub(super) fn has_news(&self) -> bool {
        !self.untold.is_empty()
    }
}

/// A node that has lost etcd but reaches every other still serves everyone, and is not isolated.
pub(super) fn review(Control { cx, registrar, legs, consoles, .. }: &mut Control) -> Option<()> {
    let (cluster, lease) = (cx.cluster.as_mut()?, cx.config.cluster.as_ref()?.lease.0);
    let lacks =
        cluster.unlinked().next().is_some() || (!cluster.has_etcd && cluster.peers.is_empty());
    let isolation = &mut cluster.isolation;
    isolation.lacking_since = lacks.then(|| isolation.lacking_since.unwrap_or(cx.now));
    let is_sure = |since| isolation.stands || !cluster.has_etcd || since + lease + MARGIN <= cx.now;
    let stands = isolation.lacking_since.is_some_and(is_sure);
    if std::mem::replace(&mut isolation.stands, stands) == stands {
        return None;
    }
    match stands {
        true => tracing::error!("this node is isolated. It goes on serving its own users"),
        false => tracing::info!("this node is no longer isolated"),
    }
    let unregistered =
        legs.all().filter(|leg| leg.device.is_none()).map(|leg| Recipient::Leg(leg.id));
    isolation.untold = registrar.devices().map(Recipient::Device).chain(unregistered).collect();
    cx.effects
        .consoles
        .extend(consoles.devices().map(|it| (it, Report::Isolated { isolated: stands })));
    Some(())
}

/// A device has come, which may have to be told.
pub(in crate::control) fn greet(cx: &mut Context, device: DeviceId) {
    if let Some(cluster) = cx.cluster.as_mut().filter(|it| it.isolation.stands) {
        cluster.isolation.untold.push(Recipient::Device(device));
    }
}

pub(super) fn tell_some(
    Control { cx, registrar, legs, messenger, consoles, .. }: &mut Control,
) -> Option<()> {
    for _ in 0..SLICE {
        let isolation = &mut cx.cluster.as_mut()?.isolation;
        let isolated = isolation.stands;
        let address = match isolation.untold.pop()? {
            Recipient::Device(device) if consoles.devices().any(|it| it == device) => {
                cx.effects.consoles.push((device, Report::Isolated { isolated }));
                continue;
            }
            Recipient::Device(device) => registrar.address(cx, device),
            Recipient::Leg(leg) => legs.get(leg).map(|leg| leg.address(cx)),
        };
        address.inspect(|to| effects::isolation(cx, messenger, to, isolated));
    }
    Some(())
}
