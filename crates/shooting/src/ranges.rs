//! A presolve that turns affine rows on one continuous control into that control's range, for each admissible value.
//!
//! "Off, or within a range" thus becomes a fixed number for one value and a plain range for the other. Left as two
//! rows that meet, it would have no interior, and multipliers without a meaning.

use tvp::{
    Unknown,
    shared::{CellFunction, CellInputs, CellMap, LANES, Lanes, even_fraction, tolerance_by_size},
};

use crate::{discretisation::Discretisation, rows::Row, vector::dot};

/// The fraction of a row's size that is rounding.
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

/// An affine excess: its value with all controls at their lower bounds, and its slope by each.
#[derive(PartialEq)]
struct Affine {
    base: f64,
    slopes: Vec<f64>,
    size: f64,
}

pub(crate) struct Presolver<'a> {
    discretisation: &'a Discretisation<'a>,
    controls: &'a [Unknown],
    probes: Vec<Vec<f64>>,
    state: Vec<f64>,
    /// It is made when it is first needed.
    map: Option<(Box<dyn CellMap + 'a>, CellInputs)>,
}

fn is_on_controls(row: &Row) -> bool {
    row.is_on_controls && row.penalty.is_none()
}

/// Where a row is tested for being affine, as offsets from the lower bounds: at an irregular point, at the lowest corner, at
/// their mirror images, and with each control alone at its upper bound.
fn probes(controls: &[Unknown]) -> Vec<Vec<f64>> {
    let at = |fraction: &dyn Fn(usize) -> f64| {
        Vec::from_iter(
            controls.iter().enumerate().map(|(k, control)| fraction(k) * (control.max() - control.min())),
        )
    };
    let irregular = |k: usize| even_fraction(0.1, k + 1);
    let corners =
        (0..controls.len()).filter(|_| controls.len() > 1).map(|high| at(&|k| f64::from(k == high)));
    [at(&irregular), at(&|_| 0.0), at(&|k| 1.0 - irregular(k)), at(&|_| 1.0)]
        .into_iter()
        .chain(corners)
        .collect()
}

impl<'a> Presolver<'a> {
    pub fn new(discretisation: &'a Discretisation<'a>, parameters: &[f64]) -> Self {
        let (controls, state) = (&discretisation.unknowns.controls, discretisation.initial_state(parameters));
        Self { discretisation, controls, probes: probes(controls), state, map: None }
    }

    pub fn rules(&mut self, cell: usize, all_rows: Vec<Row>) -> Result<CellRules, tvp::Error> {
        let values = self.discretisation.problem.set().count();
        let whole: Vec<[f64; 2]> =
            self.controls.iter().map(|control| [control.min(), control.max()]).collect();
        let mut rules =
            CellRules { rows: Vec::new(), ranges: whole.repeat(values), culprits: vec![None; values] };
        let on_controls: Vec<Row> = all_rows.iter().copied().filter(is_on_controls).collect();
        let (mut tangents, mut coupling) = (self.tangents(cell, &on_controls)?.into_iter(), Vec::new());
        for row in all_rows {
            let Some(tangents) = is_on_controls(&row).then(|| tangents.next()).flatten() else {
                rules.rows.push(row);
                continue;
            };
            let is_a_bound =
                |affine: &Affine| affine.slopes.iter().filter(|&&slope| slope != 0.0).count() <= 1;
            for (value, affine) in tangents.iter().enumerate() {
                affine
                    .iter()
                    .filter(|affine| is_a_bound(affine))
                    .for_each(|affine| self.narrow(&mut rules, &row, value, affine));
            }
            let is_repeated = coupling
                .iter()
                .any(|(other, own): &(Row, _)| other.position == row.position && *own == tangents);
            if !tangents
                .iter()
                .all(|affine| affine.as_ref().is_some_and(|affine| is_repeated || is_a_bound(affine)))
            {
                rules.rows.push(row);
                coupling.push((row, tangents));
            }
        }
        for (row, tangents) in &coupling {
            for (value, affine) in tangents.iter().enumerate() {
                affine.iter().for_each(|affine| self.rule_out_if_broken(&mut rules, row, value, affine));
            }
        }
        Ok(rules)
    }

    /// For each row and value, the row's tangent at the first probe. It is `None` unless the row lies on that at all the others,
    /// and depends on no parameter.
    fn tangents(&mut self, cell: usize, rows: &[Row]) -> Result<Vec<Vec<Option<Affine>>>, tvp::Error> {
        let Self { discretisation, controls, probes, state, map } = self;
        let mut tangents: Vec<Vec<Option<Affine>>> = rows.iter().map(|_| Vec::new()).collect();
        if map.is_none() && !rows.is_empty() {
            *map = Some(discretisation.cell_map()?);
        }
        let Some((map, inputs)) = map.as_mut().filter(|_| !rows.is_empty()) else { return Ok(tangents) };
        let (values, entries) = (discretisation.problem.set().count(), inputs.point.len());
        for first in (0..values).step_by(LANES) {
            (first..values.min(first + LANES))
                .for_each(|value| discretisation.set_lane(inputs, value - first, (cell, rows), value as u32));
            let place = |inputs: &mut CellInputs, offsets: &[f64]| {
                let own = controls.iter().zip(offsets).map(|(control, offset)| control.min() + offset);
                inputs
                    .point
                    .iter_mut()
                    .zip(state.iter().copied().chain(own))
                    .for_each(|(entry, own)| *entry = Lanes::splat(own));
            };
            let evaluate = |offsets: &Vec<f64>| {
                place(inputs, offsets);
                map.evaluate(CellFunction::Constraints, inputs).to_vec()
            };
            let probed: Vec<Vec<Lanes>> = probes.iter().map(evaluate).collect();
            place(inputs, &probes[0]);
            let jacobian = map.differentiate(CellFunction::Constraints, inputs, &[]).jacobian;
            for (row, tangents) in rows.iter().zip(&mut tangents) {
                let output = discretisation.own_states + 1 + row.output;
                let (by_state, by_controls) =
                    jacobian[output * entries..][..state.len() + controls.len()].split_at(state.len());
                tangents.extend((0..inputs.count).map(|lane| {
                    let slopes: Vec<f64> = by_controls.iter().map(|slope| row.sign * slope[lane]).collect();
                    let excess = |probe: usize| row.excess(probed[probe][output][lane]);
                    let rises = slopes
                        .iter()
                        .zip(*controls)
                        .map(|(slope, control)| slope.abs() * (control.max() - control.min()));
                    let (base, size) = (excess(1), excess(1).abs() + rises.sum::<f64>());
                    let is_on_it = |probe: usize| {
                        (excess(probe) - base - dot(&slopes, &probes[probe])).abs() <= ROUNDING * size
                    };
                    let is_affine = size.is_finite()
                        && (0..probes.len()).all(is_on_it)
                        && by_state.iter().all(|slope| slope[lane] == 0.0);
                    is_affine.then_some(Affine { base, slopes, size })
                }));
            }
        }
        Ok(tangents)
    }

    /// For an excess that depends on one control at most.
    fn narrow(&self, rules: &mut CellRules, row: &Row, value: usize, affine: &Affine) {
        self.rule_out_if_broken(rules, row, value, affine);
        let Some(k) = affine.slopes.iter().position(|&slope| slope != 0.0) else { return };
        let [low, high] = &mut rules.ranges[value * self.controls.len() + k];
        let root = (self.controls[k].min() - affine.base / affine.slopes[k]).clamp(*low, *high);
        if row.is_equality || affine.slopes[k] > 0.0 {
            *high = root;
        }
        if row.is_equality || affine.slopes[k] < 0.0 {
            *low = root;
        }
    }

    fn rule_out_if_broken(&self, rules: &mut CellRules, row: &Row, value: usize, affine: &Affine) {
        let (mut least, mut most) = (affine.base, affine.base);
        let ranges = &rules.ranges[value * self.controls.len()..];
        for ((control, range), slope) in self.controls.iter().zip(ranges).zip(&affine.slopes) {
            let [a, b] = range.map(|bound| slope * (bound - control.min()));
            (least, most) = (least + a.min(b), most + a.max(b));
        }
        let tolerance = row.default_tolerance.unwrap_or_else(|| tolerance_by_size(affine.size));
        if least > tolerance || (row.is_equality && most < -tolerance) {
            rules.culprits[value].get_or_insert(row.position);
        }
    }
}
