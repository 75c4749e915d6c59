//! The present point of the method with its duals, and how it starts.

use tvp::CostError;

use super::{
    evaluation::Evaluator,
    filter::Merit,
    newton::KktSystem,
    pair::Pair,
    rules::{BARRIER_DECAY, InertiaCorrection, central_slacks},
    scales::Scales,
    stage::Stage,
    tuning::*,
};
use crate::{
    discretisation::Discretisation,
    error::{Error, Stop},
    trajectory::{Mode, Trajectory},
    vector::row,
};

pub(super) struct Iterate<'a> {
    pub discretisation: &'a Discretisation<'a>,
    pub evaluator: Evaluator<'a>,
    pub stages: Vec<Stage<'a>>,
    pub system: KktSystem,
    pub scales: Scales,
    pub merit: Merit,
    /// μ, in units of the cost, and the number of bounds and rows that it applies to.
    pub barrier: f64,
    inequalities: usize,
    pub inertia_correction: InertiaCorrection,
    /// Whether it has needed much of that.
    pub has_met_concavity: bool,
    /// What it costs to break a hard row by its scale.
    penalty: f64,
    /// The first scales of the states and the controls. Later ones would move the rounded kinks about.
    kink_scales: Vec<f64>,
}

/// The stages without their duals and outputs. A fixed parameter stays as it is.
fn stages<'a>(discretisation: &'a Discretisation, start: &Trajectory, is_fixed: &[bool]) -> Vec<Stage<'a>> {
    let states = discretisation.states();
    let parameters = discretisation.unknowns.parameters.iter().zip(&start.parameters).enumerate();
    let ranges: Vec<[f64; 2]> = parameters
        .map(
            |(k, (range, &own))| {
                if is_fixed.get(k) == Some(&true) { [own; 2] } else { [range.min(), range.max()] }
            },
        )
        .collect();
    let mode = Mode { value: 0, weight: 1.0, controls: start.parameters.clone() };
    let first = Stage::new(None, [(&mode, &ranges[..])].into_iter(), &[], &[], &start.costates[..states]);
    let of_cell = |(cell, modes): (usize, &Vec<Mode>)| {
        let modes = modes.iter().map(|mode| (mode, discretisation.ranges(cell, mode.value)));
        let (state, costate) = (row(&start.states, states, cell), row(&start.costates, states, cell + 1));
        Stage::new(Some(cell), modes, discretisation.rows(cell), state, costate)
    };
    [first].into_iter().chain(start.cells.iter().enumerate().map(of_cell)).collect()
}

impl<'a> Iterate<'a> {
    /// At a trajectory and under a relative barrier, with its variables at least `margin` inside their bounds.
    pub fn new(
        discretisation: &'a Discretisation<'a>,
        start: &Trajectory,
        [relative_barrier, margin]: [f64; 2],
        is_fixed: &[bool],
        stop: Stop<'a>,
    ) -> Result<Self, Error> {
        let mut stages = stages(discretisation, start, is_fixed);
        let scales = Scales::new(discretisation, &mut stages);
        stages.iter_mut().for_each(|stage| stage.push_inside(margin));
        let mut iterate = Self {
            discretisation,
            evaluator: Evaluator::new(discretisation, &stages, stop)?,
            inequalities: stages
                .iter()
                .map(|stage| stage.bounds.len() + stage.rows.len())
                .sum::<usize>()
                .max(1),
            stages,
            system: KktSystem::default(),
            scales,
            merit: Merit::default(),
            barrier: 0.0,
            inertia_correction: InertiaCorrection::default(),
            has_met_concavity: false,
            penalty: 0.0,
            kink_scales: Vec::new(),
        };
        iterate.evaluate()?;
        CostError::check_finite(iterate.stages.iter().flat_map(|stage| &stage.now.outputs).sum())?;
        iterate.evaluator.differentiate(&mut iterate.stages, false)?;
        iterate.scales.refit(discretisation, &mut iterate.stages);
        iterate.barrier = iterate.barrier_for(relative_barrier);
        iterate.penalty = FIRST_PENALTY * iterate.scales.steepest_cost * discretisation.cells() as f64;
        iterate.kink_scales = [&iterate.scales.states[..], &iterate.scales.controls].concat();
        iterate.follow_barrier()?;
        iterate.centre(Some(margin), &start.multipliers);
        Ok(iterate)
    }

    /// What the cost of all cells moves by.
    pub fn whole_cost(&self) -> f64 {
        self.scales.cost * self.discretisation.cells() as f64
    }

    /// The duality gap on the central path, which is about what the barrier adds to the minimum.
    pub fn duality_gap(&self) -> f64 {
        self.barrier * self.inequalities as f64
    }

    pub fn relative_barrier(&self) -> f64 {
        self.duality_gap() / self.whole_cost()
    }

    fn barrier_for(&self, relative_barrier: f64) -> f64 {
        relative_barrier * self.whole_cost() / self.inequalities as f64
    }

    /// Whether the penalty of a hard row is too low to keep it.
    pub fn breaks_a_row(&self) -> bool {
        let is_broken = |stage: &Stage| {
            let mut hard = stage.rows().filter(|(row, ..)| row.penalty.is_none());
            hard.any(|(_, output, pair)| {
                stage.multipliers[output].abs() > SATURATED * stage.pairs[pair + 1].penalty
            })
        };
        self.stages.iter().any(is_broken)
    }

    pub fn trajectory(&self) -> Trajectory {
        let (cells, states) = (&self.stages[1..], self.discretisation.states());
        let last = &cells[cells.len() - 1].now.outputs[..states];
        Trajectory {
            cells: cells.iter().map(Stage::to_modes).collect(),
            parameters: self.stages[0].to_modes().remove(0).controls,
            states: cells.iter().flat_map(|stage| stage.state()).chain(last).copied().collect(),
            costates: self.stages.iter().flat_map(|stage| &stage.multipliers[..states]).copied().collect(),
            multipliers: cells
                .iter()
                .map(|stage| stage.multipliers[stage.cost_output() + 1..].to_vec())
                .collect(),
            barrier: self.relative_barrier(),
        }
    }

    /// About the operations that it has taken.
    pub fn work(&self) -> f64 {
        let [factorisations, solves] =
            [self.system.factorisations + 1, self.system.solves].map(|count| count as f64);
        let of_stage = |stage: &Stage| {
            let (variables, outputs) = (stage.variables() as f64, stage.multipliers.len() as f64);
            let per_solve = WORK_PER_TERM * (variables + outputs);
            (factorisations + solves) * per_solve
                + factorisations * variables * variables * (variables + outputs) / 4.0
        };
        self.evaluator.work() + self.stages.iter().map(of_stage).sum::<f64>()
    }

    /// Computes the outputs of the present point.
    fn evaluate(&mut self) -> Result<(), Error> {
        self.stages.iter_mut().for_each(|stage| stage.trial.variables.clone_from(&stage.now.variables));
        self.evaluator.evaluate_trials(&mut self.stages)?;
        self.stages.iter_mut().for_each(|stage| std::mem::swap(&mut stage.now, &mut stage.trial));
        Ok(())
    }

    /// Rounds the kinks off in proportion to the barrier, and computes the outputs. Returns whether those have changed.
    fn follow_barrier(&mut self) -> Result<bool, Error> {
        let fraction = (SMOOTHING_PER_BARRIER * self.relative_barrier()).min(WIDEST_SMOOTHING);
        self.evaluator.inputs.smoothing = self.kink_scales.iter().map(|scale| fraction * scale).collect();
        self.evaluate()?;
        Ok(self.stages.iter().any(|stage| stage.now.outputs != stage.trial.outputs))
    }

    /// Goes over to the exact model.
    pub fn end_smoothing(&mut self) -> Result<(), Error> {
        self.evaluator.inputs.smoothing.clear();
        self.evaluate()?;
        self.merit = Merit::new(&self.stages, None, &self.scales, self.barrier);
        Ok(())
    }

    /// Puts the slacks and the duals on the central path. The equalities take these multipliers if there are any.
    ///
    /// With a margin, each hard row starts as if it were kept, and an inequality by at least that fraction of its scale.
    /// Newton's steps then head straight for the constraints. Without one, they weigh the violations against the rest.
    fn centre(&mut self, margin: Option<f64>, multipliers: &[Vec<f64>]) {
        let Self { stages, scales, barrier, .. } = self;
        for stage in stages {
            let known = stage
                .cell
                .and_then(|cell| multipliers.get(cell))
                .filter(|known| known.len() == stage.rows.len());
            for (bound, pair) in stage.bounds.iter().zip(&mut stage.pairs) {
                *pair = Pair::central(bound.slack(&stage.now.variables), 0.0, *barrier);
            }
            for (k, (row, output, pair)) in stage.rows().enumerate() {
                let (scale, excess) = (scales.constraints[row.position], stage.now.outputs[output]);
                let assumed = match margin.filter(|_| row.penalty.is_none()) {
                    Some(_) if row.is_equality => 0.0,
                    Some(margin) => -excess.abs().max(margin * scale),
                    None => excess,
                };
                let penalty = row.penalty.unwrap_or(self.penalty / scale);
                let penalties = [if row.is_equality { penalty } else { 0.0 }, penalty];
                let slacks = central_slacks(assumed, *barrier / (penalties[0] + penalties[1]));
                let [mut under, mut over] =
                    [0, 1].map(|side| Pair::central(slacks[side], penalties[side], *barrier));
                stage.multipliers[output] = under.dual - under.penalty;
                if let Some(known) = known.filter(|_| row.is_equality) {
                    stage.multipliers[output] = known[k].clamp(-penalty / 2.0, penalty / 2.0);
                    (under.dual, over.dual) =
                        (penalty + stage.multipliers[output], penalty - stage.multipliers[output]);
                }
                stage.pairs[pair..pair + 2].copy_from_slice(&[under, over]);
            }
        }
        self.merit = Merit::new(&self.stages, None, &self.scales, self.barrier);
    }

    /// Lowers the barrier, but not below a relative one for the cost as that now moves. Returns whether that has changed the
    /// model, whose derivatives are then out of date.
    pub fn lower_barrier(&mut self, least: f64) -> Result<bool, Error> {
        let factor = BARRIER_DECAY.powi(if self.relative_barrier() > FAST_BELOW { 1 } else { 2 });
        self.scales.refit(self.discretisation, &mut self.stages);
        self.barrier = (self.barrier / factor).max(self.barrier_for(least)).min(self.barrier);
        let has_changed = self.follow_barrier()?;
        self.merit = Merit::new(&self.stages, None, &self.scales, self.barrier);
        Ok(has_changed)
    }

    /// Starts anew from here, with the penalties of the hard rows times `growth`, and under a barrier that is in proportion to
    /// what the violations cost. That frees steps that have stalled at the bounds, as a restoration phase would.
    pub fn restart(&mut self, growth: f64) -> Result<(), Error> {
        self.scales.refit(self.discretisation, &mut self.stages);
        self.penalty *= growth;
        let violations = self.stages.iter().flat_map(|stage| {
            let hard = stage.rows().filter(|(row, ..)| row.penalty.is_none());
            hard.map(|(row, output, _)| {
                row.violation(stage.now.outputs[output]) / self.scales.constraints[row.position]
            })
        });
        let infeasibility = Merit::new(&self.stages, None, &self.scales, self.barrier).infeasibility;
        let penalties = self.penalty * violations.sum::<f64>() + self.scales.cost * infeasibility;
        self.barrier =
            (RESTART_GROWTH * self.barrier).max(penalties / RESTART_GROWTH / self.inequalities as f64);
        let margin = self.relative_barrier().min(WIDEST_MARGIN);
        for stage in &mut self.stages {
            stage.push_inside(margin);
            let states = stage.cost_output();
            stage.multipliers[..states].fill(0.0);
        }
        self.follow_barrier()?;
        self.centre(None, &[]);
        self.inertia_correction = InertiaCorrection::default();
        Ok(())
    }
}
