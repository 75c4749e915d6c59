//! The inner loop beside the processor's peak rate of adds and mins.

use std::hint::black_box;

use fearless_simd::{Level, Simd, dispatch, prelude::*};
use tvp_bellman::internals::merge;
use tvp_benches::{Result, seconds};

use crate::Rows;

const PAIRS: usize = 1 << 30;

/// Independent chains of one add and one min each, all in registers.
#[inline(always)]
fn chains<S: Simd>(simd: S) {
    const CHAINS: usize = 12;
    let (price, ceiling) = (S::f64s::splat(simd, black_box(1.0)), S::f64s::splat(simd, black_box(9.0)));
    let mut values = black_box([price; CHAINS]);
    for _ in 0..PAIRS / CHAINS / S::f64s::LEN {
        for value in &mut values {
            *value = (*value + price).min(ceiling);
        }
    }
    black_box(values);
}

pub fn peak(rows: &mut Rows) -> Result<()> {
    const WIDTH: usize = 1024;
    let (level, source, mut target, mut bits) =
        (Level::new(), vec![1.0; WIDTH], vec![3.0; WIDTH], Vec::new());
    let kernel = seconds(3, || {
        for _ in 0..PAIRS / WIDTH {
            bits.clear();
            black_box(merge(level, black_box(&mut target), &source, 1.0, &mut bits));
        }
        Ok(())
    })?;
    let peak = seconds(3, || {
        dispatch!(level, simd => chains(simd));
        Ok(())
    })?;
    rows.add(
        ("the kernel on 2³⁰ entries, in rows of 1024", kernel),
        ("as many adds and mins in registers", peak),
        "",
    );
    Ok(())
}
