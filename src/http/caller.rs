//! Who a request is from, and the ways in which a route reaches the server for them.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::{ConnectInfo, FromRequestParts};
use axum::http::header;
use axum::http::request::Parts;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use pressel_arbiter::UserId;
use subtle::ConstantTimeEq;

use super::problem::Problem;
use super::{Shared, cookies, passwords};
pub(super) use crate::clock::now;
use crate::control::admin::Admin;
use crate::directory::{Access, Actor, Denial, Directory, Draft};
use crate::oidc::Purpose;
use crate::porter::Pass;

pub(super) type Aliases = BTreeMap<String, String>;

#[derive(Clone)]
pub(super) struct Caller {
    pub(super) shared: Arc<Shared>,
    /// No older than anything that the caller has been answered.
    pub(super) directory: Directory,
    pub(super) actor: Actor,
    proof: Proof,
}

#[derive(Clone)]
enum Proof {
    /// The value of that header.
    Authorization(String),
    /// The secret in a browser's cookie.
    Session(String),
}

impl FromRequestParts<Arc<Shared>> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, shared: &Arc<Shared>) -> Result<Self, Problem> {
        let value = parts.headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
        let proof = match cookies::chosen(&parts.headers, &parts.uri) {
            Some(secret) => Proof::Session(secret),
            // A tab whose session is gone must not become whoever the browser has a password for.
            None if cookies::is_from_console(&parts.headers, &parts.uri) => {
                return Err(Denial::Unauthenticated.into());
            }
            None => Proof::Authorization(value.unwrap_or_default().into()),
        };
        let ConnectInfo(pass) = ConnectInfo::<Pass>::from_request_parts(parts, shared)
            .await
            .map_err(Problem::internal)?;
        if let Proof::Authorization(value) = &proof
            && let Some((name, password)) = basic(value)
        {
            let tried =
                shared.passwords.try_one(&shared.core.directory(), pass.peer(), (&name, &password));
            tried?.ok_or(Denial::Unauthenticated)?;
        }
        Ok(Self::log_in(shared.clone(), proof).inspect(|_| pass.vouch())?)
    }
}

/// The same, or the holder of an MCPTT access token. That is good for documents alone.
pub(super) struct Reader(pub(super) Caller);

impl FromRequestParts<Arc<Shared>> for Reader {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, shared: &Arc<Shared>) -> Result<Self, Problem> {
        let caller = Caller::from_request_parts(parts, shared).await;
        let by_token = |refusal| Caller::by_access_token(shared, parts).ok_or(refusal);
        caller.or_else(by_token).map(Self)
    }
}

impl Caller {
    fn by_access_token(shared: &Arc<Shared>, parts: &Parts) -> Option<Self> {
        let authorization = parts.headers.get(header::AUTHORIZATION)?.to_str().ok()?;
        let (scheme, token) = authorization.split_once(' ')?;
        let issuer = shared.issuer.as_ref().filter(|_| scheme.eq_ignore_ascii_case("bearer"))?;
        let id = issuer.verify(token, Purpose::Documents, now() / 1000);
        let id = id.inspect_err(|fault| tracing::debug!("XCAP refused: {fault}")).ok()?;
        let directory = shared.core.directory();
        let actor = Actor::User(directory.find_by_uri(&id)?);
        Some(Self {
            shared: shared.clone(),
            directory,
            actor,
            proof: Proof::Authorization(authorization.into()),
        })
    }

    fn log_in(shared: Arc<Shared>, proof: Proof) -> Result<Self, Denial> {
        let directory = shared.core.directory();
        let actor = match &proof {
            Proof::Authorization(value) => by_authorization(&shared, &directory, value),
            Proof::Session(secret) => {
                shared.sessions.find(secret, &directory, now()).map(Actor::User)
            }
        };
        Ok(Self { actor: actor.ok_or(Denial::Unauthenticated)?, shared, directory, proof })
    }

    /// Someone who has proved to another node that they are this user, or with none, its operator.
    pub(super) fn vouched_for(shared: Arc<Shared>, user: Option<&str>) -> Option<Self> {
        let directory = shared.core.directory();
        let actor =
            user.map_or(Some(Actor::Operator), |it| directory.find_user(it).map(Actor::User))?;
        Some(Self { actor, shared, directory, proof: Proof::Authorization(String::new()) })
    }

    /// The same caller as of now, unless their password, token or session has stopped working.
    pub(super) fn renewed(self) -> Option<Self> {
        Self::log_in(self.shared, self.proof).ok()
    }

    /// The secret of the caller's session, if they came by one.
    pub(super) fn session(&self) -> Option<&str> {
        match &self.proof {
            Proof::Session(secret) => Some(secret),
            Proof::Authorization(_) => None,
        }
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

    /// The aliases of those of `users` who have one, by their names.
    pub(super) fn aliases(&self, users: impl IntoIterator<Item = UserId>) -> Aliases {
        let entries = users.into_iter().map(|user| self.directory.user(user));
        entries.filter_map(|it| Some((it.name.clone(), it.alias.clone()?))).collect()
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

    /// The same for an edit, which is answered once its events and effects are on the disk too.
    pub(super) async fn change<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&Self) -> Result<T, Denial> + Send + 'static,
    ) -> Result<T, Problem> {
        let outcome = self.block(work).await?;
        self.shared.core.flush().await;
        Ok(outcome)
    }

    pub(super) async fn edit<T: Send + 'static>(
        &mut self,
        change: impl FnOnce(&mut Draft) -> Result<T, Denial> + Send + 'static,
    ) -> Result<T, Problem> {
        self.change(|it| it.shared.editor.edit(it.actor, change)).await
    }
}

fn by_authorization(shared: &Shared, directory: &Directory, value: &str) -> Option<Actor> {
    match (basic(value), value.split_once(' ')?) {
        (Some((name, password)), _) => {
            passwords::check(directory, &name, &password).map(Actor::User)
        }
        (_, (scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => {
            by_token(shared, directory, token.trim())
        }
        _ => None,
    }
}

/// The name and password in an Authorization header.
fn basic(value: &str) -> Option<(String, String)> {
    let (_, proof) =
        value.split_once(' ').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic"))?;
    let pair = String::from_utf8(BASE64_STANDARD.decode(proof.trim()).ok()?).ok()?;
    pair.split_once(':').map(|(name, password)| (name.into(), password.into()))
}

fn by_token(shared: &Shared, directory: &Directory, token: &str) -> Option<Actor> {
    if token.as_bytes().ct_eq(shared.local_token.as_bytes()).into() {
        return Some(Actor::Operator);
    }
    directory.find_user(&shared.tokens.find(token, now())?.user).map(Actor::User)
}
