//! One pass through the cells.

use std::collections::HashSet;

use rayon::prelude::*;
use tvp::{Cost, GridControl, Problem};

use crate::{
    Error, Finalist, Pass, Settings,
    brood::{Brood, Expansion, Scratch},
    buckets::Buckets,
    history::History,
    layer::Layer,
    outlook::Outlook,
    rules::Rules,
    shard::Shard,
    worker::Worker,
};

/// The parents of a brood. Its children fit the cache, and are worth handing to a thread.
const PARENTS_PER_BROOD: usize = 256;
/// A shard for so many broods. Its hash table fits the cache, and it has enough places to be a fair sample.
const BROODS_PER_SHARD: usize = 4;
/// Each brood keeps a list for each shard.
const MOST_SHARDS: usize = 32;
/// With many values, only the most promising steps are taken: this many for each place in the beam.
const CHILDREN_PER_PLACE: usize = 8;
/// A child's entries in all lists, beside its state and its control, with room for the lists to grow.
const BYTES_PER_CHILD: usize = 320;

/// What stays the same during a pass.
pub(crate) struct Beam<'a> {
    pub problem: &'a Problem,
    pub cost: &'a dyn Cost,
    pub rules: &'a Rules,
    pub outlook: &'a Outlook,
    /// The number of variants of each value in each cell, or empty for one each.
    pub variants: &'a [u8],
    pub memory_limit: usize,
    pub stop: &'a (dyn Fn() -> bool + Sync),
}

impl Beam<'_> {
    pub fn run(&self, settings: &Settings) -> Result<Pass, Error> {
        let Self { problem, rules, outlook, .. } = *self;
        settings.validate()?;
        let mut worker = Worker::new(self.cost).ok_or(Error::NoStepper)?;
        let (initial, is_bound) = (worker.stepper.initial_state().to_vec(), outlook.tangent.is_bound);
        let cutoff = if is_bound && !settings.cutoff.is_nan() { settings.cutoff } else { f64::INFINITY };
        let mut width = settings.width.min(self.widest(initial.len())).max(1);
        let mut parents = Layer::first(&initial, rules.automata.len(), outlook.at_start(&initial));
        let mut buckets = Buckets::new(initial.len(), is_bound, settings.diversity);
        let (mut history, mut broods, mut shards) = (History::default(), Vec::new(), Vec::new());
        let (mut least_dropped, mut steps, mut scratch) = (f64::INFINITY, 0, Scratch::default());
        for cell in 0..problem.grid().cells() {
            let count = parents.nodes.len().div_ceil(PARENTS_PER_BROOD);
            if count == 0 {
                break;
            }
            broods.resize_with(count.max(broods.len()), Brood::default);
            let (broods, most_children) =
                (&mut broods[..count], (CHILDREN_PER_PLACE * width).div_ceil(count));
            shards.resize_with((count / BROODS_PER_SHARD).clamp(1, MOST_SHARDS), Shard::default);
            buckets.fit(&parents);
            let expansion = Expansion {
                problem,
                rules,
                outlook,
                crossings: outlook.crossings(rules, cell),
                buckets: &buckets,
                parents: &parents,
                cell,
                broods: count,
                shards: shards.len(),
                most_children,
                cutoff,
                violation_price: settings.violation_price,
                scarcity_price: self.price_of_scarcity(settings.gap, cell + 1),
                variants: self.variants.chunks_exact(problem.set().count()).nth(cell).unwrap_or_default(),
            };
            self.expand(&expansion, broods, &mut worker, &mut scratch)?;
            for brood in &*broods {
                least_dropped = least_dropped.min(brood.least_dropped);
                steps += brood.children.len() as u64;
            }
            for_each(&mut shards, |number, shard| shard.merge(broods, number));
            let (distinct, places) = share_places(&shards, width);
            for_each(&mut shards, |number, shard| shard.select(places[number], &expansion, broods, &history));
            parents.clear();
            for shard in &mut shards {
                least_dropped = least_dropped.min(shard.least_dropped);
                if !buckets.are_exact() {
                    least_dropped = least_dropped.min(shard.merger.least_replaced);
                }
                shard.hand_over(cell, &mut history, &mut parents);
            }
            let contenders = broods.iter().flat_map(|brood| &brood.contenders).map(Vec::len).sum();
            buckets.adapt(contenders, distinct, width);
            if history.is_overgrown() {
                history.prune(&mut parents.tips);
                if history.bytes() > self.memory_limit / 2 {
                    width = width.div_ceil(2);
                }
            }
        }
        if !rules.automata.iter().all(|automaton| automaton.is_complete) {
            least_dropped = f64::NEG_INFINITY;
        }
        let finalists = self.finalists(&parents, &history, settings.finalists.max(1))?;
        let unexplored =
            if is_bound || least_dropped == f64::INFINITY { least_dropped } else { f64::NEG_INFINITY };
        let best = finalists.first().map_or(f64::INFINITY, |best| best.objective);
        Ok(Pass { finalists, lower_bound: unexplored.min(cutoff).min(best), steps, width })
    }

    /// What a unit of [scarcity](crate::rules::Usage::scarcity) adds to the rank at a border.
    ///
    /// The gap is taken to grow with the length of the arcs. So a node that keeps pace with its limits still
    /// has the gap of the time that is left to come, and one that needs arcs twice as long has twice that.
    fn price_of_scarcity(&self, gap: f64, border: usize) -> f64 {
        let time_left = 1.0 - border as f64 / self.problem.grid().cells() as f64;
        gap * time_left * time_left / self.rules.counts().max(1) as f64
    }

    /// The width whose children fill half of the memory.
    fn widest(&self, states: usize) -> usize {
        let set = self.problem.set();
        let bytes_per_child = BYTES_PER_CHILD + size_of::<f64>() * (2 * states + set.dimension());
        let variants = self.variants.iter().max().map_or(1, |&most| usize::from(most.max(1)));
        self.memory_limit / 2 / (bytes_per_child * variants * set.count().min(2 * CHILDREN_PER_PLACE))
    }

    fn expand(
        &self,
        expansion: &Expansion,
        broods: &mut [Brood],
        worker: &mut Worker,
        scratch: &mut Scratch,
    ) -> Result<(), Error> {
        let expand = |worker: &mut Worker, scratch: &mut Scratch, (number, brood): (usize, &mut Brood)| {
            if (self.stop)() {
                return Err(Error::Stopped);
            }
            Ok(brood.expand(expansion, number, worker, scratch)?)
        };
        if broods.len() == 1 || rayon::current_num_threads() == 1 {
            return broods.iter_mut().enumerate().try_for_each(|brood| expand(worker, scratch, brood));
        }
        broods.par_iter_mut().enumerate().try_for_each_init(
            || (Worker::new(self.cost), Scratch::default()),
            |(worker, scratch), brood| expand(worker.as_mut().ok_or(Error::NoStepper)?, scratch, brood),
        )
    }

    fn finalists(&self, last: &Layer, history: &History, most: usize) -> Result<Vec<Finalist>, Error> {
        let (grid, set) = (self.problem.grid(), self.problem.set());
        let mut order: Vec<usize> = (0..last.nodes.len()).collect();
        order.sort_by(|&a, &b| last.nodes[a].cost.total_cmp(&last.nodes[b].cost));
        let mut sequences = HashSet::new();
        let variants = |node: usize| history.indices(last.tips[node], grid.cells());
        let values = |node: usize| variants(node).into_iter().map(|variant| variant % set.count() as u32);
        // Variants have no local steps that would join controls with nearly the same times.
        let outline = |node: usize| match self.variants {
            [] => history.outline(last.tips[node], grid.cells()),
            _ => values(node).zip(0..).collect(),
        };
        let different = order.into_iter().filter(|&node| sequences.insert(outline(node)));
        let finalist = |node: usize| {
            let control = GridControl::from_indices(grid, set, values(node).collect())?;
            let variants = if self.variants.is_empty() { Vec::new() } else { variants(node) };
            Ok(Finalist { control, objective: last.nodes[node].cost, variants })
        };
        different.take(most).map(finalist).collect()
    }
}

/// On all threads, where that is of use.
fn for_each(shards: &mut [Shard], work: impl Fn(usize, &mut Shard) + Sync) {
    if shards.len() == 1 || rayon::current_num_threads() == 1 {
        shards.iter_mut().enumerate().for_each(|(number, shard)| work(number, shard));
    } else {
        shards.par_iter_mut().enumerate().for_each(|(number, shard)| work(number, shard));
    }
}

/// The survivors of all shards, and the places of each, in proportion to its own.
fn share_places(shards: &[Shard], width: usize) -> (usize, [usize; MOST_SHARDS]) {
    let all: usize = shards.iter().map(|shard| shard.merger.survivors.len()).sum();
    let (mut places, mut survivors_left, mut places_left) = ([0; MOST_SHARDS], all, width.min(all));
    for (own, shard) in places.iter_mut().zip(shards) {
        let survivors = shard.merger.survivors.len();
        *own = (places_left as u64 * survivors as u64 / survivors_left.max(1) as u64) as usize;
        survivors_left -= survivors;
        places_left -= *own;
    }
    (all, places)
}
