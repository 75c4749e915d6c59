//! The data of a program.

use crate::Error;

/// A value this near a whole number counts as whole.
pub const INTEGRALITY: f64 = 1e-6;

/// Minimise Σ costⱼ·xⱼ + offset, with each column xⱼ and each row Σ aᵢⱼ·xⱼ within its bounds.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Program {
    columns: Vec<Column>,
    offset: f64,
    terms: Vec<(usize, f64)>,
    /// For each row, where its terms end, and its bounds.
    rows: Vec<(usize, [f64; 2])>,
}

/// A variable. Its bounds may be infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// Its least value.
    pub lower: f64,
    /// Its greatest value.
    pub upper: f64,
    /// What a unit of it adds to the objective.
    pub cost: f64,
    /// Whether it takes only whole numbers.
    pub is_integer: bool,
}

/// A constraint `lower` ≤ Σ coefficient·column ≤ `upper`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Row<'a> {
    /// Pairs of a column and its coefficient. The columns ascend, and no coefficient is 0.
    pub terms: &'a [(usize, f64)],
    /// The least value of the sum, or −∞.
    pub lower: f64,
    /// Its greatest value, or ∞.
    pub upper: f64,
}

impl Column {
    /// Any number within these bounds, at no cost.
    pub fn continuous(lower: f64, upper: f64) -> Self {
        Self { lower, upper, cost: 0.0, is_integer: false }
    }

    /// A whole number within these bounds, at no cost.
    pub fn integer(lower: f64, upper: f64) -> Self {
        Self { is_integer: true, ..Self::continuous(lower, upper) }
    }

    /// Sets the cost.
    pub fn with_cost(self, cost: f64) -> Self {
        Self { cost, ..self }
    }

    /// Sets both bounds to a value.
    pub fn fix(&mut self, value: f64) {
        (self.lower, self.upper) = (value, value);
    }

    pub(crate) fn is_fixed(&self) -> bool {
        self.lower == self.upper
    }
}

impl Row<'_> {
    pub(crate) fn value(&self, values: &[f64]) -> f64 {
        self.terms.iter().map(|&(column, coefficient)| coefficient * values[column]).sum()
    }
}

/// Each column's cost less what the rows charge for it at these duals.
pub fn reduced_costs(program: &Program, duals: &[f64]) -> Vec<f64> {
    let mut reduced: Vec<f64> = program.columns.iter().map(|column| column.cost).collect();
    for (row, dual) in program.rows().zip(duals) {
        row.terms.iter().for_each(|&(column, coefficient)| reduced[column] -= coefficient * dual);
    }
    reduced
}

/// The rows that some columns are in, in order. `by_column` is that of [`Program::by_column`].
pub fn rows_of(by_column: &[Vec<(usize, f64)>], columns: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut rows =
        Vec::from_iter(columns.into_iter().flat_map(|column| &by_column[column]).map(|entry| entry.0));
    rows.sort_unstable();
    rows.dedup();
    rows
}

impl Program {
    /// No columns and no rows.
    pub fn new() -> Self {
        Self::default()
    }

    /// Returns the column's number, counted from 0.
    pub fn add_column(&mut self, column: Column) -> usize {
        self.columns.push(column);
        self.columns.len() - 1
    }

    /// Takes pairs of a column and its coefficient, which add up where a column repeats. Returns the row's number.
    pub fn add_row(
        &mut self,
        terms: impl IntoIterator<Item = (usize, f64)>,
        lower: f64,
        upper: f64,
    ) -> usize {
        let start = self.terms.len();
        self.terms.extend(terms);
        let length = merge_in_place(&mut self.terms[start..]);
        self.terms.truncate(start + length);
        self.rows.push((self.terms.len(), [lower, upper]));
        self.rows.len() - 1
    }

    /// Adds a constant to the objective.
    pub fn add_offset(&mut self, offset: f64) {
        self.offset += offset;
    }

    /// The constant of the objective.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// The columns, by their numbers.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The same, to be changed.
    pub fn columns_mut(&mut self) -> &mut [Column] {
        &mut self.columns
    }

    /// The rows, by their numbers.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + DoubleEndedIterator + Clone {
        (0..self.rows.len()).map(|row| self.row(row))
    }

    /// The row with this number. Like a slice, it panics where there is none.
    #[inline]
    pub fn row(&self, number: usize) -> Row<'_> {
        let start = number.checked_sub(1).map_or(0, |earlier| self.rows[earlier].0);
        let (end, [lower, upper]) = self.rows[number];
        Row { terms: &self.terms[start..end], lower, upper }
    }

    /// The number of coefficients in all rows.
    pub fn nonzeros(&self) -> usize {
        self.terms.len()
    }

    /// Whether any column is integer.
    pub fn has_integers(&self) -> bool {
        self.columns.iter().any(|column| column.is_integer)
    }

    /// The objective at a value for each column.
    pub fn objective(&self, values: &[f64]) -> f64 {
        self.offset + self.columns.iter().zip(values).map(|(column, value)| column.cost * value).sum::<f64>()
    }

    /// The linear relaxation: the same program with every column continuous.
    pub fn relaxed(&self) -> Self {
        let mut relaxed = self.clone();
        relaxed.columns.iter_mut().for_each(|column| column.is_integer = false);
        relaxed
    }

    /// The same program with one more column, which is fixed at 1 and costs what the offset did.
    pub(crate) fn with_its_offset_as_a_column(&self) -> Self {
        let mut program = Self { offset: 0.0, ..self.clone() };
        program.add_column(Column::continuous(1.0, 1.0).with_cost(self.offset));
        program
    }

    /// For each column, its rows with its coefficient in each.
    #[doc(hidden)]
    pub fn by_column(&self) -> Vec<Vec<(usize, f64)>> {
        let mut by_column = vec![Vec::new(); self.columns.len()];
        for (number, row) in self.rows().enumerate() {
            for &(column, coefficient) in row.terms {
                by_column.get_mut(column).into_iter().for_each(|entries| entries.push((number, coefficient)));
            }
        }
        by_column
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let are_bounds = |lower: f64, upper: f64| lower < f64::INFINITY && upper > f64::NEG_INFINITY;
        let is_valid = |column: &Column| column.cost.is_finite() && are_bounds(column.lower, column.upper);
        if let Some(column) = self.columns.iter().position(|column| !is_valid(column)) {
            return Err(Error::InvalidColumn { column });
        }
        let is_term =
            |&(column, coefficient): &(usize, f64)| column < self.columns.len() && coefficient.is_finite();
        match self.rows().position(|row| !(are_bounds(row.lower, row.upper) && row.terms.iter().all(is_term)))
        {
            Some(row) => Err(Error::InvalidRow { row }),
            None => Ok(()),
        }
    }
}

/// Sorts terms by their columns, adds up those of one column, and drops those that cancel up to rounding.
pub(crate) fn merge_terms(terms: &mut Vec<(usize, f64)>) {
    let length = merge_in_place(terms);
    terms.truncate(length);
}

/// The same in a slice. Returns how many terms are left, at its front.
#[must_use]
#[inline]
pub fn merge_in_place(terms: &mut [(usize, f64)]) -> usize {
    const ROUNDING: f64 = 64.0 * f64::EPSILON;
    if terms.is_sorted_by(|a, b| a.0 < b.0) && terms.iter().all(|term| term.1 != 0.0) {
        return terms.len();
    }
    terms.sort_by_key(|term| term.0);
    let (mut kept, mut sum) = (0, 0.0_f64);
    for k in 0..terms.len() {
        let (column, coefficient) = terms[k];
        sum += coefficient;
        if sum.abs() < ROUNDING * coefficient.abs() {
            sum = 0.0;
        }
        if terms.get(k + 1).is_none_or(|next| next.0 != column) {
            terms[kept] = (column, std::mem::take(&mut sum));
            kept += usize::from(terms[kept].1 != 0.0);
        }
    }
    kept
}
