//! News and invitations for a large group, sent a few at a time.
//!
//! A thousand of them take tens of milliseconds to write. The answer to whoever caused them, their
//! voice, and the next emergency must not wait for that. Each user's are still sent in order.

use std::collections::{BTreeMap, VecDeque};

use pressel_arbiter::{Class, Decision, Notice, Recipient, UserId, Verdict};

/// More than three changes of floor among 20,000 legs. Past that nothing is put off.
const MAX_PUT_OFF: usize = 65_536;

pub(super) enum Errand {
    /// With whether the device is being called for the call that the notice is about.
    Tell(Recipient, Notice, bool),
    Invite(Box<Decision>),
}

impl Errand {
    fn is_urgent(&self) -> bool {
        match self {
            Self::Tell(_, Notice::Condition(..) | Notice::Alert(_), _) => true,
            Self::Tell(_, Notice::Taken(status), _) => status.rank.class > Class::Normal,
            Self::Invite(it) => {
                matches!(&it.verdict, Verdict::Invited(_, status, _) if status.rank.class > Class::Normal)
            }
            Self::Tell(..) => false,
        }
    }
}

#[derive(Default)]
pub(crate) struct Backlog {
    errands: BTreeMap<(UserId, u64), Errand>,
    /// Whose turn it is: the urgent ones, and the others. Some may have been seen to already.
    turns: [VecDeque<UserId>; 2],
    count: u64,
}

impl Backlog {
    pub(crate) fn is_empty(&self) -> bool {
        self.turns.iter().all(VecDeque::is_empty)
    }

    pub(super) fn is_full(&self) -> bool {
        self.turns.iter().map(VecDeque::len).sum::<usize>() >= MAX_PUT_OFF
    }

    pub(super) fn put_off(&mut self, user: UserId, errand: Errand) {
        self.count += 1;
        self.turns[usize::from(!errand.is_urgent())].push_back(user);
        self.errands.insert((user, self.count), errand);
    }

    pub(super) fn next_user(&mut self) -> Option<UserId> {
        self.turns.iter_mut().find_map(VecDeque::pop_front)
    }

    /// The oldest errand for `user`.
    pub(super) fn take(&mut self, user: UserId) -> Option<Errand> {
        let (&key, _) = self.errands.range((user, 0)..=(user, u64::MAX)).next()?;
        self.errands.remove(&key)
    }
}
