//! Finds out what has become of a node whose lease has gone, and what it has left behind.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use pressel_arbiter::NodeId;
use pressel_sip::Transport;

use super::lease::{self, Knock};
use super::node::{Member, Node};
use super::outbox;
use crate::config::Endpoint;
use crate::control::cluster::{Estate, Event};
use crate::server::facing;
use crate::store::calls::DialogRecord;
use crate::store::records::{Record, Registrations};

/// Its devices have registered somewhere by then.
const PATIENCE: Duration = Duration::from_secs(600);

/// A node that answers is only cut off from etcd, and keeps its devices.
pub(super) fn see_to(node: &Node, gone: &Member) {
    let (id, until, mut told) = (NodeId(gone.number), Instant::now() + PATIENCE, Knock::Answered);
    let mut members = node.members.subscribe();
    while node.is_running() && Instant::now() < until && told != Knock::Refused {
        let is_back = members.borrow_and_update().contains_key(&id);
        if is_back {
            return;
        }
        let knock = lease::knock(gone.address);
        if ![Knock::Answered, told].contains(&knock)
            && let Some(estate) = estate(node, &gone.name, knock == Knock::Refused)
        {
            node.tell(Event::Departed(id, Box::new(estate)));
            told = knock;
        }
        std::thread::sleep(node.pause());
    }
}

fn estate(node: &Node, name: &str, is_dead: bool) -> Option<Estate> {
    let (prefix, mut estate) = (outbox::own(name), Estate { is_dead, ..Estate::default() });
    for pair in node.etcd.all(&prefix).ok()?.0 {
        let table = pair.key.strip_prefix(&prefix).and_then(|rest| rest.split('/').next());
        if table == Some(Registrations::TABLE)
            && let Some(mut record) = pair.read::<Registrations>()
        {
            // A router lets in only what comes from where its phone has sent to.
            record.devices.retain_mut(|it| !it.behind_nat && reach(node, it.remote, &mut it.local));
            estate.registrations.extend((!record.devices.is_empty()).then_some(record));
        } else if let Some(mut dialog) = pair.read::<DialogRecord>() {
            let is_in_reach = reach(node, dialog.remote, &mut dialog.local);
            estate.dialogs.push((dialog, is_in_reach));
        }
    }
    Some(estate)
}

/// Sets `local` to this node's address for `remote`, if it has one. A connection cannot be taken on.
fn reach(node: &Node, remote: Endpoint, local: &mut SocketAddr) -> bool {
    let serves = |it: &&Endpoint| {
        it.transport == remote.transport && it.address.is_ipv4() == remote.address.is_ipv4()
    };
    let own = node
        .sip
        .iter()
        .find(serves)
        .filter(|it| it.transport == Transport::Udp)
        .map(|it| it.address);
    let ip = |own: SocketAddr| {
        if own.ip().is_unspecified() { facing(remote.address) } else { Some(own.ip()) }
    };
    own.and_then(|own| Some(SocketAddr::new(ip(own)?, own.port())))
        .map(|own| *local = own)
        .is_some()
}
