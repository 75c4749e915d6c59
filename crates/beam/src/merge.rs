//! Merges children that are alike. Without it, the beam would fill with copies of one node.

/// Folds a number into a hash. Two different children share a key with a chance of about 2⁻⁶⁴.
#[inline]
pub(crate) fn mix(hash: u64, number: u64) -> u64 {
    let product = u128::from(hash ^ number ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
    let folded = (product >> 64) as u64 ^ product as u64;
    (folded ^ (folded >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

/// What merging and selecting need of a child.
#[derive(Clone, Copy)]
pub(crate) struct Contender {
    /// The estimate, plus a price on the switches and starts that it has used.
    pub rank: f64,
    pub estimate: f64,
    pub events: u32,
    pub brood: u32,
    pub child: u32,
}

#[derive(Default)]
pub(crate) struct Merger {
    /// Those that no other has replaced.
    pub survivors: Vec<Contender>,
    /// The least estimate of one that was replaced.
    pub least_replaced: f64,
    keys: Vec<u64>,
    /// An open hash table of positions among the survivors.
    slots: Vec<u32>,
}

impl Merger {
    /// Keeps the best contender for each key.
    pub fn merge<'a>(&mut self, lists: impl Iterator<Item = &'a [(u64, Contender)]> + Clone) {
        const EMPTY: u32 = u32::MAX;
        let slots = (3 * lists.clone().map(<[_]>::len).sum::<usize>()).next_power_of_two().max(2);
        self.slots.clear();
        self.slots.resize(slots, EMPTY);
        self.survivors.clear();
        self.keys.clear();
        let mut least_replaced = f64::INFINITY;
        for list in lists {
            for &(key, mut new) in list {
                let mut slot = (key >> (64 - slots.trailing_zeros())) as usize;
                while self.slots[slot] != EMPTY && self.keys[self.slots[slot] as usize] != key {
                    slot = (slot + 1) & (slots - 1);
                }
                if self.slots[slot] == EMPTY {
                    self.slots[slot] = self.survivors.len() as u32;
                    self.survivors.push(new);
                    self.keys.push(key);
                    continue;
                }
                let known = &mut self.survivors[self.slots[slot] as usize];
                if new.rank < known.rank {
                    std::mem::swap(known, &mut new);
                }
                least_replaced = least_replaced.min(new.estimate);
            }
        }
        self.least_replaced = least_replaced;
    }
}

/// The shard of a key. It takes the low half, as the hash table takes the high one.
#[inline]
pub(crate) fn shard_of(key: u64, shards: usize) -> usize {
    ((u64::from(key as u32) * shards as u64) >> 32) as usize
}
