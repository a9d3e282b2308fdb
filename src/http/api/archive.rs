//! Recordings and recent bursts, wherever they are. In a cluster each lies on its talker's node.

use std::io::{self, Read};
use std::sync::Weak;

use serde::{Deserialize, Serialize};

use crate::directory::Denial;
use crate::http::Shared;
use crate::http::caller::Caller;
use crate::recording::{Entry, Id, Metadata, Query};

#[derive(Serialize, Deserialize)]
pub(super) enum Search {
    List(Query),
    Metadata(Id),
    Audio(Id),
    /// Of those that match, the audio of the one that began nearest to this time.
    Burst(Query, u64),
}

/// Only what the caller may hear.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Found {
    /// Newest first.
    pub(super) recordings: Vec<Metadata>,
    pub(super) next: Option<Id>,
    #[serde(skip)]
    pub(super) audio: Vec<u8>,
}

/// One recording, from the first node that has it.
pub(super) fn find(
    caller: &Caller,
    search: &Search,
) -> Result<Option<(Metadata, Vec<u8>)>, Denial> {
    let (here, request) =
        (search_here(caller, search).map_err(unreadable)?, request(caller, search));
    let mut all = [here].into_iter().chain(elsewhere(caller, &request));
    Ok(all.find_map(|mut found| Some((found.recordings.pop()?, found.audio))))
}

/// One page of all the nodes' together.
pub(super) fn list(caller: &Caller, query: Query) -> Result<Found, Denial> {
    let (limit, search) = (query.limit.max(1), Search::List(query));
    let mut all = search_here(caller, &search).map_err(unreadable)?;
    for Found { recordings, next, .. } in elsewhere(caller, &request(caller, &search)) {
        all.recordings.extend(recordings);
        all.next = all.next.max(next);
    }
    // Some node has yet to be asked for what is older than that.
    all.recordings.retain(|it| Some(it.entry.id) >= all.next);
    all.recordings.sort_by_key(|it| std::cmp::Reverse(it.entry.id));
    // Nodes that share one folder all have everything.
    all.recordings.dedup_by_key(|it| it.entry.id);
    if all.recordings.len() > limit {
        all.recordings.truncate(limit);
        all.next = all.recordings.last().map(|last| last.entry.id);
    }
    Ok(all)
}

/// Answers another node: a line of JSON, and then any audio.
pub(crate) fn run_errand(shared: &Weak<Shared>, request: &[u8]) -> Option<Vec<u8>> {
    let (user, search): (Option<String>, Search) = serde_json::from_slice(request).ok()?;
    let caller = Caller::vouched_for(shared.upgrade()?, user.as_deref())?;
    let found = search_here(&caller, &search)
        .inspect_err(|error| tracing::error!("cannot read the recordings: {error}"))
        .ok()?;
    Some([serde_json::to_vec(&found).ok()?, b"\n".into(), found.audio].concat())
}

fn request(caller: &Caller, search: &Search) -> Vec<u8> {
    crate::store::json(&(caller.actor.user().map(|user| caller.user_name(user)), search))
}

fn elsewhere<'a>(caller: &'a Caller, request: &'a [u8]) -> impl Iterator<Item = Found> {
    let answers = caller.shared.errands.iter().flat_map(|errands| errands.ask(request));
    answers.filter_map(|mut answer| {
        let audio = answer.split_off(memchr::memchr(b'\n', &answer)? + 1);
        Some(Found { audio, ..serde_json::from_slice(&answer).ok()? })
    })
}

fn search_here(caller: &Caller, search: &Search) -> io::Result<Found> {
    let (Shared { recent, recordings, .. }, access) = (&*caller.shared, caller.access());
    let allowed = |entry: &Entry| access.hears_recording(entry);
    let recording = match search {
        Search::List(query) => {
            // A regroup's recording must not give away a closed group that was in it.
            let hidden = query.group.as_deref().is_some_and(|name| access.is_hidden(name));
            let page = recordings.list(query, |entry| !hidden && allowed(entry))?;
            return Ok(Found { recordings: page.recordings, next: page.next, audio: Vec::new() });
        }
        Search::Metadata(id) | Search::Audio(id) => {
            recordings.metadata(*id)?.filter(|it| allowed(&it.entry))
        }
        Search::Burst(query, at) => {
            let distance = |entry: &Entry| entry.id.start.abs_diff(*at);
            if let Some(entry) = recent.list(query).into_iter().filter(allowed).min_by_key(distance)
            {
                let audio = recent.audio(&entry)?;
                return Ok(one(Some(Metadata { entry, particulars: None }).zip(audio)));
            }
            recordings
                .list(query, allowed)?
                .recordings
                .into_iter()
                .min_by_key(|it| distance(&it.entry))
        }
    };
    let (Some(recording), mut audio) = (recording, Vec::new()) else { return Ok(Found::default()) };
    if !matches!(search, Search::Metadata(_)) {
        let Some(mut file) = recordings.audio(&recording.entry)? else {
            return Ok(Found::default());
        };
        file.read_to_end(&mut audio)?;
    }
    Ok(one(Some((recording, audio))))
}

fn one(found: Option<(Metadata, Vec<u8>)>) -> Found {
    found.map_or_else(Found::default, |(it, audio)| Found {
        recordings: vec![it],
        next: None,
        audio,
    })
}

fn unreadable(error: io::Error) -> Denial {
    Denial::Unavailable(format!("cannot read the recordings: {error}"))
}
