use crate::Error;

/// What a solver has done since it was made. The counts do not depend on the machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Work {
    /// Lagrangian passes over the horizon, which have no budget dimension.
    pub passes: u64,
    /// Sweeps of the budgeted table.
    pub sweeps: u64,
    /// Rows of the table merged into others.
    pub rows: u64,
    /// Table cells in those rows.
    pub cells: u64,
}

/// Counts work, and asks every so often whether to stop.
pub(crate) struct Watch<'a> {
    pub work: &'a mut Work,
    stop: Option<&'a dyn Fn() -> bool>,
    operations: usize,
}

impl<'a> Watch<'a> {
    pub fn new(work: &'a mut Work, stop: Option<&'a dyn Fn() -> bool>) -> Self {
        Self { work, stop, operations: 0 }
    }

    #[inline(always)]
    pub fn tick(&mut self, operations: usize) -> Result<(), Error> {
        const OPERATIONS_BETWEEN_POLLS: usize = 1 << 18;
        self.operations += operations;
        if self.operations >= OPERATIONS_BETWEEN_POLLS {
            self.operations = 0;
            if self.stop.is_some_and(|stop| stop()) {
                return Err(Error::Stopped);
            }
        }
        Ok(())
    }
}
