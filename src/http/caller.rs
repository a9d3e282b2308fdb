//! Who a request is from, and the ways in which a route reaches the server for them.

use std::sync::Arc;
use std::time::SystemTime;

use axum::extract::FromRequestParts;
use axum::http::header;
use axum::http::request::Parts;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use pressel_arbiter::UserId;
use pressel_sip::Ha1;
use subtle::ConstantTimeEq;

use super::Shared;
use super::problem::Problem;
use crate::control::admin::Admin;
use crate::directory::{Access, Actor, Denial, Directory, Draft};

#[derive(Clone)]
pub(super) struct Caller {
    pub(super) shared: Arc<Shared>,
    /// No older than anything that the caller has been answered.
    pub(super) directory: Directory,
    pub(super) actor: Actor,
    authorization: String,
}

impl FromRequestParts<Arc<Shared>> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, shared: &Arc<Shared>) -> Result<Self, Problem> {
        let value = parts.headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
        Ok(Self::log_in(shared.clone(), value.unwrap_or_default().into())?)
    }
}

impl Caller {
    fn log_in(shared: Arc<Shared>, authorization: String) -> Result<Self, Denial> {
        let directory = shared.core.directory();
        let (scheme, proof) = authorization.split_once(' ').unwrap_or_default();
        let actor = match &*scheme.to_ascii_lowercase() {
            "basic" => by_password(&directory, proof.trim()).map(Actor::User),
            "bearer" => by_token(&shared, &directory, proof.trim()),
            _ => None,
        };
        Ok(Self { actor: actor.ok_or(Denial::Unauthenticated)?, shared, directory, authorization })
    }

    /// The same caller as of now, unless their password or token has stopped working.
    pub(super) fn renewed(self) -> Option<Self> {
        Self::log_in(self.shared, self.authorization).ok()
    }

    pub(super) fn access(&self) -> Access<'_> {
        self.directory.access(self.actor)
    }

    /// For what only a user can do, since the arbiter or other users must know who did it.
    pub(super) fn user(&self) -> Result<UserId, Denial> {
        self.actor.user().ok_or(Denial::lacking("this", "a user's own password or token"))
    }

    pub(super) fn require_operator(&self) -> Result<(), Denial> {
        let refuse = || Denial::lacking("this", "the token in the server's data folder");
        (self.actor == Actor::Operator).then_some(()).ok_or_else(refuse)
    }

    pub(super) fn user_name(&self, user: UserId) -> String {
        self.directory.user(user).name.clone()
    }

    pub(super) fn user_names(&self, users: &[UserId]) -> Vec<String> {
        users.iter().map(|&user| self.user_name(user)).collect()
    }

    /// Runs `job` on call control's thread. Keep it short: calls wait for it.
    pub(super) async fn ask<T: Send + 'static>(
        &mut self,
        job: impl FnOnce(&mut Admin<'_>) -> T + Send + 'static,
    ) -> Result<T, Problem> {
        let answer = self.shared.core.ask_durably(job).await?;
        self.directory = self.shared.core.directory();
        Ok(answer)
    }

    /// Runs `work`, which may wait for the disk, to its end even if the caller goes away.
    pub(super) async fn block<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&Self) -> Result<T, Denial> + Send + 'static,
    ) -> Result<T, Problem> {
        let caller = self.clone();
        let done = tokio::task::spawn_blocking(move || work(&caller)).await;
        self.directory = self.shared.core.directory();
        Ok(done.map_err(Problem::internal)??)
    }

    pub(super) async fn edit<T: Send + 'static>(
        &mut self,
        change: impl FnOnce(&mut Draft) -> Result<T, Denial> + Send + 'static,
    ) -> Result<T, Problem> {
        self.block(|it| it.shared.editor.edit(it.actor, change)).await
    }
}

/// In milliseconds since 1970.
pub(super) fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64
}

/// An unknown name takes as long to refuse as a wrong password.
fn by_password(directory: &Directory, proof: &str) -> Option<UserId> {
    let pair = String::from_utf8(BASE64_STANDARD.decode(proof).ok()?).ok()?;
    let (name, password) = pair.split_once(':')?;
    let user = directory.find_user(name);
    let entry = user.map(|user| directory.user(user));
    let given = Ha1::new(entry.map_or(name, |entry| &entry.name), directory.domain(), password);
    user.filter(|_| entry.and_then(|entry| entry.digest).is_some_and(|it| it.ha1(false) == given))
}

fn by_token(shared: &Shared, directory: &Directory, token: &str) -> Option<Actor> {
    if token.as_bytes().ct_eq(shared.local_token.as_bytes()).into() {
        return Some(Actor::Operator);
    }
    directory.find_user(&shared.tokens.find(token, now())?.user).map(Actor::User)
}
