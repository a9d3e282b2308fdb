//! The client's side: answering a challenge, and going on using its nonce.

use std::fmt;

use super::hash::Qop;
use super::{Algorithm, Ha1, fields};
use crate::value::syntax::items;
use crate::{Header, Ids, RequestBuilder, Response, quoted};

/// A challenge from a 401 or 407. Keep it to authorise later requests without a round trip.
#[derive(Debug, Clone)]
pub struct Challenge {
    /// The header that the answer goes in.
    answer_in: Header,
    algorithm: Algorithm,
    realm: String,
    nonce: String,
    opaque: Option<String>,
    stale: bool,
    /// Answers given so far, if the server offered `qop=auth`.
    count: Option<u32>,
}

impl Challenge {
    /// The first challenge in `response` that we can answer.
    pub fn parse(response: &Response) -> Option<Self> {
        [
            (Header::WwwAuthenticate, Header::Authorization),
            (Header::ProxyAuthenticate, Header::ProxyAuthorization),
        ]
        .into_iter()
        .find_map(|(asked_in, answer_in)| {
            response.headers(asked_in).find_map(|header| Self::read(header, answer_in))
        })
    }

    fn read(header: &str, answer_in: Header) -> Option<Self> {
        let [realm, nonce, opaque, stale, algorithm, qop] =
            fields(header, ["realm", "nonce", "opaque", "stale", "algorithm", "qop"])?;
        let offers_auth = |qop: &str| items(qop, b',').any(|qop| qop.eq_ignore_ascii_case("auth"));
        if !qop.as_deref().is_none_or(offers_auth) {
            return None;
        }
        Some(Self {
            answer_in,
            algorithm: Algorithm::named(algorithm.as_deref())?,
            realm: realm?.into(),
            nonce: nonce?.into(),
            opaque: opaque.map(String::from),
            stale: stale.is_some_and(|stale| stale.eq_ignore_ascii_case("true")),
            count: qop.map(|_| 0),
        })
    }

    /// The realm.
    pub fn realm(&self) -> &str {
        &self.realm
    }

    /// Whether only the nonce was at fault. If not, a second challenge means a wrong password.
    pub fn is_stale(&self) -> bool {
        self.stale
    }

    /// Adds credentials to `request`, with the next nonce count.
    pub fn authorize(
        &mut self,
        request: RequestBuilder,
        username: &str,
        password: &str,
        ids: &mut Ids,
    ) -> RequestBuilder {
        self.count = self.count.map(|count| count.saturating_add(1));
        let counted = self.count.map(|count| (format!("{count:08x}"), ids.tag()));
        let qop =
            counted.as_ref().map(|(nc, cnonce)| Qop { name: "auth", nc, cnonce: cnonce.as_str() });
        let uri = request.uri().to_owned();
        let ha1 = Ha1::by(self.algorithm, username, &self.realm, password);
        let response = ha1.response(request.method().as_str(), &uri, &self.nonce, qop);
        let value = fmt::from_fn(|f| {
            write!(f, "Digest username={}, realm={}", quoted(username), quoted(&self.realm))?;
            write!(f, ", nonce={}, uri={}", quoted(&self.nonce), quoted(&uri))?;
            write!(f, ", response=\"{}\", algorithm={}", response.hex(), self.algorithm.name())?;
            if let Some((nc, cnonce)) = &counted {
                write!(f, ", qop=auth, nc={nc}, cnonce=\"{cnonce}\"")?;
            }
            self.opaque.iter().try_for_each(|opaque| write!(f, ", opaque={}", quoted(opaque)))
        });
        request.header(self.answer_in, value)
    }
}
