//! What a config's settings must satisfy beyond parsing. The directory checks its users and groups.

use std::collections::HashSet;

use pressel_sip::Transport;

use super::error::{Fault, suggestion};
use super::{Config, Endpoint, wording};

/// With a name, an MCPTT ID must fit the 255 octets of a floor packet's field.
const MAX_DOMAIN: usize = 180;

pub(super) fn check(config: &Config) -> Vec<Fault> {
    let mut checker = Checker { config, faults: Vec::new() };
    checker.network();
    checker.peers();
    checker.behaviour();
    checker.keys();
    checker.entries();
    let (users, groups) = (Vec::from_iter(&config.users), Vec::from_iter(&config.groups));
    checker.faults.extend(crate::directory::check(&users, &groups, config));
    checker.faults.extend(config.recording.siprec.iter().flat_map(super::Siprec::faults));
    checker.faults.extend(super::advertise::faults(config));
    checker.faults.extend(super::ims::faults(config));
    checker.faults.extend(super::cluster::faults(config));
    checker.faults
}

struct Checker<'a> {
    config: &'a Config,
    faults: Vec<Fault>,
}

impl Checker<'_> {
    fn fault(&mut self, path: impl Into<String>, message: impl Into<String>) {
        self.faults.push(Fault { path: path.into(), message: message.into() });
    }

    fn network(&mut self) {
        let Config { server, sip, media, .. } = self.config;
        let host_like = |c: char| c.is_ascii_alphanumeric() || "-.".contains(c);
        if !(1..=MAX_DOMAIN).contains(&server.domain.len()) || !server.domain.chars().all(host_like)
        {
            let domain = &server.domain;
            self.fault("server.domain", format!("{domain:?} is not a domain. Give a host name such as \"ptt.test\", with no port"));
        }
        if !sip.keep_alive.0.is_zero() && sip.keep_alive.0.as_secs() == 0 {
            self.fault(
                "sip.keep-alive",
                "keep-alive would flood phones. Give 1 second or more, or 0 for none",
            );
        }
        if sip.listen.is_empty() {
            self.fault(
                "sip.listen",
                "listen is empty. Give an address such as \"udp:127.0.0.1:5060\"",
            );
        }
        for (at, endpoint) in sip.listen.iter().enumerate() {
            let path = format!("sip.listen.{at}");
            let clashes = |it: &&Endpoint| {
                let streams = it.transport.is_reliable() && endpoint.transport.is_reliable();
                streams && it.address == endpoint.address && it.address.port() != 0
            };
            if sip.listen.iter().take(at).any(|earlier| earlier == endpoint) {
                self.fault(path, format!("{endpoint} is listed twice. Remove one"));
            } else if let Some(other) = sip.listen.iter().take(at).find(clashes) {
                self.fault(path, format!("{endpoint} has the port of {other}. Give it another"));
            } else if endpoint.transport.is_secure() && sip.tls.certificate.is_none() {
                self.fault(
                    path,
                    format!(
                        "{endpoint} needs a certificate. Give certificate and key under [sip.tls]"
                    ),
                );
            }
        }
        if media.second_address(sip).is_some_and(|it| it.is_ipv4() == media.address(sip).is_ipv4())
        {
            self.fault(
                "media.second-address",
                "second-address is for the other IP version. Give one IPv4 and one IPv6 address",
            );
        }
        let is_deaf = |ip| media.address_like(sip, ip).is_some_and(|it| it.is_loopback());
        let mut open = sip.listen.iter().filter(|endpoint| !endpoint.address.ip().is_loopback());
        if let Some(open) = open.find(|endpoint| is_deaf(endpoint.address.ip())) {
            let ip = open.address.ip();
            let key = if ip.is_ipv4() == media.address(sip).is_ipv4() {
                "address"
            } else {
                "second-address"
            };
            let message = format!(
                "SIP listens on {open} but media only on loopback, so phones on the network would hear nothing. Set [media] {key} = \"{ip}\""
            );
            self.fault(format!("media.{key}"), message);
        }
        if sip.tls.certificate.is_some() != sip.tls.key.is_some() {
            self.fault("sip.tls", "certificate and key go together. Give both");
        }
    }

    fn peers(&mut self) {
        let sip = &self.config.sip;
        for (path, peer) in self.config.peers() {
            let key = path.rsplit('.').next().unwrap_or(path);
            let listens =
                |transport: Transport| sip.listen.iter().any(|it| it.transport == transport);
            let unreachable = match peer.endpoint() {
                Some(it) if sip.listen.contains(&it) => {
                    self.fault(
                        path,
                        format!("{key} is this server itself. Name the PBX or IMS core"),
                    );
                    continue;
                }
                Some(it) => Some(it.transport).filter(|_| !sip.reaches(it)),
                None => peer.transport.filter(|&transport| !listens(transport)),
            };
            if let Some(transport) = unreachable {
                self.fault(path, format!("nothing in listen can reach {peer}. Add a {transport} address of the same IP version"));
            }
        }
    }

    fn behaviour(&mut self) {
        let Config { floor, limits, resource_priority: levels, texts, regroups, .. } = self.config;
        for (key, time) in [("end-of-media", floor.end_of_media), ("talk-limit", floor.talk_limit)]
        {
            if time.0.as_secs() == 0 {
                self.fault(
                    format!("floor.{key}"),
                    format!("{key} would let nobody talk. Give 1 second or more"),
                );
            }
        }
        if limits.reserve_kbps.is_some()
            && limits.max_kbps.is_none_or(|all| Some(all) < limits.reserve_kbps)
        {
            self.fault(
                "limits.reserve-kbps",
                "reserve-kbps is each leg's share of max-kbps. Set max-kbps, to at least as much",
            );
        }
        let levels =
            [levels.normal, levels.imminent_peril, levels.emergency].map(|it| it.0.level());
        if !levels.is_sorted_by(|lower, higher| lower < higher) {
            self.fault("resource-priority", "the levels are out of order. Make emergency higher than imminent-peril, and that higher than normal");
        }
        for (key, template, known) in texts.all() {
            for unknown in wording::placeholders(template).filter(|it| !known.contains(it)) {
                let message = format!(
                    "the {key} text cannot use {{{unknown}}}. It can use: {}",
                    known.join(", ")
                );
                self.fault(format!("texts.{key}"), message);
            }
        }
        if regroups.min_priority > regroups.max_priority {
            self.fault("regroups.min-priority", "min-priority is above max-priority. Swap them");
        }
    }

    fn keys(&mut self) {
        let keys = &self.config.keys;
        let all = [
            ("talk", &keys.talk),
            ("release", &keys.release),
            ("emergency", &keys.emergency),
            ("imminent-peril", &keys.imminent_peril),
            ("alert", &keys.alert),
            ("cancel", &keys.cancel),
            ("replay", &keys.replay),
        ];
        for (name, code) in all {
            let path = format!("keys.{name}");
            // The replay key does not end a sequence, so it hides none.
            let hidden_by = (all.iter().filter(|(other, _)| ![name, "replay"].contains(other)))
                .find(|(_, it)| !it.is_empty() && code.contains(*it));
            if !(1..=8).contains(&code.len())
                || !code.chars().all(|key| "0123456789*#ABCD".contains(key))
            {
                self.fault(
                    path,
                    format!("{code:?} is not a key sequence. Give 1 to 8 of 0-9, *, # and A-D"),
                );
            } else if let Some((other, short)) = hidden_by {
                self.fault(path, format!("pressing {code:?} for {name} would also press {short:?} for {other}. Change one of them"));
            }
        }
    }

    /// What holds for the file alone: the store may have more users and groups.
    fn entries(&mut self) {
        let Config { users, groups, organisations, .. } = self.config;
        for (at, _) in users.iter().enumerate().filter(|(_, user)| user.digest.is_some()) {
            self.fault(
                format!("user.{at}.digest"),
                "unknown key \"digest\". Did you mean \"password\"?",
            );
        }
        let named: HashSet<&str> = (users.iter().map(|user| &user.organisation))
            .chain(groups.iter().map(|group| &group.organisation))
            .filter_map(Option::as_deref)
            .collect();
        for (at, organisation) in organisations.iter().enumerate() {
            let (path, name) = (format!("organisation.{at}.name"), organisation.name.as_str());
            // Its users may all come by the API, so only a near miss is a mistake.
            let near = suggestion(
                name,
                named
                    .iter()
                    .copied()
                    .filter(|&it| organisations.iter().all(|known| known.name != it)),
            );
            if organisations.iter().take(at).any(|earlier| earlier.name == name) {
                self.fault(path, format!("organisation {name:?} is given twice. Merge the two"));
            } else if let Some(remedy) = near.filter(|_| !named.contains(name)) {
                self.fault(path, format!("no user or group belongs to {name:?}. {remedy}"));
            }
        }
    }
}
