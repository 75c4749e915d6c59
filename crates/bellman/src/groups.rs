//! A problem as some of its controls see it.

use std::collections::HashMap;

use tvp::{AdmissibleSet, Limits, Problem};

/// The admissible values, grouped by what they give to some of the controls.
#[derive(Clone)]
pub(crate) struct Groups {
    pub controls: Vec<usize>,
    pub group_of: Vec<u32>,
    pub members: Vec<Vec<u32>>,
}

impl Groups {
    pub fn new(set: &AdmissibleSet, includes: impl Fn(usize) -> bool) -> Self {
        let controls: Vec<usize> = (0..set.dimension()).filter(|&k| includes(k)).collect();
        let (mut ids, mut members) = (HashMap::new(), Vec::new());
        let group = |(index, value): (u32, &[i32])| {
            let id = *ids.entry(project(value, &controls)).or_insert(members.len());
            members.resize_with(ids.len(), Vec::new);
            members[id].push(index);
            id as u32
        };
        let group_of = (0..).zip(set.values()).map(group).collect();
        Self { controls, group_of, members }
    }

    /// The problem for these controls alone, with one value per group.
    pub fn problem(&self, problem: &Problem) -> Result<Problem, tvp::Error> {
        let (set, controls) = (problem.set(), &self.controls);
        let values =
            AdmissibleSet::from_list(self.members.iter().map(|group| project(&set[group[0]], controls)))?;
        let mut limits = Limits::new()
            .with_last_run(problem.limits().last_run())
            .with_cyclic(problem.limits().is_cyclic());
        let mut part = Problem::new(&values, problem.grid(), problem.beta(), problem.norm())?;
        for (own, &control) in controls.iter().enumerate() {
            part = part.with_price(own, problem.price(control))?;
            limits = limits.with_periods_of(own, problem.limits(), control);
            if let Some(before) = problem.limits().before(control) {
                limits = limits.with_before(own, before.clone());
            }
        }
        for rule in problem.limits().rules() {
            match (rule.control, &rule.limit) {
                (None, &tvp::Limit::MaxSwitches(most)) => limits = limits.with_max_switches(most),
                (control, limit) => {
                    if let Some(own) = controls.iter().position(|&k| Some(k) == control) {
                        limits = limits.with(own, limit.clone());
                    }
                }
            }
        }
        part.with_limits(limits)
    }
}

fn project(value: &[i32], controls: &[usize]) -> Vec<i32> {
    controls.iter().map(|&k| value[k]).collect()
}
