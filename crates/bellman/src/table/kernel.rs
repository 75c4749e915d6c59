//! The vectorised inner loop.

use fearless_simd::{Simd, prelude::*};

/// Lowers each `target` entry to its `source` entry plus `price` where that is strictly less, and
/// appends one bit per entry that says so. Returns whether any was lowered.
#[inline(always)]
pub(crate) fn merge<S: Simd>(
    simd: S,
    target: &mut [f64],
    source: &[f64],
    price: f64,
    bits: &mut Vec<u64>,
) -> bool {
    let mut any = 0;
    for (target, source) in target.chunks_mut(64).zip(source.chunks(64)) {
        let word = merge_word(simd, target, source, price);
        bits.push(word);
        any |= word;
    }
    any != 0
}

#[inline(always)]
fn merge_word<S: Simd>(simd: S, target: &mut [f64], source: &[f64], price: f64) -> u64 {
    let (lanes, length) = (S::f64s::LEN, target.len());
    let (source, mut word) = (&source[..length], 0);
    if length < lanes {
        for (bit, (target, source)) in target.iter_mut().zip(source).enumerate() {
            word |= u64::from(source + price < *target) << bit;
            *target = if source + price < *target { source + price } else { *target };
        }
        return word;
    }
    // The last vector overlaps the others, and is read before they change it.
    let last = length - lanes;
    let (last_old, last_new) =
        (S::f64s::from_slice(simd, &target[last..]), S::f64s::from_slice(simd, &source[last..]) + price);
    for (chunk, (target, source)) in
        target.chunks_exact_mut(lanes).zip(source.chunks_exact(lanes)).enumerate()
    {
        let (old, new) = (S::f64s::from_slice(simd, target), S::f64s::from_slice(simd, source) + price);
        word |= new.simd_lt(old).to_bitmask() << (chunk * lanes);
        new.min(old).store_slice(target);
    }
    last_new.min(last_old).store_slice(&mut target[last..]);
    word | last_new.simd_lt(last_old).to_bitmask() << last
}
