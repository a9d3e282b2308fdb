//! The legs of a call: each one's codec, and how its network is doing.

use std::time::Duration;

use axum::Json;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Reply, Routes, calls};
use crate::directory::Denial;
use crate::http::caller::Caller;
use crate::http::extract::{Path, Query};
use crate::http::page::{Page, Paging};

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(list_legs))
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
struct Leg {
    /// As in the log.
    id: u64,
    user: String,
    /// As in SDP: `opus/48000`.
    codec: String,
    /// From the device, as the server measures it. Null until the device has sent audio.
    uplink: Option<Direction>,
    /// To the device, as it last reported by RTCP. Null until it has.
    downlink: Option<Direction>,
    round_trip_ms: Option<f64>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[schema(as = LegDirection)]
struct Direction {
    /// RTP packets sent since the leg began, the lost ones included.
    packets: u64,
    lost: u64,
    /// Between the last two reports.
    loss_percent: f64,
    jitter_ms: f64,
}

impl From<pressel_media::Path> for Direction {
    fn from(path: pressel_media::Path) -> Self {
        Self {
            packets: path.packets,
            lost: path.lost,
            loss_percent: (f64::from(path.recent_loss) * 1000.0).round() / 10.0,
            jitter_ms: ms(path.jitter),
        }
    }
}

/// To a tenth.
fn ms(span: Duration) -> f64 {
    (span.as_secs_f64() * 10_000.0).round() / 10.0
}

/// List a call's legs, with the codec, loss and jitter of each
#[utoipa::path(get, path = "/calls/{id}/legs", params(Paging), responses((status = OK, body = Page<Leg>)))]
async fn list_legs(
    mut caller: Caller,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
) -> Reply<Page<Leg>> {
    let status = calls::find(&mut caller, &id).await?;
    if !caller.access().supervises_call(&status) {
        return Err(Denial::lacking("seeing a call's legs", "the dispatch or admin right").into());
    }
    let after = if paging.after.is_empty() { Ok(0) } else { paging.after.parse() };
    let after =
        after.map_err(|_| Denial::invalid("after", "give a leg's ID, which is a number"))?;
    let wanted = paging.wanted();
    let legs = caller.ask(move |admin| admin.legs(status.call, after, wanted)).await?;
    let qualities = caller.shared.core.quality(legs.iter().map(|(id, ..)| *id).collect()).await?;
    let legs = legs.into_iter().zip(qualities).map(|((id, user, codec), quality)| Leg {
        id: id.0,
        user: caller.user_name(user),
        codec,
        uplink: quality.uplink.map(Direction::from),
        downlink: quality.downlink.map(Direction::from),
        round_trip_ms: quality.round_trip.map(ms),
    });
    Ok(Json(paging.take(legs, |leg| leg.id.to_string())))
}
