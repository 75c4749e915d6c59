//! One dynamic program over all of its controls: picks the method, the multipliers and the threshold.

use fearless_simd::dispatch;
use tvp::Problem;

use crate::{
    Error, Method, Settings,
    free::Free,
    geometry::Geometry,
    instance::Instance,
    limited::{Graph, Limited},
    multipliers::Samples,
    table::{Lanes, Network, Pruning, Table},
    textbook::Textbook,
    watch::Watch,
};

#[derive(Clone)]
pub(crate) struct Exact {
    pub instance: Instance,
    pub search: Search,
    free: Free,
    limited: Option<Limited>,
    textbook: Textbook,
    settings: Settings,
    plan: Plan,
    /// The largest budget of the loaded instance, in the set's own distance.
    budget: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Plan {
    Textbook { is_filled: bool },
    Dense { is_filled: bool },
    Pruned,
}

#[derive(Clone)]
pub(crate) struct Search {
    pub table: Table,
    pub may_prune: bool,
    bounds: Vec<Lanes>,
    samples: Samples,
}

impl Exact {
    /// With a `graph`, the program obeys the limits that it stands for.
    pub fn new(problem: &Problem, graph: Option<Graph>, settings: &Settings) -> Result<Self, Error> {
        settings.spare(Self::fixed_bytes(problem.grid().cells(), problem.set().count()))?;
        let may_prune = settings.method == Method::Fast;
        Ok(Self {
            instance: Instance::new(Geometry::new(problem.set(), problem.norm())),
            search: Search {
                table: Table::new(),
                may_prune,
                bounds: Vec::new(),
                samples: Samples::default(),
            },
            free: Free::default(),
            limited: graph.map(Limited::new),
            textbook: Textbook::default(),
            settings: settings.clone(),
            plan: Plan::Pruned,
            budget: 0,
        })
    }

    /// The bytes for the distances, the costs and the controls.
    pub fn fixed_bytes(cells: usize, values: usize) -> u128 {
        Geometry::bytes(values) + cells as u128 * (8 * values as u128 + 12)
    }

    /// Takes the data that the caller wrote to the instance, for budgets up to this one.
    pub fn load(&mut self, beta: f64, meets_limits: bool, budget: u64) -> Result<(), Error> {
        let (instance, search) = (&mut self.instance, &mut self.search);
        dispatch!(search.table.level, _simd => instance.prepare(beta, meets_limits))?;
        let (cells, values) = (instance.cells(), instance.geometry.values);
        let reduced = (budget / instance.geometry.unit).min(largest_use(instance));
        self.budget = reduced * instance.geometry.unit;
        let mut taken = Self::fixed_bytes(cells, values)
            + self.limited.as_ref().map_or(0, |limited| limited.bytes(cells));
        let spare = self.settings.spare(taken)?;
        let room = spare / 4 * 3 / size_of::<Lanes>();
        let bounds = match &mut self.limited {
            Some(limited) => {
                limited.plan(instance, reduced, if search.may_prune { room } else { usize::MAX })
            }
            None => cells * values,
        };
        self.plan = if self.settings.method == Method::Textbook && self.limited.is_none() {
            self.settings.spare(taken + Textbook::bytes(instance, self.budget))?;
            Plan::Textbook { is_filled: false }
        } else if search.may_prune && (bounds <= room || self.limited.is_some()) {
            taken += bounds as u128 * size_of::<Lanes>() as u128;
            self.settings.spare(taken)?;
            search.bounds.reserve_exact(bounds.saturating_sub(search.bounds.len()));
            search.bounds.resize(bounds, [0.0; 4]);
            search.samples.clear();
            Plan::Pruned
        } else {
            self.settings.spare(taken + 16 * values as u128 * (u128::from(reduced) + 1))?;
            Plan::Dense { is_filled: false }
        };
        search.table.allow(self.settings.spare(taken)?, self.settings.memory_limit);
        Ok(())
    }

    pub fn moves_per_cell(&self) -> u64 {
        let geometry = &self.instance.geometry;
        // Few values are worth switching from, whatever the structure of the jumps.
        let free = geometry.values * if geometry.is_uniform { 2 } else { geometry.values.min(8) };
        self.limited.as_ref().map_or(free, Limited::moves_per_cell) as u64
    }

    /// Whether the loaded instance is searched in full, and not only near the current control.
    pub fn is_complete(&self) -> bool {
        self.limited.as_ref().is_none_or(Limited::is_complete)
    }

    /// Writes the optimum for a budget, and returns whether there is one.
    pub fn solve(&mut self, budget: u64, indices: &mut [u32], watch: &mut Watch) -> Result<bool, Error> {
        let (instance, budget) = (&self.instance, budget.min(self.budget));
        let unit = instance.geometry.unit;
        if let Plan::Textbook { is_filled } = &mut self.plan {
            if !*is_filled {
                self.textbook.fill(instance, self.budget, watch)?;
                *is_filled = true;
            }
            return Ok(self.textbook.read(instance, budget, indices));
        }
        if instance.current_is_feasible && (budget < unit || instance.ceiling == 0.0) {
            indices.copy_from_slice(&instance.current);
            return Ok(true);
        }
        let (search, plan, budget) = (&mut self.search, &mut self.plan, budget / unit);
        match (&mut self.limited, plan) {
            (Some(limited), Plan::Dense { is_filled }) => {
                search.dense(limited, instance, (budget, self.budget / unit, is_filled), indices, watch)
            }
            (None, Plan::Dense { is_filled }) => search.dense(
                &mut self.free,
                instance,
                (budget, self.budget / unit, is_filled),
                indices,
                watch,
            ),
            (Some(limited), _) => search.pruned(limited, instance, budget, indices, watch),
            (None, _) => search.pruned(&mut self.free, instance, budget, indices, watch),
        }
    }
}

fn largest_use(instance: &Instance) -> u64 {
    (instance.cells() as f64 * instance.geometry.longest_distance).min(2f64.powi(61)) as u64
}

impl Search {
    fn dense(
        &mut self,
        network: &mut impl Network,
        instance: &Instance,
        (budget, largest_budget, is_filled): (u64, u64, &mut bool),
        indices: &mut [u32],
        watch: &mut Watch,
    ) -> Result<bool, Error> {
        let pruning = Pruning::none(largest_budget);
        if !*is_filled {
            self.table.fill(network, instance, pruning, watch)?;
            *is_filled = self.table.is_whole();
        }
        let is_found = self.table.cheapest(budget).is_some_and(|cost| cost <= instance.ceiling);
        if is_found {
            self.table.read(network, (instance, pruning), budget, indices, watch)?;
        }
        Ok(is_found)
    }

    /// Sweeps with a threshold just above the lower bound, and raises it until a solution lies below it.
    fn pruned(
        &mut self,
        network: &mut impl Network,
        instance: &Instance,
        budget: u64,
        indices: &mut [u32],
        watch: &mut Watch,
    ) -> Result<bool, Error> {
        let (multipliers, lower, mut threshold) = self.tighten(network, instance, budget, watch)?;
        let mut upper = instance.ceiling;
        let (cells_before, dense_cells) = (watch.work.cells, instance.costs.len() as f64 * budget as f64);
        loop {
            threshold = threshold.min(upper);
            let pruning = Pruning::new(instance, &self.bounds, multipliers, budget, threshold);
            self.table.fill(network, instance, pruning, watch)?;
            let found = self.table.cheapest(budget).unwrap_or(f64::INFINITY);
            if found <= threshold {
                return self.table.read(network, (instance, pruning), budget, indices, watch).map(|()| true);
            }
            if threshold >= upper {
                return Ok(false);
            }
            upper = upper.min(found);
            // Sweeps that prune little must not be repeated.
            let is_costly = (watch.work.cells - cells_before) as f64 > dense_cells / 8.0;
            let step = (3.0 * (threshold - lower)).max((upper - lower) / 256.0).max(1.0);
            threshold = if is_costly || threshold + 2.0 * step > upper { upper } else { threshold + step };
        }
    }

    /// Makes passes until the stored bounds suit this budget. Returns their multipliers, their lower
    /// bound and a first threshold.
    fn tighten(
        &mut self,
        network: &mut impl Network,
        instance: &Instance,
        budget: u64,
        watch: &mut Watch,
    ) -> Result<(Lanes, f64, f64), Error> {
        const MOST_PASSES: usize = 6;
        let is_unlimited = budget >= largest_use(instance);
        // A bound that is off by a share s of the gain leaves bands about B·√s wide, at about as many
        // borders. This keeps their work near that of a pass.
        let share = (tune("A", 2.0) * instance.cells() as f64 / (budget as f64).powi(2)).min(tune("B", 0.1));
        let mut passes = 0;
        loop {
            let estimate = self.samples.estimate(budget as f64, instance.ceiling);
            let gain = (instance.ceiling - estimate.lower).max(0.0);
            let rounding = 4.0 * instance.cells() as f64;
            if let Some((multipliers, _)) = self.samples.stored {
                if is_unlimited || gain == 0.0 {
                    return Ok((multipliers, estimate.lower, estimate.lower + rounding));
                }
                if estimate.dual_limit - estimate.lower <= share * gain + rounding || passes == MOST_PASSES {
                    return Ok((
                        multipliers,
                        estimate.lower,
                        estimate.dual_limit + tune("C", 0.25) * share * gain + rounding,
                    ));
                }
            }
            let multipliers = if is_unlimited { [0.0; 4] } else { estimate.next };
            self.samples.stored = None;
            let bounds = &mut self.bounds;
            let values = dispatch!(self.table.level, simd => network.relax(simd, instance, &multipliers, bounds, watch))?;
            self.samples.add(multipliers, values);
            watch.work.passes += 1;
            passes += 1;
        }
    }
}
pub(crate) fn tune(name: &str, default: f64) -> f64 {
    static V: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    V.get_or_init(|| {
        std::env::vars()
            .filter_map(|(k, v)| Some((k.strip_prefix("T_")?.to_string(), v.parse().ok()?)))
            .collect()
    })
    .iter()
    .find(|p| p.0 == name)
    .map_or(default, |p| p.1)
}
