//! The primal-dual interior-point method.
//!
//! It minimises the smoothed F − μ·Σ ln(share), and lowers μ and the smoothing whenever it is near that
//! minimum. A step is taken with feedback on the state, so that unstable models stay near their trajectory.

mod tuning;

pub(crate) use tuning::Accuracy;
use tuning::*;
use tvp::{Problem, Tangent};
use tvp_shooting::shared::rules::{BARRIER_DECAY, InertiaCorrection, ROUNDING, safeguarded};

use crate::{
    Error,
    cell_model::CellModel,
    error::if_finite,
    pricing::{Pricing, Terms},
    ranges::ranges,
    riccati::Riccati,
    tangent::{promised_gain, tangent},
    trajectory::{Model, Place, Trajectory},
    vector::{add_multiple, row, row_mut, spread},
};

pub(crate) struct InteriorPoint<'a, 'b> {
    problem: &'a Problem,
    model: &'a mut Model<'b>,
    pub trajectory: Trajectory,
    /// Where each cell ends beside the next state. They are 0, except after a start that diverges, and
    /// just after the smoothing of a rate has narrowed.
    defects: Vec<f64>,
    /// Of each share's bound at 0.
    multipliers: Vec<f64>,
    /// μ.
    barrier: f64,
    /// Added to each share's curvature where the problem is not convex.
    inertia_correction: f64,
    /// How far each state moves.
    ranges: Vec<f64>,
    /// Empty for a model without kinks.
    pub smoothing: Vec<f64>,
    /// That of the step before. Just after it narrows, its curvature predicts the new minimum better.
    last_smoothing: Vec<f64>,
    /// Of the latest backward pass: the costates, each cell's policy, and the sum of what the values differ by.
    costates: Vec<f64>,
    policies: Vec<f64>,
    scale: f64,
    first_scale: f64,
    pub iterations: usize,
}

impl<'a, 'b> InteriorPoint<'a, 'b> {
    /// Starts from these shares and states, which need not fit together. A share of 0 stays 0.
    pub fn new(
        problem: &'a Problem,
        model: &'a mut Model<'b>,
        trajectory: Trajectory,
    ) -> Result<Self, Error> {
        let (cells, states, values) = (model.cells, model.states, model.values());
        let ranges = ranges(model, &trajectory)?;
        let mut method = Self {
            problem,
            model,
            trajectory,
            defects: Vec::new(),
            multipliers: Vec::new(),
            barrier: 0.0,
            inertia_correction: 0.0,
            smoothing: ranges.iter().map(|range| WIDEST * range).collect(),
            last_smoothing: Vec::new(),
            ranges,
            costates: vec![0.0; (cells + 1) * states],
            policies: vec![0.0; cells * (states + 1) * values],
            scale: 0.0,
            first_scale: 0.0,
            iterations: 0,
        };
        let exact = method.model.reevaluate(&method.trajectory, &[])?;
        // A model may be undefined where the smoothing takes it.
        let smoothed = loop {
            match if_finite(method.model.reevaluate(&method.trajectory, &method.smoothing))? {
                Some(smoothed) => break smoothed,
                None if method.can_narrow() => {
                    method.smoothing.iter_mut().for_each(|width| *width /= NARROWING)
                }
                None => break exact.clone(),
            }
        };
        if smoothed == exact {
            method.smoothing.clear();
        }
        (method.trajectory.costs, method.defects) = smoothed;
        method.last_smoothing.clone_from(&method.smoothing);
        method.model.fit_constraints(&method.trajectory, 0.0)?;
        method.start_barrier()?;
        if let Some(elastic) = method.model.elastic().filter(|_| method.barrier > 0.0) {
            elastic.reset();
            method.follow_barrier()?;
        }
        Ok(method)
    }

    /// Sets μ to what the values typically differ by in a cell.
    fn start_barrier(&mut self) -> Result<(), Error> {
        // Over an unstable model, the exact costates may overflow. A cell's own cost must then do.
        let first =
            match if_finite(tangent(self.problem, self.model, &self.trajectory, &self.smoothing, None))? {
                Some(exact) => exact,
                None => tangent(
                    self.problem,
                    self.model,
                    &self.trajectory,
                    &self.smoothing,
                    Some(&self.costates),
                )?,
            };
        let cells = first.prices.chunks_exact(self.model.values());
        let mut spreads: Vec<f64> =
            cells.map(|prices| spread(prices.iter().copied())).filter(|&spread| spread > 0.0).collect();
        spreads.sort_by(f64::total_cmp);
        let mut typical = spreads.get(spreads.len() / 2).copied().unwrap_or(0.0);
        // Along a start that holds an unstable model, a barrier as large as the costates would let go of it.
        let of_costs = spread(self.trajectory.costs.iter().copied());
        if of_costs > 0.0 && self.defects.iter().any(|&defect| defect != 0.0) {
            typical = typical.min(of_costs);
        }
        self.barrier = FIRST_BARRIER * typical / self.model.values() as f64;
        self.first_scale = typical * self.model.cells as f64;
        let multiplier = |&share: &f64| if share > 0.0 { self.barrier / share } else { 0.0 };
        self.multipliers = self.trajectory.shares.iter().map(multiplier).collect();
        self.costates = first.costates;
        Ok(())
    }

    /// Gives the constraints' terms the present barrier and smoothing.
    fn follow_barrier(&mut self) -> Result<(), Error> {
        let Some(elastic) = self.model.elastic() else { return Ok(()) };
        elastic.barrier = self.barrier;
        self.trajectory.costs = self.model.reevaluate(&self.trajectory, &self.smoothing)?.0;
        Ok(self.model.fit_constraints(&self.trajectory, 0.0)?)
    }

    /// Replaces the constraints' terms by those of the Lagrangian, and returns its multipliers.
    pub fn fix_multipliers(&mut self) -> Result<Vec<f64>, Error> {
        let multipliers = self.model.elastic().map(|elastic| elastic.multipliers()).unwrap_or_default();
        if let Some(pricing) = &mut self.model.pricing {
            pricing.terms = Terms::Multipliers(multipliers.clone());
            self.trajectory.costs = self.model.reevaluate(&self.trajectory, &self.smoothing)?.0;
        }
        Ok(multipliers)
    }

    /// Returns whether it converged.
    pub fn minimise(&mut self, most_iterations: usize, accuracy: Accuracy) -> Result<bool, Error> {
        if self.barrier == 0.0 {
            return Ok(true);
        }
        let (mut smoothing_error, mut gain_at_end) = (self.smoothing_error()?, f64::INFINITY);
        let bounds =
            self.trajectory.shares.len() + 2 * self.model.elastic().map_or(0, |elastic| elastic.tests());
        while self.iterations < most_iterations {
            self.iterations += 1;
            let Some(gain) = self.corrected_backward()? else { return Ok(false) };
            let length = self.line_search(gain)?;
            self.last_smoothing.clone_from(&self.smoothing);
            let slack = self.barrier * bounds as f64;
            let tolerance = accuracy.tolerance * self.scale;
            // Constraints that are not convex call for so large an inertia correction that a small gain says little.
            let correction = if self.model.pricing.is_some() {
                CORRECTION_PER_BARRIER * self.inertia_correction
            } else {
                0.0
            };
            let trust = self.barrier / (self.barrier + correction);
            if length > 0.0 && gain > NEAR * (trust * (slack + smoothing_error)).max(tolerance) {
                continue;
            }
            smoothing_error = self.smoothing_error()?;
            if slack + smoothing_error <= tolerance {
                // The costates at a kink or a bound are only as good as the last step is short.
                let is_smooth = self.smoothing.is_empty()
                    && self.inertia_correction == 0.0
                    && self.model.pricing.is_none();
                if is_smooth
                    || length == 0.0
                    || gain <= accuracy.last_gain * tolerance
                    || (gain >= gain_at_end && self.inertia_correction == 0.0)
                {
                    return Ok(gain <= tolerance);
                }
                gain_at_end = gain;
                continue;
            }
            if smoothing_error > BALANCE * slack && self.can_narrow() {
                self.smoothing.iter_mut().for_each(|width| *width /= NARROWING);
                (self.trajectory.costs, self.defects) =
                    self.model.reevaluate(&self.trajectory, &self.smoothing)?;
            }
            if slack > BALANCE * smoothing_error {
                self.barrier /= BARRIER_DECAY;
            }
            self.follow_barrier()?;
            smoothing_error /= NARROWING;
        }
        Ok(false)
    }

    fn can_narrow(&self) -> bool {
        self.smoothing.first().is_some_and(|&width| width > NARROWEST * self.ranges[0])
    }

    /// About what the smoothing changes in F.
    fn smoothing_error(&mut self) -> Result<f64, Error> {
        if !self.can_narrow() {
            return Ok(0.0);
        }
        let Some((costs, defects)) = if_finite(self.model.reevaluate(&self.trajectory, &[]))? else {
            return Ok(0.0);
        };
        let in_costs =
            costs.iter().zip(&self.trajectory.costs).map(|(exact, smoothed)| (exact - smoothed).abs());
        let moves = defects.iter().zip(&self.defects).zip(&self.costates[self.model.states..]);
        Ok(in_costs
            .chain(moves.map(|((exact, smoothed), costate)| (costate * (exact - smoothed)).abs()))
            .sum())
    }

    /// A backward pass with the least inertia correction that gives it a minimum. Returns the gain that it predicts.
    fn corrected_backward(&mut self) -> Result<Option<f64>, Error> {
        for correction in InertiaCorrection(self.inertia_correction).candidates(self.barrier) {
            self.inertia_correction = correction.0;
            if let Some(gain) = if_finite(self.backward())?.flatten() {
                return Ok(Some(gain));
            }
        }
        Ok(None)
    }

    fn backward(&mut self) -> Result<Option<f64>, Error> {
        let (states, values) = (self.model.states, self.model.values());
        let (mut cell_model, mut riccati) =
            (CellModel::new(self.model), Riccati::new(states, self.model.is_convex()));
        let (mut gradient, mut nudges, mut next) = (vec![0.0; values], vec![0.0; states], vec![0.0; states]);
        let (mut gain, mut scale, mut switching) = (0.0, 0.0, 0.0);
        for cell in (0..self.model.cells).rev() {
            self.model.check_stop(cell)?;
            let place = self.trajectory.place(cell, &self.smoothing);
            for ((mobility, &share), multiplier) in
                cell_model.mobility.iter_mut().zip(place.shares).zip(row(&self.multipliers, values, cell))
            {
                *mobility =
                    if share > 0.0 { share / (multiplier + self.inertia_correction * share) } else { 0.0 };
            }
            for (k, nudge) in nudges.iter_mut().enumerate() {
                let within_kink =
                    self.smoothing.get(k).map_or(f64::INFINITY, |width| NUDGE_PER_WIDTH * width);
                *nudge = (NUDGE_PER_RANGE * self.ranges[k])
                    .min(within_kink)
                    .max(LEAST_NUDGE * place.state[k].abs());
            }
            if let Some(Pricing { tester, terms: Terms::Elastic(elastic), .. }) = &mut self.model.pricing {
                next.copy_from_slice(self.trajectory.state(cell + 1));
                elastic.add_to_remaining(
                    tester,
                    cell,
                    &mut next,
                    &nudges,
                    [&mut riccati.costate, &mut riccati.curvature],
                );
            }
            riccati.shift(row(&self.defects, states, cell));
            cell_model.linearise(self.model, place, &riccati.costate)?;
            let earlier = Place { smoothing: &self.last_smoothing, ..place };
            cell_model.curve(
                self.model,
                earlier,
                self.last_smoothing == self.smoothing,
                &riccati.costate,
                &nudges,
            )?;
            for ((gradient, slope), &share) in
                gradient.iter_mut().zip(&cell_model.slopes.by_share).zip(place.shares)
            {
                *gradient = if share > 0.0 { slope - self.barrier / share } else { 0.0 };
            }
            let moves = cell_model.moves.iter().enumerate();
            switching +=
                moves.map(|(k, size)| riccati.curvature[k * states + k].abs() * size * size).sum::<f64>();
            let policy = row_mut(&mut self.policies, (states + 1) * values, cell);
            let Some(own_gain) = riccati.retreat(&cell_model, &gradient, policy) else { return Ok(None) };
            row_mut(&mut self.costates, states, cell).copy_from_slice(&riccati.costate);
            gain += own_gain;
            let with_share = cell_model.slopes.by_share.iter().zip(place.shares).filter(|pair| *pair.1 > 0.0);
            scale += spread(with_share.map(|pair| *pair.0));
        }
        // Where constraints are all that matters, the curvature fades with the barrier.
        let most = if self.model.pricing.is_some() { f64::INFINITY } else { SHARE_OF_SWITCHING * switching };
        self.scale = scale.max((SHARE_OF_FIRST_SCALE * self.first_scale).min(most));
        Ok(Some(gain))
    }

    /// Takes the longest step that gains enough, and returns its length; 0 if there is none.
    fn line_search(&mut self, gain: f64) -> Result<f64, Error> {
        let rounding = ROUNDING * self.trajectory.costs.iter().map(|cost| cost.abs()).sum::<f64>();
        let mut trial = self.trajectory.clone();
        // Closing the defects has a price, which is no fault of the step.
        let has_defects = self.defects.iter().any(|&defect| defect != 0.0);
        let price_of_defects =
            if has_defects { if_finite(self.roll_out(0.0, 1.0, &mut trial))? } else { Some(0.0) };
        let mut length = 1.0;
        while length >= SHORTEST_STEP {
            // Where closing them at once diverges, any step that narrows them will do.
            let closed = if price_of_defects.is_some() { 1.0 } else { length };
            let most = price_of_defects
                .map_or(f64::INFINITY, |price| price + rounding - SUFFICIENT_GAIN * length * gain);
            if if_finite(self.roll_out(length, closed, &mut trial))?.is_some_and(|change| change <= most) {
                self.step_multipliers(length, &trial.shares);
                self.defects.iter_mut().for_each(|defect| *defect *= 1.0 - closed);
                self.trajectory = trial;
                self.model.fit_constraints(&self.trajectory, length)?;
                return Ok(length);
            }
            length /= 2.0;
        }
        Ok(0.0)
    }

    fn step_multipliers(&mut self, length: f64, new_shares: &[f64]) {
        let shares = self.trajectory.shares.iter().zip(new_shares);
        for (multiplier, (&old, &new)) in
            self.multipliers.iter_mut().zip(shares).filter(|pair| *pair.1.0 > 0.0)
        {
            let stepped =
                *multiplier + length * (self.barrier / old - *multiplier) - *multiplier * (new - old) / old;
            *multiplier = safeguarded(stepped.max(LEAST_KEPT * *multiplier), self.barrier / new);
        }
    }

    /// Follows the policies for a step of this length that closes this share of the defects. Returns the change of the barrier problem's objective.
    fn roll_out(&mut self, length: f64, closed: f64, trial: &mut Trajectory) -> Result<f64, Error> {
        let (states, values, mut change) = (self.model.states, self.model.values(), 0.0);
        for cell in 0..self.model.cells {
            self.model.check_stop(cell)?;
            let (old, policy) = (
                self.trajectory.place(cell, &self.smoothing),
                row(&self.policies, (states + 1) * values, cell),
            );
            let (state, next) = trial.states[cell * states..][..2 * states].split_at_mut(states);
            let shares = row_mut(&mut trial.shares, values, cell);
            shares.copy_from_slice(old.shares);
            add_multiple(shares, length, row(policy, values, states));
            (0..states).for_each(|k| add_multiple(shares, state[k] - old.state[k], row(policy, values, k)));
            // Each cell keeps to its own bounds, so that no single cell shortens the step of all.
            shares.iter_mut().zip(old.shares).for_each(|(new, old)| *new = new.max(LEAST_KEPT * old));
            let total: f64 = shares.iter().sum();
            shares.iter_mut().for_each(|share| *share /= total);
            trial.costs[cell] = self.model.advance(Place { state, shares, ..old }, next)?;
            add_multiple(next, closed - 1.0, row(&self.defects, states, cell));
            let growth =
                shares.iter().zip(old.shares).filter(|pair| *pair.1 > 0.0).map(|(new, old)| (new / old).ln());
            change += trial.costs[cell] - self.trajectory.costs[cell] - self.barrier * growth.sum::<f64>();
        }
        Ok(change)
    }

    /// The tangent at the present trajectory: a bound where that is possible and sound.
    pub fn tangent(&mut self) -> Result<Tangent, Error> {
        /// Exact costates that promise more than this share of the scale have amplified their errors.
        const MOST_PROMISED: f64 = 0.01;
        let (problem, values) = (self.problem, self.model.values());
        if self.model.is_convex()
            && let Some(exact) =
                if_finite(tangent(problem, self.model, &self.trajectory, &self.smoothing, None))?
            && promised_gain(&exact, &self.trajectory.shares, values) <= MOST_PROMISED * self.scale
        {
            return Ok(exact);
        }
        tangent(problem, self.model, &self.trajectory, &self.smoothing, Some(&self.costates))
    }
}
