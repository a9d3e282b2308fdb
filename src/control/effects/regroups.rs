//! Tells an MCPTT client that it is in a regroup, or no longer is (TS 24.379 16.2.2.4, 16.3.2.4).

use pressel_arbiter::GroupId;
use pressel_mcptt::{Info, Regroup, RegroupAction, names};

use crate::control::bodies;
use crate::control::context::Context;
use crate::control::messenger::{Address, Messenger, Topic};

/// Of chosen users, each is told only of themselves. The regroup has a group document, and so is
/// its own preconfigured group.
pub(super) fn tell(
    cx: &mut Context,
    messenger: &mut Messenger,
    to: &Address,
    id: GroupId,
    action: RegroupAction,
) {
    if !to.is_radio {
        return;
    }
    let directory = &cx.directory;
    let (uri, recipient) = (bodies::group_uri(directory, id), bodies::user_uri(directory, to.user));
    let standing = directory.regroup(id).filter(|_| action == RegroupAction::Create);
    let parts = standing.iter().flat_map(|regroup| &regroup.groups);
    let known = parts.filter(|&&it| directory.access(to.user).is_let_into(it));
    let chosen = standing.filter(|regroup| regroup.groups.is_empty()).map(|_| recipient.clone());
    let regroup = Regroup {
        action,
        template: standing.map(|_| uri.clone()),
        uri,
        groups: known.map(|&group| bodies::group_uri(directory, group)).collect(),
        users: chosen.into_iter().collect(),
    };
    let info = Info {
        request_uri: Some(recipient),
        calling_user: standing.map(|regroup| bodies::user_uri(directory, regroup.creator)),
        ..Info::default()
    };
    let body = bodies::two_parts(
        (names::INFO_TYPE, &info.to_xml()),
        (names::REGROUP_TYPE, &regroup.to_xml()),
    );
    let from = bodies::service_address(directory);
    let mut letter = to.letter(cx, &from, Topic::Regroup(id), body);
    letter.request = bodies::for_radio(letter.request);
    messenger.post(cx, letter, false);
}
