//! Asks a mobile network's policy function for a bearer for each leg, over N5 (TS 29.514).
//!
//! Call control says what each leg should have, and goes on. A thread of its own brings the PCF
//! into line with the latest that was said, the highest rank first. No call waits for any of it.

mod client;
mod ledger;
mod messages;
mod notices;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use pressel_arbiter::LegId;
use tokio::sync::{Notify, mpsc, oneshot};
use tokio::task::JoinSet;

use self::client::Client;
use self::ledger::{Ledger, Outcome};
use self::notices::Notices;
use crate::config::{NetworkLevel, Pcf};
use crate::metrics::Metrics;

/// How long a server that is stopping waits for its bearers to be closed.
const FAREWELL: Duration = Duration::from_secs(2);

/// What a leg should have.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bearer {
    pub(crate) streams: Streams,
    pub(crate) level: NetworkLevel,
}

/// The UDP traffic of one leg.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Streams {
    pub(crate) audio: Ends,
    pub(crate) floor: Option<Ends>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ends {
    pub(crate) server: SocketAddr,
    pub(crate) device: SocketAddr,
}

/// A leg, and what it should now have.
pub(crate) type Wish = (LegId, Option<Bearer>);

/// Wishes on their way to the thread, which takes them at once. The latest for a leg stands.
#[derive(Default)]
struct Tray {
    wishes: Mutex<HashMap<LegId, Option<Bearer>>>,
    filled: Notify,
    /// Why the last request got no answer, if it got none.
    fault: Mutex<Option<String>>,
}

/// Closes every bearer when it is dropped.
pub(crate) struct Bearers {
    tray: Arc<Tray>,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Bearers {
    /// `listener` takes the PCF's notices.
    pub(crate) fn start(
        settings: &Pcf,
        listener: TcpListener,
        metrics: Arc<Metrics>,
    ) -> std::io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let entered = runtime.enter();
        let (notices, ended) = Notices::listen(listener)?;
        drop(entered);
        let (tray, client) = (Arc::<Tray>::default(), Client::new(settings.clone(), notices));
        let (stop, stopped) = oneshot::channel();
        let work = work(tray.clone(), Arc::new(client), (ended, stopped), metrics);
        let thread = std::thread::Builder::new().name("n5".into()).spawn(move || {
            runtime.block_on(work);
            // A look-up of the PCF's name may still hang.
            runtime.shutdown_background();
        })?;
        Ok(Self { tray, running: Some((stop, thread)) })
    }

    pub(crate) fn fault(&self) -> Option<String> {
        let why = self.tray.fault.lock().unwrap_or_else(PoisonError::into_inner).clone()?;
        Some(format!("{why}. Calls go on without bearers. Check the PCF, and [pcf] url"))
    }

    pub(crate) fn submit(&self, wishes: impl Iterator<Item = Wish>) {
        self.tray.wishes.lock().unwrap_or_else(PoisonError::into_inner).extend(wishes);
        self.tray.filled.notify_one();
    }
}

impl Drop for Bearers {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            _ = thread.join();
        }
    }
}

async fn work(
    tray: Arc<Tray>,
    client: Arc<Client>,
    (mut ended, mut stopped): (mpsc::Receiver<(LegId, String)>, oneshot::Receiver<()>),
    metrics: Arc<Metrics>,
) {
    let (mut ledger, mut requests, mut last_moment) = (Ledger::default(), JoinSet::new(), None);
    loop {
        let now = Instant::now();
        while let Some((leg, step)) = ledger.next_step(now) {
            let client = client.clone();
            requests.spawn(async move { (leg, step.name(), client.take(leg, &step).await) });
        }
        metrics.bearers.set(ledger.open() as i64);
        if last_moment.is_some_and(|last| last <= now || ledger.is_empty()) {
            return;
        }
        let due = ledger.next_timeout().into_iter().chain(last_moment).min();
        tokio::select! {
            () = tray.filled.notified(), if last_moment.is_none() => {
                let wishes =
                    std::mem::take(&mut *tray.wishes.lock().unwrap_or_else(PoisonError::into_inner));
                for (leg, bearer) in wishes {
                    if !ledger.want(leg, bearer) {
                        metrics.count_bearer_request("open", "dropped");
                    }
                }
            }
            Some(Ok((leg, step, outcome))) = requests.join_next() => {
                report(&metrics, (leg, step), &outcome, ledger.is_first_try(leg));
                let fault = if let Outcome::Failed(why) = &outcome { Some(why.clone()) } else { None };
                *tray.fault.lock().unwrap_or_else(PoisonError::into_inner) = fault;
                ledger.finish(Instant::now(), leg, outcome);
            }
            Some((leg, session)) = ended.recv() => ledger.terminated(leg, &session),
            () = tokio::time::sleep_until(due.unwrap_or(now).into()), if due.is_some() => {}
            _ = &mut stopped, if last_moment.is_none() => {
                ledger.want_none();
                last_moment = Some(Instant::now() + FAREWELL);
            }
        }
    }
}

/// Repeats are counted but not logged, so that a PCF that is down does not fill the disk.
fn report(metrics: &Metrics, (leg, step): (LegId, &'static str), outcome: &Outcome, first: bool) {
    let (name, why) = match outcome {
        Outcome::Opened(_) | Outcome::Done => ("done", None),
        Outcome::Gone => ("gone", None),
        Outcome::Refused(why) => ("refused", Some(why)),
        Outcome::Failed(why) => ("failed", Some(why)),
    };
    metrics.count_bearer_request(step, name);
    match why {
        Some(why) if first => {
            tracing::warn!(leg = leg.0, why, "the PCF did not {step} a bearer; the call goes on");
        }
        _ => tracing::debug!(leg = leg.0, step, outcome = name, "bearer"),
    }
}
