//! A model as a program, and the ways between its plans and that program's values.

use std::io::{self, Write};

use tvp::{Continuous, Cost, Unknown};
use tvp_milp::{Program, shared::write_mps};
use tvp_symbolic::shared::{Model, Plan};

use crate::{
    builder::{Builder, Finished, Jump, Kink},
    cells::{self, Variables},
    curves::Curve,
    error::Error,
    labels::{ColumnLabel, RowLabel, link_names},
    options::Options,
};

/// A continuous value this near 0 or an end of its range, as a fraction of the control's largest value, is there.
const SNAP: f64 = 1e-12;

pub struct Transcription {
    /// Its optimum is the model's, unless there are curves. It has no rows for those.
    pub program: Program,
    pub(crate) columns: Vec<ColumnLabel>,
    pub(crate) rows: Vec<RowLabel>,
    pub(crate) kinks: Vec<Kink>,
    pub(crate) jumps: Vec<Jump>,
    pub(crate) curves: Vec<Curve>,
    pub(crate) variables: Variables,
}

impl Transcription {
    /// `cost` is the lowered model, which says where each constraint is tested.
    pub fn new(model: &Model, cost: &dyn Cost, options: &Options) -> Result<Self, Error> {
        let mut builder = Builder::default();
        builder.takes_curves = options.takes_curves;
        let variables = cells::write(model, cost, options, &mut builder)?;
        let keeps_prices = options.fixed.is_some() || model.integers.levels.is_empty();
        let Finished { program, columns, rows, kinks, jumps, curves } =
            builder.finish(keeps_prices, options.separates_jumps).map_err(|(obstacle, label)| {
                let place = label.owner.map_or("the model".into(), |owner| {
                    format!("an expression with `{}`", owner.name(model))
                });
                Error::Unsupported { place, obstacle }
            })?;
        Ok(Self { program, columns, rows, kinks, jumps, curves, variables })
    }

    pub fn write_mps(&self, out: &mut dyn Write, model: &Model, title: &str) -> io::Result<()> {
        let links = link_names(model);
        let rows = self.rows.iter().map(|row| row.name(model, &links, &self.columns));
        write_mps(out, &self.program, title, self.columns.iter().map(|column| column.name(model)), rows)
    }

    /// The plan at a value for each column.
    pub fn plan(&self, model: &Model, values: &[f64]) -> Plan {
        let Variables { integers, continuous, parameters, .. } = &self.variables;
        let integers =
            integers.iter().map(|cell| cell.iter().map(|value| value.value(values).round() as i32).collect());
        let control =
            |(k, range)| snapped(continuous.iter().map(|cell: &Vec<usize>| values[cell[k]]).collect(), range);
        let parameter = |(&column, range)| snapped(vec![values[column]], range)[0];
        let controls = model.unknowns.controls.iter().enumerate().map(control).collect();
        let parameters = parameters.iter().zip(&model.unknowns.parameters).map(parameter).collect();
        Plan { integers: integers.collect(), continuous: Continuous::new(controls, parameters) }
    }

    /// The program with its integer controls at a plan's values.
    pub fn with_integers_of(&self, plan: &Plan) -> Program {
        let mut program = self.program.clone();
        for (function, &value) in self.variables.integers.iter().flatten().zip(plan.integers.iter().flatten())
        {
            let side = f64::from(value) - function.constant;
            program.add_row(function.terms.iter().copied(), side, side);
        }
        program
    }

    /// Fixes the continuous controls and the unknown parameters of a program at these values.
    pub fn fix_unknowns(&self, program: &mut Program, values: &Continuous) {
        let columns = program.columns_mut();
        for (cell, own) in self.variables.continuous.iter().enumerate() {
            own.iter().zip(&values.controls).for_each(|(&column, values)| columns[column].fix(values[cell]));
        }
        self.variables
            .parameters
            .iter()
            .zip(&values.parameters)
            .for_each(|(&column, &value)| columns[column].fix(value));
    }
}

fn snapped(mut values: Vec<f64>, range: &Unknown) -> Vec<f64> {
    let near = SNAP * values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    for value in &mut values {
        let mark = [range.min(), range.max(), 0.0].into_iter().find(|mark| (*value - mark).abs() <= near);
        *value = mark.unwrap_or(*value).clamp(range.min(), range.max());
    }
    values
}
