use tvp::{AdmissibleSet, GridControl, Mixture};

/// A relaxed control: the share of each admissible value in each cell.
#[derive(Debug, Clone, PartialEq)]
pub struct Shares {
    pub(crate) set: AdmissibleSet,
    /// Cell after cell.
    pub(crate) entries: Vec<f64>,
}

impl Shares {
    pub(crate) fn even(set: &AdmissibleSet, cells: usize) -> Self {
        Self { set: set.clone(), entries: vec![1.0 / set.count() as f64; cells * set.count()] }
    }

    /// Controls on this many cells, each with its weight.
    pub(crate) fn blend<'a>(
        set: &AdmissibleSet,
        cells: usize,
        controls: impl Iterator<Item = (&'a GridControl, f64)>,
    ) -> Self {
        let mut entries = vec![0.0; cells * set.count()];
        for (control, weight) in controls {
            for (cell, &index) in entries.chunks_exact_mut(set.count()).zip(control.indices()) {
                cell[index as usize] += weight;
            }
        }
        Self { set: set.clone(), entries }
    }

    /// Each cell's shares, in the order of the admissible values.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.entries.chunks_exact(self.set.count())
    }

    /// The same on another number of cells.
    pub(crate) fn resampled(&self, cells: usize) -> Self {
        let (own, values) = (self.cells().len(), self.set.count());
        let entries = (0..cells)
            .flat_map(|cell| &self.entries[(2 * cell + 1) * own / (2 * cells) * values..][..values]);
        Self { set: self.set.clone(), entries: entries.copied().collect() }
    }

    /// The shares as a [`Cost`](tvp::Cost) takes them.
    pub fn to_mixture(&self) -> Result<Mixture, tvp::Error> {
        let (mut mixture, mut shares) = (Mixture::new(&self.set), Vec::new());
        let mut cells = self.cells().peekable();
        while let Some(cell) = cells.next() {
            let count = 1 + std::iter::from_fn(|| cells.next_if(|next| next.iter().eq(cell))).count();
            shares.clear();
            shares.extend((0..).zip(cell.iter().copied()).filter(|share| share.1 > 0.0));
            mixture.push(count, &shares)?;
        }
        Ok(mixture)
    }
}

impl From<&GridControl> for Shares {
    fn from(control: &GridControl) -> Self {
        Self::blend(control.set(), control.indices().len(), [(control, 1.0)].into_iter())
    }
}
