//! A console's voice link: a WebSocket that carries its orders to call control, and reports back.

use std::time::{Duration, Instant};

use axum::extract::ws::rejection::WebSocketUpgradeRejection;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::http::StatusCode;
use axum::response::Response;
use pressel_arbiter::{DeviceId, UserId};
use tokio::sync::mpsc;
use tokio::time::{MissedTickBehavior, interval, sleep, timeout};
use utoipa_axum::routes;

use super::Routes;
use crate::control::console::protocol::{Order, Report};
use crate::http::caller::Caller;
use crate::http::problem::Problem;
use crate::sdp::BrowserOffer;

/// The longest is a list of a thousand groups.
const MAX_MESSAGE: usize = 128 * 1024;
const PING: Duration = Duration::from_secs(1);
/// How long a link may take to make its offer, or to take a report.
const PATIENCE: Duration = Duration::from_secs(10);
/// Between two orders, so that no page can keep call control busy.
const PACE: Duration = Duration::from_millis(5);

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(open_voice_link))
}

/// Open a console's voice link, as a WebSocket
///
/// It carries a WebRTC offer and its answer, and then the talk key, calls, and what each track plays.
#[utoipa::path(get, path = "/voice", responses((status = SWITCHING_PROTOCOLS)))]
async fn open_voice_link(
    caller: Caller,
    upgrade: Result<WebSocketUpgrade, WebSocketUpgradeRejection>,
) -> Result<Response, Problem> {
    let user = caller.user()?;
    let upgrade = upgrade.map_err(|_| {
        Problem::new(StatusCode::UPGRADE_REQUIRED, "open this route as a WebSocket")
    })?;
    let upgrade = upgrade.max_message_size(MAX_MESSAGE).max_frame_size(MAX_MESSAGE);
    Ok(upgrade.read_buffer_size(4096).on_upgrade(move |socket| serve(caller, user, Link(socket))))
}

/// Why a link ends, in words for its user. With none, there is nobody to tell.
type Parting = Option<String>;

async fn serve(caller: Caller, user: UserId, mut link: Link) {
    let core = caller.shared.core.clone();
    let parting = match open(&caller, user, &mut link).await {
        Ok((device, reports)) => {
            let Err(parting) = carry(caller, &mut link, device, reports).await;
            _ = core.ask(move |core| core.control.close_console(Instant::now(), device)).await;
            parting
        }
        Err(parting) => parting,
    };
    if let Some(reason) = parting {
        _ = link.send(&Report::Closed { reason }).await;
        _ = timeout(PATIENCE, link.0.send(Message::Close(None))).await;
    }
}

async fn open(
    caller: &Caller,
    user: UserId,
    link: &mut Link,
) -> Result<(DeviceId, mpsc::Receiver<Report>), Parting> {
    let first = timeout(PATIENCE, link.next()).await.ok().transpose()?;
    let Some(Order::Offer { sdp }) = first else {
        return Err(Some("a link must begin with an offer".into()));
    };
    let offer = BrowserOffer::parse(&sdp).map_err(|error| error.to_string())?;
    let hosts = pressel_media::local_addresses();
    let opened = caller.shared.core.ask(move |core| {
        let device = core.control.open_console(Instant::now(), user, (&offer, &hosts))?;
        Ok::<_, String>((device, core.consoles.open(device)))
    });
    Ok(opened.await.map_err(|denial| denial.to_string())??)
}

async fn carry(
    mut caller: Caller,
    link: &mut Link,
    device: DeviceId,
    mut reports: mpsc::Receiver<Report>,
) -> Result<std::convert::Infallible, Parting> {
    let mut pings = interval(PING);
    pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            report = reports.recv() => match report {
                Some(Report::Closed { reason }) => return Err(Some(reason)),
                Some(report) => link.send(&report).await?,
                None => return Err(Some("this page fell too far behind".into())),
            },
            order = link.next() => {
                let order = order?;
                let core = &caller.shared.core;
                let obeyed = core.ask(move |it| it.control.console_order(Instant::now(), device, order));
                obeyed.await.map_err(|denial| denial.to_string())?;
                sleep(PACE).await;
            }
            _ = pings.tick() => {
                caller = caller.renewed().ok_or("you are no longer logged in".to_owned())?;
                link.send(&Report::Ping).await?;
            }
        }
    }
}

struct Link(WebSocket);

impl Link {
    async fn next(&mut self) -> Result<Order, Parting> {
        loop {
            match self.0.recv().await.and_then(Result::ok).ok_or(None)? {
                Message::Text(text) => {
                    let unreadable = |error| Some(format!("a message cannot be read: {error}"));
                    return serde_json::from_str(&text).map_err(unreadable);
                }
                Message::Binary(_) => return Err(Some("messages must be text".into())),
                Message::Close(_) => return Err(None),
                Message::Ping(_) | Message::Pong(_) => {}
            }
        }
    }

    async fn send(&mut self, report: &Report) -> Result<(), Parting> {
        let text = serde_json::to_string(report).map_err(|error| error.to_string())?;
        let sent = timeout(PATIENCE, self.0.send(Message::text(text))).await;
        sent.ok().and_then(Result::ok).ok_or(None)
    }
}
