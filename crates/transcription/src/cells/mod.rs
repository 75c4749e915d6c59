//! A model, cell by cell, as columns and rows.

mod comparisons;
mod expressions;
mod form;
mod integration;
mod limits;
mod operations;
mod past;
mod peaks;
mod switching;

use rustc_hash::FxHashMap;

use comparisons::Tests;
use expressions::{Evaluator, Inputs};
pub use form::{Form, form};
use integration::Integration;
use peaks::Peaks;
use switching::Switching;
pub use switching::{Run, translated_runs};
use tvp::{Cost, Unknown, shared::Spot};
use tvp_milp::Column;
use tvp_symbolic::shared::{Model, Moment};

use crate::{
    affine::Affine,
    builder::{AT_LEAST_0, Builder},
    error::{Error, Obstacle},
    labels::{Source, Variable},
    options::{Goal, Options},
};

/// The model's variables in terms of a program's columns.
pub struct Variables {
    /// By cell, and then by control.
    pub integers: Vec<Vec<Affine>>,
    pub continuous: Vec<Vec<usize>>,
    pub parameters: Vec<usize>,
    /// For each unit whose starts matter, its cells in order.
    pub runs: Vec<Vec<Run>>,
}

pub fn write(
    model: &Model,
    cost: &dyn Cost,
    options: &Options,
    builder: &mut Builder,
) -> Result<Variables, Error> {
    if model.stretch.is_some() {
        return Err(Error::Unsupported { place: "the end time".into(), obstacle: Obstacle::FreeEnd });
    }
    let (grid, has_cost) = (model.problem.grid(), options.goal == Goal::Objective);
    let mut variables = add_variables(model, options, builder)?;
    let (mut tests, mut integration) = (Tests::new(model, cost, options), Integration::new(model, options));
    let mut switching = Switching::new(&model.problem, &model.integers.levels, &variables.integers, options);
    let (mut peaks, pasts, none) =
        (Peaks::new(model, has_cost), past::pasts(model), (FxHashMap::default(), FxHashMap::default()));
    // Without a cost or a constraint that needs them, the states are left out.
    let needs_states = has_cost || tests.need_states();
    let initial: Vec<_> = model.states.iter().map(|state| state.initial).collect();
    let (parameters, moment) = (&variables.parameters, Moment::at(grid.start()));
    let at_the_start = Inputs {
        moment,
        states: &[],
        parameters,
        continuous: &[],
        integers: &[],
        pasts: &none.0,
        totals: &none.1,
    };
    builder.cell = 0;
    let mut states = Evaluator::new(model, &initial).outputs(builder, &at_the_start)?;
    for (cell, (integers, continuous)) in variables.integers.iter().zip(&variables.continuous).enumerate() {
        check_progress(builder, options)?;
        let pasts = past::seen_from(cell, &pasts, (model, &variables), &mut switching, builder);
        let inputs = Inputs { states: &states, continuous, integers, pasts: &pasts, ..at_the_start };
        // These come first, since they say which unit switches which control off.
        tests.write_on_controls(builder, &inputs, cell)?;
        if needs_states {
            let [start, end] = Spot::of(cell);
            tests.write_on_states(builder, &inputs, start)?;
            peaks.write(builder, &inputs, start)?;
            let (next, totals) =
                (integration.write_cell(builder, &inputs, cell)?, integration.take_totals(cell));
            let at_the_end = Inputs { states: &next, totals: &totals, ..inputs };
            tests.write_on_states(builder, &at_the_end, end)?;
            peaks.write(builder, &at_the_end, end)?;
            states = next;
        }
        if let Goal::Distance(target) = options.goal {
            integers
                .iter()
                .zip(&target[cell])
                .for_each(|(value, &wanted)| add_distance(builder, value, wanted));
        }
    }
    integration.write_terminal(builder, &Inputs { states: &states, ..at_the_start })?;
    if has_cost {
        past::write_start_costs(model, &mut switching, builder, options)?;
    }
    if options.fixed.is_none() {
        let (rounded, rules) = (model.problem.limits().rounded(grid), model.problem.limits().rules());
        for rule in (0..rules.len()).filter(|&rule| (options.demands)(Source::Rule(rule), 0)) {
            check_progress(builder, options)?;
            limits::write(builder, &mut switching, &rounded, rule);
        }
        if has_cost {
            switching.write_price(builder)?;
        }
        variables.runs = switching.runs(builder);
    }
    Ok(variables)
}

/// All cells get their controls first, since in a cycle the first looks back at the last.
fn add_variables(model: &Model, options: &Options, builder: &mut Builder) -> Result<Variables, Error> {
    let parameters = add_unknowns(builder, &model.unknowns.parameters, Variable::Parameter);
    let mut variables =
        Variables { integers: Vec::new(), continuous: Vec::new(), parameters, runs: Vec::new() };
    for cell in 0..model.problem.grid().cells() {
        check_progress(builder, options)?;
        builder.cell = cell;
        variables.integers.push(match options.fixed {
            Some(fixed) => fixed[cell].iter().map(|&value| f64::from(value).into()).collect(),
            None => {
                (0..).zip(&model.integers.levels).map(|(k, levels)| add_integer(builder, k, levels)).collect()
            }
        });
        variables.continuous.push(add_unknowns(builder, &model.unknowns.controls, Variable::Continuous));
    }
    Ok(variables)
}

fn check_progress(builder: &Builder, options: &Options) -> Result<(), Error> {
    match () {
        () if builder.nonzeros() > options.max_nonzeros => {
            Err(Error::TooLarge { limit: options.max_nonzeros })
        }
        () if (options.should_stop)() => Err(Error::Stopped),
        () => Ok(()),
    }
}

fn add_unknowns(builder: &mut Builder, unknowns: &[Unknown], kind: fn(usize) -> Variable) -> Vec<usize> {
    let add = |(k, unknown): (usize, &Unknown)| {
        builder.add_column(Some(kind(k)), "", Column::continuous(unknown.min(), unknown.max()))
    };
    unknowns.iter().enumerate().map(add).collect()
}

/// Evenly spaced levels are one integer column, and any others a binary column each.
fn add_integer(builder: &mut Builder, control: usize, levels: &[i32]) -> Affine {
    let (owner, mut levels) =
        (Some(Variable::Integer(control)), Vec::from_iter(levels.iter().map(|&level| f64::from(level))));
    levels.sort_by(f64::total_cmp);
    let (least, steps) = (levels[0], (levels.len() - 1) as f64);
    let Some(step) = levels.get(1).map(|second| second - least) else { return least.into() };
    if levels.windows(2).any(|pair| pair[1] - pair[0] != step) {
        builder.add_choice(owner, levels).to_affine()
    } else if step == 1.0 && (least == 0.0 || steps > 1.0) {
        Affine::column(builder.add_column(owner, "", Column::integer(least, least + steps)))
    } else {
        Affine::column(builder.add_column(owner, "level", Column::integer(0.0, steps))) * step + least
    }
}

fn add_distance(builder: &mut Builder, value: &Affine, wanted: i32) {
    let difference = value.clone() - f64::from(wanted);
    let distance = builder.hinge(difference.clone()) * 2.0 - difference;
    builder.add_cost(distance);
}

/// A new column that is at least each of these functions, and lies from 0 to `most`.
fn add_maximum(
    builder: &mut Builder,
    owner: Option<Variable>,
    role: &'static str,
    functions: Vec<Affine>,
    most: f64,
) -> Affine {
    let column = builder.add_column(owner, role, Column::continuous(0.0, most));
    functions
        .into_iter()
        .for_each(|function| builder.define(column, Affine::column(column) - function, AT_LEAST_0));
    Affine::column(column)
}
