//! Users from and to a spreadsheet.

use axum::body::Body;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use pressel_arbiter::Right;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::Routes;
use crate::directory::{Denial, Draft};
use crate::http::caller::Caller;
use crate::http::extract::Query;
use crate::http::problem::Problem;
use crate::sheet::{self, MAX_BYTES, Report, Separator, Sheet};

/// What another site's page can have a browser send without asking first.
const FORM_TYPES: [&str; 4] =
    ["", "text/plain", "multipart/form-data", "application/x-www-form-urlencoded"];

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(import)).routes(routes!(export))
}

#[derive(Default, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[into_params(parameter_in = Query)]
struct Terms {
    /// Check everything and say what would change, but change nothing.
    #[param(required = false)]
    dry_run: bool,
    /// Add the groups that the file names and the directory lacks.
    #[param(required = false)]
    add_groups: bool,
    /// The file's code page, such as `windows-1250`, if it is not in UTF-8 or UTF-16.
    encoding: Option<String>,
}

#[derive(Default, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Layout {
    #[param(inline, required = false)]
    separator: Separator,
}

/// Add and change users from a CSV file: all of it, or none
///
/// The body is the file's own bytes, 64 MiB at most. A problem lists every bad row, with its line.
#[utoipa::path(post, path = "/import", params(Terms), request_body(content = String, content_type = "text/csv"),
    responses((status = OK, body = Report)))]
async fn import(
    mut caller: Caller,
    Query(terms): Query<Terms>,
    headers: HeaderMap,
    body: Body,
) -> Result<impl IntoResponse, Problem> {
    if !caller.access().has(Right::Admin) {
        return Err(Denial::lacking("importing users", "the admin right").into());
    }
    let kind = headers.get(header::CONTENT_TYPE).and_then(|it| it.to_str().ok());
    let kind = kind.and_then(|it| it.split(';').next()).unwrap_or_default().trim();
    if FORM_TYPES.iter().any(|it| it.eq_ignore_ascii_case(kind)) {
        let detail = "send the file with Content-Type: text/csv";
        return Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, detail));
    }
    let bytes = axum::body::to_bytes(body, MAX_BYTES).await.map_err(|cause| {
        let detail =
            format!("a file must come whole, and have {} MiB at most: {cause}", MAX_BYTES >> 20);
        Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail)
    })?;
    // A long report is written out here too, where it holds up no other request.
    let json = caller.change(move |it| Ok(serde_json::to_vec(&carry_out(it, &bytes, &terms)?)));
    Ok(([(header::CONTENT_TYPE, "application/json")], json.await?.map_err(Problem::internal)?))
}

fn carry_out(caller: &Caller, bytes: &[u8], terms: &Terms) -> Result<Report, Denial> {
    let (editor, sheet) = (&caller.shared.editor, Sheet::read(bytes, terms.encoding.as_deref())?);
    let change = |draft: &mut Draft| Ok(sheet::import(&sheet, draft, terms.add_groups));
    let report = if terms.dry_run {
        editor.rehearse(caller.actor, change).map(|mut report| {
            report.users.iter_mut().for_each(|user| user.password = None);
            report
        })
    } else {
        editor.edit(caller.actor, change).map(|report| Report { applied: true, ..report })
    };
    report.map_err(|denial| sheet.locate(denial))
}

/// Get the users whom the caller may see, as a CSV file that imports back unchanged
#[utoipa::path(get, path = "/export", params(Layout), responses((status = OK, content_type = "text/csv", body = String)))]
async fn export(
    mut caller: Caller,
    Query(Layout { separator }): Query<Layout>,
) -> Result<impl IntoResponse, Problem> {
    let text =
        caller.block(move |it| Ok(sheet::export(&it.directory, it.actor, separator))).await?;
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
        (header::CONTENT_DISPOSITION, "attachment; filename=\"users.csv\""),
    ];
    Ok((headers, text))
}
