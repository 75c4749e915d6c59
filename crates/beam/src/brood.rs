//! The children of some of a layer's nodes. Threads share a layer by broods.

use tvp::{Batch, CostError, Problem};

use crate::{
    buckets::Buckets,
    history::NONE,
    layer::{Layer, Node},
    merge::{Contender, mix, shard_of},
    outlook::{Crossing, Outlook},
    rules::{Rules, Usage},
    worker::Worker,
};

/// What all broods of a cell have in common.
pub(crate) struct Expansion<'a> {
    pub problem: &'a Problem,
    pub rules: &'a Rules,
    pub outlook: &'a Outlook,
    /// One for each automaton.
    pub crossings: Vec<Crossing<'a>>,
    pub buckets: &'a Buckets,
    pub parents: &'a Layer,
    pub cell: usize,
    /// A brood takes every so many of the parents, so that each gets a fair sample.
    pub broods: usize,
    pub shards: usize,
    /// The most children of a brood.
    pub most_children: usize,
    /// Children with this estimate or more cannot gain.
    pub cutoff: f64,
    pub violation_price: f64,
    /// What a unit of [scarcity](Usage::scarcity) adds to a child's rank.
    pub scarcity_price: f64,
    /// The number of variants of each value in this cell, or empty for one each.
    pub variants: &'a [u8],
}

/// A step that is worth taking, by what the outlook expects of it.
#[derive(Clone, Copy)]
struct Prospect {
    estimate: f64,
    parent: u32,
    value: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Child {
    pub node: Node,
    pub parent: u32,
    /// As [`Batch::variants`].
    pub variant: u32,
}

/// What a child is compared by, beside its estimate.
#[derive(Clone, Copy)]
struct Traits {
    usage: Usage,
    /// A hash of all that its future depends on, with the state in buckets.
    key: u64,
}

/// What is needed only while a brood is made. A thread uses the same for all of its broods, so it stays in the cache.
#[derive(Default)]
pub(crate) struct Scratch {
    prospects: Vec<Prospect>,
    /// What each level of each automaton adds to the present parent's estimate.
    regrets: Vec<f64>,
    /// These have an entry for each child.
    traits: Vec<Traits>,
    controls: Vec<f64>,
    costs: Vec<f64>,
    variants: Vec<u32>,
}

#[derive(Default)]
pub(crate) struct Brood {
    pub children: Vec<Child>,
    /// For each shard: the children whose estimate is below the cutoff, with their keys.
    pub contenders: Vec<Vec<(u64, Contender)>>,
    /// As in a [`Batch`].
    pub states: Vec<f64>,
    /// The least estimate of a step that was not taken for lack of room.
    pub least_dropped: f64,
}

impl Brood {
    /// Replaces the children by those of brood `number`.
    pub fn expand(
        &mut self,
        expansion: &Expansion,
        number: usize,
        worker: &mut Worker,
        scratch: &mut Scratch,
    ) -> Result<(), CostError> {
        self.choose(expansion, number, scratch);
        self.follow_limits(expansion, scratch);
        if !expansion.variants.is_empty() {
            self.add_variants(expansion.variants, scratch);
        }
        self.advance(expansion, worker, scratch)?;
        self.rank(expansion, scratch);
        self.deal(expansion, number, &scratch.traits);
        Ok(())
    }

    /// Lists the steps that the limits allow, or the best of them where there are too many.
    fn choose(&mut self, expansion: &Expansion, number: usize, scratch: &mut Scratch) {
        let Expansion { rules, outlook, parents, cell, most_children, .. } = *expansion;
        let (values, crossings) = (expansion.problem.set().count(), &expansion.crossings[..]);
        let remainders = &outlook.split.remainders[cell * values..][..values];
        let order = &outlook.order[cell * values..][..values];
        let mut threshold = expansion.cutoff;
        scratch.prospects.clear();
        scratch.regrets.resize(crossings.iter().map(|crossing| crossing.prices.len()).sum(), 0.0);
        for parent in (number..parents.nodes.len()).step_by(expansion.broods) {
            let node = &parents.nodes[parent];
            let mut regrets = &mut scratch.regrets[..];
            for (crossing, &state) in crossings.iter().zip(&parents.limit_states[parent * crossings.len()..])
            {
                let own;
                (own, regrets) = regrets.split_at_mut(crossing.prices.len());
                crossing.write_regrets(state, own);
            }
            let may_switch = rules.most_switches.is_none_or(|most| node.switches < most);
            for &value in order {
                let mut estimate = node.estimate + remainders[value as usize];
                if estimate >= threshold {
                    break;
                }
                for &position in &rules.level_positions[value as usize * crossings.len()..][..crossings.len()]
                {
                    estimate += scratch.regrets[position as usize];
                }
                if estimate < threshold && (may_switch || !expansion.switches(node.value, value)) {
                    scratch.prospects.push(Prospect { estimate, parent: parent as u32, value });
                }
            }
            if scratch.prospects.len() > 2 * most_children {
                threshold = keep_best(&mut scratch.prospects, most_children);
            }
        }
        if scratch.prospects.len() > most_children {
            threshold = keep_best(&mut scratch.prospects, most_children);
        }
        self.least_dropped = if threshold < expansion.cutoff { threshold } else { f64::INFINITY };
    }

    /// Makes the children as far as the limits go. Their estimates hold the automata's outlook alone.
    fn follow_limits(&mut self, expansion: &Expansion, scratch: &mut Scratch) {
        let (Expansion { problem, rules, parents, .. }, crossings) = (expansion, &expansion.crossings[..]);
        let is_last = expansion.cell + 1 == problem.grid().cells();
        self.children.clear();
        scratch.traits.clear();
        self.children.extend(scratch.prospects.iter().map(|&Prospect { parent, value, .. }| {
            let old = parents.nodes[parent as usize];
            let (mut price, mut estimate, mut usage, mut key) = (0.0, 0.0, Usage::default(), 0);
            for (crossing, &state) in
                crossings.iter().zip(&parents.limit_states[parent as usize * crossings.len()..])
            {
                let step = crossing.step(state, value);
                price += step.price;
                estimate += crossing.after[step.to as usize];
                usage = usage.plus(crossing.usage[step.to as usize]);
                key = mix(key, step.to.into());
            }
            let (mut switches, first) = (old.switches, if old.first == NONE { value } else { old.first });
            if !rules.has_exact_jumps {
                let wrap = (is_last && problem.limits().is_cyclic()).then_some([value, first]);
                let changes = [[old.value, value]].into_iter().chain(wrap);
                price = changes.clone().map(|[old, new]| expansion.price(old, new)).sum();
                if let Some(most) = rules.most_switches {
                    switches += changes.filter(|&[old, new]| expansion.switches(old, new)).count() as u32;
                    price += if switches > most { f64::INFINITY } else { 0.0 };
                    usage = usage.plus(Usage::of(switches.min(most), most));
                }
                key = mix(mix(key, value.into()), switches.into());
                if problem.limits().is_cyclic() {
                    key = mix(key, first.into());
                }
            }
            if is_last {
                // All that the automata still expect is the jump that closes a cycle.
                (price, estimate) = (price + if rules.has_exact_jumps { estimate } else { 0.0 }, 0.0);
            }
            let node = Node { cost: old.cost + price, estimate, value, first, switches };
            scratch.traits.push(Traits { usage, key });
            Child { node, parent, variant: value }
        }));
    }

    /// Gives each child a sibling for every further variant of its value.
    fn add_variants(&mut self, counts: &[u8], scratch: &mut Scratch) {
        for position in 0..self.children.len() {
            let first = self.children[position];
            let variants =
                (1..counts[first.node.value as usize]).map(|number| u32::from(number) * counts.len() as u32);
            self.children.extend(variants.map(|offset| Child { variant: first.variant + offset, ..first }));
            scratch.traits.resize(self.children.len(), scratch.traits[position]);
        }
        scratch.variants.clear();
        scratch.variants.extend(self.children.iter().map(|child| child.variant));
    }

    fn advance(
        &mut self,
        expansion: &Expansion,
        worker: &mut Worker,
        scratch: &mut Scratch,
    ) -> Result<(), CostError> {
        let (set, parents, children) = (expansion.problem.set(), expansion.parents, &self.children);
        let states = worker.stepper.initial_state().len();
        self.states.clear();
        for k in 0..states {
            self.states
                .extend(children.iter().map(|child| parents.states[child.parent as usize * states + k]));
        }
        scratch.controls.clear();
        for column in set.columns().chunks_exact(set.count()) {
            scratch.controls.extend(children.iter().map(|child| column[child.node.value as usize]));
        }
        scratch.costs.clear();
        scratch.costs.resize(children.len(), 0.0);
        if children.is_empty() {
            return Ok(());
        }
        let batch = &mut Batch::new(&mut self.states, &scratch.controls, &mut scratch.costs)
            .with_variants(&scratch.variants);
        match worker.advance(expansion.cell, batch, expansion.violation_price) {
            // That does not say which nodes diverge, so good ones may be lost with them.
            Err(CostError::NotFinite { .. }) => {
                scratch.costs.fill(f64::NAN);
                self.least_dropped = f64::NEG_INFINITY;
            }
            other => other?,
        }
        Ok(())
    }

    /// Completes the costs, the estimates and the keys.
    fn rank(&mut self, expansion: &Expansion, scratch: &mut Scratch) {
        let (tangent, border, count) = (&expansion.outlook.tangent, expansion.cell + 1, self.children.len());
        for (child, cost) in self.children.iter_mut().zip(&scratch.costs) {
            child.node.cost += cost;
            child.node.estimate += child.node.cost + tangent.remaining[border];
        }
        let states = self.states.len() / count.max(1);
        for (k, column) in self.states.chunks_exact(count.max(1)).enumerate() {
            let (along, costate) =
                (tangent.states[border * states + k], tangent.costates[border * states + k]);
            for ((child, traits), &state) in self.children.iter_mut().zip(&mut scratch.traits).zip(column) {
                // A state that is not finite spoils the estimate, even where its costate is 0.
                child.node.estimate += costate * (state - along);
                traits.key = mix(traits.key, expansion.buckets.of(k, state));
            }
        }
    }

    /// Deals the children out to the shards.
    fn deal(&mut self, expansion: &Expansion, number: usize, traits: &[Traits]) {
        let Expansion { shards, cutoff, scarcity_price, .. } = *expansion;
        self.contenders.resize_with(shards, Vec::new);
        self.contenders.iter_mut().for_each(Vec::clear);
        for ((position, child), &Traits { usage, key }) in (0..).zip(&self.children).zip(traits) {
            let estimate = child.node.estimate;
            if estimate < cutoff && estimate.is_finite() {
                let rank = estimate + scarcity_price * f64::from(usage.scarcity);
                let contender =
                    Contender { rank, estimate, events: usage.events, brood: number as u32, child: position };
                self.contenders[shard_of(key, shards)].push((key, contender));
            }
        }
    }
}

/// Returns the least estimate of the others.
fn keep_best(prospects: &mut Vec<Prospect>, count: usize) -> f64 {
    let least = prospects.select_nth_unstable_by(count, |a, b| a.estimate.total_cmp(&b.estimate)).1.estimate;
    prospects.truncate(count);
    least
}

impl Expansion<'_> {
    /// The price of the jump between two values, of which the first may be [`NONE`].
    fn price(&self, old: u32, new: u32) -> f64 {
        let set = self.problem.set();
        if old == new { 0.0 } else { self.problem.price_of_change(set.get(old), &set[new]) }
    }

    /// Whether that is a switch.
    fn switches(&self, old: u32, new: u32) -> bool {
        let differs = |(k, &level): (usize, &i32)| {
            self.problem.limits().before(k).is_some_and(|before| before.value() != level)
        };
        if old == NONE { self.problem.set()[new].iter().enumerate().any(differs) } else { old != new }
    }
}
