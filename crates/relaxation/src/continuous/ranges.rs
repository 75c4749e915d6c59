//! What the constraints on the controls alone leave of the continuous controls' ranges, for each value.
//!
//! "Off, or within a range" thus becomes a fixed number for one value and a plain range for the other. Left as two
//! rows that meet, it would have no inside, and multipliers without a meaning.

use tvp::{
    AdmissibleSet, Unknown,
    shared::{Spot, Tester, even_fraction, tolerance_by_size},
};

use super::rows::Row;

/// Where between the bounds an excess must be as its slopes predict, to count as affine.
const CHECKS: [f64; 3] = [0.13, 0.52, 0.91];
/// The share of the sides' size that is rounding.
const ROUNDING: f64 = 1e-11;

/// What holds in one cell.
#[derive(PartialEq)]
pub(crate) struct CellRules {
    /// The rows that the ranges do not take care of.
    pub rows: Vec<Row>,
    /// For each value and continuous control.
    pub ranges: Vec<[f64; 2]>,
    /// For each value, the position of a constraint that rules it out.
    pub culprits: Vec<Option<usize>>,
}

/// An excess as its value at the lower bounds, and what it gains as each control goes to its upper one.
#[derive(PartialEq)]
struct Affine {
    base: f64,
    gains: Vec<f64>,
    size: f64,
}

/// Tests rows for every value, at the lower bounds, with each control in turn at its upper one, and at the checks.
pub(crate) struct Prober<'a> {
    controls: &'a [Unknown],
    values: usize,
    /// Of a value's probes, how far each control is between its bounds.
    probes: Vec<Vec<f64>>,
    /// As in a batch.
    states: Vec<f64>,
    integers: Vec<f64>,
}

impl<'a> Prober<'a> {
    /// `state` has the model's own states and the parameters.
    pub fn new(set: &AdmissibleSet, controls: &'a [Unknown], state: &[f64], end: f64) -> Self {
        let count = controls.len();
        let moved = (0..count).map(|moved| (0..count).map(|k| f64::from(k == moved)).collect());
        let checks = CHECKS.map(|first| (0..count).map(|k| even_fraction(first, k)).collect());
        let probes: Vec<Vec<f64>> = [vec![0.0; count]].into_iter().chain(moved).chain(checks).collect();
        let lanes = set.count() * probes.len();
        let mut states: Vec<f64> = state.iter().flat_map(|&entry| vec![entry; lanes]).collect();
        for (k, control) in controls.iter().enumerate() {
            let column =
                probes.iter().map(|probe| control.min() + probe[k] * (control.max() - control.min()));
            states.extend(column.cycle().take(lanes));
        }
        states.extend(vec![end; lanes]);
        let levels = (0..set.dimension()).flat_map(|k| set.values().map(move |value| f64::from(value[k])));
        let integers = levels.flat_map(|level| vec![level; probes.len()]).collect();
        Self { controls, values: set.count(), probes, states, integers }
    }

    pub fn rules(&self, cell: usize, all_rows: Vec<Row>, tester: &mut Tester) -> CellRules {
        let mut rules = unrestricted(self.controls, self.values);
        let mut coupling: Vec<(Row, Vec<Option<Affine>>)> = Vec::new();
        for spot in Spot::of(cell) {
            let sides = tester.sides_of_many(spot, &self.states, &self.integers, None);
            for &row in all_rows.iter().filter(|row| row.is_end == spot.is_end) {
                if !row.is_on_controls || row.penalty.is_some() {
                    rules.rows.push(row);
                    continue;
                }
                let fits: Vec<Option<Affine>> =
                    (0..self.values).map(|value| self.fit(&row, value, sides)).collect();
                let is_a_bound = |fit: &Affine| fit.gains.iter().filter(|&&gain| gain != 0.0).count() <= 1;
                for (value, fit) in fits.iter().enumerate() {
                    fit.iter()
                        .filter(|fit| is_a_bound(fit))
                        .for_each(|fit| self.narrow(&mut rules, &row, value, fit));
                }
                let are_all_affine = fits.iter().all(Option::is_some);
                let is_known =
                    |known: &(Row, Vec<Option<Affine>>)| known.0.position == row.position && known.1 == fits;
                if !(are_all_affine
                    && (fits.iter().flatten().all(is_a_bound) || coupling.iter().any(is_known)))
                {
                    rules.rows.push(row);
                    coupling.push((row, fits));
                }
            }
        }
        for (row, fits) in &coupling {
            for (value, fit) in fits.iter().enumerate() {
                fit.iter().for_each(|fit| self.rule_out_if_broken(&mut rules, row, value, fit));
            }
        }
        rules
    }

    fn fit(&self, row: &Row, value: usize, sides: &[f64]) -> Option<Affine> {
        let (count, lanes) = (self.probes.len(), self.probes.len() * self.values);
        let [lefts, rights] =
            [0, 1].map(|side| &sides[(2 * row.position + side) * lanes + value * count..][..count]);
        let excess = |probe: usize| row.excess(lefts[probe], rights[probe]);
        let size = lefts.iter().chain(rights).fold(0.0, |size: f64, side| size.max(side.abs()));
        let gain = |k: usize| {
            Some(excess(1 + k) - excess(0)).filter(|gain| gain.abs() > ROUNDING * size).unwrap_or(0.0)
        };
        let gains: Vec<f64> = (0..self.controls.len()).map(gain).collect();
        let is_predicted = |probe: usize| {
            let predicted = excess(0) + crate::vector::dot(&gains, &self.probes[probe]);
            (excess(probe) - predicted).abs() <= ROUNDING * size * count as f64
        };
        (size.is_finite() && (0..count).all(is_predicted)).then(|| Affine { base: excess(0), gains, size })
    }

    /// For an excess that depends on one control at most.
    fn narrow(&self, rules: &mut CellRules, row: &Row, value: usize, fit: &Affine) {
        self.rule_out_if_broken(rules, row, value, fit);
        let Some(k) = fit.gains.iter().position(|&gain| gain != 0.0) else { return };
        let (control, [low, high]) = (&self.controls[k], &mut rules.ranges[value * self.controls.len() + k]);
        let root =
            (control.min() - fit.base * (control.max() - control.min()) / fit.gains[k]).clamp(*low, *high);
        if row.is_equality || fit.gains[k] > 0.0 {
            *high = root;
        }
        if row.is_equality || fit.gains[k] < 0.0 {
            *low = root;
        }
    }

    fn rule_out_if_broken(&self, rules: &mut CellRules, row: &Row, value: usize, fit: &Affine) {
        let (mut least, mut most) = (fit.base, fit.base);
        let ranges = &rules.ranges[value * self.controls.len()..];
        for ((control, range), gain) in
            self.controls.iter().zip(ranges).zip(&fit.gains).filter(|pair| *pair.1 != 0.0)
        {
            let [a, b] = range.map(|bound| gain * (bound - control.min()) / (control.max() - control.min()));
            (least, most) = (least + a.min(b), most + a.max(b));
        }
        let tolerance = row.default_tolerance.unwrap_or_else(|| tolerance_by_size(fit.size));
        if least > tolerance || (row.is_equality && most < -tolerance) {
            rules.culprits[value].get_or_insert(row.position);
        }
    }
}

/// The rules of a cell without constraints.
pub(crate) fn unrestricted(controls: &[Unknown], values: usize) -> CellRules {
    let ranges: Vec<[f64; 2]> = controls.iter().map(|control| [control.min(), control.max()]).collect();
    CellRules { rows: Vec::new(), ranges: ranges.repeat(values), culprits: vec![None; values] }
}
