//! Requests to listen to a user, or to make their device call.

use pressel_arbiter::{
    GroupId, Input, Listening, Monitor, RemoteCall, Request as Asked, Rule, Side, UserId, Way,
};
use pressel_mcptt::{Ambient, Info, Remote, ResourceList, SessionType, Warning, names};
use pressel_sip::{Incoming, Method, Request, Status, Uri};

use super::gate::Admitted;
use crate::control::context::Context;
use crate::control::refusal::Refusal;
use crate::control::{Control, effects};
use crate::directory::Named;

/// Each way, as the `listen` parameter of a user's URI and as a prefix to their name.
const WAYS: [(Way, &str, &str); 5] = [
    (Way::Discreet(Side::Says), "says", "*80"),
    (Way::Discreet(Side::Hears), "hears", "*81"),
    (Way::Ambient { notify: false }, "ambient", "*82"),
    (Way::Ambient { notify: true }, "ambient-notify", "*83"),
    (Way::Offered, "offer", "*84"),
];

/// The way and the user in a Request-URI such as `*80bob`.
pub(super) fn prefixed(cx: &Context, incoming: &Incoming) -> Option<(Way, UserId)> {
    let uri = incoming.request.uri();
    let is_for_us =
        incoming.request.method() == Method::Invite && cx.is_ours(uri, incoming.flow.local.ip());
    let name = uri.user().filter(|_| is_for_us)?;
    let found =
        WAYS.into_iter().find_map(|(way, _, prefix)| Some((way, name.strip_prefix(prefix)?)));
    found.and_then(|(way, name)| Some((way, cx.directory.find_user(name)?)))
}

fn only_entry(request: &Request) -> Option<String> {
    let list = ResourceList::parse(request.part(names::RESOURCE_LISTS_TYPE)?).ok()?;
    <[String; 1]>::try_from(list.entries).ok().map(|[entry]| entry)
}

/// The way that an INVITE's addresses ask for. A misspelt one must not ring the user instead.
fn dialled(cx: &Context, incoming: &Incoming) -> Result<Option<Way>, Refusal> {
    let entry = only_entry(&incoming.request);
    let uri =
        entry.as_deref().and_then(|it| Uri::parse(it.trim())).unwrap_or(incoming.request.uri());
    if !uri.params().contains("listen") {
        return Ok(prefixed(cx, incoming).map(|(way, _)| way));
    }
    let value = uri.params().get("listen").filter(|it| !it.is_empty()).unwrap_or("says");
    let known = WAYS.into_iter().find(|(_, name, _)| name.eq_ignore_ascii_case(value));
    known.map(|(way, ..)| Some(way)).ok_or_else(|| {
        Refusal::new(Status::BAD_REQUEST, "listen is says, hears, ambient, ambient-notify or offer")
    })
}

pub(super) fn is_discreet(cx: &Context, incoming: &Incoming) -> bool {
    incoming.request.method() == Method::Invite
        && matches!(dialled(cx, incoming), Ok(Some(Way::Discreet(_))))
}

/// The listening that an INVITE asks for, if it asks for any.
pub(super) fn listening(
    cx: &Context,
    admitted: &Admitted<'_>,
    info: Option<&Info>,
) -> Result<Option<Listening>, Refusal> {
    let ambient = info.filter(|it| it.session_type == Some(SessionType::AmbientListening));
    let way = dialled(cx, admitted.incoming)?.or(ambient.map(|it| match it.extension.ambient {
        Some(Ambient::LocalInit) => Way::Offered,
        Some(Ambient::RemoteInit) | None => Way::Ambient { notify: false },
    }));
    let Some(way) = way else { return Ok(None) };
    let user = match super::addressee(cx, admitted.incoming) {
        Some(Named::User(user)) => user,
        Some(Named::Service) => listed_user(cx, admitted.incoming)?,
        _ => return Err(Refusal::new(Status::NOT_FOUND, "only a user can be listened to")),
    };
    let authorised = cx.directory.access(admitted.user).may_listen(way, user);
    Ok(Some(Listening { user, way, authorised }))
}

/// The one user in a request's resource list.
pub(super) fn listed_user(cx: &Context, incoming: &Incoming) -> Result<UserId, Refusal> {
    let entry = only_entry(&incoming.request).ok_or(Warning::NoCalledParty)?;
    match super::named_in_body(cx, incoming, Some(&entry)) {
        Some(Named::User(user)) => Ok(user),
        _ => Err(Refusal::new(Status::NOT_FOUND, "there is no such user")),
    }
}

/// Asks on behalf of `by` for a remotely initiated call. The error is the rule that refused it.
pub(crate) fn remote_call(
    control: &mut Control,
    by: UserId,
    (user, group): (UserId, Option<GroupId>),
    notify: bool,
) -> Result<(), Rule> {
    let authorised = control.cx.directory.access(by).may_start_call(user, group);
    let order = RemoteCall { user, group, notify, authorised };
    control.cx.input(by, Input::Monitor(Monitor::Call(order)));
    let refused = effects::carry_out(control).refused.filter(|it| it.asked == Asked::RemoteCall);
    refused.map_or(Ok(()), |refused| Err(refused.rule))
}

/// A MESSAGE that asks for a remotely initiated call, or reports on one.
pub(super) fn remote(
    control: &mut Control,
    (sender, incoming): (UserId, &Incoming),
    info: &Info,
    step: Remote,
) -> Result<(), Refusal> {
    let (private, notify) = match step {
        Remote::Request { private, notify } => (private, notify),
        Remote::Response { success, .. } => {
            control.cx.input(sender, Input::Monitor(Monitor::Outcome(success)));
            return Ok(());
        }
    };
    let group = match super::named_in_body(&control.cx, incoming, info.request_uri.as_deref()) {
        _ if private => None,
        Some(Named::Group(group)) => Some(group),
        _ => return Err(Warning::NoSuchGroup.into()),
    };
    let user = listed_user(&control.cx, incoming)?;
    remote_call(control, sender, (user, group), notify)
        .map_err(|rule| Refusal::ruling(Asked::RemoteCall, rule, group.map(Into::into)))
}

/// A phone asks by dialling the group itself, as `sip:fire@ptt.test;remote=bob`.
pub(super) fn remote_by_dialling(control: &mut Control, admitted: &Admitted<'_>, group: GroupId) {
    let params = admitted.incoming.request.uri().params();
    let Some(name) = params.get("remote") else { return };
    effects::carry_out(control);
    let asked = control.cx.directory.find_user(name).ok_or(Rule::NoAuthority).and_then(|user| {
        remote_call(control, admitted.user, (user, Some(group)), !params.contains("quiet"))
    });
    if let Err(rule) = asked {
        let Control { cx, legs, messenger, .. } = control;
        legs.update(cx, admitted.leg, |leg, cx| effects::tell_refused(cx, messenger, leg, rule));
    }
}
