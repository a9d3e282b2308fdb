//! When each name that has been given up was last held. Whoever takes it next gets none of the
//! events and recordings of its former holder.

use std::collections::HashMap;
use std::sync::Arc;

use super::table::Table;
use super::{Directory, GroupEntry, UserEntry};
use crate::store::Write;
use crate::store::records::FormerName;

/// About 10 MiB. Past it, the older half is forgotten.
const MAX_NAMES: usize = 200_000;

/// Keys are in lower case, and times in milliseconds since 1970.
pub(super) type Formers = HashMap<String, u64>;

impl Directory {
    /// Notes that a user, group or regroup is gone. Returns what the store must be told.
    pub(crate) fn give_up(&mut self, former: &FormerName) -> Vec<Write> {
        let formers = Arc::make_mut(&mut self.formers);
        formers.insert(former.name.to_ascii_lowercase(), former.until);
        let mut writes = vec![Write::put(former)];
        if formers.len() > MAX_NAMES {
            let median =
                *Vec::from_iter(formers.values().copied()).select_nth_unstable(MAX_NAMES / 2).1;
            let forgotten = formers.extract_if(|_, until| *until <= median);
            writes.extend(forgotten.map(|(name, _)| Write::delete::<FormerName>(&name)));
        }
        writes
    }

    /// Whether, at the time `at`, `name` meant something other than what it means today.
    pub(crate) fn meant_another(&self, name: &str, at: u64) -> bool {
        let until = self.formers.get(&name.to_ascii_lowercase());
        until.is_some_and(|&until| at <= until) && self.find(name).is_some()
    }
}

/// Numbers each of the `departed` as a removed user, unless the name is known.
pub(super) fn remember<'a>(
    (users, groups): (&mut Table<UserEntry>, &Table<GroupEntry>),
    departed: impl IntoIterator<Item = &'a str>,
) {
    for name in departed {
        if users.find_former(name).or(groups.find(name)).is_none() {
            let number = users.put(UserEntry::called(name));
            users.remove(number);
        }
    }
}
