//! The arbiter's routes, in the media plane's terms.

use std::time::Duration;

use pressel_arbiter::{CallId, Class, ClipId, GroupId, LegId, Route, Source};
use pressel_media::{self as media, ChannelId, Command};

use crate::control::calls::Feed;
use crate::control::cluster::trunks;
use crate::control::context::Context;
use crate::control::leg::media_leg;

/// Groups, private calls and legs are numbered apart, so the low bits tell their channels apart.
pub(crate) fn channel(source: Source) -> ChannelId {
    ChannelId(match source {
        Source::Floor(CallId::Group(group)) => u64::from(group.0) << 3,
        Source::Floor(CallId::Private(leg)) => leg.0 << 3 | 1,
        Source::Leg(leg) => leg.0 << 3 | 2,
        Source::Replay(leg) => leg.0 << 3 | 3,
        Source::Microphone(leg) => leg.0 << 3 | 4,
    })
}

pub(super) fn follow(cx: &mut Context, route: Route) {
    if let Route::Open { source, .. } | Route::Close(source) | Route::Cut(source) = route {
        trunks::close(cx, source);
    }
    let command = match route {
        Route::Open { source, leg, rank, since, echo } => {
            let feed = Feed { leg, rank, echo, clip: None };
            cx.calls.feeds.insert(source, feed);
            return grant(cx, source, feed, since);
        }
        Route::Rerank(source, rank) => {
            cx.calls.feeds.entry(source).and_modify(|feed| feed.rank = rank);
            Command::Rerank { channel: channel(source), rank: media_rank(rank) }
        }
        Route::Close(source) => {
            cx.calls.feeds.remove(&source);
            Command::Release { channel: channel(source) }
        }
        Route::Cut(source) => {
            cx.calls.feeds.remove(&source);
            Command::Cut { channel: channel(source) }
        }
        Route::Keep { source, clip, precious } => {
            let clip = media::ClipId(clip.0);
            cx.calls.feeds.entry(source).and_modify(|feed| feed.clip = Some((clip, precious)));
            Command::Keep { channel: channel(source), clip, precious }
        }
        Route::Forget(clip) => Command::Forget { clip: media::ClipId(clip.0) },
        _ => return,
    };
    cx.effects.media.push(command);
}

/// Repeats a grant that `leg` was given before it had media.
pub(crate) fn resume(cx: &mut Context, leg: LegId, call: Option<CallId>) {
    for source in
        [Source::Microphone(leg), Source::Leg(leg)].into_iter().chain(call.map(Source::Floor))
    {
        if cx.calls.feeds.get(&source).is_some_and(|feed| feed.leg == leg) {
            repeat(cx, source);
        }
    }
}

/// Tells the media plane again who feeds `source`.
pub(crate) fn repeat(cx: &mut Context, source: Source) -> Option<()> {
    let feed = *cx.calls.feeds.get(&source)?;
    grant(cx, source, feed, cx.now);
    let (clip, precious) = feed.clip?;
    cx.effects.media.push(Command::Keep { channel: channel(source), clip, precious });
    Some(())
}

/// What plays a past burst to `leg`.
pub(super) fn replay(
    leg: LegId,
    (clip, from): (ClipId, Duration),
    rank: pressel_arbiter::Rank,
) -> Command {
    let (channel, rank) = (channel(Source::Replay(leg)), media_rank(rank));
    Command::Replay { channel, leg: media_leg(leg), clip: media::ClipId(clip.0), from, rank }
}

/// Marks the normal calls of `group` as the directory now says, in mid-burst if need be.
pub(crate) fn remark(cx: &mut Context, group: GroupId) {
    let dscp = cx.directory.group(group).dscp.map(u8::from);
    cx.effects.media.push(Command::Mark { channel: channel(Source::Floor(group.into())), dscp });
}

fn grant(cx: &mut Context, source: Source, feed: Feed, since: std::time::Instant) {
    if let Source::Floor(CallId::Group(group)) = source
        && cx.directory.group(group).dscp.is_some()
    {
        remark(cx, group);
    }
    let (leg, channel, rank) = (microphone(cx, feed.leg), channel(source), media_rank(feed.rank));
    if feed.leg.node() != cx.arbiter.node() {
        return trunks::import(cx, source, feed.leg, rank);
    }
    cx.effects.media.push(Command::Grant { channel, leg, rank, since, echo: feed.echo });
}

/// The leg of the media plane that `leg` speaks through.
pub(crate) fn microphone(cx: &Context, leg: LegId) -> media::LegId {
    cx.calls.seats.get(&leg).map_or(media_leg(leg), |seat| seat.microphone)
}

fn media_rank(rank: pressel_arbiter::Rank) -> media::Rank {
    let class = match rank.class {
        Class::Normal => media::Class::Normal,
        Class::ImminentPeril => media::Class::ImminentPeril,
        Class::Emergency => media::Class::Emergency,
        Class::System => media::Class::System,
    };
    media::Rank { class, priority: u8::try_from(rank.priority).unwrap_or(u8::MAX) }
}
