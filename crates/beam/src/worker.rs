use tvp::{
    Batch, Cost, CostError, Stepper,
    shared::{Spot, Tester},
};

/// What one thread needs to take steps.
pub(crate) struct Worker<'a> {
    pub stepper: Box<dyn Stepper + 'a>,
    /// If there are constraints.
    tester: Option<Tester<'a>>,
}

impl<'a> Worker<'a> {
    /// `None` if the cost has no stepper.
    pub fn new(cost: &'a dyn Cost) -> Option<Self> {
        Some(Self {
            stepper: cost.stepper()?,
            tester: cost.constraints().map(|constraints| constraints.tester()),
        })
    }

    pub fn advance(&mut self, cell: usize, batch: &mut Batch, violation_price: f64) -> Result<(), CostError> {
        let Some(tester) = &mut self.tester else { return self.stepper.advance(cell, batch) };
        let [start, end] = Spot::of(cell);
        tester.price_batch(start, batch, Some(violation_price));
        self.stepper.advance(cell, batch)?;
        tester.price_batch(end, batch, Some(violation_price));
        Ok(())
    }
}
