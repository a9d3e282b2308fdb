//! The likeliest reason why something that a device should have sent has not come.

use std::net::{IpAddr, SocketAddr};

use pressel_sip::Flow;

use crate::control::context::Context;

const ADVERTISE: &str = "If the server is in a container or behind NAT, set [advertise] host";

pub(crate) fn no_ack(cx: &Context, flow: Flow) -> String {
    let contact = cx.advertised.on(flow);
    let cause = if cx.config.advertise.outer(flow.local, flow.remote.ip()).is_some() {
        "Check that this leads to the server; [advertise] ports gives a port that is published under another number".into()
    } else if may_be_hidden(flow.local.ip()) {
        format!("That is a private address. {ADVERTISE}")
    } else {
        "A firewall, or a router's SIP ALG, may be losing the 200 or the ACK".into()
    };
    format!("no ACK came from {flow}, which was told to send it to {contact}. {cause}")
}

/// What is known of audio that has not come.
pub(super) struct Missing {
    /// Where the device was told to send it.
    pub(super) ours: SocketAddr,
    pub(super) is_advertised: bool,
    /// Where the device said that it is.
    pub(super) named: SocketAddr,
    pub(super) signalling: IpAddr,
    /// Who is sending to our port in vain.
    pub(super) stranger: Option<SocketAddr>,
}

pub(super) fn no_media(missing: &Missing) -> String {
    let &Missing { ours, is_advertised, named, signalling, stranger } = missing;
    let cause = match stranger {
        Some(from) if from.ip() == named.ip() && from.ip() == signalling => format!(
            "Packets do come from {from}, but its SDP names {named}. Turn off STUN on the phone, and any SIP ALG on its router"
        ),
        Some(from) if from.ip() != named.ip() && from.ip() != signalling => format!(
            "Packets do come from {from}, but its SIP comes from {signalling} and its SDP names {named}. Media must leave by the same address as one of those"
        ),
        _ if is_advertised => {
            "Check that [media] ports are published there for UDP, or set [advertise] first-media-port".into()
        }
        _ if may_be_hidden(ours.ip()) => {
            format!("That is a private address. {ADVERTISE}; otherwise let [media] ports through the firewall")
        }
        _ => "Let [media] ports through the firewall, and check that the phone has a microphone".into(),
    };
    format!("no media has come from the device, which was told to send it to {ours}. {cause}")
}

/// Whether the address is of a kind that only its own network can reach.
fn may_be_hidden(ip: IpAddr) -> bool {
    match ip.to_canonical() {
        // With the shared space of RFC 6598, which Kubernetes and carriers use.
        IpAddr::V4(ip) => {
            ip.is_private() || ip.is_link_local() || matches!(ip.octets(), [100, 64..128, ..])
        }
        IpAddr::V6(ip) => ip.is_unique_local() || ip.is_unicast_link_local(),
    }
}
