//! `;name=value` lists.

use std::borrow::Cow;

use super::syntax::{cut, items, pair, unquote};

/// The parameters of a URI or of a header value.
#[derive(Debug, Clone, Copy)]
pub struct Params<'a>(pub(crate) &'a str);

impl<'a> Params<'a> {
    /// Splits a value such as `presence;id=7` or `1800;refresher=uac` from its parameters.
    pub fn split(value: &'a str) -> (&'a str, Self) {
        let (value, params) = cut(value, b';').unwrap_or((value, ""));
        (value.trim_ascii(), Self(params))
    }

    /// The value of `name`, in any case, as it was written. It is empty for a flag such as `lr`.
    pub fn get(&self, name: &str) -> Option<&'a str> {
        self.iter().find(|(found, _)| found.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    /// The value of `name` without its quotes and escapes.
    pub fn unquoted(&self, name: &str) -> Option<Cow<'a, str>> {
        self.get(name).map(unquote)
    }

    /// Whether `name` is there, with or without a value.
    pub fn contains(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// Every name and value, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        items(self.0, b';').map(pair)
    }
}
