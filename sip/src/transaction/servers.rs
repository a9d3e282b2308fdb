//! All server transactions, and the matching of requests to them.

use std::collections::BTreeMap;
use std::time::Instant;

use bytes::Bytes;

use super::answered::Answered;
use super::event::Outbox;
use super::key::Keys;
use super::server::{Server, Shared};
use super::table::Table;
use super::{Full, Incoming, Received, ServerId};
use crate::{Flow, Ids, Message, Method, Request, ResponseBuilder, Status};

pub(super) struct Servers<T> {
    limit: usize,
    table: Table<ServerId, Server<T>>,
    answered: Answered,
    shared: Shared,
}

impl<T: Clone> Servers<T> {
    pub(super) fn ids(&mut self) -> &mut Ids {
        &mut self.shared.ids
    }

    pub(super) fn new(keys: Keys, ids: Ids, limit: usize) -> Self {
        Self {
            limit,
            table: Table::new(),
            answered: Answered::default(),
            shared: Shared { keys, ids, awaiting_ack: BTreeMap::new() },
        }
    }

    pub(super) fn len(&self) -> usize {
        self.table.len() + self.answered.len()
    }

    pub(super) fn receive(
        &mut self,
        now: Instant,
        flow: Flow,
        request: Request,
        out: &mut Outbox<T>,
    ) -> Received {
        match request.method() {
            Method::Ack => self.receive_ack(now, request, out),
            Method::Cancel => self.receive_cancel(flow, &request, out),
            _ => {
                let id = self.shared.keys.server(&request);
                let again = self.answered.get(id).map(|(flow, it)| out.send(flow, it.clone()));
                match again.or_else(|| self.table.update(id, |server| server.on_repeat(out))) {
                    Some(()) => Received::Repeat,
                    None => Received::New(Incoming { request, flow, id }),
                }
            }
        }
    }

    fn receive_ack(&mut self, now: Instant, ack: Request, out: &mut Outbox<T>) -> Received {
        let keys = self.shared.keys;
        if let Some(id) = self.shared.awaiting_ack.remove(&keys.ack(&ack, None)) {
            self.table.update(id, |server| server.on_ack_in_dialog(id, ack, out));
            return Received::Handled;
        }
        let received =
            self.table.update(keys.server(&ack), |server| server.on_ack_in_transaction(now));
        received.flatten().unwrap_or(Received::Stray(Message::Request(ack)))
    }

    /// A CANCEL needs no transaction of its own: the INVITE's gives each repeat its answer.
    fn receive_cancel(&mut self, flow: Flow, cancel: &Request, out: &mut Outbox<T>) -> Received {
        let id = self.shared.keys.server(cancel);
        let ok =
            self.table.update(id, |server| server.on_cancel(id, cancel, &mut self.shared.ids, out));
        let response = ok.unwrap_or_else(|| cancel.reply(Status::DOES_NOT_EXIST));
        out.send(flow.for_reply(&cancel.via()), response.build(flow.remote));
        Received::Handled
    }

    pub(super) fn accept(
        &mut self,
        now: Instant,
        incoming: &Incoming,
        token: T,
    ) -> Result<ServerId, Full> {
        if self.len() >= self.limit {
            return Err(Full);
        }
        self.table.insert(incoming.id, Server::new(now, incoming, token));
        Ok(incoming.id)
    }

    pub(super) fn make_room(&mut self) {
        if self.len() < self.limit {
            return;
        }
        let (answered, completed) = (self.answered.next_timeout(), self.table.next_completed());
        if answered.is_some_and(|own| completed.is_none_or(|other| own <= other)) {
            self.answered.drop_oldest();
        } else {
            self.table.evict();
        }
    }

    pub(super) fn has(&self, id: ServerId) -> bool {
        self.table.get(id).is_some() || self.answered.get(id).is_some()
    }

    pub(super) fn key(&self, request: &Request) -> ServerId {
        self.shared.keys.server(request)
    }

    pub(super) fn request(&self, id: ServerId) -> Option<&Request> {
        self.table.get(id)?.request()
    }

    pub(super) fn respond(
        &mut self,
        now: Instant,
        id: ServerId,
        response: ResponseBuilder,
        out: &mut Outbox<T>,
    ) {
        self.table.update(id, |server| {
            server.respond(now, id, response, &mut self.shared, out);
            server.retire().map(|rest| self.answered.push(id, rest))
        });
    }

    pub(super) fn relay(
        &mut self,
        now: Instant,
        id: ServerId,
        (status, response): (Status, Bytes),
        out: &mut Outbox<T>,
    ) {
        self.table.update(id, |server| {
            server.send(now, status, response, out);
            server.retire().map(|rest| self.answered.push(id, rest))
        });
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.table
            .next_timer()
            .map(|(at, _)| at)
            .into_iter()
            .chain(self.answered.next_timeout())
            .min()
    }

    /// Runs the earliest timer, if it is due.
    pub(super) fn fire(&mut self, now: Instant, out: &mut Outbox<T>) -> bool {
        let Some(id) = self.table.due(now) else {
            let due = self.answered.next_timeout().filter(|&ends| ends <= now);
            return due.map(|_| self.answered.drop_oldest()).is_some();
        };
        self.table.update(id, |server| server.on_timer(now, id, &mut self.shared, out)).is_some()
    }
}
