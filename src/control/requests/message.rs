//! MESSAGE: alerts, cancellations and position reports, and texts between users.

use pressel_arbiter::{AlertTarget, Cancel, Client, Condition, Input, LegId, UserId};
use pressel_mcptt::{Indication, Info, MessageIndication, NotAllowed, Warning, names};
use pressel_sip::{Incoming, Request, ServerId, Status};

use super::gate::{self, Admitted};
use crate::control::cluster::wire::{self, Word};
use crate::control::context::{Context, Token};
use crate::control::effects::{self, Outcome};
use crate::control::messenger::{Address, Mailbox};
use crate::control::path::Path;
use crate::control::refusal::Refusal;
use crate::control::{Control, admin, bodies};
use crate::directory::Named;

/// The longest text that is passed on. With its headers it still fits one datagram (RFC 3428 8).
const MAX_TEXT: usize = 700;
/// How much is kept of the name that an unverified sender gives.
const MAX_CLAIMED_NAME: usize = 64;

/// A MESSAGE and the device that it is from.
struct Note<'a> {
    incoming: &'a Incoming,
    server: ServerId,
    sender: Address,
    leg: Option<LegId>,
    addressee: Option<Named>,
}

pub(super) fn message(control: &mut Control, admitted: &Admitted<'_>) -> Result<(), Refusal> {
    let Admitted { incoming, server, user, .. } = *admitted;
    let (request, cx) = (&incoming.request, &mut control.cx);
    super::note_position(cx, user, request);
    let device = control.registrar.sender(cx, user, (request, incoming.flow));
    let registered = device.and_then(|device| control.registrar.address(cx, device));
    let sender = registered.unwrap_or_else(|| {
        let contact = request.contact().map(|contact| contact.uri());
        Address {
            mailbox: Mailbox::Of(user),
            user,
            uri: contact.unwrap_or(request.from().uri()).as_str().into(),
            subscriber: None,
            flow: Path::of(incoming.flow, request, contact).flow(cx),
            route: None,
            accepts_text: request.part(names::INFO_TYPE).is_none() || bodies::accepts_text(request),
            is_radio: false,
        }
    });
    let addressee = super::addressee(cx, incoming);
    read(control, &Note { incoming, server, sender, leg: None, addressee })
}

/// Inside a call, a message is for whomever the call is with.
pub(super) fn on_leg(
    control: &mut Control,
    id: LegId,
    incoming: &Incoming,
    server: ServerId,
) -> Result<(), Refusal> {
    let (cx, leg) = (&control.cx, control.legs.get(id).ok_or_else(super::no_such_dialog)?);
    let addressee =
        cx.status(leg.call()).map(|status| match bodies::counterpart(&status, leg.user) {
            AlertTarget::Group(group) => Named::Group(group),
            AlertTarget::User(user) => Named::User(user),
        });
    let sender = leg.address(cx);
    read(control, &Note { incoming, server, sender, leg: Some(id), addressee })
}

fn read(control: &mut Control, note: &Note<'_>) -> Result<(), Refusal> {
    let request = &note.incoming.request;
    let addressee = note
        .addressee
        .ok_or_else(|| Refusal::new(Status::NOT_FOUND, "there is no such group or user"))?;
    if let Some(body) = request.part(names::REGROUP_TYPE) {
        super::regroup::regroup(control, note.incoming, note.sender.user, body)?;
        respond(control, note, true);
        return Ok(());
    }
    let located =
        [names::LOCATION_TYPE, names::PIDF_TYPE].iter().any(|it| request.part(it).is_some());
    let urgent = match (super::mcptt_info(request)?, addressee, request.part(bodies::TEXT)) {
        (Some(info), ..) => return from_radio(control, note, &info),
        (None, Named::Alert, _) => {
            let outcome = ask(
                control,
                note,
                Input::Alert { client: Client::Phone, leg: None, target: None },
                None,
            )?;
            respond(control, note, true);
            let Control { cx, messenger, .. } = control;
            outcome
                .alert
                .iter()
                .for_each(|alert| effects::alert_receipt(cx, messenger, &note.sender, alert));
            return Ok(());
        }
        (None, Named::Group(_) | Named::User(_), Some(text)) => {
            pass_on(control, note, addressee, text).map(|()| false)?
        }
        (None, Named::Service, Some(text)) => {
            respond(control, note, false);
            super::orders::obey(control, &note.sender, text);
            return Ok(());
        }
        _ if located => false,
        _ => return Err(super::unsupported_body()),
    };
    respond(control, note, urgent);
    Ok(())
}

fn respond(control: &mut Control, note: &Note<'_>, urgent: bool) {
    control.cx.acknowledge(note.server, note.incoming.request.reply(Status::OK), urgent);
}

/// `radio` is given for an MCPTT client, with the condition that it is cancelling, if any.
fn ask(
    control: &mut Control,
    note: &Note<'_>,
    input: Input,
    radio: Option<Option<Condition>>,
) -> Result<Outcome, Refusal> {
    control.cx.input(note.sender.user, input);
    let outcome = effects::carry_out(control);
    outcome.refusal(radio).map_or(Ok(outcome), Err)
}

/// TS 24.379 12.1.3.
fn from_radio(control: &mut Control, note: &Note<'_>, info: &Info) -> Result<(), Refusal> {
    if let Some(step) = info.extension.remote {
        super::monitoring::remote(control, (note.sender.user, note.incoming), info, step)?;
        respond(control, note, false);
        return Ok(());
    }
    let indication = info.message_indication().map_err(|_| Warning::InvalidCombination)?;
    let named = super::named_in_body(&control.cx, note.incoming, info.request_uri.as_deref());
    let target = match named {
        Some(Named::Group(group)) => Some(AlertTarget::Group(group)),
        Some(Named::User(user)) if user != note.sender.user => Some(AlertTarget::User(user)),
        None if info.request_uri.is_some() => return Err(Warning::NoSuchGroup.into()),
        _ => None,
    };
    let (alert, cancelled) = match indication {
        MessageIndication::Alert
        | MessageIndication::Condition(Indication::Emergency { alert: true }) => (Some(true), None),
        MessageIndication::CancelAlert => (Some(false), None),
        MessageIndication::Condition(Indication::CancelEmergency { cancel_alert }) => {
            (cancel_alert.then_some(false), Some(Condition::Emergency))
        }
        MessageIndication::Condition(Indication::CancelPeril) => {
            (None, Some(Condition::ImminentPeril))
        }
        MessageIndication::Condition(Indication::None) => (None, None),
        // A condition is raised by a call.
        MessageIndication::Condition(_) => {
            return Err(Warning::NotAllowed(NotAllowed::LocalPolicy).into());
        }
    };
    if let Some(condition) = cancelled {
        let cancel = match (target, note.leg) {
            (Some(AlertTarget::Group(group)), _) => Cancel::OnGroup(group, condition),
            (_, Some(leg)) => Cancel::OnLeg(leg, condition),
            _ => return Err(Warning::NoSuchGroup.into()),
        };
        ask(control, note, Input::Cancel(cancel), Some(cancelled))?;
    }
    let input = alert.map(|raise| match raise {
        true => Input::Alert { client: Client::Radio, leg: None, target },
        false => {
            Input::Cancel(alerts_to_cancel(&control.cx, note.incoming, note.sender.user, info))
        }
    });
    let outcome = input.map(|input| ask(control, note, input, Some(None))).transpose()?;
    respond(control, note, alert.is_some() || cancelled.is_some());

    let Control { cx, messenger, .. } = control;
    if let Some(alert) = alert {
        effects::mcptt_receipt(cx, messenger, &note.sender, alert, info);
    }
    if let Some(alert) = outcome.and_then(|outcome| outcome.alert) {
        effects::alert_receipt(cx, messenger, &note.sender, &alert);
    }
    Ok(())
}

/// The sender's own alerts, unless `originated-by` names someone else's.
pub(super) fn alerts_to_cancel(
    cx: &Context,
    incoming: &Incoming,
    sender: UserId,
    info: &Info,
) -> Cancel {
    match info.originated_by.as_deref().map(|uri| super::named_in_body(cx, incoming, Some(uri))) {
        None => admin::alerts_of(cx, Some(sender), sender),
        Some(Some(Named::User(user))) => admin::alerts_of(cx, Some(user), sender),
        Some(_) => admin::alerts_of(cx, None, sender),
    }
}

/// Passes on a user's text, to this node's devices and to the other nodes.
fn pass_on(
    control: &mut Control,
    note: &Note<'_>,
    addressee: Named,
    text: &[u8],
) -> Result<(), Refusal> {
    let Control { cx, registrar, .. } = control;
    let author = note.sender.user;
    if text.len() > MAX_TEXT {
        return Err(Refusal::new(
            Status::MESSAGE_TOO_LARGE,
            format_args!("a text is at most {MAX_TEXT} bytes"),
        ));
    }
    let can_read = |user| {
        let mut addresses =
            registrar.of(user).filter_map(|(device, _)| registrar.address(cx, device));
        addresses.any(|to| to.accepts_text) || cx.arbiter.devices_elsewhere(user) > 0
    };
    let to = match addressee {
        Named::Group(group) if cx.directory.groups_of(author).contains(&group) => {
            AlertTarget::Group(group)
        }
        Named::User(user) if can_read(user) => AlertTarget::User(user),
        Named::User(_) => {
            return Err(Refusal::new(
                Status::TEMPORARILY_UNAVAILABLE,
                "the user has no registered device that shows text",
            ));
        }
        _ => return Err(Warning::NotMember.into()),
    };
    let text = String::from_utf8_lossy(text);
    wire::send_to_all(cx, &Word::Text { author, to, text: text.clone().into() });
    deliver_text(control, (author, to), &text);
    Ok(())
}

/// Gives it to every other device here of a group or user that can show it.
pub(crate) fn deliver_text(control: &mut Control, (author, to): (UserId, AlertTarget), text: &str) {
    let Control { cx, registrar, messenger, .. } = control;
    let (from, users) = match to {
        AlertTarget::Group(group) => {
            (to, cx.arbiter.group(group).map(|it| it.affiliated).unwrap_or_default())
        }
        AlertTarget::User(user) => (AlertTarget::User(author), vec![user]),
    };
    for (device, _) in
        users.into_iter().filter(|&user| user != author).flat_map(|user| registrar.of(user))
    {
        if let Some(to) = registrar.address(cx, device).filter(|to| to.accepts_text) {
            effects::chat(cx, messenger, &to, (from, author), text);
        }
    }
}

/// Whether unverified alerts are turned on, and this request would be one.
pub(crate) fn may_be_unverified_alert(cx: &Context, incoming: &Incoming) -> bool {
    let request = &incoming.request;
    let in_body = || {
        super::mcptt_info(request)
            .is_ok_and(|info| info.is_some_and(|info| info.alert == Some(true)))
    };
    cx.config.alerts.unverified_target.is_some()
        && request.method() == pressel_sip::Method::Message
        && match super::addressee(cx, incoming) {
            Some(Named::Alert) => true,
            Some(Named::Service) => in_body(),
            _ => false,
        }
}

/// A sender from this domain is challenged first, so that a real user's alert is a verified one.
pub(super) fn is_unverified_alert(cx: &Context, incoming: &Incoming) -> bool {
    let from = incoming.request.from().uri();
    let outsider = !cx.is_ours(from, incoming.flow.local.ip())
        || from.user().is_none_or(|user| user == "anonymous");
    outsider && !gate::is_trusted(cx, incoming) && may_be_unverified_alert(cx, incoming)
}

pub(super) fn unverified_alert(control: &mut Control, incoming: &Incoming) {
    let request = &incoming.request;
    let position = bodies::position(request);
    control.cx.arbiter.unverified_alert(control.cx.now, &claimed_name(request), position);
    let (outcome, cx) = (effects::carry_out(control), &mut control.cx);
    if let Some(refusal) = outcome.refusal(None) {
        return super::answer_statelessly(cx, incoming, refusal.quietly_to(cx, request));
    }
    if let Some(server) = super::accept(cx, incoming, Token::Nobody) {
        cx.acknowledge(server, request.reply(Status::OK), true);
    }
}

/// Only what an address is made of, so that a stranger cannot write the alert's text.
fn claimed_name(request: &Request) -> String {
    let uri = request.from().uri();
    let name = format!("{}@{}", uri.user().unwrap_or_default(), uri.host()).to_ascii_lowercase();
    name.chars()
        .filter(|&c| c.is_ascii_alphanumeric() || "@.-_+:".contains(c))
        .take(MAX_CLAIMED_NAME)
        .collect()
}
