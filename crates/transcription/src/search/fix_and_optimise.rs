//! Large neighbourhood search, or fix-and-optimise: the incumbent stays outside a neighbourhood, and branch and bound
//! looks for better values inside it. Each kind of neighbourhood finds its own size, and gets more work as it gains.

use std::collections::VecDeque;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;
use tvp_milp::{Outcome, Status};

use super::{
    decommitment::Stretch,
    neighbourhood::{Kind, Neighbourhood},
    part::{Method, Part},
    reduced::Role,
    root::Relaxation,
    state::{Halt, Search},
    tuning::*,
    workers::with_workers,
};

/// For choosing a neighbourhood: for each integer of the whole program, and at least.
const WORK_PER_INTEGER: f64 = 100.0;
const LEAST_WORK: f64 = 1e4;
/// Steps by this fraction of the horizon spread evenly over it, and windows in a row lie far apart.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

/// One kind of neighbourhood, and what has been learned of it.
struct Heuristic {
    /// It gets a seed when it is scheduled.
    next: Neighbourhood,
    /// It includes `latest_work` as an estimate for each neighbourhood that is scheduled.
    work: f64,
    latest_work: f64,
    /// How often it has gained.
    gains: u32,
}

/// A neighbourhood that waits in the queue.
struct Scheduled {
    heuristic: usize,
    neighbourhood: Neighbourhood,
    expected_work: f64,
    /// The objective and its distance from the bound when it was scheduled. They stay, so that a gain elsewhere leaves
    /// its program as it is.
    objective: f64,
    gap: f64,
}

pub struct FixAndOptimise {
    heuristics: Vec<Heuristic>,
    queue: VecDeque<Scheduled>,
    /// The fingerprints of the dives that have gained nothing. The weakest runs are drawn again and again.
    failed_dives: FxHashSet<u64>,
    rng: ChaCha8Rng,
    /// Of all neighbourhoods that have been searched.
    work: f64,
    /// That work up to the last gain worth having, and the objective after it.
    last_gain: (f64, f64),
}

impl FixAndOptimise {
    pub fn new(search: &Search) -> Self {
        let (reduced, mut rng) = (&search.reduced, ChaCha8Rng::seed_from_u64(search.settings.seed));
        let kinds =
            [Kind::Rins, Kind::Switches, Kind::Window, Kind::TwoWindows, Kind::Units, Kind::RinsByUnit];
        let kinds = kinds.into_iter().filter(|kind| reduced.units.len() >= kind.fewest_units());
        // A state that only integers drive can hardly meet its old level again at the end of a window.
        let has_continuous_controls =
            reduced.places.iter().any(|place| place.role == Role::ContinuousControl);
        let margins = [
            (has_continuous_controls || !reduced.is_small()).then_some(Some(MARGIN)),
            reduced.is_small().then_some(None),
        ];
        let small = kinds.flat_map(|kind| {
            margins.into_iter().flatten().map(move |margin| (kind, INTEGERS_AT_ONCE, margin))
        });
        let dives = (!reduced.is_small() && reduced.units.len() >= Kind::Decommitment.fewest_units())
            .then_some((Kind::Decommitment, 1.0, None));
        let heuristic = |(kind, size, margin)| {
            let next = Neighbourhood { kind, size, position: rng.random(), margin, seed: 0 };
            Heuristic { next, work: 0.0, latest_work: LEAST_WORK, gains: 0 }
        };
        let heuristics = small.chain(dives).map(heuristic).collect();
        Self {
            heuristics,
            queue: VecDeque::new(),
            failed_dives: FxHashSet::default(),
            rng,
            work: 0.0,
            last_gain: (0.0, search.objective),
        }
    }

    /// Goes on in the search of a program that is much like the last, but whose objective may have another unit.
    pub fn resume(&mut self, search: &Search) {
        self.last_gain = (self.work, search.objective);
        self.queue.iter_mut().for_each(|scheduled| scheduled.objective = search.objective);
    }

    /// Searches for about this much work. Returns whether more is likely to gain.
    pub fn improve(&mut self, search: &mut Search, root: &Relaxation, work: f64) -> Result<bool, Halt> {
        let (end, integers) = (search.work + work, search.reduced.integers().count());
        let queued = (integers / INTEGERS_PER_SCHEDULED).clamp(SCHEDULED[0], SCHEDULED[1]);
        with_workers(search.settings, |workers| {
            while search.work < end {
                if search.incumbent.is_none() || !self.is_patient(search) {
                    return Ok(false);
                }
                (self.queue.len()..queued).for_each(|_| self.schedule(search));
                let (part, outcome) = workers.next(queued, |ahead| self.part(ahead, search, root));
                let Some(scheduled) = self.queue.pop_front() else { break };
                let (work, objective) = (search.work, search.objective);
                search.work += outcome.work + (WORK_PER_INTEGER * integers as f64).max(LEAST_WORK);
                let resizing = if outcome.status == Status::WorkLimit { RESIZING.recip() } else { RESIZING };
                let has_changed = scheduled.take(search, &part, outcome)?;
                let free_share = part.columns.len() as f64 / root.values.len() as f64;
                let has_gained = objective - search.objective > LEAST_GAIN * objective.abs() * free_share;
                let is_a_failed_dive = matches!(part.method, Method::DiveByUnits { .. }) && !has_changed;
                if is_a_failed_dive {
                    self.failed_dives.insert(part.fingerprint());
                }
                let heuristic = &mut self.heuristics[scheduled.heuristic];
                heuristic.next.size =
                    (scheduled.neighbourhood.size * resizing).clamp(1.0, integers.max(1) as f64);
                // A part that was left out counts as planned, so that other heuristics get its time.
                if !part.columns.is_empty() {
                    heuristic.latest_work = search.work - work;
                    heuristic.work += heuristic.latest_work - scheduled.expected_work;
                }
                heuristic.gains += u32::from(has_gained);
                self.work += search.work - work;
                if has_changed || is_a_failed_dive {
                    workers.revise(|ahead| self.part(ahead, search, root));
                }
            }
            Ok(true)
        })
    }

    /// That of the neighbourhood that is so far ahead in the queue. It is empty in place of a dive that has failed before.
    fn part(&self, ahead: usize, search: &Search, root: &Relaxation) -> Part {
        let part = self.queue[ahead].part(search, root);
        let is_a_dive = matches!(part.method, Method::DiveByUnits { .. });
        if is_a_dive && self.failed_dives.contains(&part.fingerprint()) { Part::empty() } else { part }
    }

    /// Whether the last gain worth having is recent enough.
    fn is_patient(&mut self, search: &Search) -> bool {
        let size = search.objective.abs();
        if self.last_gain.1 - search.objective > LEAST_GAIN * size {
            self.last_gain = (self.work, search.objective);
        }
        let gap = (search.objective - search.bound) / size;
        let by_gap = (gap / USUAL_GAP).sqrt().clamp(PATIENCE_FACTORS[0], PATIENCE_FACTORS[1]);
        self.work - self.last_gain.0
            <= (if search.reduced.is_small() { PATIENCE } else { PATIENCE_WHEN_LARGE }
                * by_gap
                * search.budget)
                .max(self.last_gain.0)
    }

    /// Adds a neighbourhood of the heuristic that has had the least of its due.
    fn schedule(&mut self, search: &Search) {
        let by_work = |a: &(_, &mut Heuristic), b: &(_, &mut Heuristic)| {
            a.1.weighted_work().total_cmp(&b.1.weighted_work())
        };
        let Some((number, heuristic)) = self.heuristics.iter_mut().enumerate().min_by(by_work) else {
            return;
        };
        self.queue.push_back(Scheduled {
            heuristic: number,
            neighbourhood: Neighbourhood { seed: self.rng.random(), ..heuristic.next },
            expected_work: heuristic.latest_work,
            objective: search.objective,
            gap: search.objective - search.bound,
        });
        heuristic.work += heuristic.latest_work;
        heuristic.next.position = (heuristic.next.position + GOLDEN_RATIO).fract();
    }
}

impl Heuristic {
    fn weighted_work(&self) -> f64 {
        let weight = match self.next {
            Neighbourhood { kind: Kind::Decommitment, .. } => WEIGHT_OF_DECOMMITMENT,
            Neighbourhood { margin: Some(_), .. } => LOCAL_WEIGHT,
            _ => 1.0,
        };
        self.work / (weight * (1.0 + WEIGHT_OF_A_GAIN * f64::from(self.gains)))
    }
}

impl Scheduled {
    /// The program of the values that differ from the incumbent only in this neighbourhood.
    fn part(&self, search: &Search, root: &Relaxation) -> Part {
        let incumbent = search.incumbent.as_deref().unwrap_or(&root.values);
        let (reduced, Neighbourhood { kind, position, .. }) = (&search.reduced, self.neighbourhood);
        let removed = (kind == Kind::Decommitment)
            .then(|| Stretch::choose(reduced, incumbent, root, self.gap, position));
        let columns = match &removed {
            Some(stretch) => stretch.as_ref().map_or_else(Vec::new, |stretch| stretch.surroundings(reduced)),
            None => self.neighbourhood.columns(reduced, incumbent, root),
        };
        let mut program = reduced.restricted(&columns, incumbent);
        let start = Vec::from_iter(columns.iter().map(|&column| incumbent[column]));
        program.add_offset(self.objective - program.objective(&start));
        // Gains within the gap add up over the neighbourhoods, so each is searched to less than that.
        let gap = search.settings.gap / 10.0;
        let method = if let Some(stretch) = removed.flatten() {
            for own in stretch.integers.iter().filter_map(|column| columns.binary_search(column).ok()) {
                let column = &mut program.columns_mut()[own];
                column.upper = column.lower;
            }
            let units = columns.iter().map(|&column| reduced.places[column].unit).collect();
            Method::DiveByUnits { units, cutoff: self.objective }
        } else {
            Method::BranchAndBound {
                start,
                gap,
                max_work: (WORK_OF_A_NEIGHBOURHOOD * program.nonzeros() as f64)
                    .min(BUDGET_FOR_A_NEIGHBOURHOOD * search.budget),
            }
        };
        Part { program, columns, method }
    }

    /// Offers what has been found in its part. Returns whether that may have changed the incumbent or the program.
    fn take(&self, search: &mut Search, part: &Part, outcome: Outcome) -> Result<bool, Halt> {
        if outcome.values.is_some() && part.columns.len() == search.reduced.places.len() {
            search.bound = search.bound.max(outcome.bound + search.objective - self.objective);
        }
        let better = outcome.values.filter(|found| {
            !found.is_empty() && part.program.objective(found) < self.objective - search.rounding()
        });
        let (Some(found), Some(incumbent)) = (better, &search.incumbent) else {
            return search.check().map(|()| false);
        };
        let mut values = incumbent.clone();
        part.columns.iter().zip(found).for_each(|(&column, value)| values[column] = value);
        search.offer(search.reduced.with_whole_integers(values))?;
        search.check().map(|()| true)
    }
}
