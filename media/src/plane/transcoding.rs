//! The transcoder's thread.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle, Thread};
use std::time::Instant;

use mio::Waker;

use crate::Transcoder;

/// Opus builds its state on the stack, and running out of that is no panic that can be contained.
const STACK_BYTES: usize = 8 << 20;

/// The thread stops when this is dropped.
pub(super) struct Transcoding {
    thread: JoinHandle<()>,
    stopped: Arc<AtomicBool>,
}

impl Transcoding {
    /// `relay` wakes the relay's thread. `farewell` is dropped however this one ends.
    pub(super) fn start(
        mut transcoder: Transcoder,
        relay: Arc<Waker>,
        farewell: impl Send + 'static,
    ) -> io::Result<Self> {
        let stopped = Arc::new(AtomicBool::new(false));
        let stop = Arc::clone(&stopped);
        let run = move || {
            let _farewell = farewell;
            while !stop.load(Ordering::Acquire) {
                let now = Instant::now();
                if !transcoder.work(now) {
                    match transcoder.next_timeout() {
                        Some(due) => thread::park_timeout(due.saturating_duration_since(now)),
                        None => thread::park(),
                    }
                } else if transcoder.has_outcomes() {
                    let _ = relay.wake();
                }
            }
        };
        let builder = thread::Builder::new().name("pressel-codecs".into()).stack_size(STACK_BYTES);
        Ok(Self { thread: builder.spawn(run)?, stopped })
    }

    /// To be unparked when the relay has given it work.
    pub(super) fn thread(&self) -> &Thread {
        self.thread.thread()
    }
}

impl Drop for Transcoding {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::Release);
        self.thread().unpark();
    }
}
