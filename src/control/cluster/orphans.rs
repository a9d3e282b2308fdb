//! The devices of a node that has gone, and devices that move from one node to another.

use pressel_arbiter::{DeviceId, NodeId, UserId};

use super::placement;
use crate::control::Control;
use crate::control::context::Context;
use crate::control::restart::{broken, saved};
use crate::store::calls::DialogRecord;
use crate::store::records::Registrations;

/// What a node has left in etcd.
#[derive(Default)]
pub(crate) struct Estate {
    /// Its process is known to have ended. If not, it may still be serving its users.
    pub(crate) is_dead: bool,
    /// Those that this node can reach, with its own address in place of that one's.
    pub(crate) registrations: Vec<Registrations>,
    /// Each with whether this node can reach it.
    pub(crate) dialogs: Vec<(DialogRecord, bool)>,
}

/// What this node has taken on from another, for as long as that is away.
#[derive(Default)]
pub(super) struct Wards {
    devices: Vec<DeviceId>,
    /// The tags of its dialogs.
    dialogs: Vec<String>,
}

/// Each user falls to one of the nodes that are left, which calls them as if they had registered
/// there. Any node hangs up what a device was left in, and calls it back, if it does register.
pub(super) fn adopt(control: &mut Control, node: NodeId, estate: Estate) {
    if control.cx.cluster.as_ref().is_none_or(|it| it.peers.contains_key(&node)) {
        return;
    }
    let mut wards = give_up_dialogs(control, node);
    let is_own = |cx: &Context, user: &str| placement::choose(cx, user) == Some(cx.arbiter.node());
    for Registrations { user: name, devices } in estate.registrations {
        let Control { cx, registrar, .. } = control;
        let Some(user) = cx.directory.find_user(&name).filter(|_| is_own(cx, &name)) else {
            continue;
        };
        for record in devices {
            let is_known = registrar.of(user).any(|(_, it)| *it.uri == record.uri);
            let binding = saved::binding(cx, user, record).filter(|_| !is_known);
            wards.devices.extend(binding.map(|it| registrar.bind(cx, None, it, false)));
        }
        registrar.save(cx, user);
    }
    for (mut record, is_in_reach) in estate.dialogs {
        let Some(breakage) = &mut record.broken else { continue };
        breakage.at = control.cx.clock.steady(control.cx.now);
        if estate.is_dead && is_in_reach && is_own(&control.cx, &breakage.user) {
            broken::enter(control, record);
        } else if !(estate.is_dead && is_in_reach) {
            wards.dialogs.push(record.tag.clone());
            control.broken.await_device(&control.cx, record);
        }
    }
    control
        .cx
        .cluster
        .iter_mut()
        .for_each(|it| _ = it.wards.insert(node, std::mem::take(&mut wards)));
}

/// A node that is back has its devices again, but for those that have registered here since.
pub(super) fn give_back(control: &mut Control, node: NodeId) -> Option<()> {
    let Wards { devices, .. } = give_up_dialogs(control, node);
    let Control { cx, registrar, .. } = control;
    for device in devices {
        if registrar.get(device).is_some_and(|binding| binding.run().is_none()) {
            registrar.unbind(cx, device).inspect(|&user| registrar.save(cx, user));
        }
    }
    Some(())
}

fn give_up_dialogs(Control { cx, broken, .. }: &mut Control, node: NodeId) -> Wards {
    let mut wards = cx.cluster.as_mut().and_then(|it| it.wards.remove(&node)).unwrap_or_default();
    broken.stop_awaiting(std::mem::take(&mut wards.dialogs));
    wards
}

/// A device has registered at another node, and must not be called from both.
pub(super) fn let_go(control: &mut Control, user: UserId, (uri, instance): (&str, Option<&str>)) {
    let Control { cx, registrar, legs, .. } = control;
    let same = registrar.of(user).find(|(_, it)| {
        *it.uri == *uri || (instance.is_some() && it.instance.as_deref() == instance)
    });
    if let Some(device) = same.map(|(device, _)| device) {
        registrar.unbind(cx, device);
        registrar.save(cx, user);
        legs.probe(cx, device, None);
    }
}
