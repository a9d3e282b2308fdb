//! Maps and sets that a test walks in the same order on every run, so that a seed replays a scenario.

#[cfg(not(test))]
type Keys = std::hash::RandomState;
#[cfg(test)]
type Keys = std::hash::BuildHasherDefault<std::hash::DefaultHasher>;

pub(super) type HashMap<K, V> = std::collections::HashMap<K, V, Keys>;
pub(super) type HashSet<T> = std::collections::HashSet<T, Keys>;
