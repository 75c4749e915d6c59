//! The span and the cells of `[time]`.

use tvp::{Grid, Unknown};
use tvp_symbolic::shared::{Id, Input, Operation, Stretch, Uses};

use super::settings;
use crate::{Columns, Error, declared::Variable, document::Section, error::At, scope::Scope};

const MAX_STEPS: usize = 10_000_000;

pub(crate) struct Horizon {
    /// At the guesses.
    pub grid: Grid,
    /// The longest, together with all that it has been shifted past.
    pub so_far: Grid,
    pub end: Id,
    /// Set where the end depends on unknown parameters.
    pub free: Option<FreeEnd>,
}

pub(crate) struct FreeEnd {
    pub earliest: f64,
    pub longest: Grid,
    pub stretch: Stretch,
}

impl Horizon {
    pub fn read(root: &Section, scope: &mut Scope, parameters: &[Unknown]) -> Result<Self, Error> {
        root.require("time")?;
        let time = settings(root, "time")?;
        let start = time.read("start", |item| scope.time(item))?.unwrap_or(0.0);
        let (end_item, steps) = (time.require("end")?, time.require("steps")?);
        let end = match scope.calendar.time_of(end_item)? {
            Some(time) => scope.expressions.graph.constant(time),
            None => scope.expression(end_item, "this number", Uses::PARAMETERS)?,
        };
        Error::check_count("steps", steps.integer()?, MAX_STEPS).at(&steps.span)?;
        let grid_to = |end: f64| {
            Grid::new(start, end, steps.integer()?).at(if end > start { &steps.span } else { &end_item.span })
        };
        let formula = scope.expressions.of_parameters(&[end]);
        let end_at = |parameters: &[f64]| formula(parameters)[0];
        let guesses: Vec<f64> = parameters.iter().map(Unknown::guess).collect();
        if !scope.expressions.graph.uses(end).any_of(Uses::PARAMETERS) {
            let grid = grid_to(end_at(&guesses))?;
            return Ok(Self { so_far: grid.clone(), grid, end, free: None });
        }
        let [earliest, latest] = [-1.0, 1.0].map(|sign| extreme(parameters, &guesses, sign, end_at));
        if earliest < start {
            return Err(Error::invalid(format!("the end may be {earliest}, which is before the start"))
                .at(&end_item.span));
        }
        let grid = grid_to(end_at(&guesses))?;
        let (graph, origin) = (&mut scope.expressions.graph, start);
        let (grid_end, start) =
            (graph.input(Input::State(scope.expressions.layout.states.len() - 1)), graph.constant(start));
        let lengths = [end, grid_end].map(|end| graph.apply(Operation::Subtract, &[end, start]));
        let stretch = Stretch { factor: graph.apply(Operation::Divide, &lengths), start: origin };
        let longest = grid_to(latest)?;
        Ok(Self { grid, so_far: longest.clone(), end, free: Some(FreeEnd { earliest, longest, stretch }) })
    }

    /// How far a receding horizon has moved.
    pub fn cells_passed(&self) -> usize {
        self.so_far.cells() - self.grid.cells()
    }

    /// The grid that data must cover.
    pub fn longest(&self) -> &Grid {
        self.free.as_ref().map_or(&self.grid, |free| &free.longest)
    }

    /// The grid, if it is known before the solve.
    pub fn fixed(&self) -> Option<&Grid> {
        self.free.is_none().then_some(&self.grid)
    }

    /// Fails for a series whose rows would be spread over a horizon of unknown length.
    pub fn check_series(&self, series: &Variable, given: Option<&Columns>) -> Result<(), Error> {
        let names_a_time = series.item.entries()?.iter().any(|entry| entry.key == "time");
        if self.free.is_none() || given.map_or(names_a_time, Columns::has_times) {
            return Ok(());
        }
        let error = Error::invalid(format!(
            "with a free end time, the series `{}` needs a `time` column",
            series.name
        ));
        Err(error.with_help("its rows cannot be spread over a horizon of unknown length").at(series.key_span))
    }
}

/// The greatest end for a `sign` of 1, and the least for −1, if it is monotone in each parameter.
fn extreme(parameters: &[Unknown], guesses: &[f64], sign: f64, end_at: impl Fn(&[f64]) -> f64) -> f64 {
    let mut values = guesses.to_vec();
    for (k, parameter) in parameters.iter().enumerate() {
        let [at_min, at_max] = [parameter.min(), parameter.max()].map(|value| {
            values[k] = value;
            sign * end_at(&values)
        });
        values[k] = if at_min > at_max { parameter.min() } else { parameter.max() };
    }
    end_at(&values)
}
