//! Mixed-integer rounding (MIR) cuts, by the separation of Marchand and Wolsey (2001). microlp has no cuts of its own.
//!
//! For whole z ≥ 0 and real s ≥ 0 with Σ aⱼ·zⱼ − s ≤ b, and with f the fractional part of b, this also holds:
//!
//! ```text
//! Σ (⌊aⱼ⌋ + max(0, frac(aⱼ) − f)/(1 − f))·zⱼ − s/(1 − f) ≤ ⌊b⌋
//! ```
//!
//! Such a base inequality is a sum of rows, in which each continuous column is measured from its nearest bound. Rows
//! are added to take out the columns that lie inside their bounds. So the sum runs along the level of a store, and a
//! bound `power ≤ 8·on` then brings in the integers: "this demand takes at least three cells of running".

use std::collections::{BTreeMap, HashSet};

use crate::{Program, program::merge_terms};

/// The most rows in one sum.
const MOST_ROWS: usize = 60;
/// The most terms in one sum. Longer cuts slow the simplex method more than they help.
const MOST_TERMS: usize = 150;
/// The most divisors that are tried on one sum.
const MOST_DIVISORS: usize = 6;
/// With f nearer than this to 0 or 1, a cut is weak or unstable.
const LEAST_FRACTION: f64 = 0.01;
/// The least distance by which a cut must take off the point.
const LEAST_EFFICACY: f64 = 1e-3;
/// A coefficient below this fraction of a cut's largest goes to the right side.
const LEAST_COEFFICIENT: f64 = 1e-5;
/// A value this near a bound lies on it.
const TOLERANCE: f64 = 1e-7;

/// Σ coefficient·column ≤ `upper` holds for all feasible values. Its largest coefficient is 1 in size.
#[derive(Debug, Clone, PartialEq)]
pub struct Cut {
    /// Pairs of a column and its coefficient.
    pub terms: Vec<(usize, f64)>,
    /// The right side.
    pub upper: f64,
    /// The distance by which it takes off the point.
    pub efficacy: f64,
}

impl Cut {
    /// How far values lie inside it.
    pub fn slack(&self, values: &[f64]) -> f64 {
        self.upper - self.terms.iter().map(|&(column, coefficient)| coefficient * values[column]).sum::<f64>()
    }

    /// Of the angle between two cuts.
    pub fn cosine(&self, other: &Self) -> f64 {
        let in_other = |column: usize| {
            other.terms.binary_search_by_key(&column, |term| term.0).map_or(0.0, |k| other.terms[k].1)
        };
        let product: f64 =
            self.terms.iter().map(|&(column, coefficient)| coefficient * in_other(column)).sum();
        let norm = |cut: &Self| cut.terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
        if product == 0.0 { 0.0 } else { product / (norm(self) * norm(other)) }
    }

    /// A valid row as a cut, if it takes off a point of a scaled program by enough.
    pub fn new(
        program: &Program,
        mut terms: Vec<(usize, f64)>,
        mut upper: f64,
        values: &[f64],
    ) -> Option<Self> {
        merge_terms(&mut terms);
        let largest = terms.iter().map(|term| term.1.abs()).reduce(f64::max)?;
        upper /= largest;
        terms.retain_mut(|(column, coefficient)| {
            *coefficient /= largest;
            let (own, is_kept) = (program.columns()[*column], coefficient.abs() >= LEAST_COEFFICIENT);
            upper -= if is_kept { 0.0 } else { (*coefficient * own.lower).min(*coefficient * own.upper) };
            is_kept
        });
        let (value, squares) = terms.iter().fold((0.0, 0.0), |(value, squares), &(column, coefficient)| {
            (value + coefficient * values[column], squares + coefficient * coefficient)
        });
        let efficacy = (value - upper) / f64::sqrt(squares);
        (efficacy > LEAST_EFFICACY).then_some(Self { terms, upper, efficacy })
    }
}

/// Cuts that take a point of the relaxation off a scaled program, the deepest first. It adds to `work`.
pub fn separate(program: &Program, values: &[f64], work: &mut f64) -> Vec<Cut> {
    /// For each term of each sum. Fitted to measured times.
    const WORK_PER_TERM: f64 = 150.0;
    let separator = Separator::new(program, values);
    let (mut cuts, mut seen) = (Vec::new(), HashSet::new());
    for row in (0..program.rows().len()).filter(|&row| separator.is_promising(row)) {
        let (mut sum, mut used) = (BTreeMap::new(), vec![row]);
        separator.add_row(&mut sum, row, 1.0);
        while used.len() <= MOST_ROWS && sum.len() <= MOST_TERMS {
            *work += WORK_PER_TERM * sum.len() as f64;
            let found = [1.0, -1.0].into_iter().filter_map(|sign| separator.cut(&sum, sign));
            if let Some(cut) = found.max_by(|a, b| a.efficacy.total_cmp(&b.efficacy)) {
                let key: Vec<_> = cut
                    .terms
                    .iter()
                    .map(|&(column, coefficient)| (column, (coefficient as f32).to_bits()))
                    .collect();
                cuts.extend(seen.insert(key).then_some(cut));
                break;
            }
            let Some((column, next, coefficient)) = separator.next_row(&sum, &used) else { break };
            separator.add_row_without(&mut sum, next, column, coefficient);
            used.push(next);
        }
    }
    cuts.sort_by(|a, b| b.efficacy.total_cmp(&a.efficacy));
    cuts
}

/// Coefficients whose sum is 0. Each row counts as one more variable, which is its activity, after the columns.
type Sum = BTreeMap<usize, f64>;

/// `constant` + `slope`·`integer`, or only a constant.
#[derive(Clone, Copy)]
struct Bound {
    constant: f64,
    integer: Option<(usize, f64)>,
    /// From the point.
    distance: f64,
}

struct Separator<'a> {
    program: &'a Program,
    values: &'a [f64],
    by_column: Vec<Vec<(usize, f64)>>,
    /// For each variable, its nearest lower and upper bound.
    bounds: Vec<[Bound; 2]>,
    /// For each row, whether it is a bound on a continuous column by an integer one.
    is_variable_bound: Vec<bool>,
}

/// An integer, measured from one of its bounds.
struct Whole {
    column: usize,
    coefficient: f64,
    value: f64,
    /// 1 from the lower bound, and −1 from the upper.
    direction: f64,
    origin: f64,
}

/// Σ coefficient·whole + Σ coefficient·distance ≤ `upper`, where each distance is that of a variable from a bound.
#[derive(Default)]
struct Base {
    wholes: Vec<Whole>,
    /// The variable, the side of its bound, and a negative coefficient. The positive ones are left out.
    distances: Vec<(usize, usize, f64)>,
    upper: f64,
    /// The value of the second sum, and the sum of its squared coefficients.
    continuous: (f64, f64),
}

impl<'a> Separator<'a> {
    fn new(program: &'a Program, values: &'a [f64]) -> Self {
        let fixed = |[lower, upper]: [f64; 2], value: f64| {
            [(lower, value - lower), (upper, upper - value)].map(|(constant, distance)| Bound {
                constant,
                integer: None,
                distance,
            })
        };
        let columns = program.columns();
        let of_columns =
            columns.iter().zip(values).map(|(column, &value)| fixed([column.lower, column.upper], value));
        let of_rows = program.rows().map(|row| fixed([row.lower, row.upper], row.value(values)));
        let mut bounds: Vec<[Bound; 2]> = of_columns.chain(of_rows).collect();
        let mut is_variable_bound = vec![false; program.rows().len()];
        for (number, row) in program.rows().enumerate() {
            let &[first, second] = row.terms else { continue };
            let ((column, coefficient), (integer, factor)) =
                match (columns[first.0].is_integer, columns[second.0].is_integer) {
                    (false, true) => (first, second),
                    (true, false) => (second, first),
                    _ => continue,
                };
            is_variable_bound[number] = true;
            for (side, bound) in
                [row.lower, row.upper].into_iter().enumerate().filter(|pair| pair.1.is_finite())
            {
                let (constant, slope) = (bound / coefficient, -factor / coefficient);
                let distance = (values[column] - constant - slope * values[integer]).abs();
                let nearest = &mut bounds[column][if coefficient > 0.0 { side } else { 1 - side }];
                if distance <= nearest.distance + TOLERANCE {
                    *nearest = Bound { constant, integer: Some((integer, slope)), distance };
                }
            }
        }
        Self { program, values, by_column: program.by_column(), bounds, is_variable_bound }
    }

    fn is_integer(&self, variable: usize) -> bool {
        self.program.columns().get(variable).is_some_and(|column| column.is_integer)
    }

    fn is_fractional(&self, column: usize) -> bool {
        self.is_integer(column) && (self.values[column] - self.values[column].round()).abs() > TOLERANCE
    }

    fn distance(&self, variable: usize) -> f64 {
        self.bounds[variable][0].distance.min(self.bounds[variable][1].distance)
    }

    fn slack(&self, row: usize) -> f64 {
        self.distance(self.values.len() + row)
    }

    /// Whether a row is tight, and a fractional integer is in it or bounds one of its columns.
    fn is_promising(&self, row: usize) -> bool {
        let is_touched = |&(column, _): &(usize, f64)| {
            let mut bounding = self.bounds[column].iter().filter_map(|bound| bound.integer);
            self.is_fractional(column) || bounding.any(|(integer, _)| self.is_fractional(integer))
        };
        !self.is_variable_bound[row]
            && self.slack(row) <= TOLERANCE
            && self.program.row(row).terms.iter().any(is_touched)
    }

    fn add_row(&self, sum: &mut Sum, row: usize, factor: f64) {
        for &(variable, coefficient) in
            self.program.row(row).terms.iter().chain(&[(self.values.len() + row, -1.0)])
        {
            *sum.entry(variable).or_default() += factor * coefficient;
        }
    }

    /// Adds the multiple of a row that takes a column out, which has this coefficient in the row.
    fn add_row_without(&self, sum: &mut Sum, row: usize, column: usize, coefficient: f64) {
        self.add_row(sum, row, -sum[&column] / coefficient);
        sum.remove(&column);
    }

    /// The continuous column that lies furthest inside its bounds, and the tightest row that can take it out.
    fn next_row(&self, sum: &Sum, used: &[usize]) -> Option<(usize, usize, f64)> {
        let weight = |column: usize| sum[&column].abs() * self.distance(column);
        let inside = sum.range(..self.values.len()).map(|(&column, _)| column);
        let mut inside: Vec<usize> =
            inside.filter(|&column| !self.is_integer(column) && weight(column) > TOLERANCE).collect();
        inside.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
        inside.into_iter().find_map(|column| {
            let rows = self.by_column[column].iter().filter(|&&(row, coefficient)| {
                !self.is_variable_bound[row]
                    && self.slack(row) <= TOLERANCE
                    && coefficient.abs() > LEAST_FRACTION
                    && !used.contains(&row)
            });
            let &(row, coefficient) = rows.min_by_key(|entry| self.program.row(entry.0).terms.len())?;
            Some((column, row, coefficient))
        })
    }

    fn base(&self, sum: &Sum, sign: f64) -> Option<Base> {
        let (mut base, mut integers) = (Base::default(), Vec::new());
        for (&variable, coefficient) in
            sum.iter().map(|(variable, a)| (variable, sign * a)).filter(|term| term.1 != 0.0)
        {
            if self.is_integer(variable) {
                integers.push((variable, coefficient));
                continue;
            }
            // Where both bounds are as near, the one whose distance can be left out makes the stronger cut.
            let [below, above] = self.bounds[variable].map(|bound| bound.distance);
            let side = usize::from(if (below - above).abs() <= TOLERANCE {
                coefficient < 0.0
            } else {
                above < below
            });
            let bound = Some(self.bounds[variable][side]).filter(|bound| bound.constant.is_finite())?;
            base.upper -= coefficient * bound.constant;
            integers.extend(bound.integer.map(|(integer, slope)| (integer, coefficient * slope)));
            let of_distance = if side == 0 { coefficient } else { -coefficient };
            if of_distance < 0.0 {
                base.distances.push((variable, side, of_distance));
                base.continuous = (
                    base.continuous.0 + of_distance * bound.distance,
                    base.continuous.1 + of_distance.powi(2),
                );
            }
        }
        merge_terms(&mut integers);
        for (column, coefficient) in integers {
            let [below, above] = self.bounds[column];
            let (direction, bound) =
                if below.distance <= above.distance { (1.0, below) } else { (-1.0, above) };
            let origin = Some(bound.constant).filter(|origin| origin.is_finite())?;
            base.upper -= coefficient * origin;
            base.wholes.push(Whole {
                column,
                coefficient: direction * coefficient,
                value: bound.distance,
                direction,
                origin,
            });
        }
        Some(base)
    }

    /// The deepest cut from a sum, or from its negative.
    fn cut(&self, sum: &Sum, sign: f64) -> Option<Cut> {
        let base = self.base(sum, sign)?;
        let mut divisors: Vec<f64> = Vec::new();
        for size in
            base.wholes.iter().filter(|whole| whole.value > TOLERANCE).map(|whole| whole.coefficient.abs())
        {
            if size > TOLERANCE
                && divisors.len() < MOST_DIVISORS
                && divisors.iter().all(|other| (other - size).abs() > TOLERANCE)
            {
                divisors.push(size);
            }
        }
        let best = |divisors: &[f64]| {
            let rated = divisors.iter().filter_map(|&divisor| Some((base.efficacy(divisor)?, divisor)));
            rated.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 > 0.0).map(|best| best.1)
        };
        let divisor = best(&divisors)?;
        self.in_columns(&base, best(&[8.0, 4.0, 2.0, 1.0].map(|part| divisor / part))?)
    }

    fn in_columns(&self, base: &Base, divisor: f64) -> Option<Cut> {
        let (mut upper, fraction) = split(base.upper / divisor);
        let mut terms = Vec::new();
        for whole in &base.wholes {
            let coefficient = whole.direction * rounded(whole.coefficient / divisor, fraction);
            terms.push((whole.column, coefficient));
            upper += coefficient * whole.origin;
        }
        for &(variable, side, coefficient) in &base.distances {
            let factor = coefficient / divisor / (1.0 - fraction) * if side == 0 { 1.0 } else { -1.0 };
            let bound = self.bounds[variable][side];
            upper += factor * bound.constant;
            terms.extend(bound.integer.map(|(integer, slope)| (integer, -factor * slope)));
            match variable.checked_sub(self.values.len()) {
                Some(row) => {
                    terms.extend(self.program.row(row).terms.iter().map(|&(column, a)| (column, factor * a)))
                }
                None => terms.push((variable, factor)),
            }
        }
        Cut::new(self.program, terms, upper, self.values)
    }
}

impl Base {
    /// By how far the cut of the inequality over this divisor takes off the point, in the base's own variables.
    fn efficacy(&self, divisor: f64) -> Option<f64> {
        /// Beyond this, rounding errors in the sum reach the fractional part.
        const LARGEST_SIDE: f64 = 1e6;
        let (upper, fraction) = split(self.upper / divisor);
        if !(LEAST_FRACTION..1.0 - LEAST_FRACTION).contains(&fraction) || upper.abs() > LARGEST_SIDE {
            return None;
        }
        let factor = 1.0 / divisor / (1.0 - fraction);
        let (mut value, mut squares) = (factor * self.continuous.0, factor * factor * self.continuous.1);
        for whole in &self.wholes {
            let coefficient = rounded(whole.coefficient / divisor, fraction);
            (value, squares) = (value + coefficient * whole.value, squares + coefficient * coefficient);
        }
        (squares > 0.0).then(|| (value - upper) / squares.sqrt())
    }
}

/// The whole and the fractional part.
fn split(number: f64) -> (f64, f64) {
    (number.floor(), number - number.floor())
}

/// The coefficient of an integer in the cut.
fn rounded(coefficient: f64, fraction_of_the_side: f64) -> f64 {
    let (whole, fraction) = split(coefficient);
    whole + (fraction - fraction_of_the_side).max(0.0) / (1.0 - fraction_of_the_side)
}
