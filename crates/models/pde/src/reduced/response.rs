use faer::{Mat, Scale, linalg::solvers::Solve};

/// The response zᵢ = `step`·zᵢ₋₁ + `inputs`·uᵢ, in the coordinates of some basis.
pub(super) struct Response {
    pub step: Mat<f64>,
    pub inputs: Mat<f64>,
}

impl Response {
    /// Solves with the matrix that turns an implicit Euler step into one `ratio` times as long.
    pub fn rescale(&self, ratio: f64, columns: &Mat<f64>) -> Mat<f64> {
        let identity = Mat::<f64>::identity(self.step.nrows(), self.step.nrows());
        (Scale(ratio) * identity + Scale(1.0 - ratio) * &self.step).partial_piv_lu().solve(columns)
    }

    pub fn with_step_scaled(self, ratio: f64) -> Self {
        Self { step: self.rescale(ratio, &self.step), inputs: self.inputs }
    }

    /// The responses to a pulse on each control, weighted so that all controls and all times count.
    pub fn snapshots(&self, cells: usize) -> Mat<f64> {
        let inputs = self.inputs.ncols();
        let scales = Mat::from_fn(inputs, inputs, |row, k| {
            if row == k { 1.0 / self.inputs.col(k).norm_l2().max(1e-300) } else { 0.0 }
        });
        let (mut state, mut step) = (&self.inputs * scales, 0);
        let mut snapshots = Mat::zeros(state.nrows(), inputs * sampled_steps(cells).count());
        // The step's powers of two carry the state over long gaps.
        let mut powers = vec![self.step.clone()];
        for (position, (sampled, weight)) in sampled_steps(cells).enumerate() {
            while step < sampled && state.norm_max() > 1e-100 {
                let level = ((sampled - step) / 16).max(1).ilog2() as usize;
                while powers.len() <= level {
                    powers.push(&powers[powers.len() - 1] * &powers[powers.len() - 1]);
                }
                state = &powers[level] * state;
                step += 1 << level;
            }
            snapshots.subcols_mut(position * inputs, inputs).copy_from(Scale(weight) * &state);
        }
        snapshots
    }
}

/// Steps after a pulse, ever further apart, and how many steps each stands for.
pub(super) fn sampled_steps(cells: usize) -> impl Iterator<Item = (usize, f64)> {
    let next = move |&step: &usize| (step + 1 < cells).then(|| (step + 1 + step / 24).min(cells - 1));
    std::iter::successors(Some(0), next).map(|step| (step, (1 + step / 24) as f64))
}
