use std::ops::Range;

use crate::{AdmissibleSet, Error, Grid, GridControl, Schedule};

/// A relaxed control: in each cell, shares of admissible values that add up to one.
///
/// It is stored in pieces of cells with the same shares. A [`GridControl`] converts to a mixture
/// with one piece per arc.
#[derive(Debug, Clone, PartialEq)]
pub struct Mixture {
    set: AdmissibleSet,
    /// Where each piece's cells and shares end.
    ends: Vec<(usize, usize)>,
    shares: Vec<(u32, f64)>,
}

impl Mixture {
    /// A mixture without cells, to be filled by [`Mixture::push`].
    pub fn new(set: &AdmissibleSet) -> Self {
        Self { set: set.clone(), ends: Vec::new(), shares: Vec::new() }
    }

    /// Appends `cells` cells with these pairs of a value's index and its share.
    #[inline]
    pub fn push(&mut self, cells: usize, shares: &[(u32, f64)]) -> Result<(), Error> {
        let values = self.set.count();
        if let Some(&(index, share)) =
            shares.iter().find(|share| share.0 as usize >= values || !(0.0..2.0).contains(&share.1))
        {
            self.set.check_indices(&[index])?;
            return Err(Error::OutOfRange { what: "a share", expected: "from 0 to 1", found: share });
        }
        let found: f64 = shares.iter().map(|share| share.1).sum();
        if (found - 1.0).abs() > 1e-9 {
            return Err(Error::OutOfRange { what: "the sum of the shares", expected: "1", found });
        }
        let end = self.cells().saturating_add(cells);
        if end > Grid::MAX_CELLS {
            return Err(Error::TooLarge { what: "cells", found: end as u128, limit: Grid::MAX_CELLS });
        }
        if cells > 0 {
            self.shares.extend(shares.iter().filter(|share| share.1 > 0.0));
            self.ends.push((end, self.shares.len()));
        }
        Ok(())
    }

    /// The admissible set.
    pub fn set(&self) -> &AdmissibleSet {
        &self.set
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.ends.last().map_or(0, |end| end.0)
    }

    /// Each piece's cells, and its pairs of a value's index and a positive share.
    pub fn pieces(&self) -> impl Iterator<Item = (Range<usize>, &[(u32, f64)])> {
        let starts = [(0, 0)].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, end)| (start.0..end.0, &self.shares[start.1..end.1]))
    }

    /// The mean value of each cell, as [`Cost::value`](crate::Cost::value) takes it.
    pub fn mean(&self) -> Vec<f64> {
        let dimension = self.set.dimension();
        let mut mean = Vec::with_capacity(self.cells() * dimension);
        for (cells, shares) in self.pieces() {
            let (start, end) = (cells.start * dimension, cells.end * dimension);
            let component =
                |k| shares.iter().map(|&(index, share)| share * f64::from(self.set[index][k])).sum::<f64>();
            mean.extend((0..dimension).map(component));
            while mean.len() < end {
                mean.extend_from_within(start..mean.len().min(start + end - mean.len()));
            }
        }
        mean
    }
}

impl From<&GridControl> for Mixture {
    fn from(control: &GridControl) -> Self {
        let arcs = control.arcs().enumerate();
        let (ends, shares) = arcs.map(|(k, (cells, index))| ((cells.end, k + 1), (index, 1.0))).unzip();
        Self { set: control.set().clone(), ends, shares }
    }
}

/// In each cell, the values of a schedule for the fractions of it that they take.
pub fn overlaps(grid: &Grid, schedule: &Schedule) -> Result<Mixture, Error> {
    let (mut mixture, times) = (Mixture::new(schedule.set()), schedule.times());
    for cell in 0..grid.cells() {
        let (start, end) = (grid.border(cell), grid.border(cell + 1));
        let arcs = (times[1..].partition_point(|&time| time <= start)..times.len() - 1)
            .take_while(|&arc| times[arc] < end);
        let share = |arc: usize| {
            (schedule.indices()[arc], (times[arc + 1].min(end) - times[arc].max(start)) / (end - start))
        };
        mixture.push(1, &arcs.map(share).collect::<Vec<_>>())?;
    }
    Ok(mixture)
}
