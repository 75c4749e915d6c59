//! The children with some of the keys. Threads share merging and selecting by shards.
//!
//! Keys are hashes, so each shard is a fair sample, and the best of each are nearly the best of all.

use crate::{
    brood::{Brood, Expansion},
    history::History,
    layer::Layer,
    merge::Merger,
    select::Selector,
};

#[derive(Default)]
pub(crate) struct Shard {
    pub merger: Merger,
    /// The least estimate of a survivor that had no place.
    pub least_dropped: f64,
    selector: Selector,
    /// Its part of the next layer, whose tips are still those of the parents.
    layer: Layer,
    /// For each node of that, its parent and its variant.
    origins: Vec<[u32; 2]>,
    /// The nodes that start an arc.
    starters: Vec<u32>,
}

impl Shard {
    pub fn merge(&mut self, broods: &[Brood], number: usize) {
        self.merger.merge(broods.iter().map(|brood| &brood.contenders[number][..]));
    }

    /// Makes nodes of its best survivors.
    pub fn select(&mut self, places: usize, expansion: &Expansion, broods: &[Brood], history: &History) {
        self.least_dropped = self.selector.keep(&mut self.merger.survivors, places);
        let (parents, crossings, layer) = (expansion.parents, &expansion.crossings[..], &mut self.layer);
        let states = parents.states.len() / parents.nodes.len();
        layer.clear();
        self.origins.clear();
        // These reads miss the cache. In a loop of their own, many of them wait at once.
        for survivor in &self.merger.survivors {
            let (brood, position) = (&broods[survivor.brood as usize], survivor.child as usize);
            let child = &brood.children[position];
            layer.nodes.push(child.node);
            self.origins.push([child.parent, child.variant]);
            (0..states).for_each(|k| layer.states.push(brood.states[k * brood.children.len() + position]));
        }
        self.starters.clear();
        for ((position, node), &[parent, variant]) in (0..).zip(&layer.nodes).zip(&self.origins) {
            let (parent, tip) = (parent as usize, parents.tips[parent as usize]);
            for (crossing, &state) in crossings.iter().zip(&parents.limit_states[parent * crossings.len()..])
            {
                layer.limit_states.push(crossing.step(state, node.value).to);
            }
            layer.tips.push(tip);
            let goes_on = parents.nodes[parent].value == node.value
                && (expansion.variants.is_empty() || history.ends_with(tip, variant));
            if !goes_on {
                self.starters.push(position);
            }
        }
    }

    /// Starts the new arcs of its nodes, and moves the nodes to the next layer.
    pub fn hand_over(&mut self, cell: usize, history: &mut History, next: &mut Layer) {
        for &position in &self.starters {
            let (tip, [_, variant]) =
                (&mut self.layer.tips[position as usize], self.origins[position as usize]);
            *tip = history.push(*tip, cell, variant);
        }
        next.append(&mut self.layer);
    }
}
