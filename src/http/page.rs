//! Lists, a page at a time.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

const MAX_LIMIT: usize = 1000;

/// Which page is wanted.
#[derive(Clone, Default, Deserialize, IntoParams)]
#[serde(default)]
#[into_params(parameter_in = Query)]
pub(super) struct Paging {
    /// The `next` of the page before.
    #[param(required = false)]
    pub(super) after: String,
    /// How many items at most.
    #[param(value_type = usize, required = false, minimum = 1, maximum = 1000, default = 100)]
    limit: Limit,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "usize")]
struct Limit(usize);

impl Default for Limit {
    fn default() -> Self {
        Self(100)
    }
}

impl TryFrom<usize> for Limit {
    type Error = String;

    fn try_from(limit: usize) -> Result<Self, String> {
        let valid = (1..=MAX_LIMIT).contains(&limit).then_some(Self(limit));
        valid.ok_or_else(|| format!("a page has 1 to {MAX_LIMIT} items"))
    }
}

#[derive(Serialize, Deserialize, ToSchema)]
pub(crate) struct Page<T> {
    pub(crate) items: Vec<T>,
    /// Give this as `after` for the next page. It is null on the last.
    pub(crate) next: Option<String>,
}

impl Paging {
    pub(super) fn limit(&self) -> usize {
        self.limit.0
    }

    /// One more than fits, which tells whether there is another page.
    pub(super) fn wanted(&self) -> usize {
        self.limit.0 + 1
    }

    /// The start of `rest`, which are the items after the last page, in order.
    pub(super) fn take<T>(
        &self,
        rest: impl IntoIterator<Item = T>,
        key: impl Fn(&T) -> String,
    ) -> Page<T> {
        let mut items: Vec<T> = rest.into_iter().take(self.wanted()).collect();
        let is_more = items.len() > self.limit.0;
        items.truncate(self.limit.0);
        Page { next: items.last().filter(|_| is_more).map(key), items }
    }

    /// This page of `all` the items, by their keys in lower case.
    pub(super) fn sort<T>(
        &self,
        all: impl IntoIterator<Item = T>,
        key: impl Fn(&T) -> String,
    ) -> Page<T> {
        let (key, after) =
            (|item: &T| key(item).to_ascii_lowercase(), self.after.to_ascii_lowercase());
        let mut rest: Vec<T> = all.into_iter().filter(|item| key(item) > after).collect();
        rest.sort_by_cached_key(key);
        self.take(rest, key)
    }
}

impl<T> Page<T> {
    /// The same page, with its items in another form.
    pub(super) fn with<U>(self, items: impl IntoIterator<Item = U>) -> Page<U> {
        Page { items: items.into_iter().collect(), next: self.next }
    }
}
