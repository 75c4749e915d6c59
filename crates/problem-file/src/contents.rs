//! From the text of a problem file to what it holds.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use tvp::{Constrained, Cost, Problem};

use crate::{
    Error, Overrides, SolverOptions,
    clock::Calendar,
    declared::{Declared, Names},
    document::{Entry, Item, Section},
    keys::ROOT_KEYS,
    model::Model,
    scope::Scope,
    sections::{self, Comparisons, Horizon, Ode, StateBound},
    series::{self, Series},
    shift::Shift,
    text,
};

pub(crate) const FORMAT: u32 = 1;
pub(crate) const MAX_BYTES: usize = 4 << 20;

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
    pub model: Model,
    pub series: Arc<[Series]>,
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
        let (mut problem, solver) =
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
            Series::read(entry, given, folder, horizon.longest(), &calendar, notes)
        };
        let series = declared.series.iter().map(read).collect::<Result<Arc<[Series]>, _>>()?;
        calendar.unit = calendar.unit.or_else(|| series::common_unit(&series, notes));
        if calendar.origin.is_none() {
            notes.extend(series::notes_without_origin(&series, &horizon.so_far));
        } else if calendar.unit.is_none() {
            notes.push("`origin` gives no clock times without the unit of t; give [time] `unit = \"hours\"` or the like".into());
        }
        scope.series = series.clone();
        let mut inputs: Vec<PathBuf> =
            [path.into()].into_iter().chain(series.iter().filter_map(|series| series.path.clone())).collect();
        let comparisons = Comparisons::read(root, declared.states, &mut scope, &horizon, notes)?;
        let (state_bounds, conditions) =
            (comparisons.state_bounds(&mut scope), comparisons.compile(&mut scope, &horizon));
        let model = if let Some(own_cost) = own_cost {
            check_has_no_model(root, &declared)?;
            Model::Own(own_cost(&problem))
        } else if root.get("pde").is_some() {
            #[cfg(not(feature = "pde"))]
            return Err(Error::invalid("[pde] needs the feature `pde`, which this build has left out"));
            #[cfg(feature = "pde")]
            {
                let (cost, mesh_path) = sections::pde(root, scope, grid, folder, notes)?;
                inputs.extend(mesh_path);
                Model::Pde(Box::new(Constrained::new(cost, conditions)?))
            }
        } else if declared.unknowns().next().is_some() {
            Model::Continuous(
                Ode::read(root, scope, &horizon, notes)?.into_continuous_cost(grid, conditions, unknowns)?,
            )
        } else {
            let cost = Ode::read(root, scope, &horizon, notes)?.into_cost(grid)?;
            Model::Ode(Box::new(Constrained::new(cost, conditions)?))
        };
        check_tests_of_values(model.cost(), &problem)?;
        notes.extend(model.notes_on_the_start());
        let (state_names, notes) =
            (declared.states.iter().map(|entry| entry.key.clone()).collect(), notes.clone());
        Ok(Self {
            name,
            problem,
            names,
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
}

/// Unless all constraints are on the states alone, they are tested for each admissible value.
fn check_tests_of_values(cost: &dyn Cost, problem: &Problem) -> Result<(), Error> {
    const MAX_TESTS: usize = 200_000_000;
    let all = cost.constraints().map_or(&[][..], |constraints| constraints.list());
    if all.iter().all(|constraint| constraint.uses_outputs && !constraint.uses_controls) {
        return Ok(());
    }
    let tests = all.len().saturating_mul(problem.grid().cells()).saturating_mul(problem.set().count());
    Error::check_count("steps times comparisons times admissible values", tests, MAX_TESTS)
}

fn check_has_no_model(root: &Section, declared: &Declared) -> Result<(), Error> {
    const REASON: &str = "does not go with a cost of your own";
    root.forbid(&["states", "pde", "constraints", "cost", "integrator"], REASON)?;
    declared.unknowns().next().map_or(Ok(()), |entry| {
        Err(Error::invalid(format!("`{}` is continuous, which {REASON}", entry.key)).at(&entry.key_span))
    })
}
