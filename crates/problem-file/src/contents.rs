//! From the text of a problem file to what it holds.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use tvp::{Cost, Problem, Unknowns};
use tvp_symbolic::shared::{Control, History, Lowered, Model, Names, Uses, check_tests_of_values};

use crate::{
    Error, Overrides, SolverOptions,
    clock::Calendar,
    cost::FileCost,
    declared::Declared,
    document::{Entry, Item, Section},
    error::At,
    families::Families,
    folder::Folder,
    keys::ROOT_KEYS,
    recipe::Recipe,
    scope::Scope,
    sections::{self, Comparisons, ContinuousControls, Horizon, Integers, Ode, StateBound},
    series::{self, LoadedSeries},
    text,
};

pub(crate) const FORMAT: u32 = 1;
pub(crate) const MAX_BYTES: usize = 4 << 20;
const MAX_COMPARISONS_OF_A_PDE: usize = 4000;
/// The simulation has a state for each cell of each delay.
const MAX_EARLIER_VALUES: usize = 100_000;
/// A trajectory has as many definitions as give at most this many values.
const MOST_VALUES_OF_DEFINITIONS: usize = 50_000_000;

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
    pub fn read(recipe: &Recipe, folder: &Folder, own_cost: Option<OwnCost>) -> Result<Self, Error> {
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
            let contents =
                Self::from_document(&document.section(&ROOT_KEYS)?, recipe, folder, own_cost, &mut notes);
            contents.map_err(|error| error.with_notes(&notes))
        };
        read().map_err(|error| error.located(path, text, |span| overrides.at(span)))
    }

    fn from_document(
        root: &Section,
        recipe: &Recipe,
        folder: &Folder,
        own_cost: Option<OwnCost>,
        notes: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let Recipe { path, overrides, shift, .. } = recipe;
        let name = root
            .read("name", Item::text)?
            .map_or_else(|| path.file_stem().unwrap_or_default().to_string_lossy().into(), String::from);
        let declared = Declared::read(root, Families::read(root, folder, notes)?)?;
        let tables_of_members =
            declared.families.0.iter().filter_map(|family| Some(family.table.as_ref()?.0.clone()));
        let mut inputs: Vec<PathBuf> = [path.into()].into_iter().chain(tables_of_members).collect();
        let tables = sections::tables(root, folder, &mut inputs, notes)?;
        let (mut scope, names) = (Scope::new(root, &declared, tables)?, declared.names());
        let parameters = sections::unknown_parameters(root, &declared, &mut scope)?;
        let mut horizon = Horizon::read(root, &mut scope, &parameters)?;
        scope.define_all(&horizon)?;
        shift.iter().try_for_each(|shift| shift.move_horizon(&mut horizon, &mut scope))?;
        let grid = &horizon.grid;
        let Integers { mut problem, domain, start_costs } =
            sections::integers(root, &declared, &mut scope, &horizon)?;
        let solver = sections::solver(root, &mut scope)?;
        if horizon.free.is_none() {
            notes.extend(sections::limit_notes(&problem, &names.integer_controls));
        }
        if let Some(shift) = shift {
            problem = shift.carry_over(&problem, &names.integer_controls)?;
        }
        let (series, calendar) =
            read_series(scope.calendar.clone(), &declared, &horizon, (folder, overrides), notes)?;
        scope.expressions.series = series.iter().map(|loaded| loaded.series.clone()).collect();
        inputs.extend(series.iter().filter_map(|series| series.path.clone()));
        inputs.dedup();
        let mut comparisons = Comparisons::read_bounds(&declared, &mut scope)?;
        let continuous = ContinuousControls::read(&declared, &mut scope, &horizon, &mut comparisons)?;
        comparisons.read_constraints(root, &mut scope, &horizon)?;
        notes.extend(std::mem::take(&mut scope.notes));
        let state_bounds = comparisons.state_bounds(&scope);
        let cost = if own_cost.is_none() && root.get("pde").is_none() {
            let Ode { states, costs, running, terminal, integrator, span } =
                Ode::read(root, &declared.states, &mut scope, &horizon, notes)?;
            notes.extend(std::mem::take(&mut scope.notes));
            let (mut unknowns, definitions) = (Unknowns::new(), shown_definitions(&scope, &horizon, notes));
            (unknowns.parameters, unknowns.controls) = (parameters, continuous.ranges.clone());
            let mut model = Model {
                history: history(&problem, &continuous),
                is_cyclic: scope.is_cyclic,
                curves: scope.curves,
                expressions: scope.expressions,
                names: names.clone(),
                comparisons: comparisons.list,
                totals: comparisons.totals,
                end: horizon.end,
                stretch: horizon.free.map(|free| free.stretch),
                problem: problem.clone(),
                integers: domain,
                running_terms: costs.running,
                terminal_terms: costs.terminal,
                peaks: costs.peaks,
                start_costs,
                halt: Arc::default(),
                definitions,
                unknowns,
                states,
                running,
                terminal,
                integrator,
            };
            notes.extend(sections::note_on_frozen_states(&model));
            series::integrate_step_means(&mut model, &series);
            model.narrow_ranges_to_domains();
            // They go by the initial state of the file, and so stay the same from one plan to the next.
            model.set_default_tolerances();
            shift.iter().try_for_each(|shift| shift.carry_memory(&mut model))?;
            let lowered = lower(&model, continuous).at(&span)?;
            FileCost::Ode(Box::new(model), Box::new(lowered))
        } else {
            let sides = comparisons.list.iter().flat_map(|comparison| comparison.sides);
            if !start_costs.is_empty()
                || sides
                    .into_iter()
                    .any(|side| scope.expressions.graph.uses(side).any_of(Uses::PAST | Uses::TOTALS))
            {
                let error = Error::invalid(
                    "earlier cells, totals and start costs by the time down need a problem with [states]",
                );
                return Err(error.at(&root.require("controls")?.span));
            }
            root.forbid(&["algebraic"], "needs a problem with [states]")?;
            // These costs have only the solvers of listed values.
            if problem.set().is_partial() {
                domain.list(&scope.expressions, grid).at(&root.require("controls")?.span)?;
            }
            Error::check_count(
                "comparisons in constraints",
                comparisons.list.len(),
                MAX_COMPARISONS_OF_A_PDE,
            )?;
            let cost = if let Some(own_cost) = own_cost {
                check_has_no_model(root, &declared)?;
                FileCost::Own(own_cost(&problem))
            } else {
                #[cfg(not(feature = "pde"))]
                return Err(Error::invalid("[pde] needs the feature `pde`, which this build has left out"));
                #[cfg(feature = "pde")]
                {
                    let expressions = scope.expressions.clone();
                    let (cost, mesh_path) = sections::pde(root, scope, grid, folder, notes)?;
                    inputs.extend(mesh_path);
                    FileCost::of_a_pde(cost, comparisons.list, expressions, (&domain.levels, problem.set()))?
                }
            };
            check_tests_of_values(cost.cost(), &problem)?;
            cost
        };
        notes.extend(cost.notes_on_the_start());
        let (state_names, notes) =
            (declared.states.iter().map(|state| state.name.clone()).collect(), notes.clone());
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

/// The names of a file's series that have `each`, without reading any more of it.
pub fn series_with_members(path: &Path) -> Result<Vec<String>, Error> {
    let document = Item::parse(&text::read(path, MAX_BYTES)?)?;
    let series = document.section(&ROOT_KEYS)?.named("series")?.iter();
    let has_members = |series: &&Entry| {
        series.item.entries().is_ok_and(|keys| keys.iter().any(|entry| entry.key == "each"))
    };
    Ok(series.filter(has_members).map(|series| series.key.clone()).collect())
}

/// Also returns the problem's calendar, with the unit of t that the series show.
fn read_series(
    mut calendar: Calendar,
    declared: &Declared,
    horizon: &Horizon,
    (folder, overrides): (&Folder, &Overrides),
    notes: &mut Vec<String>,
) -> Result<(Vec<LoadedSeries>, Calendar), Error> {
    let mut series = Vec::new();
    for alike in declared.series.chunk_by(|a, b| std::ptr::eq(a.item, b.item)) {
        let given = overrides.series(&alike[0].name);
        horizon.check_series(&alike[0], given)?;
        series.extend(LoadedSeries::read(
            (alike, &declared.families),
            given,
            folder,
            horizon,
            &calendar,
            notes,
        )?);
    }
    calendar.unit = calendar.unit.or_else(|| series::common_unit(&series, notes));
    if calendar.origin.is_none() {
        notes.extend(series::notes_without_origin(&series, &horizon.so_far));
    } else if calendar.unit.is_none() {
        notes.push(
            "`origin` gives no clock times without the unit of t; give [time] `unit = \"hours\"` or the like"
                .into(),
        );
    }
    Ok((series, calendar))
}

fn shown_definitions(
    scope: &Scope,
    horizon: &Horizon,
    notes: &mut Vec<String>,
) -> Vec<tvp_symbolic::shared::Term> {
    let (mut definitions, most) = (scope.definitions(), MOST_VALUES_OF_DEFINITIONS / horizon.grid.cells());
    if definitions.len() > most {
        notes.push(format!("the trajectory has only the first {most} of {} definitions", definitions.len()));
        definitions.truncate(most);
    }
    definitions
}

/// From each control's `before`.
fn history(problem: &Problem, continuous: &ContinuousControls) -> History {
    let mut history = History::default();
    for (k, before) in (0..problem.set().dimension()).filter_map(|k| Some((k, problem.limits().before(k)?))) {
        history.values.insert(Control::Integer(k), vec![before.value().into()]);
        let time_down = if before.value() == 0 { before.run() } else { Some(0.0) };
        history.cells_down.extend(time_down.map(|time| (k, time / problem.grid().step())));
    }
    let values = continuous
        .before
        .iter()
        .enumerate()
        .filter_map(|(k, &value)| Some((Control::Continuous(k), vec![value?])));
    history.values.extend(values);
    history
}

/// The model's cost, at its guesses.
fn lower(model: &Model, continuous: ContinuousControls) -> Result<Lowered, Error> {
    Error::check_count("earlier values of controls", model.delay_lines().values().sum(), MAX_EARLIER_VALUES)?;
    let mut lowered = model.lower()?;
    if let Some(cost) = lowered.cost().continuous().filter(|_| !continuous.guesses.is_empty()) {
        let mut values = cost.values().clone();
        for (k, guesses) in continuous.guesses {
            let range = model.unknowns.controls[k];
            values.controls[k] = guesses.iter().map(|guess| guess.clamp(range.min(), range.max())).collect();
        }
        lowered.hold(&values)?;
    }
    Ok(lowered)
}

fn check_has_no_model(root: &Section, declared: &Declared) -> Result<(), Error> {
    const REASON: &str = "does not go with a cost of your own";
    root.forbid(&["states", "pde", "constraints", "cost", "integrator"], REASON)?;
    declared.unknowns().next().map_or(Ok(()), |entry| {
        Err(Error::invalid(format!("`{}` is continuous, which {REASON}", entry.key)).at(entry.key_span))
    })
}
