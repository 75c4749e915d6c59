//! A program under construction, which also takes kinks, jumps, and functions of integers.
//!
//! Each of those becomes a further column at once. Its rows are written last, when the ranges of all columns are known,
//! and it is known which way the program would like to push it.

mod curves;
mod discrete;
mod finish;
mod jumps;
mod kinks;
mod piecewise_linear;
mod products;

use discrete::Enumeration;
pub use finish::{Finished, Pressure};
pub use jumps::Jump;
use kinks::Axis;
pub use kinks::Kink;
use products::Product;
use rustc_hash::FxHashMap;
use tvp_milp::{Column, Program, shared::activity};

use crate::{
    affine::{Affine, Direction, Terms, sum_or_zero},
    curves::Curve,
    labels::{ColumnLabel, Purpose, RowLabel, Variable},
};

pub const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
pub const AT_MOST_0: [f64; 2] = [f64::NEG_INFINITY, 0.0];
pub const AT_LEAST_0: [f64; 2] = [0.0, f64::INFINITY];
pub const ZERO: [f64; 2] = [0.0; 2];

/// The values that a column takes in every true plan, whether or not the program demands it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Domain {
    Real,
    /// A state that adds up whole numbers.
    Count,
    /// Each whole number within its bounds.
    Whole,
    /// One of the `count` columns from `first` on, of which exactly one is 1.
    OneHot {
        first: usize,
        count: usize,
    },
}

/// What is known of a column.
#[derive(Clone, Copy)]
struct Facts {
    domain: Domain,
    range: [f64; 2],
    switch: Option<Switch>,
}

/// A binary column at whose 0 another column is 0 too, and the other's range at its 1.
#[derive(Clone, Copy)]
struct Switch {
    on: usize,
    range: [f64; 2],
}

#[derive(Default)]
pub struct Builder {
    /// The cell that new columns and rows belong to.
    pub cell: usize,
    /// Whether what is smooth but not linear becomes a curve. Otherwise it is an obstacle.
    pub takes_curves: bool,
    program: Program,
    columns: Vec<ColumnLabel>,
    rows: Vec<RowLabel>,
    facts: Vec<Facts>,
    axes: Vec<Axis>,
    /// For the column of a hinge, its axis and its breakpoint. Only curves need them.
    hinges: FxHashMap<usize, (usize, f64)>,
    products: Vec<Product>,
    jumps: Vec<Jump>,
    /// In the order of their columns.
    curves: Vec<Curve>,
    /// For a continuous column and a binary one, the range of the first at each value of the second.
    ranges_by_binary: FxHashMap<(usize, usize), [[f64; 2]; 2]>,
    // These find the columns that an argument has already.
    axis_of: FxHashMap<Direction, usize>,
    product_of: FxHashMap<(usize, Direction), usize>,
    jumps_of: FxHashMap<Direction, Vec<usize>>,
    curves_of: FxHashMap<Direction, Vec<usize>>,
    enumeration_of: FxHashMap<Direction, Enumeration>,
}

impl Builder {
    pub fn nonzeros(&self) -> usize {
        self.program.nonzeros() + self.columns.len()
    }

    pub fn add_column(&mut self, owner: Option<Variable>, role: &'static str, column: Column) -> usize {
        let domain = if column.is_integer { Domain::Whole } else { Domain::Real };
        self.facts.push(Facts { domain, range: [column.lower, column.upper], switch: None });
        self.columns.push(ColumnLabel { owner, role, cell: self.cell });
        self.program.add_column(column)
    }

    /// A column that is made for a function, and belongs to the variable of its first term.
    pub fn add_column_for(&mut self, function: &Affine, role: &'static str, column: Column) -> usize {
        self.add_column(function.terms.first().and_then(|term| self.columns[term.0].owner), role, column)
    }

    /// A state at the next border, as a function of a column of its own. That keeps the rows of later cells short.
    pub fn add_state(&mut self, state: usize, value: Affine) -> Affine {
        let value = value.merged();
        if value.terms.is_empty() {
            return value;
        }
        // A state that adds up whole numbers is counted in those, so that its bounds can be rounded.
        let step = self.lattice(&value);
        let (offset, unit) = step.map_or((0.0, 1.0), |step| (value.constant, step));
        let in_units = (value - offset) * unit.recip();
        let role = if step.is_some() { "count" } else { "" };
        let column =
            self.add_column(Some(Variable::State(state)), role, Column::continuous(FREE[0], FREE[1]));
        self.columns[column].cell += 1;
        self.facts[column].range = self.range(&in_units);
        self.facts[column].domain = if step.is_some() { Domain::Count } else { Domain::Real };
        self.define(column, in_units - Affine::column(column), ZERO);
        Affine::column(column) * unit + offset
    }

    /// Says that a column is whole in every true plan.
    pub fn declare_whole(&mut self, column: usize) {
        if self.facts[column].domain == Domain::Real {
            self.facts[column].domain = Domain::Whole;
        }
    }

    pub fn add_cost(&mut self, cost: Affine) {
        self.program.add_offset(cost.constant);
        for (column, coefficient) in cost.merged().terms {
            let sum = &mut self.program.columns_mut()[column].cost;
            // What cancels must not leave a slope, which would make a kink look concave.
            *sum = sum_or_zero(*sum, coefficient);
        }
    }

    /// Adds a row that gives a column its meaning.
    pub fn define(&mut self, column: usize, function: Affine, bounds: [f64; 2]) {
        self.push_row(Purpose::Definition(column), &function.merged(), bounds);
    }

    /// Keeps a function within bounds, and returns the row. Whole numbers may pass a bound by `tolerance`.
    pub fn require(&mut self, purpose: Purpose, function: Affine, bounds: [f64; 2], tolerance: f64) -> usize {
        let (function, bounds) = self.rounded(function.merged(), bounds, tolerance);
        self.learn_from(&function, bounds);
        self.push_row(purpose, &function, bounds)
    }

    fn push_row(&mut self, purpose: Purpose, function: &Affine, [lower, upper]: [f64; 2]) -> usize {
        self.rows.push(RowLabel { purpose, cell: self.cell });
        self.program.add_row(
            function.terms.iter().copied(),
            lower - function.constant,
            upper - function.constant,
        )
    }

    /// Takes note of a row that bounds one column, or that lets a binary column switch another off.
    fn learn_from(&mut self, function: &Affine, bounds: [f64; 2]) {
        /// A longer row is about several units.
        const MOST_TERMS: usize = 5;
        // What a row leaves of a column's range, if its other terms lie within `rest`.
        let within = |range: [f64; 2], coefficient: f64, rest: [f64; 2]| {
            let [first, second] = [bounds[0] - rest[1], bounds[1] - rest[0]]
                .map(|bound| (bound - function.constant) / coefficient);
            let lower = first.min(second).clamp(range[0], range[1]);
            [lower, first.max(second).clamp(lower, range[1])]
        };
        let terms = if function.terms.len() <= MOST_TERMS { &function.terms[..] } else { &[] };
        if let [(column, coefficient)] = *terms {
            self.facts[column].range = within(self.facts[column].range, coefficient, ZERO);
        }
        for (&(column, coefficient), &(on, factor)) in
            terms.iter().flat_map(|first| terms.iter().map(move |second| (first, second)))
        {
            if self.facts[column].domain != Domain::Real || !self.is_binary(on) {
                continue;
            }
            let own = self.facts[column];
            let others: Terms =
                terms.iter().copied().filter(|term| ![column, on].contains(&term.0)).collect();
            let rest = activity(&others, |other| self.facts[other].range);
            // Of a row with further terms, only the first switch is worth keeping.
            if !others.is_empty() && (own.switch.is_some() || within(own.range, coefficient, rest) != ZERO) {
                continue;
            }
            let [off, running] = self.ranges_by_binary.entry((column, on)).or_insert([own.range; 2]);
            (*off, *running) = (
                within(*off, coefficient, rest),
                within(*running, coefficient, rest.map(|end| end + factor)),
            );
            if *off == ZERO {
                self.facts[column].switch = Some(Switch { on, range: *running });
            }
        }
    }

    /// The least and the greatest value of a merged function.
    pub fn range(&self, function: &Affine) -> [f64; 2] {
        activity(&function.terms, |column| self.facts[column].range).map(|end| end + function.constant)
    }

    fn is_binary(&self, column: usize) -> bool {
        let Column { lower, upper, .. } = self.program.columns()[column];
        !matches!(self.facts[column].domain, Domain::Real | Domain::Count) && [lower, upper] == [0.0, 1.0]
    }
}
