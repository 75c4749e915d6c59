//! Merges children that are alike. Without it, the beam would fill with copies of one node.

use crate::{brood::Brood, layer::Layer};

/// States that differ by less than this share of their size differ by rounding alone.
const ROUNDING: f64 = 1.0 / (1u64 << 44) as f64;
/// Buckets finer than this share of the spread merge nothing but equal states.
const FINEST: f64 = 1e-6;
/// Where the states of the limits alone overfill the beam, coarser buckets would merge in vain.
const COARSEST: f64 = 0.2;

/// The parents from which the spread is estimated.
const SAMPLES: usize = 24;

/// Folds a number into a hash. Two different children share a key with a chance of about 2⁻⁶⁴.
#[inline]
pub(crate) fn mix(hash: u64, number: u64) -> u64 {
    let product = u128::from(hash ^ number ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
    let folded = (product >> 64) as u64 ^ product as u64;
    (folded ^ (folded >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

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

/// A child that no other has replaced so far.
#[derive(Clone, Copy)]
pub(crate) struct Survivor {
    /// The estimate, plus a price on the switches and starts that it has used.
    pub rank: f64,
    pub estimate: f64,
    pub events: u32,
    pub brood: u32,
    pub child: u32,
}

#[derive(Default)]
pub(crate) struct Merger {
    pub survivors: Vec<Survivor>,
    keys: Vec<u64>,
    /// An open hash table of positions among the survivors.
    slots: Vec<u32>,
}

/// What a merge has done.
pub(crate) struct Merged {
    /// The children below the cutoff.
    pub children: usize,
    /// The least estimate of one that another replaced.
    pub least_replaced: f64,
}

impl Merger {
    /// Keeps the best child for each key.
    pub fn merge(&mut self, broods: &[Brood], cutoff: f64, scarcity_price: f64) -> Merged {
        const EMPTY: u32 = u32::MAX;
        let slots =
            (3 * broods.iter().map(|brood| brood.children.len()).sum::<usize>()).next_power_of_two().max(2);
        self.slots.clear();
        self.slots.resize(slots, EMPTY);
        self.survivors.clear();
        self.keys.clear();
        let mut merged = Merged { children: 0, least_replaced: f64::INFINITY };
        for (brood, Brood { children, .. }) in (0..).zip(broods) {
            for (position, child) in (0..).zip(children).filter(|pair| pair.1.node.estimate < cutoff) {
                merged.children += 1;
                let mut new = Survivor {
                    rank: child.node.estimate + scarcity_price * f64::from(child.usage.scarcity),
                    estimate: child.node.estimate,
                    events: child.usage.events,
                    brood,
                    child: position,
                };
                let mut slot = (child.key >> (64 - slots.trailing_zeros())) as usize;
                while self.slots[slot] != EMPTY && self.keys[self.slots[slot] as usize] != child.key {
                    slot = (slot + 1) & (slots - 1);
                }
                if self.slots[slot] == EMPTY {
                    self.slots[slot] = self.survivors.len() as u32;
                    self.survivors.push(new);
                    self.keys.push(child.key);
                    continue;
                }
                let known = &mut self.survivors[self.slots[slot] as usize];
                if new.rank < known.rank {
                    std::mem::swap(known, &mut new);
                }
                merged.least_replaced = merged.least_replaced.min(new.estimate);
            }
        }
        merged
    }
}
