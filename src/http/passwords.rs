//! Passwords that come by HTTP, and the slowing of whoever guesses at them.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use axum::http::StatusCode;
use pressel_arbiter::UserId;
use pressel_sip::Ha1;

use super::problem::Problem;
use crate::directory::Directory;
use crate::guesses::{Guesses, TOO_MANY};

/// The guesses so far, and where each user last gave the right password. They are favoured there.
#[derive(Default)]
pub(crate) struct Passwords(Mutex<(Guesses, HashMap<UserId, IpAddr>)>);

impl Passwords {
    /// Whose password it is, if anyone's.
    pub(super) fn try_one(
        &self,
        directory: &Directory,
        from: IpAddr,
        (name, password): (&str, &str),
    ) -> Result<Option<UserId>, Problem> {
        let (guesses, homes) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (now, favoured) = (Instant::now(), || directory.find_user(name));
        let attempt =
            guesses.attempt(from, now, || favoured().filter(|it| homes.get(it) == Some(&from)));
        if let Some(user) = check(directory, name, password).filter(|_| attempt.is_allowed()) {
            homes.insert(user, from);
            return Ok(Some(user));
        }
        guesses.note_wrong(&attempt, now);
        attempt.wait.map_or(Ok(None), |seconds| {
            let detail = format!("{TOO_MANY}. Try again in {seconds} s, or use a token");
            Err(Problem::new(StatusCode::TOO_MANY_REQUESTS, detail))
        })
    }
}

/// An unknown name takes as long to refuse as a wrong password.
pub(super) fn check(directory: &Directory, name: &str, password: &str) -> Option<UserId> {
    let user = directory.find_user(name);
    let entry = user.map(|user| directory.user(user));
    let given = Ha1::new(entry.map_or(name, |entry| &entry.name), directory.domain(), password);
    user.filter(|_| entry.and_then(|entry| entry.digest).is_some_and(|it| it.ha1(false) == given))
}
