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
    let (targets, target_rest) = target.as_chunks_mut::<64>();
    let (sources, source_rest) = source.as_chunks::<64>();
    let mut any = 0;
    for (target, source) in targets.iter_mut().zip(sources) {
        let word = merge_word(simd, target, source, price);
        bits.push(word);
        any |= word;
    }
    let word = merge_word(simd, target_rest, source_rest, price);
    bits.push(word);
    any | word != 0
}

#[inline(always)]
fn merge_word<S: Simd>(simd: S, target: &mut [f64], source: &[f64], price: f64) -> u64 {
    let lanes = S::f64s::LEN;
    let (mut word, mut done) = (0, 0);
    for (target, source) in target.chunks_exact_mut(lanes).zip(source.chunks_exact(lanes)) {
        let (old, new) = (S::f64s::from_slice(simd, target), S::f64s::from_slice(simd, source) + price);
        word |= new.simd_lt(old).to_bitmask() << done;
        new.min(old).store_slice(target);
        done += lanes;
    }
    for (target, source) in target[done..].iter_mut().zip(&source[done..]) {
        let new = source + price;
        word |= u64::from(new < *target) << done;
        *target = if new < *target { new } else { *target };
        done += 1;
    }
    word
}
