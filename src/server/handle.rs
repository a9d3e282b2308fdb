//! How other threads reach call control: by jobs, done between two of the server's steps.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use pressel_media::{LegId, Plane, Quality};
use tokio::sync::{mpsc, oneshot, watch};

use super::consoles::Outboxes;
use super::health::Incidents;
use crate::bearer::Bearers;
use crate::cluster::Agent;
use crate::control::admin::Admin;
use crate::control::{COMMIT_PATIENCE, Control};
use crate::directory::{Denial, Directory};
use crate::recording::Recorder;
use crate::store::Writer;

/// Call control answers in microseconds. If it takes this long, it is stuck.
const PATIENCE: Duration = Duration::from_secs(5);
/// Jobs that wait for call control. More wait with whoever has them.
const MAX_JOBS: usize = 64;

pub(super) type Job = Box<dyn FnOnce(&mut Core) + Send>;

/// What a job can reach.
pub(crate) struct Core {
    pub(crate) control: Control,
    pub(crate) consoles: Outboxes,
    pub(super) plane: Plane,
    pub(super) writer: Writer,
    /// Dropped after the plane, so that it gets the last packets.
    pub(super) recorder: Recorder,
    pub(super) bearers: Option<Bearers>,
    pub(super) cluster: Option<Agent>,
    pub(super) incidents: Incidents,
    /// False once call control has failed to recover from a panic.
    pub(super) is_sound: bool,
    directory: watch::Sender<Directory>,
}

impl Core {
    /// `barriers` follows the last barrier that the store has passed.
    pub(super) fn new(
        (control, plane, writer, recorder, bearers): (
            Control,
            Plane,
            Writer,
            Recorder,
            Option<Bearers>,
        ),
        barriers: watch::Receiver<u64>,
    ) -> (Self, Handle, mpsc::Receiver<Job>) {
        let (jobs, queue) = mpsc::channel(MAX_JOBS);
        let (published, directory) = watch::channel(control.directory().clone());
        let consoles = Outboxes::default();
        (
            Self {
                control,
                consoles,
                plane,
                writer,
                recorder,
                bearers,
                cluster: None,
                incidents: Incidents::default(),
                is_sound: true,
                directory: published,
            },
            Handle { jobs, directory, barriers },
            queue,
        )
    }

    pub(crate) fn admin(&mut self) -> Admin<'_> {
        self.control.admin(Instant::now())
    }

    /// Does `work`. Should it panic, the server goes on without the call that it was for.
    pub(super) fn guarded(&mut self, work: impl FnOnce(&mut Self)) {
        if catch_unwind(AssertUnwindSafe(|| work(self))).is_err() {
            self.incidents.note_panic();
            self.is_sound &= self.control.recover(Instant::now());
        }
    }

    /// Lets other threads see the directory as it now is.
    pub(super) fn publish(&self) {
        if !self.directory.borrow().is(self.control.directory()) {
            self.directory.send_replace(self.control.directory().clone());
        }
    }
}

#[derive(Clone)]
pub(crate) struct Handle {
    jobs: mpsc::Sender<Job>,
    directory: watch::Receiver<Directory>,
    barriers: watch::Receiver<u64>,
}

impl Handle {
    /// No older than any answer that has been had.
    pub(crate) fn directory(&self) -> Directory {
        self.directory.borrow().clone()
    }

    pub(crate) async fn ask<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Core) -> T + Send + 'static,
    ) -> Result<T, Denial> {
        let (job, answer) = with_answer(job);
        let asking = async {
            self.jobs.send(job).await.ok()?;
            answer.await.ok()
        };
        tokio::time::timeout(PATIENCE, asking).await.ok().flatten().ok_or_else(stuck)
    }

    /// The same, but what is answered is not lost in a crash, unless the disk is sick.
    pub(crate) async fn ask_durably<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Admin<'_>) -> T + Send + 'static,
    ) -> Result<T, Denial> {
        let job = |core: &mut Core| (job(&mut core.admin()), core.control.barrier_for_job());
        let (answer, barrier) = self.ask(job).await?;
        self.await_store(barrier, COMMIT_PATIENCE).await;
        Ok(answer)
    }

    /// Waits until what call control has done so far is on the disk, unless that is sick.
    pub(crate) async fn flush(&self) {
        let Ok(barrier) = self.ask(|core| core.admin().barrier()).await else { return };
        self.await_store(barrier, PATIENCE).await;
    }

    async fn await_store(&self, barrier: u64, patience: Duration) {
        let mut barriers = self.barriers.clone();
        _ = tokio::time::timeout(patience, barriers.wait_for(|&it| it >= barrier)).await;
    }

    /// How the network of each of these legs is doing. One that has ended has nothing to show.
    pub(crate) async fn quality(&self, legs: Vec<LegId>) -> Result<Vec<Quality>, Denial> {
        let (answer, answered) = oneshot::channel();
        self.ask(|core| {
            core.plane.inspect(|relay| {
                let each = legs.into_iter().map(|leg| relay.quality(leg).unwrap_or_default());
                _ = answer.send(each.collect());
            });
        })
        .await?;
        let answer = tokio::time::timeout(PATIENCE, answered).await.ok().and_then(Result::ok);
        answer.ok_or_else(|| Denial::Unavailable("the media thread does not answer".into()))
    }

    pub(super) fn ask_blocking<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Core) -> T + Send + 'static,
    ) -> Result<T, Denial> {
        let (job, answer) = with_answer(job);
        self.jobs
            .blocking_send(job)
            .ok()
            .and_then(|()| answer.blocking_recv().ok())
            .ok_or_else(stuck)
    }
}

fn with_answer<T: Send + 'static>(
    job: impl FnOnce(&mut Core) -> T + Send + 'static,
) -> (Job, oneshot::Receiver<T>) {
    let (answer, answered) = oneshot::channel();
    let job = |core: &mut Core| {
        let outcome = job(core);
        core.publish();
        _ = answer.send(outcome);
    };
    (Box::new(job), answered)
}

fn stuck() -> Denial {
    Denial::Unavailable("call control does not answer".into())
}
