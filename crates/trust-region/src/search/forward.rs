//! The forward search on a level: ever wider passes, each followed by local steps.

use tvp::{Cost, Schedule, Tangent};
use tvp_beam::{Pass, Search, Settings};

use super::{
    level::Level,
    local::{Subproblems, refine, refining_work},
    pool::Pool,
    stopping::StoppingRule,
    tuning::*,
};
use crate::{
    Ending, Error,
    run::{MARGINS_TO_A_PROOF, proof_tolerance},
    step::Iterate,
};

pub(super) struct Forward<'a> {
    pub level: &'a Level<'a>,
    pub search: Search<'a>,
    /// The size of the terms that an estimate adds up, and so of its rounding errors.
    size_of_terms: f64,
}

impl<'a> Forward<'a> {
    /// Returns `None` if the tables of the limits are too large.
    pub fn new(
        level: &'a Level<'a>,
        tangent: Tangent,
        stop: &'a (dyn Fn() -> bool + Sync),
    ) -> Result<Option<Self>, Error> {
        let slopes = tangent.costates.iter().zip(&tangent.states).map(|(costate, state)| costate * state);
        let size_of_terms = slopes.chain(tangent.remaining.iter().copied()).map(f64::abs).fold(0.0, f64::max);
        let memory_limit = level.run.given.settings.subproblem.memory_limit;
        match Search::within(&level.problem, &level.cost, tangent, memory_limit, stop) {
            Err(tvp_beam::Error::TooLarge) => Ok(None),
            search => Ok(Some(Self { level, search: search?, size_of_terms })),
        }
    }

    /// The operations of a pass that takes this many steps of the model.
    pub fn work(level: &Level, steps: f64) -> f64 {
        let per_step = WORK_PER_CHILD + BATCH_STEP_PER_GRADIENT * level.cost.operations_per_cell();
        steps * per_step + WORK_PER_LAYER * level.cells() as f64
    }

    /// Charges the run for a pass, and returns its best control with the cost's own objective.
    pub fn winner(&self, pass: &Pass) -> Result<Option<Iterate>, Error> {
        self.level.run.charge(Self::work(self.level, pass.steps as f64));
        pass.finalists.first().map_or(Ok(None), |first| self.level.evaluate(first.control.clone()))
    }

    /// What rounding may have changed in an estimate of this size.
    fn margin(&self, objective: f64) -> f64 {
        BOUND_MARGIN * (objective.abs() + self.size_of_terms)
    }

    /// The estimate from which a node cannot beat this objective. Controls that tie with it are cut off too,
    /// unless the estimates are too coarse to tell a tie.
    pub fn cutoff(&self, objective: f64) -> f64 {
        let margin = if objective.is_finite() { self.margin(objective) } else { 0.0 };
        if MARGINS_TO_A_PROOF * margin <= proof_tolerance(objective) {
            objective - margin
        } else {
            objective + margin
        }
    }

    /// Returns `None` if no pass finds a control or a bound.
    pub fn widen(&self, pool: &mut Pool, first_width: usize) -> Result<Option<Ending>, Error> {
        let (level, run) = (self.level, self.level.run);
        let mut rule = StoppingRule::new(WIDENING, level.run.effort(), f64::INFINITY);
        let mut settings = Settings::default();
        (settings.width, settings.finalists) = (first_width, FINALISTS);
        let mut findings = Findings { may_prove: level.is_finest(), is_of_use: false, best: pool.best() };
        let (mut bound, mut round) = (f64::NEG_INFINITY, 0);
        loop {
            let work_before = run.work();
            settings.diversity = DIVERSITIES[round % DIVERSITIES.len()];
            if level.is_finest() {
                settings.cutoff = self.cutoff(findings.best);
            }
            let pass = self.pass(pool, &settings, &mut findings)?;
            let pass_work = run.work() - work_before;
            let refined = if run.is_proven() { 0 } else { refine_finalists(pool, &pass, pass_work)? };
            pool.record(&mut rule, run.work() - work_before);
            if findings.may_prove && pool.best() - pass.lower_bound < NEARING_A_PROOF * (pool.best() - bound)
            {
                bound = pass.lower_bound;
                rule.renew();
            }
            run.end_iteration(refined, Some(rule.share_done()));

            let own_best = pass.finalists.first().map_or(f64::INFINITY, |first| first.objective);
            let is_exhaustive = pass.lower_bound >= settings.cutoff.min(findings.best).min(own_best);
            let ending = if is_exhaustive || run.is_proven() || (!level.is_finest() && pool.has_short_arcs())
            {
                Some(Ending::NoMoreGain)
            } else if pass.width < settings.width {
                Some(Ending::EffortSpent)
            } else {
                rule.ending(2.0 * pass_work)
            };
            if ending.is_some() {
                return Ok(ending.filter(|_| findings.is_of_use));
            }
            (settings.width, settings.gap, round) = (2 * settings.width, pool.gap(), round + 1);
        }
    }

    /// A pass that keeps the constraints. Where that dies before any feasible control is known, one that prices them follows.
    fn pass(&self, pool: &mut Pool, settings: &Settings, findings: &mut Findings) -> Result<Pass, Error> {
        let (run, has_constraints) = (self.level.run, self.level.cost.constraints().is_some());
        let mut is_settled = true;
        if !run.record().is_infeasible {
            let pass = self.search.pass(settings)?;
            self.take_in(pool, &pass, findings)?;
            if !has_constraints || !pass.finalists.is_empty() || pool.standing().is_feasible() {
                return Ok(pass);
            }
            // Whether it dropped nothing but what breaks a constraint.
            is_settled = pass.lower_bound == f64::INFINITY;
            run.record().is_infeasible = findings.may_prove && is_settled;
        }
        let mut lenient = settings.clone();
        lenient.violation_price = pool.violation_price;
        let mut admitted = |lenient: &Settings| {
            let pass = self.search.pass(lenient)?;
            let winner = self.winner(&pass)?;
            findings.is_of_use |= winner.is_some();
            winner.map(|winner| pool.admit(winner.into())).transpose()?;
            Ok::<_, Error>(pass)
        };
        let mut pass = admitted(&lenient)?;
        if is_settled && pass.finalists.first().is_some_and(|first| pass.lower_bound >= first.objective) {
            // No wider pass will follow, and at this price the cost may still outweigh a small violation.
            lenient.violation_price *= LAST_PRICE_GROWTH;
            admitted(&lenient)?;
        } else if !is_settled {
            pass.lower_bound = f64::NEG_INFINITY;
        }
        Ok(pass)
    }

    /// Admits a pass's winner, and offers its bound.
    fn take_in(&self, pool: &mut Pool, pass: &Pass, findings: &mut Findings) -> Result<(), Error> {
        let winner = self.winner(pass)?;
        if let Some(first) = pass.finalists.first() {
            // A stepper that does not add up to the cost proves nothing.
            let agrees = |winner: &Iterate| {
                winner.violation == 0.0
                    && (winner.objective() - first.objective).abs() <= proof_tolerance(first.objective)
            };
            findings.may_prove &= winner.as_ref().is_some_and(agrees);
            findings.best = findings.best.min(first.objective);
        }
        findings.is_of_use |= winner.is_some() || pass.lower_bound.is_finite();
        winner.map(|winner| pool.admit(winner.into())).transpose()?;
        if findings.may_prove {
            let margin = self.margin(pass.lower_bound);
            self.level.run.offer_bound(pass.lower_bound - margin, margin);
        }
        Ok(())
    }
}

/// What the passes have shown so far.
struct Findings {
    may_prove: bool,
    is_of_use: bool,
    /// Their own best objective. Local steps may take a control that is worse than the pool's best past it, so
    /// only this cuts nodes off, and on a coarse level nothing does.
    best: f64,
}

/// Takes local steps from as many finalists as the pass's own work pays for. Returns how many.
fn refine_finalists(pool: &mut Pool, pass: &Pass, pass_work: f64) -> Result<usize, Error> {
    let (level, rival) = (pool.level, pool.rival());
    let mut schedules: Vec<Schedule> =
        pass.finalists.iter().map(|finalist| finalist.control.to_schedule()).collect();
    schedules.retain(|schedule| schedule.switching_times().len() <= MOST_SWITCHES);
    let each = schedules.first().map_or(1.0, |first| refining_work(level, first));
    schedules.truncate(((REFINING_PER_PASS * pass_work / each) as usize).max(1));
    pool.admit_trials(&schedules, |schedule| refine(level, schedule, Subproblems::Avoided, rival))?;
    Ok(schedules.len())
}
