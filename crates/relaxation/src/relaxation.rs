use tvp::{Constraints, Cost, CostError, GridControl, Problem, Tangent};
use tvp_bellman::Windows;

use crate::{
    Bound, Duals, Error, Shares,
    bound::lower_bound,
    error::if_finite,
    interior::{Accuracy, InteriorPoint},
    pricing::{Pricing, Terms},
    quasi_newton,
    tangent::tangent,
    totals::{WithTotals, totals},
    trajectory::{Model, Place, Trajectory},
    vector::{least, row_mut, spread},
};

/// A Newton step takes three gradients per state. With more states, L-BFGS gets further in that time.
pub const MOST_STATES: usize = 24;
/// The part of each cell that a start gives up to all values, so that it lies inside.
const LIFT: f64 = 0.01;
/// A cell too many or too few for a total costs this many times what the values differ by at the start.
const TOTAL_PENALTY: f64 = 3.0;

/// The relaxed problem of a problem and its cost, ready to be solved.
#[derive(Clone, Copy)]
pub struct Relaxation<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) cost: &'a dyn Cost,
    has_limits: bool,
    accuracy: Accuracy,
    pub(crate) most_iterations: usize,
    pub(crate) stop: &'a dyn Fn() -> bool,
    last_iterate_to: &'a dyn Fn(&Shares),
    /// The duals of an earlier solution, and what to add to each constraint's excess.
    pub(crate) aim: Option<(&'a Duals, &'a [f64])>,
}

/// A local minimum of the relaxed problem.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Relaxed {
    /// The relaxed control.
    pub shares: Shares,
    /// Its F.
    pub cost: f64,
    /// Its states and costates, for a cost with a [`Stepper`](tvp::Stepper).
    pub tangent: Option<Tangent>,
    /// The Newton steps, or the gradients of L-BFGS.
    pub iterations: usize,
    /// Whether it met its tolerance, or for L-BFGS, whether it found no more to gain.
    pub is_converged: bool,
    /// Whether it found kinks in the states, and rounded them off.
    #[doc(hidden)]
    pub has_kinks: bool,
    /// Empty without hard constraints.
    #[doc(hidden)]
    pub duals: Duals,
}

impl<'a> Relaxation<'a> {
    /// The relaxed problem, with at most 200 iterations.
    pub fn new(problem: &'a Problem, cost: &'a dyn Cost) -> Self {
        Self {
            problem,
            cost,
            has_limits: false,
            accuracy: Accuracy::FULL,
            most_iterations: 200,
            stop: &|| false,
            last_iterate_to: &|_| {},
            aim: None,
        }
    }

    /// Keeps to the problem's windows and totals, which gives a better tangent under them. It applies to
    /// the interior-point method alone.
    pub fn with_windows_and_totals(self) -> Self {
        Self { has_limits: true, ..self }
    }

    /// Ends the interior-point method as soon as its tangent can guide a search.
    #[doc(hidden)]
    pub fn loosely(self) -> Self {
        Self { accuracy: Accuracy::LOOSE, ..self }
    }

    /// Limits [`Relaxed::iterations`].
    pub fn with_most_iterations(self, most_iterations: usize) -> Self {
        Self { most_iterations, ..self }
    }

    /// Ends a solve with [`Error::Stopped`] soon after `stop` returns `true`.
    pub fn with_stop(self, stop: &'a dyn Fn() -> bool) -> Self {
        Self { stop, ..self }
    }

    /// Shows the shares at which a stop has ended a solve to this function.
    #[doc(hidden)]
    pub fn with_last_iterate_to(self, last_iterate_to: &'a dyn Fn(&Shares)) -> Self {
        Self { last_iterate_to, ..self }
    }

    /// Tightens each constraint by a margin, at the prices of an earlier solution by the interior-point method.
    #[doc(hidden)]
    pub fn aimed(self, duals: &'a Duals, margins: &'a [f64]) -> Self {
        Self { aim: Some((duals, margins)), ..self }
    }

    fn constraints(&self) -> Option<Constraints<'a>> {
        self.cost.constraints().filter(Constraints::has_hard_on_outputs)
    }

    /// Solves it from even shares.
    pub fn solve(&self) -> Result<Relaxed, Error> {
        self.solve_with(None)
    }

    /// Solves it from these shares, which may have any number of cells. Try a control here where even shares
    /// diverge, or lead to a poor minimum.
    pub fn solve_from(&self, start: &Shares) -> Result<Relaxed, Error> {
        self.solve_with(Some(self.fitted(start)?))
    }

    fn solve_with(&self, start: Option<Shares>) -> Result<Relaxed, Error> {
        tvp::shared::check_whole(self.problem.set())?;
        self.problem.check_cost(self.cost)?;
        let is_inside = start.is_none();
        let mut shares =
            start.unwrap_or_else(|| Shares::even(self.problem.set(), self.problem.grid().cells()));
        let Some(mut model) = self.model() else { return self.improve(&shares) };
        if model.states == 0 {
            return self.cell_by_cell(&mut model, shares);
        }
        if model.states > MOST_STATES {
            let relaxed = self.improve(&shares)?;
            model.pricing = self.constraints().map(|constraints| Pricing {
                tester: constraints.tester(),
                terms: Terms::Multipliers(relaxed.duals.multipliers.clone()),
                is_convex: constraints.are_convex(),
            });
            let trajectory = model.simulate(relaxed.shares.entries.clone(), &[])?;
            return Ok(Relaxed {
                tangent: Some(tangent(self.problem, &mut model, &trajectory, &[], None)?),
                ..relaxed
            });
        }
        let mut trajectory;
        if is_inside {
            self.close_windows(&mut shares.entries);
            trajectory = model.simulate(shares.entries, &[])?;
        } else {
            // The states stay those of the start, from which the lifted shares might diverge.
            trajectory = model.simulate(shares.entries, &[])?;
            lift(&mut model, &mut trajectory)?;
            self.close_windows(&mut trajectory.shares);
        }
        match self.constraints() {
            Some(constraints) => self.by_elastic_barriers(constraints, model, trajectory),
            None => self.by_interior_point(&mut model, trajectory),
        }
    }

    /// Improves these shares by L-BFGS, and gives no tangent. They may have any number of cells, and a few
    /// iterations carry a solution from a coarse grid to a fine one.
    pub fn improve(&self, shares: &Shares) -> Result<Relaxed, Error> {
        self.problem.check_cost(self.cost)?;
        let mut shares = self.fitted(shares)?;
        let mut minimise = || match self.constraints() {
            Some(constraints) => {
                let (duals, iterations) = self.by_multipliers(constraints, &mut shares)?;
                Ok(((self.cost.mixed_value(&shares.to_mixture()?)?, iterations), duals))
            }
            None => Ok((
                quasi_newton::minimise(self.cost, &mut shares, self.most_iterations, self.stop)?,
                Duals::default(),
            )),
        };
        let outcome = minimise();
        if matches!(outcome, Err(Error::Stopped)) {
            (self.last_iterate_to)(&shares);
        }
        let ((cost, iterations), duals) = outcome?;
        Ok(Relaxed {
            shares,
            cost,
            tangent: None,
            iterations,
            is_converged: iterations < self.most_iterations,
            has_kinks: false,
            duals,
        })
    }

    /// A lower bound on J, or `None` unless the cost [is convex](Cost::is_convex). It needs no stepper.
    ///
    /// It is the best from the tangent at `relaxed`, and from one more for each iteration, which start at the
    /// feasible control `best`. `solver` is one for this problem.
    pub fn lower_bound(
        &self,
        solver: &mut tvp_bellman::Solver,
        relaxed: &Shares,
        best: &GridControl,
    ) -> Result<Option<Bound>, Error> {
        let Self { problem, cost, most_iterations, stop, .. } = *self;
        lower_bound(problem, cost, solver, &self.fitted(relaxed)?, best, most_iterations, stop)
    }

    /// The shares on this problem's grid.
    fn fitted(&self, shares: &Shares) -> Result<Shares, tvp::Error> {
        if shares.set != *self.problem.set() {
            return Err(tvp::Error::SetMismatch);
        }
        Ok(shares.resampled(self.problem.grid().cells()))
    }

    fn model(&self) -> Option<Model<'a>> {
        let stepper = self.cost.stepper()?;
        let (set, cells, states) =
            (self.problem.set(), self.problem.grid().cells(), stepper.initial_state().len());
        Some(Model { stepper, set, cells, states, stop: self.stop, pricing: None })
    }

    /// Gives the shares of the values that are ruled out to the others, or to all where none is left.
    fn close_windows(&self, shares: &mut [f64]) {
        if !self.has_limits {
            return;
        }
        Windows::new(self.problem).mark(shares, 0.0);
        let values = self.problem.set().count();
        for shares in shares.chunks_exact_mut(values) {
            let total: f64 = shares.iter().sum();
            shares
                .iter_mut()
                .for_each(|share| *share = if total > 0.0 { *share / total } else { 1.0 / values as f64 });
        }
    }

    pub(crate) fn by_interior_point(
        &self,
        model: &mut Model<'a>,
        mut trajectory: Trajectory,
    ) -> Result<Relaxed, Error> {
        let mut counting = self.counting_model(model, &mut trajectory)?;
        let mut method =
            InteriorPoint::new(self.problem, counting.as_mut().unwrap_or(&mut *model), trajectory)?;
        let mut solve = || {
            Ok((
                method.minimise(self.most_iterations, self.accuracy)?,
                method.fix_multipliers()?,
                method.tangent()?,
            ))
        };
        let outcome = solve();
        if matches!(outcome, Err(Error::Stopped)) {
            (self.last_iterate_to)(&Shares {
                set: self.problem.set().clone(),
                entries: method.trajectory.shares.clone(),
            });
        }
        let (is_converged, multipliers, mut found) = outcome?;
        let InteriorPoint { mut trajectory, mut smoothing, iterations, .. } = method;
        if let Some(counting) = counting {
            // The totals have done their part, which was to move the trajectory.
            let own = |all: &[f64]| {
                all.chunks_exact(counting.states).flat_map(|all| &all[..model.states]).copied().collect()
            };
            let costates: Vec<f64> = own(&found.costates);
            trajectory.states = own(&trajectory.states);
            smoothing.truncate(model.states);
            model.pricing = counting.pricing;
            trajectory.costs = model.reevaluate(&trajectory, &smoothing)?.0;
            found = tangent(
                self.problem,
                model,
                &trajectory,
                &smoothing,
                (!found.is_bound).then_some(&costates),
            )?;
        }
        let duals = Duals { multipliers, ..Duals::default() };
        let shares = Shares { set: self.problem.set().clone(), entries: trajectory.shares };
        // Without feedback, rounding errors can make an unstable model diverge.
        let cost = if_finite(self.cost.mixed_value(&shares.to_mixture()?).and_then(CostError::check_finite))?;
        let cost = cost.unwrap_or_else(|| trajectory.costs.iter().sum());
        Ok(Relaxed {
            shares,
            cost,
            tangent: Some(found),
            iterations,
            is_converged,
            has_kinks: !smoothing.is_empty(),
            duals,
        })
    }

    /// The model with a count for each total, if there are any to keep. The trajectory gets those counts.
    fn counting_model(
        &self,
        model: &mut Model<'a>,
        trajectory: &mut Trajectory,
    ) -> Result<Option<Model<'a>>, Error> {
        let totals = if self.has_limits { totals(self.problem) } else { Vec::new() };
        let states = model.states + totals.len();
        let Some(own) = self.model().filter(|_| !totals.is_empty() && states <= MOST_STATES) else {
            return Ok(None);
        };
        let prices = tangent(self.problem, model, trajectory, &[], None)?.prices;
        let penalty = TOTAL_PENALTY * spread(prices.into_iter());
        let stepper = Box::new(WithTotals::new(own.stepper, totals, penalty));
        let mut counting = Model { stepper, states, pricing: model.pricing.take(), ..own };
        let mut counted = counting.stepper.initial_state().to_vec();
        counted.resize((own.cells + 1) * states, 0.0);
        for cell in 0..own.cells {
            let (state, next) = counted[cell * states..][..2 * states].split_at_mut(states);
            counting.advance(Place { state, ..trajectory.place(cell, &[]) }, next)?;
            next[..own.states].copy_from_slice(trajectory.state(cell + 1));
        }
        trajectory.states = counted;
        Ok(Some(counting))
    }

    /// Without a state, each cell takes its cheapest value.
    fn cell_by_cell(&self, model: &mut Model, mut shares: Shares) -> Result<Relaxed, Error> {
        let (values, mut slopes) = (model.values(), model.slopes());
        let blank =
            Trajectory { shares: shares.entries.clone(), states: Vec::new(), costs: vec![0.0; model.cells] };
        for cell in 0..model.cells {
            model.check_stop(cell)?;
            model.differentiate(blank.place(cell, &[]), slopes.of(&[], 1.0), true)?;
            let lowest = CostError::check_finite(least(&slopes.by_share))?;
            let cheapest = slopes.by_share.iter().position(|&slope| slope == lowest);
            for (value, share) in row_mut(&mut shares.entries, values, cell).iter_mut().enumerate() {
                *share = f64::from(Some(value) == cheapest);
            }
        }
        let trajectory = model.simulate(shares.entries.clone(), &[])?;
        let tangent = Some(tangent(self.problem, model, &trajectory, &[], None)?);
        Ok(Relaxed {
            shares,
            cost: trajectory.costs.iter().sum(),
            tangent,
            iterations: 1,
            is_converged: true,
            has_kinks: false,
            duals: Duals::default(),
        })
    }
}

/// Gives a little of each cell to every value that is finite along the trajectory.
fn lift(model: &mut Model, trajectory: &mut Trajectory) -> Result<(), Error> {
    let (values, mut slopes, zeros) = (model.values(), model.slopes(), vec![0.0; model.states]);
    for cell in 0..model.cells {
        model.check_stop(cell)?;
        model.differentiate(trajectory.place(cell, &[]), slopes.of(&zeros, 1.0), true)?;
        let finite = slopes.by_share.iter().filter(|slope| slope.is_finite()).count().max(1);
        for (share, slope) in row_mut(&mut trajectory.shares, values, cell).iter_mut().zip(&slopes.by_share) {
            *share = (1.0 - LIFT) * *share + if slope.is_finite() { LIFT / finite as f64 } else { 0.0 };
        }
    }
    Ok(())
}
