//! The event log: what has happened, and what happens from now on.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::{Arc, Mutex, PoisonError};

use axum::http::HeaderMap;
use axum::response::sse::{self, KeepAlive, Sse};
use axum::{Extension, Json};
use futures_util::{Stream, StreamExt, stream};
use pressel_arbiter::UserId;
use serde::{Deserialize, Serialize};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::directory::Denial;
use crate::http::caller::{Aliases, Caller};
use crate::http::extract::Query;
use crate::http::page::{Page, Paging};
use crate::http::problem::Problem;
use crate::store::records::Event;

/// Events that a stream reads at once. A slow reader holds no more than these.
const BATCH: usize = 256;
/// Streams that one user has open at once: several on each of their screens.
const MAX_STREAMS: usize = 32;
/// Searches of the log at once. They must leave workers free for edits.
const MAX_SEARCHES: usize = 2;

pub(super) fn routes() -> Routes {
    let places =
        Places { searches: Semaphore::new(MAX_SEARCHES).into(), streams: Mutex::default() };
    Routes::new()
        .routes(routes!(list_events))
        .routes(routes!(stream_events))
        .layer(Extension(Arc::new(places)))
}

struct Places {
    searches: Arc<Semaphore>,
    /// By user. The operator is none.
    streams: Mutex<HashMap<Option<UserId>, Arc<Semaphore>>>,
}

impl Places {
    fn for_stream(&self, caller: &Caller) -> Result<OwnedSemaphorePermit, Denial> {
        let mut streams = self.streams.lock().unwrap_or_else(PoisonError::into_inner);
        let own = streams
            .entry(caller.actor.user())
            .or_insert_with(|| Semaphore::new(MAX_STREAMS).into());
        let full = |_| Denial::InUse(format!("you have {MAX_STREAMS} streams open. Close one"));
        own.clone().try_acquire_owned().map_err(full)
    }
}

/// Which events are wanted.
#[derive(Default, Deserialize, IntoParams)]
#[serde(default)]
#[into_params(parameter_in = Query)]
pub(crate) struct EventFilter {
    /// Only those about this user.
    pub(crate) user: Option<String>,
    /// Only those on this group.
    pub(crate) group: Option<String>,
    /// Only denials, waits, cut-offs and calls that were ended.
    #[param(required = false)]
    pub(crate) setbacks: bool,
}

impl EventFilter {
    pub(crate) fn takes(&self, event: &Event) -> bool {
        let fits = |wanted: &Option<String>, name: &Option<String>| {
            wanted.as_ref().is_none_or(|wanted| {
                name.as_ref().is_some_and(|it| it.eq_ignore_ascii_case(wanted))
            })
        };
        fits(&self.user, &event.user)
            && fits(&self.group, &event.call)
            && (!self.setbacks || event.is_setback())
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Resumption {
    /// The ID of the last event had. A `Last-Event-ID` header goes before it.
    after: Option<u64>,
}

/// An event, with what a person needs to read it.
#[derive(Serialize, ToSchema)]
struct ExplainedEvent {
    #[serde(flatten)]
    event: Event,
    /// In words, as `pressel why` has it.
    explanation: String,
    /// Of the users whom it names.
    #[schema(value_type = HashMap<String, String>)]
    aliases: Aliases,
}

impl ExplainedEvent {
    fn new(caller: &Caller, event: Event) -> Self {
        let names = [&event.user, &event.peer, &event.by].into_iter().flatten();
        let names = names.filter(|name| !caller.directory.meant_another(name, event.at));
        let aliases = caller.aliases(names.filter_map(|name| caller.directory.find_user(name)));
        Self { explanation: event.explanation(), aliases, event }
    }
}

fn event_id(field: &str, text: &str) -> Result<u64, Denial> {
    text.parse().map_err(|_| Denial::invalid(field, "give an event's ID, which is a number"))
}

/// List the events that the caller may see, newest first
#[utoipa::path(get, path = "/events", params(Paging, EventFilter), responses((status = OK, body = Page<ExplainedEvent>)))]
async fn list_events(
    mut caller: Caller,
    Extension(places): Extension<Arc<Places>>,
    Query(paging): Query<Paging>,
    Query(filter): Query<EventFilter>,
) -> Reply<Page<ExplainedEvent>> {
    let before = if paging.after.is_empty() { u64::MAX } else { event_id("after", &paging.after)? };
    let limit = paging.wanted();
    let turn = places.searches.clone().acquire_owned().await;
    let read = move |caller: &Caller| {
        let _turn = turn;
        Ok(caller
            .shared
            .log
            .before(before, limit, |it| filter.takes(it) && caller.access().sees_event(it))?)
    };
    let events = caller.block(read).await?.into_iter().map(|it| ExplainedEvent::new(&caller, it));
    Ok(Json(paging.take(events, |it| it.event.id.to_string())))
}

/// Follow the events that the caller may see, as server-sent events
///
/// The first is of type `open`, and has the ID to resume from. One of type `gap` says that the
/// server has restarted, or that some events are no longer kept: read how things stand anew.
#[utoipa::path(get, path = "/events/stream", params(Resumption, EventFilter),
    responses((status = OK, content_type = "text/event-stream", body = ExplainedEvent)))]
async fn stream_events(
    caller: Caller,
    Extension(places): Extension<Arc<Places>>,
    headers: HeaderMap,
    Query(Resumption { after }): Query<Resumption>,
    Query(filter): Query<EventFilter>,
) -> Result<Sse<impl Stream<Item = Result<sse::Event, Infallible>>>, Problem> {
    let header =
        headers.get("last-event-id").map(|value| String::from_utf8_lossy(value.as_bytes()));
    let after = header.map(|text| event_id("Last-Event-ID", &text)).transpose()?.or(after);
    let place = places.for_stream(&caller)?;
    let (grown, end) = (caller.shared.log.watch(), caller.shared.log.end());
    let last = after.map_or(end, |after| after.min(end));
    let open = marker("open", last);
    let tail = stream::unfold(Tail { caller, filter, last, grown, _place: place }, Tail::next);
    let events = stream::iter([open]).chain(tail.flat_map(stream::iter)).map(Ok);
    Ok(Sse::new(events).keep_alive(KeepAlive::default()))
}

fn marker(kind: &str, last: u64) -> sse::Event {
    sse::Event::default().event(kind).id(last.to_string()).data("{}")
}

/// A reader's place in the log.
struct Tail {
    caller: Caller,
    filter: EventFilter,
    last: u64,
    grown: watch::Receiver<()>,
    _place: OwnedSemaphorePermit,
}

impl Tail {
    /// Waits for more. The stream ends once its caller could not open another.
    async fn next(mut self) -> Option<(Vec<sse::Event>, Self)> {
        let (log, last) = (self.caller.shared.log.clone(), self.last);
        let (events, end) = loop {
            self.grown.mark_unchanged();
            let end = log.end();
            match log.recent_after(last, BATCH) {
                Some(events) if events.is_empty() => self.grown.changed().await.ok()?,
                Some(events) => break (events, end),
                None => {
                    break (
                        self.caller
                            .block(move |it| Ok(it.shared.log.after(last, BATCH)?))
                            .await
                            .ok()?,
                        end,
                    );
                }
            }
        };
        self.caller = self.caller.renewed()?;
        let mut sent = Vec::new();
        if events.is_empty() {
            self.last = end;
            sent.push(marker("gap", end));
        }
        for event in events {
            if std::mem::replace(&mut self.last, event.id) + 1 != event.id {
                sent.push(marker("gap", event.id - 1));
            }
            if self.filter.takes(&event) && self.caller.access().sees_event(&event) {
                let explained = ExplainedEvent::new(&self.caller, Event::clone(&event));
                sent.extend(sse::Event::default().id(event.id.to_string()).json_data(explained));
            }
        }
        Some((sent, self))
    }
}
