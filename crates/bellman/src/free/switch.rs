//! The budgeted sweep. Row `l` belongs to value `l`, the front lists those that are not empty, and
//! the rows after the last value are spares.

use fearless_simd::{Simd, f64x4, prelude::*};

use crate::{
    Error,
    table::{Lanes, Row, Sweep, load},
};

#[inline(always)]
pub(super) fn advance<S: Simd>(
    simd: S,
    sweep: &mut Sweep,
    mut border: usize,
    values: usize,
    zeros: &[Lanes],
    sources: &mut Vec<u32>,
) -> Result<usize, Error> {
    let (instance, pruning) = (sweep.instance, sweep.pruning);
    let limit = load(simd, &pruning.limit);
    if border == instance.cells() {
        sweep.front.rows.resize_with(2 * values + 1, Row::default);
        sweep.front.listed.clear();
        sweep.front.listed.extend(0..values as u32);
        for row in &mut sweep.front.rows[..values] {
            row.start(&mut sweep.ledger)?;
        }
    }
    while border > 0 && !sweep.front.listed.is_empty() {
        let cell = border - 1;
        let bounds = pruning.bounds.get(cell * values..border * values).unwrap_or(&zeros[..values]);
        let factor = instance.factor(border);
        sources.clear();
        for &from in &sweep.front.listed {
            let room = limit - load(simd, &sweep.front.rows[from as usize].floor);
            for (to, (bound, jump)) in bounds.iter().zip(instance.geometry.jumps(from as usize)).enumerate() {
                if (load(simd, bound) + factor * jump).simd_le(room).all_true() && to != from as usize {
                    sources.push(from);
                    break;
                }
            }
        }
        let is_switching = !sources.is_empty() && border < instance.cells();
        if is_switching {
            switch(simd, sweep, border, bounds, sources)?;
        }
        let (costs, distances) = (instance.costs(cell), instance.distances(cell));
        let mut position = 0;
        while let Some(&value) = sweep.front.listed.get(position) {
            let (value, row) = (value as usize, &mut sweep.front.rows[value as usize]);
            let is_open = (load(simd, &row.floor) + load(simd, &bounds[value])).simd_le(limit).all_true();
            row.add(simd, &pruning, costs[value], distances[value]);
            if is_open && !row.is_empty() && costs[value] < f64::INFINITY {
                position += 1;
            } else {
                row.clear();
                sweep.front.listed.swap_remove(position);
            }
        }
        sweep.ledger.watch.tick(values * (position + 1))?;
        border = cell;
        if is_switching && border > 0 && sweep.ledger.is_full() {
            return Ok(border);
        }
    }
    sources.clear();
    sources.extend_from_slice(&sweep.front.listed);
    sources.sort_unstable();
    gather(simd, sweep, 0, sources, f64x4::splat(simd, f64::MAX))?;
    sweep.front.result = Some(values);
    Ok(0)
}

/// Lets the rows of `sources` be reached from other values at a border.
#[inline(always)]
fn switch<S: Simd>(
    simd: S,
    sweep: &mut Sweep,
    border: usize,
    bounds: &[Lanes],
    sources: &mut [u32],
) -> Result<(), Error> {
    let (instance, pruning, values) = (sweep.instance, sweep.pruning, bounds.len());
    let (geometry, limit) = (&*instance.geometry, load(simd, &pruning.limit));
    sources.sort_unstable();
    // Where all switches cost the same, one row with the best of all sources serves every target.
    let through_hub = sources.len() > 2 && (geometry.is_uniform || instance.factor(border) == 0.0);
    if through_hub {
        let room = limit - super::relax::least(simd, bounds) - instance.price(border, geometry.longest_jump);
        gather(simd, sweep, border, sources, room)?;
    }
    let (rows, spares) = sweep.front.rows.split_at_mut(values);
    let ledger = &mut sweep.ledger;
    if !through_hub {
        for (spare, &from) in spares.iter_mut().zip(&*sources) {
            let row = &rows[from as usize];
            spare.copy(row, row.band(), ledger)?;
            spare.origin = ledger.history.value(border, from as usize, row.origin);
        }
    }
    let count = if through_hub { 1 } else { sources.len() };
    for (to, (row, bound)) in rows.iter_mut().zip(bounds).enumerate() {
        let (room, was_empty) = (limit - load(simd, bound), row.is_empty());
        for (spare, &from) in spares[..count].iter().zip(&*sources) {
            let jump = if through_hub { geometry.longest_jump } else { geometry.jumps(to)[from as usize] };
            let price = instance.price(border, jump);
            let positions = if jump > 0.0 { spare.within(simd, &pruning, room - price) } else { 0..0 };
            if !positions.is_empty() {
                row.merge(simd, spare, positions, price, ledger)?;
            }
        }
        if !row.is_empty() {
            row.narrow(row.within(simd, &pruning, room));
            if was_empty {
                sweep.front.listed.push(to as u32);
            }
        }
    }
    ledger.watch.tick(values * count)
}

/// Merges the rows of `sources`, in order, into the first spare.
#[inline(always)]
fn gather<S: Simd>(
    simd: S,
    sweep: &mut Sweep,
    border: usize,
    sources: &[u32],
    room: f64x4<S>,
) -> Result<(), Error> {
    let (rows, spares) = sweep.front.rows.split_at_mut(sweep.instance.geometry.values);
    spares[0].clear();
    for &from in sources {
        let row = &mut rows[from as usize];
        let positions = row.within(simd, &sweep.pruning, room);
        if !positions.is_empty() {
            let staying = row.origin;
            row.origin = sweep.ledger.history.value(border, from as usize, staying);
            spares[0].merge(simd, row, positions, 0.0, &mut sweep.ledger)?;
            row.origin = staying;
        }
    }
    Ok(())
}
