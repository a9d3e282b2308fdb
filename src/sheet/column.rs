//! An entry's keys as columns, and their values as text. Command-line options are read by these too.
//!
//! They come from the API's schema, so a key that an entry gains is a column at once.

use std::sync::LazyLock;

use pressel_arbiter::Position;
use serde_json::{Value, json};
use unicode_normalization::UnicodeNormalization;
use utoipa::ToSchema;

use super::{number, quoted, squashed};
use crate::directory::{GroupEntry, UserEntry};

/// A user's keys, and the `groups` that list them as a member.
pub(crate) static USER_COLUMNS: LazyLock<Vec<Column>> = LazyLock::new(|| {
    let groups = Column { key: "groups".into(), kind: Kind::Names, help: String::new() };
    let first = ["name", "password", "alias", "organisation", "groups", "priority", "rights"];
    ordered(columns::<UserEntry>().into_iter().chain([groups]).collect(), &first)
});

pub(crate) static GROUP_COLUMNS: LazyLock<Vec<Column>> = LazyLock::new(|| {
    let first = ["name", "number", "alias", "organisation", "kind", "priority", "members"];
    ordered(columns::<GroupEntry>(), &first)
});

/// Stands for a list with nothing in it, where an empty cell would give the default.
const NONE: &str = "none";

pub(crate) struct Column {
    pub(crate) key: String,
    pub(crate) kind: Kind,
    pub(crate) help: String,
}

pub(crate) enum Kind {
    Text,
    Number,
    Flag,
    /// One of these.
    Word(Vec<String>),
    /// Any of these, in no order.
    Words(Vec<String>),
    /// Of users or groups.
    Names,
    Position,
}

impl Column {
    /// The value that the API takes. No text is a null, which gives the key its default.
    pub(crate) fn read(&self, text: &str) -> Result<Value, String> {
        let items = || {
            // In `tel:7;phone-context=ims.test` the semicolon parts nothing.
            let pieces = text.split([',', '|', '\n', '\r']);
            let pieces = pieces.flat_map(|it| it.split(move |c| c == ';' && !it.contains('=')));
            pieces.map(str::trim).filter(|it| !it.is_empty())
        };
        Ok(match &self.kind {
            _ if text.is_empty() => Value::Null,
            // Macs store an accent apart from its letter.
            Kind::Text => text.nfc().collect::<String>().into(),
            Kind::Number => match number::read(text)? {
                whole if whole == f64::from(whole as u32) => json!(whole as u32),
                other => json!(other),
            },
            Kind::Flag => flag(text)?.into(),
            Kind::Word(choices) => word(text, choices)?.into(),
            Kind::Words(choices) if squashed(text) == NONE && word(NONE, choices).is_err() => {
                json!([])
            }
            Kind::Words(choices) => items()
                .map(|item| words(item, choices))
                .collect::<Result<Vec<_>, _>>()?
                .concat()
                .into(),
            Kind::Names => items().collect(),
            Kind::Position => {
                let position =
                    number::read_pair(text).and_then(|[lat, lon]| Position::new(lat, lon));
                json!(position.ok_or_else(|| {
                    format!(
                        "{} is not a latitude and longitude, such as 48.8584 2.2945",
                        quoted(text)
                    )
                })?)
            }
        })
    }

    /// What [`Self::read`] takes back to `value`.
    pub(crate) fn write(&self, value: &Value) -> String {
        match (value, &self.kind) {
            (Value::Null, _) => String::new(),
            (Value::String(text), _) => text.clone(),
            (Value::Bool(flag), _) => if *flag { "yes" } else { "no" }.into(),
            (Value::Number(it), Kind::Number) => it.as_f64().map(number::write).unwrap_or_default(),
            (Value::Array(items), Kind::Words(choices)) if items.is_empty() => {
                if choices.iter().any(|it| it == NONE) { "" } else { NONE }.into()
            }
            (Value::Array(items), kind) => Vec::from_iter(items.iter().map(|it| self.write(it)))
                .join(if matches!(kind, Kind::Position) { " " } else { ", " }),
            (other, _) => other.to_string(),
        }
    }

    pub(super) fn is_same(&self, a: &Value, b: &Value) -> bool {
        match (&self.kind, a, b) {
            (Kind::Words(_), Value::Array(a), Value::Array(b)) => {
                a.iter().all(|it| b.contains(it)) && b.iter().all(|it| a.contains(it))
            }
            _ => self.write(a) == self.write(b),
        }
    }
}

/// Spreadsheets write TRUE and FALSE in their own language.
fn flag(text: &str) -> Result<bool, String> {
    match &*text.to_lowercase() {
        "yes" | "y" | "true" | "1" | "x" | "wahr" | "vrai" | "verdadero" | "vero" | "waar" => {
            Ok(true)
        }
        "no" | "n" | "false" | "0" | "falsch" | "faux" | "falso" | "onwaar" => Ok(false),
        _ => Err(format!("{} is neither yes nor no", quoted(text))),
    }
}

fn word<'a>(text: &str, choices: &'a [String]) -> Result<&'a str, String> {
    let wanted = squashed(text);
    let found = choices.iter().find(|choice| squashed(choice) == wanted).map(String::as_str);
    found.ok_or_else(|| format!("{} is not one of: {}", quoted(text), choices.join(", ")))
}

/// A space may be within one choice, or between two.
fn words<'a>(text: &str, choices: &'a [String]) -> Result<Vec<&'a str>, String> {
    let apart = |_| text.split_whitespace().map(|it| word(it, choices)).collect();
    word(text, choices).map(|one| vec![one]).or_else(apart)
}

fn ordered(mut columns: Vec<Column>, first: &[&str]) -> Vec<Column> {
    columns.sort_by_key(|it| first.iter().position(|key| *key == it.key).unwrap_or(first.len()));
    columns
}

fn columns<E: ToSchema>() -> Vec<Column> {
    let mut referred = Vec::new();
    E::schemas(&mut referred);
    let choices = |property: &Value| {
        let mut forms = property["oneOf"].as_array().into_iter().flatten().chain([property]);
        let name = forms.find_map(|it| it["$ref"].as_str()?.rsplit('/').next())?;
        let (_, schema) = referred.iter().find(|(known, _)| known == name)?;
        serde_json::from_value(json!(schema)["enum"].take()).ok()
    };
    let schema = json!(E::schema());
    let properties = schema["properties"].as_object().into_iter().flatten();
    let column = |(key, property): (&String, &Value)| {
        let (types, items) = (&property["type"], &property["items"]);
        let kind = match types.as_str().or(types[0].as_str()) {
            Some("integer" | "number") => Kind::Number,
            Some("boolean") => Kind::Flag,
            Some("array") if items["type"] == "string" => Kind::Names,
            Some("array") => choices(items).map_or(Kind::Position, Kind::Words),
            _ => choices(property).map_or(Kind::Text, Kind::Word),
        };
        let help = property["description"].as_str().unwrap_or_default().into();
        Column { key: key.clone(), kind, help }
    };
    properties.map(column).collect()
}
