//! A second supply of tags, branches and nonces, for discreet listeners.
//!
//! What is drawn for them is then missing from nobody else's sequence. A nonce shows its serial
//! number, so a member could otherwise count the requests that they were not meant to know of.

use pressel_sip::{Authenticator, Ids};

use super::context::Context;

pub(super) struct Aside {
    in_use: bool,
    ids: Ids,
    of_transactions: [Ids; 2],
    pub(super) authenticator: Authenticator,
}

impl Aside {
    pub(super) fn new(realm: &str, mut ids: Ids) -> Self {
        let of_transactions = [(); 2].map(|()| Ids::new(ids.seed()));
        let authenticator = Authenticator::new(realm, ids.seed());
        Self { in_use: false, ids, of_transactions, authenticator }
    }

    pub(super) fn is_in_use(&self) -> bool {
        self.in_use
    }
}

/// Draws from the second supply from now on, or from the first. Returns which it was before.
pub(super) fn set(cx: &mut Context, in_use: bool) -> bool {
    let was = std::mem::replace(&mut cx.aside.in_use, in_use);
    if was != in_use {
        std::mem::swap(&mut cx.ids, &mut cx.aside.ids);
        std::mem::swap(&mut cx.authenticator, &mut cx.aside.authenticator);
        cx.transactions.swap_ids(&mut cx.aside.of_transactions);
    }
    was
}
