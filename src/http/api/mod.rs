//! The routes under `/api/v1`, and their OpenAPI description. Who may use them is for
//! `directory::Access` to say.

mod affiliations;
mod alerts;
mod archive;
mod backup;
mod bursts;
mod calls;
mod emergencies;
mod events;
mod groups;
mod legs;
mod members;
mod monitoring;
mod positions;
mod recordings;
mod regroups;
mod server;
mod sessions;
mod sheets;
mod tokens;
mod users;
mod voice;

use std::sync::{Arc, LazyLock};

use axum::routing::get;
use axum::{Json, Router};
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, Ref, ResponseBuilder};
use utoipa_axum::router::OpenApiRouter;

pub(crate) use self::archive::run_errand;
pub(crate) use self::events::EventFilter;
use super::Shared;
use super::problem::Problem;

type Routes = OpenApiRouter<Arc<Shared>>;
type Reply<T> = Result<Json<T>, Problem>;

#[derive(OpenApi)]
#[openapi(components(schemas(Problem, pressel_arbiter::Condition)), security(("password" = []), ("token" = [])))]
struct Api;

/// The description takes 2 MiB, and so is made again if someone asks for it.
pub(super) fn routes() -> Router<Arc<Shared>> {
    static DESCRIPTION: LazyLock<utoipa::openapi::OpenApi> = LazyLock::new(|| {
        let mut description = described_routes().into_openapi();
        add_what_all_share(&mut description);
        description
    });
    let describe = async || Json(&*DESCRIPTION);
    Router::from(described_routes()).route("/api/v1/openapi.json", get(describe))
}

fn described_routes() -> Routes {
    let parts = [
        users::routes(),
        tokens::routes(),
        sessions::routes(),
        affiliations::routes(),
        positions::routes(),
        groups::routes(),
        members::routes(),
        regroups::routes(),
        calls::routes(),
        monitoring::routes(),
        legs::routes(),
        alerts::routes(),
        emergencies::routes(),
        events::routes(),
        recordings::routes(),
        bursts::routes(),
        voice::routes(),
        server::routes(),
        sheets::routes(),
        backup::routes(),
    ];
    let all = parts.into_iter().fold(Routes::new(), Routes::merge);
    Routes::with_openapi(Api::openapi()).nest("/api/v1", all)
}

fn add_what_all_share(description: &mut utoipa::openapi::OpenApi) {
    let components = description.components.get_or_insert_default();
    for (name, scheme) in [("password", HttpAuthScheme::Basic), ("token", HttpAuthScheme::Bearer)] {
        components.add_security_scheme(name, SecurityScheme::Http(Http::new(scheme)));
    }
    let problem = ResponseBuilder::new()
        .description("Why the request was not carried out")
        .content("application/problem+json", Content::new(Some(Ref::from_schema_name("Problem"))))
        .build();
    for path in description.paths.paths.values_mut() {
        let methods =
            [&mut path.get, &mut path.put, &mut path.post, &mut path.patch, &mut path.delete];
        for operation in methods.into_iter().flatten() {
            operation.responses.responses.insert("default".into(), problem.clone().into());
        }
    }
}
