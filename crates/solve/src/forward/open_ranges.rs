//! The forward search needs a finite range for each control. An open one is cut off, and widened for as long as the
//! solution lies at the cut or breaks a constraint.

use tvp::{Continuous, Unknown};
use tvp_symbolic::shared::Model;
use tvp_trust_region::{Solution, Status};

use super::Run;
use crate::Error;

/// A range is at first cut off at this many times the largest number that the model has, since its controls rarely go far beyond.
const FIRST_REACH: f64 = 10.0;
const WIDENING: f64 = 100.0;
/// After that many attempts, a control lies 10⁹ times further out than that number, which no model means.
const ATTEMPTS: usize = 5;
/// A value this far towards a cut is held by it. An interior-point method stops a little short of a bound.
const NEAR_THE_CUT: f64 = 0.9;

pub fn is_open(range: &Unknown) -> bool {
    !(range.max() - range.min()).is_finite()
}

pub fn solve(run: &Run, model: &Model, mut values: Continuous) -> Result<Solution, Error> {
    let ranges = &model.unknowns.controls;
    let largest = model.expressions.largest_number();
    let size = |(range, own): (&Unknown, &Vec<f64>)| {
        let known = own.iter().copied().chain([range.min(), range.max()]).filter(|number| number.is_finite());
        FIRST_REACH * known.fold(largest.max(1.0), |size: f64, number| size.max(number.abs()))
    };
    let (mut reaches, mut finite) =
        (Vec::from_iter(ranges.iter().zip(&values.controls).map(size)), model.clone());
    let mut attempt = 1;
    loop {
        for ((own, range), reach) in finite.unknowns.controls.iter_mut().zip(ranges).zip(&reaches) {
            *own = Unknown::new(range.min().max(-reach), range.max().min(*reach))?
                .with_guess(range.guess().clamp(-reach, *reach))?;
        }
        let mut solution = run.solve_holding(&finite, &values)?;
        let at_the_cut = |k: usize| {
            let mut own = solution.continuous.controls[k].iter().copied();
            own.find(|&value| value.abs() > NEAR_THE_CUT * reaches[k] && is_open(&ranges[k]))
        };
        let held: Vec<(usize, f64)> = (0..ranges.len()).filter_map(|k| Some((k, at_the_cut(k)?))).collect();
        match (solution.status, held.first()) {
            (Status::Converged, Some(&(k, value))) if attempt == ATTEMPTS => {
                return Err(Error::unbounded(Some((&model.names.continuous_controls[k], value > 0.0))));
            }
            (Status::Converged, Some(_)) => held.iter().for_each(|&(k, _)| reaches[k] *= WIDENING),
            // A proof holds only within the cuts.
            (Status::BreaksConstraints | Status::Infeasible, _)
                if attempt < ATTEMPTS && solution.stopped.is_none() =>
            {
                reaches.iter_mut().for_each(|reach| *reach *= WIDENING)
            }
            (Status::Infeasible, _) => {
                solution.status = Status::BreaksConstraints;
                return Ok(solution);
            }
            _ => return Ok(solution),
        }
        (values, attempt) = (solution.continuous, attempt + 1);
    }
}
