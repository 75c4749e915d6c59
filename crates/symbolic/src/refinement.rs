//! A model under a finer integrator, which shows how far its own can be trusted.

use tvp_models_ode::{Integrator, Method};

use crate::{
    expression::{Input, Operation},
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
        let mut finer = self.clone();
        put_replaced_states_in_discrete_time(&mut finer);
        if !can_be_refined(&finer) {
            return None;
        }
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
    let is_in_discrete_time =
        !model.states.is_empty() && model.states.iter().all(|state| matches!(state.change, Change::Next(_)));
    !(is_exact || has_fine_series || is_in_discrete_time)
}

/// Gives `next` to each state that a step of Euler's method replaces, as `rate = "(u - last)/dt"` does.
fn put_replaced_states_in_discrete_time(model: &mut Model) {
    /// Each derivative takes a pass over the whole model.
    const MOST_STATES_ASKED: usize = 200;
    if !model.is_under_euler() || model.integrator.substeps > 1 || model.stretch.is_some() {
        return;
    }
    let graph = &mut model.expressions.graph;
    let step = graph.constant(model.problem.grid().step());
    for (k, state) in model.states.iter_mut().take(MOST_STATES_ASKED).enumerate() {
        let Change::Rate(rate) = state.change else { continue };
        let slope = graph.derivatives(&[(rate, step)], &[Input::State(k)])[0];
        if graph.as_constant(slope).is_some_and(|slope| (slope + 1.0).abs() < 1e-9) {
            let terms = [graph.input(Input::State(k)), graph.apply(Operation::Multiply, &[step, rate])];
            state.change = Change::Next(graph.apply(Operation::Add, &terms));
        }
    }
}
