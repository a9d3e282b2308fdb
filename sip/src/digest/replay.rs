//! Which counts of which nonces have been used.

use std::collections::BTreeMap;

use super::Verdict;

/// Nonces in use at once, at about 50 bytes each. At 10,000 logins a second the oldest is then 13 s
/// old, far longer than a phone takes to answer a challenge.
const MAX_NONCES: usize = 1 << 17;

/// Only requests with the right password get here, so strangers cannot grow it.
#[derive(Default)]
pub(super) struct UsedNonces {
    by_serial: BTreeMap<u64, Window>,
    /// Serials below this may have been forgotten, and so are never accepted.
    floor: u64,
}

/// The sliding window of RFC 4303 3.4.3.
struct Window {
    /// In the authenticator's seconds.
    expires: u32,
    highest: u32,
    /// Bit `n` is set if count `highest - n` was used.
    used: u64,
}

impl UsedNonces {
    /// Uses up one `count` of a nonce, or with none, the whole nonce.
    pub(super) fn spend(
        &mut self,
        now: u32,
        serial: u64,
        expires: u32,
        count: Option<u32>,
    ) -> Verdict {
        if serial < self.floor || expires <= now {
            return Verdict::Stale;
        }
        let window =
            self.by_serial.entry(serial).or_insert(Window { expires, highest: 0, used: 0 });
        let verdict = match count {
            Some(count) => window.spend(count),
            None => window.spend_all(),
        };
        self.forget_oldest(now);
        verdict
    }

    /// Drops two at most: more than one call adds, and never a pause after a quiet spell.
    fn forget_oldest(&mut self, now: u32) {
        for _ in 0..2 {
            let full = self.by_serial.len() > MAX_NONCES;
            let oldest = self.by_serial.first_entry();
            if let Some(oldest) = oldest.filter(|oldest| full || oldest.get().expires <= now) {
                self.floor = oldest.remove_entry().0 + 1;
            }
        }
    }
}

impl Window {
    fn spend(&mut self, count: u32) -> Verdict {
        if count > self.highest {
            self.used = self.used.unbounded_shl(count - self.highest);
            self.highest = count;
        }
        match 1u64.checked_shl(self.highest - count) {
            None => Verdict::Stale,
            Some(bit) if self.used & bit != 0 => Verdict::Replayed,
            Some(bit) => {
                self.used |= bit;
                Verdict::Accepted
            }
        }
    }

    fn spend_all(&mut self) -> Verdict {
        if self.used != 0 {
            return Verdict::Replayed;
        }
        (self.highest, self.used) = (u32::MAX, u64::MAX);
        Verdict::Accepted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overflow_makes_the_oldest_nonce_stale_and_not_replayable() {
        let mut used = UsedNonces::default();
        for serial in 0..=MAX_NONCES as u64 {
            assert_eq!(used.spend(0, serial, 300, Some(1)), Verdict::Accepted);
        }

        assert_eq!(used.by_serial.len(), MAX_NONCES);
        assert_eq!(used.spend(0, 0, 300, Some(1)), Verdict::Stale);
        assert_eq!(used.spend(0, 1, 300, Some(1)), Verdict::Replayed);
    }

    #[test]
    fn expired_nonces_make_way_for_new_ones() {
        let mut used = UsedNonces::default();
        for serial in 0..10 {
            used.spend(0, serial, 300, Some(1));
        }
        for serial in 10..15 {
            used.spend(300, serial, 600, Some(1));
        }

        assert_eq!(used.by_serial.len(), 5);
    }
}
