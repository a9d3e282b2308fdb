//! Plays a clip into a channel as a talker would, so that its listener needs to know no difference.

use super::board::Board;
use crate::inbound::Sound;
use crate::time::Nanos;
use crate::{ChannelId, ClipId, Codec, Event, LegId, Rank};

#[derive(Clone, Copy)]
pub(super) struct Player {
    clip: ClipId,
    leg: LegId,
    next: usize,
}

pub(super) fn start(
    board: &mut Board,
    now: Nanos,
    (leg, channel): (LegId, ChannelId),
    (clip, from): (ClipId, Nanos),
    rank: Rank,
) {
    let slot = board.channel(channel);
    board.channels[slot].cut();
    let kept = board.copier.clips.get(clip);
    let next = kept.map_or(0, |clip| clip.frames_in(from));
    let codec = kept.and_then(|clip| clip.get(next)).map_or(Codec::Pcmu, |(it, ..)| it.codec);
    board.begin(now, slot, (leg, codec), (rank, true));
    board.channels[slot].player = Some(Box::new(Player { clip, leg, next }));
    board.schedule.players.admit(slot);
    board.schedule.players.set(slot, now);
}

/// Plays one frame, if any is due. Returns the report of a replay that has ended.
pub(super) fn step(board: &mut Board, now: Nanos) -> Option<Event> {
    let (due, slot) = board.schedule.players.first().filter(|(due, _)| *due <= now)?;
    let Player { clip, leg, next } = *board.channels[slot].player.as_deref()?;
    let kept = board.copier.clips.get(clip).filter(|_| board.find(leg).is_some());
    let Some((sound, payload, step)) = kept.and_then(|kept| kept.get(next)) else {
        board.release(now, slot);
        return Some(Event::Replayed { leg, clip, played: next > 0 });
    };
    let channel = &mut board.channels[slot];
    channel.push(now, Sound { arrived: now, ..sound }, payload, false);
    channel.transcode(now, &mut board.transcoder);
    channel.player.as_mut()?.next += 1;
    board.schedule.sweep(slot, channel.burst.map(|burst| burst.rank).unwrap_or_default());
    // A relay that has fallen behind does not make up for it with a clump of packets.
    board.schedule.players.set(slot, (due + step).max(now));
    None
}
