//! The default tolerance of each constraint: a millionth of how far left − right can move, plus its rounding.
//!
//! A control moves by its range. A state moves by what its rate adds up to in a random walk over the cells, within
//! its own `min` and `max`. Left − right then moves as far as its widest term does, and at least as far as it starts from
//! 0. None of this depends on the units, on an offset, or on the side on which a term stands.
//!
//! People write 1e9 for no bound, and 1e6 for a big M. So a width counts only if it is [in proportion](in_proportion)
//! to the other terms of its sum, and to the distances that the constraints ask for. And a curve such as exp(x) may go far
//! beyond its bound, so it counts only as much as the plain terms that it has to match.

use rustc_hash::{FxHashMap, FxHashSet};
use tvp::{Grid, Relation, Span, Unknown};
use tvp_models_ode::Method;

use crate::{
    expression::{
        Aspect, Control, Id, Input, Node, Operation,
        extent::{Extent, Interval, distance_from_zero, hull, magnitude, width},
    },
    formula::Expressions,
    model::{Change, Comparison, Model, State},
};

const RELATIVE_TOLERANCE: f64 = 1e-6;
/// A width is out of proportion at this many times another that matters.
const DISPROPORTION: f64 = 100.0;
/// The operations of an expression may each round. For a state, those of each integration step do.
const ROUNDINGS: f64 = 16.0;
/// Widths and distances pass through this many states in a chain, as from a force to a speed and to a position.
const ROUNDS: usize = 6;

/// The width itself, unless it is far beyond a smaller one that is known to matter. That may be small by chance, as the
/// distance of a state that starts near its bound is, so the result stays at least 1 or in proportion to the width.
fn in_proportion(width: f64, known: f64) -> f64 {
    if known > 0.0 && width > DISPROPORTION * known {
        known.max((width / DISPROPORTION).min(1.0))
    } else {
        width
    }
}

/// How far a sum moves that is known to move by `distance`.
fn movement(sum: &Extent, distance: f64) -> f64 {
    let narrowest = Some(sum.narrowest_term).filter(|width| width.is_finite()).unwrap_or(0.0);
    in_proportion(sum.widest_term, narrowest.max(distance)).max(distance)
}

/// What the inputs of a graph can be.
struct Inputs {
    time: Extent,
    series: Vec<Extent>,
    integers: Vec<Extent>,
    /// As the layout has them, with the continuous unknowns after the model's own.
    states: Vec<Extent>,
    first_continuous: usize,
    totals: Vec<Extent>,
}

impl Inputs {
    fn new(expressions: &Expressions, levels: &[Vec<i32>], grid: &Grid) -> Self {
        let series =
            expressions.series.iter().map(|series| Extent::data(hull(series.values().iter().copied())));
        let ranges = levels.iter().map(|levels| hull(levels.iter().map(|&level| f64::from(level))));
        Self {
            time: Extent::data([grid.start(), grid.end()]),
            series: series.collect(),
            integers: ranges.map(|range| Extent::variable(range, range)).collect(),
            states: vec![Extent::data([grid.end(); 2]); expressions.layout.states.len()],
            first_continuous: 0,
            totals: Vec::new(),
        }
    }

    fn get(&self, input: Input) -> Extent {
        match input {
            Input::Time(_) => self.time,
            Input::Series(k, _) => self.series[k],
            Input::Control(k) => self.integers[k],
            Input::State(k) => self.states[k],
            Input::Total(k) if k < self.totals.len() => self.totals[k],
            Input::Past(past) => match past.control {
                _ if past.aspect != Aspect::Value => Extent::variable([0.0, 1.0], [0.0, 1.0]),
                Control::Integer(k) => self.integers[k],
                Control::Continuous(k) => self.states[self.first_continuous + k],
            },
            _ => Extent::data([0.0; 2]),
        }
    }
}

/// A state, or a total.
struct Integral {
    input: Input,
    /// A total starts at 0.
    initial: Option<Id>,
    change: Change,
    /// The width between its own `min` and `max`.
    most: f64,
    /// The derivative of its rate by itself, where that may be large beside one over a cell's length.
    decay: Option<Id>,
    /// How far it moves. That is settled once a variable has reached it, since a stiff rate would go on inflating it.
    width: f64,
    is_settled: bool,
}

/// Finds how far the states and the continuous unknowns of a model move.
struct Estimate<'a> {
    model: &'a Model,
    inputs: Inputs,
    integrals: Vec<Integral>,
    /// For each input, the furthest that a constraint asks it to move.
    distances: FxHashMap<Input, f64>,
    /// A random walk over the cells goes this many times as far as one step.
    walk: f64,
}

impl<'a> Estimate<'a> {
    fn new(model: &'a Model, decays: &[Id]) -> Self {
        let (grid, mut bounds) =
            (model.problem.grid(), vec![[f64::NEG_INFINITY, f64::INFINITY]; model.states.len()]);
        for Comparison { constraint, sides } in &model.comparisons {
            let graph = &model.expressions.graph;
            if let (Node::Input(Input::State(k)), Some(bound)) =
                (graph.node(sides[0]), graph.as_constant(sides[1]))
                && k < bounds.len()
                && constraint.is_hard()
                && constraint.span == Span::Always
            {
                bounds[k][usize::from(constraint.relation == Relation::AtMost)] = bound;
            }
        }
        let integral = |input, initial, change, most, decay| Integral {
            input,
            initial,
            change,
            most,
            decay,
            width: 0.0,
            is_settled: false,
        };
        let states = model.states.iter().zip(bounds).enumerate().map(|(k, (state, bounds))| {
            integral(
                Input::State(k),
                Some(state.initial),
                state.change,
                width(bounds),
                decays.get(k).copied(),
            )
        });
        let totals = model.totals.iter().enumerate().map(|(k, total)| {
            integral(Input::Total(k), None, Change::Rate(total.integrand), f64::INFINITY, None)
        });
        let mut inputs = Inputs::new(&model.expressions, &model.integers.levels, grid);
        inputs.first_continuous = model.states.len() + model.unknowns.parameters.len();
        inputs.totals = vec![Extent::data([0.0; 2]); model.totals.len()];
        let (integrals, walk) = (states.chain(totals).collect(), (grid.cells() as f64).sqrt());
        Self { model, inputs, integrals, distances: FxHashMap::default(), walk }
    }

    fn extents(&self) -> Vec<Extent> {
        self.model.expressions.graph.extents(|input| self.inputs.get(input))
    }

    fn distance(&self, input: Input) -> f64 {
        self.distances.get(&input).copied().unwrap_or(0.0)
    }

    /// How far a state moves for each unit of its rate, or of its step in discrete time.
    fn gain(&self, change: Change) -> f64 {
        self.walk * if matches!(change, Change::Rate(_)) { self.model.problem.grid().step() } else { 1.0 }
    }

    /// Each rests at the value nearest to 0.
    fn place_unknowns(&mut self) {
        let unknowns = self.model.unknowns.parameters.iter().chain(&self.model.unknowns.controls);
        let extent = |unknown: &Unknown, distance: f64| {
            let (rest, range) = (0.0_f64.clamp(unknown.min(), unknown.max()), [unknown.min(), unknown.max()]);
            let reach = in_proportion(width(range), distance);
            Extent::variable([rest; 2], [range[0].max(rest - reach), range[1].min(rest + reach)])
        };
        for (k, unknown) in (self.model.states.len()..).zip(unknowns) {
            self.inputs.states[k] = extent(unknown, self.distance(Input::State(k)));
        }
    }

    /// Each rests at its initial value.
    fn place_integrals(&mut self, extents: &[Extent]) {
        let steps = (self.model.problem.grid().cells() * self.model.integrator.substeps) as f64;
        for integral in &self.integrals {
            let initial = integral.initial.map_or(Extent::data([0.0; 2]), |id| extents[id]);
            let half = integral.width / 2.0;
            let mut own =
                Extent::variable(initial.at_rest, [initial.range[0] - half, initial.range[1] + half]);
            own.rounding *= steps;
            match integral.input {
                Input::State(k) => self.inputs.states[k] = own,
                Input::Total(k) => self.inputs.totals[k] = own,
                _ => {}
            }
        }
    }

    /// Passes each constraint's distance from its bound down to the variables, and from a state on to its rate.
    fn find_distances(&mut self, differences: &[Id], extents: &[Extent]) {
        let (graph, mut by_node) = (&self.model.expressions.graph, vec![0.0; extents.len()]);
        differences.iter().for_each(|&id| by_node[id] = distance_from_zero(extents[id].at_rest));
        for _ in 0..ROUNDS {
            graph.pass_distances_down(extents, &mut by_node);
            let mut is_new = FxHashSet::default();
            for (id, &distance) in by_node.iter().enumerate().filter(|pair| *pair.1 > 0.0) {
                if let Node::Input(input) = graph.node(id)
                    && self.distances.insert(input, distance).is_none()
                {
                    is_new.insert(input);
                }
            }
            if is_new.is_empty() {
                return;
            }
            // Only the first distance of a state goes on, since a loop of states would inflate it in each round.
            for Integral { input, change, .. } in
                self.integrals.iter().filter(|own| is_new.contains(&own.input))
            {
                by_node[change.id()] = by_node[change.id()].max(self.distance(*input) / self.gain(*change));
            }
        }
    }

    /// Returns whether any state has been settled.
    fn widen_integrals(&mut self, extents: &[Extent]) -> bool {
        let mut has_settled = false;
        for k in 0..self.integrals.len() {
            let Integral { input, change, most, decay, is_settled: false, .. } = self.integrals[k] else {
                continue;
            };
            let step = &extents[change.id()];
            let rest =
                if matches!(change, Change::Next(_)) { self.inputs.get(input).at_rest[0] } else { 0.0 };
            let drift = magnitude(step.at_rest.map(|value| value - rest));
            // A stiff state follows its rate only for as long as its time constant.
            let time_constant =
                decay.map_or(f64::INFINITY, |decay| (-extents[decay].at_rest[1]).max(0.0).recip());
            let gain = self.gain(change).min(time_constant);
            let width = (gain * movement(step, drift)).min(most);
            // Where no constraint asks it to move, it at least has to make up for its drift.
            let asked = Some(self.distance(input)).filter(|&distance| distance > 0.0);
            self.integrals[k].width = in_proportion(width, asked.unwrap_or(gain * drift));
            self.integrals[k].is_settled = step.widest_term > 0.0;
            has_settled |= step.widest_term > 0.0;
        }
        has_settled
    }

    /// The extents of all nodes.
    fn run(mut self, differences: &[Id]) -> Vec<Extent> {
        self.place_unknowns();
        self.place_integrals(&self.extents());
        let at_the_start = self.extents();
        self.find_distances(differences, &at_the_start);
        self.place_unknowns();
        let mut extents = self.extents();
        for _ in 0..ROUNDS {
            let has_settled = self.widen_integrals(&extents);
            self.place_integrals(&extents);
            extents = self.extents();
            if !has_settled {
                break;
            }
        }
        extents
    }
}

fn differences(expressions: &mut Expressions, comparisons: &[Comparison]) -> Vec<Id> {
    let difference = |own: &Comparison| expressions.graph.apply(Operation::Subtract, &own.sides);
    comparisons.iter().map(difference).collect()
}

/// Where nothing shows how far a constraint moves, it keeps the tolerance that goes by the size of its sides.
fn set_tolerances(comparisons: &mut [Comparison], differences: &[Id], extents: &[Extent]) {
    for (comparison, &difference) in comparisons.iter_mut().zip(differences) {
        let extent = &extents[difference];
        let mut scale = movement(extent, distance_from_zero(extent.at_rest));
        if extent.has_curve && extent.largest_plain_term > 0.0 {
            // Such a term may be small by design, as in x*y <= 1e-8.
            scale = scale.min(extent.largest_plain_term.max(1.0));
        }
        let tolerance = RELATIVE_TOLERANCE * scale + ROUNDINGS * extent.rounding;
        comparison.constraint.default_tolerance = (scale > 0.0 && tolerance.is_finite()).then_some(tolerance);
    }
}

impl Model {
    pub fn set_default_tolerances(&mut self) {
        if self.comparisons.is_empty() {
            return;
        }
        let differences = differences(&mut self.expressions, &self.comparisons);
        let decays = self.stiff_decays();
        let extents = Estimate::new(self, &decays).run(&differences);
        set_tolerances(&mut self.comparisons, &differences, &extents);
    }

    /// The derivative of each state's rate by that state. Empty where the integrator cannot take a stiff model anyway.
    fn stiff_decays(&mut self) -> Vec<Id> {
        /// Each derivative takes a pass over the whole model.
        const MOST_STATES: usize = 2000;
        let may_be_stiff = self.integrator.method == Method::Radau || self.integrator.substeps > 1;
        let graph = &mut self.expressions.graph;
        let decay = |(k, state): (usize, &State)| {
            let weight = graph.constant(f64::from(matches!(state.change, Change::Rate(_))));
            graph.derivatives(&[(state.change.id(), weight)], &[Input::State(k)])[0]
        };
        self.states.iter().take(if may_be_stiff { MOST_STATES } else { 0 }).enumerate().map(decay).collect()
    }
}

/// The same for a model that is not symbolic. Each of its outputs comes with its initial value, and the values that it is
/// seen to take.
pub fn set_default_tolerances_on_outputs(
    comparisons: &mut [Comparison],
    expressions: &mut Expressions,
    (levels, grid): (&[Vec<i32>], &Grid),
    outputs: &[(f64, Interval)],
) {
    let (differences, mut inputs) =
        (differences(expressions, comparisons), Inputs::new(expressions, levels, grid));
    for (extent, &(initial, range)) in inputs.states.iter_mut().zip(outputs) {
        *extent = Extent::variable([initial; 2], range);
        extent.rounding *= grid.cells() as f64;
    }
    set_tolerances(comparisons, &differences, &expressions.graph.extents(|input| inputs.get(input)));
}
