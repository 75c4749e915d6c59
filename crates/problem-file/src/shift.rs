//! What a file that is read again for a receding horizon takes over from the last plan.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use tvp::{Continuous, Grid, GridControl, Problem, Unknowns};
use tvp_symbolic::shared::{Control, History, Lowered, Model, Names, Periods, Readout};

use crate::{Error, Overrides, clock::Calendar, scope::Scope, sections::Horizon, series::LoadedSeries};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Shift {
    /// As the file states it.
    first_grid: Grid,
    /// The last problem, shifted.
    problem: Problem,
    /// What has been given for this shift.
    news: Overrides,
    /// Where the plan has led the states, by name.
    states: HashMap<String, f64>,
    /// Likewise the totals and the peaks, each with the first cell of its period.
    reached: [HashMap<String, (f64, Option<usize>)>; 2],
    /// With the names of its controls.
    history: (History, Names),
}

impl Shift {
    /// The shift by `cells` after `earlier`, and the rest of the plan.
    pub fn new(
        earlier: Option<&Self>,
        (model, lowered): (&Model, &Lowered),
        problem: &Problem,
        plan: &GridControl,
        cells: usize,
        news: &Overrides,
    ) -> Result<(Self, GridControl), Error> {
        let first_grid = earlier.map_or(problem.grid(), |earlier| &earlier.first_grid).clone();
        let (problem, rest) = problem.shifted(plan, cells)?;
        if model.wraps() {
            return Err(tvp::Error::Cyclic { reason: "cannot be shifted" }.into());
        }
        let [states, totals, peaks] = Readout::new(model, lowered, plan)?.memory(cells);
        let states = model.states.iter().map(|state| state.name.clone()).zip(states).collect();
        let passed = first_grid.cells_within(model.problem.grid().start() - first_grid.start()) as usize;
        let entry = |name: &String, periods: &Periods, amount: f64| {
            let mut starts = periods.cells().map(|own| own.start).filter(|&start| start < cells);
            let first = starts.next().map(|start| periods.first_began.unwrap_or(passed + start));
            (
                name.clone(),
                (amount, starts.last().map(|start| passed + start).or(first).or(periods.first_began)),
            )
        };
        let reached = [
            model
                .totals
                .iter()
                .zip(totals)
                .map(|(total, amount)| entry(&total.name, &total.periods, amount))
                .collect(),
            model
                .peaks
                .iter()
                .zip(peaks)
                .map(|(peak, amount)| entry(&peak.name, &peak.periods, amount))
                .collect(),
        ];
        let history = (model.history.after(&model.plan(lowered.cost(), plan), cells), model.names.clone());
        Ok((Self { first_grid, problem, news: news.clone(), states, reached, history }, rest))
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
            let is_new = |key: &str| self.news.touch_key("controls", name, key);
            if let Some(before) = past.before(control).filter(|_| !is_new("before")) {
                limits = limits.with_before(control, before.clone());
            }
            if !is_new("period") {
                limits = limits.with_period_used_as_in(past, control);
            }
        }
        Ok(problem.with_limits(limits)?)
    }

    /// Gives the file's model all that the plan has left behind, unless the news do.
    pub fn carry_memory(&self, model: &mut Model) -> Result<(), Error> {
        let Self { states, reached: [totals, peaks], .. } = self;
        for state in
            model.states.iter_mut().filter(|state| !self.news.touch_key("states", &state.name, "initial"))
        {
            state.initial = states
                .get(&state.name)
                .map_or(state.initial, |&value| model.expressions.graph.constant(value));
        }
        let carried = |all: &HashMap<String, (f64, Option<usize>)>, name: &str, periods: &Periods| match all
            .get(name)
            .zip(periods.first_began)
        {
            Some((&(amount, began), first)) if began == Some(first) => Ok(amount),
            Some(_) => Err(Error::invalid(format!(
                "{name} now begins at another time in the past, so what it has reached is not known"
            ))
            .with_help("let its window or its period begin where it did, or within the new horizon")),
            None => Ok(0.0),
        };
        for total in &mut model.totals {
            total.before = carried(totals, &total.name, &total.periods)?;
        }
        for peak in &mut model.peaks {
            let key = format!("cost.peaks.{}.before", peak.name);
            if !(self.news.has(&key) || (self.news.touch(&key) && peak.before > 0.0)) {
                peak.before = carried(peaks, &peak.name, &peak.periods)?;
            }
        }
        let (history, names) = &self.history;
        let known: HashMap<&str, Control> =
            names.controls().map(|control| (names.of(control), control)).collect();
        for control in model.names.controls() {
            let name = model.names.of(control);
            let Some(&old) = known.get(name).filter(|_| !self.news.touch_key("controls", name, "before"))
            else {
                continue;
            };
            model.history.values.extend(history.values.get(&old).map(|values| (control, values.clone())));
            if let (Control::Integer(old), Control::Integer(new)) = (old, control) {
                model.history.cells_down.insert(new, history.cells_down(old));
            }
        }
        Ok(())
    }
}

/// The nearest values within ranges that may have changed.
pub(crate) fn within_ranges(mut values: Continuous, ranges: &Unknowns) -> Continuous {
    let controls = values
        .controls
        .iter_mut()
        .zip(&ranges.controls)
        .flat_map(|(own, range)| own.iter_mut().map(move |value| (value, range)));
    for (value, range) in controls.chain(values.parameters.iter_mut().zip(&ranges.parameters)) {
        *value = value.clamp(range.min(), range.max());
    }
    values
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
