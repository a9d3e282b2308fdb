//! Who may hold a listener's connections.
//!
//! A connection is a stranger's until someone on it proves who they are. Strangers have little time
//! and a small share, and make way for newcomers: the longest to stay, of the address that has most.
//! So no number of stalled connections keeps a real device out.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use tokio::sync::watch;
use tokio::time::Instant;

use crate::guesses::source;

/// Each may hold most of a message, so these take up to 64 MiB.
const MAX_STRANGERS: usize = 1024;
/// Time for a request, its challenge and its answer on the worst of links: 64*T1.
const PATIENCE: Duration = Duration::from_secs(32);

#[derive(Clone, Copy)]
enum Standing {
    StrangerUntil(Instant),
    Vouched,
    Dismissed,
}

#[derive(Default)]
struct Book {
    /// Each under the number that it came with.
    strangers: HashMap<IpAddr, BTreeMap<u64, watch::Sender<Standing>>>,
    stranger_count: usize,
    vouched: usize,
    arrivals: u64,
}

impl Book {
    fn remove_stranger(&mut self, source: IpAddr, number: u64) -> Option<watch::Sender<Standing>> {
        let own = self.strangers.get_mut(&source)?;
        let standing = own.remove(&number)?;
        if own.is_empty() {
            self.strangers.remove(&source);
        }
        self.stranger_count -= 1;
        Some(standing)
    }

    fn dismiss_one(&mut self) -> Option<()> {
        let oldest = |(&source, own): (_, &BTreeMap<u64, _>)| {
            Some((own.len(), Reverse(*own.first_key_value()?.0), source))
        };
        let (_, Reverse(number), source) = self.strangers.iter().filter_map(oldest).max()?;
        self.remove_stranger(source, number)?.send_replace(Standing::Dismissed);
        Some(())
    }
}

pub(crate) struct Porter {
    book: Arc<Mutex<Book>>,
    room: usize,
    turned_away: Counter,
}

impl Porter {
    pub(crate) fn new(room: usize, turned_away: Counter) -> Self {
        Self { book: Arc::default(), room, turned_away }
    }

    /// `None` if every place is held by someone who has proved who they are.
    pub(crate) fn admit(&self, peer: IpAddr) -> Option<Pass> {
        let mut book = lock(&self.book);
        if book.stranger_count >= MAX_STRANGERS.min(self.room - book.vouched) {
            self.turned_away.inc();
            book.dismiss_one()?;
        }
        (book.arrivals, book.stranger_count) = (book.arrivals + 1, book.stranger_count + 1);
        let number = book.arrivals;
        let standing = watch::Sender::new(Standing::StrangerUntil(Instant::now() + PATIENCE));
        book.strangers.entry(source(peer)).or_default().insert(number, standing.clone());
        Some(Pass(Arc::new(Place { book: self.book.clone(), peer, number, standing })))
    }
}

/// One connection's place, which is free again when the last clone is dropped.
#[derive(Clone)]
pub(crate) struct Pass(Arc<Place>);

struct Place {
    book: Arc<Mutex<Book>>,
    peer: IpAddr,
    number: u64,
    standing: watch::Sender<Standing>,
}

impl Pass {
    pub(crate) fn peer(&self) -> IpAddr {
        self.0.peer
    }

    pub(crate) fn is_vouched(&self) -> bool {
        matches!(*self.0.standing.borrow(), Standing::Vouched)
    }

    /// Someone on the connection has proved who they are.
    pub(crate) fn vouch(&self) {
        let mut book = lock(&self.0.book);
        if let Some(standing) = book.remove_stranger(source(self.0.peer), self.0.number) {
            book.vouched += 1;
            standing.send_replace(Standing::Vouched);
        }
    }

    /// Starts a stranger's time anew.
    pub(crate) fn renew(&self) {
        self.0.standing.send_modify(|standing| {
            if let Standing::StrangerUntil(until) = standing {
                *until = Instant::now() + PATIENCE;
            }
        });
    }

    /// Ends when the connection must be closed.
    pub(crate) async fn dismissed(self) {
        let mut standing = self.0.standing.subscribe();
        loop {
            let now = *standing.borrow_and_update();
            match now {
                Standing::StrangerUntil(until) => {
                    if tokio::time::timeout_at(until, standing.changed()).await.is_err() {
                        return;
                    }
                }
                Standing::Vouched => std::future::pending().await,
                Standing::Dismissed => return,
            }
        }
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let mut book = lock(&self.book);
        book.remove_stranger(source(self.peer), self.number);
        book.vouched -= usize::from(matches!(*self.standing.borrow(), Standing::Vouched));
    }
}

fn lock(book: &Mutex<Book>) -> MutexGuard<'_, Book> {
    book.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    fn is_dismissed(pass: &Pass) -> bool {
        pass.clone().dismissed().now_or_never().is_some()
    }

    #[tokio::test(start_paused = true)]
    async fn a_crowd_from_one_address_pushes_out_only_its_own() {
        let (porter, [phone, crowd]) =
            (Porter::new(4, Counter::default()), [1, 2].map(|n| [10, 0, 0, n].into()));
        let first = porter.admit(phone).unwrap();
        let mut stalled = Vec::new();
        for _ in 0..10 {
            stalled.push(porter.admit(crowd).unwrap());
        }
        assert!(!is_dismissed(&first));
        assert_eq!(
            Vec::from_iter(stalled.iter().map(is_dismissed)),
            [&[true; 7][..], &[false; 3]].concat()
        );
    }

    #[tokio::test(start_paused = true)]
    async fn only_strangers_run_out_of_time_and_a_full_house_refuses_at_once() {
        let (porter, peer) = (Porter::new(2, Counter::default()), [10, 0, 0, 1].into());
        let (known, stranger) = (porter.admit(peer).unwrap(), porter.admit(peer).unwrap());
        known.vouch();
        let start = Instant::now();
        stranger.dismissed().await;
        assert_eq!((start.elapsed(), is_dismissed(&known)), (PATIENCE, false));

        let second = porter.admit(peer).unwrap();
        second.vouch();
        assert!(porter.admit(peer).is_none());
        drop(known);
        assert!(porter.admit(peer).is_some());
    }
}
