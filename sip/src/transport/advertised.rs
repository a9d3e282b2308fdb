//! The name under which a host behind NAT is reached.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

use super::Flow;

type Naming = dyn Fn(Flow) -> Option<String> + Send + Sync;

/// What we write for our own end of a flow, in Via, Record-Route and Contact. By default it is the
/// flow's local address.
#[derive(Clone, Default)]
pub struct Advertised(Option<Arc<Naming>>);

impl Advertised {
    /// `naming` gives a host and port, for each flow whose peer cannot use the local address.
    pub fn new(naming: impl Fn(Flow) -> Option<String> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(naming)))
    }

    /// The host and port by which the peer on `flow` reaches us.
    pub fn on(&self, flow: Flow) -> String {
        // SIP has no syntax for the zone of an IPv6 address.
        let local = || SocketAddr::new(flow.local.ip().to_canonical(), flow.local.port());
        self.instead_of(flow).unwrap_or_else(|| local().to_string())
    }

    pub(crate) fn instead_of(&self, flow: Flow) -> Option<String> {
        self.0.as_ref().and_then(|naming| naming(flow))
    }
}

impl fmt::Debug for Advertised {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Advertised").finish_non_exhaustive()
    }
}
