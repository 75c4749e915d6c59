//! The default strategy.
//!
//! It searches sequences of arcs on a coarse grid, carries the best few to the problem's own grid,
//! and searches on from them there.

mod level;
mod local;
mod metered;
mod moves;
mod population;
mod rounding;
mod start;

use std::sync::atomic::{AtomicU64, Ordering};

use rand::SeedableRng;
use tvp::{Cost, GridControl, Schedule};

use crate::{
    Error, bound,
    error::if_finite,
    relaxed::{self, Shares},
    run::Run,
};
use level::Level;
use local::Iterate;
use population::{Population, Trial};

type Rng = rand_chacha::ChaCha8Rng;

/// A part of the default strategy.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Ingredient {
    CoarseGrid,
    Rounding,
    Newton,
    ArcMoves,
    Splicing,
    CheaperSwitching,
    TrustRegion,
    CellShifts,
}

#[cfg(feature = "internals")]
impl Ingredient {
    /// Every part.
    pub const ALL: [Self; 8] = [
        Self::CoarseGrid,
        Self::Rounding,
        Self::Newton,
        Self::ArcMoves,
        Self::Splicing,
        Self::CheaperSwitching,
        Self::TrustRegion,
        Self::CellShifts,
    ];
}

/// The trials of a round. It is fixed, so that the number of threads changes nothing.
const ROUND: usize = 8;

struct Search<'a> {
    run: &'a Run<'a>,
    work: &'a AtomicU64,
    effort: f64,
    rng: Rng,
}

pub(crate) fn solve(run: &Run) -> Result<(), Error> {
    let work = AtomicU64::new(0);
    let mut rng = Rng::seed_from_u64(run.solver.settings.seed);
    rng.set_stream(run.sample);
    let mut search = Search { run, work: &work, effort: run.solver.settings.effort, rng };
    let fine = Level::new(run, run.solver.cost, &work)?;
    let first = search.first(&fine)?;
    let mut seeds = vec![first.control.to_schedule()];
    let mut relaxed = None;
    if let Some(coarse_cost) = search.coarse_cost(&fine, &first)? {
        let coarse = Level::new(run, &*coarse_cost, &work)?;
        relaxed = search.relax(&coarse, None, &seeds[0])?;
        let mut population = Population {
            level: &coarse,
            members: Vec::new(),
            relaxed: relaxed.as_ref().map(|found| &found.0),
        };
        let outcome = search.explore(&mut population, &seeds, 1.0, 0.0..0.6);
        seeds.splice(
            ..0,
            population.members.into_iter().map(|member| member.schedule).take(tune("ELITE", 8.0) as usize),
        );
        // Even a run that is cut short should return what the coarse grid found.
        if let Ok(control) = seeds[0].to_grid(fine.problem.grid())
            && fine.problem.breaches(&control)?.is_empty()
            && let Some(evaluation) = fine.evaluate(&control)?
        {
            run.offer(&control, &evaluation);
        }
        outcome?;
    }
    trace(&search, "coarse");
    let (weight, span) = if seeds.len() > 1 { (tune("FINE", 0.1), 0.6..0.95) } else { (1.0, 0.0..0.95) };
    let relaxed = search.relax(&fine, relaxed.map(|found| found.0), &seeds[0])?;
    run.record().relaxed = relaxed.as_ref().map(|found| found.1);
    trace(&search, "relaxed");
    let relaxed = relaxed.map(|found| found.0);
    let mut population =
        Population { level: &fine, members: vec![first.candidate()], relaxed: relaxed.as_ref() };
    search.explore(&mut population, &seeds, weight, span)?;
    trace(&search, "fine");
    let best = search.polish(&fine)?;
    trace(&search, "polish");
    if let Some(relaxed) = relaxed.filter(|_| run.solver.cost.is_convex()) {
        let iterations = search.affordable(5e8, 3.0 * fine.cost.gradient_work + fine.subproblem_work, 0, 100);
        if_finite(
            fine.with_solver(|solver| bound::tighten(run, &fine.cost, solver, (&relaxed, &best), iterations)),
        )?;
    }
    trace(&search, "bound");
    Ok(())
}
fn trace(s: &Search, what: &str) {
    if tune("V", 0.0) > 0.0 {
        let r = s.run.record();
        eprintln!(
            "{what}: work {:.2e} trials {} best {:?} t {:.3}",
            s.work.load(Ordering::Relaxed) as f64,
            r.trials,
            r.best.as_ref().map(|b| b.1.objective),
            s.run.elapsed()
        );
    }
}

impl<'a> Search<'a> {
    /// How often something can be done within an allowance of operations at effort 1.
    fn affordable(&self, allowance: f64, operations: f64, least: usize, most: usize) -> usize {
        ((self.effort * (allowance / operations).min(most as f64)) as usize).max(least)
    }

    /// The user's start if its cost is finite, or else any such control; after one step without a
    /// budget, which solves the problem if F is linear.
    fn first(&mut self, fine: &Level) -> Result<Iterate, Error> {
        let given =
            self.run.solver.start.map(|start| fine.round(&start.to_schedule())).transpose()?.flatten();
        let mut first = given.map_or_else(|| fine.finite_start(&mut self.rng), Ok)?;
        self.run.offer(&first.control, &first.evaluation);
        if let Some(proposed) = fine.propose(&first.control, 1.0, u64::MAX)?
            && let Some(next) =
                fine.round(&proposed)?.filter(|next| next.evaluation.objective < first.evaluation.objective)
        {
            self.run.offer(&next.control, &next.evaluation);
            first = next;
        }
        Ok(first)
    }

    /// The cost on the coarsest grid that resolves the limits and gives about the right F.
    fn coarse_cost(&self, fine: &Level, first: &Iterate) -> Result<Option<Box<dyn Cost + 'a>>, Error> {
        let (problem, grid) = (&fine.problem, fine.problem.grid());
        let durations = problem
            .limits()
            .rules()
            .iter()
            .filter_map(|rule| rule.limit.duration())
            .filter(|&time| time > grid.step());
        let needed = (2.0 * (grid.end() - grid.start()) / durations.fold(f64::INFINITY, f64::min))
            .max(tune("COARSE", 128.0));
        let mut cells: Vec<usize> =
            std::iter::successors(Some(grid.cells()), |cells| Some(cells.div_ceil(2)))
                .skip(1)
                .take_while(|&cells| cells as f64 >= needed)
                .collect();
        while let Some(cost) = cells
            .pop()
            .filter(|_| fine.uses(Ingredient::CoarseGrid))
            .and_then(|cells| self.run.solver.cost.coarsened(cells))
        {
            let rounded = Level::new(self.run, &*cost, self.work)
                .and_then(|level| level.round(&first.control.to_schedule()));
            match rounded {
                Ok(Some(coarse))
                    if (coarse.evaluation.cost - first.evaluation.cost).abs()
                        <= 0.5 * first.evaluation.cost.abs() =>
                {
                    return Ok(Some(cost));
                }
                Ok(_) | Err(Error::Infeasible { .. } | Error::Subproblem(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }

    /// Solves the relaxed problem from the first start that has a finite cost.
    fn relax(
        &self,
        level: &Level,
        coarse: Option<Shares>,
        fallback: &Schedule,
    ) -> Result<Option<(Shares, f64)>, Error> {
        const MOST_SHARES: usize = 10_000_000;
        let (set, cells) = (level.problem.set(), level.cells());
        if cells * set.count() > MOST_SHARES {
            return Ok(None);
        }
        let operations = level.cost.gradient_work + 100.0 * (cells * set.count()) as f64;
        let evaluations = self.affordable(tune("RELAX", 3e7) * set.count() as f64, operations, 10, 500);
        for start in usize::from(coarse.is_none())..3 {
            let mut shares = match (start, &coarse) {
                (0, Some(coarse)) => coarse.resampled(cells),
                (1, _) => Shares::even(set, cells),
                _ => Shares::from_controls(
                    set,
                    cells,
                    [(&fallback.to_grid(level.problem.grid())?, 1.0)].into_iter(),
                ),
            };
            if let Some(value) = relaxed::minimise(self.run, &level.cost, &mut shares, evaluations)? {
                return Ok(Some((shares, value)));
            }
        }
        Ok(None)
    }

    /// Runs rounds until they stop gaining or their work is used up. `weight` scales both limits, and
    /// `span` is this stage's part of the progress.
    fn explore(
        &mut self,
        population: &mut Population,
        seeds: &[Schedule],
        weight: f64,
        span: std::ops::Range<f64>,
    ) -> Result<(), Error> {
        let level = population.level;
        let (spent_before, allowance) =
            (self.work.load(Ordering::Relaxed), self.effort * weight * tune("WORK", 1e10));
        let finest_rounding = population.relaxed.filter(|_| level.uses(Ingredient::Rounding)).map(|shares| {
            [false, true].map(|by_mean| rounding::sum_up(shares, level.problem.grid(), 1.0, by_mean))
        });
        let finest_rounding: Vec<Schedule> =
            finest_rounding.into_iter().flatten().collect::<Result<_, _>>()?;
        let mut trials: Vec<Trial> = seeds.iter().chain(&finest_rounding).map(Trial::Given).collect();
        let (mut done, mut last_gain, mut share_done) = (0, 0, 0.0);
        let mut gain_work = 0.0;
        loop {
            let before = population.best();
            population.round(&trials, &mut self.rng)?;
            done += trials.len();
            let spent = (self.work.load(Ordering::Relaxed) - spent_before) as f64;
            let spread =
                population.members.last().map_or(0.0, |worst| worst.evaluation.objective - population.best());
            if before - population.best() > tune("GAIN", 1e-3) * spread.min(population.best().abs()) {
                last_gain = done;
                gain_work = spent;
            }
            let arcs = population
                .members
                .first()
                .map_or(1, |best| best.schedule.indices().len())
                .min(local::MOST_SWITCHES);
            let patience = self.effort * weight * (tune("PAT0", 100.0) + tune("PAT", 20.0) * arcs as f64);
            let stalled = ((done - last_gain) as f64 / patience)
                .min((spent - gain_work) / (self.effort * weight * tune("MINW", 1e8)));
            let used = stalled.max(spent / allowance);
            share_done = used.clamp(share_done, 1.0);
            self.run.end_iteration(trials.len(), Some(span.start + share_done * (span.end - span.start)));
            if used >= 1.0 {
                return Ok(());
            }
            trials = vec![
                if (done as f64) < weight * tune("INIT", 32.0) { Trial::Fresh } else { Trial::Any };
                ROUND
            ];
        }
    }

    /// Descends from the best control until no trust-region step gains.
    fn polish(&self, fine: &Level) -> Result<GridControl, Error> {
        let (control, evaluation) = self.run.record().best.clone().ok_or(Error::Stopped)?;
        let mut best = Iterate { control, evaluation };
        let steps = self.affordable(2e9, fine.cost.gradient_work + 3.0 * fine.subproblem_work, 5, 1000);
        let budget = fine.small_budget(&best.control);
        let outcome =
            fine.descend(&mut best, 16 * budget, steps).and_then(|()| fine.shift_switches(&mut best, 4));
        self.run.offer(&best.control, &best.evaluation);
        outcome.and_then(|()| self.run.check_stop()).map(|()| best.control)
    }
}
pub(crate) fn tune(name: &str, default: f64) -> f64 {
    static V: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    V.get_or_init(|| {
        std::env::vars()
            .filter_map(|(k, v)| Some((k.strip_prefix("T_")?.to_string(), v.parse().ok()?)))
            .collect()
    })
    .iter()
    .find(|p| p.0 == name)
    .map_or(default, |p| p.1)
}
