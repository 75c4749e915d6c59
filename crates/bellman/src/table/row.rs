//! The entries of one state: a band of costs, by use of the budget.

use std::ops::Range;

use fearless_simd::{Simd, f64x4, prelude::*};

use super::{Lanes, Pruning, history::Origin, kernel, ledger::Ledger, load};
use crate::{Error, geometry::LARGEST};

/// The entry at position p has the use p + `shift` and the cost `entries[p − base]` + `offset`, so
/// that a cell's cost and distance apply to all entries at once.
#[derive(Clone, Default)]
pub(crate) struct Row {
    entries: Vec<f64>,
    base: i64,
    band: Range<i64>,
    shift: i64,
    offset: f64,
    /// For each multiplier, a lower bound on cost + λ·use over the band.
    pub floor: Lanes,
    pub origin: Origin,
}

impl Row {
    /// Empties the row, and returns its storage to the count of unused bytes.
    pub fn reset(&mut self) {
        self.entries.clear();
        self.clear();
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.band = 0..0;
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.band.is_empty()
    }

    #[inline(always)]
    pub fn band(&self) -> Range<i64> {
        self.band.clone()
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.entries[..])
    }

    #[inline(always)]
    fn slice(&self, positions: Range<i64>) -> &[f64] {
        &self.entries[(positions.start - self.base) as usize..(positions.end - self.base) as usize]
    }

    /// Makes this the row at the end of the horizon: no cost and no use.
    #[inline(always)]
    pub fn start(&mut self, ledger: &mut Ledger) -> Result<(), Error> {
        self.grow(1, ledger)?;
        self.entries[0] = 0.0;
        (self.base, self.band, self.shift, self.offset) = (0, 0..1, 0, 0.0);
        (self.floor, self.origin) = ([0.0; 4], Origin::default());
        Ok(())
    }

    /// Adds a cost and a use to every entry, and drops those beyond the budget.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, pruning: &Pruning, cost: f64, distance: f64) {
        self.offset += cost;
        self.shift += distance as i64;
        self.band.end = self.band.end.min(pruning.budget + 1 - self.shift);
        self.floor =
            (load(simd, &self.floor) + (load(simd, &pruning.multipliers) * distance + cost)).to_array();
    }

    /// The band without the entries at its ends whose cost + λ·use exceeds `room` for some λ.
    #[inline(always)]
    pub fn within<S: Simd>(&self, simd: S, pruning: &Pruning, room: f64x4<S>) -> Range<i64> {
        if self.is_empty() || load(simd, &self.floor).simd_gt(room).any_true() {
            return 0..0;
        }
        let (multipliers, entries) = (load(simd, &pruning.multipliers), self.slice(self.band()));
        let (mut start, mut end) = (0, entries.len());
        let room = room - self.offset;
        let mut used = (self.band.start + self.shift) as f64;
        while start < end && (multipliers * used + entries[start]).simd_gt(room).any_true() {
            start += 1;
            used += 1.0;
        }
        used = (self.band.end - 1 + self.shift) as f64;
        while start < end && (multipliers * used + entries[end - 1]).simd_gt(room).any_true() {
            end -= 1;
            used -= 1.0;
        }
        self.band.start + start as i64..self.band.start + end as i64
    }

    /// Like [`Row::within`], but a short band is quicker to merge whole than to trim.
    #[inline(always)]
    pub fn roughly_within<S: Simd>(&self, simd: S, pruning: &Pruning, room: f64x4<S>) -> Range<i64> {
        if self.band.end - self.band.start <= 48 { self.band() } else { self.within(simd, pruning, room) }
    }

    /// Keeps only these positions, less the last ones that cost no less than the one before.
    #[inline(always)]
    pub fn narrow(&mut self, band: Range<i64>) {
        self.band = band;
        if !self.is_empty() {
            let pairs = self.slice(self.band()).windows(2).rev();
            self.band.end -= pairs.take_while(|pair| pair[1] >= pair[0]).count() as i64;
        }
    }

    /// Makes this row a copy of part of another.
    #[inline(always)]
    pub fn copy(&mut self, source: &Self, positions: Range<i64>, ledger: &mut Ledger) -> Result<(), Error> {
        let entries = source.slice(positions.clone());
        self.grow(entries.len(), ledger)?;
        self.entries[..entries.len()].copy_from_slice(entries);
        (self.base, self.band, self.shift, self.offset) =
            (positions.start, positions, source.shift, source.offset);
        (self.floor, self.origin) = (source.floor, source.origin);
        Ok(())
    }

    /// Takes those entries of `source` at `positions` that, with `price` added, are strictly cheaper.
    #[inline(always)]
    pub fn merge<S: Simd>(
        &mut self,
        simd: S,
        source: &Self,
        positions: Range<i64>,
        price: f64,
        ledger: &mut Ledger,
    ) -> Result<(), Error> {
        let count = (positions.end - positions.start) as usize;
        ledger.count_merge(count)?;
        let floor = load(simd, &source.floor) + price;
        if self.is_empty() {
            self.copy(source, positions, ledger)?;
            self.offset += price;
            self.floor = floor.to_array();
            return Ok(());
        }
        let moved = self.shift - source.shift;
        let own = positions.start - moved..positions.end - moved;
        if own.start < self.band.start || own.end > self.band.end {
            self.widen(own.start.min(self.band.start)..own.end.max(self.band.end), ledger)?;
        }
        if self.offset > LARGEST {
            // Left to grow, the offset would reach numbers whose sums are not exact.
            let band = (self.band.start - self.base) as usize..(self.band.end - self.base) as usize;
            let offset = std::mem::take(&mut self.offset);
            self.entries[band].iter_mut().for_each(|entry| *entry += offset);
        }
        let target = &mut self.entries[(own.start - self.base) as usize..][..count];
        let (history, price) = (&mut *ledger.history, source.offset + price - self.offset);
        let bits = history.bits.len();
        if kernel::merge(simd, target, source.slice(positions), price, &mut history.bits) {
            self.origin = history.merge(self.origin, source.origin, own, moved, bits);
            self.floor = floor.min(load(simd, &self.floor)).to_array();
        } else {
            history.bits.truncate(bits);
        }
        Ok(())
    }

    /// Extends the band with infinite costs.
    #[inline(always)]
    fn widen(&mut self, band: Range<i64>, ledger: &mut Ledger) -> Result<(), Error> {
        if band.start < self.base || band.end > self.base + self.entries.len() as i64 {
            let width = (band.end - band.start) as usize;
            self.grow(width + width / 2 + 32, ledger)?;
            let base = band.start - ((self.entries.len() - width) / 2) as i64;
            let old = (self.band.start - self.base) as usize..(self.band.end - self.base) as usize;
            self.entries.copy_within(old, (self.band.start - base) as usize);
            self.base = base;
        }
        for gap in [band.start..self.band.start, self.band.end..band.end] {
            match &mut self.entries[(gap.start - self.base) as usize..(gap.end - self.base) as usize] {
                [] => {}
                [entry] => *entry = f64::INFINITY,
                entries => entries.fill(f64::INFINITY),
            }
        }
        self.band = band;
        Ok(())
    }

    #[inline(always)]
    fn grow(&mut self, length: usize, ledger: &mut Ledger) -> Result<(), Error> {
        if length > self.entries.len() {
            ledger.claim((length - self.entries.len()).saturating_mul(size_of::<f64>()))?;
            self.entries.reserve_exact(length - self.entries.len());
            self.entries.resize(length, f64::INFINITY);
        }
        Ok(())
    }

    /// The cost and the position of the cheapest entry within a budget; of equals, the one with least use.
    pub fn cheapest(&self, budget: u64) -> Option<(f64, i64)> {
        let positions = self.band.start..self.band.end.min(budget as i64 + 1 - self.shift);
        let costs =
            positions.map(|position| (self.entries[(position - self.base) as usize] + self.offset, position));
        costs.min_by(|a, b| a.0.total_cmp(&b.0))
    }
}

/// Two different rows, the first to be changed.
#[inline(always)]
pub(crate) fn pair(rows: &mut [Row], target: usize, source: usize) -> (&mut Row, &Row) {
    let (low, high) = rows.split_at_mut(target.max(source));
    if target < source { (&mut low[target], &high[0]) } else { (&mut high[0], &low[source]) }
}
