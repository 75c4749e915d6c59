use std::path::{Path, PathBuf};

use tvp::{AdmissibleSet, Continuous, Cost, Grid, GridControl, Problem, Schedule};
#[cfg(feature = "pde")]
use tvp_models_pde::PdeCost;
use tvp_symbolic::shared::{Definition, Lowered, Model, Readout, Series};

use crate::{
    Bound, BoundTest, Clock, Curve, Error, IfMissing, Overrides, SolverOptions, TableSource,
    contents::{Contents, FORMAT, MAX_BYTES, OwnCost},
    continuous_table, control_table,
    cost::FileCost,
    field::Field,
    folder::{Files, Folder},
    recipe::Recipe,
    sections::StateBound,
    shift::{self, Shift},
    text,
};

/// A problem file that has been read, with everything that it refers to.
pub struct ProblemFile {
    contents: Contents,
    recipe: Recipe,
}

impl ProblemFile {
    /// The newest format that this release reads. A file without a `format` has format 1.
    pub const FORMAT: u32 = FORMAT;

    /// Reads a file.
    pub fn open(path: &Path, overrides: &Overrides) -> Result<Self, Error> {
        Self::parse(&text::read(path, MAX_BYTES)?, path, overrides)
    }

    /// Reads a text as if it stood in a file at `path`, beside the files that it names.
    pub fn parse(text: &str, path: &Path, overrides: &Overrides) -> Result<Self, Error> {
        Self::read(Recipe::new(text, path, overrides), None)
    }

    /// Like [`ProblemFile::parse`], for a text without a model or a `[cost]`. `cost` makes F for its problem.
    pub fn parse_with_cost(
        text: &str,
        path: &Path,
        overrides: &Overrides,
        cost: impl Fn(&Problem) -> Box<dyn Cost + Send>,
    ) -> Result<Self, Error> {
        Self::read(Recipe::new(text, path, overrides), Some(&cost))
    }

    /// For a receding horizon: the file `cells` cells later, once `plan` has run that long, and the rest of the plan.
    ///
    /// The limits are as [`Problem::shifted`] gives them, and the unknowns as [`Continuous::shifted`] does. Each state
    /// starts where the plan has led it, and so do earlier values, times down, totals and peaks. `news` may replace that, as `states.room.initial`, and must replace each series
    /// that has no times. Other series and the constraints stay at their times.
    pub fn shifted(
        &self,
        plan: &GridControl,
        cells: usize,
        news: &Overrides,
    ) -> Result<(Self, GridControl), Error> {
        let model = self.model().ok_or_else(|| {
            Error::invalid("only a problem with [states] can be shifted, since they say where it goes on")
        })?;
        self.contents
            .series
            .iter()
            .try_for_each(|series| shift::check_series(series, &self.contents.calendar, news))?;
        let (shift, rest) =
            Shift::new(self.recipe.shift.as_ref(), model, &self.contents.problem, plan, cells, news)?;
        let overrides = self.recipe.overrides.clone().then(news);
        let mut file = Self::read(Recipe { overrides, shift: Some(shift), ..self.recipe.clone() }, None)?;
        if let Some((old, new)) = self.cost().continuous().zip(file.cost().continuous())
            && (self.continuous_names(), self.unknown_names())
                == (file.continuous_names(), file.unknown_names())
        {
            file.hold(&shift::within_ranges(old.values().shifted(cells), new.unknowns()))?;
        }
        file.hold_values(&Vec::from_iter(rest.set().values().map(<[i32]>::to_vec)))?;
        Ok((file, rest))
    }

    fn read(recipe: Recipe, own_cost: Option<OwnCost>) -> Result<Self, Error> {
        // On another machine, the files that came along stand in for those that are missing.
        let earlier = if recipe.has_travelled { recipe.files.clone() } else { Files::new() };
        Self::read_from(Folder::beside(&recipe.path, Files::new(), earlier), recipe, own_cost)
    }

    pub(crate) fn read_from(
        folder: Folder,
        recipe: Recipe,
        own_cost: Option<OwnCost>,
    ) -> Result<Self, Error> {
        let mut contents = Contents::read(&recipe, &folder, own_cost)?;
        contents.notes.extend(folder.notes());
        Ok(Self { contents, recipe: Recipe { files: folder.into_files(), ..recipe } })
    }

    /// The problem's `name`, or else the file's.
    pub fn name(&self) -> &str {
        &self.contents.name
    }

    /// The values, the grid, the price of switching and the limits. Where the values are too many to list, the set
    /// [is partial](AdmissibleSet::is_partial), and has those of the control that was last loaded or solved for.
    pub fn problem(&self) -> &Problem {
        &self.contents.problem
    }

    /// The cost F, with the constraints. It holds any unknowns at their guesses, or as [`ProblemFile::hold`] says. In a
    /// cycle, the cells before the first are the last ones of the control that was last loaded or solved for.
    pub fn cost(&self) -> &dyn Cost {
        self.contents.cost.cost()
    }

    /// Holds the continuous controls and the unknown parameters at these values, such as a solution's. With a
    /// free end time, the problem moves to the grid that they give.
    pub fn hold(&mut self, values: &Continuous) -> Result<(), tvp::Error> {
        match &mut self.contents.cost {
            FileCost::Ode(model, lowered) if model.has_unknowns() => lowered.hold(values)?,
            _ => {
                return tvp::Error::check_size(
                    "unknowns",
                    0,
                    values.controls.len() + values.parameters.len(),
                );
            }
        }
        self.contents.problem = self.contents.problem.with_grid(self.cost().grid());
        Ok(())
    }

    /// The whole set, or else the partial one of these values.
    fn set_with(&self, values: &[Vec<i32>]) -> Result<AdmissibleSet, tvp::Error> {
        match self.model().filter(|_| self.problem().set().is_partial()) {
            Some((model, _)) => model.integers.partial_set(&model.expressions, values),
            None => Ok(self.problem().set().clone()),
        }
    }

    /// The cost of a `[pde]` problem, which can also give its field.
    #[cfg(feature = "pde")]
    pub fn pde(&self) -> Option<&PdeCost> {
        if let FileCost::Pde(cost) = &self.contents.cost { Some(cost.inner()) } else { None }
    }

    /// The names of the integer controls, in the order of their components.
    pub fn control_names(&self) -> &[String] {
        &self.contents.names.integer_controls
    }

    /// The names of the continuous controls, in their order.
    pub fn continuous_names(&self) -> &[String] {
        &self.contents.names.continuous_controls
    }

    /// The names of the unknown parameters, in their order.
    pub fn unknown_names(&self) -> &[String] {
        &self.contents.names.unknown_parameters
    }

    /// The clock times of t, if the problem has an `origin` and the unit of t is known.
    pub fn clock(&self) -> Option<Clock> {
        Clock::new(&self.contents.calendar)
    }

    /// The `[solver]` table.
    pub fn solver(&self) -> &SolverOptions {
        &self.contents.solver
    }

    /// What the user should know, such as durations that were rounded.
    pub fn notes(&self) -> &[String] {
        &self.contents.notes
    }

    /// Every file that was read.
    pub fn inputs(&self) -> &[PathBuf] {
        &self.contents.inputs
    }

    /// The `[states]` under a control, or the `[pde.outputs]`.
    pub fn states(&self, control: &GridControl) -> Result<Vec<Curve>, tvp::Error> {
        self.contents.problem.grid().check_same(control.grid())?;
        let (names, states) = (&self.contents.state_names, self.contents.cost.states(control)?);
        let curve = |(k, name): (usize, &String)| Curve {
            name: name.clone(),
            values: states[k..]
                .iter()
                .step_by(states.len() / (control.grid().cells() + 1))
                .copied()
                .collect(),
            is_held: false,
        };
        Ok(names.iter().enumerate().map(curve).collect())
    }

    /// The `[definitions]` of a problem with states, under a control. One with a control in it is held, at its value at
    /// the start of each cell. Those whose names begin with an underscore, and those with a `total`, are left out.
    pub fn definitions(&self, control: &GridControl) -> Result<Vec<Curve>, tvp::Error> {
        self.contents.problem.grid().check_same(control.grid())?;
        let Some((model, lowered)) = self.model().filter(|pair| !pair.0.definitions.is_empty()) else {
            return Ok(Vec::new());
        };
        let all = model.definitions.iter().zip(Readout::new(model, lowered, control)?.definitions());
        Ok(all
            .map(|(term, Definition { values, is_held })| Curve { name: term.name.clone(), values, is_held })
            .collect())
    }

    /// The constraints that can be drawn beside a state, under a control.
    pub fn bounds(&self, control: &GridControl) -> Result<Vec<Bound>, tvp::Error> {
        let Some(constraints) = self.cost().constraints() else { return Ok(Vec::new()) };
        let (states, mut tests) = (self.states(control)?, vec![Vec::new(); constraints.list().len()]);
        let mut bound_at = vec![None; tests.len()];
        self.contents.state_bounds.iter().for_each(|bound| bound_at[bound.position] = Some(bound));
        constraints.visit(control, &mut |test| {
            let Some(bound) = bound_at[test.position] else { return };
            let value = states[bound.state].values[test.spot.border()];
            tests[test.position].push(BoundTest {
                time: control.grid().border(test.spot.border()),
                level: value + bound.direction * test.excess,
                value,
                is_active: test.beyond() >= -test.tolerance,
                is_broken: test.is_broken(),
            });
        })?;
        let bound = |bound: &StateBound| Bound {
            name: constraints.list()[bound.position].name.clone(),
            state: self.contents.state_names[bound.state].clone(),
            tests: std::mem::take(&mut tests[bound.position]),
        };
        Ok(self.contents.state_bounds.iter().map(bound).collect())
    }

    /// The `[series]` on the grid.
    pub fn series(&self) -> Vec<Curve> {
        let grid: &Grid = self.contents.problem.grid();
        let sample = |series: &Series, border: usize| {
            let middle = grid.border(border.min(grid.cells() - 1)) + grid.step() / 2.0;
            series.at(if series.is_held { middle } else { grid.border(border) })
        };
        let curve = |series: &Series| Curve {
            name: series.name.clone(),
            values: (0..=grid.cells()).map(|border| sample(series, border)).collect(),
            is_held: series.is_held,
        };
        self.contents.series.iter().map(|loaded| curve(&loaded.series)).collect()
    }

    /// Reads a control from a table with a column per control, and perhaps one named `t`. Each row
    /// holds until the next. Returns it with notes on what was assumed.
    pub fn read_control(&self, path: &Path) -> Result<(Schedule, Vec<String>), Error> {
        let source = TableSource::File(path.into());
        with_notes(&source, |notes| self.read_integers(&source, notes))
    }

    /// Like [`ProblemFile::read_control`], but first [holds](ProblemFile::hold) the continuous controls and the unknown
    /// parameters at the values in the columns of their names.
    pub fn load_control(
        &mut self,
        source: &TableSource,
        if_missing: IfMissing,
    ) -> Result<(Schedule, Vec<String>), Error> {
        with_notes(source, |notes| {
            if let Some(cost) = self.model().and_then(|_| self.cost().continuous()) {
                let values = continuous_table::read(
                    source,
                    cost,
                    (&self.contents.names, &self.contents.calendar),
                    if_missing,
                    notes,
                )?;
                self.hold(&values)?;
            }
            let schedule = self.read_integers(source, notes)?;
            self.contents.problem = self.problem().with_set(schedule.set())?;
            self.close_the_cycle(&schedule)?;
            Ok(schedule)
        })
    }

    fn read_integers(&self, source: &TableSource, notes: &mut Vec<String>) -> Result<Schedule, Error> {
        let Contents { problem, names, calendar, .. } = &self.contents;
        let domain = self.model().map(|(model, _)| &model.integers);
        control_table::read(
            source,
            (problem, domain),
            &|values| self.set_with(values),
            (names, calendar),
            notes,
        )
    }
}

/// What `tvp-solve` needs of a file beyond what its users do.
pub trait FileInternals {
    /// The model of `[states]` and `[integrator]`, unless the file has a PDE or a cost of one's own.
    fn model(&self) -> Option<(&Model, &Lowered)>;

    /// What it has been read from.
    fn recipe(&self) -> &Recipe;

    /// The field of a PDE.
    fn field(&self) -> Option<&dyn Field>;

    /// Makes a partial set hold these values in place of its own, and fails for one that is not admissible. A whole
    /// set stays as it is.
    fn hold_values(&mut self, values: &[Vec<i32>]) -> Result<(), tvp::Error>;

    /// Where earlier cells wrap around a cycle, makes the end of this control the past of the cost.
    fn close_the_cycle(&mut self, control: &Schedule) -> Result<(), tvp::Error>;
}

impl FileInternals for ProblemFile {
    fn model(&self) -> Option<(&Model, &Lowered)> {
        if let FileCost::Ode(model, lowered) = &self.contents.cost { Some((model, lowered)) } else { None }
    }

    fn recipe(&self) -> &Recipe {
        &self.recipe
    }

    fn field(&self) -> Option<&dyn Field> {
        match &self.contents.cost {
            #[cfg(feature = "pde")]
            FileCost::Pde(cost) => Some(cost.inner()),
            _ => None,
        }
    }

    fn hold_values(&mut self, values: &[Vec<i32>]) -> Result<(), tvp::Error> {
        self.contents.problem = self.problem().with_set(&self.set_with(values)?)?;
        Ok(())
    }

    fn close_the_cycle(&mut self, control: &Schedule) -> Result<(), tvp::Error> {
        if let FileCost::Ode(model, lowered) = &mut self.contents.cost
            && model.wraps()
        {
            **lowered = model
                .lower_for_a_cycle(&model.plan(lowered.cost(), &control.to_grid(model.problem.grid())?))?;
        }
        Ok(())
    }
}

/// What is read from a control's table, with the notes on that.
fn with_notes<T>(
    source: &TableSource,
    read: impl FnOnce(&mut Vec<String>) -> Result<T, Error>,
) -> Result<(T, Vec<String>), Error> {
    let mut all = Vec::new();
    let (outcome, mut notes) = (read(&mut all), Vec::new());
    for note in all.into_iter().map(|note| format!("the control: {note}")) {
        if !notes.contains(&note) {
            notes.push(note);
        }
    }
    match (outcome, source) {
        (Ok(found), _) => Ok((found, notes)),
        (Err(error), TableSource::File(path)) => Err(error.in_file(path).with_notes(&notes)),
        (Err(error), TableSource::Memory(_)) => Err(error.with_notes(&notes)),
    }
}
