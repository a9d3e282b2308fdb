//! The value of From, To, Contact, Route and their kin (RFC 3261 20.10).

use std::borrow::Cow;
use std::fmt;

use super::syntax::{cut, cut_outside, unquote};
use super::{Params, Uri};

/// `"Name" <uri>;params`, or a bare `uri;params`. It displays as it was written.
#[derive(Debug, Clone, Copy)]
pub struct NameAddr<'a> {
    text: &'a str,
    name: &'a str,
    uri: Uri<'a>,
    params: Params<'a>,
}

impl<'a> NameAddr<'a> {
    pub(crate) const EMPTY: Self = Self { text: "", name: "", uri: Uri::EMPTY, params: Params("") };

    /// Reads one value. The `*` of a Contact is not an address.
    pub fn parse(text: &'a str) -> Option<Self> {
        let text = text.trim_ascii();
        let (name, uri, params) = match cut_outside(text, b'<') {
            Some((name, rest)) => {
                let (uri, after) = cut(rest, b'>')?;
                let ("", params) = Params::split(after) else { return None };
                (name.trim_ascii(), uri.trim_ascii(), params)
            }
            // Without brackets the parameters are the header's, not the URI's.
            None => {
                let (uri, params) = Params::split(text);
                ("", uri, params)
            }
        };
        Some(Self { text, name, uri: Uri::parse(uri)?, params })
    }

    /// The display name, without quotes and escapes.
    pub fn display_name(&self) -> Option<Cow<'a, str>> {
        Some(unquote(self.name)).filter(|name| !name.is_empty())
    }

    /// The address.
    pub fn uri(&self) -> Uri<'a> {
        self.uri
    }

    /// The header's parameters, such as `expires`.
    pub fn params(&self) -> Params<'a> {
        self.params
    }

    /// The `tag` parameter.
    pub fn tag(&self) -> Option<&'a str> {
        self.params.get("tag").filter(|tag| !tag.is_empty())
    }

    /// The value as it was written.
    pub fn as_str(&self) -> &'a str {
        self.text
    }
}

impl fmt::Display for NameAddr<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text)
    }
}
