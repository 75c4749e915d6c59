//! The peaks: a column for each period, which is at least the value at each test.

use tvp::shared::Spot;
use tvp_milp::Column;
use tvp_symbolic::shared::{Id, Model, Peak};

use super::expressions::{Evaluator, Inputs, moment_at};
use crate::{
    affine::Affine,
    builder::{AT_LEAST_0, Builder},
    error::Error,
    labels::Variable,
};

pub struct Peaks<'a> {
    model: &'a Model,
    peaks: &'a [Peak],
    values: Evaluator<'a>,
    /// Whether all are the same at both ends of a cell.
    are_steady: bool,
    /// For each peak, the column of the current period, and the value in its latest row.
    latest: Vec<(usize, Option<Affine>)>,
}

impl<'a> Peaks<'a> {
    pub fn new(model: &'a Model, has_cost: bool) -> Self {
        let peaks = if has_cost { &model.peaks[..] } else { &[] };
        let outputs: Vec<Id> = peaks.iter().map(|peak| peak.of).collect();
        let are_steady = !model.expressions.graph.move_within_a_cell(&outputs);
        Self {
            model,
            peaks,
            are_steady,
            values: Evaluator::new(model, &outputs),
            latest: vec![(0, None); peaks.len()],
        }
    }

    /// The spots must come in order.
    pub fn write(&mut self, builder: &mut Builder, inputs: &Inputs, spot: Spot) -> Result<(), Error> {
        if spot.is_end && self.are_steady {
            return Ok(());
        }
        let values =
            self.values.outputs(builder, &Inputs { moment: moment_at(self.model, spot), ..*inputs })?;
        for (k, (value, (column, latest))) in values.into_iter().zip(&mut self.latest).enumerate() {
            let Peak { price, ref periods, before, .. } = self.peaks[k];
            if !spot.is_end && periods.borders.binary_search(&spot.cell).is_ok() {
                let range = Column::continuous(if spot.cell == 0 { before } else { 0.0 }, f64::INFINITY);
                (*column, *latest) = (builder.add_column(Some(Variable::Peak(k)), "", range), None);
                builder.add_cost(Affine::column(*column) * price);
            }
            if latest.as_ref() != Some(&value) {
                builder.define(*column, Affine::column(*column) - &value, AT_LEAST_0);
                *latest = Some(value);
            }
        }
        Ok(())
    }
}
