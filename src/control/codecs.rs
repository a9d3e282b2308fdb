//! Which codec a newcomer to a call is given, and which it is offered.

use std::cmp::Reverse;

use pressel_media::Codec;

use crate::sdp::Format;

/// Codecs in one offer that the server can only relay. More would not fit a datagram, nor the
/// payload types beneath those of the keys.
const MAX_UNKNOWN: usize = 2;
const FIRST_DYNAMIC_TYPE: u8 = 96;
/// RFC 3551 6.
const LAST_STATIC_TYPE: u8 = 34;

/// Each family of codecs that a call uses, and by how many legs.
#[derive(Default)]
pub(super) struct Codecs(Vec<(Format, usize)>);

impl Codecs {
    pub(super) const NONE: &Self = &Self(Vec::new());

    /// Counts one more leg on a codec, or one fewer.
    pub(super) fn count(&mut self, format: &Format, change: isize) {
        let family = format.codec().family();
        match self.0.iter_mut().find(|(other, _)| other.codec().family() == family) {
            Some((_, legs)) => *legs = legs.saturating_add_signed(change),
            None => self.0.push((format.clone(), change.max(0).unsigned_abs())),
        }
        self.0.retain(|&(_, legs)| legs > 0);
    }

    /// The best of `offered`. Among equals, the device's own order decides.
    pub(super) fn choose<'a>(&self, offered: &'a [Format]) -> Option<&'a Format> {
        offered.iter().min_by_key(|format| Reverse(self.merit(format)))
    }

    /// The codecs in use that cannot hear `format`.
    pub(super) fn deaf_to(&self, format: &Format) -> Vec<&Format> {
        let in_use = self.0.iter().map(|(other, _)| other);
        in_use.filter(|other| !format.codec().reaches(other.codec())).collect()
    }

    /// All that the server can transcode, and those of the call's codecs that it can relay, the
    /// best first.
    ///
    /// A private call has the codecs that its `caller` offered. Those that cannot hear the caller
    /// are left out, unless the call is `urgent`: then even a silent one tells of the danger.
    pub(super) fn to_offer(&self, caller: &[Format], urgent: bool) -> Vec<Format> {
        let mut in_use: Vec<_> = self.0.iter().collect();
        in_use.sort_by_key(|&&(_, legs)| Reverse(legs));
        let wanted: Vec<_> = in_use.into_iter().map(|(format, _)| format).chain(caller).collect();

        let mut formats = Vec::new();
        for known in Format::known() {
            let codec = known.codec();
            let kin = wanted.iter().find(|it| it.codec().family() == codec.family());
            match (codec, kin) {
                // Its speech is passed on as it is, so a newcomer must keep to the same modes.
                (Codec::AmrWb(_), Some(kin)) => formats.push(known.with_modes_of(kin)),
                _ => formats.extend(codec.is_decodable().then_some(known)),
            }
        }
        let full = formats.len() + MAX_UNKNOWN;
        for &format in &wanted {
            if formats.len() < full && !formats.iter().any(|it| it.codec() == format.codec()) {
                formats.push(format.clone());
            }
        }
        let hears_caller = |format: &Format| {
            caller.is_empty() || caller.iter().any(|it| it.codec().reaches(format.codec()))
        };
        formats.retain(|format| urgent || hears_caller(format));
        formats.sort_by_cached_key(|format| Reverse((hears_caller(format), self.merit(format))));
        // Two devices may each have called their own codec 96.
        let dynamic = formats.iter_mut().filter(|it| it.payload_type > LAST_STATIC_TYPE);
        dynamic.zip(FIRST_DYNAMIC_TYPE..).for_each(|(it, number)| it.payload_type = number);
        formats
    }

    /// The legs that hear it; whether whoever comes next will; the legs that hear it with no
    /// transcoding; and G.711, which costs the server least.
    fn merit(&self, format: &Format) -> impl Ord + use<> {
        let codec = format.codec();
        let legs = |counts: &dyn Fn(Codec) -> bool| -> usize {
            self.0.iter().filter(|(other, _)| counts(other.codec())).map(|(_, legs)| legs).sum()
        };
        let (reached, alike) =
            (legs(&|it| codec.reaches(it)), legs(&|it| it.family() == codec.family()));
        (reached, codec.is_decodable(), alike, format.is_g711(), format.is_known())
    }
}

/// Each payload type under which a device may send speech. One that answers with several codecs
/// may use any of them (RFC 3264 6.1), and devices disagree on whose numbers to use.
pub(super) fn sendable(ours: &[Format], theirs: &[Format]) -> Vec<(u8, Codec)> {
    let [ours, theirs] = [ours, theirs]
        .map(|formats| Vec::from_iter(formats.iter().map(|it| (it.payload_type, it.codec()))));
    let is_in = |list: &[(u8, Codec)], codec| list.iter().any(|it| it.1 == codec);
    let mut shared = [&ours[..], &theirs].concat();
    shared.retain(|&(_, codec)| is_in(&ours, codec) && is_in(&theirs, codec));
    shared.dedup();
    shared
}
