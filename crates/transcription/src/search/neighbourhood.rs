//! One neighbourhood of the incumbent: which columns are free in it.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::{
    ranks::{costs_of_moving, distances_to_switches},
    reduced::{Reduced, Role},
    root::Relaxation,
    tuning::{CELLS_OF_RINS_BY_UNIT, CHANCE_OF_ANOTHER_UNIT, HIGH_REDUCED_COST, INTEGRALITY, MOST_UNITS},
};

/// How its integers are chosen.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// Where the incumbent and the relaxation differ (Danna, Rothberg and Le Pape, 2005), and then the integers with the
    /// least reduced costs.
    Rins,
    /// The units on which those two differ, and some others, in a long window.
    RinsByUnit,
    /// All units in a window of time.
    Window,
    /// Two windows, between which a run can move.
    TwoWindows,
    /// A few units, for as long as the size allows.
    Units,
    /// The cells nearest to each switch, so that many runs can move a little together.
    Switches,
    /// All units around one run, which is taken out.
    Decommitment,
}

impl Kind {
    /// With fewer units, it is no different from another kind.
    pub fn fewest_units(self) -> usize {
        match self {
            Self::RinsByUnit => MOST_UNITS + 1,
            Self::Units | Self::Decommitment => 2,
            _ => 0,
        }
    }
}

/// All that is settled when it is scheduled. The columns follow from the incumbent when it is searched.
#[derive(Debug, Clone, Copy)]
pub struct Neighbourhood {
    pub kind: Kind,
    /// About how many integers it frees.
    pub size: f64,
    /// Where its window starts, as a fraction of the horizon.
    pub position: f64,
    /// Continuous columns are free for this many times its window before and after it. That keeps its program small.
    /// Without a margin they are free in all cells, so that a store can trade between distant ones.
    pub margin: Option<f64>,
    pub seed: u64,
}

impl Neighbourhood {
    /// The free columns, in order.
    pub fn columns(&self, reduced: &Reduced, incumbent: &[f64], root: &Relaxation) -> Vec<usize> {
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        let second_position: f64 = rng.random();
        let candidates = self.candidates(reduced, incumbent, root, &mut rng);
        let length = (self.size / candidates.len().max(1) as f64).min(1.0);
        let windows = match self.kind {
            Kind::TwoWindows => vec![(self.position, length / 2.0), (second_position, length / 2.0)],
            _ => vec![(self.position, length)],
        };
        // They wrap around the horizon, so that its ends are chosen as often as its middle.
        let is_within = |cell: usize, margin: f64| {
            let width = (reduced.cells as f64).recip();
            let holds = |&(start, length): &(f64, f64)| {
                ((cell as f64 + 1.0) * width - start + margin * length).rem_euclid(1.0)
                    <= (1.0 + 2.0 * margin) * length + width
            };
            windows.iter().any(holds)
        };
        let is_in_a_window =
            |&column: &usize| reduced.places[column].cell.is_none_or(|cell| is_within(cell, 0.0));
        let mut free = Vec::from_iter(candidates.into_iter().filter(is_in_a_window));
        let own = BTreeSet::from_iter(free.iter().map(|&column| reduced.places[column].unit));
        let is_continuous = |&column: &usize| !reduced.is_integer(column);
        // Where the relaxation agrees with the incumbent and would pay dearly for a change, another unit stays as it is.
        let may_move = |&column: &usize| {
            own.contains(&reduced.places[column].unit)
                || (incumbent[column] - root.values[column]).abs() > INTEGRALITY
                || root.reduced_costs[column].abs() < HIGH_REDUCED_COST
        };
        match self.margin {
            Some(margin) => {
                let cells = (0..reduced.cells).filter(|&cell| is_within(cell, margin));
                free.extend(
                    cells
                        .flat_map(|cell| reduced.columns_in(cell..cell + 1))
                        .filter(is_continuous)
                        .filter(may_move),
                );
            }
            None => free.extend((0..incumbent.len()).filter(is_continuous)),
        }
        reduced.with_their_peaks(free)
    }

    /// The first integers of its units by rank. If ties make them too many, a window takes a part.
    fn candidates(
        &self,
        reduced: &Reduced,
        incumbent: &[f64],
        root: &Relaxation,
        rng: &mut ChaCha8Rng,
    ) -> Vec<usize> {
        let units = self.units(reduced, incumbent, root, rng);
        // The side of a kink may depend on any unit.
        let is_of_the_units = |&column: &usize| {
            let place = reduced.places[column];
            place.role == Role::Side || units.binary_search(&place.unit).is_ok()
        };
        let integers = Vec::from_iter(reduced.integers().filter(is_of_the_units));
        let ranks = match self.kind {
            Kind::Rins => costs_of_moving(&integers, incumbent, root, rng),
            Kind::Switches => distances_to_switches(&integers, reduced, incumbent, rng),
            _ => return integers,
        };
        let Some(last) = (self.size as usize).min(ranks.len()).checked_sub(1) else { return Vec::new() };
        let last_rank = *ranks.clone().select_nth_unstable_by(last, f64::total_cmp).1;
        integers.into_iter().zip(ranks).filter(|pair| pair.1 <= last_rank).map(|pair| pair.0).collect()
    }

    /// The units whose integers may be free, in order.
    fn units(
        &self,
        reduced: &Reduced,
        incumbent: &[f64],
        root: &Relaxation,
        rng: &mut ChaCha8Rng,
    ) -> Vec<usize> {
        let mut units = reduced.units.clone();
        units.shuffle(rng);
        if self.kind == Kind::Units {
            units.truncate(rng.random_range(1..=units.len().saturating_sub(1).clamp(1, MOST_UNITS)));
        } else if self.kind == Kind::RinsByUnit {
            let differs = |&column: &usize| (incumbent[column] - root.values[column]).abs() > INTEGRALITY;
            let differing = BTreeSet::from_iter(
                reduced.integers().filter(differs).map(|column| reduced.places[column].unit),
            );
            units.sort_by_cached_key(|unit| {
                rng.random_bool(CHANCE_OF_ANOTHER_UNIT) || !differing.contains(unit)
            });
            units.truncate(((self.size / rng.random_range(CELLS_OF_RINS_BY_UNIT)) as usize).max(2));
        }
        units.sort_unstable();
        units
    }
}
