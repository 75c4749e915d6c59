//! The nearest values that keep each control's own limits, by its dynamic program.

use tvp::{AdmissibleSet, GridControl, Limits, Norm, Problem};
use tvp_bellman::Solver;
use tvp_symbolic::shared::Model;

use crate::{conflict::Conflicting, error::Error, labels::Source};

/// Changes values, which are by cell. It leaves a control whose table is too large, and ignores what ties controls together.
pub fn repair_each_control(model: &Model, values: &mut [Vec<i32>]) -> Result<(), Error> {
    let (grid, limits) = (model.problem.grid(), model.problem.limits());
    let mut rules_of = vec![Vec::new(); model.integers.levels.len()];
    for (position, rule) in limits.rules().iter().enumerate() {
        rule.control.inspect(|&control| rules_of[control].push((position, &rule.limit)));
    }
    for (control, rules) in rules_of.iter().enumerate().filter(|pair| !pair.1.is_empty()) {
        let mut own = Limits::new().with_last_run(limits.last_run()).with_cyclic(limits.is_cyclic());
        own = rules.iter().fold(own, |own, &(_, limit)| own.with(0, limit.clone()));
        own = limits.before(control).into_iter().fold(own, |own, before| own.with_before(0, before.clone()));
        own = own.with_periods_of(0, limits, control);
        let set = AdmissibleSet::from_list(model.integers.levels[control].iter().map(|&level| [level]))?;
        let problem = Problem::new(&set, grid, 0.0, Norm::ONE)?.with_limits(own)?;
        let given = GridControl::from_values(grid, &set, values.iter().map(|value| [value[control]]))?;
        if problem.breaches(&given)?.is_empty() {
            continue;
        }
        match Solver::new(&problem).and_then(|mut solver| solver.repair(&given)) {
            Ok(repaired) => {
                values.iter_mut().zip(repaired.values()).for_each(|(value, own)| value[control] = own[0])
            }
            Err(tvp_bellman::Error::Infeasible { conflict }) => {
                let named =
                    rules.iter().filter(|(_, limit)| conflict.iter().any(|rule| rule.limit == **limit));
                let conflicting = |&(position, _): &(usize, _)| Conflicting {
                    source: Source::Rule(position),
                    cells: 0..grid.cells(),
                };
                return Err(Error::Conflict(named.map(conflicting).collect()));
            }
            Err(_) => {}
        }
    }
    Ok(())
}
