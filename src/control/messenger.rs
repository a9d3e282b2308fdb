//! Sends MESSAGE requests. They go outside any dialog: every phone tried shows those.

use std::collections::HashMap;

use pressel_arbiter::{AlertTarget, CallId, Recipient, Sender, UserId};
use pressel_sip::{ClientId, Flow, Method, RequestBuilder};

use super::bodies::{self, Body};
use super::context::{Context, Token};
use super::durability::Ack;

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
}

/// The messages to one recipient on one topic, in one format. A new one takes the place of any
/// that is still being repeated, so a dead phone costs little and old news never lands last.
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
    pub(super) flow: Flow,
    pub(super) is_radio: bool,
    pub(super) accepts_text: bool,
}

pub(super) struct Letter {
    pub(super) thread: Thread,
    pub(super) flow: Flow,
    pub(super) request: RequestBuilder,
}

impl Address {
    /// A message to this device. `from` is a whole From value.
    pub(super) fn letter(
        &self,
        cx: &mut Context,
        from: &str,
        topic: Topic,
        (content_type, body): Body,
    ) -> Letter {
        let to = bodies::user_address(&cx.directory, self.user);
        let request = RequestBuilder::new(
            Method::Message,
            &self.uri,
            from,
            cx.ids.tag(),
            to,
            cx.ids.call_id(),
        );
        let thread = Thread { to: self.mailbox, topic, is_text: content_type == bodies::TEXT };
        Letter { thread, flow: self.flow, request: request.body(content_type, body) }
    }
}

#[derive(Default)]
pub(super) struct Messenger {
    unanswered: HashMap<Thread, ClientId>,
}

impl Messenger {
    /// Sends `letter`; if it is a `receipt` for something urgent, once the store has that.
    pub(super) fn post(&mut self, cx: &mut Context, letter: Letter, receipt: bool) {
        if receipt {
            return cx.durability.hold(cx.now, Ack::Letter(Box::new(letter)));
        }
        let client = cx.send(letter.flow, letter.request, Token::Message(letter.thread.clone()));
        if let Some(earlier) = self.unanswered.insert(letter.thread, client) {
            cx.transactions.abandon(earlier);
        }
    }

    pub(super) fn finished(&mut self, thread: &Thread, client: ClientId) {
        if self.unanswered.get(thread) == Some(&client) {
            self.unanswered.remove(thread);
        }
    }
}
