//! The model of a problem with states.

use std::{
    collections::BTreeMap,
    ops::Range,
    sync::{Arc, atomic::AtomicBool},
};

use serde::{Deserialize, Serialize};
use tvp::{Constraint, Problem, Unknowns};
use tvp_models_ode::{Integrator, Method};

use crate::{
    expression::{Control, Id, Input, Node, Stretch, Uses},
    formula::Expressions,
    history::History,
    integers::IntegerDomain,
};

/// Minimise ∫ `running` dt + `terminal` + the peaks + the price of switching, subject to the states' equations, the
/// comparisons and the limits.
#[derive(Clone)]
pub struct Model {
    pub expressions: Expressions,
    pub names: Names,
    pub integers: IntegerDomain,
    pub unknowns: Unknowns,
    pub states: Vec<State>,
    pub comparisons: Vec<Comparison>,
    pub running: Id,
    pub terminal: Id,
    /// What those two are the sums of.
    pub running_terms: Vec<Term>,
    pub terminal_terms: Vec<Term>,
    pub peaks: Vec<Peak>,
    /// What [`Input::Total`] stands for.
    pub totals: Vec<Total>,
    pub start_costs: Vec<StartCosts>,
    pub history: History,
    /// Whether the last cell comes before the first.
    pub is_cyclic: bool,
    /// These two are only read back.
    pub definitions: Vec<Term>,
    pub curves: Vec<Curve>,
    pub integrator: Integrator,
    /// The end time, which may depend on the unknown parameters.
    pub end: Id,
    /// Set where it does.
    pub stretch: Option<Stretch>,
    /// The grid, the limits and the price of switching. Its set is partial where the values are too many to list.
    pub problem: Problem,
    /// While it is raised, each implicit step of the model's costs fails at once.
    pub halt: Arc<AtomicBool>,
}

/// The names of the controls and the unknowns, each in its order.
#[derive(Clone, Serialize, Deserialize)]
pub struct Names {
    pub integer_controls: Vec<String>,
    pub continuous_controls: Vec<String>,
    pub unknown_parameters: Vec<String>,
}

#[derive(Clone)]
pub struct State {
    pub name: String,
    pub initial: Id,
    pub change: Change,
    /// Its likely course, in the time and the series.
    pub guess: Option<Id>,
}

#[derive(Clone, Copy)]
pub enum Change {
    Rate(Id),
    /// The state is constant within a cell, and then takes this value, computed at the cell's start.
    Next(Id),
}

/// An expression with a name.
#[derive(Clone)]
pub struct Term {
    pub name: String,
    pub value: Id,
}

/// Stretches of cells, one after another.
#[derive(Clone, PartialEq)]
pub struct Periods {
    /// Where each begins, and then where the last ends.
    pub borders: Vec<usize>,
    /// If the first began before a horizon that has moved on, its first cell, counted from the first horizon's start.
    pub first_began: Option<usize>,
}

/// The integral of an expression since its period began.
#[derive(Clone)]
pub struct Total {
    pub name: String,
    pub integrand: Id,
    pub periods: Periods,
    /// What a period that is under way at the start has reached.
    pub before: f64,
}

/// In each period, `price` times the largest of 0 and the values of `of` at both ends of its cells.
#[derive(Clone)]
pub struct Peak {
    pub name: String,
    pub of: Id,
    pub price: f64,
    pub periods: Periods,
    /// What the first period has reached. It is at least 0.
    pub before: f64,
}

/// What a start costs beyond the control's fee, by the time down before it.
#[derive(Clone)]
pub struct StartCosts {
    pub control: usize,
    pub steps: Vec<StartStep>,
}

/// A start after at least `cells` cells down, which need not be whole, costs `extra` more.
#[derive(Clone, Copy)]
pub struct StartStep {
    pub cells: f64,
    pub extra: f64,
}

/// One use of `interp` or of a table.
#[derive(Clone)]
pub struct Curve {
    /// For a note, such as "`interp` in the running cost".
    pub label: String,
    pub value: Id,
    pub inputs: Vec<Id>,
    pub ranges: Vec<[f64; 2]>,
}

/// A constraint, or one link of a chain such as `a <= b <= c`.
#[derive(Clone)]
pub struct Comparison {
    pub constraint: Constraint,
    pub sides: [Id; 2],
}

impl Change {
    pub fn id(self) -> Id {
        let (Self::Rate(id) | Self::Next(id)) = self;
        id
    }
}

impl Periods {
    pub fn cells(&self) -> impl Iterator<Item = Range<usize>> {
        self.borders.windows(2).map(|pair| pair[0]..pair[1])
    }

    /// The cells after the first in which a period begins.
    pub fn later_starts(&self) -> &[usize] {
        let starts = &self.borders[..self.borders.len().saturating_sub(1)];
        starts.strip_prefix(&[0]).unwrap_or(starts)
    }
}

impl Names {
    pub fn controls(&self) -> impl Iterator<Item = Control> + use<> {
        (0..self.integer_controls.len())
            .map(Control::Integer)
            .chain((0..self.continuous_controls.len()).map(Control::Continuous))
    }

    pub fn of(&self, control: Control) -> &str {
        match control {
            Control::Integer(k) => &self.integer_controls[k],
            Control::Continuous(k) => &self.continuous_controls[k],
        }
    }

    pub fn unknowns(&self) -> impl Iterator<Item = &str> {
        self.unknown_parameters.iter().chain(&self.continuous_controls).map(String::as_str)
    }
}

impl Model {
    /// All expressions that a plan's objective and its feasibility depend on.
    pub fn outputs(&self) -> Vec<Id> {
        let of_states = self.states.iter().flat_map(|state| [state.initial, state.change.id()]);
        let sides = self.comparisons.iter().flat_map(|comparison| comparison.sides);
        let (totals, peaks) =
            (self.totals.iter().map(|total| total.integrand), self.peaks.iter().map(|peak| peak.of));
        of_states.chain(sides).chain(totals).chain(peaks).chain([self.running, self.terminal]).collect()
    }

    /// Whether an expression looks at an earlier cell, or a start's cost does.
    pub fn has_a_past(&self) -> bool {
        !self.start_costs.is_empty() || !self.reaches().is_empty()
    }

    /// Whether its first cells depend on its last ones, so that it cannot be simulated forwards without the whole plan.
    pub fn wraps(&self) -> bool {
        self.is_cyclic && self.has_a_past()
    }

    /// Whether it has a past, a total, a peak or a state in discrete time.
    pub fn has_memory(&self) -> bool {
        let has_next = self.states.iter().any(|state| matches!(state.change, Change::Next(_)));
        has_next || !self.totals.is_empty() || !self.peaks.is_empty() || self.has_a_past()
    }

    /// For each control, how many cells back the expressions look.
    pub fn reaches(&self) -> BTreeMap<Control, usize> {
        let graph = &self.expressions.graph;
        longest((0..graph.count()).map(|id| (graph.node(id), 0)))
    }

    /// How many earlier values of each control a simulation keeps. A test at the end of a cell needs one more, since they
    /// have moved on by then.
    pub fn delay_lines(&self) -> BTreeMap<Control, usize> {
        let graph = &self.expressions.graph;
        let sides: Vec<Id> = self.comparisons.iter().flat_map(|comparison| comparison.sides).collect();
        let in_tests = graph.inputs_of(&sides, Uses::PAST).into_iter().map(|input| (Node::Input(input), 1));
        longest((0..graph.count()).map(|id| (graph.node(id), 0)).chain(in_tests))
    }

    /// Its `halt`, if a single simulation may take too long for a stop to wait.
    pub fn halt_of_long_steps(&self) -> Option<&AtomicBool> {
        /// Each step of Radau factorises a dense matrix. With this many steps times the cube of the states, they take
        /// about a tenth of a second.
        const LEAST_WORK: f64 = 3e7;
        let steps = self.problem.grid().cells() as f64 * self.integrator.substeps as f64;
        let is_long = self.integrator.method == Method::Radau
            && steps * (self.states.len() as f64).powi(3) >= LEAST_WORK;
        is_long.then_some(&self.halt)
    }

    /// Whether it has a continuous control or an unknown parameter.
    pub fn has_unknowns(&self) -> bool {
        self.names.unknowns().next().is_some()
    }
}

/// For each control, the longest reach among these nodes, each with some cells more.
fn longest(nodes: impl Iterator<Item = (Node, usize)>) -> BTreeMap<Control, usize> {
    let mut lengths = BTreeMap::new();
    for (node, more) in nodes {
        if let Node::Input(Input::Past(past)) = node {
            let length = lengths.entry(past.control).or_default();
            *length = (past.reach() + more).max(*length);
        }
    }
    lengths
}
