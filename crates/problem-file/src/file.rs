use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use tvp::{Constrained, Cost, Grid, GridControl, Mixture, Outputs, Problem, Schedule};
use tvp_models_ode::{Dynamics, OdeCost};
use tvp_models_pde::PdeCost;

use crate::{
    Clock, Error, Overrides, SolverOptions,
    clock::Calendar,
    control_table,
    document::{Item, Section},
    dynamics::FileDynamics,
    scope::{self, Scope},
    sections::{self, Comparisons, StateBound},
    series::{self, Series},
    text,
};

/// A problem file that has been read, with everything that it refers to.
pub struct ProblemFile {
    name: String,
    problem: Problem,
    control_names: Vec<String>,
    /// Of the states, or of a PDE's outputs.
    state_names: Vec<String>,
    state_bounds: Vec<StateBound>,
    model: Model,
    series: Arc<[Series]>,
    calendar: Calendar,
    solver: SolverOptions,
    notes: Vec<String>,
    inputs: Vec<PathBuf>,
}

enum Model {
    Ode(Box<Constrained<OdeCost<FileDynamics>>>),
    Pde(Box<Constrained<PdeCost>>),
}

/// A named quantity at each cell border.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// Its name in the file.
    pub name: String,
    /// Its values.
    pub values: Vec<f64>,
    /// Whether each value holds for the cell that follows.
    pub is_held: bool,
}

/// A constraint that compares one state with something that depends on no state.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Bound {
    /// The constraint's name.
    pub name: String,
    /// The name of the state or the output.
    pub state: String,
    /// Its tests, in order of time.
    pub tests: Vec<BoundTest>,
}

/// One test of a [`Bound`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct BoundTest {
    /// When it is.
    pub time: f64,
    /// Where the bound lies.
    pub level: f64,
    /// The state.
    pub value: f64,
    /// Whether the state is within the tolerance of the bound, or beyond it.
    pub is_active: bool,
    /// Whether it is beyond the bound by more than the tolerance.
    pub is_broken: bool,
}

impl ProblemFile {
    /// The newest format that this release reads. A file without a `format` has format 1.
    pub const FORMAT: u32 = 1;
    const MAX_BYTES: usize = 4 << 20;

    /// Reads a file.
    pub fn open(path: &Path, overrides: &Overrides) -> Result<Self, Error> {
        Self::parse(&text::read(path, Self::MAX_BYTES)?, path, overrides)
    }

    /// Reads a text as if it stood in a file at `path`, beside the files that it names.
    pub fn parse(text: &str, path: &Path, overrides: &Overrides) -> Result<Self, Error> {
        let text = text::normalised(text);
        let read = || {
            Error::check_count("bytes in the file", text.len(), Self::MAX_BYTES)?;
            let mut document = Item::parse(&text)?;
            if let Some(entry) = document.entries()?.iter().find(|entry| entry.key == "format")
                && !(1..=Self::FORMAT).contains(&entry.item.integer()?)
            {
                return Err(entry
                    .item
                    .expected(&format!("format {}", Self::FORMAT))
                    .with_help("this file needs a newer release of tvp"));
            }
            overrides.apply(&mut document)?;
            let mut notes = Vec::new();
            let file = Self::from_document(&document.section(&sections::ROOT_KEYS)?, path, &mut notes);
            file.map_err(|error| error.with_notes(&notes))
        };
        read().map_err(|error| error.located(path, &text, overrides))
    }

    fn from_document(root: &Section, path: &Path, notes: &mut Vec<String>) -> Result<Self, Error> {
        let folder = path.parent().unwrap_or(path);
        let name = root
            .read("name", Item::text)?
            .map_or_else(|| path.file_stem().unwrap_or_default().to_string_lossy().into(), String::from);
        let mut scope = Scope::new(root)?;
        let grid = sections::grid(root, &mut scope)?;
        let (problem, solver) =
            (sections::problem(root, &mut scope, &grid)?, sections::solver(root, &mut scope)?);
        let control_names: Vec<String> =
            root.named("controls")?.iter().map(|entry| entry.key.clone()).collect();
        notes.extend(sections::limit_notes(&problem, &control_names));
        let mut calendar = sections::calendar(root)?;
        let read = |entry| Series::read(entry, folder, &grid, &calendar, notes);
        let series = root.named("series")?.iter().map(read).collect::<Result<Arc<[Series]>, _>>()?;
        calendar.unit = calendar.unit.or_else(|| series::common_unit(&series, notes));
        if calendar.origin.is_none() {
            notes.extend(series::notes_without_origin(&series, &grid));
        } else if calendar.unit.is_none() {
            notes.push("`origin` gives no clock times without the unit of t; give [time] `unit = \"hours\"` or the like".into());
        }
        scope.series = series.clone();
        let mut inputs: Vec<PathBuf> =
            [path.into()].into_iter().chain(series.iter().map(|series| series.path.clone())).collect();
        let states = scope::states(root)?;
        let comparisons = Comparisons::read(root, states, &mut scope, &grid, notes)?;
        let (state_bounds, conditions) =
            (comparisons.state_bounds(&mut scope), comparisons.compile(&mut scope));
        let on_the_start =
            |initial: &[f64]| sections::notes_on_the_start(&conditions, initial, &grid, control_names.len());
        let model = if root.get("pde").is_some() {
            let (cost, mesh_path) = sections::pde(root, scope, &grid, folder, notes)?;
            inputs.extend(mesh_path);
            notes.extend(on_the_start(&cost.initial_outputs()));
            Model::Pde(Box::new(Constrained::new(cost, conditions)?))
        } else {
            let cost = sections::ode(root, scope, &grid, notes)?;
            notes.extend(on_the_start(cost.dynamics().initial_state()));
            Model::Ode(Box::new(Constrained::new(cost, conditions)?))
        };
        let (state_names, notes) = (states.iter().map(|entry| entry.key.clone()).collect(), notes.clone());
        Ok(Self {
            name,
            problem,
            control_names,
            state_names,
            state_bounds,
            model,
            series,
            calendar,
            solver,
            notes,
            inputs,
        })
    }

    /// The problem's `name`, or else the file's.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The values, the grid, the price of switching and the limits.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The cost F, with the constraints.
    pub fn cost(&self) -> &dyn Cost {
        match &self.model {
            Model::Ode(cost) => &**cost,
            Model::Pde(cost) => &**cost,
        }
    }

    /// The cost of a `[pde]` problem, which can also give its field.
    pub fn pde(&self) -> Option<&PdeCost> {
        if let Model::Pde(cost) = &self.model { Some(cost.inner()) } else { None }
    }

    /// The names of the controls, in the order of their components.
    pub fn control_names(&self) -> &[String] {
        &self.control_names
    }

    /// The clock times of t, if the problem has an `origin` and the unit of t is known.
    pub fn clock(&self) -> Option<Clock> {
        Clock::new(&self.calendar)
    }

    /// The `[solver]` table.
    pub fn solver(&self) -> &SolverOptions {
        &self.solver
    }

    /// What the user should know, such as durations that were rounded.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Every file that was read.
    pub fn inputs(&self) -> &[PathBuf] {
        &self.inputs
    }

    /// The `[states]` under a control, or the `[pde.outputs]`.
    pub fn states(&self, control: &GridControl) -> Result<Vec<Curve>, tvp::Error> {
        self.problem.grid().check_same(control.grid())?;
        let model: &dyn Outputs = match &self.model {
            Model::Ode(cost) => cost.inner(),
            Model::Pde(cost) => cost.inner(),
        };
        let (names, mut states) =
            (&self.state_names, vec![0.0; (control.grid().cells() + 1) * self.state_names.len()]);
        model.mixed_outputs(&Mixture::from(control), &mut states)?;
        let curve = |(k, name): (usize, &String)| Curve {
            name: name.clone(),
            values: states[k..].iter().step_by(names.len()).copied().collect(),
            is_held: false,
        };
        Ok(names.iter().enumerate().map(curve).collect())
    }

    /// The constraints that can be drawn beside a state, under a control.
    pub fn bounds(&self, control: &GridControl) -> Result<Vec<Bound>, tvp::Error> {
        let Some(constraints) = self.cost().constraints() else { return Ok(Vec::new()) };
        let (states, mut tests) = (self.states(control)?, vec![Vec::new(); constraints.list().len()]);
        let mut bound_at = vec![None; tests.len()];
        self.state_bounds.iter().for_each(|bound| bound_at[bound.position] = Some(bound));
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
            state: self.state_names[bound.state].clone(),
            tests: std::mem::take(&mut tests[bound.position]),
        };
        Ok(self.state_bounds.iter().map(bound).collect())
    }

    /// The `[series]` on the grid.
    pub fn series(&self) -> Vec<Curve> {
        let grid: &Grid = self.problem.grid();
        let sample = |series: &Series, border: usize| {
            let middle = grid.border(border.min(grid.cells() - 1)) + grid.step() / 2.0;
            series.at(if series.is_held { middle } else { grid.border(border) })
        };
        let curve = |series: &Series| Curve {
            name: series.name.clone(),
            values: (0..=grid.cells()).map(|border| sample(series, border)).collect(),
            is_held: series.is_held,
        };
        self.series.iter().map(curve).collect()
    }

    /// Reads a control from a table with a column per control, and perhaps one named `t`. Each row
    /// holds until the next. Returns it with notes on what was assumed.
    pub fn read_control(&self, path: &Path) -> Result<(Schedule, Vec<String>), Error> {
        let mut notes = Vec::new();
        let outcome =
            control_table::read(path, &self.problem, &self.control_names, &self.calendar, &mut notes);
        notes.iter_mut().for_each(|note| note.insert_str(0, "the control: "));
        match outcome {
            Ok(schedule) => Ok((schedule, notes)),
            Err(error) => Err(error.in_file(path).with_notes(&notes)),
        }
    }
}
