//! A pair of bars for each row that is a comparison, with the spread of the runs as a line.

use std::fmt::Write;

use crate::figure::{Figure, Row, number};

const LABELS: f64 = 190.0;
const BARS: f64 = 430.0;
const LINE: usize = 20;

pub(crate) fn draw(rows: &[Row]) -> Option<String> {
    let (mut shapes, mut y) = (String::new(), 0);
    for row in rows {
        let Some((name, other)) = &row.other else { continue };
        y += LINE + 8;
        _ = writeln!(shapes, r#"<text x="10" y="{y}" font-weight="bold">{}</text>"#, row.work);
        let scale = BARS / row.ours.spread()[2].max(other.spread()[2]);
        for bar in [("Pressel", &row.ours, "#d9480f"), (*name, other, "#868e96")] {
            y += LINE;
            shapes += &draw_bar(bar, scale, y);
        }
    }
    let height = y + LINE;
    (y > 0).then(|| {
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="740" height="{height}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="#fff"/>
{shapes}</svg>
"##
        )
    })
}

fn draw_bar((name, figure, colour): (&str, &Figure, &str), scale: f64, y: usize) -> String {
    let [least, median, most] = figure.spread().map(|value| LABELS + value * scale);
    let (top, middle, width, label) = (y - 12, y - 5, median - LABELS, most + 6.0);
    let (value, unit) = (number(figure.median()), figure.unit);
    format!(
        r##"<text x="{}" y="{y}" text-anchor="end">{name}</text>
<rect x="{LABELS}" y="{top}" width="{width:.0}" height="14" fill="{colour}"/>
<path d="M{least:.0} {middle}H{most:.0}" stroke="#000"/>
<text x="{label:.0}" y="{y}">{value} {unit}</text>
"##,
        LABELS - 8.0
    )
}
