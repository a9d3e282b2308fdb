//! The server as an application server behind an IMS core, on ISC (TS 24.229 5.7).
//!
//! A core knows a user by a public identity, and only a trusted peer's word for one is taken.

pub(super) mod charging;
pub(super) mod identity;

use std::sync::Arc;

use pressel_arbiter::{DeviceId, UserId};
use pressel_sip::Uri;

use super::context::Context;
use super::hashed::HashMap;
use super::path::Path;
use crate::directory::PublicId;
use crate::store::records::Subscriber;

/// The way to the core that the config names, if it names one and that has been found.
pub(super) fn core(cx: &Context) -> Option<Path> {
    Some(Path::direct(cx.peers.flow(cx.now, cx.config.ims.core.as_ref()?)?, false))
}

/// A binding that a core has made.
#[derive(Clone)]
pub(super) struct Registered {
    pub(super) user: UserId,
    pub(super) device: DeviceId,
    pub(super) subscriber: Arc<Subscriber>,
}

/// The registrar's bindings through a core, by public identity. An identity has one.
#[derive(Default)]
pub(super) struct Subscribers(HashMap<PublicId, Registered>);

impl Subscribers {
    pub(super) fn get(&self, identity: Uri<'_>) -> Option<&Registered> {
        self.0.get(&PublicId::of(identity)?)
    }

    /// Returns the other device that had the identity until now.
    pub(super) fn insert(&mut self, registered: Registered) -> Option<DeviceId> {
        let (id, device) = (PublicId::parse(&registered.subscriber.identity)?, registered.device);
        self.0.insert(id, registered).map(|former| former.device).filter(|&it| it != device)
    }

    pub(super) fn remove(&mut self, subscriber: &Subscriber, device: DeviceId) {
        let id = PublicId::parse(&subscriber.identity);
        if let Some(id) = id.filter(|id| self.0.get(id).is_some_and(|it| it.device == device)) {
            self.0.remove(&id);
        }
    }
}
