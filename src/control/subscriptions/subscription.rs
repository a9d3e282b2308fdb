//! One subscription: its dialog, and the one NOTIFY that it has in flight.

use std::time::Instant;

use pressel_sip::{ClientId, Dialog, Header, Method};

use super::{SubscriptionId, View};
use crate::control::bodies::Body;
use crate::control::context::{Context, Token};
use crate::control::path::{self, Path};
use crate::directory::SERVICE;

/// Why a subscription is over (RFC 6665 4.1.3).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Timeout,
    Rejected,
    NoResource,
    /// The server is stopping, and will have forgotten it.
    Shutdown,
}

/// What the subscriber is owed. A later one includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Debt {
    Nothing,
    Changes,
    State,
    /// The state, and word that the subscription has run out.
    LastWord,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Turn {
    Idle,
    Queued,
    InFlight(ClientId),
    /// The NOTIFY in flight is the last.
    Closing(ClientId),
}

pub(crate) struct Subscription {
    pub(super) view: View,
    pub(super) dialog: Dialog,
    pub(super) path: Path,
    /// The `Event` header, with the `id` that the SUBSCRIBE had.
    event: String,
    pub(super) expires: Instant,
    pub(super) debt: Debt,
    pub(super) turn: Turn,
}

impl Subscription {
    pub(crate) fn new(
        view: View,
        dialog: Dialog,
        path: Path,
        id: Option<&str>,
        now: Instant,
    ) -> Self {
        let event = view.subject.event();
        let event = id.map_or_else(|| event.into(), |id| format!("{event};id={id}"));
        Self { view, dialog, path, event, expires: now, debt: Debt::Nothing, turn: Turn::Idle }
    }

    /// Whether `other` is the same device asking for the same thing, as it does after a restart.
    pub(super) fn is_repeated_by(&self, other: &Self) -> bool {
        (self.view.subject, self.path.lasting()) == (other.view.subject, other.path.lasting())
            && (&self.event, &self.view.documents) == (&other.event, &other.view.documents)
            && self.dialog.parts().target == other.dialog.parts().target
    }

    pub(super) fn is_over(&self) -> bool {
        self.debt == Debt::LastWord || matches!(self.turn, Turn::Closing(_))
    }

    /// Sends what is owed, if that turns out to be anything. Returns the size of the subject.
    pub(super) fn pay(&mut self, cx: &mut Context, id: SubscriptionId) -> usize {
        let debt = std::mem::replace(&mut self.debt, Debt::Nothing);
        self.turn = Turn::Idle;
        match self.view.look(cx, debt >= Debt::State) {
            Ok(look) => {
                if debt == Debt::LastWord {
                    self.notify(cx, id, look.body, Some(Ending::Timeout));
                } else if look.body.is_some() {
                    self.notify(cx, id, look.body, None);
                    self.debt = if look.has_more { Debt::Changes } else { Debt::Nothing };
                }
                look.size
            }
            Err(ending) => {
                self.notify(cx, id, None, Some(ending));
                0
            }
        }
    }

    pub(super) fn notify(
        &mut self,
        cx: &mut Context,
        id: SubscriptionId,
        body: Option<Body>,
        ending: Option<Ending>,
    ) {
        let left = self.expires.saturating_duration_since(cx.now).as_millis().div_ceil(1000);
        let state = match ending {
            None => &format!("active;expires={left}"),
            Some(Ending::Timeout) => "terminated;reason=timeout",
            Some(Ending::Rejected) => "terminated;reason=rejected",
            Some(Ending::NoResource) => "terminated;reason=noresource",
            Some(Ending::Shutdown) => "terminated;reason=probation;retry-after=5",
        };
        let mut request = (self.dialog.request(Method::Notify))
            .header(Header::Contact, path::contact(cx, SERVICE, self.path.source))
            .header(Header::Event, &self.event)
            .header(Header::SubscriptionState, state);
        if let Some((content_type, body)) = body {
            request = request.body(content_type, body);
        }
        let client = cx.send(self.path.flow(cx), request, Token::Notify(id));
        self.turn = if ending.is_some() { Turn::Closing(client) } else { Turn::InFlight(client) };
    }
}
