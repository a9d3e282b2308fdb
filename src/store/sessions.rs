//! Who is logged in to the console. A session outlives a restart, so that a control room's
//! screens come back by themselves. Only the hash of its secret is kept.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use pressel_arbiter::UserId;
use sha2::{Digest, Sha256};

use super::records::SessionRecord;
use super::{Store, StoreError, Write};
use crate::directory::Directory;
use crate::random;

/// More screens than one person has. The oldest session gives way.
const MAX_PER_USER: usize = 32;
/// In milliseconds: 30 days.
const LIFETIME: u64 = 30 * 24 * 3600 * 1000;

/// Changes wait for the disk, but hold even if it fails: a full disk locks no dispatcher out.
pub(crate) struct Sessions {
    store: Store,
    by_hash: Mutex<HashMap<String, SessionRecord>>,
}

impl Sessions {
    pub(crate) fn open(store: Store) -> Result<Self, StoreError> {
        let all = store.all::<SessionRecord>()?.into_iter().map(|it| (it.hash.clone(), it));
        Ok(Self { by_hash: Mutex::new(all.collect()), store })
    }

    /// Whose session it is, unless it has ended. `now` is in milliseconds since 1970.
    pub(crate) fn find(&self, secret: &str, directory: &Directory, now: u64) -> Option<UserId> {
        let session = self.all().get(&hash(&[secret.as_bytes()])).cloned()?;
        let user = directory.find_user(&session.user)?;
        let holds = now < session.created + LIFETIME
            && !directory.meant_another(&session.user, session.created)
            && session.seal == seal(secret, directory, user);
        holds.then_some(user)
    }

    /// Returns the new session's secret.
    pub(crate) fn begin(&self, user: UserId, directory: &Directory, now: u64) -> String {
        let secret = random::secret();
        let session = SessionRecord {
            hash: hash(&[secret.as_bytes()]),
            user: directory.user(user).name.clone(),
            seal: seal(&secret, directory, user),
            created: now,
        };
        let mut all = self.all();
        let own = || all.values().filter(|it| it.user == session.user);
        let oldest = own().min_by_key(|it| it.created).filter(|_| own().count() >= MAX_PER_USER);
        let oldest = oldest.map(|it| it.hash.clone());
        let is_over = |hash: &String, it: &mut SessionRecord| {
            it.created + LIFETIME <= now || Some(hash) == oldest.as_ref()
        };
        let over = all.extract_if(is_over).map(|(_, it)| Write::put_if(false, &it));
        let writes = over.chain([Write::put(&session)]).collect();
        all.insert(session.hash.clone(), session);
        drop(all);
        self.keep(writes);
        secret
    }

    pub(crate) fn end(&self, secret: &str) {
        let ended = self.all().remove(&hash(&[secret.as_bytes()]));
        self.keep(ended.iter().map(|it| Write::put_if(false, it)).collect());
    }

    /// Takes in a session that has begun at any node of the cluster, or has ended.
    pub(crate) fn follow(&self, hash: String, session: Option<SessionRecord>) {
        match session {
            Some(session) => self.all().insert(hash, session),
            None => self.all().remove(&hash),
        };
    }

    fn keep(&self, writes: Vec<Write>) {
        if let Err(error) = self.store.commit(writes) {
            tracing::warn!("a log-in or log-out will be forgotten at the next restart: {error}");
        }
    }

    fn all(&self) -> MutexGuard<'_, HashMap<String, SessionRecord>> {
        self.by_hash.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What a page must show besides the cookie. The secret cannot be worked out from it.
pub(crate) fn csrf_token(secret: &str) -> String {
    hash(&[b"csrf", secret.as_bytes()])
}

/// Changes with the user's password.
fn seal(secret: &str, directory: &Directory, user: UserId) -> String {
    let password = directory.user(user).digest.map(|it| it.ha1(false));
    hash(&[b"seal", secret.as_bytes(), password.as_ref().map_or(&[], |it| it.as_bytes())])
}

fn hash(parts: &[&[u8]]) -> String {
    format!("{:x}", Sha256::digest(parts.concat()))
}
