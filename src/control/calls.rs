//! What the wire needs to know of a call and the arbiter does not: its address, codecs and channels.

use pressel_arbiter::{CallId, DeviceId, LegId, Rank, Source};
use pressel_sip::{Ids, Tag};

use super::codecs::Codecs;
use super::hashed::HashMap;
use crate::directory::SESSION_PREFIX;
use crate::sdp::Format;

struct Call {
    /// Makes its session identity (TS 24.379 4.5).
    tag: Tag,
    /// The charging identifier of the INVITE that began it.
    icid: Option<Box<str>>,
    legs: usize,
    codecs: Codecs,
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

/// The console that a leg belongs to. All its legs speak through one leg of the media plane.
pub(super) struct Seat {
    pub(super) device: DeviceId,
    pub(super) microphone: pressel_media::LegId,
}

#[derive(Default)]
pub(super) struct Calls {
    calls: HashMap<CallId, Call>,
    by_tag: HashMap<Tag, CallId>,
    pub(super) feeds: HashMap<Source, Feed>,
    pub(super) seats: HashMap<LegId, Seat>,
}

impl Calls {
    #[cfg(test)]
    pub(super) fn len(&self) -> usize {
        self.calls.len() + self.by_tag.len()
    }

    pub(super) fn enrol(&mut self, call: CallId, icid: Option<&str>, ids: &mut Ids) {
        self.open(call, icid, || ids.tag()).legs += 1;
    }

    /// Its tag and charging identifier, for [`Self::reopen`].
    pub(super) fn names(&self, call: CallId) -> Option<(String, Option<String>)> {
        self.calls.get(&call).map(|it| (it.tag.to_string(), it.icid.as_deref().map(Into::into)))
    }

    /// Gives a call the names that it had before a restart. A leg must be enrolled next.
    pub(super) fn reopen(&mut self, call: CallId, tag: Tag, icid: Option<&str>) {
        self.open(call, icid, || tag);
    }

    fn open(&mut self, call: CallId, icid: Option<&str>, tag: impl FnOnce() -> Tag) -> &mut Call {
        self.calls.entry(call).or_insert_with(|| {
            let tag = tag();
            self.by_tag.insert(tag, call);
            Call { tag, icid: icid.map(Into::into), legs: 0, codecs: Codecs::default() }
        })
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

    /// What a core's records of all the call's legs have in common.
    pub(super) fn icid(&self, call: CallId) -> Option<&str> {
        self.calls.get(&call).map(|call| call.icid.as_deref().unwrap_or(call.tag.as_str()))
    }

    pub(super) fn find(&self, session_name: &str) -> Option<CallId> {
        self.by_tag.get(&Tag::parse(session_name.strip_prefix(SESSION_PREFIX)?)?).copied()
    }

    /// Counts one more leg of `call` on a codec, or one fewer.
    pub(super) fn count_codec(&mut self, call: CallId, format: &Format, change: isize) {
        self.calls.entry(call).and_modify(|call| call.codecs.count(format, change));
    }

    pub(super) fn codecs(&self, call: Option<CallId>) -> &Codecs {
        call.and_then(|call| self.calls.get(&call)).map_or(Codecs::NONE, |call| &call.codecs)
    }
}
