//! The last step: the rows of the kinks, products and jumps.

use tvp_milp::{Program, shared::implied_ranges};

use super::{Builder, Jump, Kink};
use crate::{
    affine::Affine,
    curves::Curve,
    error::Obstacle,
    labels::{ColumnLabel, RowLabel},
};

/// Where the duals matter, a range that follows from constraints is widened by this fraction. The rows that rest on it
/// then do not take those constraints' prices.
const WIDENING: f64 = 0.01;

pub struct Finished {
    pub program: Program,
    pub columns: Vec<ColumnLabel>,
    pub rows: Vec<RowLabel>,
    pub kinks: Vec<Kink>,
    /// Those of a continuous argument.
    pub jumps: Vec<Jump>,
    /// Those that matter. The program has no rows for them.
    pub curves: Vec<Curve>,
}

/// Whether a greater value of a column, and whether a smaller one, could lower the cost or help to meet a row.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pressure {
    pub up: bool,
    pub down: bool,
}

impl Pressure {
    const BOTH: Self = Self { up: true, down: true };

    /// Passes the pressure on a sum to its columns.
    fn pass_to(self, terms: &[(usize, f64)], pressures: &mut [Self]) {
        for &(column, coefficient) in terms {
            let (up, down) = if coefficient > 0.0 { (self.up, self.down) } else { (self.down, self.up) };
            pressures[column].up |= up;
            pressures[column].down |= down;
        }
    }
}

/// What a column that is not linear in the others stands for.
enum Definition<'a> {
    Hinge(&'a Affine, f64),
    Product(usize, &'a Affine),
    Jump(&'a Affine),
    Curve(&'a Curve),
}

impl Builder {
    /// On an obstacle, it also returns the column that has met it.
    pub fn finish(
        mut self,
        keeps_prices: bool,
        separates_jumps: bool,
    ) -> Result<Finished, (Obstacle, ColumnLabel)> {
        let (axes, products, mut jumps) = (
            std::mem::take(&mut self.axes),
            std::mem::take(&mut self.products),
            std::mem::take(&mut self.jumps),
        );
        let mut curves = std::mem::take(&mut self.curves);
        let hinges = axes.iter().flat_map(|axis| {
            axis.hinges
                .iter()
                .map(|&(breakpoint, column)| (column, Definition::Hinge(&axis.function, breakpoint)))
        });
        let mut definitions: Vec<(usize, Definition)> = hinges
            .chain(
                products
                    .iter()
                    .map(|product| (product.column, Definition::Product(product.binary, &product.factor))),
            )
            .chain(jumps.iter().map(|jump| (jump.column, Definition::Jump(&jump.argument))))
            .chain(curves.iter().map(|curve| (curve.column, Definition::Curve(curve))))
            .collect();
        definitions.sort_by_key(|definition| definition.0);
        let (pressures, mut kinks) = (self.pressures(&definitions), Vec::new());
        if !definitions.is_empty() {
            self.narrow_ranges(&definitions, keeps_prices && curves.is_empty());
        }
        // The ranges of the curves need the axes.
        self.axes = axes;
        for curve in &mut curves {
            self.update_ranges(curve);
            curve.pressure = pressures[curve.column];
        }
        curves.retain(|curve| curve.pressure.up || curve.pressure.down);
        for axis in &std::mem::take(&mut self.axes) {
            let label = self.begin_at(axis.hinges[0].1);
            kinks.extend(self.write_axis(axis, &pressures).map_err(|obstacle| (obstacle, label))?);
        }
        for product in &products {
            let label = self.begin_at(product.column);
            self.write_product(product, pressures[product.column]).map_err(|obstacle| (obstacle, label))?;
        }
        jumps.retain(|jump| pressures[jump.column].up || pressures[jump.column].down);
        for jump in &mut jumps {
            let label = self.begin_at(jump.column);
            self.write_jump(jump, separates_jumps).map_err(|obstacle| (obstacle, label))?;
        }
        jumps.retain(|jump| jump.step == 0.0);
        Ok(Finished { program: self.program, columns: self.columns, rows: self.rows, kinks, jumps, curves })
    }

    fn begin_at(&mut self, column: usize) -> ColumnLabel {
        self.cell = self.columns[column].cell;
        self.columns[column]
    }

    fn pressures(&self, definitions: &[(usize, Definition)]) -> Vec<Pressure> {
        let of_cost = |cost: f64| Pressure { up: cost < 0.0, down: cost > 0.0 };
        let mut pressures: Vec<Pressure> =
            self.program.columns().iter().map(|column| of_cost(column.cost)).collect();
        for row in self.program.rows() {
            Pressure { up: row.lower.is_finite(), down: row.upper.is_finite() }
                .pass_to(row.terms, &mut pressures);
        }
        // An argument's columns come before the column that it defines.
        for (column, definition) in definitions.iter().rev() {
            let own = pressures[*column];
            let either = if own.up || own.down { Pressure::BOTH } else { own };
            match *definition {
                Definition::Hinge(function, _) => own.pass_to(&function.terms, &mut pressures),
                Definition::Product(binary, factor) => {
                    own.pass_to(&factor.terms, &mut pressures);
                    either.pass_to(&[(binary, 1.0)], &mut pressures);
                }
                Definition::Jump(argument) => either.pass_to(&argument.terms, &mut pressures),
                Definition::Curve(curve) => {
                    // By the whole range, since a unit's own may be narrower only while it is on.
                    let monotony = curve
                        .function
                        .map_or(0.0, |function| function.monotony(self.range(&curve.arguments[0].function)));
                    let passed = match monotony {
                        0.0 => either,
                        1.0 => own,
                        _ => Pressure { up: own.down, down: own.up },
                    };
                    curve
                        .arguments
                        .iter()
                        .for_each(|argument| passed.pass_to(&argument.function.terms, &mut pressures));
                    either.pass_to(&Vec::from_iter(curve.on.map(|on| (on, 1.0))), &mut pressures);
                }
            }
        }
        pressures
    }

    /// Narrows each range to what all rows leave of it. The narrower it is, the tighter are the rows that rest on it.
    fn narrow_ranges(&mut self, definitions: &[(usize, Definition)], keeps_prices: bool) {
        let mut bounded = self.program.clone();
        for (column, facts) in bounded.columns_mut().iter_mut().zip(&self.facts) {
            [column.lower, column.upper] = facts.range;
        }
        for ((facts, [lower, upper]), column) in
            self.facts.iter_mut().zip(implied_ranges(&bounded)).zip(self.program.columns())
        {
            let size = if lower < upper { upper - lower } else { lower.abs().max(1.0) };
            let margin = if keeps_prices && size.is_finite() { WIDENING * size } else { 0.0 };
            facts.range = [(lower - margin).max(column.lower), (upper + margin).min(column.upper)];
        }
        for (column, definition) in definitions {
            let [lower, upper] = match *definition {
                Definition::Hinge(function, breakpoint) => {
                    self.range(function).map(|end| (end - breakpoint).max(0.0))
                }
                Definition::Product(_, factor) => {
                    [self.range(factor)[0].min(0.0), self.range(factor)[1].max(0.0)]
                }
                Definition::Jump(_) | Definition::Curve(_) => continue,
            };
            let range = &mut self.facts[*column].range;
            *range = [range[0].max(lower.min(range[1])), range[1].min(upper.max(range[0]))];
        }
    }
}
