//! All tests of a control.

use super::{
    Compliance, Constraint, Outputs, Site, Spot, Term, Test, Tester, compliance::Summary, plan::Plan,
    soft::penalty, tester::Input,
};
use crate::{CostError, Error, GridControl, Mixture, Problem, limits::Exclusion};

/// The constraints of a cost, from [`Cost::constraints`](crate::Cost::constraints).
#[derive(Clone, Copy)]
pub struct Constraints<'a> {
    pub(super) plan: &'a Plan,
    pub(super) model: &'a dyn Outputs,
}

/// A control on the whole grid.
#[derive(Clone, Copy)]
pub enum Course<'a> {
    /// As [`Cost::value`](crate::Cost::value) takes it. Its derivative is the L² gradient.
    Reals(&'a [f64]),
    /// Its derivative is the cell costs.
    Mixed(&'a Mixture),
}

impl<'a> Constraints<'a> {
    /// Each comparison.
    pub fn list(&self) -> &'a [Constraint] {
        &self.plan.constraints
    }

    /// How a control stands with each constraint, by a plain simulation.
    pub fn compliance(&self, control: &GridControl) -> Result<Vec<Compliance>, Error> {
        self.plan.grid.check_same(control.grid())?;
        let mut summary = Summary::new(self.list());
        self.visit(control, &mut |test| {
            summary.add(
                test.position,
                self.plan.grid.border(test.spot.border()),
                test.beyond(),
                test.tolerance,
            );
        })?;
        Ok(summary.finish())
    }

    /// Whether any constraint is hard, and needs the model to be kept.
    #[doc(hidden)]
    pub fn has_hard_on_outputs(&self) -> bool {
        self.list().iter().any(Constraint::is_hard_on_outputs)
    }

    /// Shows every test of a control to `visit`, and returns F.
    #[doc(hidden)]
    pub fn visit(&self, control: &GridControl, visit: &mut dyn FnMut(&Test)) -> Result<f64, CostError> {
        self.evaluate(Course::Mixed(&Mixture::from(control)), None, &mut |test| {
            visit(test);
            Term::default()
        })
    }

    /// F, and the weighted sum of the hard constraints' violations. That is 0 if all are kept.
    #[doc(hidden)]
    pub fn assess(&self, control: &GridControl) -> Result<(f64, f64), CostError> {
        let mut violation = 0.0;
        let cost = self.visit(control, &mut |test| {
            if test.constraint.is_hard() && test.is_broken() {
                violation += test.weight * test.beyond();
            }
        })?;
        Ok((CostError::check_finite(cost)?, violation))
    }

    /// F plus a term for each test, and if it is wanted, the derivative of that.
    #[doc(hidden)]
    pub fn evaluate(
        &self,
        course: Course,
        derivative: Option<&mut [f64]>,
        term: &mut dyn FnMut(&Test) -> Term,
    ) -> Result<f64, CostError> {
        let (plan, count, mut tester) = (self.plan, self.plan.outputs, self.tester());
        let width = match course {
            Course::Reals(control) => {
                Error::check_size("entries of the control", plan.grid.cells() * plan.dimension, control.len())
                    .map(|()| plan.dimension)
            }
            Course::Mixed(mixture) => {
                Error::check_size("cells of the control", plan.grid.cells(), mixture.cells())
                    .and(Error::check_size(
                        "components of the control",
                        plan.dimension,
                        mixture.set().dimension(),
                    ))
                    .map(|()| mixture.set().count())
            }
        }?;
        let mut outputs = vec![0.0; (plan.grid.cells() + 1) * count];
        let mut value = match course {
            Course::Reals(control) => self.model.outputs(control, &mut outputs)?,
            Course::Mixed(mixture) => self.model.mixed_outputs(mixture, &mut outputs)?,
        };
        // The derivatives by the outputs, and those by the inputs that do not pass through the model.
        let [mut weights, mut direct] = [outputs.len(), plan.grid.cells() * width]
            .map(|length| vec![0.0; if derivative.is_some() { length } else { 0 }]);
        let with_penalty = &mut |test: &Test| {
            let (own, soft) = (term(test), penalty(plan, test, 0.0));
            Term { value: own.value + soft.value, slope: own.slope + soft.slope }
        };
        for_each_cell(course, plan.dimension, derivative.is_some(), |cell, input| {
            for spot in Spot::of(cell) {
                let at_border = &outputs[spot.border() * count..][..count];
                value += tester.run(spot, at_border, input, with_penalty)?;
                if derivative.is_some() {
                    let by_output = &mut weights[spot.border() * count..][..count];
                    tester.add_derivatives(
                        spot,
                        at_border,
                        input,
                        by_output,
                        &mut direct[cell * width..][..width],
                    );
                }
            }
            Ok(())
        })?;
        let Some(derivative) = derivative else { return Ok(value) };
        let scale = match course {
            Course::Reals(control) => {
                self.model.weighted_gradient(control, &weights, derivative).map(|()| plan.grid.step().recip())
            }
            Course::Mixed(mixture) => {
                self.model.weighted_cell_costs(mixture, &weights, derivative).map(|()| 1.0)
            }
        }?;
        derivative.iter_mut().zip(direct).for_each(|(slope, direct)| *slope += scale * direct);
        Ok(value)
    }

    /// For tests on one thread.
    #[doc(hidden)]
    pub fn tester(&self) -> Tester<'a> {
        Tester::new(self.plan)
    }

    /// Whether the constraint at a position has a test at a spot.
    #[doc(hidden)]
    pub fn is_tested(&self, position: usize, spot: Spot) -> bool {
        self.plan.weight(position, spot) > 0.0
    }

    /// What the test of the constraint at a position counts for: ½ at each end of a cell, and 1 for an instant.
    #[doc(hidden)]
    pub fn weight(&self, position: usize, spot: Spot) -> f64 {
        self.plan.weight(position, spot)
    }

    /// What a unit of violation adds to F in a test of the soft constraint at a position.
    #[doc(hidden)]
    pub fn price(&self, position: usize, spot: Spot) -> f64 {
        self.plan.weight(position, spot) * self.plan.price(&self.list()[position])
    }

    /// The constraints that these initial outputs break in a test that is left out.
    #[doc(hidden)]
    pub fn broken_at_the_start(&self, outputs: &[f64]) -> Vec<&'a Constraint> {
        let (grid, controls, mut tester) = (&self.plan.grid, vec![0.0; self.plan.dimension], self.tester());
        let site = Site::new(grid.start(), grid.start() + grid.step() / 2.0, outputs, &controls);
        let is_broken = |&(constraint, &[excess, tolerance]): &(&Constraint, &[f64; 2])| {
            let is_kept = constraint.beyond(excess) <= tolerance;
            let has_a_first_test = !constraint.span.is_instant() && constraint.span.cells(grid).contains(&0);
            constraint.exempts_the_start() && has_a_first_test && !is_kept
        };
        self.list().iter().zip(tester.excesses_at(&site)).filter(is_broken).map(|pair| pair.0).collect()
    }

    /// The length of a table with an entry for each [`Test::index`].
    #[doc(hidden)]
    pub fn table_length(&self) -> usize {
        2 * self.plan.grid.cells() * self.list().len()
    }

    /// Whether every violation is convex in the shares of a mixture.
    #[doc(hidden)]
    pub fn are_convex(&self) -> bool {
        self.plan.is_convex && self.model.has_affine_outputs()
    }

    /// The model, whose F lacks the penalties.
    #[doc(hidden)]
    pub fn model(&self) -> &'a dyn Outputs {
        self.model
    }

    /// See [`Constrained::with_multiple_shooting`](crate::Constrained::with_multiple_shooting).
    #[doc(hidden)]
    pub fn for_multiple_shooting(&self) -> Option<&'a crate::ContinuousCost> {
        self.plan.for_multiple_shooting.as_ref()
    }

    /// The problem with the hard constraints that use no outputs among its limits.
    #[doc(hidden)]
    pub fn restrict(&self, problem: &Problem) -> Result<Problem, Error> {
        self.plan.grid.check_same(problem.grid())?;
        Error::check_size("controls of the cost", problem.set().dimension(), self.plan.dimension)?;
        let (set, mut limits, mut tester) = (problem.set(), problem.limits().clone(), self.tester());
        // A table for each name, empty until it rules something out; and the position of each constraint and of its table.
        let (mut tables, mut on_controls) = (Vec::<(&str, Vec<bool>)>::new(), Vec::new());
        for (position, constraint) in self.list().iter().enumerate() {
            if constraint.is_hard() && !constraint.uses_outputs {
                let table =
                    tables.iter().position(|table| table.0 == constraint.name).unwrap_or(tables.len());
                if table == tables.len() {
                    tables.push((&constraint.name, Vec::new()));
                }
                on_controls.push((position, table));
            }
        }
        let outputs = vec![0.0; self.plan.outputs];
        for spot in (0..problem.grid().cells()).flat_map(Spot::of) {
            let mut tested = on_controls.iter().filter(|pair| self.is_tested(pair.0, spot)).peekable();
            if tested.peek().is_some() {
                tester.try_each_value(spot, &outputs, set);
            }
            for &(position, table) in tested {
                for value in tester.values_that_break(position, set.count()) {
                    let allowed = &mut tables[table].1;
                    allowed.resize(problem.grid().cells() * set.count(), true);
                    allowed[spot.cell * set.count() + value] = false;
                }
            }
        }
        for (name, allowed) in tables.into_iter().filter(|table| !table.1.is_empty()) {
            limits = limits.with_exclusion(Exclusion::new(name, problem.grid(), allowed));
        }
        problem.with_limits(limits)
    }
}

/// Only `for_derivatives` does a cell with a single value need the shares of the others.
fn for_each_cell(
    course: Course,
    dimension: usize,
    for_derivatives: bool,
    mut visit: impl FnMut(usize, Input) -> Result<(), CostError>,
) -> Result<(), CostError> {
    let mixture = match course {
        Course::Mixed(mixture) => mixture,
        Course::Reals(control) => {
            return control
                .chunks_exact(dimension)
                .enumerate()
                .try_for_each(|(cell, control)| visit(cell, Input::Reals(control)));
        }
    };
    let (set, mut entries) = (mixture.set(), Vec::new());
    for (cells, shares) in mixture.pieces() {
        entries.clear();
        let input = if let (&[(index, _)], false) = (shares, for_derivatives) {
            entries.extend(set[index].iter().map(|&level| f64::from(level)));
            Input::Reals(&entries)
        } else {
            entries.resize(set.count(), 0.0);
            shares.iter().for_each(|&(index, share)| entries[index as usize] += share);
            Input::Shares(set, &entries)
        };
        cells.into_iter().try_for_each(|cell| visit(cell, input))?;
    }
    Ok(())
}
