use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::{AdmissibleSet, Error, Grid, Schedule};

/// A control with one admissible value per cell of a grid.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct GridControl {
    grid: Grid,
    set: AdmissibleSet,
    indices: Vec<u32>,
}

impl GridControl {
    /// From one index into `set` per cell.
    pub fn from_indices(grid: &Grid, set: &AdmissibleSet, indices: Vec<u32>) -> Result<Self, Error> {
        Error::check_size("cells of the control", grid.cells(), indices.len())?;
        set.check_indices(&indices)?;
        Ok(Self { grid: grid.clone(), set: set.clone(), indices })
    }

    /// From one value per cell.
    pub fn from_values<V: AsRef<[i32]>>(
        grid: &Grid,
        set: &AdmissibleSet,
        values: impl IntoIterator<Item = V>,
    ) -> Result<Self, Error> {
        Self::from_indices(grid, set, set.indices_of(values)?)
    }

    /// The same value throughout.
    pub fn constant(grid: &Grid, set: &AdmissibleSet, value: &[i32]) -> Result<Self, Error> {
        Self::from_indices(grid, set, set.indices_of([value])?.repeat(grid.cells()))
    }

    /// A random control as the paper draws it: ⌊n/10⌋ distinct inner borders, and a uniform value
    /// for each piece. Each pair of `seed` and `sample` gives its own control, on every platform.
    pub fn random(grid: &Grid, set: &AdmissibleSet, seed: u64, sample: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(sample);
        let cells = grid.cells();
        let mut ends = rand::seq::index::sample(&mut rng, cells - 1, cells / 10).into_vec();
        ends.sort_unstable();
        let mut indices = Vec::with_capacity(cells);
        for last_cell in ends.into_iter().chain([cells - 1]) {
            indices.resize(last_cell + 1, rng.random_range(0..set.count() as u32));
        }
        Self { grid: grid.clone(), set: set.clone(), indices }
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The admissible set.
    pub fn set(&self) -> &AdmissibleSet {
        &self.set
    }

    /// Each cell's index into the set.
    pub fn indices(&self) -> &[u32] {
        &self.indices
    }

    /// Each cell's value.
    pub fn values(&self) -> impl ExactSizeIterator<Item = &[i32]> {
        self.indices.iter().map(|&index| &self.set[index])
    }

    /// The values as real numbers, cell after cell, as [`Cost::value`](crate::Cost::value) takes them.
    pub fn to_reals(&self) -> Vec<f64> {
        self.values().flatten().map(|&component| f64::from(component)).collect()
    }

    /// Replaces every cell's index, without allocating.
    pub fn set_indices(&mut self, indices: &[u32]) -> Result<(), Error> {
        Error::check_size("cells of the control", self.indices.len(), indices.len())?;
        self.set.check_indices(indices)?;
        self.indices.copy_from_slice(indices);
        Ok(())
    }

    /// The longest stretches of one value: their cells, and the value's index.
    pub fn arcs(&self) -> impl Iterator<Item = (Range<usize>, u32)> {
        const BLOCK: usize = 16;
        let mut end = 0;
        std::iter::from_fn(move || {
            let (start, index) = (end, *self.indices.get(end)?);
            // Arcs are mostly long, and whole blocks compare much faster than single cells.
            let blocks = self.indices[start..].as_chunks::<BLOCK>().0.iter();
            let same = |block: &&[u32; BLOCK]| block.iter().fold(0, |bits, i| bits | (i ^ index)) == 0;
            end += BLOCK * blocks.take_while(same).count();
            end += self.indices[end..].iter().take_while(|&&other| other == index).count();
            Some((start..end, index))
        })
    }

    /// The minimal representation.
    pub fn to_schedule(&self) -> Schedule {
        let arcs = self.arcs().map(|(cells, index)| (self.grid.border(cells.end), index));
        Schedule::from_arcs(&self.set, self.grid.start(), arcs)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    grid: Grid,
    set: AdmissibleSet,
    indices: Vec<u32>,
}

impl TryFrom<Stored> for GridControl {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self, Error> {
        Self::from_indices(&stored.grid, &stored.set, stored.indices)
    }
}
