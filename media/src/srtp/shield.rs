//! Both directions of a stream, across changes of key.

use super::{MAX_TRAILER, MasterKey, Srtp};
use crate::rtp::MAX_DATAGRAM;
use crate::{Bookmark, Datagram, Wire};

/// The keys of one stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Keys {
    /// For what we send. One that has been replaced must never be given again.
    pub ours: MasterKey,
    /// For what we receive.
    pub theirs: MasterKey,
}

/// Protects all that is sent on a stream, and opens all that is received, be it RTP or RTCP.
pub struct Shield {
    keys: Keys,
    outward: Srtp,
    inward: Srtp,
    /// The peer goes on with its old key until it has our answer.
    outgoing_key: Option<Srtp>,
}

impl Shield {
    /// Room for any datagram.
    pub const BUFFER: usize = MAX_DATAGRAM + MAX_TRAILER;

    /// Brings `shield` into line with `keys`. A key that stays the same keeps its counters.
    pub fn update(shield: &mut Option<Box<Self>>, keys: Option<&Keys>) {
        match (shield.as_mut(), keys) {
            (_, None) => *shield = None,
            (None, Some(&keys)) => {
                let (outward, inward) = (Srtp::new(&keys.ours), Srtp::new(&keys.theirs));
                *shield = Some(Box::new(Self { keys, outward, inward, outgoing_key: None }));
            }
            (Some(this), Some(&keys)) => {
                let old = std::mem::replace(&mut this.keys, keys);
                if keys.ours != old.ours {
                    this.outward = Srtp::new(&keys.ours);
                }
                if keys.theirs != old.theirs {
                    let old = std::mem::replace(&mut this.inward, Srtp::new(&keys.theirs));
                    this.outgoing_key.get_or_insert(old);
                }
            }
        }
    }

    /// The protected form of `packet`, in `buffer`. `None` if it is neither RTP nor RTCP.
    pub fn seal<'a>(&mut self, packet: &[u8], buffer: &'a mut [u8]) -> Option<&'a [u8]> {
        self.outward.seal(packet, buffer)
    }

    /// The plain form of `packet`, in `buffer`. `None` if it is forged, damaged or a repeat.
    pub fn open<'a>(&mut self, packet: &[u8], buffer: &'a mut [u8]) -> Option<&'a [u8]> {
        let length = match self.inward.open_after(self.outgoing_key.as_ref(), packet, buffer) {
            Some(length) => {
                self.outgoing_key.take_if(|_| !super::is_rtcp(packet));
                length
            }
            None => self.outgoing_key.as_mut()?.open_after(None, packet, buffer)?,
        };
        buffer.get(..length)
    }

    /// Adds how far both directions have got. After a new key, the index is not the stream's own.
    pub(crate) fn note_in(&self, mark: &mut Bookmark) {
        mark.index = self.outward.rtp.1.latest().map_or(mark.index & 0xffff, |(_, index)| index);
        mark.heard = self.inward.rtp.1.latest();
    }

    pub(crate) fn reports_sent(&self) -> u32 {
        self.outward.reports_sent
    }

    /// Carries on from `mark`, sending under `ssrc`.
    pub(crate) fn resume(&mut self, ssrc: u32, mark: &Bookmark) {
        self.outward.rtp.1.skip_to(ssrc, mark.index);
        self.outward.reports_sent = mark.reports;
        mark.heard.inspect(|&(ssrc, index)| self.inward.rtp.1.skip_to(ssrc, index));
    }

    /// Whether `packet` claims a place that has passed. Linphone sends the end of a key press so.
    pub(crate) fn is_repeat(&self, packet: &[u8]) -> bool {
        let windows = &self.inward.rtp.1;
        let head = super::head(packet).filter(|_| !super::is_rtcp(packet));
        head.is_some_and(|(ssrc, sequence, _)| {
            windows.index(ssrc, sequence).is_some_and(|index| !windows.is_fresh(ssrc, index))
        })
    }
}

/// A wire on which nothing leaves in the clear, if there is a shield.
pub(crate) struct Shielded<'a, W>(pub(crate) &'a mut Option<Box<Shield>>, pub(crate) &'a mut W);

impl<W: Wire> Wire for Shielded<'_, W> {
    fn send(&mut self, datagram: Datagram<'_>) {
        let Some(shield) = self.0 else { return self.1.send(datagram) };
        if let Some(bytes) = shield.seal(datagram.bytes, &mut [0; Shield::BUFFER]) {
            self.1.send(Datagram { bytes, ..datagram });
        }
    }
}
