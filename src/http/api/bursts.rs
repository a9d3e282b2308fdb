//! The audio of a burst in the event log: from memory if it is recent, or else from its recording.

use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use pressel_arbiter::Rule;
use utoipa_axum::routes;

use super::Routes;
use super::archive::{self, Search};
use crate::directory::Denial;
use crate::http::caller::Caller;
use crate::http::extract::Path;
use crate::http::problem::Problem;
use crate::recording::Query;
use crate::store::records::Event;

/// Milliseconds by which a burst may begin after its grant: its leg may have had no codec yet.
const LATENESS: u64 = 1000;
/// Milliseconds that one recording spans at most.
const LONGEST: u64 = 600_000;
/// More than one talker can begin in a second.
const MAX_CANDIDATES: usize = 32;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(get_burst_audio))
}

/// Fetch the audio of the group burst that a `granted` event began
///
/// Recent bursts are kept in memory, whether or not their group is recorded.
#[utoipa::path(get, path = "/events/{id}/audio", responses((status = OK, content(("audio/wav")))))]
async fn get_burst_audio(
    mut caller: Caller,
    Path(id): Path<String>,
) -> Result<impl IntoResponse, Problem> {
    let read = move |caller: &Caller| {
        let id: u64 = id.parse().map_err(|_| Denial::NotFound("event"))?;
        let event = caller.shared.log.get(id)?.filter(|it| caller.access().sees_event(it));
        let event = event.ok_or(Denial::NotFound("event"))?;
        let query = query(&event).ok_or(Denial::NotFound("burst"))?;
        let found = archive::find(caller, &Search::Burst(query, event.at))?;
        Ok(found.map(|(recording, audio)| (recording.entry, audio)))
    };
    let gone =
        "this burst's audio is not kept: nothing was said, or it is old and was not recorded";
    match caller.block(read).await? {
        None => Err(Problem::new(StatusCode::NOT_FOUND, gone)),
        Some((entry, bytes)) if entry.media_type().starts_with("audio/") => {
            Ok(([(header::CONTENT_TYPE, entry.media_type())], bytes))
        }
        Some((entry, _)) => {
            let cause =
                if entry.encrypted { "is encrypted" } else { "has a codec that is only relayed" };
            Err(Problem::new(
                StatusCode::CONFLICT,
                format!("this burst {cause}, so it cannot be played"),
            ))
        }
    }
}

/// Where to look for the burst. A grant that is repeated belongs to one that has begun already.
fn query(event: &Event) -> Option<Query> {
    let (before, after) = match &*event.rule {
        rule if rule == Rule::AlreadyTalking.name() => (LONGEST, 1),
        _ => (0, LATENESS),
    };
    (event.verdict == "granted").then_some(Query {
        group: Some(event.call.clone()?),
        talker: Some(event.user.clone()?),
        since: Some(event.at.saturating_sub(before)),
        until: Some(event.at + after),
        cursor: None,
        limit: MAX_CANDIDATES,
    })
}
