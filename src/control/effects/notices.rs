//! Tells a device what has happened: by tone, by text, or as TS 24.379 has it.

use pressel_arbiter::{
    Alert, AlertTarget, CallId, Class, Condition, News, Notice, Recipient, Sender, Status, UserId,
};
use pressel_mcptt::{Info, RegroupAction, ReportType, names};
use pressel_media::Tone;
use pressel_sip::Header;

use super::{acknowledgement, floor, monitoring, regroups, texts};
use crate::control::Control;
use crate::control::bodies::{self, Body};
use crate::control::context::Context;
use crate::control::durability::Ack;
use crate::control::leg::Leg;
use crate::control::messenger::{Address, Messenger, Topic};

/// Whose alert an unverified one is, as far as an MCPTT client is told (RFC 3323).
const ANONYMOUS: &str = "sip:anonymous@anonymous.invalid";

/// `is_invited` if the device is being called for the call that the notice is about.
pub(super) fn tell(control: &mut Control, to: Recipient, notice: &Notice, is_invited: bool) {
    let Control { cx, registrar, legs, messenger, .. } = control;
    match to {
        Recipient::Leg(leg) => {
            _ = legs.update(cx, leg, |leg, cx| tell_leg(cx, messenger, leg, notice))
        }
        Recipient::Device(device) => {
            let Some(to) = registrar.address(cx, device) else { return };
            if let Notice::Condition(news, status) = notice {
                // The INVITE for a call that is new to a radio says it all.
                let new = !status.is_running() || matches!(news, News::Standing(_));
                if to.is_radio && !(new && is_invited) {
                    condition_message(cx, messenger, &to, *news, status);
                }
            }
            write(cx, messenger, &to, notice);
        }
    }
}

fn tell_leg(cx: &mut Context, messenger: &mut Messenger, leg: &mut Leg, notice: &Notice) {
    match notice {
        Notice::Taken(status) => {
            floor::state(cx, leg, status);
            texts::talker(cx, messenger, &leg.address(cx), status, leg.talker_position(cx, status));
        }
        Notice::Idle(status) => floor::state(cx, leg, status),
        Notice::Position(place) => floor::position_info(cx, leg, leg.call(), *place),
        Notice::Acknowledge(group) => acknowledgement::ask(cx, messenger, leg, *group),
        Notice::RemoteCall(_, order) => leg.hushed = !order.notify,
        Notice::Overheard(_, true) => leg.play(cx, Tone::Granted),
        Notice::Alone(_) if leg.hushed => return,
        Notice::Ringing => leg.session.progress(cx, pressel_sip::Status::RINGING),
        Notice::Condition(news, status) => condition_on_leg(cx, messenger, leg, *news, status),
        Notice::Alert(_) if cx.directory.user(leg.user).alert_notice.sounds() => {
            leg.play(cx, Tone::Alert)
        }
        Notice::AlertCancelled(alert, by) => {
            return alert_cancelled(cx, messenger, leg, alert, *by);
        }
        _ => {}
    }
    write(cx, messenger, &leg.address(cx), notice);
}

/// The messages that are the same whether or not a device has a leg.
fn write(cx: &mut Context, messenger: &mut Messenger, to: &Address, notice: &Notice) {
    match notice {
        Notice::Regrouped(group) => {
            regroups::tell(cx, messenger, to, *group, RegroupAction::Create);
            texts::regroup(cx, messenger, to, *group, true);
        }
        Notice::Ungrouped(group) => {
            regroups::tell(cx, messenger, to, *group, RegroupAction::Remove);
            texts::regroup(cx, messenger, to, *group, false);
        }
        Notice::Barred(group) => texts::barred(cx, messenger, to, *group),
        Notice::Alone(CallId::Group(group)) => texts::alone(cx, messenger, to, *group),
        Notice::Condition(news, status) => {
            // The news of an emergency's end names who ended it, and not whose peril rules now.
            if let (News::Cleared(Condition::Emergency, _), Some(beneath), true) =
                (news, status.condition(), to.is_radio)
            {
                condition_message(cx, messenger, to, News::Standing(beneath), status);
            }
            texts::news(cx, messenger, to, *news, status);
        }
        Notice::Alert(alert) => {
            alert_message(cx, messenger, to, alert, None);
            texts::alert(cx, messenger, to, alert);
        }
        Notice::AlertCancelled(alert, by) => {
            alert_message(cx, messenger, to, alert, Some(*by));
            texts::alert_cancelled(cx, messenger, to, alert, *by);
        }
        _ => monitoring::write(cx, messenger, to, notice),
    }
}

fn tone(condition: Condition) -> Tone {
    match condition {
        Condition::Emergency => Tone::Emergency,
        Condition::ImminentPeril => Tone::Peril,
    }
}

fn condition_on_leg(
    cx: &mut Context,
    messenger: &mut Messenger,
    leg: &mut Leg,
    news: News,
    status: &Status,
) {
    let to = leg.address(cx);
    let Some(radio) = &mut leg.radio else {
        return match news {
            News::Raised(it, _) | News::Standing(it) | News::Reminder(it) => leg.play(cx, tone(it)),
            // What is left standing matters more than what has ended.
            News::Cleared(..) => leg.play(cx, status.condition().map_or(Tone::AllClear, tone)),
            _ => {}
        };
    };
    let actor = match news {
        News::Raised(_, user) | News::NoResources(user) => Some(user),
        News::Cleared(_, user) => user,
        _ => return,
    };
    if radio.expects() != status.condition() {
        radio.actor = actor;
        leg.catch_up(cx);
    } else if actor != Some(leg.user) {
        condition_message(cx, messenger, &to, news, status);
    }
}

/// For a radio that gets no re-INVITE. News of peril beneath an emergency waits until it rules:
/// a client would take it for the end of the emergency.
fn condition_message(
    cx: &mut Context,
    messenger: &mut Messenger,
    to: &Address,
    news: News,
    status: &Status,
) {
    let (condition, actor, before) = match news {
        News::Raised(condition, user) => (condition, Some(user), None),
        News::Standing(condition) => (condition, bodies::originator(status), None),
        News::Cleared(condition, user) => (condition, user, Some(condition)),
        News::NoResources(user) => (Condition::Emergency, Some(user), None),
        _ => return,
    };
    if Some(condition) < status.condition() {
        return;
    }
    let info = Info {
        session_type: None,
        floor_state: None,
        ..bodies::condition_info(cx, status, (to.user, actor), before)
    };
    let from = bodies::target_address(&cx.directory, bodies::counterpart(status, to.user));
    let mut letter = to.letter(
        cx,
        &from,
        Topic::Conditions(status.call),
        (names::INFO_TYPE.into(), info.to_xml().into()),
    );
    letter.request =
        bodies::with_priority(cx, bodies::for_radio(letter.request), status.rank.class);
    if let News::NoResources(_) = news {
        letter.request =
            letter.request.header(Header::Subject, "No resources for the emergency call yet");
    }
    messenger.post(cx, letter, false);
}

/// TS 24.379 12.1.3.1, or 12.1.3.2 if it was `cancelled` by someone.
fn alert_message(
    cx: &mut Context,
    messenger: &mut Messenger,
    to: &Address,
    alert: &Alert,
    cancelled: Option<UserId>,
) {
    if !to.is_radio {
        return;
    }
    let directory = &cx.directory;
    let (sender, organisation) = match alert.sender {
        Sender::User(user) => {
            (bodies::user_uri(directory, user), directory.user(user).organisation.clone())
        }
        Sender::Unverified(_) => (ANONYMOUS.into(), Some("UNVERIFIED".into())),
    };
    let canceller = cancelled.map(|user| bodies::user_uri(directory, user));
    let info = Info {
        request_uri: Some(bodies::user_uri(directory, to.user)),
        calling_group: matches!(alert.target, AlertTarget::Group(_))
            .then(|| directory.uri(directory.target_name(alert.target))),
        alert: Some(cancelled.is_none()),
        organisation,
        originated_by: canceller.as_ref().filter(|&it| *it != sender).map(|_| sender.clone()),
        calling_user: canceller.or(Some(sender)),
        ..Info::default()
    };
    let position = alert.position.filter(|_| cancelled.is_none());
    let body: Body = match position.and_then(bodies::location_of) {
        Some(at) => bodies::two_parts(
            (names::INFO_TYPE, &info.to_xml()),
            (names::LOCATION_TYPE, &at.to_report(ReportType::Emergency)),
        ),
        None => (names::INFO_TYPE.into(), info.to_xml().into()),
    };
    let from = texts::alert_from(cx, alert, to.user);
    let mut letter = to.letter(cx, &from, Topic::Alert(alert.sender.clone(), alert.target), body);
    letter.request = bodies::with_priority(cx, bodies::for_radio(letter.request), Class::Emergency);
    messenger.post(cx, letter, false);
}

/// Tells an MCPTT client that the service has its `alert`, or its cancellation.
pub(crate) fn mcptt_receipt(
    cx: &mut Context,
    messenger: &mut Messenger,
    to: &Address,
    alert: bool,
    sent: &Info,
) {
    let info = Info {
        request_uri: Some(bodies::user_uri(&cx.directory, to.user)),
        alert: Some(alert),
        client_id: sent.client_id.clone(),
        alert_received: Some(true),
        ..Info::default()
    };
    let from = bodies::service_address(&cx.directory);
    let mut letter =
        to.letter(cx, &from, Topic::Receipt, (names::INFO_TYPE.into(), info.to_xml().into()));
    letter.request = bodies::for_radio(letter.request);
    messenger.post(cx, letter, true);
}

/// Tells a phone that the service has its alert, as loudly as its user is set up for.
pub(crate) fn confirm_alert(
    cx: &mut Context,
    messenger: &mut Messenger,
    leg: &mut Leg,
    alert: &Alert,
) {
    if cx.directory.user(leg.user).alert_receipt.sounds() {
        cx.durability.hold(cx.now, Ack::AlertTone(leg.id));
    }
    texts::alert_receipt(cx, messenger, &leg.address(cx), alert);
}

pub(super) fn alert_cancelled(
    cx: &mut Context,
    messenger: &mut Messenger,
    leg: &mut Leg,
    alert: &Alert,
    by: UserId,
) {
    let user = cx.directory.user(leg.user);
    let signal =
        if alert.sender == Sender::User(leg.user) { user.alert_receipt } else { user.alert_notice };
    if signal.sounds() {
        leg.play(cx, Tone::AllClear);
    }
    let to = leg.address(cx);
    alert_message(cx, messenger, &to, alert, Some(by));
    texts::alert_cancelled(cx, messenger, &to, alert, by);
}

/// A phone's leg is in another call now.
pub(super) fn moved(cx: &mut Context, messenger: &mut Messenger, leg: &mut Leg, status: &Status) {
    let to = leg.address(cx);
    texts::moved(cx, messenger, &to, status);
    if let (CallId::Private(_), Some(condition)) = (status.call, status.condition()) {
        leg.play(cx, tone(condition));
        texts::news(cx, messenger, &to, News::Standing(condition), status);
    }
}
