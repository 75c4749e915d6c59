//! Small problems with a limit on all switches are solved for each tighter limit first. Each solve
//! starts from the one before, so a looser limit can never give a worse result.

use tvp::Limit;

use crate::{Error, Observer, Solver, run::Run};

/// The limit to climb to, if the problem is small enough to be solved that often.
pub(super) fn top(solver: &Solver) -> Option<u32> {
    let (problem, cost) = (solver.problem, solver.cost);
    let is_small =
        problem.grid().cells() < 256 && problem.set().count() <= 8 && cost.operations_per_cell() <= 400.0;
    problem.limits().rules().iter().find_map(|rule| match (rule.control, &rule.limit) {
        (None, &Limit::MaxSwitches(most @ 1..=16)) if is_small && solver.start.is_none() => Some(most),
        _ => None,
    })
}

/// Lets the whole run's limits and observer stop a rung.
struct Within<'a>(&'a Run<'a>);

impl Observer for Within<'_> {
    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }
}

pub(super) fn climb(run: &Run, top: u32) -> Result<(), Error> {
    let (whole, observer) = (run.solver, Within(run));
    let mut settings = whole.settings.clone();
    (settings.effort, settings.max_iterations) = (0.4 * settings.effort, None);
    for most in 1..=top {
        let problem = whole.problem.with_limits(whole.problem.limits().clone().with_max_switches(most))?;
        let start = run.record().best.clone().map(|best| best.0);
        let solver = Solver {
            problem: &problem,
            settings: settings.clone(),
            start: start.as_ref(),
            observer: &observer,
            ..whole.clone()
        };
        let rung = Run::new(&solver, run.sample);
        let outcome = super::search(&rung);
        run.absorb(&rung, most == top);
        run.end_iteration(rung.record().trials, Some((f64::from(most) / f64::from(top)).powi(2)));
        match outcome {
            // Too few switches may be infeasible, or not enough to keep the model from diverging.
            Err(Error::Infeasible { .. } | Error::Cost(tvp::CostError::NotFinite { .. })) if most < top => {}
            other => other?,
        }
    }
    Ok(())
}
