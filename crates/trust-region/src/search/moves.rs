//! Random changes to a sequence of arcs.

use rand::RngExt;
use tvp::{AdmissibleSet, Limit, Norm, Problem, Schedule};

use super::Rng;

/// Arcs as lengths and indices, while they are being changed.
pub(super) struct Arcs<'a> {
    problem: &'a Problem,
    arcs: Vec<(f64, u32)>,
}

impl<'a> Arcs<'a> {
    pub fn new(problem: &'a Problem, schedule: &Schedule) -> Self {
        Self { problem, arcs: schedule.arcs().map(|(span, index)| (span.end - span.start, index)).collect() }
    }

    /// This many arcs, of random lengths and values.
    pub fn random(problem: &'a Problem, count: usize, rng: &mut Rng) -> Self {
        let values = problem.set().count() as u32;
        let mut index = rng.random_range(0..values);
        let mut arc = |_| {
            index = (index + rng.random_range(1..values.max(2))) % values;
            (-rng.random_range(1e-3..1.0f64).ln(), index)
        };
        Self { problem, arcs: (0..count).map(&mut arc).collect() }
    }

    /// The arcs, stretched to fill the horizon.
    pub fn schedule(&self) -> Result<Schedule, tvp::Error> {
        let (grid, total) = (self.problem.grid(), self.arcs.iter().map(|arc| arc.0).sum::<f64>());
        let (mut times, mut passed) = (vec![grid.start()], 0.0);
        for arc in &self.arcs[..self.arcs.len() - 1] {
            passed += arc.0;
            times.push((grid.start() + (grid.end() - grid.start()) * (passed / total)).min(grid.end()));
        }
        times.push(grid.end());
        Ok(Schedule::from_indices(self.problem.set(), times, self.arcs.iter().map(|arc| arc.1).collect())?
            .minimal())
    }

    pub fn change(&mut self, rng: &mut Rng) {
        let (set, arc) = (self.problem.set(), rng.random_range(0..self.arcs.len()));
        let (length, index) = self.arcs[arc];
        match (rng.random_range(0..8), self.arcs.get(arc + 1).copied()) {
            (0 | 1, _) if self.arcs.len() > 1 => self.simplify(rng),
            (2, _) => self.arcs[arc].1 = neighbour(set, index, rng),
            (3, Some(_)) => self.arcs.swap(arc, arc + 1),
            (4, Some((next_length, next_index))) => {
                // Alternate twice as often, for the same time at each value.
                let part = rng.random_range(0.1..0.5) * length.min(next_length);
                self.arcs.splice(
                    arc..arc + 2,
                    [
                        (length - part, index),
                        (part, next_index),
                        (part, index),
                        (next_length - part, next_index),
                    ],
                );
            }
            (5, Some((next_length, _))) => {
                let moved = rng.random_range(-length..=next_length) * rng.random_range(0.0..1.0);
                self.arcs[arc].0 += moved;
                self.arcs[arc + 1].0 -= moved;
            }
            _ => {
                let inserted = length * rng.random_range(0.1..0.7f64).powi(2);
                let before = (length - inserted) * rng.random_range(-0.25..1.25f64).clamp(0.0, 1.0);
                self.arcs.splice(
                    arc..=arc,
                    [
                        (before, index),
                        (inserted, neighbour(set, index, rng)),
                        ((length - inserted - before).max(0.0), index),
                    ],
                );
            }
        }
    }

    /// Moves the switches by a cell or two. Neighbours tend to move together, which keeps an arc's length.
    pub fn jittered(mut self, rng: &mut Rng) -> Self {
        let mut cells = 0;
        for arc in 0..self.arcs.len() - 1 {
            cells = if rng.random() { cells } else { rng.random_range(-2..=2) };
            let moved = (f64::from(cells) * self.problem.grid().step())
                .clamp(-self.arcs[arc].0, self.arcs[arc + 1].0);
            self.arcs[arc].0 += moved;
            self.arcs[arc + 1].0 -= moved;
        }
        self
    }

    /// Removes an arc, more likely a short one. Its time goes to a nearby arc with the same value, or to its neighbours.
    fn simplify(&mut self, rng: &mut Rng) {
        let (first, second) = (rng.random_range(0..self.arcs.len()), rng.random_range(0..self.arcs.len()));
        let arc = if self.arcs[first].0 < self.arcs[second].0 { first } else { second };
        let (length, index) = self.arcs.remove(arc);
        let nearby = if rng.random() { arc + 1 } else { arc.wrapping_sub(2) };
        if let Some(twin) = self.arcs.get_mut(nearby).filter(|twin| twin.1 == index && rng.random_bool(0.8)) {
            twin.0 += length;
        } else {
            let last = self.arcs.len() - 1;
            self.arcs[arc.saturating_sub(1)].0 += length / 2.0;
            self.arcs[arc.min(last)].0 += length / 2.0;
        }
    }

    /// The schedule, after removing arcs at random while there are too many switches or starts. The
    /// nearest feasible control would often just undo the change.
    pub fn within_counts(mut self, rng: &mut Rng) -> Result<Schedule, tvp::Error> {
        let mut schedule = self.schedule()?;
        let is_count =
            |breach: &tvp::Breach| matches!(breach.rule.limit, Limit::MaxSwitches(_) | Limit::MaxStarts(_));
        for _ in 0..4 {
            if schedule.indices().len() > 1 && self.problem.schedule_breaches(&schedule)?.iter().any(is_count)
            {
                self = Self::new(self.problem, &schedule);
                self.simplify(rng);
                schedule = self.schedule()?;
            }
        }
        Ok(schedule)
    }
}

/// Another value, more likely a near one.
fn neighbour(set: &AdmissibleSet, index: u32, rng: &mut Rng) -> u32 {
    let values = set.count() as u32;
    let draws: Vec<u32> = (0..rng.random_range(1..=values.div_ceil(2)))
        .map(|_| (index + rng.random_range(1..values.max(2))) % values)
        .collect();
    let distance = |other: u32| Norm::TWO.jump(&set[index], &set[other]);
    draws.into_iter().min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(index)
}
