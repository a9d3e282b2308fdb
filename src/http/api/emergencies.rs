//! Everything that calls for a response, in one list: emergencies, imminent peril and alerts.

use axum::Json;
use axum::http::StatusCode;
use pressel_arbiter::{AlertTarget, Position, Sender};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::control::{self, Raised};
use crate::http::caller::{Aliases, Caller};
use crate::http::extract::{Path, Query};
use crate::http::page::{Page, Paging};
use crate::http::problem::Problem;
use crate::store::records::Acknowledgement;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(list_emergencies)).routes(routes!(acknowledge_emergency))
}

/// An alert, or one user's part in a condition.
#[derive(Serialize, ToSchema)]
struct Emergency {
    /// New each time that it is raised.
    id: u64,
    /// `emergency`, `imminent-peril` or `alert`.
    kind: &'static str,
    /// Who raised it.
    user: String,
    /// Whether they proved who they are.
    verified: bool,
    organisation: Option<String>,
    /// The group that it is on.
    group: Option<String>,
    /// The other user in a private call, or the one that an alert is for.
    peer: Option<String>,
    /// Degrees north and east: where the user is, or where an alert was sent from.
    #[schema(value_type = Option<[f64; 2]>)]
    position: Option<Position>,
    /// In milliseconds since 1970.
    since: u64,
    acknowledged: Option<Acknowledgement>,
    /// Of the users whom it names.
    #[schema(value_type = HashMap<String, String>)]
    aliases: Aliases,
}

fn report(caller: &Caller, emergency: control::Emergency) -> Emergency {
    let control::Emergency { raised, position, record } = emergency;
    let (directory, access, sender) = (&caller.directory, caller.access(), raised.sender());
    let (group, peer) = match raised.target() {
        AlertTarget::Group(group) => (Some(group).filter(|&it| access.is_let_into(it)), None),
        AlertTarget::User(user) => (None, Some(user)),
    };
    // Hearing a group gives no right to know where its members are. An alert is sent to say so.
    let shows_place =
        matches!(raised, Raised::Alert(_)) || sender.user().is_some_and(|it| access.sees_user(it));
    let responder = record.acknowledged.as_ref().and_then(|it| directory.find_user(&it.by));
    Emergency {
        id: record.id,
        kind: raised.kind(),
        user: match &sender {
            Sender::User(user) => caller.user_name(*user),
            Sender::Unverified(name) => name.to_string(),
        },
        verified: sender.user().is_some(),
        organisation: sender.user().and_then(|user| directory.user(user).organisation.clone()),
        group: group.map(|group| directory.group(group).name.clone()),
        peer: peer.map(|peer| caller.user_name(peer)),
        position: position.filter(|_| shows_place),
        since: record.since,
        acknowledged: record.acknowledged,
        aliases: caller.aliases([sender.user(), peer, responder].into_iter().flatten()),
    }
}

/// List the emergencies, imminent perils and alerts that the caller may see, oldest first
#[utoipa::path(get, path = "/emergencies", params(Paging), responses((status = OK, body = Page<Emergency>)))]
async fn list_emergencies(
    mut caller: Caller,
    Query(paging): Query<Paging>,
) -> Reply<Page<Emergency>> {
    let user = caller.actor.user();
    let look = caller
        .ask(move |admin| (admin.emergencies(), user.and_then(|it| admin.arbiter().position(it))));
    let (all, here) = look.await?;
    let visible = all.into_iter().filter(|it| it.is_seen_by(caller.access(), here));
    let reports = visible.map(|it| report(&caller, it));
    Ok(Json(paging.sort(reports, |it| format!("{:020}", it.id))))
}

/// Say that the control room has seen it
///
/// It goes on standing, and every console stops sounding for it.
#[utoipa::path(post, path = "/emergencies/{id}/acknowledgement", responses((status = NO_CONTENT)))]
async fn acknowledge_emergency(
    mut caller: Caller,
    Path(id): Path<u64>,
) -> Result<StatusCode, Problem> {
    let user = caller.user()?;
    caller.ask(move |admin| admin.acknowledge_emergency(id, user)).await??;
    Ok(StatusCode::NO_CONTENT)
}
