//! What became of every packet.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::Class;

/// Declares an enum whose variants each have a counter and a name for metrics.
macro_rules! labels {
    ($(#[$doc:meta])* $name:ident { $($(#[$vdoc:meta])* $variant:ident = $label:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name { $($(#[$vdoc])* $variant,)+ }

        impl $name {
            const LABELS: &[&str] = &[$($label,)+];
        }
    };
}

labels! {
    /// The outcome of a received datagram. Each has exactly one.
    Received {
        /// Audio that went into a channel.
        Relayed = "relayed",
        /// Audio from another relay of the cluster, which went into a channel.
        Trunk = "trunk",
        /// Audio from a leg with no grant. Phones send it all the time.
        NoGrant = "no_grant",
        /// Audio that had come before, or that a later packet had overtaken.
        Late = "late",
        /// More than a leg may send in that time.
        RateLimited = "rate_limited",
        /// A telephone-event.
        Key = "key",
        /// A datagram for floor control.
        Floor = "floor",
        /// An RTCP report.
        Rtcp = "rtcp",
        /// A STUN message, which some phones send unasked.
        Stun = "stun",
        /// A browser's ICE or DTLS.
        Handshake = "handshake",
        /// RTP of a payload type that was not agreed.
        UnknownPayload = "unknown_payload",
        /// Not RTP, empty, or too long.
        Malformed = "malformed",
        /// On an SRTP leg: under another key or none, or damaged.
        Unauthentic = "unauthentic",
        /// From an address that belongs to no leg on that port.
        UnknownSource = "unknown_source",
    }
}

labels! {
    /// The kind of a sent datagram. RTP goes by its class.
    Sent {
        /// Normal speech and tones, and keep-alive RTP.
        Normal = "normal",
        /// RTP of an imminent peril.
        ImminentPeril = "imminent_peril",
        /// RTP of an emergency.
        Emergency = "emergency",
        /// RTP of a System Call.
        System = "system",
        /// Speech for another relay of the cluster, of any class.
        Trunk = "trunk",
        /// Floor control.
        Floor = "floor",
        /// ICE and DTLS, to browsers.
        Handshake = "handshake",
        /// RTCP reports.
        Rtcp = "rtcp",
    }
}

labels! {
    /// Why something was not delivered. Voice is counted once for each listener.
    Dropped {
        /// Voice that had waited too long.
        Stale = "stale",
        /// Voice of a burst that was cut.
        Cut = "cut",
        /// Silence skipped, so that a listener could catch up.
        CatchUp = "catch_up",
        /// The bandwidth limit was reached.
        Bandwidth = "bandwidth",
        /// The talker's codec cannot be turned into the listener's.
        Codec = "codec",
        /// A packet that the transcoder had no room or no time for. Counted once for each codec.
        TranscoderBusy = "transcoder_busy",
        /// A packet that a codec refused, or panicked on. Counted once for each codec.
        CodecFault = "codec_fault",
        /// The leg has no address that may be sent to.
        NoDestination = "no_destination",
        /// The operating system refused the packet, which also counts as sent.
        SendFailed = "send_failed",
        /// Too many tones were waiting for one leg.
        ToneQueueFull = "tone_queue_full",
        /// Too many floor or handshake packets were waiting.
        FloorQueueFull = "floor_queue_full",
        /// Events were not collected in time.
        EventQueueFull = "event_queue_full",
    }
}

impl From<Class> for Sent {
    fn from(class: Class) -> Self {
        match class {
            Class::Normal => Self::Normal,
            Class::ImminentPeril => Self::ImminentPeril,
            Class::Emergency => Self::Emergency,
            Class::System => Self::System,
        }
    }
}

/// Totals since the start, readable from any thread.
#[derive(Debug, Default)]
pub struct Counters {
    received: [AtomicU64; Received::LABELS.len()],
    sent: [AtomicU64; Sent::LABELS.len()],
    dropped: [AtomicU64; Dropped::LABELS.len()],
    panics: AtomicU64,
}

impl Counters {
    /// The datagrams received with this outcome.
    pub fn received(&self, outcome: Received) -> u64 {
        self.received[outcome as usize].load(Relaxed)
    }

    /// The datagrams sent of this kind.
    pub fn sent(&self, kind: Sent) -> u64 {
        self.sent[kind as usize].load(Relaxed)
    }

    /// The drops for this reason.
    pub fn dropped(&self, reason: Dropped) -> u64 {
        self.dropped[reason as usize].load(Relaxed)
    }

    /// How often the relay has had to [recover](crate::Relay::recover).
    pub fn panics(&self) -> u64 {
        self.panics.load(Relaxed)
    }

    /// The name and total of every outcome.
    pub fn all_received(&self) -> impl Iterator<Item = (&'static str, u64)> {
        named(Received::LABELS, &self.received)
    }

    /// The name and total of every kind.
    pub fn all_sent(&self) -> impl Iterator<Item = (&'static str, u64)> {
        named(Sent::LABELS, &self.sent)
    }

    /// The name and total of every reason.
    pub fn all_dropped(&self) -> impl Iterator<Item = (&'static str, u64)> {
        named(Dropped::LABELS, &self.dropped)
    }

    pub(crate) fn count_received(&self, outcome: Received) {
        self.received[outcome as usize].fetch_add(1, Relaxed);
    }

    pub(crate) fn count_panic(&self) {
        self.panics.fetch_add(1, Relaxed);
    }

    pub(crate) fn count_sent(&self, kind: Sent) {
        self.sent[kind as usize].fetch_add(1, Relaxed);
    }

    pub(crate) fn count_dropped(&self, reason: Dropped, count: u64) {
        self.dropped[reason as usize].fetch_add(count, Relaxed);
    }
}

fn named(
    labels: &'static [&'static str],
    totals: &[AtomicU64],
) -> impl Iterator<Item = (&'static str, u64)> {
    labels.iter().zip(totals).map(|(label, total)| (*label, total.load(Relaxed)))
}
