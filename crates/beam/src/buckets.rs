//! When two states count as alike.

use crate::layer::Layer;

/// States that differ by less than this share of their size differ by rounding alone.
const ROUNDING: f64 = 1.0 / (1u64 << 44) as f64;
/// Buckets finer than this share of the spread merge nothing but equal states.
const FINEST: f64 = 1e-6;
/// Where the states of the limits alone overfill the beam, coarser buckets would merge in vain.
const COARSEST: f64 = 0.2;

/// The parents from which the spread is estimated.
const SAMPLES: usize = 24;

/// Sorts each state into buckets, whose size follows the beam's spread.
pub(crate) struct Buckets {
    /// The size of a bucket as a share of the spread; 0 while only equal states merge.
    size: f64,
    /// Whether states count as equal up to rounding. That needs a cost without jumps.
    ignores_rounding: bool,
    /// Per state, the middle of a bucket and the buckets per unit; +∞ for one per number.
    scales: Vec<(f64, f64)>,
    /// The share of the children beyond the width that merging should remove.
    diversity: f64,
}

impl Buckets {
    pub fn new(states: usize, ignores_rounding: bool, diversity: f64) -> Self {
        Self { size: 0.0, ignores_rounding, scales: vec![(0.0, 0.0); states], diversity }
    }

    /// Whether merging loses nothing.
    pub fn are_exact(&self) -> bool {
        self.size == 0.0 || self.scales.is_empty()
    }

    #[inline]
    pub fn of(&self, k: usize, state: f64) -> u64 {
        /// Adding this rounds to a whole number.
        const WHOLE: f64 = 1.5 * (1u64 << 52) as f64;
        let (middle, per_unit) = self.scales[k];
        if per_unit == f64::INFINITY {
            state.to_bits()
        } else {
            ((state - middle) * per_unit + WHOLE).to_bits()
        }
    }

    /// Fits the buckets to the parents of the next children.
    pub fn fit(&mut self, parents: &Layer) {
        let (states, count) = (self.scales.len(), parents.nodes.len());
        let samples = count.min(SAMPLES);
        for (k, scale) in self.scales.iter_mut().enumerate() {
            let mut sample = [0.0; SAMPLES];
            let sample = &mut sample[..samples];
            (0..samples).for_each(|j| sample[j] = parents.states[j * count / samples * states + k]);
            sample.sort_unstable_by(f64::total_cmp);
            // Nodes that are about to diverge must not count, so the outer eighths do not.
            let (middle, spread) =
                (sample[samples / 2], sample[samples - 1 - samples / 8] - sample[samples / 8]);
            let rounding = if self.ignores_rounding { ROUNDING * (middle.abs() + spread) } else { 0.0 };
            *scale = (middle, (self.size * spread).max(rounding).recip());
        }
    }

    /// Steers the size so that merging removes its share of the children beyond the width.
    pub fn adapt(&mut self, children: usize, merged: usize, width: usize) {
        let per_state = (self.scales.len().max(1) as f64).recip();
        let goal = children as f64 - self.diversity * children.saturating_sub(width) as f64;
        let excess = merged as f64 / goal;
        self.size = if children <= width {
            self.size / 2.0
        } else if self.size > 0.0 {
            self.size * excess.powf(2.0 * per_state).clamp(0.5, 2.0)
        } else if excess > 1.0 {
            (width as f64).powf(-per_state)
        } else {
            0.0
        };
        self.size = if self.size < FINEST { 0.0 } else { self.size.min(COARSEST) };
    }
}
