use super::History;
use crate::{Error, watch::Watch};

/// Where a sweep records its merges, its work and its memory.
pub(crate) struct Ledger<'a, 'w> {
    pub history: &'a mut History,
    pub watch: &'a mut Watch<'w>,
    pub(super) memory: Memory,
}

/// The memory limit, and the part of it that rows and history may use.
#[derive(Clone, Copy)]
pub(crate) struct Memory {
    pub(super) limit: usize,
    pub(super) for_rows: usize,
    pub(super) for_history: usize,
}

impl Ledger<'_, '_> {
    #[inline(always)]
    pub fn count_merge(&mut self, entries: usize) -> Result<(), Error> {
        self.watch.work.rows += 1;
        self.watch.work.cells += entries as u64;
        self.watch.tick(entries + 32)
    }

    pub fn claim(&mut self, bytes: usize) -> Result<(), Error> {
        let Memory { limit, for_rows, .. } = self.memory;
        let error = || Error::MemoryLimit { needed: (limit - for_rows) as u128 + bytes as u128, limit };
        self.memory.for_rows = for_rows.checked_sub(bytes).ok_or_else(error)?;
        Ok(())
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.history.bytes() > self.memory.for_history
    }
}
