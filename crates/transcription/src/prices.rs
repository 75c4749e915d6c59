//! Shadow prices: the derivative of the objective by the right side of each constraint, with the integers fixed.

use tvp::{Cost, GridControl, Relation};
use tvp_symbolic::shared::Model;

use crate::{
    labels::{Purpose, Source, link_names},
    transcription::Transcription,
};

/// For each comparison, its name and its price in each cell, per unit of time. One that is tested once has one price.
pub type ShadowPrices = Vec<(String, Vec<f64>)>;

/// From the duals of a program's rows.
pub fn prices_from_duals(model: &Model, transcription: &Transcription, duals: &[f64]) -> ShadowPrices {
    gathered(model, |add| {
        for (row, &dual) in transcription.rows.iter().zip(duals) {
            if let Purpose::Demand(Source::Comparison(position)) = row.purpose {
                add(position, row.cell, dual);
            }
        }
    })
}

/// With integer controls alone, nothing can follow a right side. So only a soft constraint has a price, where it is broken.
pub fn prices_without_unknowns(model: &Model, cost: &dyn Cost, control: &GridControl) -> ShadowPrices {
    let soft =
        cost.constraints().filter(|constraints| !constraints.list().iter().all(tvp::Constraint::is_hard));
    gathered(model, |add| {
        let Some(constraints) = soft else { return };
        // The control has been simulated already, so this cannot fail.
        let _ = constraints.visit(control, &mut |test| {
            let sign =
                if test.constraint.relation == Relation::AtLeast { 1.0 } else { -test.excess.signum() };
            if test.is_broken() {
                add(test.position, test.spot.cell, sign * constraints.price(test.position, test.spot));
            }
        });
    })
}

/// `visit` adds the price of each test, with the position of its comparison and its cell.
fn gathered(model: &Model, visit: impl FnOnce(&mut dyn FnMut(usize, usize, f64))) -> ShadowPrices {
    let (grid, is_instant) =
        (model.problem.grid(), |position: usize| model.comparisons[position].constraint.span.is_instant());
    let zeros = |position: usize| vec![0.0; if is_instant(position) { 1 } else { grid.cells() }];
    let mut prices: Vec<Vec<f64>> = (0..model.comparisons.len()).map(zeros).collect();
    visit(&mut |position, cell, price| match is_instant(position) {
        true => prices[position][0] += price,
        false => prices[position][cell] += price / grid.step(),
    });
    link_names(model).into_iter().zip(prices).collect()
}
