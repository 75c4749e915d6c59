//! The paper's recursion for Φ and U, in plain loops.

use crate::{Error, instance::Instance, watch::Watch};

#[derive(Clone, Default)]
pub(crate) struct Textbook {
    /// Φ of one cell, by value and exact use of the budget.
    phi: Vec<f64>,
    next_phi: Vec<f64>,
    /// U, by cell, value and use.
    successors: Vec<u16>,
    prices: Vec<f64>,
    width: usize,
}

impl Textbook {
    pub fn bytes(instance: &Instance, budget: u64) -> u128 {
        let (values, cells) = (instance.geometry.values as u128, instance.cells() as u128);
        values * (u128::from(budget) + 1) * (2 * cells + 16) + 8 * values * values
    }

    /// Fills the table for every budget up to this one, which is in the set's own L¹ distance.
    pub fn fill(&mut self, instance: &Instance, budget: u64, watch: &mut Watch) -> Result<(), Error> {
        let (values, cells, width) = (instance.geometry.values, instance.cells(), budget as usize + 1);
        self.width = width;
        self.successors.resize((cells - 1) * values * width, 0);
        self.next_phi.resize(values * width, f64::INFINITY);
        self.phi.clear();
        self.phi.resize(values * width, f64::INFINITY);
        for value in 0..values {
            let used = used(instance, cells - 1, value);
            if used < width {
                self.phi[value * width + used] = instance.costs(cells - 1)[value];
            }
        }
        for cell in (0..cells - 1).rev() {
            if cell + 2 == cells || !instance.weights.is_empty() {
                let jumps = (0..values).flat_map(|value| instance.geometry.jumps(value));
                self.prices.clear();
                self.prices.extend(jumps.map(|&jump| instance.price(cell + 1, jump)));
            }
            std::mem::swap(&mut self.phi, &mut self.next_phi);
            self.phi.fill(f64::INFINITY);
            for value in 0..values {
                let used = used(instance, cell, value).min(width);
                let phi = &mut self.phi[value * width..][used..width];
                let successors = &mut self.successors[(cell * values + value) * width..][used..width];
                // Staying comes first, so that it wins ties.
                for next in std::iter::once(value).chain((0..values).filter(|&next| next != value)) {
                    let cost = instance.costs(cell)[value] + self.prices[value * values + next];
                    let next_phi = &self.next_phi[next * width..][..width - used];
                    for ((best, successor), rest) in phi.iter_mut().zip(&mut *successors).zip(next_phi) {
                        if cost + rest < *best {
                            *best = cost + rest;
                            *successor = next as u16;
                        }
                    }
                }
                watch.work.rows += values as u64;
                watch.work.cells += (values * (width - used)) as u64;
                watch.tick(values * width)?;
            }
        }
        watch.work.sweeps += 1;
        Ok(())
    }

    /// Reads the solution for a budget from the table. Returns whether there is one.
    pub fn read(&self, instance: &Instance, budget: u64, indices: &mut [u32]) -> bool {
        let values = instance.geometry.values;
        let (mut least, mut value, mut left) = (f64::INFINITY, 0, 0);
        for used in 0..=budget as usize {
            for first in 0..values {
                if self.phi[first * self.width + used] < least {
                    (least, value, left) = (self.phi[first * self.width + used], first, used);
                }
            }
        }
        if least > instance.ceiling {
            return false;
        }
        indices[0] = value as u32;
        for cell in 0..instance.cells() - 1 {
            let next = self.successors[(cell * values + value) * self.width + left];
            left -= used(instance, cell, value);
            value = usize::from(next);
            indices[cell + 1] = u32::from(next);
        }
        true
    }
}

fn used(instance: &Instance, cell: usize, value: usize) -> usize {
    instance.distances(cell)[value] as usize * instance.geometry.unit as usize
}
