//! Shadow prices: the derivative of the objective by the right side of each constraint, with the integers fixed.

use tvp::{Constraint, Cost, GridControl, Relation};
use tvp_symbolic::shared::Model;

use crate::{
    labels::{Purpose, Source, link_names},
    transcription::Transcription,
};

/// For each comparison, its name and its price in each cell, per unit of time. One that is tested once has one price,
/// and a total has one for each period.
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
    let soft = cost.constraints().filter(|constraints| !constraints.list().iter().all(Constraint::is_hard));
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
    let (grid, constraint) =
        (model.problem.grid(), |position: usize| &model.comparisons[position].constraint);
    let zeros = |own: &Constraint| {
        vec![0.0; if own.span.is_instant() { own.earlier_cells.len() + 1 } else { grid.cells() }]
    };
    let mut prices: Vec<Vec<f64>> = (0..model.comparisons.len()).map(constraint).map(zeros).collect();
    visit(&mut |position, cell, price| match constraint(position) {
        own if own.span.is_instant() => {
            prices[position][own.earlier_cells.partition_point(|&earlier| earlier < cell)] += price
        }
        _ => prices[position][cell] += price / grid.step(),
    });
    link_names(model).into_iter().zip(prices).collect()
}
