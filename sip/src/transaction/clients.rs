//! All client transactions, by key and by flow.

use std::collections::BTreeSet;
use std::time::Instant;

use bytes::Bytes;

use super::client::Client;
use super::detour::Detours;
use super::event::Outbox;
use super::key::Keys;
use super::table::Table;
use super::{ClientId, Event, Failure, Received};
use crate::{Flow, Message, Method, RequestBuilder, Response, Tag};

pub(super) struct Clients<T> {
    pub(super) keys: Keys,
    pub(super) detours: Detours,
    limit: usize,
    table: Table<ClientId, Client<T>>,
    /// Those that await a final response, so that closing a connection searches nothing.
    pending: BTreeSet<(Flow, ClientId)>,
}

impl<T: Clone> Clients<T> {
    pub(super) fn new(keys: Keys, limit: usize) -> Self {
        Self {
            keys,
            detours: Detours::default(),
            limit,
            table: Table::new(),
            pending: BTreeSet::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.table.len()
    }

    pub(super) fn send(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &RequestBuilder,
        branch: Tag,
        token: T,
        out: &mut Outbox<T>,
    ) -> ClientId {
        let id = self.keys.client(request, branch);
        if self.make_room() {
            let packet = (flow, request.build(flow, branch));
            self.insert(id, self.start(now, packet, request.method(), token, out));
        } else {
            out.report(Event::Failed { id, token, flow, cause: Failure::Full });
        }
        id
    }

    pub(super) fn forward(
        &mut self,
        now: Instant,
        id: ClientId,
        (flow, packet): (Flow, Bytes),
        method: Method,
        token: T,
        out: &mut Outbox<T>,
    ) {
        if self.make_room() {
            self.insert(id, self.start(now, (flow, packet), method, token, out).forwarded());
        } else {
            out.report(Event::Failed { id, token, flow, cause: Failure::Full });
        }
    }

    pub(super) fn receive(
        &mut self,
        now: Instant,
        response: Response,
        out: &mut Outbox<T>,
    ) -> Received {
        let id = self.keys.client_of(&response, response.method());
        let step = |client: &mut Client<T>| {
            (client.holds_cancel(), client.on_response(now, id, response.clone(), out))
        };
        let Some((held_cancel, received)) = self.update(id, step) else {
            return Received::Stray(Message::Response(response));
        };
        if held_cancel {
            self.cancel(now, id, out);
        }
        received
    }

    pub(super) fn keep_ack(&mut self, id: ClientId, tag: Option<&str>, flow: Flow, ack: Bytes) {
        self.update(id, |client| client.keep_ack(tag, flow, ack));
    }

    pub(super) fn cancel(&mut self, now: Instant, id: ClientId, out: &mut Outbox<T>) {
        let due = self.update(id, |client| Some((client.flow, client.cancel(now)?)));
        let Some((flow, invite)) = due.flatten() else { return };
        let cancel = RequestBuilder::follow_up(&invite, Method::Cancel, invite.to());
        out.send(flow, cancel.clone());
        if self.make_room() {
            let id = self.keys.client_of(&invite, Method::Cancel);
            self.insert(id, Client::new(now, flow, Method::Cancel, cancel, None));
        }
    }

    pub(super) fn abandon(&mut self, id: ClientId) {
        self.update(id, Client::terminate);
    }

    pub(super) fn flow_closed(&mut self, flow: Flow, out: &mut Outbox<T>) {
        self.detours.closed(flow);
        let on_flow = (flow, ClientId::MIN)..=(flow, ClientId::MAX);
        for (_, id) in self.pending.extract_if(on_flow, |_| true) {
            self.table.update(id, |client| client.on_flow_closed(id, out));
        }
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.table.next_timer().map(|(at, _)| at)
    }

    /// Runs the earliest timer, if it is due.
    pub(super) fn fire(&mut self, now: Instant, out: &mut Outbox<T>) -> bool {
        let Some(id) = self.table.due(now) else { return false };
        let Self { table, pending, detours, .. } = self;
        update(table, pending, id, |client| client.on_timer(now, id, detours, out)).is_some()
    }

    fn start(
        &self,
        now: Instant,
        (flow, packet): (Flow, Bytes),
        method: Method,
        token: T,
        out: &mut Outbox<T>,
    ) -> Client<T> {
        let (flow, packet, detour) = match self.detours.start(now, flow, &packet) {
            Some((flow, packet, detour)) => (flow, packet, Some(detour)),
            None => (flow, packet, None),
        };
        out.send(flow, packet.clone());
        Client::new(now, flow, method, packet, Some(token)).on_detour(detour)
    }

    fn make_room(&mut self) -> bool {
        self.table.len() < self.limit || self.table.evict()
    }

    fn insert(&mut self, id: ClientId, client: Client<T>) {
        self.pending.insert((client.flow, id));
        self.table.insert(id, client);
    }

    fn update<R>(&mut self, id: ClientId, step: impl FnOnce(&mut Client<T>) -> R) -> Option<R> {
        update(&mut self.table, &mut self.pending, id, step)
    }
}

/// Runs `step`, and keeps `pending` true to what it has done.
fn update<T: Clone, R>(
    table: &mut Table<ClientId, Client<T>>,
    pending: &mut BTreeSet<(Flow, ClientId)>,
    id: ClientId,
    step: impl FnOnce(&mut Client<T>) -> R,
) -> Option<R> {
    table.update(id, |client| {
        let entry = |client: &Client<T>| client.is_pending().then_some((client.flow, id));
        let (before, result, after) = (entry(client), step(client), entry(client));
        if before != after {
            before.inspect(|before| _ = pending.remove(before));
            pending.extend(after);
        }
        result
    })
}
