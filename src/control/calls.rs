//! What the wire needs to know of a call and the arbiter does not: its address, codecs and channels.

use std::cmp::Reverse;
use std::collections::HashMap;

use pressel_arbiter::{CallId, LegId, Rank, Source};
use pressel_sip::{Ids, Tag};

use crate::directory::SESSION_PREFIX;
use crate::sdp::Format;

/// More codecs than this in one offer would not fit a datagram, and help nobody.
const MAX_OFFERED: usize = 6;
const FIRST_DYNAMIC_TYPE: u8 = 96;

struct Call {
    /// Makes its session identity (TS 24.379 4.5).
    tag: Tag,
    legs: usize,
    /// Each codec in use, and by how many legs.
    codecs: Vec<(Format, usize)>,
}

/// A source that some leg is feeding.
#[derive(Clone, Copy)]
pub(super) struct Feed {
    pub(super) leg: LegId,
    pub(super) rank: Rank,
    pub(super) echo: bool,
    /// What the burst is kept as, and whether that is precious.
    pub(super) clip: Option<(pressel_media::ClipId, bool)>,
}

#[derive(Default)]
pub(super) struct Calls {
    calls: HashMap<CallId, Call>,
    by_tag: HashMap<Tag, CallId>,
    pub(super) feeds: HashMap<Source, Feed>,
}

impl Calls {
    pub(super) fn enrol(&mut self, call: CallId, ids: &mut Ids) {
        let entry = self.calls.entry(call).or_insert_with(|| {
            let tag = ids.tag();
            self.by_tag.insert(tag, call);
            Call { tag, legs: 0, codecs: Vec::new() }
        });
        entry.legs += 1;
    }

    pub(super) fn discharge(&mut self, call: CallId) {
        let Some(entry) = self.calls.get_mut(&call) else { return };
        entry.legs -= 1;
        if entry.legs == 0 {
            self.by_tag.remove(&entry.tag);
            self.calls.remove(&call);
        }
    }

    pub(super) fn session_name(&self, call: CallId) -> Option<String> {
        Some(format!("{SESSION_PREFIX}{}", self.calls.get(&call)?.tag))
    }

    pub(super) fn find(&self, session_name: &str) -> Option<CallId> {
        self.by_tag.get(&Tag::parse(session_name.strip_prefix(SESSION_PREFIX)?)?).copied()
    }

    /// Counts one more leg of `call` on a codec, or one fewer.
    pub(super) fn count_codec(&mut self, call: CallId, format: &Format, change: isize) {
        let Some(Call { codecs, .. }) = self.calls.get_mut(&call) else { return };
        match codecs.iter_mut().find(|(other, _)| interwork(other, format)) {
            Some((_, legs)) => *legs = legs.saturating_add_signed(change),
            None => codecs.push((format.clone(), change.max(0).unsigned_abs())),
        }
        codecs.retain(|&(_, legs)| legs > 0);
    }

    /// The one of `offered` that most of the call can hear. G.711 wins a tie: it carries tones.
    pub(super) fn best_codec<'a>(
        &self,
        call: Option<CallId>,
        offered: &'a [Format],
    ) -> Option<&'a Format> {
        offered.iter().min_by_key(|format| Reverse((self.audience(call, format), format.is_g711())))
    }

    /// Whether the call has legs that cannot hear `format`.
    pub(super) fn is_divided_by(&self, call: Option<CallId>, format: &Format) -> bool {
        self.codecs(call).iter().any(|(other, _)| !interwork(other, format))
    }

    /// What to offer a newcomer: G.711, the call's codecs and `also`, the most heard first.
    pub(super) fn codecs_to_offer(&self, call: Option<CallId>, also: &[Format]) -> Vec<Format> {
        let mut formats = vec![Format::pcmu(), Format::pcma()];
        let mut in_use: Vec<_> = self.codecs(call).iter().collect();
        in_use.sort_by_key(|&&(_, legs)| Reverse(legs));
        for format in in_use.into_iter().map(|(format, _)| format).chain(also) {
            if formats.len() < MAX_OFFERED && !formats.iter().any(|other| interwork(other, format))
            {
                // Two devices may each have called their own codec 96.
                let free = FIRST_DYNAMIC_TYPE + formats.len() as u8 - 2;
                let payload_type =
                    if format.payload_type < 35 { format.payload_type } else { free };
                formats.push(Format { payload_type, ..format.clone() });
            }
        }
        formats.sort_by_key(|format| Reverse(self.audience(call, format)));
        formats
    }

    fn audience(&self, call: Option<CallId>, format: &Format) -> usize {
        let found = self.codecs(call).iter().find(|(other, _)| interwork(other, format));
        found.map_or(0, |&(_, legs)| legs)
    }

    fn codecs(&self, call: Option<CallId>) -> &[(Format, usize)] {
        call.and_then(|call| self.calls.get(&call)).map_or(&[], |call| &call.codecs)
    }
}

/// Whether the media plane can carry speech between the two.
fn interwork(a: &Format, b: &Format) -> bool {
    (a.is_g711() && b.is_g711()) || a.key() == b.key()
}
