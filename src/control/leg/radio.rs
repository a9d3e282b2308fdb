//! Keeps an MCPTT client's picture of its call true (TS 24.379 10.1.1.4.7, 10.1.1.4.8).

use pressel_arbiter::{Condition, UserId};
use pressel_mcptt::{Info, names};
use pressel_sip::{Header, Method};

use super::{FloorLink, Leg};
use crate::control::bodies;
use crate::control::context::{Context, Token};

#[derive(Default)]
pub(crate) struct Radio {
    pub(crate) link: Option<FloorLink>,
    pub(crate) accepts_text: bool,
    /// The condition that the client takes the call to be in.
    pub(crate) told: Option<Condition>,
    /// The one that a re-INVITE of ours is telling it of.
    telling: Option<Option<Condition>>,
    /// Who last changed the call's condition.
    pub(crate) actor: Option<UserId>,
    /// The INFO that Warning 149 has promised, for after the ACK.
    pub(crate) promised: Option<Box<Info>>,
    /// The required members that its call goes ahead without, until its 200 says so.
    pub(crate) missing: Vec<UserId>,
}

impl Radio {
    pub(crate) fn new(accepts_text: bool) -> Self {
        Self { accepts_text, ..Self::default() }
    }

    /// The condition that the client will take the call to be in, once it has answered us.
    pub(crate) fn expects(&self) -> Option<Condition> {
        self.telling.unwrap_or(self.told)
    }

    /// Our re-INVITE crossed one of the client's, and told it nothing.
    pub(crate) fn stop_telling(&mut self) {
        self.telling = None;
    }

    /// Our re-INVITE has had its answer. A client that refuses the news is not asked again.
    pub(crate) fn finish_telling(&mut self) {
        self.told = self.telling.take().unwrap_or(self.told);
    }
}

/// Sends what a leg is owed: a promised INFO, and a re-INVITE if its condition or ports have changed
/// or its session is due a refresh.
pub(super) fn bring_up_to_date(leg: &mut Leg, cx: &mut Context) {
    if let Some(info) = leg.radio.as_mut().and_then(|radio| radio.promised.take())
        && let Some(request) = leg.session.request(Method::Info)
    {
        let request = (request.header("Info-Package", names::INFO_PACKAGE))
            .header("Content-Disposition", "Info-Package")
            .body(names::INFO_TYPE, info.to_xml());
        cx.send(leg.session.flow(cx), request, Token::Nobody);
    }

    let status = cx.status(leg.call());
    let info = leg.radio.as_mut().zip(status.as_ref()).and_then(|(radio, status)| {
        radio.telling = Some(status.condition()).filter(|&condition| condition != radio.told);
        let people = (
            leg.user,
            radio.actor.or(bodies::originator(status).filter(|_| status.condition().is_some())),
        );
        radio.telling.map(|_| bodies::condition_info(cx, status, people, radio.told))
    });
    let expiring = leg.timer.as_ref().is_some_and(|timer| timer.wants_refresh(cx.now));
    if (info.is_some() || leg.audio.owes_offer || expiring)
        && let Some(invite) = leg.session.request(Method::Invite)
    {
        let class = status.map(|status| status.rank.class).unwrap_or_default();
        leg.level = Some(cx.config.resource_priority.value(class).level());
        let (content_type, body) = bodies::session_body(leg.audio.reoffer(), info.as_ref());
        let invite = bodies::with_priority(cx, invite, class).header(Header::Supported, "timer");
        let invite = match &mut leg.timer {
            Some(timer) => timer.refresh(invite, cx.now),
            None => invite,
        };
        leg.session.reinvite(cx, invite.body(content_type, body));
    }
}
