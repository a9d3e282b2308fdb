//! Sender and receiver reports as bytes, read and written without allocating.

const VERSION_2: u8 = 0x80;
const SENDER_REPORT: u8 = 200;
const RECEIVER_REPORT: u8 = 201;

const SENDER_INFO: usize = 20;
const BLOCK: usize = 24;

/// The count of lost packets is a signed number of 24 bits.
const MAX_LOST: u32 = 0x7f_ffff;

/// What a sender says of its own stream.
#[derive(Clone, Copy)]
pub(crate) struct SenderInfo {
    pub(crate) ntp: u64,
    /// The same moment on the stream's clock.
    pub(crate) timestamp: u32,
    pub(crate) packets: u32,
    pub(crate) bytes: u32,
}

/// What a receiver says of one source.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub(super) ssrc: u32,
    /// In 256ths, since the report before.
    pub(super) fraction_lost: u8,
    pub(super) lost: u32,
    pub(super) highest: u32,
    /// In timestamp units.
    pub(super) jitter: u32,
    /// The time in the source's last sender report, and how long ago that came.
    pub(super) last_report: u32,
    pub(super) delay: u32,
}

impl Block {
    pub(super) fn recent_loss(&self) -> f32 {
        f32::from(self.fraction_lost) / 256.0
    }

    fn read(bytes: &[u8; BLOCK]) -> Self {
        let [ssrc, loss, highest, jitter, last_report, delay] =
            std::array::from_fn(|word| u32::from_be_bytes(bytes.as_chunks().0[word]));
        // Duplicates can make it negative.
        let lost = ((loss << 8) as i32 >> 8).max(0) as u32;
        Self { ssrc, fraction_lost: (loss >> 24) as u8, lost, highest, jitter, last_report, delay }
    }

    fn words(self) -> [u32; 6] {
        let loss = u32::from(self.fraction_lost) << 24 | self.lost.min(MAX_LOST);
        [self.ssrc, loss, self.highest, self.jitter, self.last_report, self.delay]
    }
}

/// A report of ours.
pub(crate) struct Report {
    pub(super) ssrc: u32,
    pub(super) sender: Option<SenderInfo>,
    pub(super) block: Option<Block>,
}

impl Report {
    /// The least compound packet (§6.1): the report, and a CNAME.
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        const SOURCE_DESCRIPTION: [u8; 4] = [VERSION_2 | 1, 202, 0, 4];
        const CNAME_OF_EIGHT: [u8; 2] = [1, 8];
        const END_OF_ITEMS: [u8; 2] = [0, 0];
        let Self { ssrc, sender, block } = *self;
        let kind = if sender.is_some() { SENDER_REPORT } else { RECEIVER_REPORT };
        let sender = sender.map(|SenderInfo { ntp, timestamp, packets, bytes }| {
            [(ntp >> 32) as u32, ntp as u32, timestamp, packets, bytes]
        });
        let words = sender.into_iter().flatten().chain(block.into_iter().flat_map(Block::words));
        out.clear();
        out.extend([
            VERSION_2 | u8::from(block.is_some()),
            kind,
            0,
            1 + words.clone().count() as u8,
        ]);
        out.extend([ssrc].into_iter().chain(words).flat_map(u32::to_be_bytes));

        out.extend(SOURCE_DESCRIPTION.into_iter().chain(ssrc.to_be_bytes()));
        out.extend(CNAME_OF_EIGHT);
        out.extend(
            (0..8).rev().map(|digit| b"0123456789abcdef"[(ssrc >> (4 * digit)) as usize % 16]),
        );
        out.extend(END_OF_ITEMS);
    }
}

/// Each report in a compound packet: the time if it is a sender's, and its blocks. Reading stops
/// at anything malformed.
pub(super) fn reports(
    mut datagram: &[u8],
) -> impl Iterator<Item = (Option<u64>, impl Iterator<Item = Block>)> {
    let packets = std::iter::from_fn(move || {
        let (&[first @ 0x80..=0xbf, kind, high, low], rest) = datagram.split_first_chunk()? else {
            return None;
        };
        let (body, rest) =
            rest.split_at_checked(4 * usize::from(u16::from_be_bytes([high, low])))?;
        datagram = rest;
        Some((kind, usize::from(first & 0x1f), body))
    });
    packets.filter_map(|(kind, count, body)| {
        let after_ssrc = body.get(4..)?;
        let (time, blocks) = match kind {
            SENDER_REPORT => (after_ssrc.first_chunk(), after_ssrc.get(SENDER_INFO..)?),
            RECEIVER_REPORT => (None, after_ssrc),
            _ => return None,
        };
        let blocks = blocks.as_chunks().0.iter().take(count).map(Block::read);
        Some((time.copied().map(u64::from_be_bytes), blocks))
    })
}
