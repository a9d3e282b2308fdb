//! Both ends of ambient listening and of remotely initiated calls (TS 24.379 10.1.5, 11.1.6, 11.1.7).

use pressel_mcptt::{Ambient, Extension, Info, Remote, SessionType, names};
use pressel_sip::{Header, Method, Request, RequestBuilder};

use super::agent::{Agent, Owner};
use super::body::{Body, group_of, info_of, name_of};
use super::call::Role;
use super::{Asked, Call, Dial, Ending, Holder, Kind, News, Radio, Target};

/// What a call to listen is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Listen {
    /// What the user says and hears in calls, starting with what they say or with what they hear.
    Says,
    Hears,
    Ambient {
        notify: bool,
    },
    /// The other user is to hear our surroundings.
    Offer,
}

impl Listen {
    /// Fills in the INVITE. 3GPP has no form for discreet listening, nor for giving notice.
    pub(super) fn describe(self, body: &mut Body) {
        let (parameter, ambient) = match self {
            Self::Says => (";listen", None),
            Self::Hears => (";listen=hears", None),
            Self::Ambient { notify: true } => (";listen=ambient-notify", Some(Ambient::RemoteInit)),
            Self::Ambient { notify: false } => ("", Some(Ambient::RemoteInit)),
            Self::Offer => ("", Some(Ambient::LocalInit)),
        };
        body.callee.iter_mut().for_each(|callee| callee.push_str(parameter));
        body.info.request_uri = None;
        body.info.session_type =
            Some(ambient.map_or(SessionType::Private, |_| SessionType::AmbientListening));
        body.info.extension.ambient = ambient;
    }
}

/// The call that the radio has been told to make.
#[derive(Clone)]
pub(super) struct RemoteOrder {
    by: String,
    target: Target,
    notify: bool,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Asked,
    Calling,
    Talking,
    /// The news of its end is still to come, and to be hushed.
    Over,
}

/// Whether `news` of `about` would show the user what is being done without notice.
pub(super) fn is_hushed(agent: &Agent, about: Option<&Target>, news: &News) -> bool {
    use News::*;
    let ordered = agent.order.as_ref().is_some_and(|it| !it.notify && Some(&it.target) == about);
    let routine = matches!(
        news,
        Selected
            | Calling
            | Ringing
            | Joined { .. }
            | Granted
            | Released
            | Idle
            | Left { .. }
            | Revoked { .. }
            | Denied { .. }
    );
    about.is_some_and(|it| it.name().is_empty()) || (ordered && routine)
}

/// The name under which an invitation to be listened to goes: none, if nothing is to be shown.
pub(super) fn overheard(invite: &Request, info: &Info, agent: &mut Agent) -> Option<Target> {
    let to_be_heard = info.session_type == Some(SessionType::AmbientListening)
        && info.extension.ambient != Some(Ambient::LocalInit);
    let by = info.calling_user.as_deref().map(name_of).filter(|_| to_be_heard)?;
    if invite.header(Header::AlertInfo) == Some(names::NO_ALERT) {
        return Some(Target::User(String::new()));
    }
    agent.tell(None, News::Overheard { by: by.clone() });
    Some(Target::User(by))
}

/// Asks that the device of `user` call `group`, or else us.
pub(super) fn ask(user: &str, group: Option<&str>, notify: bool, agent: &mut Agent) {
    let step = Remote::Request { private: group.is_none(), notify };
    let request = message(user, group, step, agent);
    agent.send(Owner::Message(Asked::RemoteCall, None, None), request);
}

fn message(user: &str, group: Option<&str>, step: Remote, agent: &mut Agent) -> RequestBuilder {
    let extension = Extension { remote: Some(step), ..Extension::default() };
    let info = Info { request_uri: group.map(|it| agent.uri(it)), extension, ..agent.info() };
    let (body, tag) =
        (Body { info, callee: Some(agent.uri(user)), ..Body::default() }, agent.ids.tag());
    body.attach(agent.request(Method::Message, tag))
}

/// Takes whatever a MESSAGE or INFO says of monitoring, or of members who did not acknowledge.
pub(super) fn read(request: &Request, agent: &mut Agent) {
    let info = info_of(request);
    let other = info.calling_user.as_deref().map(name_of).unwrap_or_default();
    match info.extension.remote {
        Some(Remote::Request { private, notify }) => {
            let target =
                group_of(&info).filter(|_| !private).unwrap_or(Target::User(other.clone()));
            if notify {
                agent.tell(Some(&target), News::RemoteCall { by: other.clone() });
            }
            agent.order = Some(RemoteOrder { by: other, target, notify, stage: Stage::Asked });
        }
        Some(Remote::Response { success, .. }) => {
            agent.tell(group_of(&info).as_ref(), News::RemoteOutcome { of: other, success });
        }
        None => {}
    }
    let absent = Vec::from_iter(info.extension.non_acknowledged.iter().map(|it| name_of(it)));
    if !absent.is_empty() {
        agent.tell(None, News::Unacknowledged { absent });
    }
}

/// There is one microphone, and its user's own calls come first.
pub(super) fn yield_microphone(radio: &mut Radio) {
    let Radio { calls, agent, .. } = radio;
    let wanted = calls.list.iter().any(|call| call.role != Role::Overheard && call.is_pressed());
    for call in calls.list.iter_mut().filter(|call| call.role == Role::Overheard) {
        if wanted || !call.is_pressed() {
            call.hang_up(Ending::Ended, agent);
        }
    }
}

/// Makes the call that the radio was told to, and reports once it is on the air or has failed.
pub(super) fn obey(Radio { calls, agent, .. }: &mut Radio) {
    let Some(RemoteOrder { target, stage, by, notify }) = agent.order.clone() else { return };
    // There is one microphone, and its user's own calls come first.
    let is_other = |call: &&Call| call.target != target && call.role != Role::Overheard;
    let is_wanted = calls.list.iter().filter(is_other).any(Call::is_pressed);
    let is_chosen = calls.selected() == Some(&target);
    if stage == Stage::Asked && !is_wanted {
        let mut dial = Dial { talk: true, ..Dial::to(target.clone()) };
        if let Kind::Private { answer, .. } = &mut dial.kind {
            *answer = Some(super::AnswerMode::Auto);
        }
        // With no room for the call there is none to find below, and that is reported.
        calls.impose(dial, agent);
    }
    let call = calls.find(&target);
    if stage == Stage::Over {
        agent.order.take_if(|_| call.is_none() || target.is_group() || is_chosen || notify);
        return;
    }
    let next =
        match call.as_deref().filter(|call| call.is_pressed() && !is_wanted).map(Call::holder) {
            Some(Holder::Us) => Stage::Talking,
            Some(_) => Stage::Calling,
            None => Stage::Over,
        };
    match call.filter(|_| next == Stage::Over) {
        // Its user knows of no such call, and so could never end it.
        Some(call) if !target.is_group() && !notify && !is_chosen => {
            call.hang_up(Ending::Ended, agent)
        }
        Some(call) => call.release(agent.now),
        None => {}
    }
    if stage != Stage::Talking && next != Stage::Calling {
        let step =
            Remote::Response { private: !target.is_group(), success: next == Stage::Talking };
        let report = message(&by, target.is_group().then(|| target.name()), step, agent);
        agent.send(Owner::Message(Asked::RemoteCall, None, None), report);
    }
    agent.order = Some(RemoteOrder { by, target, notify, stage: next });
}
