//! The scaled and presolved program that the search works on, and the smaller programs within it.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
};

use tvp_milp::{
    Monitor, Program,
    shared::{Cut, Presolved, Reductions, Scaling, activity, rows_of},
};

use super::{
    lifting::lifted,
    part::restricted,
    tuning::{INTEGRALITY, MOST_SIMPLEX_ROWS},
    units,
};
use crate::{
    affine::Affine,
    builder::Kink,
    labels::{SIDE, Variable},
    transcription::Transcription,
};

/// Where a column belongs.
#[derive(Clone, Copy)]
pub struct Place {
    /// `None` for a parameter.
    pub cell: Option<usize>,
    pub unit: usize,
    pub role: Role,
    /// The column that stands for the same in the cell before.
    pub previous: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    ContinuousControl,
    /// The side of a kink or a jump.
    Side,
    Peak,
    Other,
}

pub struct Reduced<'a> {
    /// With the cuts, and with the sides of kinks continuous until they are needed.
    pub program: Program,
    pub places: Vec<Place>,
    pub cells: usize,
    /// The units that have integer columns.
    pub units: Vec<usize>,
    /// The integer columns, and the sides that may become so.
    possible_integers: Vec<usize>,
    by_column: Vec<Vec<(usize, f64)>>,
    has_peaks: bool,
    /// The columns of each cell.
    by_cell: Vec<Vec<usize>>,
    /// The kinks that are often exact, each with the column of its side.
    kinks: Vec<(&'a Kink, usize)>,
    /// How often sides have been made integer.
    refutations: u32,
    scaling: Scaling,
    presolved: Presolved,
}

impl<'a> Reduced<'a> {
    /// Returns `None` if the presolve finds it infeasible.
    pub fn new(transcription: &'a Transcription, monitor: &dyn Monitor) -> Option<Self> {
        let scaling = Scaling::new(&transcription.program);
        let unit_by_column = units::of_columns(transcription);
        let tight = lifted(transcription, &scaling, &unit_by_column, monitor);
        let presolved = Presolved::new(&tight, Reductions::All)?;
        let mut program = presolved.program().clone();
        let mut latest = BTreeMap::new();
        let place = |(own, &column): (usize, &usize)| {
            let label = transcription.columns[column];
            let earlier = latest.insert((label.owner, label.role), (label.cell, own));
            Place {
                previous: earlier.filter(|earlier| earlier.0 + 1 == label.cell).map(|earlier| earlier.1),
                cell: Some(label.cell)
                    .filter(|_| !matches!((label.owner, label.role), (Some(Variable::Parameter(_)), ""))),
                unit: unit_by_column[column],
                role: match (label.owner, label.role) {
                    _ if label.is_a_continuous_control() => Role::ContinuousControl,
                    (Some(Variable::Peak(_)), _) => Role::Peak,
                    (_, SIDE) => Role::Side,
                    _ => Role::Other,
                },
            }
        };
        let places: Vec<Place> = presolved.columns().iter().enumerate().map(place).collect();
        let possible_integers =
            Vec::from_iter((0..places.len()).filter(|&column| program.columns()[column].is_integer));
        let units = BTreeSet::from_iter(possible_integers.iter().map(|&column| places[column].unit))
            .into_iter()
            .collect();
        let often_exact = transcription.kinks.iter().filter(|kink| kink.is_often_exact);
        let kinks: Vec<_> = often_exact
            .filter_map(|kink| Some((kink, presolved.columns().binary_search(&kink.side).ok()?)))
            .collect();
        kinks.iter().for_each(|&(_, side)| program.columns_mut()[side].is_integer = false);
        let cells = places.iter().filter_map(|place| place.cell).max().map_or(1, |last| last + 1);
        let mut by_cell = vec![Vec::new(); cells];
        for (column, place) in places.iter().enumerate() {
            place.cell.inspect(|&cell| by_cell[cell].push(column));
        }
        Some(Self {
            by_cell,
            possible_integers,
            has_peaks: places.iter().any(|place| place.role == Role::Peak),
            by_column: program.by_column(),
            program,
            places,
            cells,
            units,
            kinks,
            refutations: 0,
            scaling,
            presolved,
        })
    }

    /// Whether the simplex method can take it whole.
    pub fn is_small(&self) -> bool {
        self.program.rows().len() <= MOST_SIMPLEX_ROWS
    }

    /// What a unit of its objective is in the original's.
    pub fn objective_unit(&self) -> f64 {
        self.scaling.objective()
    }

    pub fn to_reduced(&self, values: &[f64]) -> Vec<f64> {
        self.presolved.reduced(&self.scaling.scaled(values))
    }

    pub fn to_original(&self, values: &[f64]) -> Vec<f64> {
        self.scaling.unscaled(&self.presolved.restored(values))
    }

    /// What gives a function of the transcription's columns in this program's.
    pub fn translation(&self) -> impl Fn(&Affine) -> Affine {
        let substitutes = self.presolved.substitutes();
        move |function| {
            let term = |&(column, coefficient): &(usize, f64)| {
                let (terms, constant) = substitutes[column].clone();
                Affine { constant, terms: terms.into() } * (coefficient * self.scaling.columns()[column])
            };
            (function.terms.iter().map(term).sum::<Affine>() + function.constant).merged()
        }
    }

    pub fn is_integer(&self, column: usize) -> bool {
        self.program.columns()[column].is_integer
    }

    /// The integer columns, in order.
    pub fn integers(&self) -> impl Iterator<Item = usize> {
        self.possible_integers.iter().copied().filter(|&column| self.is_integer(column))
    }

    pub fn is_fractional(&self, column: usize, values: &[f64]) -> bool {
        self.is_integer(column) && (values[column] - values[column].round()).abs() > INTEGRALITY
    }

    pub fn with_whole_integers(&self, mut values: Vec<f64>) -> Vec<f64> {
        let integers = values.iter_mut().zip(self.program.columns()).filter(|pair| pair.1.is_integer);
        integers.for_each(|(value, _)| *value = value.round());
        values
    }

    pub fn columns_in(&self, cells: Range<usize>) -> impl Iterator<Item = usize> {
        self.by_cell[cells.start..cells.end.min(self.cells)].iter().flatten().copied()
    }

    pub fn add_cuts(&mut self, cuts: &[Cut]) {
        for cut in cuts {
            self.program.add_row(cut.terms.iter().copied(), f64::NEG_INFINITY, cut.upper);
        }
        self.by_column = self.program.by_column();
    }

    /// Gives each exact kink its true side, and returns the cells of the inexact ones whose side is still continuous.
    pub fn settle_sides(&self, values: &mut [f64]) -> BTreeSet<usize> {
        let (original, mut cells) = (self.to_original(values), BTreeSet::new());
        for &(kink, side) in self.kinks.iter().filter(|kink| !self.is_integer(kink.1)) {
            let tolerance = INTEGRALITY * self.scaling.columns()[kink.hinge];
            let argument = kink.argument.value(&original);
            if (kink.value.value(&original) - argument.max(0.0)).abs() <= tolerance {
                values[side] = f64::from(argument > tolerance);
            } else {
                cells.extend(self.places[side].cell);
            }
        }
        cells
    }

    /// Makes the sides in and around these cells integer. What was gained there mostly moves to the next cells, so the
    /// reach doubles each time.
    pub fn require_sides(&mut self, cells: &BTreeSet<usize>) {
        let reach = (1_usize << self.refutations.min(30)) - 1;
        for &(_, side) in &self.kinks {
            let cell = self.places[side].cell.unwrap_or(0);
            self.program.columns_mut()[side].is_integer |=
                cells.range(cell.saturating_sub(reach)..=cell + reach).next().is_some();
        }
        self.refutations += 1;
    }

    pub fn has_continuous_sides(&self) -> bool {
        self.kinks.iter().any(|kink| !self.is_integer(kink.1))
    }

    pub fn require_all_sides(&mut self) {
        self.kinks.iter().for_each(|&(_, side)| self.program.columns_mut()[side].is_integer = true);
    }

    /// These columns in order, and the peaks that they have a part in. A peak belongs to all cells of its period.
    pub fn with_their_peaks(&self, mut free: Vec<usize>) -> Vec<usize> {
        let is_a_peak = |column: &usize| self.places[*column].role == Role::Peak;
        if self.has_peaks {
            let rows = rows_of(&self.by_column, free.iter().copied().filter(|column| !is_a_peak(column)));
            free.extend(
                rows.into_iter()
                    .flat_map(|row| self.program.row(row).terms)
                    .map(|term| term.0)
                    .filter(is_a_peak),
            );
        }
        free.sort_unstable();
        free.dedup();
        free
    }

    /// Whether values keep all rows that these columns are in.
    pub fn keeps_rows_of(&self, columns: impl Iterator<Item = usize>, values: &[f64]) -> bool {
        columns.flat_map(|column| &self.by_column[column]).all(|&(row, _)| {
            let row = self.program.row(row);
            let [value, _] = activity(row.terms, |column| [values[column]; 2]);
            (row.lower - INTEGRALITY..=row.upper + INTEGRALITY).contains(&value)
        })
    }

    /// See [`restricted`].
    pub fn restricted(&self, free: &[usize], values: &[f64]) -> Program {
        restricted(&self.program, &self.by_column, free, values)
    }
}
