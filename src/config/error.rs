//! What is wrong with a config: where, what, and what to do about it.

use std::fmt;
use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};

/// How many problems are shown at once. More than this are usually one mistake repeated.
const MAX_SHOWN: usize = 20;

#[derive(Debug, thiserror::Error)]
pub(crate) struct ConfigError {
    file: PathBuf,
    problems: Vec<Problem>,
}

impl ConfigError {
    pub(super) fn new(file: &Path, problems: Vec<Problem>) -> Self {
        Self { file: file.into(), problems }
    }

    pub(super) fn unreadable(file: &Path, cause: &std::io::Error) -> Self {
        let message = format!(
            "cannot be read: {cause}. Check the path, or run `pressel serve` with no --config to get a starter file"
        );
        Self::new(file, vec![Problem { line: None, message }])
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = self.file.display();
        let lines =
            self.problems.iter().take(MAX_SHOWN).map(|Problem { line, message }| match line {
                Some(line) => format!("{file}:{line}: {message}"),
                None => format!("{file}: {message}"),
            });
        let more = self.problems.len().checked_sub(MAX_SHOWN).filter(|&more| more > 0);
        let lines: Vec<_> = lines.chain(more.map(|more| format!("and {more} more"))).collect();
        f.write_str(&lines.join("\n"))
    }
}

#[derive(Debug)]
pub(crate) struct Problem {
    pub(super) line: Option<usize>,
    pub(super) message: String,
}

/// Something that parses and makes no sense, at a path such as `group.2.members.0`.
pub(crate) struct Fault {
    pub(crate) path: String,
    pub(crate) message: String,
}

impl Problem {
    pub(super) fn at(line: usize, message: &str) -> Self {
        Self { line: Some(line), message: message.into() }
    }

    pub(super) fn from_toml(text: &str, error: &toml::de::Error) -> Self {
        let line = error.span().map(|span| line_at(text, span.start));
        let source = line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default();
        Self { line, message: reword(error.message(), source) }
    }

    pub(super) fn from_faults(text: &str, faults: Vec<Fault>) -> Vec<Self> {
        let root = DeTable::parse(text).map(|table| DeValue::Table(table.into_inner())).ok();
        let locate = |(at, Fault { path, message })| {
            let offset =
                root.as_ref().filter(|_| at < MAX_SHOWN).and_then(|root| offset_of(root, &path));
            Self { line: offset.map(|offset| line_at(text, offset)), message }
        };
        faults.into_iter().enumerate().map(locate).collect()
    }
}

/// Where as much of `path` as is written begins.
fn offset_of(mut value: &DeValue<'_>, path: &str) -> Option<usize> {
    let mut offset = None;
    for step in path.split('.') {
        let next = step.parse::<usize>().map_or_else(|_| value.get(step), |index| value.get(index));
        let Some(next) = next else { break };
        (offset, value) = (Some(next.span().start), next.get_ref());
    }
    offset
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Puts the parser's message in the file's own terms. `source` is the line that it is about.
fn reword(message: &str, source: &str) -> String {
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let key = source.split_once('=').map_or("the value", |(key, _)| key.trim());
    let expected = message.rsplit_once("expected ").map_or("", |(_, expected)| expected);
    match quoted[..] {
        _ if source.contains(['“', '”', '‘', '’', '„']) && !source.contains('"') => {
            "the line has typographic quotes. Replace them with plain ones: \"".into()
        }
        _ if source.contains('\u{a0}') && !message.contains(" is not ") => {
            "the line has a no-break space. Replace it with a plain one".into()
        }
        [unknown, ref known @ ..] if message.starts_with("unknown field") => {
            format!("unknown key {unknown:?}. {}", remedy(unknown, known))
        }
        [unknown, ref known @ ..] if message.starts_with("unknown variant") => {
            format!("{unknown:?} is not a value for {key}. {}", remedy(unknown, known))
        }
        [missing] if message.starts_with("missing field") => {
            format!("this entry has no {missing}. Add a line such as {missing} = \"...\"")
        }
        _ if message.starts_with("invalid") && !expected.is_empty() && !expected.contains('`') => {
            format!("{key} must be {}", plain_type(expected, source))
        }
        _ if message.starts_with("duplicate key") && source.trim_start().starts_with('[') => {
            "this table is given twice. Merge the two; users and groups take double brackets, as in [[user]]".into()
        }
        _ if message.starts_with("duplicate key") => format!("{key} is given twice. Remove one"),
        _ if message.contains("escape") => {
            "a backslash in double quotes starts an escape. Put the value in single quotes".into()
        }
        _ => message.into(),
    }
}

fn plain_type<'a>(expected: &'a str, source: &str) -> &'a str {
    match expected {
        "u8" => "a whole number from 0 to 255, without quotes",
        "u16" | "u32" | "u64" | "i64" | "usize" => "a whole number, without quotes",
        "f64" => "a number, without quotes or a unit",
        "a string" => "text in quotes",
        "a boolean" => "true or false, without quotes",
        "a sequence" if source.trim_start().starts_with('[') => {
            "in double brackets, as in [[user]]"
        }
        "a sequence" => "a list in square brackets, such as [\"a\", \"b\"]",
        _ if expected.starts_with("a nonzero") => "a whole number above 0, or be left out",
        _ if expected.starts_with("struct") => "a table in single brackets, as in [server]",
        _ => expected,
    }
}

fn remedy(unknown: &str, known: &[&str]) -> String {
    suggestion(unknown, known.iter().copied())
        .unwrap_or_else(|| format!("Use one of: {}", known.join(", ")))
}

/// Asks whether the nearest of `known` was meant, if any is near.
pub(crate) fn suggestion<'a>(
    unknown: &str,
    known: impl Iterator<Item = &'a str>,
) -> Option<String> {
    let unknown = unknown.to_lowercase();
    let scored = known.map(|name| (strsim::jaro_winkler(&unknown, &name.to_lowercase()), name));
    let (score, nearest) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (score >= 0.8).then(|| format!("Did you mean {nearest:?}?"))
}
