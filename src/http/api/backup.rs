//! A copy of the store, for the operator.

use std::io::{self, BufWriter, Write};

use axum::body::{Body, Bytes};
use axum::http::header;
use axum::response::IntoResponse;
use tokio::sync::mpsc;
use utoipa_axum::routes;

use super::Routes;
use crate::http::caller::Caller;
use crate::http::problem::Problem;
use crate::store::records::Event;

const CHUNK: usize = 64 << 10;
/// Chunks that wait for a slow reader. The copy then waits too, and nothing else does.
const MAX_CHUNKS: usize = 16;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(back_up))
}

/// Get everything in the store as of one moment, for `pressel restore`
///
/// It holds every user's digest hashes. Recordings and the config file are not in it.
#[utoipa::path(get, path = "/backup", responses((status = OK, content_type = "application/octet-stream")))]
async fn back_up(mut caller: Caller) -> Result<impl IntoResponse, Problem> {
    caller.require_operator()?;
    let event = Event::audit("backed-up", None, caller.access().name());
    caller.ask(|admin| admin.note(event)).await?;
    caller.shared.core.flush().await;

    let (chunks, mut queue) = mpsc::channel(MAX_CHUNKS);
    let (store, domain) =
        (caller.shared.editor.store().clone(), caller.directory.domain().to_owned());
    let copy = move || {
        if let Err(error) = store.back_up(&domain, BufWriter::with_capacity(CHUNK, Pipe(&chunks))) {
            tracing::error!("a backup was not finished: {error}");
            _ = chunks.blocking_send(Err(io::Error::other(error)));
        }
    };
    std::thread::Builder::new().name("backup".into()).spawn(copy).map_err(Problem::internal)?;
    let body = Body::from_stream(futures_util::stream::poll_fn(move |cx| queue.poll_recv(cx)));
    Ok(([(header::CONTENT_TYPE, "application/octet-stream")], body))
}

struct Pipe<'a>(&'a mpsc::Sender<io::Result<Bytes>>);

impl Write for Pipe<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let sent = self.0.blocking_send(Ok(Bytes::copy_from_slice(bytes)));
        sent.map(|()| bytes.len()).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
