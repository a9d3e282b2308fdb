//! Speech between nodes. It goes straight from the talker's node to each that asks for it.

use pressel_arbiter::{LegId, NodeId, Source};
use pressel_media::{ChannelId, Command, Export, Label, Rank, RelayId};

use super::wire::{self, Word};
use crate::control::context::Context;
use crate::control::effects::routes;
use crate::control::leg::media_leg;

/// `talker`, who is on another node, feeds `source` from now on.
pub(in crate::control) fn import(cx: &mut Context, source: Source, talker: LegId, rank: Rank) {
    let (channel, from) = (routes::channel(source), RelayId(talker.node().0));
    cx.cluster.iter_mut().for_each(|it| _ = it.imports.insert(channel, (source, talker, false)));
    cx.effects.media.push(Command::Import { channel, from, talker: media_leg(talker), rank });
}

/// Whoever fed `source` no longer does.
pub(in crate::control) fn close(cx: &mut Context, source: Source) -> Option<()> {
    let (_, talker, was_wanted) = cx.cluster.as_mut()?.imports.remove(&routes::channel(source))?;
    let is_linked = cx.cluster.as_ref()?.peers.contains_key(&talker.node());
    (was_wanted && is_linked).then(|| wire::send(cx, talker.node(), &Word::Want(source, None)))
}

/// The relay has a use for a burst.
pub(in crate::control) fn want(cx: &mut Context, Label { channel, burst }: Label) -> Option<()> {
    let cluster = cx.cluster.as_mut()?;
    let (source, talker, is_wanted) = cluster.imports.get_mut(&channel)?;
    *is_wanted = cluster.peers.contains_key(&talker.node());
    let (node, word) = (talker.node(), Word::Want(*source, Some((*talker, channel.0, burst))));
    is_wanted.then(|| wire::send(cx, node, &word))
}

pub(super) fn export(
    cx: &mut Context,
    to: NodeId,
    source: Source,
    wish: Option<(LegId, u64, u32)>,
) {
    let export = wish.map(|(leg, channel, burst)| Export {
        talker: routes::microphone(cx, leg),
        label: Label { channel: ChannelId(channel), burst },
    });
    cx.effects.media.push(Command::Export {
        channel: routes::channel(source),
        to: RelayId(to.0),
        export,
    });
}

/// The link to `node` has come up. A burst of its that is in progress is asked for anew.
pub(super) fn resume(cx: &mut Context, node: NodeId) {
    let imports = cx.cluster.iter().flat_map(|cluster| cluster.imports.values());
    let theirs = Vec::from_iter(imports.filter(|it| it.1.node() == node).map(|it| it.0));
    theirs.into_iter().for_each(|source| _ = routes::repeat(cx, source));
}
