//! SIP, SIPS and tel URIs (RFC 3261 19.1, RFC 3966).

use std::borrow::Cow;
use std::fmt;
use std::net::IpAddr;

use super::Params;
use super::syntax::{cut, host_port, is_token, items, percent_decode};

/// Parameters in one URI. Comparison is quadratic in them; an IMS route has about ten.
const MAX_PARAMS: usize = 64;

/// What comes before the colon of a URI.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// `sip:`
    Sip,
    /// `sips:`
    Sips,
    /// `tel:`
    Tel,
    /// Anything else, such as `urn:`. Such a URI has no user, host or parameters.
    Other,
}

/// A URI. It displays as it was written.
#[derive(Debug, Clone, Copy)]
pub struct Uri<'a> {
    text: &'a str,
    scheme: Scheme,
    /// User and password, still escaped.
    userinfo: &'a str,
    host: &'a str,
    port: Option<u16>,
    params: Params<'a>,
    headers: &'a str,
}

impl<'a> Uri<'a> {
    pub(crate) const EMPTY: Self = Self {
        text: "",
        scheme: Scheme::Other,
        userinfo: "",
        host: "",
        port: None,
        params: Params(""),
        headers: "",
    };

    /// Reads a URI that has no angle brackets around it.
    pub fn parse(text: &'a str) -> Option<Self> {
        let (scheme, rest) = cut(text, b':')?;
        let forbidden = |byte: u8| matches!(byte, 0..=b' ' | b'<' | b'>' | b'"' | 0x7f);
        if text.bytes().fold(false, |found, byte| found | forbidden(byte))
            || !is_token(scheme.as_bytes())
            || rest.is_empty()
            || rest.bytes().filter(|byte| matches!(byte, b';' | b'&')).count() > MAX_PARAMS
        {
            return None;
        }
        if scheme.eq_ignore_ascii_case("sip") {
            Self::parse_sip(text, Scheme::Sip, rest)
        } else if scheme.eq_ignore_ascii_case("sips") {
            Self::parse_sip(text, Scheme::Sips, rest)
        } else if scheme.eq_ignore_ascii_case("tel") {
            let (userinfo, params) = Params::split(rest);
            Some(Self { text, scheme: Scheme::Tel, userinfo, params, ..Self::EMPTY })
        } else {
            Some(Self { text, ..Self::EMPTY })
        }
    }

    fn parse_sip(text: &'a str, scheme: Scheme, rest: &'a str) -> Option<Self> {
        // The user part goes first, because it may hold `;` and `?`.
        let (userinfo, rest) = cut(rest, b'@').unwrap_or(("", rest));
        let (rest, headers) = cut(rest, b'?').unwrap_or((rest, ""));
        let (address, params) = Params::split(rest);
        let (host, port) = host_port(address)?;
        Some(Self { text, scheme, userinfo, host, port, params, headers })
    }

    /// The scheme.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The user, or the number of a tel URI, percent-decoded: it can hold any character.
    pub fn user(&self) -> Option<Cow<'a, str>> {
        let user = cut(self.userinfo, b':').map_or(self.userinfo, |(user, _password)| user);
        (!user.is_empty()).then(|| percent_decode(user))
    }

    /// The host, without the brackets of IPv6. Empty unless the scheme is `sip` or `sips`.
    pub fn host(&self) -> &'a str {
        self.host
    }

    /// The host, if it is an IP address.
    pub fn ip(&self) -> Option<IpAddr> {
        self.host.parse().ok()
    }

    /// The port, if one is written.
    pub fn port(&self) -> Option<u16> {
        self.port
    }

    /// The parameters.
    pub fn params(&self) -> Params<'a> {
        self.params
    }

    /// The URI as it was written.
    pub fn as_str(&self) -> &'a str {
        self.text
    }

    /// The URI without `?headers`, which a Request-URI may not have (RFC 3261 19.1.1).
    pub(crate) fn without_headers(&self) -> &'a str {
        let text = self.text.strip_suffix(self.headers).unwrap_or(self.text);
        text.strip_suffix('?').unwrap_or(text)
    }

    /// Compares by RFC 3261 19.1.4 or RFC 3966 4. The relation is not transitive, so it is not `==`.
    pub fn equivalent(&self, other: &Uri<'_>) -> bool {
        let both_ways =
            |test: fn(&Uri<'_>, &Uri<'_>) -> bool| test(self, other) && test(other, self);
        self.scheme == other.scheme
            && match self.scheme {
                Scheme::Sip | Scheme::Sips => {
                    percent_decode(self.userinfo) == percent_decode(other.userinfo)
                        && self.same_host(other)
                        && self.port == other.port
                        && both_ways(params_agree)
                        && both_ways(headers_agree)
                }
                Scheme::Tel => {
                    digits(self.userinfo).eq(digits(other.userinfo)) && both_ways(params_agree)
                }
                Scheme::Other => self.text == other.text,
            }
    }

    /// Addresses compare by value, not spelling (RFC 5954 4.2).
    pub(crate) fn same_host(&self, other: &Uri<'_>) -> bool {
        self.host.eq_ignore_ascii_case(other.host)
            || self.ip().is_some_and(|ip| other.ip() == Some(ip))
    }
}

fn same_text(a: &str, b: &str) -> bool {
    percent_decode(a).eq_ignore_ascii_case(&percent_decode(b))
}

/// Whether `b` has each parameter of `a` with the same value, or may do without it.
fn params_agree(a: &Uri<'_>, b: &Uri<'_>) -> bool {
    const SIGNIFICANT: [&str; 5] = ["transport", "user", "ttl", "method", "maddr"];
    a.params.iter().all(|(name, value)| match b.params.get(name) {
        Some(theirs) => same_text(value, theirs),
        None => a.scheme != Scheme::Tel && !SIGNIFICANT.iter().any(|s| same_text(s, name)),
    })
}

fn headers_agree(a: &Uri<'_>, b: &Uri<'_>) -> bool {
    items(a.headers, b'&').all(|ours| items(b.headers, b'&').any(|theirs| same_text(ours, theirs)))
}

/// A telephone number without its visual separators.
fn digits(number: &str) -> impl Iterator<Item = u8> {
    number.bytes().filter(|byte| !b"-.()".contains(byte)).map(|byte| byte.to_ascii_lowercase())
}

impl fmt::Display for Uri<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text)
    }
}
