//! Digest authentication (RFC 3261 22, RFC 8760).
//!
//! A challenge offers one algorithm, because common phones fail when it offers two.

mod authenticator;
mod challenge;
mod credentials;
mod hash;
mod replay;

pub use authenticator::{Authenticator, Verdict};
pub use challenge::Challenge;
pub use credentials::Credentials;
pub use hash::{Algorithm, Ha1};

use std::borrow::Cow;

use crate::value::syntax::{items, pair, unquote};

/// The values of the `wanted` parameters of a `Digest` header, in one pass. `None` if the scheme
/// is another, or if a wanted parameter is given twice.
fn fields<'a, const N: usize>(
    header: &'a str,
    wanted: [&str; N],
) -> Option<[Option<Cow<'a, str>>; N]> {
    let (scheme, list) = header.split_once([' ', '\t'])?;
    if !scheme.eq_ignore_ascii_case("Digest") {
        return None;
    }
    let mut values = [const { None }; N];
    for (name, value) in items(list, b',').map(pair) {
        let mut slots = wanted.iter().zip(&mut values);
        if let Some((_, slot)) = slots.find(|(wanted, _)| wanted.eq_ignore_ascii_case(name))
            && slot.replace(unquote(value)).is_some()
        {
            return None;
        }
    }
    Some(values)
}

/// Whether the value of an Authorization or Proxy-Authorization header names `realm`.
pub(crate) fn is_for_realm(header: &str, realm: &str) -> bool {
    fields(header, ["realm"]).is_some_and(|[named]| named.as_deref() == Some(realm))
}
