//! The budgeted sweep. Row `l` belongs to value `l`, the front lists those that are not empty, and
//! the rows after the last value are spares.

use fearless_simd::{Simd, f64x4, prelude::*};

use super::relax::least;
use crate::{
    Error,
    table::{Bound, Row, Sweep, load, pair},
};

#[inline(always)]
pub(super) fn advance<S: Simd>(
    simd: S,
    sweep: &mut Sweep,
    mut border: usize,
    values: usize,
    zeros: &[Bound],
    [sources, targets]: [&mut Vec<u32>; 2],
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
        if let ([value], false) = (&sweep.front.listed[..], pruning.bounds.is_empty()) {
            let (value, from) = (*value as usize, border);
            border = coast(simd, sweep, border, values, value);
            sweep.ledger.watch.tick(values * (from - border))?;
        }
        let cell = border - 1;
        let bounds = pruning.bounds.get(cell * values..border * values).unwrap_or(&zeros[..values]);
        let factor = instance.factor(border);
        let targets = if values <= FEW.len() {
            &FEW[..values]
        } else {
            within_reach(simd, sweep, border, bounds, targets)
        };
        sources.clear();
        for &from in &sweep.front.listed {
            let room = limit - load(simd, &sweep.front.rows[from as usize].floor);
            let jumps = instance.geometry.jumps(from as usize);
            for &to in targets {
                let least = load(simd, &bounds[to as usize]) + factor * jumps[to as usize];
                if least.simd_le(room).all_true() && to != from {
                    sources.push(from);
                    break;
                }
            }
        }
        let is_switching = !sources.is_empty() && border < instance.cells();
        if is_switching {
            switch(simd, sweep, border, bounds, sources, targets)?;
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

/// So few values are all tried, which is quicker than choosing among them.
const FEW: [u32; 3] = [0, 1, 2];

/// The values whose bounds leave room for the shortest switch to the best row.
#[inline(always)]
fn within_reach<'a, S: Simd>(
    simd: S,
    sweep: &Sweep,
    border: usize,
    bounds: &[Bound],
    values: &'a mut [u32],
) -> &'a [u32] {
    let (instance, front) = (sweep.instance, &*sweep.front);
    let mut floor = f64x4::splat(simd, f64::INFINITY);
    for &row in &front.listed {
        floor = floor.min(load(simd, &front.rows[row as usize].floor));
    }
    let room =
        load(simd, &sweep.pruning.limit) - floor - instance.factor(border) * instance.geometry.shortest_jump;
    let mut count = 0;
    // Most groups of neighbouring values are out of reach as a whole.
    let (groups, rest) = bounds.as_chunks::<4>();
    for (first, group) in (0..).step_by(4).zip(groups) {
        if least(simd, group).simd_le(room).all_true() {
            for (value, bound) in (first..).zip(group) {
                // A branch here would often be mispredicted.
                values[count] = value;
                count += usize::from(load(simd, bound).simd_le(room).all_true());
            }
        }
    }
    for (value, bound) in (4 * groups.len() as u32..).zip(rest) {
        values[count] = value;
        count += usize::from(load(simd, bound).simd_le(room).all_true());
    }
    &values[..count]
}

const BLOCK: usize = 8;

/// Moves the only row on while it is the current control's and nothing can switch to it, but not over
/// the first cell. Most cells pass this way, with the row's floor in a register.
#[inline(always)]
fn coast<S: Simd>(simd: S, sweep: &mut Sweep, from: usize, values: usize, value: usize) -> usize {
    let (instance, pruning, row) = (sweep.instance, &sweep.pruning, &mut sweep.front.rows[value]);
    if !instance.weights.is_empty() || !from.is_multiple_of(BLOCK) {
        return from;
    }
    let room = load(simd, &pruning.limit) - load(simd, &row.floor) - instance.shortest_price();
    let (mut border, mut cost) = (from, 0.0);
    while border > BLOCK && cost <= instance.ceiling {
        let cells = border - BLOCK..border;
        let (bounds, costs) = (
            &pruning.bounds[cells.start * values..][..BLOCK * values],
            &instance.costs[cells.start * values..][..BLOCK * values],
        );
        // The least bound of the other values is a quick test, and the caller makes the exact one.
        let (mut is_open, mut passed) = (
            instance.current[cells].iter().fold(false, |other, &current| other | (current as usize != value)),
            cost,
        );
        for (bounds, costs) in bounds.chunks_exact(values).zip(costs.chunks_exact(values)).rev() {
            let others = if values == 3 {
                load(simd, &bounds[usize::from(value == 0)])
                    .min(load(simd, &bounds[2 - usize::from(value == 2)]))
            } else {
                least(simd, &bounds[..value]).min(least(simd, &bounds[value + 1..]))
            };
            is_open |= (others + passed).simd_le(room).all_true();
            passed += costs[value];
        }
        if is_open {
            break;
        }
        (border, cost) = (border - BLOCK, passed);
    }
    row.add(simd, pruning, cost, 0.0);
    border
}

/// Lets the rows of `sources` be reached from other values at a border.
#[inline(always)]
fn switch<S: Simd>(
    simd: S,
    sweep: &mut Sweep,
    border: usize,
    bounds: &[Bound],
    sources: &mut [u32],
    targets: &[u32],
) -> Result<(), Error> {
    let (instance, pruning, values) = (sweep.instance, sweep.pruning, bounds.len());
    let (geometry, limit) = (&*instance.geometry, load(simd, &pruning.limit));
    let factor = instance.factor(border);
    if sources.len() > 1 {
        sources.sort_unstable();
    }
    // Where all switches cost the same, one row with the best of all sources serves every target.
    let through_hub = sources.len() > 2 && (geometry.is_uniform || factor == 0.0);
    if through_hub {
        gather(
            simd,
            sweep,
            border,
            sources,
            limit - least(simd, bounds) - instance.price(border, geometry.longest_jump),
        )?;
    }
    let (rows, ledger) = (&mut sweep.front.rows, &mut sweep.ledger);
    // Targets must see the sources as they were, but a lone source is no target and needs no copy.
    let is_copied = sources.len() > 1;
    for (spare, &from) in (values..).zip(&*sources).filter(|_| is_copied && !through_hub) {
        let (spare, row) = pair(rows, spare, from as usize);
        spare.copy(row, row.band(), ledger)?;
    }
    let count = if through_hub { 1 } else { sources.len() };
    for (position, &from) in sources[..count].iter().enumerate() {
        let source = if is_copied { values + position } else { from as usize };
        let (slack, staying) = (limit - load(simd, &rows[source].floor), rows[source].origin);
        if !through_hub {
            rows[source].origin = ledger.history.value(border, from as usize, staying);
        }
        let jumps = geometry.jumps(from as usize);
        for &to in targets {
            let (to, bound) = (to as usize, &bounds[to as usize]);
            let jump = if through_hub { geometry.longest_jump } else { jumps[to] };
            if !(load(simd, bound) + factor * jump).simd_le(slack).all_true()
                || (to == from as usize && !through_hub)
            {
                continue;
            }
            let (price, (row, source)) = (instance.price(border, jump), pair(rows, to, source));
            let positions = source.roughly_within(simd, &pruning, limit - load(simd, bound) - price);
            if !positions.is_empty() {
                if row.is_empty() {
                    sweep.front.listed.push(to as u32);
                }
                row.merge(simd, source, positions, price, ledger)?;
            }
        }
        rows[source].origin = staying;
    }
    // Trimming costs about as much as merging, and a few entries too many cost little.
    for &value in sweep.front.listed.iter().filter(|_| border.is_multiple_of(8)) {
        let row = &mut rows[value as usize];
        row.narrow(row.within(simd, &pruning, limit - load(simd, &bounds[value as usize])));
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
