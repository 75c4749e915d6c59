//! Random sequences of arcs, and random changes to one. Newton's method then finds their times.

use rand::{RngExt, seq::IndexedRandom};
use tvp::{AdmissibleSet, Grid, Norm, Schedule};

use super::Rng;

#[derive(Clone, Copy)]
enum Move {
    /// Joins an arc to the next but one, which turns two pulses into one.
    Join,
    /// Gives an arc's time to its neighbours.
    Remove,
    /// Gives an arc another value.
    Revalue,
    /// Alternates twice at a switch, for the same time at each value.
    Split,
    /// Puts a short arc into a long one.
    Insert,
}

#[derive(Clone, Copy)]
struct Arc {
    length: f64,
    index: u32,
}

const FEWER: &[Move] = &[Move::Join, Move::Remove];
const MORE: &[Move] = &[Move::Split, Move::Insert];
/// A change takes one move of each of its kinds. Under a limit on switches, only a trade can gain.
const CHANGES: [&[&[Move]]; 5] = [&[FEWER], &[MORE], &[&[Move::Revalue]], &[FEWER, MORE], &[FEWER, MORE]];

/// The schedule after a random change.
pub(super) fn changed(schedule: &Schedule, rng: &mut Rng) -> Result<Schedule, tvp::Error> {
    let mut arcs: Vec<Arc> =
        schedule.arcs().map(|(span, index)| Arc { length: span.end - span.start, index }).collect();
    let kinds = CHANGES.choose(rng).copied().unwrap_or_default();
    for kind in kinds {
        kind[rng.random_range(0..kind.len())].apply(&mut arcs, schedule.set(), rng);
    }
    let mut times = vec![schedule.start()];
    for arc in &arcs[..arcs.len() - 1] {
        times.push((times[times.len() - 1] + arc.length).min(schedule.end()));
    }
    times.push(schedule.end());
    Ok(Schedule::from_indices(schedule.set(), times, arcs.iter().map(|arc| arc.index).collect())?.minimal())
}

impl Move {
    /// Changes a random arc, if this move fits there.
    fn apply(self, arcs: &mut Vec<Arc>, set: &AdmissibleSet, rng: &mut Rng) {
        let at = rng.random_range(0..arcs.len());
        let (arc, next) = (arcs[at], arcs.get(at + 1).copied());
        let part = |length: f64, index: u32| Arc { length, index };
        match (self, next) {
            (Self::Join, Some(_)) => arcs.swap(at, at + 1),
            (Self::Remove, _) if arcs.len() > 1 => {
                arcs.remove(at);
                for neighbour in [at.saturating_sub(1), at.min(arcs.len() - 1)] {
                    arcs[neighbour].length += arc.length / 2.0;
                }
            }
            (Self::Revalue, _) => arcs[at].index = other_value(set, arc.index, rng),
            (Self::Split, Some(next)) => {
                let short = rng.random_range(0.1..0.5) * arc.length.min(next.length);
                let (first, last) =
                    (part(arc.length - short, arc.index), part(next.length - short, next.index));
                arcs.splice(at..at + 2, [first, part(short, next.index), part(short, arc.index), last]);
            }
            (Self::Insert, _) => {
                let short = rng.random_range(0.05..0.5) * arc.length;
                // It lies at either end as often as a sixth of the time.
                let before = (arc.length - short) * rng.random_range(-0.25..1.25f64).clamp(0.0, 1.0);
                let (inserted, after) =
                    (part(short, other_value(set, arc.index, rng)), (arc.length - short - before).max(0.0));
                arcs.splice(at..=at, [part(before, arc.index), inserted, part(after, arc.index)]);
            }
            _ => {}
        }
    }
}

/// This many arcs, of random lengths and values.
pub(super) fn random_schedule(
    grid: &Grid,
    set: &AdmissibleSet,
    arcs: usize,
    rng: &mut Rng,
) -> Result<Schedule, tvp::Error> {
    let mut times: Vec<f64> = (1..arcs).map(|_| rng.random_range(grid.start()..grid.end())).collect();
    times.extend([grid.start(), grid.end()]);
    times.sort_by(f64::total_cmp);
    let first = rng.random_range(0..set.count() as u32);
    let indices = std::iter::successors(Some(first), |&index| Some(other_value(set, index, rng)));
    Schedule::from_indices(set, times, indices.take(arcs).collect())
}

/// Another value, more likely a near one.
fn other_value(set: &AdmissibleSet, index: u32, rng: &mut Rng) -> u32 {
    let values = set.count() as u32;
    let draws = (0..rng.random_range(1..=values.div_ceil(2)))
        .map(|_| (index + rng.random_range(1..values.max(2))) % values);
    let distance = |other: u32| Norm::TWO.jump(&set[index], &set[other]);
    draws.min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(index)
}
