//! Recordings: finding them, and fetching their audio.

use std::time::SystemTime;

use axum::Json;
use axum::http::header;
use axum::response::IntoResponse;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::archive::{self, Search};
use super::{Reply, Routes};
use crate::directory::Denial;
use crate::http::caller::Caller;
use crate::http::extract::{Path, Query};
use crate::http::page::{Page, Paging};
use crate::http::problem::Problem;
use crate::recording::{self, Id, Metadata};

const NOT_FOUND: Denial = Denial::NotFound("recording");

pub(super) fn routes() -> Routes {
    (Routes::new().routes(routes!(list_recordings)))
        .routes(routes!(get_recording))
        .routes(routes!(get_recording_audio))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Filter {
    /// Only those of this group, or of a regroup that it was in.
    group: Option<String>,
    /// Only those of this user.
    talker: Option<String>,
    /// Only those that began at this time or later, such as 2026-03-01T14:00:00Z.
    since: Option<String>,
    /// Only those that began before this time.
    until: Option<String>,
}

/// List the recordings that the caller may hear, newest first
///
/// A long search may give a short or empty page that still has a `next`.
#[utoipa::path(get, path = "/recordings", params(Paging, Filter), responses((status = OK, body = Page<Metadata>)))]
async fn list_recordings(
    mut caller: Caller,
    Query(paging): Query<Paging>,
    Query(filter): Query<Filter>,
) -> Reply<Page<Metadata>> {
    let cursor = Some(&paging.after).filter(|it| !it.is_empty()).map(|it| it.parse());
    let query = recording::Query {
        since: time("since", filter.since)?,
        until: time("until", filter.until)?,
        cursor: cursor
            .transpose()
            .map_err(|_| Denial::invalid("after", "give the next of the page before"))?,
        limit: paging.limit(),
        group: filter.group,
        talker: filter.talker,
    };
    let list = move |caller: &Caller| {
        let page = archive::list(caller, query)?;
        let items = page.recordings.into_iter().map(|it| as_seen_by(caller, it)).collect();
        Ok(Page { items, next: page.next.map(String::from) })
    };
    Ok(Json(caller.block(list).await?))
}

/// Read a recording's metadata
#[utoipa::path(get, path = "/recordings/{id}", responses((status = OK, body = Metadata)))]
async fn get_recording(mut caller: Caller, Path(id): Path<String>) -> Reply<Metadata> {
    Ok(Json(
        caller
            .block(move |caller| Ok(as_seen_by(caller, find(caller, &id, Search::Metadata)?.0)))
            .await?,
    ))
}

/// Fetch a recording's audio
///
/// It is the file as it lies: WAV or pcap, and still encrypted if the recording is.
#[utoipa::path(get, path = "/recordings/{id}/audio", responses((status = OK, content(
    ("audio/wav"), ("application/vnd.tcpdump.pcap"), ("application/octet-stream")))))]
async fn get_recording_audio(
    mut caller: Caller,
    Path(id): Path<String>,
) -> Result<impl IntoResponse, Problem> {
    let (Metadata { entry, .. }, bytes) =
        caller.block(move |caller| find(caller, &id, Search::Audio)).await?;
    let headers = [
        (header::CONTENT_TYPE, entry.media_type().to_owned()),
        (header::CONTENT_DISPOSITION, format!("inline; filename=\"{}\"", entry.audio_name())),
        (header::CACHE_CONTROL, "no-store".to_owned()),
    ];
    Ok((headers, bytes))
}

/// One that the caller may not hear is like one that is not there.
fn find(
    caller: &Caller,
    id: &str,
    search: fn(Id) -> Search,
) -> Result<(Metadata, Vec<u8>), Denial> {
    archive::find(caller, &search(id.parse().map_err(|_| NOT_FOUND)?))?.ok_or(NOT_FOUND)
}

/// Hearing a group gives no right to know where its members are, or what else was regrouped.
fn as_seen_by(caller: &Caller, mut recording: Metadata) -> Metadata {
    let (access, Metadata { entry, particulars }) = (caller.access(), &mut recording);
    entry.regroup_of.iter_mut().for_each(|groups| groups.retain(|name| !access.is_hidden(name)));
    let talker = caller.directory.find_former_user(&entry.talker);
    if let Some(particulars) = particulars
        && caller.actor.user().is_some()
        && !talker.is_some_and(|talker| access.sees_user(talker))
    {
        particulars.location = None;
    }
    recording
}

/// In milliseconds since 1970.
fn time(field: &str, text: Option<String>) -> Result<Option<u64>, Denial> {
    let read = |text: String| {
        let time = humantime::parse_rfc3339_weak(&text).ok();
        let age = time.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
        let wrong = || Denial::invalid(field, "give a time in UTC, such as 2026-03-01T14:00:00Z");
        age.map(|age| age.as_millis() as u64).ok_or_else(wrong)
    };
    text.map(read).transpose()
}
