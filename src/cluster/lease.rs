//! This node's place among the members: taking it, keeping it, and giving it up.

use std::io::ErrorKind;
use std::net::{SocketAddr, TcpStream};
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};

use super::etcd::{Failure, Pair};
use super::node::{Charter, Member, Node, State, key};
use crate::random;
use crate::store::shared::Membership;
use crate::store::{FORMAT, Write, json};

/// How long a node that has never been a member waits for etcd, which may be starting too.
const FIRST_WAIT: Duration = Duration::from_secs(3);
/// How long after its time a lease may still be there.
const LATENESS: Duration = Duration::from_secs(2);
const KNOCK_TIME: Duration = Duration::from_secs(1);

/// What comes of connecting to a node.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Knock {
    Answered,
    /// Its machine is there, and its process is not.
    Refused,
    Silent,
}

pub(super) fn knock(address: SocketAddr) -> Knock {
    match TcpStream::connect_timeout(&address, KNOCK_TIME) {
        Ok(_) => Knock::Answered,
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => Knock::Refused,
        Err(_) => Knock::Silent,
    }
}

/// Nothing is changed, here or in etcd, unless the node belongs in the cluster that is there.
pub(super) fn join(node: &Node) -> anyhow::Result<()> {
    let (kept, until) = (node.state().membership.clone(), Instant::now() + FIRST_WAIT);
    let charter = loop {
        match node.etcd.get(key::CHARTER) {
            Err(Failure::Unreachable(_)) if kept.is_none() && Instant::now() < until => {
                sleep(node.pause())
            }
            charter => break charter?,
        }
    };
    let cluster = match charter {
        None if kept.is_none() => found(node, random::secret())?,
        charter => verify(node, charter.as_ref())?,
    };
    let membership = enrol(node, cluster)?;
    if kept.as_ref() != Some(&membership) {
        node.store.commit([Write::put(&membership)])?;
    }
    Ok(())
}

/// Begins a cluster with this ID, unless another node just has. Returns the ID that it has.
pub(super) fn found(node: &Node, cluster: String) -> anyhow::Result<String> {
    let (etcd, charter) =
        (&node.etcd, Charter { format: FORMAT, cluster, domain: node.domain.clone() });
    etcd.transact(&etcd.is_at(key::CHARTER, 0), &[etcd.put(key::CHARTER, &json(&charter), 0)])?;
    verify(node, etcd.get(key::CHARTER)?.as_ref())
}

/// Returns the ID of the cluster that has this `charter`, if it is this node's.
pub(super) fn verify(node: &Node, charter: Option<&Pair>) -> anyhow::Result<String> {
    let prefix = &node.settings.prefix;
    let charter = charter.with_context(|| format!(
        "etcd has nothing under {prefix}, but this node has been in a cluster. Check [cluster] etcd and prefix. If etcd has lost its data, stop this node and refill etcd from its copy with `pressel migrate`"
    ))?;
    let Charter { format, cluster, domain } = charter.read().with_context(|| {
        format!("what etcd has under {prefix} is not Pressel's. Give another [cluster] prefix")
    })?;
    ensure!(
        format == FORMAT,
        "the cluster has format {format}, and this pressel has format {FORMAT}. Run the same release as the other nodes"
    );
    ensure!(
        domain == node.domain,
        "the cluster's domain is {domain:?}, and this node's is {:?}. Give every node the same [server] domain",
        node.domain
    );
    ensure!(
        node.state().membership.as_ref().is_none_or(|it| it.cluster == cluster),
        "etcd has another cluster under {prefix} than the one that this node has a copy of. Check [cluster] etcd and prefix. To move the copy in, run `pressel migrate`; to do without it, give the node an empty data-dir"
    );
    Ok(cluster)
}

/// Takes a number, a lease and the node's name.
pub(super) fn enrol(node: &Node, cluster: String) -> anyhow::Result<Membership> {
    let (etcd, name, own_key) = (&node.etcd, &node.settings.node, node.own_key());
    let identity =
        node.state().membership.as_ref().map_or_else(random::secret, |it| it.identity.clone());
    let (number, certificate) = (number(node)?, node.credentials.certificate());
    let member = Member {
        name: name.clone(),
        number,
        identity,
        address: node.address,
        certificate,
        revision: 0,
    };
    let until = Instant::now() + node.settings.lease.0 + LATENESS;
    let (lease, revision) = loop {
        let there = etcd.get(&own_key)?;
        if let Some(other) = there.as_ref().and_then(Pair::read::<Member>) {
            let is_former = other.identity == member.identity
                && (other.address == member.address || knock(other.address) == Knock::Refused);
            if !is_former {
                ensure!(
                    Instant::now() < until,
                    "a node called {name:?} is running already, at {}. Give each node its own [cluster] node",
                    other.address
                );
                sleep(node.pause());
                continue;
            }
        }
        let (lease, before) =
            (etcd.grant(node.settings.lease.0)?, there.as_ref().map_or(0, |it| it.revision));
        let taken = etcd.transact(
            &etcd.is_at(&own_key, before),
            &[etcd.put(&own_key, &json(&member), lease)],
        )?;
        if let Some(revision) = taken {
            // What the former process had claimed goes with its lease.
            there.inspect(|former| _ = etcd.revoke(former.lease, KNOCK_TIME));
            break (lease, revision);
        }
        ensure!(
            Instant::now() < until,
            "other nodes keep taking the name {name:?}. Give each its own [cluster] node"
        );
    };
    let membership = Membership { cluster, node: name.clone(), number, identity: member.identity };
    let mut state = node.state();
    (state.lease, state.revision, state.membership) = (lease, revision, Some(membership.clone()));
    drop(state);
    node.outbox.republish();
    Ok(membership)
}

/// A name keeps its number for good, since the numbers of its legs are made of it.
fn number(node: &Node) -> anyhow::Result<u8> {
    let (etcd, name) = (&node.etcd, node.settings.node.to_ascii_lowercase());
    let kept = node
        .state()
        .membership
        .as_ref()
        .filter(|it| it.node.eq_ignore_ascii_case(&name))
        .map(|it| it.number);
    let (given, _) = etcd.all(key::NUMBERS)?;
    let key = |number| format!("{}{number}", key::NUMBERS);
    let holder =
        |number| given.iter().find(|it| it.key == key(number)).and_then(|it| it.value.as_deref());
    if let Some(own) = (1..=u8::MAX).find(|&it| holder(it) == Some(name.as_bytes())) {
        return Ok(own);
    }
    for number in kept.into_iter().chain(1..=u8::MAX).filter(|&it| holder(it).is_none()) {
        let key = key(number);
        if etcd.transact(&etcd.is_at(&key, 0), &[etcd.put(&key, name.as_bytes(), 0)])?.is_some() {
            return Ok(number);
        }
    }
    bail!("the cluster has had 255 nodes. Give this one the name of one that has gone")
}

/// Renews the lease for as long as the node runs, and joins again whenever it has run out.
pub(super) fn keep(node: &Arc<Node>) {
    let (mut renewed, mut endpoint, mut was_sound) = (Instant::now(), node.etcd.endpoint(), true);
    while node.is_running() {
        let began = Instant::now();
        let outcome = renew(node);
        if std::mem::replace(&mut endpoint, node.etcd.endpoint()) != endpoint || outcome.is_err() {
            node.state().doubts += 1;
        }
        let is_news = std::mem::replace(&mut was_sound, outcome.is_ok());
        match outcome {
            Ok(()) => {
                renewed = began;
                node.set_fault(None);
            }
            Err(error) if renewed.elapsed() >= node.settings.lease.0 => {
                node.set_fault(Some(format!("{error:#}")))
            }
            Err(error) if is_news => tracing::warn!("etcd does not answer: {error:#}"),
            Err(_) => {}
        }
        sleep(node.pause().saturating_sub(began.elapsed()));
    }
}

fn renew(node: &Node) -> anyhow::Result<()> {
    let id = node.id();
    let State { lease, revision, copied, .. } = *node.state();
    let is_listed = copied < revision
        || node.members.borrow().get(&id).is_some_and(|it| it.revision == revision);
    if (lease != 0 && node.etcd.renew(lease, node.pause() * 3 / 2)? && is_listed)
        || !node.is_running()
    {
        return Ok(());
    }
    let cluster = verify(node, node.etcd.get(key::CHARTER)?.as_ref())?;
    ensure!(number(node)? == id.0, "etcd has given this node's number to another. Restart it");
    enrol(node, cluster)?;
    node.state().doubts += 1;
    tracing::info!("this node has joined its cluster again");
    Ok(())
}

pub(super) fn give_up(node: &Node) {
    node.stop();
    let lease = node.state().lease;
    if lease != 0 && node.fault().is_none() {
        _ = node.etcd.revoke(lease, KNOCK_TIME);
    }
}
