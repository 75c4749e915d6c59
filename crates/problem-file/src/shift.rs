//! What a file that is read again for a receding horizon takes over from the last plan.

use tvp::{Grid, GridControl, Problem};

use crate::{Error, Overrides, clock::Calendar, scope::Scope, sections::Horizon, series::LoadedSeries};

#[derive(Clone)]
pub(crate) struct Shift {
    /// As the file states it.
    first_grid: Grid,
    /// The last problem, shifted.
    problem: Problem,
    /// What has been given for this shift.
    news: Overrides,
}

impl Shift {
    /// The shift by `cells` after `earlier`, and the rest of the plan.
    pub fn new(
        earlier: Option<&Self>,
        problem: &Problem,
        plan: &GridControl,
        cells: usize,
        news: &Overrides,
    ) -> Result<(Self, GridControl), Error> {
        let first_grid = earlier.map_or(problem.grid(), |earlier| &earlier.first_grid).clone();
        let (problem, rest) = problem.shifted(plan, cells)?;
        Ok((Self { first_grid, problem, news: news.clone() }, rest))
    }

    pub fn move_horizon(&self, horizon: &mut Horizon, scope: &mut Scope) -> Result<(), Error> {
        if horizon.free.is_some() {
            return Err(Error::invalid("a problem with a free end time cannot be shifted"));
        }
        if horizon.grid != self.first_grid {
            return Err(Error::invalid("a shifted problem keeps its `start`, `end` and `steps`"));
        }
        horizon.grid = self.problem.grid().clone();
        let (first, end) = (&self.first_grid, horizon.grid.end());
        horizon.so_far =
            Grid::new(first.start(), end, ((end - first.start()) / first.step()).round() as usize)?;
        horizon.end = scope.expressions.graph.constant(horizon.grid.end());
        Ok(())
    }

    /// Gives the file's problem the time that each control has served, and what its period has used, unless the news do.
    pub fn carry_over(&self, problem: &Problem, names: &[String]) -> Result<Problem, Error> {
        let (past, mut limits) = (self.problem.limits(), problem.limits().clone());
        for (control, name) in names.iter().enumerate() {
            let is_new = |key: &str| self.news.touch(&format!("controls.{name}.{key}"));
            if let Some(before) = past.before(control).filter(|_| !is_new("before")) {
                limits = limits.with_before(control, before.clone());
            }
            if let Some(period) = past.period(control).filter(|_| !is_new("period")) {
                limits = limits.with_period(control, *period);
            }
        }
        Ok(problem.with_limits(limits)?)
    }
}

/// Fails for a series that would silently move along with the horizon.
pub(crate) fn check_series(
    loaded: &LoadedSeries,
    calendar: &Calendar,
    news: &Overrides,
) -> Result<(), Error> {
    let name = &loaded.series.name;
    let has_origin = calendar.origin.is_some() || news.touch("origin") || news.touch("time.origin");
    match news.series(name) {
        None if !loaded.has_times => {
            let error = Error::invalid(format!("the series `{name}` has no times, so it cannot be shifted"));
            Err(error.with_help("give it anew for each horizon, or with its times"))
        }
        Some(new) if new.has_timestamps() && !has_origin => {
            let error = Error::invalid(format!("the new series `{name}` would be moved to t = 0"));
            Err(error.with_help("give [time] an `origin`"))
        }
        _ => Ok(()),
    }
}
