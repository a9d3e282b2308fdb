//! The console's files, which the binary holds, and what a browser may do with them.

use std::borrow::Cow;
use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use axum::routing::get;

use super::Shared;
use super::extract::Path;
use super::problem::Problem;
use crate::config::Console;
use crate::directory::Denial;

/// Each file under `console/`, by its path from there.
const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/console.rs"));

/// Nothing inline, nothing from another host, and no way from a string to markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    media-src 'self' blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'; img-src 'self'";

pub(super) fn routes() -> Router<Arc<Shared>> {
    let page = async |State(shared): State<Arc<Shared>>| serve(&shared.console, "index.html");
    let part = async |State(shared): State<Arc<Shared>>, Path(name): Path<String>| {
        serve(&shared.console, &name)
    };
    Router::new().route("/", get(page)).route("/console/{*name}", get(part))
}

fn serve(settings: &Console, name: &str) -> Result<impl IntoResponse + use<>, Problem> {
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    let policy = match &settings.tiles {
        Some(tiles) => format!("{POLICY} {}", tiles.origin()),
        None => POLICY.into(),
    };
    let headers = [(header::CONTENT_TYPE, kind.into()), (header::CONTENT_SECURITY_POLICY, policy)];
    Ok((headers, contents(name).ok_or(Denial::NotFound("file"))?))
}

/// A debug build reads from `PRESSEL_CONSOLE_DIR` if that is set, so that an edit needs no build.
fn contents(name: &str) -> Option<Cow<'static, [u8]>> {
    match std::env::var_os("PRESSEL_CONSOLE_DIR").filter(|_| cfg!(debug_assertions)) {
        Some(folder) => {
            let path = std::path::Path::new(name);
            let is_inside =
                path.components().all(|it| matches!(it, std::path::Component::Normal(_)));
            let file = is_inside.then(|| std::path::Path::new(&folder).join(path))?;
            std::fs::read(file).ok().map(Cow::Owned)
        }
        None => FILES.iter().find(|(it, _)| *it == name).map(|(_, bytes)| Cow::Borrowed(*bytes)),
    }
}
