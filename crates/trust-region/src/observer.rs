/// Watches a run, and may stop it. Parallel work calls it from several threads.
pub trait Observer: Sync {
    /// Called after each iteration.
    fn iteration(&self, _progress: &Progress) {}

    /// Called with J of each new best control that keeps the constraints, also within an iteration.
    #[doc(hidden)]
    fn new_incumbent(&self, _objective: f64) {}

    /// Asked often, also within a long subproblem. Once it returns `true`, it must keep doing so,
    /// and the run ends with the best control so far.
    fn should_stop(&self) -> bool {
        false
    }
}

/// Watches nothing.
impl Observer for () {}

/// The state of a run after an iteration.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The iterations so far.
    pub iterations: usize,
    /// J of the best control so far on the problem's own grid; infinite while there is none.
    pub objective: f64,
    /// An estimate of the share of the run that is done, where there is one.
    pub share_done: Option<f64>,
    /// A proven lower bound on J, once there is one.
    pub lower_bound: Option<f64>,
}
