//! The reachable states of the automaton. A stretch in which nothing may change is one edge.

use std::{collections::HashMap, ops::Range};

use tvp::Problem;

use super::{Automaton, monitor::Step};
use crate::{Error, Settings, instance::Instance, table::Bound};

/// What edges of one kind have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Move {
    pub previous: u32,
    pub value: u32,
    pub cells: usize,
    /// Set if the move exists only at borders that are, or are not, shared with another control's switch.
    shared: Option<bool>,
    /// It exists only into cells with this one of the automaton's renewals.
    renewal: u32,
}

impl Move {
    #[inline(always)]
    pub fn is_open(&self, graph: &Graph, instance: &Instance, border: usize) -> bool {
        (self.previous == Automaton::NO_VALUE) == (border == 0)
            && self.shared.is_none_or(|shared| shared == instance.is_shared(border))
            && graph.automaton.renewal_of.get(border).is_none_or(|&renewal| renewal == self.renewal)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub from: u32,
    pub kind: u32,
}

/// A long edge within which the horizon may end.
pub(super) struct Cut {
    pub edge: Edge,
    /// After how many of its cells.
    pub accepted: Range<usize>,
    pub closing: Closing,
}

/// What depends on the instance, where the horizon ends in a state.
pub(super) struct Closing {
    /// Those that it has used of the limit on all controls together.
    switches: Option<u32>,
    wrap: Option<[u32; 2]>,
}

impl Closing {
    fn new(automaton: &Automaton, state: &[u32]) -> Self {
        Self { switches: automaton.switches(state), wrap: automaton.wrap(state) }
    }

    /// `None` if it needs more switches than are left.
    #[inline(always)]
    pub fn price(&self, instance: &Instance, switches_left: u32) -> Option<f64> {
        let at_the_wrap = u32::from(self.wrap.is_some() && !instance.is_shared(0));
        let is_allowed = self.switches.is_none_or(|used| used + at_the_wrap <= switches_left);
        is_allowed.then(|| self.wrap.map_or(0.0, |wrap| instance.price_of_change(0, wrap)))
    }
}

/// State 0 is the initial one, and states are in the order of the widest tally.
pub(crate) struct Graph {
    pub(super) automaton: Automaton,
    pub(super) moves: Vec<Move>,
    pub(super) cuts: Vec<Cut>,
    /// The states in which the horizon may end.
    pub(super) accepting: Vec<(u32, Closing)>,
    /// The first state with each count of the widest tally, and one past the last.
    pub(super) tally_starts: Vec<u32>,
    pub(super) longest_move: usize,
    edges: Vec<Edge>,
    edge_starts: Vec<u32>,
}

impl Graph {
    /// The graph of the finest automaton that fits the memory limit.
    pub fn finest(
        problem: &Problem,
        is_partial: bool,
        settings: &Settings,
        stop: &dyn Fn() -> bool,
    ) -> Result<Self, Error> {
        let with = |grain: u32| Self::new(Automaton::new(problem, is_partial, grain), settings, false, stop);
        Automaton::grains(problem)[1..].iter().fold(with(1), |found, &grain| found.or_else(|_| with(grain)))
    }

    /// Builds the graph, and gives up as soon as its table cannot fit the memory limit. With
    /// `has_fallback` it also gives up where the edges would make that table too slow.
    pub fn new(
        automaton: Automaton,
        settings: &Settings,
        has_fallback: bool,
        stop: &dyn Fn() -> bool,
    ) -> Result<Self, Error> {
        // A wide tally needs only a corridor of counts at each border.
        const NARROWEST_CORRIDOR: u128 = 32;
        const STATES_BETWEEN_POLLS: usize = 256;
        let counts = automaton.widest_tally().map_or(0, |tally| automaton.monitors[tally].size);
        let counts = u128::from(counts).max(NARROWEST_CORRIDOR);
        let layers = automaton.cells as u128 + 1;
        let mut builder = Builder::default();
        builder.index(&automaton.initial());
        let mut explored = 0;
        while explored < builder.states.len() {
            (0..automaton.renewals.len() as u32)
                .for_each(|renewal| builder.explore(&automaton, explored, renewal));
            explored += 1;
            if explored.is_multiple_of(STATES_BETWEEN_POLLS) && stop() {
                return Err(Error::Stopped);
            }
            let (states, edges) = (builder.states.len() as u128, builder.edges.len() as u128);
            let tried =
                if has_fallback { edges / 8 + (explored * automaton.set.count() / 256) as u128 } else { 0 };
            let table = states.max(tried) * layers * size_of::<Bound>() as u128 * NARROWEST_CORRIDOR / counts;
            let building = states * (128 + 16 * automaton.monitors.len() as u128) + edges * 32;
            // Steps that were tried count too, so that giving up takes under a second.
            let steps = if has_fallback {
                (explored
                    * automaton.renewals.len()
                    * automaton.set.count()
                    * (64 + 32 * automaton.monitors.len())) as u128
            } else {
                0
            };
            settings.spare(building.max(table * 3 / 2).max(steps))?;
        }
        Ok(builder.finish(automaton))
    }

    pub(super) fn states(&self) -> usize {
        self.edge_starts.len() - 1
    }

    pub(super) fn edge_count(&self) -> usize {
        self.edges.len()
    }

    #[inline(always)]
    pub(super) fn incoming(&self, state: usize) -> &[Edge] {
        &self.edges[self.edge_starts[state] as usize..self.edge_starts[state + 1] as usize]
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.edges[..])
            + size_of_val(&self.cuts[..])
            + size_of_val(&self.accepting[..])
            + size_of_val(&self.automaton.renewal_of[..])
            + 12 * self.states()
    }
}

#[derive(Default)]
struct Builder {
    states: Vec<Vec<u32>>,
    indices: HashMap<Vec<u32>, u32>,
    moves: Vec<Move>,
    kinds: HashMap<Move, u32>,
    /// Each edge, after its target.
    edges: Vec<(u32, Edge)>,
    cuts: Vec<Cut>,
}

impl Builder {
    fn index(&mut self, state: &[u32]) -> u32 {
        if let Some(&index) = self.indices.get(state) {
            return index;
        }
        self.indices.insert(state.to_vec(), self.states.len() as u32);
        self.states.push(state.to_vec());
        self.states.len() as u32 - 1
    }

    fn explore(&mut self, automaton: &Automaton, from: usize, renewal: u32) {
        let state = self.states[from].clone();
        let previous = state[state.len() - 1];
        let old = automaton.components(previous);
        let (mut alone, mut shared) = (Vec::new(), Vec::new());
        for (value, new) in (0..).zip(automaton.set.values()) {
            let kind = |shared| Move { previous, value, cells: 1, shared, renewal };
            let step =
                Step { old: &old, new, is_shared: false, renewed: &automaton.renewals[renewal as usize] };
            let works_alone = automaton.next(&state, &step, value, &mut alone);
            let differs = automaton.is_partial
                && automaton.next(&state, &Step { is_shared: true, ..step }, value, &mut shared)
                && !(works_alone && alone == shared);
            if differs {
                self.add_edge(automaton, from, kind(Some(true)), &mut shared);
            }
            if works_alone {
                self.add_edge(automaton, from, kind(differs.then_some(false)), &mut alone);
            }
        }
    }

    /// Adds the edge to `target`, carried on for as long as a run is owed and staying is the only choice.
    /// Under periods it is not, since one might end within it.
    fn add_edge(&mut self, automaton: &Automaton, from: usize, mut kind: Move, target: &mut Vec<u32>) {
        let old = automaton.components(kind.value);
        let allows = |state: &[u32], value: u32, next: &mut Vec<u32>| {
            automaton.next(
                state,
                &Step {
                    old: &old,
                    new: &automaton.set[value],
                    is_shared: automaton.is_partial,
                    renewed: &[],
                },
                value,
                next,
            )
        };
        let (mut next, mut accepted) = (Vec::new(), None::<Range<usize>>);
        while kind.cells < automaton.cells
            && automaton.renewal_of.is_empty()
            && automaton.owes_a_run(target)
            && !(0..automaton.set.count() as u32)
                .any(|other| other != kind.value && allows(target, other, &mut next))
            && allows(target, kind.value, &mut next)
        {
            // A longer run helps with minima and harms with maxima, so these lengths have no gaps.
            if automaton.accepts(target) {
                accepted.get_or_insert(kind.cells..0).end = kind.cells + 1;
            }
            std::mem::swap(target, &mut next);
            kind.cells += 1;
        }
        let kind = *self.kinds.entry(kind).or_insert_with(|| {
            self.moves.push(kind);
            self.moves.len() as u32 - 1
        });
        let (edge, to) = (Edge { from: from as u32, kind }, self.index(target));
        self.edges.push((to, edge));
        self.cuts.extend(accepted.map(|accepted| Cut {
            edge,
            accepted,
            closing: Closing::new(automaton, target),
        }));
    }

    fn finish(self, automaton: Automaton) -> Graph {
        let Self { states, moves, mut edges, mut cuts, .. } = self;
        let tally = automaton.widest_tally();
        let count = |state: usize| tally.map_or(0, |tally| states[state][tally]);
        let mut order: Vec<usize> = (0..states.len()).collect();
        // States with equally many edges stand together, so that the loop over them is predictable.
        let mut incoming = vec![0; states.len()];
        edges.iter().for_each(|edge| incoming[edge.0 as usize] += 1);
        order.sort_by_key(|&state| (count(state), incoming[state]));
        let mut renamed = vec![0; states.len()];
        (0..).zip(&order).for_each(|(new, &old)| renamed[old] = new);
        for (to, edge) in &mut edges {
            (*to, edge.from) = (renamed[*to as usize], renamed[edge.from as usize]);
        }
        cuts.iter_mut().for_each(|cut| cut.edge.from = renamed[cut.edge.from as usize]);
        // The edge that stays comes last, because the last one takes over the row without a copy.
        edges.sort_by_key(|(to, edge)| {
            (*to, moves[edge.kind as usize].previous == moves[edge.kind as usize].value)
        });
        let accepting = (0..).zip(&order).skip(1).filter(|(_, old)| automaton.accepts(&states[**old]));
        let counts = 0..=count(order[order.len() - 1]) + 1;
        Graph {
            accepting: accepting.map(|(new, &old)| (new, Closing::new(&automaton, &states[old]))).collect(),
            tally_starts: counts
                .map(|least| order.partition_point(|&state| count(state) < least) as u32)
                .collect(),
            longest_move: moves.iter().map(|kind| kind.cells).max().unwrap_or(1),
            edge_starts: (0..=states.len() as u32)
                .map(|to| edges.partition_point(|edge| edge.0 < to) as u32)
                .collect(),
            edges: edges.into_iter().map(|edge| edge.1).collect(),
            automaton,
            moves,
            cuts,
        }
    }
}
