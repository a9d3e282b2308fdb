//! The tables of `docs/performance.md`, each between two marks that have its part's name.

use std::fs;
use std::path::Path;

use anyhow::Context;

use crate::chart;
use crate::figure::{Goal, Row, number};

pub(crate) fn table(rows: &[Row]) -> String {
    let line = |row: &Row| {
        let other = row.other.as_ref().map(|(name, figure)| format!("{name}: {figure}"));
        let result = row.result.as_ref().map(ToString::to_string);
        let goal = match row.goal {
            Goal::AtMost(limit) => format!("at most {}", number(limit)),
            Goal::AtLeast(limit) => format!("at least {}", number(limit)),
            Goal::None => String::new(),
        };
        let met = row.is_met().map_or("", |met| if met { ": met" } else { ": **missed**" });
        let [other, result] = [other, result].map(Option::unwrap_or_default);
        format!("| {} | {} | {other} | {result} | {goal}{met} |\n", row.work, row.ours)
    };
    let head = "| | Pressel | Beside | Result | Goal |\n|---|---|---|---|---|\n".to_owned();
    [head].into_iter().chain(rows.iter().map(line)).collect()
}

pub(crate) fn update(docs: &Path, part: &str, rows: &[Row]) -> anyhow::Result<()> {
    let file = docs.join("performance.md");
    let (text, start, end) =
        (fs::read_to_string(&file)?, format!("<!-- {part} -->\n"), format!("<!-- /{part} -->"));
    let around = text.split_once(&start).zip(text.split_once(&end));
    let ((before, _), (_, after)) =
        around.with_context(|| format!("{} has no marks for {part}", file.display()))?;
    let mut section = table(rows);
    if let Some(svg) = chart::draw(rows) {
        fs::create_dir_all(docs.join("performance"))?;
        fs::write(docs.join(format!("performance/{part}.svg")), svg)?;
        section += &format!("\n![The comparisons in the table, as bars](performance/{part}.svg)\n");
    }
    Ok(fs::write(file, [before, &start, &section, &end, after].concat())?)
}
