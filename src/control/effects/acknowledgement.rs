//! Acknowledged set-up, as the caller and the required members are told of it.

use pressel_arbiter::{AlertTarget, GroupId, Rule, UserId};
use pressel_mcptt::{Extension, Info, Warning};
use pressel_media::Tone;
use pressel_sip::{Header, ResponseBuilder, Status};

use super::texts::{self, who, whom};
use crate::config::fill;
use crate::control::bodies;
use crate::control::context::Context;
use crate::control::leg::Leg;
use crate::control::messenger::{Messenger, Topic};

/// Names in a text: as many as fit on a screen.
const MAX_NAMED: usize = 3;

/// Names in an INFO, which then still fits a datagram.
const MAX_LISTED: usize = 100;

pub(super) fn ask(cx: &mut Context, messenger: &mut Messenger, leg: &mut Leg, group: GroupId) {
    let name = whom(&cx.directory, AlertTarget::Group(group));
    let text =
        fill(&cx.config.texts.acknowledge, &[("group", &name), ("key", &cx.config.keys.replay)]);
    leg.play(cx, Tone::Acknowledge);
    texts::insist(cx, messenger, &leg.address(cx), Topic::Acknowledgement(group), text);
}

/// Tells the caller whom the call waits for.
pub(super) fn awaiting(
    cx: &mut Context,
    messenger: &mut Messenger,
    leg: &mut Leg,
    users: &[UserId],
) {
    leg.session.hold(cx, Status::QUEUED, Rule::Awaited.text());
    let text = fill(&cx.config.texts.awaiting, &[("who", &names(cx, users))]);
    texts::insist(cx, messenger, &leg.address(cx), Topic::Feedback, text);
}

/// Tells the caller how the wait has ended.
pub(super) fn over(
    cx: &mut Context,
    messenger: &mut Messenger,
    leg: &mut Leg,
    missing: &[UserId],
    rule: Rule,
) {
    let template = match rule {
        Rule::AllAcknowledged => &cx.config.texts.acknowledged,
        Rule::Unacknowledged | Rule::UrgentNeverWaits => &cx.config.texts.unacknowledged,
        Rule::Abandoned => &cx.config.texts.abandoned,
        _ => return,
    };
    let text = fill(template, &[("who", &names(cx, missing))]);
    texts::insist(cx, messenger, &leg.address(cx), Topic::Feedback, text);
    if let Some(radio) = leg.radio.as_mut().filter(|_| leg.session.offer().is_some()) {
        radio.missing = missing.iter().take(MAX_LISTED).copied().collect();
    }
}

/// Says in a radio's 200 that its call lacks required members, and promises the list of them
/// (TS 24.379 6.3.3.3).
pub(super) fn warn(cx: &Context, leg: &mut Leg, ok: ResponseBuilder) -> ResponseBuilder {
    let Some(radio) = leg.radio.as_mut().filter(|radio| !radio.missing.is_empty()) else {
        return ok;
    };
    let missing = radio.missing.drain(..).map(|user| bodies::user_uri(&cx.directory, user));
    let extension = Extension { non_acknowledged: missing.collect(), ..Extension::default() };
    let promised = radio.promised.take().map_or_else(Info::default, |info| *info);
    radio.promised = Some(Box::new(Info { extension, ..promised }));
    ok.header(Header::Warning, Warning::ProceededWithout.header_value(cx.directory.domain()))
}

fn names(cx: &Context, users: &[UserId]) -> String {
    let named = users.iter().take(MAX_NAMED).map(|&user| who(&cx.directory, user));
    let more = (users.len() > MAX_NAMED).then(|| format!("{} more", users.len() - MAX_NAMED));
    named.chain(more).collect::<Vec<_>>().join(", ")
}
