//! Which groups lie beneath which.

use std::collections::{BTreeSet, HashMap};

use super::GroupEntry;

/// The groups beneath each group at any depth, all by their places in one list of entries.
pub(crate) struct Hierarchy {
    beneath: Vec<BTreeSet<usize>>,
    heights: Vec<usize>,
}

impl Hierarchy {
    /// Names that lead nowhere are passed over. The error is a cycle, ending where it began.
    pub(crate) fn new(groups: &[&GroupEntry]) -> Result<Self, Vec<usize>> {
        let places: HashMap<&str, usize> =
            groups.iter().map(|it| it.name.as_str()).zip(0..).collect();
        let children =
            |at: usize| groups[at].groups.iter().filter_map(|it| places.get(it.as_str()).copied());
        let mut this =
            Self { beneath: vec![BTreeSet::new(); groups.len()], heights: vec![0; groups.len()] };
        let mut done = vec![false; groups.len()];
        for root in 0..groups.len() {
            let mut path = vec![root];
            while let Some(&at) = path.last() {
                let Some(child) = children(at).find(|&child| !done[child]) else {
                    children(at).for_each(|child| this.adopt(at, child));
                    done[at] = true;
                    path.pop();
                    continue;
                };
                let repeat = path.iter().position(|&above| above == child);
                path.push(child);
                if let Some(start) = repeat {
                    return Err(path.split_off(start));
                }
            }
        }
        Ok(this)
    }

    pub(crate) fn beneath(&self, group: usize) -> &BTreeSet<usize> {
        &self.beneath[group]
    }

    /// How many levels lie beneath `group`.
    pub(crate) fn height(&self, group: usize) -> usize {
        self.heights[group]
    }

    /// The members of `group` and of every group beneath it, some perhaps more than once.
    pub(crate) fn members<'a>(
        &self,
        group: usize,
        groups: &[&'a GroupEntry],
    ) -> impl Iterator<Item = &'a str> {
        let all = [group].into_iter().chain(self.beneath[group].iter().copied());
        all.flat_map(|at| &groups[at].members).map(String::as_str)
    }

    fn adopt(&mut self, parent: usize, child: usize) {
        let descendants = self.beneath[child].clone();
        self.beneath[parent].extend(descendants.into_iter().chain([child]));
        self.heights[parent] = self.heights[parent].max(self.heights[child] + 1);
    }
}
