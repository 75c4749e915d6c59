//! A smaller program with the same optimum, and the way back from its solution.
//!
//! The reductions are standard (Andersen and Andersen, 1995). They matter most for a neighbourhood, where most
//! columns are fixed: microlp keeps every column that it is given. The tolerances assume a scaled program.

mod reducer;

use reducer::{Reducer, Step};

use crate::{
    Program,
    program::{merge_terms, reduced_costs},
};

/// Which reductions may be made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reductions {
    /// Fixed columns go, rows that never bind go, and a row with one term becomes a bound.
    KeepingDuals,
    /// Also, equalities are solved for a column, and rows fix or narrow their columns.
    All,
}

/// A reduced program, and what has been done to it.
pub struct Presolved {
    program: Program,
    /// The numbers that its columns and rows had.
    columns: Vec<usize>,
    rows: Vec<usize>,
    /// For each original column, its value if it was fixed.
    fixed: Vec<f64>,
    steps: Vec<Step>,
}

impl Presolved {
    /// Returns `None` if the program is found infeasible.
    pub fn new(program: &Program, reductions: Reductions) -> Option<Self> {
        Some(Reducer::new(program, reductions)?.reduce()?.finish())
    }

    /// What is left.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// For each of its columns, the original one.
    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// The values of the columns that are left.
    pub fn reduced(&self, values: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|&column| values[column]).collect()
    }

    /// The values of all original columns.
    pub fn restored(&self, reduced: &[f64]) -> Vec<f64> {
        let mut values = self.fixed.clone();
        self.columns.iter().zip(reduced).for_each(|(&column, &value)| values[column] = value);
        for step in self.steps.iter().rev() {
            if let Step::Substitution { column, terms, constant } = step {
                values[*column] =
                    constant + terms.iter().map(|&(other, factor)| factor * values[other]).sum::<f64>();
            }
        }
        values
    }

    /// For each original column, its value as terms of the columns that are left, and a constant.
    pub fn substitutes(&self) -> Vec<(Vec<(usize, f64)>, f64)> {
        let mut all: Vec<_> = self.fixed.iter().map(|&value| (Vec::new(), value)).collect();
        self.columns.iter().enumerate().for_each(|(own, &column)| all[column].0.push((own, 1.0)));
        for step in self.steps.iter().rev() {
            let Step::Substitution { column, terms, constant } = step else { continue };
            let mut sum = (Vec::new(), *constant);
            for &(other, factor) in terms {
                sum.0.extend(all[other].0.iter().map(|&(own, coefficient)| (own, factor * coefficient)));
                sum.1 += factor * all[other].1;
            }
            merge_terms(&mut sum.0);
            all[*column] = sum;
        }
        all
    }

    /// The duals of all original rows, after [`Reductions::KeepingDuals`]. A row that became a bound takes its column's
    /// reduced cost, if that presses on the bound.
    pub(crate) fn restored_duals(&self, original: &Program, reduced: &[f64]) -> Vec<f64> {
        let mut duals = vec![0.0; original.rows().len()];
        self.rows.iter().zip(reduced).for_each(|(&row, &dual)| duals[row] = dual);
        let mut reduced_costs = reduced_costs(original, &duals);
        for step in self.steps.iter().rev() {
            if let &Step::Bound { row, column, coefficient, sets: [lower, upper] } = step
                && if reduced_costs[column] > 0.0 { lower } else { upper }
            {
                duals[row] = reduced_costs[column] / coefficient;
                original.row(row).terms.iter().for_each(|&(other, a)| reduced_costs[other] -= a * duals[row]);
            }
        }
        duals
    }
}
