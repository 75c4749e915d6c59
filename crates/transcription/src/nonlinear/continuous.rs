//! The continuous unknowns, with the integers fixed or relaxed: sequential linear programming in a trust region
//! (Fletcher and Sainz de la Maza, 1989).
//!
//! Each linear program has the cuts of the convex curves, and the tangents of the others within a radius. At its
//! solution, curve j has the defect dⱼ and the multiplier λⱼ. A step is accepted if it lowers the merit function
//!
//! ```text
//! objective + Σ |λⱼ·dⱼ|
//! ```

use tvp_milp::{Column, Outcome, Program, Request, Status, shared::reduced_costs};

use super::{
    approximation::{Approximated, Approximation},
    tuning::{ACCEPTANCE, MOST_RESTORING_STEPS, MOST_STEPS, RADIUS_OF_RESTORATION, RESIZING},
};
use crate::{affine::Affine, solve::Task};

/// A defect below this fraction of its column is rounding.
const NO_DEFECT: f64 = 1e-9;

pub struct ContinuousProblem<'a> {
    task: &'a Task<'a>,
    approximation: &'a mut Approximation,
    /// The columns of the linear rows, without integers.
    columns: Vec<Column>,
}

/// The solution of one linear program.
pub struct Iterate {
    pub values: Vec<f64>,
    pub objective: f64,
    /// For each curve, the derivative of the objective by its value.
    multipliers: Vec<f64>,
    defects: Vec<f64>,
}

impl Iterate {
    fn errors(&self) -> impl Iterator<Item = f64> {
        self.multipliers.iter().zip(&self.defects).map(|(multiplier, defect)| (multiplier * defect).abs())
    }

    pub fn merit(&self) -> f64 {
        self.objective + self.errors().sum::<f64>()
    }
}

impl<'a> ContinuousProblem<'a> {
    /// With the integers at their `fixed` values, or else relaxed.
    pub fn new(task: &'a Task<'a>, approximation: &'a mut Approximation, fixed: Option<&[f64]>) -> Self {
        let mut columns = approximation.linear.columns().to_vec();
        for (k, column) in columns.iter_mut().enumerate().filter(|pair| pair.1.is_integer) {
            fixed.inspect(|values| column.fix(values[k].round()));
            column.is_integer = false;
        }
        Self { task, approximation, columns }
    }

    /// From the approximation's points, until a step gains less than the fraction `accuracy`. The approximation ends at
    /// the result. `None` if no linear program has a solution.
    pub fn minimise(&mut self, accuracy: f64) -> Option<Iterate> {
        let were_linearised: Vec<bool> =
            self.approximation.curves.iter().map(|own| own.is_linearised).collect();
        let (mut current, mut radius) = (None::<Iterate>, f64::INFINITY);
        for _ in 0..MOST_STEPS {
            let trial = match self.step(radius) {
                Ok(trial) => trial,
                Err(Status::Unbounded) if radius.is_infinite() => {
                    radius = 1.0;
                    continue;
                }
                Err(_) => break,
            };
            let tolerance = accuracy * self.task.size_of(trial.objective);
            let predicted =
                current.as_ref().map_or(f64::INFINITY, |current| current.merit() - trial.objective);
            let of_tangents =
                trial.errors().zip(&self.approximation.curves).filter(|pair| pair.1.is_linearised);
            let error: f64 = of_tangents.map(|pair| pair.0).sum();
            if error > (1.0 - ACCEPTANCE) * predicted {
                radius = self.length_of_step(&trial.values).min(radius) / 2.0;
            }
            let has_changed = self.linearise_what_leaves_its_cuts(&trial);
            let is_exact = self.approximation.is_outer() && trial.merit() - trial.objective <= tolerance;
            self.approximation.add_tangents(&trial.values);
            if has_changed || current.as_ref().is_none_or(|current| trial.merit() < current.merit()) {
                self.approximation.move_to(&trial.values);
                // The merit of such a trial has missed what its curves were doing.
                current = Some(trial).filter(|_| !has_changed);
            }
            if !has_changed && (predicted <= tolerance || is_exact) {
                break;
            }
        }
        // Only a curve that is pushed away from its tangents needs to stay linearised, and so to spoil the bound.
        for (k, own) in
            self.approximation.curves.iter_mut().enumerate().filter(|pair| !were_linearised[pair.0])
        {
            own.is_linearised &= current.as_ref().is_none_or(|last| {
                let gain = -last.multipliers[k]
                    * own.curve.curvature()
                    * last.values[own.curve.column].abs().max(1.0);
                gain > NO_DEFECT * self.task.size_of(last.objective)
            });
        }
        current
    }

    /// Newton steps on the curves' equations, until `is_feasible` accepts the values or no defect is left.
    pub fn restore(&mut self, mut current: Iterate, mut is_feasible: impl FnMut(&[f64]) -> bool) -> Iterate {
        if is_feasible(&current.values) {
            return current;
        }
        let were_linearised: Vec<bool> = self
            .approximation
            .curves
            .iter_mut()
            .map(|own| std::mem::replace(&mut own.is_linearised, true))
            .collect();
        let mut radius = RADIUS_OF_RESTORATION;
        for _ in 0..MOST_RESTORING_STEPS {
            match self.step(radius) {
                Ok(next) => (current, radius) = (next, radius / RESIZING),
                Err(Status::Infeasible) if radius < 1.0 => {
                    radius *= RESIZING;
                    continue;
                }
                Err(_) => break,
            }
            self.approximation.move_to(&current.values);
            let mut curves = self.approximation.curves.iter().zip(&current.defects);
            if is_feasible(&current.values)
                || curves.all(|(own, defect)| is_rounding(*defect, current.values[own.curve.column]))
            {
                break;
            }
        }
        self.approximation
            .curves
            .iter_mut()
            .zip(were_linearised)
            .for_each(|(own, was)| own.is_linearised = was);
        current
    }

    /// Solves one linear program. The radius is a fraction of each argument's scale.
    fn step(&self, radius: f64) -> Result<Iterate, Status> {
        let mut program = self.approximation.linear.clone();
        program.columns_mut().copy_from_slice(&self.columns);
        let rows: Vec<Vec<usize>> =
            self.approximation.curves.iter().map(|own| add_rows(&mut program, own, radius)).collect();
        let mut request = Request::new();
        (request.wants_duals, request.monitor) = (true, &self.task.stop_only);
        match self.task.engine.solve(&program, &request) {
            Ok(Outcome { values: Some(values), duals: Some(duals), .. }) => Ok(Iterate {
                objective: program.objective(&values),
                multipliers: self.multipliers(&program, &rows, &duals),
                defects: self.approximation.curves.iter().map(|own| own.curve.defect(&values)).collect(),
                values,
            }),
            outcome => Err(outcome.map_or(Status::WorkLimit, |outcome| outcome.status)),
        }
    }

    /// The duals of each curve's rows, and that of its column's bounds, which act as a flat tangent does.
    fn multipliers(&self, program: &Program, rows: &[Vec<usize>], duals: &[f64]) -> Vec<f64> {
        let reduced_costs = reduced_costs(program, duals);
        let of_curve = |(own, rows): (&Approximated, &Vec<usize>)| {
            reduced_costs[own.curve.column] + rows.iter().map(|&row| duals[row]).sum::<f64>()
        };
        self.approximation.curves.iter().zip(rows).map(of_curve).collect()
    }

    fn length_of_step(&self, values: &[f64]) -> f64 {
        let linearised = self.approximation.curves.iter().filter(|own| own.is_linearised);
        let lengths = linearised.flat_map(|Approximated { curve, point, .. }| {
            let arguments = curve.arguments.iter().enumerate();
            arguments
                .map(|(k, argument)| curve.step(*point, k).value(values).abs() / argument.scale(point[k]))
        });
        lengths.filter(|length| length.is_finite()).fold(0.0, f64::max)
    }

    /// A concave gain in a rate is relaxed to an inequality. Where the program leaves that slack, as to keep a store
    /// from overflowing, the curve becomes an equation. Returns whether any has.
    fn linearise_what_leaves_its_cuts(&mut self, trial: &Iterate) -> bool {
        let mut has_changed = false;
        for (own, &defect) in
            self.approximation.curves.iter_mut().zip(&trial.defects).filter(|pair| !pair.0.is_linearised)
        {
            let has_left = defect * own.curve.curvature() < 0.0
                && !is_rounding(1e-3 * defect, trial.values[own.curve.column]);
            own.is_linearised = has_left && own.curve.is_pushed_from_its_tangents();
            has_changed |= own.is_linearised;
        }
        has_changed
    }
}

fn is_rounding(defect: f64, value: f64) -> bool {
    defect.abs() <= NO_DEFECT * value.abs().max(1.0)
}

/// Adds a curve's rows and its trust region. Returns the former.
fn add_rows(program: &mut Program, own: &Approximated, radius: f64) -> Vec<usize> {
    let Approximated { curve, point, .. } = own;
    if let Some((function, _)) = curve.function.zip(curve.on.filter(|&on| program.columns()[on].upper == 0.0))
    {
        program.columns_mut()[curve.column].fix(function.value(curve.arguments[0].function.constant));
        return Vec::new();
    }
    for (k, argument) in curve.arguments.iter().enumerate().filter(|_| own.is_linearised) {
        let reach = if radius.is_finite() { radius * argument.scale(point[k]) } else { radius };
        // A step stays where the function is defined.
        let [low, high] = curve
            .function
            .filter(|_| curve.on.is_none())
            .map_or(crate::builder::FREE, |function| function.domain());
        let (lower, upper) = ((-reach).max(low - point[k]), reach.min(high - point[k]));
        if lower.is_finite() || upper.is_finite() {
            let Affine { constant, terms } = curve.step(*point, k);
            program.add_row(terms, lower.min(upper) - constant, upper - constant);
        }
    }
    own.add_rows(program)
}
