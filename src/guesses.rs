//! Slows whoever guesses at passwords, by their address.
//!
//! Real users may share that address. So while it is slowed, a user who is favoured there has an
//! allowance of their own, which guesses at other names do not touch.

use std::net::{IpAddr, Ipv6Addr};
use std::time::{Duration, Instant};

use pressel_arbiter::UserId;

use crate::meter::Meter;

/// Twenty wrong passwords in a row, and then one in this time.
const COST: Duration = Duration::from_secs(3);
const ALLOWANCE: Duration = Duration::from_secs(59);

pub(crate) const TOO_MANY: &str = "too many wrong passwords have come from this address";

/// Who counts as one sender: an IPv4 address, or the /64 that one IPv6 customer has.
pub(crate) fn source(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(ip) => Ipv6Addr::from_bits(ip.to_bits() & !u128::from(u64::MAX)).into(),
        ip => ip,
    }
}

pub(crate) struct Guesses(Meter<(IpAddr, Option<UserId>)>);

/// On what terms one password is taken.
pub(crate) struct Attempt {
    /// The seconds that the sender is told to wait unless it is right. That answer is the same
    /// whether or not it was looked at, so it does not show who is favoured.
    pub(crate) wait: Option<u64>,
    /// What pays if it is wrong. With nothing, it must not be looked at.
    payer: Option<(IpAddr, Option<UserId>)>,
}

impl Attempt {
    pub(crate) fn is_allowed(&self) -> bool {
        self.payer.is_some()
    }
}

impl Default for Guesses {
    fn default() -> Self {
        Self(Meter::new(ALLOWANCE))
    }
}

impl Guesses {
    /// `favoured` gives the user whom the attempt names, if they are favoured at that address.
    pub(crate) fn attempt(
        &self,
        from: IpAddr,
        now: Instant,
        favoured: impl FnOnce() -> Option<UserId>,
    ) -> Attempt {
        let anyone = (source(from), None);
        let Some(wait) = self.0.wait(&anyone, now) else {
            return Attempt { wait: None, payer: Some(anyone) };
        };
        let own = favoured().map(|user| (anyone.0, Some(user)));
        let payer = own.filter(|own| self.0.wait(own, now).is_none());
        Attempt { wait: Some(wait.as_secs() + 1), payer }
    }

    pub(crate) fn note_wrong(&mut self, attempt: &Attempt, now: Instant) {
        attempt.payer.into_iter().for_each(|payer| self.0.spend(payer, now, COST));
    }
}
