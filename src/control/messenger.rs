//! Sends MESSAGE requests. They go outside any dialog: every phone tried shows those.

use std::sync::Arc;

use pressel_arbiter::{AlertTarget, CallId, GroupId, Recipient, Sender, UserId};
use pressel_sip::{ClientId, Flow, Header, Method, RequestBuilder};

use super::bodies::{self, Body};
use super::context::{Context, Token};
use super::durability::Ack;
use super::hashed::HashMap;
use super::ims::charging;
use crate::store::records::Subscriber;

/// Texts from one user that are repeated to one device at a time: more than anyone types in the
/// 32 s for which a message is tried.
const MAX_CHAT_UNANSWERED: usize = 16;

/// What a message is about.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Topic {
    Talker,
    /// The answer to something that the recipient did.
    Feedback,
    Conditions(CallId),
    Alert(Sender, AlertTarget),
    /// That the service has the recipient's alert.
    Receipt,
    Chat(UserId),
    Regroup(GroupId),
    /// When to report its location.
    Reporting,
    /// That it is to report it now.
    Whereabouts,
    Acknowledgement(GroupId),
    Monitoring,
    /// Whether this node can reach the rest of its cluster.
    Isolation,
    /// The call that this user is to make.
    RemoteCall(UserId),
}

/// The messages to one recipient on one topic, in one format. A new one takes the place of any
/// that is still being repeated, so a dead phone costs little and old news never lands last.
/// Only a user's own texts do not outdate one another.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Thread {
    pub(super) to: Mailbox,
    pub(super) topic: Topic,
    pub(super) is_text: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Mailbox {
    Known(Recipient),
    /// The unregistered device that a user's request came from.
    Of(UserId),
}

/// Where messages for a device go.
#[derive(Clone)]
pub(super) struct Address {
    pub(super) mailbox: Mailbox,
    pub(super) user: UserId,
    pub(super) uri: String,
    /// Who the user is to the core that the device is behind, if it is.
    pub(super) subscriber: Option<Arc<Subscriber>>,
    pub(super) flow: Flow,
    /// The Route of a request outside a dialog: the proxies by which the device registered.
    pub(super) route: Option<Arc<str>>,
    pub(super) is_radio: bool,
    pub(super) accepts_text: bool,
}

pub(super) struct Letter {
    pub(super) thread: Thread,
    pub(super) flow: Flow,
    pub(super) request: RequestBuilder,
}

impl Address {
    /// A request to this device that starts no dialog. `from` is a whole From value.
    pub(super) fn request(&self, cx: &mut Context, method: Method, from: &str) -> RequestBuilder {
        let to = self.to(cx);
        let (tag, call_id) = (cx.ids.tag(), cx.ids.call_id());
        self.routed(RequestBuilder::new(method, &self.uri, from, tag, to, call_id))
    }

    pub(super) fn routed(&self, request: RequestBuilder) -> RequestBuilder {
        self.route.iter().fold(request, |request, route| request.header(Header::Route, route))
    }

    /// The To of a request to this device.
    pub(super) fn to(&self, cx: &Context) -> String {
        match &self.subscriber {
            Some(subscriber) => format!("<{}>", subscriber.identity),
            None => bodies::user_address(&cx.directory, self.user),
        }
    }

    /// A message to this device. `from` is a whole From value.
    pub(super) fn letter(
        &self,
        cx: &mut Context,
        from: &str,
        topic: Topic,
        (content_type, body): Body,
    ) -> Letter {
        let request = self.request(cx, Method::Message, from);
        let request = self.subscriber.iter().fold(request, |request, subscriber| {
            let icid = cx.ids.tag();
            let request = request.header(Header::PAssertedIdentity, from);
            charging::mark(cx, request, subscriber, icid.as_str())
        });
        let thread = Thread { to: self.mailbox, topic, is_text: content_type == bodies::TEXT };
        Letter { thread, flow: self.flow, request: request.body(content_type, body) }
    }
}

#[derive(Default)]
pub(super) struct Messenger {
    /// Oldest first.
    unanswered: HashMap<Thread, Vec<ClientId>>,
}

impl Messenger {
    /// Sends `letter`; if it is a `receipt` for something urgent, once the store has that. Nothing
    /// overtakes a receipt on its own thread.
    pub(super) fn post(&mut self, cx: &mut Context, letter: Letter, receipt: bool) {
        if receipt || cx.durability.holds(&letter.thread) {
            cx.durability.hold(cx.now, Ack::Letter(Box::new(letter)));
        } else {
            self.send(cx, letter);
        }
    }

    pub(super) fn send(&mut self, cx: &mut Context, Letter { thread, flow, request }: Letter) {
        let room = if matches!(thread.topic, Topic::Chat(_)) { MAX_CHAT_UNANSWERED } else { 1 };
        let client = cx.send(flow, request, Token::Message(thread.clone()));
        let unanswered = self.unanswered.entry(thread).or_default();
        if unanswered.len() == room {
            cx.transactions.abandon(unanswered.remove(0));
        }
        unanswered.push(client);
    }

    pub(super) fn finished(&mut self, thread: &Thread, client: ClientId) {
        let Some(unanswered) = self.unanswered.get_mut(thread) else { return };
        unanswered.retain(|&other| other != client);
        if unanswered.is_empty() {
            self.unanswered.remove(thread);
        }
    }
}
