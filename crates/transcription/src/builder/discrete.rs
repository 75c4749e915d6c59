//! Functions of whole numbers. Any such function is linear in a binary column for each of its argument's values, which
//! is also its convex hull. Optimal control calls that the outer convexification.

use std::collections::BTreeMap;

use smallvec::SmallVec;
use tvp_milp::Column;

use super::{Builder, Domain, ZERO};
use crate::{
    affine::{Affine, ROUNDING},
    error::Obstacle,
    labels::Variable,
};

/// The most values of an argument that get a column each.
const MOST_CASES: usize = 128;
/// Coefficients count as multiples of a step only up to this many times it. Finer steps round nothing worth having.
const MOST_MULTIPLES: f64 = 1e5;

/// The columns that say which case holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Selector {
    Binary(usize),
    OneHot { first: usize, count: usize },
}

/// A function with its value in each case.
#[derive(Debug, Clone)]
pub struct Table {
    pub selector: Selector,
    pub values: Vec<f64>,
}

/// A function without a constant, which has been given a column for each of its values.
pub(super) struct Enumeration {
    function: Affine,
    table: Table,
}

impl Table {
    pub fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        self.values.iter_mut().for_each(|value| *value = function(*value));
        self
    }

    /// 1 in this case, and 0 in the others.
    pub fn indicator(&self, case: usize) -> Affine {
        let values = (0..self.values.len()).map(|other| f64::from(other == case)).collect();
        Self { selector: self.selector, values }.to_affine()
    }

    pub fn to_affine(&self) -> Affine {
        let (first, differences) =
            (self.values[0], self.values[1..].iter().map(|value| value - self.values[0]));
        let second_column = match self.selector {
            Selector::Binary(column) => column,
            Selector::OneHot { first, .. } => first + 1,
        };
        Affine {
            constant: first,
            terms: (second_column..).zip(differences).filter(|term| term.1 != 0.0).collect(),
        }
    }
}

impl Builder {
    /// A function that takes one of these values.
    pub fn add_choice(&mut self, owner: Option<Variable>, values: Vec<f64>) -> Table {
        let (first, count) = (self.columns.len(), values.len());
        for _ in 0..count {
            let column = self.add_column(owner, "case", Column::integer(0.0, 1.0));
            self.facts[column].domain = Domain::OneHot { first, count };
        }
        self.define(first, (first..first + count).map(Affine::column).sum::<Affine>() - 1.0, ZERO);
        Table { selector: Selector::OneHot { first, count }, values }
    }

    /// Whether a function has a list of values, however long.
    pub fn is_discrete(&self, function: &Affine) -> bool {
        function.terms.iter().all(|term| !matches!(self.facts[term.0].domain, Domain::Real | Domain::Count))
    }

    /// Whether a function of whole numbers is itself always whole.
    pub(super) fn is_whole(&self, function: &Affine) -> bool {
        self.is_discrete(function)
            && function.constant.fract() == 0.0
            && function.terms.iter().all(|term| term.1.fract() == 0.0)
    }

    /// The table of a merged function of one whole number, if that has few enough values.
    pub(super) fn table_of_one_variable(&mut self, function: &Affine) -> Option<Table> {
        let label = |term: &(usize, f64)| (self.columns[term.0].owner, self.columns[term.0].cell);
        if !self.is_discrete(function)
            || function.terms.iter().any(|term| label(term) != label(&function.terms[0]))
        {
            return None;
        }
        let mut parts = self.parts(function).ok()?.into_iter();
        let table = parts.next().filter(|_| parts.len() == 0)?;
        Some(table.map(|value| value + function.constant))
    }

    /// The table of any merged function of whole numbers.
    pub fn table(&mut self, function: &Affine) -> Result<Table, Obstacle> {
        if !self.is_discrete(function) {
            return Err(Obstacle::Curve);
        }
        self.table_of_one_variable(function).map_or_else(|| self.enumerated(function), Ok)
    }

    /// The terms of a merged function of whole numbers, as one table for each selector.
    pub(super) fn parts(&mut self, function: &Affine) -> Result<Vec<Table>, Obstacle> {
        let mut parts: BTreeMap<Selector, Vec<f64>> = BTreeMap::new();
        for &(column, coefficient) in &function.terms {
            let Table { selector, values } = match self.facts[column].domain {
                Domain::OneHot { first, count } => {
                    let selector = Selector::OneHot { first, count };
                    parts.entry(selector).or_insert_with(|| vec![0.0; count])[column - first] += coefficient;
                    continue;
                }
                _ if self.is_binary(column) => {
                    Table { selector: Selector::Binary(column), values: vec![0.0, 1.0] }
                }
                _ => self.enumerated(&Affine::column(column))?,
            };
            let sums = parts.entry(selector).or_insert_with(|| vec![0.0; values.len()]);
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += coefficient * value);
        }
        Ok(parts.into_iter().map(|(selector, values)| Table { selector, values }).collect())
    }

    /// Gives each value of a function a column, unless that has been done.
    fn enumerated(&mut self, function: &Affine) -> Result<Table, Obstacle> {
        let known = self.enumeration_of.get(&function.direction());
        if let Some((factor, known)) =
            known.and_then(|known| Some((function.factor_of(&known.function)?, known)))
        {
            return Ok(known.table.clone().map(|value| factor * value + function.constant));
        }
        let (varying, owner) = (function.without_constant(), self.columns[function.terms[0].0].owner);
        let table = self.add_choice(owner, self.values_of(&varying)?);
        self.define(self.columns.len() - 1, table.to_affine() - &varying, ZERO);
        self.enumeration_of
            .insert(function.direction(), Enumeration { function: varying, table: table.clone() });
        Ok(table.map(|value| value + function.constant))
    }

    /// All values of a function, and perhaps some more.
    fn values_of(&self, function: &Affine) -> Result<Vec<f64>, Obstacle> {
        let domain = |term: &(usize, f64)| self.facts[term.0].domain;
        let (mut sums, rounding) = (vec![0.0], self.rounding(function));
        for terms in function.terms.chunk_by(|a, b| domain(a) == domain(b) && domain(a) != Domain::Whole) {
            let (Column { lower, upper, .. }, coefficient) = (self.program.columns()[terms[0].0], terms[0].1);
            let values: Vec<f64> = match domain(&terms[0]) {
                Domain::Whole if upper - lower >= MOST_CASES as f64 => return Err(Obstacle::TooManyCases),
                Domain::Whole => {
                    (0..=(upper - lower) as usize).map(|k| coefficient * (lower + k as f64)).collect()
                }
                _ => terms.iter().map(|term| term.1).chain([0.0]).collect(),
            };
            sums = sums.iter().flat_map(|sum| values.iter().map(move |value| sum + value)).collect();
            sums.sort_by(f64::total_cmp);
            sums.dedup_by(|later, earlier| *later - *earlier <= rounding);
            if sums.len() > MOST_CASES {
                return Err(Obstacle::TooManyCases);
            }
        }
        Ok(sums)
    }

    /// How far rounding may have moved the value of a function.
    pub fn rounding(&self, function: &Affine) -> f64 {
        let size = |&(column, coefficient): &(usize, f64)| {
            let [lower, upper] = self.facts[column].range;
            Some(coefficient.abs() * lower.abs().max(upper.abs()))
                .filter(|size| size.is_finite())
                .unwrap_or(0.0)
        };
        ROUNDING * (function.constant.abs() + function.terms.iter().map(size).sum::<f64>())
    }

    /// The largest step of which the terms of a merged function are always a multiple, if they have one.
    pub(super) fn lattice(&self, function: &Affine) -> Option<f64> {
        let sizes = function
            .terms
            .iter()
            .map(|term| (self.facts[term.0].domain != Domain::Real).then_some(term.1.abs()));
        let sizes: SmallVec<[f64; 8]> = sizes.collect::<Option<_>>()?;
        let largest = sizes.iter().copied().reduce(f64::max)?;
        // Euclid's algorithm. Its rounding errors grow, so each step is fitted to the largest coefficient again.
        let mut step = largest;
        for &size in &sizes {
            let mut rest = size;
            while rest * MOST_MULTIPLES > largest {
                (step, rest) = (rest, (step - rest * (step / rest).round()).abs());
            }
            step = largest / (largest / step).round();
        }
        let is_multiple = |size: &f64| (size - step * (size / step).round()).abs() <= ROUNDING * size;
        sizes.iter().all(is_multiple).then_some(step)
    }

    /// A row of whole numbers with whole coefficients and its bounds rounded inwards. Any other stays as it is.
    pub(super) fn rounded(
        &self,
        function: Affine,
        [lower, upper]: [f64; 2],
        tolerance: f64,
    ) -> (Affine, [f64; 2]) {
        let Some(step) = self.lattice(&function) else { return (function, [lower, upper]) };
        let slack = tolerance + self.rounding(&function);
        let terms =
            function.terms.iter().map(|&(column, coefficient)| (column, (coefficient / step).round()));
        let bounds = [
            ((lower - slack - function.constant) / step).ceil(),
            ((upper + slack - function.constant) / step).floor(),
        ];
        if bounds[0] > bounds[1] {
            // No multiple lies between them. A row without terms says so in a way that every format can hold.
            return (Affine::default(), [1.0, f64::INFINITY]);
        }
        (Affine { constant: 0.0, terms: terms.collect() }, bounds)
    }
}
