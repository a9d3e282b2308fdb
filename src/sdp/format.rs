//! RTP payload formats, and when two of them are the same on the wire.

use pressel_media::{Codec, Framing};

const TELEPHONE_EVENT: &str = "telephone-event";

/// The speech codecs that need no `rtpmap` (RFC 3551 6): type, name, clock rate and channels.
const STATIC_TYPES: [(u8, &str, u32, u8); 15] = [
    (0, "PCMU", 8000, 1),
    (3, "GSM", 8000, 1),
    (4, "G723", 8000, 1),
    (5, "DVI4", 8000, 1),
    (6, "DVI4", 16000, 1),
    (7, "LPC", 8000, 1),
    (8, "PCMA", 8000, 1),
    (9, "G722", 8000, 1),
    (10, "L16", 44100, 2),
    (11, "L16", 44100, 1),
    (12, "QCELP", 8000, 1),
    (15, "G728", 8000, 1),
    (16, "DVI4", 11025, 1),
    (17, "DVI4", 22050, 1),
    (18, "G729", 8000, 1),
];

/// Formats that are listed among the codecs but carry signals, noise, text or repair data.
const NOT_SPEECH: [&str; 13] = [
    TELEPHONE_EVENT,
    "tone",
    "NSE",
    "X-NSE",
    "CN",
    "t38",
    "t140c",
    "red",
    "rtx",
    "parityfec",
    "ulpfec",
    "flexfec",
    "flexfec-03",
];

/// What we ask of an Opus sender (RFC 7587 6.1): one channel, with repair data, at a rate that is
/// ample for speech and fits the relay's queues.
const OPUS_WISHES: &str = "useinbandfec=1;maxaveragebitrate=32000";

/// The formats that a message names, and the characters of each.
const MAX_NAMED: usize = 16;
const MAX_NAME: usize = 20;

/// One entry of an `m=audio` line, with its `rtpmap` and `fmtp`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Format {
    pub(crate) payload_type: u8,
    /// As the peer spelt it. Case means nothing.
    pub(crate) name: String,
    /// In hertz.
    pub(crate) clock_rate: u32,
    pub(crate) channels: u8,
    pub(crate) fmtp: Option<String>,
}

impl Format {
    pub(crate) fn pcmu() -> Self {
        Self::new(0, "PCMU", 8000, 1)
    }

    pub(crate) fn pcma() -> Self {
        Self::new(8, "PCMA", 8000, 1)
    }

    /// The codecs that the media plane knows, in the order of our offers. Those that have no
    /// number of their own all have 96.
    pub(crate) fn known() -> [Self; 6] {
        let with = |fmtp: &str, format| Self { fmtp: Some(fmtp.into()), ..format };
        let amr_wb = Self::new(96, "AMR-WB", 16000, 1);
        [
            Self::pcmu(),
            Self::pcma(),
            with(OPUS_WISHES, Self::new(96, "opus", 48000, 2)),
            Self::new(9, "G722", 8000, 1),
            with("octet-align=1", amr_wb.clone()),
            amr_wb,
        ]
    }

    /// The sixteen keys of a keypad, as RFC 4733 events.
    pub(crate) fn telephone_event(payload_type: u8, clock_rate: u32) -> Self {
        // That is the default (RFC 4733 2.4.1). Old phones are told, and an offer stays small.
        let fmtp = (clock_rate == 8000).then(|| "0-15".to_owned());
        Self { fmtp, ..Self::new(payload_type, TELEPHONE_EVENT, clock_rate, 1) }
    }

    pub(crate) fn is_g711(&self) -> bool {
        (self.is("PCMU") || self.is("PCMA")) && self.clock_rate == 8000 && self.channels == 1
    }

    /// Whether it is one of the [known](Self::known) codecs, under whatever number.
    pub(crate) fn is_known(&self) -> bool {
        !matches!(self.codec(), Codec::Other { .. })
    }

    /// What the media plane calls it.
    pub(crate) fn codec(&self) -> Codec {
        let is = |name, rate| self.is(name) && self.clock_rate == rate;
        match self.channels {
            _ if is("opus", 48000) => Codec::Opus,
            1 if is("PCMU", 8000) => Codec::Pcmu,
            1 if is("PCMA", 8000) => Codec::Pcma,
            1 if is("G722", 8000) => Codec::G722,
            1 if is("AMR-WB", 16000) && self.amr_extras() == [false; 3] => {
                let aligned = self.parameter("octet-align") == Some("1");
                Codec::AmrWb(if aligned {
                    Framing::OctetAligned
                } else {
                    Framing::BandwidthEfficient
                })
            }
            _ => {
                let key = self.key();
                Codec::Other { key: (key ^ key >> 32) as u32, clock_rate: self.clock_rate }
            }
        }
    }

    /// This AMR-WB format, held to the `mode-set` of another if that has one.
    pub(crate) fn with_modes_of(self, other: &Self) -> Self {
        let modes = other.parameter("mode-set").map(|modes| format!("mode-set={modes}"));
        let fmtp = self.fmtp.into_iter().chain(modes).reduce(|all, next| format!("{all};{next}"));
        Self { fmtp, ..self }
    }

    /// The names of `formats`, fit for a log or a header whatever the peer wrote.
    pub(crate) fn names<'a>(formats: impl IntoIterator<Item = &'a Self>) -> String {
        let name = |format: &Self| {
            let plain = format.name.chars().filter(|it| it.is_ascii_alphanumeric() || *it == '-');
            format!("{}/{}", String::from_iter(plain.take(MAX_NAME)), format.clock_rate)
        };
        let mut names: Vec<_> = formats.into_iter().take(MAX_NAMED).map(name).collect();
        names.dedup();
        names.join(", ")
    }

    /// How an answer gives this entry of an offer. Opus's parameters are each side's own wishes.
    /// Those of other codecs bind both sides, and AMR-WB is garbled if they are not echoed.
    pub(super) fn answered(&self) -> Self {
        let own = (self.codec() == Codec::Opus).then(|| OPUS_WISHES.to_owned());
        Self { fmtp: own.or_else(|| self.fmtp.clone()), ..self.clone() }
    }

    /// Equal for two formats when a payload of one can be sent untouched as the other.
    ///
    /// It is FNV-1a, whose values, unlike those of the standard hasher, every node agrees on.
    pub(crate) fn key(&self) -> u64 {
        let name = self.name.to_ascii_lowercase();
        // RFC 7587 7: Opus is always declared with two channels, though not every phone does so.
        let channels = if name == "opus" { 2 } else { self.channels };
        let identity = format!("{name}/{}/{channels}/{}", self.clock_rate, self.packing());
        identity.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
        })
    }

    /// Reads an `rtpmap` after its payload type, such as `opus/48000/2`.
    pub(super) fn from_rtpmap(payload_type: u8, rtpmap: &str) -> Option<Self> {
        let mut parts = rtpmap.split('/').map(str::trim);
        let name = parts.next().filter(|name| !name.is_empty() && !name.contains(' '))?;
        let clock_rate = parts.next()?.parse().ok().filter(|rate| *rate > 0)?;
        let channels = parts.next().map_or(Ok(1), str::parse).ok().filter(|count| *count > 0)?;
        Some(Self::new(payload_type, name, clock_rate, channels))
    }

    pub(super) fn from_static_type(payload_type: u8) -> Option<Self> {
        let &(_, name, clock_rate, channels) =
            STATIC_TYPES.iter().find(|(number, ..)| *number == payload_type)?;
        Some(Self::new(payload_type, name, clock_rate, channels))
    }

    pub(super) fn is_speech(&self) -> bool {
        !NOT_SPEECH.iter().any(|name| self.is(name))
    }

    pub(super) fn is_event(&self) -> bool {
        self.is(TELEPHONE_EVENT)
    }

    fn new(payload_type: u8, name: &str, clock_rate: u32, channels: u8) -> Self {
        Self { payload_type, name: name.to_owned(), clock_rate, channels, fmtp: None }
    }

    fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// Those `fmtp` parameters that change the layout of a payload, with their defaults applied.
    fn packing(&self) -> String {
        if self.is("AMR") || self.is("AMR-WB") {
            let [crc, sorted, interleaved] = self.amr_extras();
            let aligned =
                crc || sorted || interleaved || self.parameter("octet-align") == Some("1");
            format!("{aligned},{crc},{sorted},{interleaved}")
        } else if self.is("iLBC") {
            // RFC 3952 5: milliseconds in a frame.
            if self.parameter("mode") == Some("20") { "20" } else { "30" }.to_owned()
        } else if self.is("G7221") {
            // RFC 5577 4.1.1: the frames do not tell their own size.
            self.parameter("bitrate").unwrap_or_default().to_owned()
        } else {
            String::new()
        }
    }

    /// CRCs, robust sorting and interleaving. Each implies octet alignment (RFC 4867 8.1).
    fn amr_extras(&self) -> [bool; 3] {
        let on = |name| self.parameter(name) == Some("1");
        [on("crc"), on("robust-sorting"), self.parameter("interleaving").is_some()]
    }

    /// The value of an `fmtp` parameter. A name with no value counts as 1.
    fn parameter(&self, wanted: &str) -> Option<&str> {
        self.fmtp.as_deref()?.split(';').find_map(|parameter| {
            let (name, value) = parameter.split_once('=').unwrap_or((parameter, "1"));
            name.trim().eq_ignore_ascii_case(wanted).then(|| value.trim())
        })
    }
}
