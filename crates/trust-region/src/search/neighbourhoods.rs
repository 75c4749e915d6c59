//! The forward search near the best control: some controls are free for a while, and all else stays.
//!
//! The rest of the horizon is then known, and with it the switches and starts that may be spent. That is
//! what a pass over the whole horizon has to guess.

use std::ops::Range;

use rand::RngExt;
use tvp::GridControl;
use tvp_beam::Settings;

use super::{Rng, forward::Forward, pool::Pool, stopping::StoppingRule, tuning::*};
use crate::{Ending, Error, step::Iterate};

pub(super) struct Neighbourhood {
    /// By control.
    is_free: Vec<bool>,
    cells: Range<usize>,
}

impl Neighbourhood {
    /// The more controls it frees, the shorter it is.
    pub fn random(dimension: usize, cells: usize, rng: &mut Rng) -> Self {
        let mut is_free: Vec<bool> = (0..dimension).map(|_| rng.random()).collect();
        is_free[rng.random_range(0..dimension)] = true;
        let free = is_free.iter().filter(|&&is_free| is_free).count() as f64;
        let longest = if dimension == 1 { LONGEST_LONE_STRETCH } else { LONGEST_STRETCHES / free };
        let length = 1 + (cells as f64 * longest * rng.random_range(SHORTEST_STRETCH..1.0)) as usize;
        let middle = rng.random_range(0..cells);
        // It stays whole at both ends of the horizon, which are then as often free as the middle.
        let start = middle.saturating_sub(length / 2).min(cells.saturating_sub(length));
        Self { is_free, cells: start..start + length }
    }

    /// All controls, in this share of the horizon at its end.
    pub fn at_the_end(dimension: usize, cells: usize, share: f64) -> Self {
        Self { is_free: vec![true; dimension], cells: (cells as f64 * (1.0 - share)) as usize..cells }
    }

    pub fn allows(&self, centre: &GridControl, cell: usize, value: u32) -> bool {
        let (set, own) = (centre.set(), centre.indices()[cell]);
        let keeps_the_others = || {
            set[value]
                .iter()
                .zip(&set[own])
                .zip(&self.is_free)
                .all(|((new, old), &is_free)| is_free || new == old)
        };
        value == own || (self.cells.contains(&cell) && keeps_the_others())
    }

    /// The best control that one pass finds in it.
    pub fn search(
        &self,
        forward: &Forward,
        centre: &GridControl,
        settings: &Settings,
    ) -> Result<Option<Iterate>, Error> {
        forward.winner(&forward.search.pass_among(settings, &|cell, value| self.allows(centre, cell, value))?)
    }
}

/// Runs rounds of neighbourhoods on the finest level, for as long as they pay. Returns `None` if the horizon
/// is too long for one.
pub(super) fn search_neighbourhoods(
    forward: &Forward,
    pool: &mut Pool,
    rng: &mut Rng,
) -> Result<Option<Ending>, Error> {
    let (level, run) = (forward.level, forward.level.run);
    let mut rule = StoppingRule::new(NEIGHBOURHOODS, level.run.effort(), pool.best());
    let table_work = WORK_PER_TABLE_ENTRY * forward.search.size() as f64;
    let each = table_work + Forward::work(level, (NEIGHBOURHOOD_WIDTH * level.cells()) as f64);
    if rule.ending(NEIGHBOURHOODS_PER_ROUND as f64 * each).is_some() {
        return Ok(None);
    }
    let mut settings = Settings::default();
    (settings.width, settings.diversity) = (NEIGHBOURHOOD_WIDTH, DIVERSITIES[1]);
    loop {
        let (work_before, centre) = (run.work(), run.best()?);
        (settings.cutoff, settings.violation_price) = match centre.standing().is_feasible() {
            true => (forward.cutoff(centre.objective()), f64::INFINITY),
            false => (f64::INFINITY, pool.violation_price),
        };
        let random = |_| Neighbourhood::random(level.problem.set().dimension(), level.cells(), rng);
        let round: Vec<Neighbourhood> = (0..NEIGHBOURHOODS_PER_ROUND).map(random).collect();
        pool.admit_trials(&round, |neighbourhood| {
            run.charge(table_work);
            let winner = neighbourhood.search(forward, &centre.control, &settings)?;
            // Rounding alone must not choose between controls that are equally good.
            Ok(winner.filter(|winner| winner.objective() < settings.cutoff).map(Into::into))
        })?;
        let work = run.work() - work_before;
        pool.record(&mut rule, work);
        run.end_iteration(round.len(), None);
        if let Some(ending) = rule.ending(work).or(run.is_proven().then_some(Ending::Proven)) {
            return Ok(Some(ending));
        }
    }
}
