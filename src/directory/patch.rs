//! A change to some of an entry's keys, as a JSON merge patch (RFC 7396).

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::Denial;

/// Keys as the config file has them. A null takes a key back to its default.
pub(crate) type Patch = Map<String, Value>;

pub(super) fn apply<E: Serialize + DeserializeOwned>(entry: &E, patch: Patch) -> Result<E, Denial> {
    let mut keys = keys(entry);
    for (key, value) in patch {
        match value {
            _ if key == "digest" => return Err(Denial::invalid(key, "give a password instead")),
            Value::Null if keys.remove(&key).is_some() => {}
            value => _ = keys.insert(key, value),
        }
    }
    serde_path_to_error::deserialize(Value::Object(keys)).map_err(Denial::from)
}

/// The keys in which two entries differ.
pub(super) fn differences<E: Serialize>(before: &E, after: &E) -> Vec<String> {
    let before = keys(before);
    let changed = keys(after).into_iter().filter(|(key, value)| before.get(key) != Some(value));
    changed.map(|(key, _)| if key == "digest" { "password".into() } else { key }).collect()
}

fn keys(entry: &impl Serialize) -> Patch {
    match serde_json::to_value(entry) {
        Ok(Value::Object(keys)) => keys,
        _ => Patch::new(),
    }
}

impl<E: std::fmt::Display> From<serde_path_to_error::Error<E>> for Denial {
    fn from(error: serde_path_to_error::Error<E>) -> Self {
        let message = error.inner().to_string();
        let missing = message.strip_prefix("missing field `").and_then(|it| it.split('`').next());
        let field = match error.path().to_string() {
            root if root == "." => missing.unwrap_or("body").into(),
            path => path,
        };
        let plain = message.replace("expected u8", "expected a whole number from 0 to 255");
        Self::invalid(field, plain)
    }
}
