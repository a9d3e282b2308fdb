//! Listening and remotely initiated calls: the audit log, and what each end's device is sent.

use pressel_arbiter::{
    AlertTarget, Answer, CallId, Decision, Input, Monitor, Notice, Output, RemoteCall,
    Request as Asked, UserId, Verdict, Way,
};
use pressel_mcptt::{Ambient, Extension, Info, Remote, SessionType, names};
use pressel_sip::{Header, RequestBuilder};

use super::texts::{self, who, whom};
use crate::config::fill;
use crate::control::context::Context;
use crate::control::messenger::{Address, Messenger, Topic};
use crate::control::{Control, bodies};
use crate::store::records::Event;

/// Writes `decision` to the audit log if it is about monitoring. Returns whether it is to be kept
/// out of the other logs.
pub(super) fn audit(cx: &mut Context, decision: &Decision) -> bool {
    let way = |way| match way {
        Way::Discreet(_) => "discreet",
        Way::Ambient { notify: true } => "ambient, with notice",
        Way::Ambient { notify: false } => "ambient",
        Way::Offered => "ambient, at the peer's request",
    };
    let (verdict, detail, peer) = match decision.verdict {
        Verdict::Listening(user, it) => ("listening", way(it), Some(user)),
        Verdict::StoppedListening(user, it) => ("stopped-listening", way(it), Some(user)),
        Verdict::RemoteCall(RemoteCall { user, notify, .. }) => {
            ("remote-call", if notify { "with notice" } else { "without notice" }, Some(user))
        }
        Verdict::RemoteOutcome(order, made) => {
            ("remote-call-outcome", if made { "success" } else { "fail" }, Some(order.user))
        }
        Verdict::Refused(Asked::Listen) => ("refused", "listening", decision.reason.by),
        Verdict::Refused(Asked::RemoteCall) => ("refused", "remote call", decision.reason.by),
        _ => return decision.covert,
    };
    let name = |user: UserId| cx.directory.user(user).name.clone();
    let group = decision.call.and_then(CallId::group).map(|group| cx.directory.group(group));
    // Someone who was refused learns nothing of a group from the record of it.
    let group = group.filter(|_| !matches!(decision.verdict, Verdict::Refused(_)));
    let user = decision.user.map(name);
    let event = Event {
        peer: peer.map(name),
        call: group.map(|group| group.name.clone()),
        closed: group.is_some_and(|group| group.closed),
        rule: decision.reason.rule.name().into(),
        covert: true,
        user: user.clone(),
        ..Event::audit(verdict, Some(detail.into()), &user.unwrap_or_default())
    };
    cx.note(event);
    true
}

/// The server is stopping, and carries out nothing more. The audit log still gets its endings.
pub(crate) fn close_audit(cx: &mut Context) {
    while let Some(output) = cx.arbiter.poll() {
        if let Output::Decision(decision) = output {
            audit(cx, &decision);
        }
    }
}

/// Ends all listening that the directory no longer allows.
pub(crate) fn check_authority(control: &mut Control) {
    let Control { cx, legs, .. } = control;
    for leg in legs.all() {
        if leg
            .listening
            .is_some_and(|it| !cx.directory.access(leg.user).may_listen(it.way, it.user))
        {
            cx.input(leg.user, Input::Monitor(Monitor::Revoke(leg.id)));
        }
    }
}

/// Makes a radio's INVITE one for ambient listening, if it is (TS 24.379 11.1.6.2.1.2).
pub(super) fn mark_ambient(
    request: RequestBuilder,
    info: &mut Info,
    answer: Answer,
) -> RequestBuilder {
    let (ambient, request) = match answer {
        Answer::ToBeHeard { notify: false } => {
            (Ambient::RemoteInit, request.header(Header::AlertInfo, names::NO_ALERT))
        }
        Answer::ToBeHeard { notify: true } => (Ambient::RemoteInit, request),
        Answer::ToListen => (Ambient::LocalInit, request),
        Answer::Usual | Answer::Automatic | Answer::Manual => return request,
    };
    (info.session_type, info.extension.ambient) =
        (Some(SessionType::AmbientListening), Some(ambient));
    request.header("Priv-Answer-Mode", "Auto")
}

pub(super) fn write(cx: &mut Context, messenger: &mut Messenger, to: &Address, notice: &Notice) {
    let (directory, texts) = (&cx.directory, &cx.config.texts);
    let tell = |template: &str, user, group: Option<_>| {
        let group =
            group.map_or("a private call".into(), |it| whom(directory, AlertTarget::Group(it)));
        fill(template, &[("who", &who(directory, user)), ("group", &group)])
    };
    let text = match *notice {
        Notice::Overheard(by, true) => tell(&texts.overheard, by, None),
        Notice::Overheard(by, false) => tell(&texts.overheard_over, by, None),
        Notice::RemoteCall(by, order @ RemoteCall { group, notify, .. }) if to.is_radio => {
            let step = Remote::Request { private: group.is_none(), notify };
            return relay(cx, messenger, to, (by, order), step);
        }
        Notice::RemoteCall(by, order) if order.notify => tell(&texts.remote_call, by, order.group),
        Notice::RemoteOutcome(order, success) if to.is_radio => {
            let step = Remote::Response { private: order.group.is_none(), success };
            return relay(cx, messenger, to, (order.user, order), step);
        }
        Notice::RemoteOutcome(order, true) => {
            tell(&texts.remote_call_made, order.user, order.group)
        }
        Notice::RemoteOutcome(order, false) => {
            tell(&texts.remote_call_failed, order.user, order.group)
        }
        _ => return,
    };
    texts::insist(cx, messenger, to, Topic::Monitoring, text);
}

/// TS 24.379 10.1.5.4 and 11.1.7.4.
fn relay(
    cx: &mut Context,
    messenger: &mut Messenger,
    to: &Address,
    (from, order): (UserId, RemoteCall),
    step: Remote,
) {
    let directory = &cx.directory;
    let info = Info {
        request_uri: Some(bodies::user_uri(directory, to.user)),
        calling_user: Some(bodies::user_uri(directory, from)),
        calling_group: order.group.map(|group| directory.uri(&directory.group(group).name)),
        extension: Extension { remote: Some(step), ..Extension::default() },
        ..Info::default()
    };
    let from = bodies::service_address(directory);
    let body = (names::INFO_TYPE.into(), info.to_xml().into());
    let mut letter = to.letter(cx, &from, Topic::RemoteCall(order.user), body);
    letter.request = bodies::for_radio(letter.request);
    messenger.post(cx, letter, false);
}
