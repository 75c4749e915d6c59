//! A receding horizon, judged as one plan: what has been run, and then the rest of the last plan.

use anyhow::{Context, Result};
use tvp_problem_file::{Columns, Overrides, ProblemFile};
use tvp_solve::{Control, Evaluated, Job, Role, Solved};

/// Moves on by one cell, `count` times. The series repeat, and the joined plan covers the file's own horizon.
pub fn joined(open: &dyn Fn() -> Result<ProblemFile>, count: usize) -> Result<Evaluated> {
    let mut plan = Job::new(open()?).solve()?;
    let (cells, series) = (plan.file().problem().grid().cells(), plan.file().series());
    let mut run: Vec<(String, Vec<f64>)> =
        controls(&plan)?.into_iter().map(|(name, _)| (name, Vec::new())).collect();
    for passed in 1..=count {
        run.iter_mut().zip(controls(&plan)?).for_each(|(own, planned)| own.1.push(planned.1[0]));
        let forecasts = series.iter().fold(Columns::default(), |all, curve| {
            all.with(&curve.name, &[&curve.values[passed..cells], &curve.values[..passed]].concat())
        });
        plan = Job::after(&plan, 1, &Overrides::default().with_series(&forecasts))?.solve()?;
        plan.check_feasible().with_context(|| format!("the plan after {passed} cells is not feasible"))?;
    }
    let columns = run.iter().zip(controls(&plan)?).fold(Columns::default(), |all, ((name, own), planned)| {
        all.with(name, &[own, &planned.1[..cells - count]].concat())
    });
    Ok(Job::new(open()?).evaluate(&Control::Columns(columns))?)
}

fn controls(plan: &Solved) -> Result<Vec<(String, Vec<f64>)>> {
    let quantities = plan.trajectory()?.quantities.into_iter();
    let controls = quantities.filter(|quantity| matches!(quantity.role, Role::Integer | Role::Continuous));
    Ok(controls.map(|quantity| (quantity.name, quantity.values)).collect())
}
