//! Turns a sheet's rows into changes to a draft.
//!
//! A column that the sheet has is the truth for each user in it, so an empty cell gives the
//! default. Other columns, other users and passwords that are not given stay as they are.

use std::collections::{HashMap, HashSet};

use pressel_arbiter::UserId;
use serde_json::{Value, json};

use super::encoding::{REMEDY, Reading};
use super::export::unguarded;
use super::membership::{Listings, Memberships};
use super::report::Change;
use super::{Action, Column, Record, Report, RowReport, Sheet, mistake, quoted};
use crate::config::starter;
use crate::directory::{Access, Denial, Directory, Draft, Mistake, Patch, UserEntry};

/// These may name a user of a later row, or a group that the import adds.
const REFERENCES: [&str; 4] = ["monitor", "emergency-group", "peril-group", "alert-target"];

/// Every bad row becomes one of the draft's faults. With `add_groups`, unknown groups are added.
pub(crate) fn import(sheet: &Sheet, draft: &mut Draft, add_groups: bool) -> Report {
    let (directory, actor) = (draft.base().clone(), draft.actor());
    let access = directory.access(actor);
    let mut defaults = json!(UserEntry::default().shown());
    defaults["organisation"] = json!(access.organisation());
    let mut importer = Importer {
        sheet,
        directory: &directory,
        access,
        draft,
        defaults,
        organisations: Spellings::new(&directory, access),
        memberships: Memberships::new(Listings::new(&directory, actor)),
        lines: HashMap::new(),
        references: Vec::new(),
    };
    let users = Vec::from_iter(sheet.rows.iter().filter_map(|row| {
        importer.row(row).map_err(|denial| fault(importer.draft, row.line, denial)).ok().flatten()
    }));
    let Importer { memberships, references, .. } = importer;
    let added_groups = memberships.draft(draft, add_groups);
    for (line, name, keys) in references {
        if let Err(denial) = draft.change_user(name, keys) {
            fault(draft, line, denial);
        }
    }
    let notes = assumption(sheet).into_iter().chain(sheet.header.notes.iter().cloned()).collect();
    let (encoding, unchanged) = (sheet.encoding.name().into(), sheet.rows.len() - users.len());
    Report { applied: false, encoding, notes, users, unchanged, added_groups }
}

struct Importer<'a, 'd> {
    sheet: &'a Sheet,
    directory: &'a Directory,
    access: Access<'a>,
    draft: &'d mut Draft,
    /// A new user's keys.
    defaults: Value,
    organisations: Spellings,
    memberships: Memberships<'a>,
    /// Where each name, in lower case, was first seen.
    lines: HashMap<String, usize>,
    references: Vec<(usize, &'a str, Patch)>,
}

impl<'a> Importer<'a, '_> {
    /// Returns nothing for a row that changes nothing.
    fn row(&mut self, row: &'a Record) -> Result<Option<RowReport>, Denial> {
        let (line, name) = (row.line, self.name(row)?);
        let known = self.access.user(name).ok();
        let (mut keys, mut changes) = self.differences(row, known);
        let (password, said) = self.password(row, known)?.unzip();
        keys.extend(password.clone().map(|password| ("password".into(), password.into())));
        changes.extend(said.map(|to| Change {
            key: "password".into(),
            from: String::new(),
            to: to.into(),
        }));

        let later = Patch::from_iter(REFERENCES.iter().filter_map(|&key| keys.remove_entry(key)));
        let user = match known {
            Some(user) if keys.is_empty() => user,
            Some(_) => self.draft.change_user(name, keys)?,
            None => {
                keys.insert("name".into(), name.into());
                self.draft.add_user(keys)?
            }
        };
        self.references.extend((!later.is_empty()).then_some((line, name, later)));
        if let Some((column, cell)) = self.cell(row, "groups") {
            let groups = column.read(unguarded(cell)).unwrap_or_default();
            let groups = groups.as_array().into_iter().flatten().filter_map(Value::as_str);
            changes.extend(self.memberships.set((line, name, user), groups)?);
        }
        Ok((!changes.is_empty()).then(|| RowReport {
            line,
            name: known.map_or(name, |user| &self.directory.user(user).name).into(),
            action: if known.is_some() { Action::Change } else { Action::Add },
            changes,
            password: password.filter(|_| said == Some(GENERATED)),
        }))
    }

    fn cell(&self, row: &'a Record, key: &str) -> Option<(&'static Column, &'a str)> {
        self.sheet.header.cells(row).find(|(column, _)| column.key == key)
    }

    /// The name of the user whose row it is, if it is one user's row.
    fn name(&mut self, row: &'a Record) -> Result<&'a str, Denial> {
        let header = &self.sheet.header;
        if row.cells.iter().skip(header.columns.len()).any(|cell| !cell.is_empty()) {
            let message = "it has more cells than the header. Put quotes around a cell that has the separator in it";
            return Err(Denial::invalid("row", message));
        }
        let name = header.name(row);
        let first = *self.lines.entry(name.to_ascii_lowercase()).or_insert(row.line);
        let is_new = self.directory.find_user(name).is_none();
        let is_sum = ["total", "totals", "sum"].iter().any(|it| it.eq_ignore_ascii_case(name))
            && is_new
            && self.cell(row, "password").is_none_or(|(_, cell)| cell.is_empty());
        let message = match name {
            "" => "the row has none. Give one, or delete the row".into(),
            _ if first != row.line => {
                format!("{} is on line {first} too. Keep one row", quoted(name))
            }
            _ if is_new && header.is_repeated_by(row) => {
                "this row repeats the header. Delete it".into()
            }
            _ if is_new && name.contains("E+") && name.parse::<f64>().is_ok() => {
                format!(
                    "a spreadsheet has rounded a long number to {}. Format the column as text, and type it again",
                    quoted(name)
                )
            }
            _ if is_sum => {
                "this looks like a row of totals. Delete it, or give this user a password".into()
            }
            _ => return Ok(name),
        };
        Err(Denial::invalid("name", message))
    }

    /// The keys in which `row` differs from what the actor is shown. What is hidden stays as it is.
    fn differences(&mut self, row: &'a Record, known: Option<UserId>) -> (Patch, Vec<Change>) {
        let shown = known.map(|user| json!(self.access.settings(user)));
        let (mut keys, mut changes) = (Patch::new(), Vec::new());
        for (column, cell) in self.sheet.header.cells(row) {
            let (key, text) = (&*column.key, unguarded(cell));
            let before = &shown.as_ref().unwrap_or(&self.defaults)[key];
            let from = column.write(before);
            if ["name", "password", "groups"].contains(&key) || text == from {
                continue;
            }
            let value = match column.read(text) {
                Ok(Value::Null) => self.defaults[key].clone(),
                Ok(Value::String(name)) if key == "organisation" => {
                    self.organisations.of(name).into()
                }
                Ok(value) => value,
                Err(message) => {
                    self.draft.fault(mistake(row.line, key, message));
                    continue;
                }
            };
            if !column.is_same(before, &value) {
                let from = if known.is_some() { from } else { String::new() };
                changes.push(Change { key: key.into(), from, to: column.write(&value) });
                keys.insert(key.into(), value);
            }
        }
        (keys, changes)
    }

    /// A new password, and where it is from.
    fn password(
        &self,
        row: &'a Record,
        known: Option<UserId>,
    ) -> Result<Option<(String, &'static str)>, Denial> {
        let given = self.cell(row, "password").map_or("", |(_, cell)| cell);
        if !given.is_ascii() && matches!(self.sheet.encoding, Reading::Assumed) {
            let message =
                format!("its letters depend on an encoding that the file does not show. {REMEDY}");
            return Err(Denial::invalid("password", message));
        }
        Ok(match known {
            None if given.trim().is_empty() => Some((starter::password(), GENERATED)),
            Some(user) if given.trim().is_empty() || self.directory.has_password(user, given) => {
                None
            }
            _ => Some((given.into(), "(given)")),
        })
    }
}

const GENERATED: &str = "(generated)";

fn fault(draft: &mut Draft, line: usize, denial: Denial) {
    let mistakes = match denial {
        Denial::Invalid(mistakes) => mistakes,
        Denial::Taken(_) => vec![mistake(line, "name", denial.to_string())],
        other => vec![mistake(line, "row", other.to_string())],
    };
    mistakes.into_iter().for_each(|it| draft.fault(Mistake { line: Some(line), ..it }));
}

/// Shows what an assumed encoding made of the first cell that depends on it.
fn assumption(sheet: &Sheet) -> Option<String> {
    let Reading::Assumed = sheet.encoding else { return None };
    let example = sheet.rows.iter().find_map(|row| {
        let (_, cell) = sheet.header.cells(row).find(|(_, cell)| !cell.is_ascii())?;
        Some(format!(", in which line {} has {}", row.line, quoted(cell)))
    });
    Some(format!(
        "The file is not UTF-8, and was read as {}{}. If that is wrong, import it again with --encoding.",
        sheet.encoding.name(),
        example.unwrap_or_default()
    ))
}

/// Rights stop at an organisation's edge, so "city fire" must not found one beside "City Fire".
#[derive(Default)]
struct Spellings {
    exact: HashSet<String>,
    by_letters: HashMap<String, String>,
}

impl Spellings {
    fn new(directory: &Directory, access: Access<'_>) -> Self {
        let of_users = directory.users_after("").flat_map(|it| &directory.user(it).organisation);
        let of_groups = directory.groups().flat_map(|it| &directory.group(it).organisation);
        let mut this = Self::default();
        for name in of_users.chain(of_groups).filter(|name| access.reaches(Some(name))) {
            if this.exact.insert(name.clone()) {
                this.by_letters.entry(Self::letters(name)).or_insert_with(|| name.clone());
            }
        }
        this
    }

    /// As the directory has it, or else as the sheet first did.
    fn of(&mut self, name: String) -> String {
        if self.exact.contains(&name) {
            return name;
        }
        self.by_letters.entry(Self::letters(&name)).or_insert(name).clone()
    }

    fn letters(name: &str) -> String {
        name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
    }
}
