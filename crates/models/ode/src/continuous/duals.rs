//! The derivatives of a [`ContinuousModel`], from hyper-dual numbers (Fike and Alonso, 2011).

use std::sync::Arc;

use nalgebra::Const;
use tvp::shared::Lanes;

use super::model::{ContinuousModel, Opened};
use crate::{
    Model, ModelConstraints, Scalar,
    scalar::{DIRECTIONS, HyperDual},
    sensitivities::{Arguments, Evaluator, Function, Order, SmoothModel, Sparsity},
    smoothed::Smoothed,
};

/// What a typical model takes for each entry of a point, and how many times that an evaluation with [`HyperDual`] takes.
const OPERATIONS_PER_ENTRY: f64 = 15.0;
const OPERATIONS_OF_A_HYPER_DUAL: f64 = 10.0;

pub(super) struct ByDualNumbers<M> {
    open: Arc<Opened<M>>,
    constraints: usize,
}

/// One lane of the [`Arguments`].
#[derive(Clone, Copy)]
struct Lane<'a> {
    function: Function,
    at: &'a Arguments<'a>,
    lane: usize,
}

impl<M: ContinuousModel> ByDualNumbers<M> {
    pub fn new(open: Arc<Opened<M>>) -> Self {
        Self { constraints: open.model.constraints().len(), open }
    }

    /// The outputs of a function of the open model.
    fn call<S: Scalar>(&self, function: Function, time: f64, state: &[S], integers: &[S]) -> Vec<S> {
        let (open, zero) = (&*self.open, S::from(0.0));
        match function {
            Function::Terminal => vec![Model::terminal_cost(open, state)],
            Function::Constraints => {
                let mut sides = vec![[zero; 2]; self.constraints];
                open.sides(time, state, integers, &mut sides);
                sides.into_iter().map(|[left, right]| left - right).collect()
            }
            _ => {
                let mut rates = vec![zero; state.len()];
                open.rate(time, state, integers, &mut rates);
                rates.truncate(open.model.states());
                rates.push(open.running_cost(time, state, integers));
                rates
            }
        }
    }

    /// The outputs of a function in one lane. `entry` makes a number of each entry of the point.
    fn call_in<S: Scalar>(&self, Lane { function, at, lane }: Lane, entry: impl Fn(usize) -> S) -> Vec<S> {
        let state: Vec<S> = (0..at.point.len()).map(entry).chain([at.grid_end.into()]).collect();
        let integers: Vec<S> = at.integers.iter().map(|integer| integer[lane].into()).collect();
        self.call(function, tvp::just_inside(at.time[lane], at.step_middle[lane]), &state, &integers)
    }

    /// The same with the kinks rounded off.
    fn call_smoothed<S: Scalar>(&self, lane: Lane, entry: impl Fn(usize) -> S) -> Vec<S> {
        let smoothed =
            |k: usize| Smoothed { number: entry(k), width: lane.at.smoothing.get(k).copied().unwrap_or(0.0) };
        self.call_in(lane, smoothed).into_iter().map(|output| output.number).collect()
    }

    /// The outputs with their derivatives by two blocks of the point's entries, which start at these.
    fn block(&self, lane: Lane, [first_row, first_column]: [usize; 2]) -> Vec<HyperDual> {
        let seeded = |k: usize| {
            let mut number = HyperDual::from(lane.at.point[k][lane.lane]);
            if (first_row..first_row + DIRECTIONS).contains(&k) {
                number = number.derivative1(k - first_row);
            }
            if (first_column..first_column + DIRECTIONS).contains(&k) {
                number = number.derivative2(k - first_column);
            }
            number
        };
        self.call_smoothed(lane, seeded)
    }

    fn write_values(&self, lane: Lane, results: &mut [Lanes]) {
        let entry = |k: usize| lane.at.point[k][lane.lane];
        let values = if lane.at.smoothing.is_empty() {
            self.call_in(lane, entry)
        } else {
            self.call_smoothed(lane, entry)
        };
        results.iter_mut().zip(values).for_each(|(result, value)| result[lane.lane] = value);
    }

    fn write_jacobian(&self, lane: Lane, results: &mut [Lanes]) {
        let entries = lane.at.point.len();
        for first in (0..entries).step_by(DIRECTIONS) {
            let outputs = self.block(lane, [first, entries]);
            let (values, jacobian) = results.split_at_mut(outputs.len());
            for ((output, value), row) in outputs.iter().zip(values).zip(jacobian.chunks_exact_mut(entries)) {
                value[lane.lane] = output.re;
                let slopes = output.eps1.unwrap_generic(Const, Const);
                row[first..].iter_mut().zip(&slopes).for_each(|(entry, &slope)| entry[lane.lane] = slope);
            }
        }
    }

    fn write_hessian(&self, lane: Lane, results: &mut [Lanes]) {
        let entries = lane.at.point.len();
        for first_row in (0..entries).step_by(DIRECTIONS) {
            for first_column in (0..=first_row).step_by(DIRECTIONS) {
                // An output without a weight may be undefined here.
                let weighted = self.block(lane, [first_row, first_column]).into_iter().zip(lane.at.weights);
                let weighted = weighted.filter(|(_, weight)| weight[lane.lane] != 0.0);
                let sum: HyperDual = weighted.map(|(output, weight)| output * weight[lane.lane]).sum();
                let block = sum.eps1eps2.unwrap_generic(Const, Const);
                for row in first_row..entries.min(first_row + DIRECTIONS) {
                    for column in first_column..(row + 1).min(first_column + DIRECTIONS) {
                        results[row * (row + 1) / 2 + column][lane.lane] =
                            block[(row - first_row, column - first_column)];
                    }
                }
            }
        }
    }

    /// The initial state, with its slopes by the parameters if `results` has room for those.
    fn write_initial(&self, Lane { at, lane, .. }: Lane, results: &mut [Lanes]) {
        /// Near the cube root of the rounding error, which balances it with that of the formula.
        const RELATIVE_STEP: f64 = 1e-5;
        let (states, count) = (self.open.model.states(), self.open.parameters);
        let parameters: Vec<f64> = at.point[states..][..count].iter().map(|entry| entry[lane]).collect();
        let initial = |parameters: &[f64]| {
            let mut state = vec![0.0; states];
            self.open.model.initial(parameters, &mut state);
            state
        };
        let (values, jacobian) = results.split_at_mut(states + 1);
        values
            .iter_mut()
            .zip(initial(&parameters).into_iter().chain([0.0]))
            .for_each(|(to, from)| to[lane] = from);
        for (k, parameter) in
            parameters.iter().enumerate().filter(|_| !jacobian.is_empty()).collect::<Vec<_>>()
        {
            let step = RELATIVE_STEP * parameter.abs().max(1.0);
            let [above, below] = [parameter + step, parameter - step];
            let [upper, lower] = [above, below]
                .map(|moved| initial(&[&parameters[..k], &[moved], &parameters[k + 1..]].concat()));
            for state in 0..states {
                jacobian[state * count + k][lane] = (upper[state] - lower[state]) / (above - below);
            }
        }
    }
}

impl<M: ContinuousModel> SmoothModel for ByDualNumbers<M> {
    fn point_length(&self) -> usize {
        self.open.initial().len() - 1
    }

    /// Nothing is known to be 0.
    fn sparsity(&self, function: Function) -> Option<Sparsity> {
        let (states, entries) = (self.open.model.states(), self.point_length());
        let all = |rows: usize, columns: std::ops::Range<usize>| {
            (0..rows).flat_map(|row| columns.clone().map(move |column| (row, column))).collect()
        };
        let outputs = match function {
            Function::Initial => {
                let jacobian = all(states, states..states + self.open.parameters);
                return Some(Sparsity { outputs: states + 1, jacobian, ..Sparsity::default() });
            }
            Function::Rates => states + 1,
            Function::Reset(_) => return None,
            Function::Terminal => 1,
            Function::Constraints => self.constraints,
        };
        let (plain, blocks) = (OPERATIONS_PER_ENTRY * entries as f64, entries.div_ceil(DIRECTIONS));
        let evaluations =
            [1.0 / OPERATIONS_OF_A_HYPER_DUAL, blocks as f64, (blocks * (blocks + 1) / 2) as f64];
        Some(Sparsity {
            outputs,
            jacobian: all(outputs, 0..entries),
            hessian: (0..entries).flat_map(|row| (0..=row).map(move |column| (row, column))).collect(),
            operations: evaluations.map(|count| count * OPERATIONS_OF_A_HYPER_DUAL * plain),
        })
    }

    fn evaluator(&self) -> Box<Evaluator<'_>> {
        Box::new(|function, order, at, results| {
            for lane in (0..at.count).map(|lane| Lane { function, at, lane }) {
                match (function, order) {
                    (Function::Initial, _) => self.write_initial(lane, results),
                    (_, Order::Values) => self.write_values(lane, results),
                    (_, Order::Jacobian) => self.write_jacobian(lane, results),
                    (_, Order::Hessian) => self.write_hessian(lane, results),
                }
            }
        })
    }
}
