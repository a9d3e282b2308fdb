//! The MESSAGE that forms or removes a regroup (TS 24.379 16.2, 16.3).

use pressel_arbiter::{Right, UserId};
use pressel_mcptt::{Regroup, RegroupAction, Warning};
use pressel_sip::{Incoming, Status, Uri};

use crate::control::context::Context;
use crate::control::refusal::Refusal;
use crate::control::{Control, admin};
use crate::directory::{Denial, Named, RegroupEntry};

pub(super) fn regroup(
    control: &mut Control,
    incoming: &Incoming,
    by: UserId,
    body: &[u8],
) -> Result<(), Refusal> {
    let asked = Regroup::parse(body).map_err(super::unreadable("mcptt-regroup"))?;
    let cx = &control.cx;
    let name = name(cx, incoming, &asked.uri)?;
    let may = cx.directory.access(by).has(Right::Regroup);
    match asked.action {
        RegroupAction::Create if !may => Err(Warning::RegroupNotAuthorised.into()),
        RegroupAction::Remove if !may => Err(Warning::UngroupNotAuthorised.into()),
        RegroupAction::Create => {
            let entry = entry(cx, incoming, by, (name, &asked))?;
            admin::form_regroup(control, by, entry).map(|_| ()).map_err(|denial| match denial {
                Denial::Taken(_) => Warning::RegroupIdInUse.into(),
                Denial::Raised(_) => Warning::ConstituentInEmergency.into(),
                other => in_words(&other),
            })
        }
        RegroupAction::Remove => {
            admin::remove_regroup(control, by.into(), &name).map_err(|denial| match denial {
                Denial::Forbidden(_) => Warning::UngroupNotAuthorised.into(),
                Denial::NotFound(_) => Warning::NoSuchGroupIdentity.into(),
                Denial::Raised(_) => Warning::RegroupInEmergency.into(),
                other => in_words(&other),
            })
        }
    }
}

fn in_words(denial: &Denial) -> Refusal {
    Refusal::new(Status::FORBIDDEN, denial)
}

/// The user part of a URI of this server's.
fn name(cx: &Context, incoming: &Incoming, uri: &str) -> Result<String, Refusal> {
    let ours = Uri::parse(uri).filter(|&uri| cx.is_ours(uri, incoming.flow.local.ip()));
    ours.and_then(|uri| uri.user()).map(String::from).ok_or_else(|| {
        let text = format!("a regroup and its users are sip:NAME@{}", cx.directory.domain());
        Refusal::new(Status::BAD_REQUEST, text)
    })
}

fn entry(
    cx: &Context,
    incoming: &Incoming,
    by: UserId,
    (name, asked): (String, &Regroup),
) -> Result<RegroupEntry, Refusal> {
    let usable = |uri: &String| match super::named_in_body(cx, incoming, Some(uri)) {
        Some(Named::Group(group)) if cx.directory.access(by).may_regroup(group) => {
            Some(cx.directory.group(group))
        }
        _ => None,
    };
    let groups = asked.groups.iter().map(|uri| usable(uri).map(|group| group.name.clone()));
    let users = asked.users.iter().map(|uri| self::name(cx, incoming, uri));
    let template = asked.template.as_ref().and_then(usable);
    Ok(RegroupEntry {
        name,
        groups: groups.collect::<Option<_>>().ok_or(Warning::NoSuchGroupIdentity)?,
        users: users.collect::<Result<_, _>>()?,
        priority: template.map(|template| cx.config.regroups.nearest(template.priority)),
        ..RegroupEntry::default()
    })
}
