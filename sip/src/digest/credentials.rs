//! A client's answer to a challenge, as the server reads it.

use std::borrow::Cow;
use std::fmt;

use super::hash::Qop;
use super::{Algorithm, Ha1, fields};
use crate::{Header, Method, Request};

/// The content of an Authorization or Proxy-Authorization header. Nothing in it is proven until
/// [`Authenticator::verify`](crate::Authenticator::verify) accepts it.
#[derive(Clone)]
pub struct Credentials<'a> {
    username: Cow<'a, str>,
    pub(super) nonce: Cow<'a, str>,
    pub(super) uri: Cow<'a, str>,
    response: Ha1,
    counted: Option<Counted<'a>>,
    /// The request's method as it was written, since [`Method`] does not name an extension.
    method_name: &'a str,
}

#[derive(Clone)]
struct Counted<'a> {
    qop: Cow<'a, str>,
    nc: Cow<'a, str>,
    cnonce: Cow<'a, str>,
    count: u32,
}

impl<'a> Credentials<'a> {
    /// The first credentials for `realm` that are complete and use a known algorithm, with `qop=auth` or no qop.
    pub fn parse(request: &'a Request, realm: &str) -> Option<Self> {
        let headers = request.headers(Header::Authorization);
        headers
            .chain(request.headers(Header::ProxyAuthorization))
            .find_map(|h| Self::read(h, realm, request.method_name()))
    }

    fn read(header: &'a str, our_realm: &str, method_name: &'a str) -> Option<Self> {
        let names =
            ["username", "realm", "nonce", "uri", "response", "algorithm", "qop", "nc", "cnonce"];
        let [username, realm, nonce, uri, response, algorithm, qop, nc, cnonce] =
            fields(header, names)?;
        if realm? != our_realm {
            return None;
        }
        let counted = match qop {
            Some(qop) if qop.eq_ignore_ascii_case("auth") => {
                let nc = nc?;
                let count = u32::from_str_radix(&nc, 16).ok()?;
                Some(Counted { qop, nc, cnonce: cnonce?, count })
            }
            Some(_) => return None,
            None => None,
        };
        let response = Algorithm::named(algorithm.as_deref())?.read(&response?)?;
        Some(Self { username: username?, nonce: nonce?, uri: uri?, response, counted, method_name })
    }

    /// The user name as it was given and hashed: `alice` or `alice@ptt.test`.
    pub fn username(&self) -> &str {
        &self.username
    }

    /// The user name without a domain.
    pub fn user(&self) -> &str {
        self.username.rsplit_once('@').map_or(&self.username, |(user, _)| user)
    }

    /// Whether the user name has a domain, which is then part of its [`Ha1`].
    pub fn has_domain(&self) -> bool {
        self.username.contains('@')
    }

    /// The algorithm that it was made with.
    pub fn algorithm(&self) -> Algorithm {
        self.response.algorithm()
    }

    pub(super) fn count(&self) -> Option<u32> {
        self.counted.as_ref().map(|counted| counted.count)
    }

    /// Whether they were made by someone who knows `ha1`. They may yet be old, or a copy: only
    /// [`Authenticator::verify`](crate::Authenticator::verify) tells that.
    pub fn fit(&self, method: Method, ha1: &Ha1) -> bool {
        self.expected(method, ha1) == self.response
    }

    /// The response that someone who knows `ha1` would have sent.
    fn expected(&self, method: Method, ha1: &Ha1) -> Ha1 {
        let method = if method == Method::Other { self.method_name } else { method.as_str() };
        let qop = self.counted.as_ref().map(|c| Qop { name: &c.qop, nc: &c.nc, cnonce: &c.cnonce });
        ha1.response(method, &self.uri, &self.nonce, qop)
    }
}

/// Leaves out the response, against which passwords could be tried.
impl fmt::Debug for Credentials<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credentials").field("username", &self.username).finish_non_exhaustive()
    }
}
