//! Which packets of each source have passed (RFC 3711 §3.3).

/// A phone has one source at a time, and a few in a call. The least recent is forgotten.
const SOURCES: usize = 8;

#[derive(Clone, Copy)]
struct Window {
    ssrc: u32,
    highest: u64,
    /// Bit `n` is for the index `n` below the highest: 64 is over a second of speech.
    seen: u64,
}

/// The most recent first.
#[derive(Default)]
pub(super) struct Windows([Option<Window>; SOURCES]);

impl Windows {
    /// The index with this sequence number that is nearest to the source's highest (§3.3.1).
    pub(super) fn index(&self, ssrc: u32, sequence: u16) -> Option<u64> {
        let highest = self.find(ssrc)?.highest;
        let ahead = sequence.wrapping_sub(highest as u16) as i16;
        Some(highest.checked_add_signed(ahead.into()).unwrap_or(sequence.into()))
    }

    pub(super) fn is_fresh(&self, ssrc: u32, index: u64) -> bool {
        let age = self.find(ssrc).and_then(|it| Some((it.highest.checked_sub(index)?, it.seen)));
        age.is_none_or(|(age, seen)| age < 64 && (seen >> age) & 1 == 0)
    }

    /// For an index that is fresh.
    pub(super) fn note(&mut self, ssrc: u32, index: u64) {
        let known = self.0.iter().position(|it| it.is_some_and(|it| it.ssrc == ssrc));
        let old =
            known.and_then(|at| self.0[at]).unwrap_or(Window { ssrc, highest: index, seen: 0 });
        let highest = old.highest.max(index);
        let kept = old.seen.unbounded_shl((highest - old.highest).min(64) as u32);
        self.0[..=known.unwrap_or(SOURCES - 1)].rotate_right(1);
        self.0[0] = Some(Window { ssrc, highest, seen: kept | 1 << (highest - index) });
    }

    /// The source that was heard last, and its highest index.
    pub(super) fn latest(&self) -> Option<(u32, u64)> {
        self.0[0].map(|window| (window.ssrc, window.highest))
    }

    /// Takes everything up to `highest` to have passed.
    pub(super) fn skip_to(&mut self, ssrc: u32, highest: u64) {
        *self = Self::default();
        self.0[0] = Some(Window { ssrc, highest, seen: u64::MAX });
    }

    fn find(&self, ssrc: u32) -> Option<&Window> {
        self.0.iter().flatten().find(|window| window.ssrc == ssrc)
    }
}
