//! The next time-out of each call that has one.

use std::collections::{BTreeSet, HashMap};
use std::time::Instant;

use crate::CallId;

#[derive(Default)]
pub(super) struct Deadlines {
    by_time: BTreeSet<(Instant, CallId)>,
    by_call: HashMap<CallId, Instant>,
}

impl Deadlines {
    pub(super) fn first(&self) -> Option<(Instant, CallId)> {
        self.by_time.first().copied()
    }

    pub(super) fn set(&mut self, call: CallId, deadline: Option<Instant>) {
        let old = match deadline {
            Some(at) => self.by_call.insert(call, at),
            None => self.by_call.remove(&call),
        };
        if old != deadline {
            old.inspect(|&at| _ = self.by_time.remove(&(at, call)));
            self.by_time.extend(deadline.map(|at| (at, call)));
        }
    }
}
