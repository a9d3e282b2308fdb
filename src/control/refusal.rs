//! How a request is turned down on the wire.

use std::fmt::Display;

use pressel_arbiter::{CallId, Condition, Request as Asked, Rule};
use pressel_mcptt::{Info, NotAllowed, Warning, names};
use pressel_sip::{Header, Request, ResponseBuilder, Status, quoted};

use super::context::Context;

/// RFC 4411 2.1.
pub(super) const PREEMPTION: &str = r#"preemption ;cause=1 ;text="UA Preemption""#;

/// Whether a leg that ends by `rule` is ended for the sake of a higher call.
pub(super) fn is_preemption(rule: Rule) -> bool {
    matches!(rule, Rule::Preempted | Rule::BroadcastAbove | Rule::SystemCall)
}

#[must_use]
pub(super) struct Refusal {
    status: Status,
    /// For the Warning header and the log.
    text: String,
    header: Option<(Header, String)>,
    /// Tells an MCPTT client how things stand instead.
    info: Option<Box<Info>>,
}

impl Refusal {
    pub(super) fn new(status: Status, text: impl Display) -> Self {
        Self { status, text: text.to_string(), header: None, info: None }
    }

    pub(super) fn header(self, name: Header, value: impl Display) -> Self {
        Self { header: Some((name, value.to_string())), ..self }
    }

    pub(super) fn without_header(self) -> Self {
        Self { header: None, ..self }
    }

    /// The arbiter's refusal of what was `asked` (TS 24.379 4.4, RFC 4412 4.6).
    pub(super) fn ruling(asked: Asked, rule: Rule, call: Option<CallId>) -> Self {
        let private = call.is_none_or(|call| call.group().is_none());
        let plain = |status| Self::new(status, rule.text());
        match (rule, asked) {
            (Rule::NoAuthority, Asked::RemoteCall) if private => {
                Warning::RemotePrivateCallNotAuthorised.into()
            }
            (Rule::NoAuthority, Asked::RemoteCall) => Warning::RemoteGroupCallNotAuthorised.into(),
            (Rule::NoAuthority, _) => Warning::AmbientNotAuthorised.into(),
            (Rule::Abandoned, _) => Warning::Abandoned.into(),
            (Rule::NotMember, Asked::Alert) => Warning::NotAffiliated.into(),
            (Rule::NotAffiliated, _) => Warning::NotAffiliated.into(),
            (Rule::Regrouped, _) => Warning::Regrouped.into(),
            (Rule::NotMember, _) => Warning::NotMember.into(),
            (Rule::NoRight, Asked::Call) if private => Warning::PrivateCallNotAuthorised.into(),
            (Rule::NoRight, Asked::Call) => Warning::InitiateNotAuthorised.into(),
            (Rule::NoRight, _) => Warning::NotAllowed(NotAllowed::UserAuthorisation).into(),
            (Rule::TooManyCalls, _) if private => Warning::TooManyPrivateCalls.into(),
            (Rule::TooManyCalls, _) => Warning::TooManyGroupCalls.into(),
            (Rule::Declined, _) => Warning::Declined.into(),
            (Rule::NeedsSrtp, _) => plain(Status::NOT_ACCEPTABLE_HERE),
            (Rule::NoGroup, _) => plain(Status::NOT_FOUND),
            (Rule::Unreachable | Rule::CallOver, _) => plain(Status::TEMPORARILY_UNAVAILABLE),
            (Rule::Busy | Rule::Urgent, _) => plain(Status::BUSY_HERE),
            (Rule::Fault, _) => plain(Status::SERVER_INTERNAL_ERROR),
            (Rule::WaitedTooLong, _) => plain(Status::REQUEST_TIMEOUT),
            (Rule::QueueFull | Rule::RateLimit | Rule::Draining, _) => {
                Self::overloaded(rule.text())
            }
            _ if is_preemption(rule) => plain(Status::BUSY_HERE).header(Header::Reason, PREEMPTION),
            _ => plain(Status::FORBIDDEN),
        }
    }

    pub(super) fn overloaded(text: impl Display) -> Self {
        Self::new(Status::SERVICE_UNAVAILABLE, text).header(Header::RetryAfter, 5)
    }

    /// Adds the indicators that a refused MCPTT client should go back to. `cancelled` is the
    /// condition that it tried to cancel, if that is what it did.
    pub(super) fn for_radio(self, asked: Asked, cancelled: Option<Condition>) -> Self {
        let mut info = Info::default();
        match (asked, cancelled) {
            (Asked::Raise(Condition::Emergency), _) => {
                (info.emergency, info.alert) = (Some(false), Some(false))
            }
            (Asked::Raise(Condition::ImminentPeril), _) => info.imminent_peril = Some(false),
            (Asked::Cancel, Some(Condition::Emergency)) => info.emergency = Some(true),
            (Asked::Cancel, Some(Condition::ImminentPeril)) => info.imminent_peril = Some(true),
            (Asked::Alert, _) => info.alert = Some(false),
            (Asked::CancelAlert, _) => info.alert = Some(true),
            _ => return self,
        }
        Self { info: Some(Box::new(info)), ..self }
    }

    /// The response to `request`. The refusal is logged.
    pub(super) fn to(self, cx: &Context, request: &Request) -> ResponseBuilder {
        let (call_id, method) = (request.call_id(), request.method());
        tracing::info!(call_id, %method, status = self.status.code(), why = self.text, "refused");
        self.quietly_to(cx, request)
    }

    /// The same, unlogged: for senders who have proved nothing, and could fill a disk.
    pub(super) fn quietly_to(self, cx: &Context, request: &Request) -> ResponseBuilder {
        let warning = format!("399 {} {}", cx.directory.domain(), quoted(&self.text));
        let mut response = request.reply(self.status).header(Header::Warning, warning);
        if let Some((name, value)) = self.header {
            response = response.header(name, value);
        }
        match self.info {
            Some(info) => response.body(names::INFO_TYPE, info.to_xml()),
            None => response,
        }
    }
}

impl From<Warning> for Refusal {
    fn from(warning: Warning) -> Self {
        Self::new(Status::new(warning.status()).unwrap_or(Status::FORBIDDEN), warning)
    }
}
