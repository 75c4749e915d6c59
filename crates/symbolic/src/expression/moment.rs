/// One of the two times of a [`Moment`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum When {
    /// The time of the integrator's stage.
    Stage,
    /// The middle of the integration step, where whatever jumps is read.
    Middle,
}

/// A time within an integration step.
#[derive(Clone, Copy)]
pub struct Moment {
    pub time: f64,
    pub step_middle: f64,
}

impl Moment {
    /// A time that is its own step's middle.
    pub fn at(time: f64) -> Self {
        Self { time, step_middle: time }
    }

    #[inline(always)]
    pub fn get(self, when: When) -> f64 {
        if when == When::Stage { self.time } else { self.step_middle }
    }
}
