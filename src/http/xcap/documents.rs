//! What the directory and the config say, in the terms of each document.

use pressel_arbiter::{AlertTarget, Class, GroupId, GroupKind, Right, UserId};
use pressel_mcptt::documents::{
    Group, Member, Party, Permissions, Profile, Service, Ue, UeInitial,
};

use crate::directory::{Directory, SERVICE};
use crate::http::caller::Caller;
use crate::http::problem::Problem;

/// What stands for "no limit" where a document must give a number.
const PLENTY: usize = 64;

fn party(directory: &Directory, target: AlertTarget) -> Party {
    let (name, alias) = match target {
        AlertTarget::User(user) => (&directory.user(user).name, &directory.user(user).alias),
        AlertTarget::Group(group) => (&directory.group(group).name, &directory.group(group).alias),
    };
    Party { uri: directory.uri(name), name: alias.as_ref().unwrap_or(name).clone() }
}

pub(super) async fn group(caller: &mut Caller, id: GroupId) -> Result<String, Problem> {
    let directory = caller.directory.clone();
    let policy = caller.ask(move |admin| directory.group_policy(id, admin.config())).await?;
    // A group may have 100,000 members, and other requests must not wait for them.
    let written = caller.block(move |Caller { directory, .. }| {
        let member = |user| {
            let access = directory.access(user);
            let talks = match (policy.kind, directory.regroup(id)) {
                (GroupKind::Broadcast, Some(regroup)) => regroup.creator == user,
                (kind, _) => kind.announcing_right().is_none_or(|right| access.has(right)),
            };
            let id = party(directory, AlertTarget::User(user));
            Member { id, priority: directory.user(user).priority, listens_only: !talks }
        };
        let group = Group {
            id: party(directory, AlertTarget::Group(id)),
            members: directory.members(id).into_iter().map(member).collect(),
            invites: policy.kind != GroupKind::Chat,
            priority: policy.priority,
            hang_time: policy.hang_time,
            emergency_limit: policy.emergency_limit,
            peril_limit: policy.peril_limit,
        };
        Ok(group.to_xml())
    });
    written.await
}

pub(super) async fn profile(caller: &mut Caller, user: UserId) -> Result<String, Problem> {
    let directory = caller.directory.clone();
    let asked = caller.ask(move |admin| {
        let following = admin.arbiter().user(user).map(|view| view.following);
        (directory.user_policy(user, admin.config()), following.unwrap_or_default())
    });
    let (policy, following) = asked.await?;
    let (directory, access) = (&caller.directory, caller.access());
    let shown = |target| match target {
        AlertTarget::Group(group) if !access.sees_group(group) => None,
        target => Some(party(directory, target)),
    };
    let group = |group| shown(AlertTarget::Group(group));
    let has = |right| policy.rights.has(right);
    let profile = Profile {
        id: party(directory, AlertTarget::User(user)),
        organisation: directory.user(user).organisation.clone(),
        priority: policy.priority,
        max_calls: policy.max_calls.unwrap_or(PLENTY),
        groups: policy.groups.iter().filter_map(|it| group(it.group)).collect(),
        implicit: following.into_iter().filter_map(group).collect(),
        emergency_group: policy.emergency_group.and_then(group),
        peril_group: policy.peril_group.and_then(group),
        alert_target: policy.alert_target.and_then(shown),
        may: Permissions {
            private_call: has(Right::PrivateCall),
            emergency: has(Right::Emergency),
            imminent_peril: has(Right::ImminentPeril),
            alert: has(Right::Alert),
            cancel_any: has(Right::CancelAny),
            cut_in: has(Right::Override),
            regroup: has(Right::Regroup),
            supervise: has(Right::Dispatch) || has(Right::Admin),
            ambient_listening: has(Right::AmbientListen),
        },
    };
    Ok(profile.to_xml())
}

pub(super) async fn service(caller: &mut Caller) -> Result<String, Problem> {
    let asked =
        caller.ask(|admin| (admin.config().floor.policy(), admin.config().resource_priority));
    let (floor, priorities) = asked.await?;
    let service = Service {
        domain: caller.directory.domain().into(),
        end_of_media: floor.end_of_media,
        talk_limit: floor.talk_limit,
        grace: floor.grace,
        queue_depth: floor.queue_depth,
        resource_priorities: [Class::Emergency, Class::ImminentPeril, Class::Normal]
            .map(|class| priorities.value(class).to_string()),
    };
    Ok(service.to_xml())
}

pub(super) async fn ue(caller: &mut Caller, user: UserId) -> Result<String, Problem> {
    let directory = caller.directory.clone();
    let policy = caller.ask(move |admin| directory.user_policy(user, admin.config())).await?;
    let ue = Ue {
        domain: caller.directory.domain().into(),
        user: caller.directory.uri(&caller.user_name(user)),
        max_calls: policy.max_calls.unwrap_or(PLENTY),
        max_bursts: policy.max_bursts.unwrap_or(PLENTY),
    };
    Ok(ue.to_xml())
}

/// The root is where the caller found us, by `host`.
pub(super) async fn ue_initial(
    caller: &mut Caller,
    user: Option<UserId>,
    host: String,
) -> Result<String, Problem> {
    let secure_port =
        caller.ask(|admin| admin.config().https.as_ref().map(|it| it.listen.0.port()));
    let port = host.rsplit_once(':').and_then(|(_, port)| port.parse().ok());
    let scheme = if secure_port.await? == Some(port.unwrap_or(443)) { "https" } else { "http" };
    let directory = &caller.directory;
    let initial = UeInitial {
        domain: directory.domain().into(),
        user: user.map(|user| directory.uri(&directory.user(user).name)),
        service: directory.uri(SERVICE),
        root: format!("{scheme}://{host}/xcap"),
    };
    Ok(initial.to_xml())
}
