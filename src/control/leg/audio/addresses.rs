//! Where each end of a leg's audio is: its ports, its IP version, NAT, and changes of network.

use std::net::{IpAddr, SocketAddr};

use pressel_mcptt::FloorParams;
use pressel_media::{Exhausted, LocalPorts, Remote, Style};
use pressel_sip::Flow;

use super::{Audio, media_leg};
use crate::bearer::{Ends, Streams};
use crate::control::context::Context;
use crate::control::leg::diagnosis::{self, Missing};
use crate::control::path::Path;
use crate::sdp::{Description, Direction, Local};

impl Audio {
    /// The ends of its UDP streams as the device sees them, once they are agreed.
    pub(crate) fn streams(&self) -> Option<Streams> {
        let peer = &self.agreed.as_ref()?.remote;
        let Local { address, audio_port, floor, .. } = self.as_advertised();
        let ends = |port, device| Ends { server: (address, port).into(), device };
        let floor = floor.zip(peer.floor).map(|((port, _), theirs)| ends(port, theirs.address));
        Some(Streams { audio: ends(audio_port, peer.audio.address), floor })
    }

    pub(in crate::control::leg) fn follow(&mut self, cx: &Context, path: Path) {
        let before = self.as_advertised();
        let crossed = self.agreed.as_ref().and_then(|it| self.crossed(&it.remote));
        (self.path, self.other_address, self.has_moved) =
            (path, other_address(cx, path.source), true);
        self.face(cx, crossed.filter(|it| it.is_ipv4() != path.source.local.is_ipv4()));
        self.owes_offer |= before != self.as_advertised();
    }

    /// Lets the media of a device that has moved without a new offer come from its new address.
    pub(in crate::control::leg) fn catch_up(&mut self, cx: &mut Context) {
        let Some(agreed) = self.agreed.as_ref().filter(|_| self.has_moved).cloned() else { return };
        match self.keep_ports(cx, &agreed.remote) {
            Ok(claim) => self.connect(cx, claim, agreed),
            Err(exhausted) => tracing::error!(leg = self.leg.0, "cannot follow: {exhausted}"),
        }
    }

    /// Why nothing has come to the audio port, if something should have.
    pub(crate) fn explain_absence(&self, stranger: Option<SocketAddr>) -> Option<String> {
        let audio = &self.agreed.as_ref()?.remote.audio;
        // A radio sends nothing while it listens, but must show where it is if it is behind NAT.
        let is_expected = match self.style {
            Style::Radio => self.remote(audio.address, None).may_latch(audio.address),
            _ => audio.direction == Direction::SendRecv,
        };
        let Local { address, audio_port, .. } = self.as_advertised();
        let missing = Missing {
            ours: SocketAddr::new(address, audio_port),
            is_advertised: self.public.is_some(),
            named: audio.address,
            signalling: self.signalling_ip(),
            stranger,
        };
        is_expected.then(|| diagnosis::no_media(&missing))
    }

    /// The peer's audio address, if its IP version is not that of its SIP.
    pub(super) fn crossed(&self, peer: &Description) -> Option<SocketAddr> {
        let is_crossed = |it: &SocketAddr| it.is_ipv4() != self.path.source.local.is_ipv4();
        Some(peer.audio.address).filter(|it| !it.ip().is_unspecified() && is_crossed(it))
    }

    /// Chooses the address of ours that the device is given.
    pub(super) fn face(&mut self, cx: &Context, crossed: Option<SocketAddr>) {
        let flow = self.path.source;
        self.local.address = crossed.and(self.other_address).unwrap_or(own_address(cx, flow));
        self.public =
            cx.config.public_media_for(Flow { remote: crossed.unwrap_or(flow.remote), ..flow });
    }

    pub(super) fn claim_ports(
        &self,
        cx: &mut Context,
        peer: &Description,
        with_floor: bool,
    ) -> Result<(LocalPorts, Remote), Exhausted> {
        let floor = peer.floor.filter(|_| with_floor).map(|floor| floor.address);
        let remote = self.remote(peer.audio.address, floor);
        Ok((cx.ports.connect(media_leg(self.leg), remote)?, remote))
    }

    /// The same, when the device already knows our ports. It is owed an offer if they must change.
    pub(super) fn keep_ports(
        &mut self,
        cx: &mut Context,
        peer: &Description,
    ) -> Result<(LocalPorts, Remote), Exhausted> {
        let floor = self.local.floor.filter(|_| peer.floor.is_some());
        let (ports, remote) = self.claim_ports(cx, peer, floor.is_some())?;
        self.owes_offer |= ports
            != LocalPorts { audio: self.local.audio_port, floor: floor.map(|(port, _)| port) };
        self.use_ports(ports, floor.map(|(_, params)| params));
        Ok((ports, remote))
    }

    pub(super) fn remote(&self, audio: SocketAddr, floor: Option<SocketAddr>) -> Remote {
        let nat_port = self.path.behind_nat.then_some(self.path.source.remote.port());
        Remote { audio, floor, signalling_ip: self.signalling_ip(), nat_port }
    }

    pub(super) fn signalling_ip(&self) -> IpAddr {
        self.path.source.remote.ip().to_canonical()
    }

    pub(super) fn use_ports(&mut self, ports: LocalPorts, floor: Option<FloorParams>) {
        self.local.audio_port = ports.audio;
        self.local.floor = ports.floor.zip(floor);
    }

    pub(super) fn as_advertised(&self) -> Local {
        let mut local = self.local.clone();
        if let Some(public) = self.public {
            (local.address, local.audio_port) = (public.address, public.port(local.audio_port));
            local.floor = local.floor.map(|(port, params)| (public.port(port), params));
        }
        local
    }
}

/// Our media address, for the device on `flow`.
pub(super) fn own_address(cx: &Context, flow: Flow) -> IpAddr {
    let address = cx.config.media.address_like(&cx.config.sip, flow.local.ip());
    address.filter(|it| !it.is_unspecified()).unwrap_or(flow.local.ip())
}

/// Our media address of the other IP version than `flow`, if the config names one.
pub(super) fn other_address(cx: &Context, flow: Flow) -> Option<IpAddr> {
    let (media, sip) = (&cx.config.media, &cx.config.sip);
    let mut both = [media.address(sip)].into_iter().chain(media.second_address(sip));
    both.find(|ip| ip.is_ipv4() != flow.local.is_ipv4() && !ip.is_unspecified())
}
