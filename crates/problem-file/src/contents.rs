//! From the text of a problem file to what it holds.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use tvp::{Constrained, Cost, Problem};
use tvp_symbolic::shared::{Model, ModelConditions, Names, check_tests_of_values};

use crate::{
    Error, Overrides, SolverOptions,
    clock::Calendar,
    cost::FileCost,
    declared::Declared,
    document::{Entry, Item, Section},
    error::At,
    keys::ROOT_KEYS,
    scope::Scope,
    sections::{self, Comparisons, Horizon, Ode, StateBound},
    series::{self, LoadedSeries},
    shift::Shift,
    text,
};

pub(crate) const FORMAT: u32 = 1;
pub(crate) const MAX_BYTES: usize = 4 << 20;
const MAX_COMPARISONS_OF_A_PDE: usize = 4000;

/// All that a file is read from, so that it can be read again.
pub(crate) struct Recipe {
    pub text: Arc<str>,
    pub path: PathBuf,
    pub overrides: Overrides,
    pub shift: Option<Shift>,
}

impl Recipe {
    pub fn new(text: &str, path: &Path, overrides: &Overrides) -> Self {
        Self {
            text: text::normalised(text).into(),
            path: path.into(),
            overrides: overrides.clone(),
            shift: None,
        }
    }
}

/// Makes a program's own cost for a problem.
pub(crate) type OwnCost<'a> = &'a dyn Fn(&Problem) -> Box<dyn Cost + Send>;

pub(crate) struct Contents {
    pub name: String,
    pub problem: Problem,
    pub names: Names,
    /// Of the states, or of a PDE's outputs.
    pub state_names: Vec<String>,
    pub state_bounds: Vec<StateBound>,
    pub cost: FileCost,
    pub series: Vec<LoadedSeries>,
    pub calendar: Calendar,
    pub solver: SolverOptions,
    pub notes: Vec<String>,
    pub inputs: Vec<PathBuf>,
}

impl Contents {
    pub fn read(recipe: &Recipe, own_cost: Option<OwnCost>) -> Result<Self, Error> {
        let Recipe { text, path, overrides, .. } = recipe;
        let read = || {
            Error::check_count("bytes in the file", text.len(), MAX_BYTES)?;
            let mut document = Item::parse(text)?;
            if let Some(entry) = document.entries()?.iter().find(|entry| entry.key == "format")
                && !(1..=FORMAT).contains(&entry.item.integer()?)
            {
                return Err(entry
                    .item
                    .expected(&format!("format {FORMAT}"))
                    .with_help("this file needs a newer release of tvp"));
            }
            overrides.apply(&mut document)?;
            let mut notes = Vec::new();
            let contents = Self::from_document(&document.section(&ROOT_KEYS)?, recipe, own_cost, &mut notes);
            contents.map_err(|error| error.with_notes(&notes))
        };
        read().map_err(|error| error.located(path, text, |span| overrides.at(span)))
    }

    fn from_document(
        root: &Section,
        recipe: &Recipe,
        own_cost: Option<OwnCost>,
        notes: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let Recipe { path, overrides, shift, .. } = recipe;
        let folder = path.parent().unwrap_or(path);
        let name = root
            .read("name", Item::text)?
            .map_or_else(|| path.file_stem().unwrap_or_default().to_string_lossy().into(), String::from);
        let declared = Declared::read(root)?;
        let (mut scope, names) = (Scope::new(root, &declared)?, declared.names());
        let unknowns = sections::unknowns(root, &declared, &mut scope)?;
        let mut horizon = Horizon::read(root, &mut scope, &unknowns.parameters)?;
        shift.iter().try_for_each(|shift| shift.move_horizon(&mut horizon, &mut scope))?;
        let grid = &horizon.grid;
        let ((mut problem, integers), solver) =
            (sections::problem(root, &declared, &mut scope, grid)?, sections::solver(root, &mut scope)?);
        if horizon.free.is_none() {
            notes.extend(sections::limit_notes(&problem, &names.integer_controls));
        }
        if let Some(shift) = shift {
            problem = shift.carry_over(&problem, &names.integer_controls)?;
        }
        let mut calendar = sections::calendar(root)?;
        let read = |entry: &Entry| {
            let given = overrides.series(&entry.key);
            horizon.check_series(entry, given)?;
            LoadedSeries::read(entry, given, folder, horizon.longest(), &calendar, notes)
        };
        let series = declared.series.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        calendar.unit = calendar.unit.or_else(|| series::common_unit(&series, notes));
        if calendar.origin.is_none() {
            notes.extend(series::notes_without_origin(&series, &horizon.so_far));
        } else if calendar.unit.is_none() {
            notes.push("`origin` gives no clock times without the unit of t; give [time] `unit = \"hours\"` or the like".into());
        }
        scope.expressions.series = series.iter().map(|loaded| loaded.series.clone()).collect();
        let mut inputs: Vec<PathBuf> =
            [path.into()].into_iter().chain(series.iter().filter_map(|series| series.path.clone())).collect();
        let comparisons = Comparisons::read(root, declared.states, &mut scope, &horizon, notes)?;
        let state_bounds = comparisons.state_bounds(&scope);
        let cost = if own_cost.is_none() && root.get("pde").is_none() {
            let Ode { states, running, terminal, integrator, span } =
                Ode::read(root, &mut scope, &horizon, notes)?;
            let model = Model {
                expressions: scope.expressions,
                names: names.clone(),
                comparisons: comparisons.0,
                end: horizon.end,
                stretch: horizon.free.map(|free| free.stretch),
                problem: problem.clone(),
                integers,
                unknowns,
                states,
                running,
                terminal,
                integrator,
            };
            let lowered = model.lower().at(&span)?;
            FileCost::Ode(Box::new(model), lowered)
        } else {
            // These costs have only the solvers of listed values.
            if problem.set().is_partial() {
                integers.list(&scope.expressions, grid).at(&root.require("controls")?.span)?;
            }
            Error::check_count("comparisons in constraints", comparisons.0.len(), MAX_COMPARISONS_OF_A_PDE)?;
            let cost = if let Some(own_cost) = own_cost {
                check_has_no_model(root, &declared)?;
                FileCost::Own(own_cost(&problem))
            } else {
                #[cfg(not(feature = "pde"))]
                return Err(Error::invalid("[pde] needs the feature `pde`, which this build has left out"));
                #[cfg(feature = "pde")]
                {
                    let conditions = ModelConditions::new(&mut scope.expressions, &comparisons.0);
                    let (cost, mesh_path) = sections::pde(root, scope, grid, folder, notes)?;
                    inputs.extend(mesh_path);
                    FileCost::Pde(Box::new(Constrained::new(cost, conditions)?))
                }
            };
            check_tests_of_values(cost.cost(), &problem)?;
            cost
        };
        notes.extend(cost.notes_on_the_start());
        let (state_names, notes) =
            (declared.states.iter().map(|entry| entry.key.clone()).collect(), notes.clone());
        Ok(Self {
            name,
            problem,
            names,
            state_names,
            state_bounds,
            cost,
            series,
            calendar,
            solver,
            notes,
            inputs,
        })
    }
}

fn check_has_no_model(root: &Section, declared: &Declared) -> Result<(), Error> {
    const REASON: &str = "does not go with a cost of your own";
    root.forbid(&["states", "pde", "constraints", "cost", "integrator"], REASON)?;
    declared.unknowns().next().map_or(Ok(()), |entry| {
        Err(Error::invalid(format!("`{}` is continuous, which {REASON}", entry.key)).at(&entry.key_span))
    })
}
