//! What was measured in several runs, what it is compared with, and whether that meets its goal.

use std::fmt;

/// One value for each run.
#[derive(Clone)]
pub(crate) struct Figure {
    values: Vec<f64>,
    pub(crate) unit: &'static str,
}

impl Figure {
    pub(crate) fn new(unit: &'static str, values: impl IntoIterator<Item = f64>) -> Self {
        Self { values: values.into_iter().collect(), unit }
    }

    /// The least, the median and the most.
    pub(crate) fn spread(&self) -> [f64; 3] {
        let mut sorted = self.values.clone();
        sorted.sort_by(f64::total_cmp);
        let at = |place: usize| sorted.get(place).copied().unwrap_or(f64::NAN);
        [0, sorted.len() / 2, sorted.len().saturating_sub(1)].map(at)
    }

    pub(crate) fn median(&self) -> f64 {
        self.spread()[1]
    }

    /// Run by run, so that a slow spell of the machine's counts for both.
    fn against(&self, other: &Self, unit: &'static str, by: impl Fn(f64, f64) -> f64) -> Self {
        Self::new(unit, self.values.iter().zip(&other.values).map(|(&a, &b)| by(a, b)))
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [least, median, most] = self.spread().map(number);
        write!(f, "{median}{}{}", if self.unit.is_empty() { "" } else { " " }, self.unit)?;
        if least == most { Ok(()) } else { write!(f, " ({least} to {most})") }
    }
}

/// About three digits.
pub(crate) fn number(value: f64) -> String {
    let whole = value.abs() >= 100.0 || value.fract() == 0.0;
    format!("{value:.*}", if whole { 0 } else { 1 + usize::from(value.abs() < 10.0) })
}

#[derive(Clone, Copy)]
pub(crate) enum Goal {
    AtMost(f64),
    AtLeast(f64),
    /// The figure is only reported.
    None,
}

pub(crate) struct Row {
    pub(crate) work: String,
    pub(crate) ours: Figure,
    pub(crate) other: Option<(&'static str, Figure)>,
    /// What the goal is held against, if that is not our own figure.
    pub(crate) result: Option<Figure>,
    pub(crate) goal: Goal,
}

impl Row {
    pub(crate) fn new(work: impl Into<String>, ours: Figure, goal: Goal) -> Self {
        Self { work: work.into(), ours, other: None, result: None, goal }
    }

    /// The goal is for our figure as a multiple of `other`.
    pub(crate) fn over(self, name: &'static str, other: Figure) -> Self {
        let result = Some(self.ours.against(&other, "times", |ours, other| ours / other));
        Self { other: Some((name, other)), result, ..self }
    }

    /// The goal is for what our figure has beyond `times` the `other`.
    pub(crate) fn beyond(self, times: f64, name: &'static str, other: Figure) -> Self {
        let unit = if times == 1.0 { "ms more" } else { "ms more than twice" };
        let result = Some(self.ours.against(&other, unit, |ours, other| ours - times * other));
        Self { other: Some((name, other)), result, ..self }
    }

    /// By the median.
    pub(crate) fn is_met(&self) -> Option<bool> {
        let value = self.result.as_ref().unwrap_or(&self.ours).median();
        match self.goal {
            Goal::AtMost(limit) => Some(value <= limit),
            Goal::AtLeast(limit) => Some(value >= limit),
            Goal::None => None,
        }
    }
}
