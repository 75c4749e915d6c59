//! Earlier cells: their controls are columns already, and a start is the entry that the limits use too.

use rustc_hash::FxHashMap;
use tvp_milp::Column;
use tvp_symbolic::shared::{
    Aspect, Control, Input, Model, NEAR_A_THRESHOLD, Past, StartCosts, StartStep, Uses,
};

use super::{
    Variables, check_progress,
    switching::{Condition, Switching},
};
use crate::{
    affine::Affine,
    builder::{AT_LEAST_0, Builder},
    error::Error,
    labels::Variable,
    options::Options,
};

/// What the model's expressions need of earlier cells.
pub fn pasts(model: &Model) -> Vec<Past> {
    let inputs = model.expressions.graph.inputs_of(&model.outputs(), Uses::PAST).into_iter();
    inputs.filter_map(|input| if let Input::Past(past) = input { Some(past) } else { None }).collect()
}

/// Each of those, as a cell sees it.
pub fn seen_from(
    cell: usize,
    pasts: &[Past],
    (model, variables): (&Model, &Variables),
    switching: &mut Switching,
    builder: &mut Builder,
) -> FxHashMap<Past, Affine> {
    let mut value = |Past { control, aspect, lag }: Past| {
        let before = |lag: usize| model.history.value(control, lag - cell).unwrap_or(0.0);
        match (earlier(model, cell, lag as usize), control, aspect) {
            (Some(cell), Control::Continuous(k), _) => Affine::column(variables.continuous[cell][k]),
            (Some(cell), Control::Integer(k), Aspect::Value) => variables.integers[cell][k].clone(),
            (Some(cell), Control::Integer(k), _) => {
                let condition = if aspect == Aspect::Start { Condition::UP } else { Condition::DOWN };
                switching.exact_entry(builder, k, condition, cell)
            }
            (None, _, Aspect::Value) => before(lag as usize).into(),
            (None, ..) => {
                let [is_up, was_up] = [0, 1].map(|more| before(lag as usize + more) != 0.0);
                f64::from(is_up != was_up && is_up == (aspect == Aspect::Start)).into()
            }
        }
    };
    let values = pasts.iter().map(|&past| (past, value(past))).collect();
    builder.cell = cell;
    values
}

/// The cell that lies `lag` before another, unless that is before the start.
fn earlier(model: &Model, cell: usize, lag: usize) -> Option<usize> {
    let cells = model.problem.grid().cells();
    cell.checked_sub(lag).or(model.is_cyclic.then(|| (cell + cells - lag % cells) % cells))
}

/// A start is cold if there has been no stop in the cells before it: coldₜ ≥ startₜ − Σᵢ stopₜ₋ᵢ (Morales-España, Latorre
/// and Ramos, 2013). Where a cold start is the cheaper one, it is at most the start and each of those cells' being down.
pub fn write_start_costs(
    model: &Model,
    switching: &mut Switching,
    builder: &mut Builder,
    options: &Options,
) -> Result<(), Error> {
    let steps = model
        .start_costs
        .iter()
        .flat_map(|StartCosts { control, steps }| steps.iter().map(move |step| (*control, step)));
    for (control, &StartStep { cells: least, extra }) in steps {
        let length = ((least - NEAR_A_THRESHOLD).ceil() as usize).min(switching.cells() + 1);
        let stop = |cell: usize| switching.exact_entry(builder, control, Condition::DOWN, cell);
        let stops: Vec<Affine> = (0..model.problem.grid().cells()).map(stop).collect();
        for cell in 0..switching.cells() {
            check_progress(builder, options)?;
            let longest_down = if model.is_cyclic {
                (switching.cells() - 1) as f64
            } else {
                model.history.cells_down(control) + cell as f64
            };
            if longest_down < least - NEAR_A_THRESHOLD {
                continue;
            }
            let (start, before) = (switching.exact_entry(builder, control, Condition::UP, cell), |lag| {
                earlier(model, cell, lag)
            });
            let (limits, sign): (Vec<Affine>, f64) = if extra > 0.0 {
                let mut least = start;
                (1..length).filter_map(before).for_each(|cell| least.add_multiple(-1.0, &stops[cell]));
                (vec![least], 1.0)
            } else {
                let down = (2..=length)
                    .filter_map(before)
                    .map(|cell| switching.holds(builder, control, Condition::DOWN, cell));
                (down.chain([start]).collect(), -1.0)
            };
            builder.cell = cell;
            let cold =
                builder.add_column(Some(Variable::Integer(control)), "cold", Column::continuous(0.0, 1.0));
            limits
                .into_iter()
                .for_each(|limit| builder.define(cold, (Affine::column(cold) - limit) * sign, AT_LEAST_0));
            builder.add_cost(Affine::column(cold) * extra);
        }
    }
    Ok(())
}
