//! Large neighbourhood search, or fix-and-optimise: the incumbent stays outside a neighbourhood, and branch and bound
//! looks for better values inside it. Each kind of neighbourhood finds its own size, and gets more work as it gains.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use tvp_milp::{Embedded, Status};

use super::{
    ranks::{costs_of_moving, distances_to_switches},
    reduced::{Reduced, Role},
    root::Relaxation,
    state::{Halt, Search},
    tuning::*,
};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    /// Where the incumbent and the relaxation differ (RINS: Danna, Rothberg and Le Pape, 2005), and then the integers
    /// with the least reduced costs.
    Disagreement,
    /// All units in a window of time.
    Window,
    /// Two windows, between which a run can move.
    TwoWindows,
    /// A few units, for as long as the size allows.
    Units,
    /// The cells nearest to each switch, so that many runs can move a little together.
    Switches,
    /// The units on which the incumbent and the relaxation differ, and some others, in a long window. Only an engine
    /// with cuts can search so large a program. All other kinds go to the embedded one, which starts far sooner.
    DisputedUnits,
}

/// One kind of neighbourhood, and what has been learned of it.
struct Heuristic {
    kind: Kind,
    /// Whether the continuous columns are free only near its windows. That keeps its programs small. Otherwise they are
    /// free in all cells, so that a store can trade between distant ones, or end a window at another level.
    is_local: bool,
    /// About how many integers it frees.
    size: f64,
    /// Where its next window starts, as a fraction of the horizon.
    position: f64,
    work: f64,
    /// How often it has gained.
    gains: u32,
}

pub struct Neighbourhoods {
    heuristics: Vec<Heuristic>,
    rng: ChaCha8Rng,
    /// The work in neighbourhoods up to the last gain worth having, and the objective after it.
    last_gain: (f64, f64),
}

impl Neighbourhoods {
    pub fn new(search: &Search) -> Self {
        let kinds =
            [Kind::Disagreement, Kind::Switches, Kind::Window, Kind::TwoWindows, Kind::Units].into_iter();
        let kinds = kinds.filter(|&kind| kind != Kind::Units || search.reduced.units.len() > 1);
        let heuristics = kinds.flat_map(|kind| [true, false].map(|is_local| Heuristic::new(kind, is_local)));
        // A state that only integers drive can hardly meet its old level again.
        let Reduced { places, .. } = &search.reduced;
        let can_be_local =
            !search.reduced.is_small() || places.iter().any(|place| place.role == Role::ContinuousControl);
        let heuristics = heuristics
            .filter(|heuristic| if heuristic.is_local { can_be_local } else { search.reduced.is_small() })
            .chain(search.relies_on_the_engine().then(|| Heuristic::new(Kind::DisputedUnits, true)))
            .collect();
        Self {
            heuristics,
            rng: ChaCha8Rng::seed_from_u64(search.settings.seed),
            last_gain: (0.0, search.objective),
        }
    }

    /// Goes on in the search of a program that is much like the last, but whose objective may have another unit.
    pub fn resume(&mut self, search: &Search) {
        self.last_gain = (self.work(), search.objective);
    }

    fn work(&self) -> f64 {
        self.heuristics.iter().map(|heuristic| heuristic.work).sum()
    }

    /// Searches for about this much work. Returns whether more is likely to gain.
    pub fn improve(&mut self, search: &mut Search, root: &Relaxation, work: f64) -> Result<bool, Halt> {
        let end = search.work + work;
        while search.work < end {
            let (done, size) = (self.work(), search.objective.abs());
            if self.last_gain.1 - search.objective > LEAST_GAIN * size {
                self.last_gain = (done, search.objective);
            }
            let by_gap = ((search.objective - search.bound) / size / USUAL_GAP)
                .sqrt()
                .clamp(PATIENCE_FACTORS[0], PATIENCE_FACTORS[1]);
            let is_patient =
                done - self.last_gain.0 <= (PATIENCE * by_gap * search.budget).max(self.last_gain.0);
            let heuristic =
                self.heuristics.iter_mut().min_by(|a, b| a.weighted_work().total_cmp(&b.weighted_work()));
            let (Some(heuristic), Some(incumbent), true) = (heuristic, search.incumbent.clone(), is_patient)
            else {
                return Ok(false);
            };
            let (free, before) =
                (heuristic.choose(&search.reduced, &incumbent, root, &mut self.rng), search.work);
            let objective = search.objective;
            let is_exhausted = search_within(search, heuristic.kind, &free, incumbent)?;
            heuristic.gains += u32::from(objective - search.objective > LEAST_GAIN * size);
            let resized = if is_exhausted { heuristic.size * RESIZING } else { heuristic.size / RESIZING };
            (heuristic.size, heuristic.work) =
                (resized.clamp(1.0, root.values.len().max(1) as f64), heuristic.work + search.work - before);
        }
        Ok(true)
    }
}

/// Offers the best values that differ from the incumbent only in the free columns. Returns whether all were searched
/// within the work that is allowed.
fn search_within(
    search: &mut Search,
    kind: Kind,
    free: &[usize],
    mut values: Vec<f64>,
) -> Result<bool, Halt> {
    /// For each column of the whole program, which choosing a neighbourhood looks at.
    const WORK_PER_COLUMN: f64 = 100.0;
    let mut program = search.reduced.restricted(free, &values);
    let start: Vec<f64> = free.iter().map(|&column| values[column]).collect();
    program.add_offset(search.objective - program.objective(&start));
    // Gains within the gap add up over the neighbourhoods, so each is searched to less than that.
    let gap = search.settings.gap / 10.0;
    let (outcome, is_in_time) = if kind == Kind::DisputedUnits {
        let gap = gap.max(GAP_OF_DISPUTED_UNITS * (search.objective - search.bound) / search.objective.abs());
        let outcome =
            search.solve_part(search.settings.engine, &program, Some(&start), gap, WORK_OF_DISPUTED_UNITS);
        // The engine finishes its first node, whatever that takes.
        let is_in_time = outcome.work < WORK_OF_DISPUTED_UNITS;
        (outcome, is_in_time)
    } else {
        let work = WORK_OF_A_NEIGHBOURHOOD * program.nonzeros() as f64;
        (search.solve_part(&Embedded::new(), &program, Some(&start), gap, work), true)
    };
    search.work += WORK_PER_COLUMN * values.len().max(100) as f64;
    if let Some(found) = outcome.values {
        if free.len() == values.len() {
            search.bound = search.bound.max(outcome.bound);
        }
        free.iter().zip(found).for_each(|(&column, value)| values[column] = value);
        search.offer(values)?;
    }
    search.check().map(|()| is_in_time && outcome.status != Status::WorkLimit)
}

impl Heuristic {
    fn new(kind: Kind, is_local: bool) -> Self {
        let size = if kind == Kind::DisputedUnits { DISPUTED_INTEGERS } else { INTEGERS_AT_ONCE };
        Self { kind, is_local, size, position: 0.0, work: 0.0, gains: 0 }
    }

    fn weighted_work(&self) -> f64 {
        let weight = if self.is_local { LOCAL_WEIGHT } else { 1.0 };
        self.work / (weight * (1.0 + WEIGHT_OF_A_GAIN * f64::from(self.gains)))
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
        if self.kind == Kind::Units {
            units.shuffle(rng);
            units.truncate(rng.random_range(1..=MOST_UNITS.min(units.len() - 1)));
        } else if self.kind == Kind::DisputedUnits {
            let differs = |&column: &usize| {
                reduced.is_integer(column) && (incumbent[column] - root.values[column]).abs() > INTEGRALITY
            };
            let disputed = BTreeSet::from_iter(
                (0..incumbent.len()).filter(differs).map(|column| reduced.places[column].unit),
            );
            units.shuffle(rng);
            units.sort_by_cached_key(|unit| {
                !disputed.contains(unit) || rng.random_bool(CHANCE_OF_ANOTHER_UNIT)
            });
            units.truncate(((self.size / rng.random_range(CELLS_OF_DISPUTED_UNITS)) as usize).max(2));
        }
        units.sort_unstable();
        units
    }

    /// The free columns, in order.
    fn choose(
        &mut self,
        reduced: &Reduced,
        incumbent: &[f64],
        root: &Relaxation,
        rng: &mut ChaCha8Rng,
    ) -> Vec<usize> {
        let units = self.units(reduced, incumbent, root, rng);
        // The side of a kink may depend on any unit.
        let is_of_the_units = |column: usize| {
            let place = reduced.places[column];
            reduced.is_integer(column)
                && (place.role == Role::Side || units.binary_search(&place.unit).is_ok())
        };
        let ranks = match self.kind {
            Kind::Disagreement => costs_of_moving(incumbent, root, rng),
            Kind::Switches => distances_to_switches(reduced, incumbent, rng),
            _ => vec![0.0; incumbent.len()],
        };
        // Of those, the first by rank are candidates. If ties make them too many, a window takes a part.
        let mut sorted = Vec::from_iter(
            (0..ranks.len()).filter(|&column| is_of_the_units(column)).map(|column| ranks[column]),
        );
        sorted.sort_by(f64::total_cmp);
        let last_rank = sorted.iter().take(self.size as usize).next_back().map_or(0.0, |&rank| rank);
        let is_candidate = |column: usize| is_of_the_units(column) && ranks[column] <= last_rank;
        let candidates = (0..incumbent.len()).filter(|&column| is_candidate(column)).count();
        let length = (self.size / candidates.max(1) as f64).min(1.0);
        let windows: Vec<(f64, f64)> = match self.kind {
            Kind::TwoWindows => [(); 2].map(|()| (rng.random(), length / 2.0)).into(),
            Kind::Units | Kind::DisputedUnits => vec![(rng.random(), length)],
            Kind::Window | Kind::Disagreement | Kind::Switches => vec![(self.position, length)],
        };
        // Windows in a row overlap by about half.
        self.position = (self.position + length * rng.random_range(0.4..0.8)).fract();
        // They wrap around the horizon, so that its ends are chosen as often as its middle.
        let is_within = |cell: Option<usize>, margin: f64| {
            let (Some(cell), width) = (cell, (reduced.cells as f64).recip()) else { return true };
            let holds = |&(start, length): &(f64, f64)| {
                ((cell as f64 + 1.0) * width - start + margin * length).rem_euclid(1.0)
                    <= (1.0 + 2.0 * margin) * length + width
            };
            windows.iter().any(holds)
        };
        let margin = if self.kind == Kind::DisputedUnits { MARGIN_OF_DISPUTED_UNITS } else { MARGIN };
        let is_free = |&column: &usize| match reduced.places[column].cell {
            cell if reduced.is_integer(column) => is_candidate(column) && is_within(cell, 0.0),
            cell => !self.is_local || (cell.is_some() && is_within(cell, margin)),
        };
        reduced.with_their_peaks((0..incumbent.len()).filter(is_free).collect())
    }
}
