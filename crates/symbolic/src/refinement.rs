//! A model under a finer integrator, which shows how far its own can be trusted.

use tvp_models_ode::{Integrator, Method};

use crate::{
    expression::Input,
    lowering::Lowered,
    model::{Change, Model},
    plan::Plan,
};

/// Any integrator misses an active constraint a little. It may do so by this many default tolerances.
const TOLERANCES_OF_A_MISS: f64 = 100.0;

impl Model {
    pub fn is_under_euler(&self) -> bool {
        self.integrator.method == Method::Euler
    }

    /// The cost with twice the steps, and with RK4 in place of Euler's method. It holds the plan's unknowns. `None` where
    /// that would show nothing.
    pub fn refined(&self, plan: &Plan) -> Option<Lowered> {
        let mut finer = can_be_refined(self).then(|| self.clone())?;
        let method = if self.is_under_euler() { Method::Rk4 } else { self.integrator.method };
        finer.integrator = Integrator::new(method, 2 * self.integrator.substeps);
        let tolerances = finer
            .comparisons
            .iter_mut()
            .filter_map(|comparison| comparison.constraint.default_tolerance.as_mut());
        tolerances.for_each(|tolerance| *tolerance *= TOLERANCES_OF_A_MISS);
        if finer.wraps() {
            return finer.lower_for_a_cycle(plan).ok();
        }
        let mut lowered = finer.lower().ok()?;
        lowered.hold(&plan.continuous).ok().map(|()| lowered)
    }
}

/// Whether finer steps would integrate the same model, and might give another result.
fn can_be_refined(model: &Model) -> bool {
    let (grid, steps) = (model.problem.grid(), model.problem.grid().cells() * model.integrator.substeps);
    // Finer steps would read other rows of such a series.
    let rows_inside =
        |times: &[f64]| times.iter().filter(|&&time| grid.start() < time && time < grid.end()).count();
    let has_fine_series = model.expressions.series.iter().any(|series| rows_inside(series.times()) > steps);
    let rates = model
        .states
        .iter()
        .filter_map(|state| if let Change::Rate(rate) = state.change { Some(rate) } else { None });
    let integrands = model.totals.iter().map(|total| total.integrand).chain([model.running]);
    let is_exact = !model.expressions.graph.move_within_a_cell(&Vec::from_iter(rates.chain(integrands)));
    !(is_exact || has_fine_series || is_in_discrete_time(model))
}

/// All its states have `next`, or a step of Euler's method replaces one, as `rate = "(u - last)/dt"` does.
fn is_in_discrete_time(model: &Model) -> bool {
    /// Each derivative takes a pass over the whole model.
    const MOST_STATES_ASKED: usize = 200;
    if !model.states.is_empty() && model.states.iter().all(|state| matches!(state.change, Change::Next(_))) {
        return true;
    }
    if !model.is_under_euler() {
        return false;
    }
    let mut graph = model.expressions.graph.clone();
    let step = graph.constant(model.problem.grid().step() / model.integrator.substeps as f64);
    model.states.iter().take(MOST_STATES_ASKED).enumerate().any(|(k, state)| {
        let Change::Rate(rate) = state.change else { return false };
        let slope = graph.derivatives(&[(rate, step)], &[Input::State(k)])[0];
        graph.as_constant(slope).is_some_and(|slope| (slope + 1.0).abs() < 1e-9)
    })
}
