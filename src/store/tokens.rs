//! Bearer tokens for the API. Only their hashes are kept.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sha2::{Digest, Sha256};

use super::records::TokenRecord;
use super::{Store, StoreError, Write};
use crate::directory::{Denial, Directory};
use crate::random;

/// More than one person has scripts and screens for.
const MAX_PER_USER: usize = 32;
/// Lets a scanner for leaked secrets know one.
const PREFIX: &str = "pressel_";

/// Changes wait for the disk.
#[derive(Clone)]
pub(crate) struct Tokens {
    store: Store,
    by_hash: Arc<Mutex<HashMap<String, TokenRecord>>>,
}

impl Tokens {
    pub(crate) fn open(store: Store, directory: &Directory) -> Result<Self, StoreError> {
        let all = store.all::<TokenRecord>()?.into_iter().map(|it| (it.hash.clone(), it));
        let tokens = Self { by_hash: Arc::new(Mutex::new(all.collect())), store };
        tokens.prune(directory).map(|()| tokens)
    }

    /// `now` is in milliseconds since 1970.
    pub(crate) fn find(&self, secret: &str, now: u64) -> Option<TokenRecord> {
        self.all().get(&hash(secret)).filter(|it| it.expires.is_none_or(|end| now < end)).cloned()
    }

    /// Oldest first.
    pub(crate) fn of(&self, user: &str) -> Vec<TokenRecord> {
        let mut own = Vec::from_iter(self.all().values().filter(|it| it.user == user).cloned());
        own.sort_by(|a, b| (a.created, &a.hash).cmp(&(b.created, &b.hash)));
        own
    }

    /// Gives `record` its hash. Returns the secret, which cannot be had again.
    pub(crate) fn issue(&self, record: &mut TokenRecord) -> Result<String, Denial> {
        self.revoke(|token| token.expires.is_some_and(|end| end <= record.created))?;
        if self.of(&record.user).len() >= MAX_PER_USER {
            return Err(Denial::InUse(format!("the user has {MAX_PER_USER} tokens. Revoke one")));
        }
        let secret = format!("{PREFIX}{}", random::secret());
        record.hash = hash(&secret);
        self.store.commit([Write::put(record)])?;
        self.all().insert(record.hash.clone(), record.clone());
        Ok(secret)
    }

    /// The tokens stop working at once, even if the disk then fails. Returns how many there were.
    pub(crate) fn revoke(&self, which: impl Fn(&TokenRecord) -> bool) -> Result<usize, StoreError> {
        let revoked: Vec<_> = self.all().extract_if(|_, token| which(token)).collect();
        if !revoked.is_empty() {
            self.store.commit(revoked.iter().map(|(_, token)| Write::put_if(false, token)))?;
        }
        Ok(revoked.len())
    }

    /// Takes in a token that has been issued at any node of the cluster, or revoked.
    pub(crate) fn follow(&self, hash: String, token: Option<TokenRecord>) {
        match token {
            Some(token) => self.all().insert(hash, token),
            None => self.all().remove(&hash),
        };
    }

    /// A token does not outlive its user, to work for the next of that name.
    pub(crate) fn prune(&self, directory: &Directory) -> Result<(), StoreError> {
        let holder = |name: &str| directory.find_user(name).map(|user| &directory.user(user).name);
        self.revoke(|token| holder(&token.user) != Some(&token.user)).map(drop)
    }

    fn all(&self) -> MutexGuard<'_, HashMap<String, TokenRecord>> {
        self.by_hash.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A secret has 256 random bits, so a fast hash is enough.
fn hash(secret: &str) -> String {
    format!("{:x}", Sha256::digest(secret))
}
